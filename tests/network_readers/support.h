#pragma once

#include <doctest/doctest.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <functional>
#include <random>
#include <string>

#include "frontend/network/reader.h"
#include "model/error.h"
#include "tests/network_readers/evaluate.h"

namespace nncs::test {

/// A fresh folder that goes away with this object.
class Folder {
 public:
  Folder() {
    std::string pattern = (std::filesystem::temp_directory_path() / "nncs-readers-XXXXXX").string();
    REQUIRE(mkdtemp(pattern.data()) != nullptr);
    path_ = pattern;
  }
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;
  ~Folder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  std::filesystem::path write(const std::string& name, std::string_view bytes) {
    std::filesystem::create_directories((path_ / name).parent_path());
    std::ofstream(path_ / name, std::ios::binary) << bytes;
    return path_ / name;
  }

 private:
  std::filesystem::path path_;
};

inline void check_refused(const std::function<void()>& action, const std::string& cause) {
  std::string message = "(accepted)";
  try {
    action();
  } catch (const InputError& error) {
    message = error.what();
  }
  CHECK_MESSAGE(message.find(cause) != std::string::npos, "wanted \"", cause, "\", got \"", message, "\"");
}

inline void check_bytes_refused(const std::string& bytes, const std::string& cause) {
  check_refused([&] { parse_network(bytes, "net"); }, cause);
}

using VectorFunction = std::function<Vector(const Vector&)>;

/// Compares at seeded points of [-size, size]^n.
inline void check_computes(const Network& network, const VectorFunction& reference, double size = 4,
                           double tolerance = 1e-12) {
  std::seed_seq seed{7};
  std::mt19937 random(seed);
  double worst = 0;
  for (int trial = 0; trial < 50; ++trial) {
    Vector x(network.inputs());
    for (double& entry : x) entry = std::uniform_real_distribution(-size, size)(random);
    const Vector actual = evaluate(network, x);
    const Vector expected = reference(x);
    REQUIRE(actual.size() == expected.size());
    for (std::size_t j = 0; j < actual.size(); ++j) {
      const double error = std::abs(actual[j] - expected[j]) / (1 + std::abs(expected[j]));
      if (std::isnan(error) || error > worst) worst = error;
    }
  }
  CHECK(worst <= tolerance);
}

/// "2 relu, 1 linear": each layer's width and first activation.
inline std::string outline(const Network& network) {
  std::string text;
  for (const Layer& layer : network.layers) {
    text += (text.empty() ? "" : ", ") + std::to_string(layer.outputs) + " " +
            network.activations.at(layer.activations.at(0)).name;
  }
  return text;
}

inline bool is_exact(const Network& network) {
  for (const Layer& layer : network.layers) {
    if (layer.weight_radius != 0 || layer.bias_radius != 0) return false;
  }
  return true;
}

inline std::string replaced(std::string text, const std::string& from, const std::string& to) {
  REQUIRE(text.find(from) != std::string::npos);
  for (std::size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size())
    text.replace(at, from.size(), to);
  return text;
}

}  // namespace nncs::test
