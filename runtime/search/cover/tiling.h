#pragma once

#include <functional>

#include "runtime/proof/network/mosaic.h"

namespace nncs {

/// Cuts the tiles that decide the bound on a network's distance from its least-squares line.
class ResidualTiler final : public Tiler {
 public:
  /// `tiles` is the most to enclose for one call of a network.
  ResidualTiler(int tiles, const std::function<bool()>& stop) : budget_(tiles), stop_(stop) {}

  [[nodiscard]] bool wants_tiles(ConstRow plain) const override;
  [[nodiscard]] std::vector<double> lay(Mosaic& mosaic) const override;

 private:
  int budget_;
  const std::function<bool()>& stop_;
};

}  // namespace nncs
