#pragma once

#include <cstddef>
#include <filesystem>
#include <map>
#include <string>
#include <variant>
#include <vector>

namespace nncs {

/// y = activation(W x + b).
struct DenseLayer {
  std::size_t inputs = 0;
  std::vector<double> weights;  ///< One row of `inputs` entries per entry of the bias.
  std::vector<double> bias;
  std::string activation;  ///< As POLAR text names it. If empty: that of `with`, or else linear.
};

/// The content of a network file.
struct NetworkBytes {
  std::string bytes;
};

/// A network that is yet to be given.
struct PendingNetwork {};

/// What a program gives in place of the network that a spec declares.
using SuppliedNetwork =
    std::variant<PendingNetwork, std::filesystem::path, NetworkBytes, std::vector<DenseLayer>>;
using SuppliedNetworks = std::map<std::string, SuppliedNetwork, std::less<>>;

}  // namespace nncs
