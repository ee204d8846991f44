#include "runtime/proof/network/tile.h"

#include <bit>

namespace nncs {

/// For any m >= 0, t . y <= m reach + (t - m fence) . y. The best m is found by giving up the corner's
/// cheapest coordinates until the fence is met.
double Tile::furthest(std::span<const double> tilt, double* where) const {
  double excess = -reach;
  std::uint32_t movable = 0;
  for (std::size_t j = 0; j < box.size(); ++j) {
    where[j] = tilt[j] > 0 ? box[j].hi : box[j].lo;
    if (fence.empty()) continue;
    excess += fence[j] * where[j];
    movable |= static_cast<std::uint32_t>(tilt[j] > 0 ? fence[j] > 0 : fence[j] < 0) << j;
  }
  double multiple = 0;
  while (excess > 0 && movable != 0) {
    std::size_t j = std::countr_zero(movable);
    for (std::size_t k = j + 1; k < box.size(); ++k) {
      if ((movable >> k & 1) != 0 && std::abs(tilt[k] * fence[j]) < std::abs(tilt[j] * fence[k])) j = k;
    }
    movable ^= 1U << j;
    multiple = std::fmin(std::abs(tilt[j] / fence[j]), largest_magnitude);
    where[j] -= std::copysign(std::min(width(box[j]), excess / std::abs(fence[j])), fence[j]);
    excess -= std::abs(fence[j]) * width(box[j]);
  }
  double bound = multiple * reach;
  double size = bound + tiny;
  for (std::size_t j = 0; j < box.size(); ++j) {
    const double part = multiple > 0 ? multiple * fence[j] : 0;
    bound += (tilt[j] - part) * (tilt[j] > part ? box[j].hi : box[j].lo);
    size += std::abs(tilt[j]) + std::abs(part);
  }
  return bound + rounding_error(static_cast<double>(box.size()) + 6, size);
}

}  // namespace nncs
