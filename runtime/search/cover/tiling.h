#pragma once

#include <functional>

#include "runtime/search/cover/patching.h"

namespace nncs {

/// For one call of a network.
struct TileBudget {
  int tiles = 0;  ///< The most to enclose.
  /// A tile is left alone if it adds less than these shares to the residual that tiles would give without
  /// errors:
  double of_residual = 0;
  double of_spread = 0;  ///< The residual and the line together.
};

/// Cuts the tiles that decide the bound on a network's distance from its best line.
class ResidualTiler final : public Tiler {
 public:
  ResidualTiler(const Model& model, TileBudget budget, const std::function<bool()>& stop)
      : readings_(find_readings(model)), budget_(budget), stop_(stop) {}

  /// From now on calls are bounded by patches where that pays. Returns the most that the initial set takes.
  double use_patches(const Problem& problem, int order);

  [[nodiscard]] bool wants_tiles(ConstRow plain) const override;
  [[nodiscard]] std::span<const double> weights(NodeId call) const override;
  [[nodiscard]] std::vector<Ruler> rulers(NodeId call, std::span<const Signal> inputs) const override;
  [[nodiscard]] std::vector<double> lay(Mosaic& mosaic, const Purpose& purpose) const override;

 private:
  std::map<NodeId, CallUse> readings_;
  std::map<NodeId, PatchPlan> plans_;
  TileBudget budget_;
  const std::function<bool()>& stop_;
};

}  // namespace nncs
