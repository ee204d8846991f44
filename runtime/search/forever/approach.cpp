#include "runtime/search/forever/approach.h"

namespace nncs {
namespace {

/// A stable loop may stretch a box this much on its way to shrinking it.
constexpr double widest_in_cells = 64;

/// Tries come this factor apart in time, so that a long passage spends little on them.
constexpr double try_spacing = 1.1;

/// All the neighbours of a cell in six dimensions.
constexpr double most_new_cells = 729;

}  // namespace

std::optional<std::size_t> Approach::allowance(std::int64_t periods, std::span<const Branch> branches) {
  for (const Branch& branch : branches) {
    const auto is_wide = [&](const Lattice::Axis& axis) {
      return !(width(branch.set.known[axis.row].range) < widest_in_cells * axis.pitch);
    };
    const auto in_doubt = [&](std::size_t goal) { return static_cast<bool>(branch.goals[goal].doubt); };
    if (std::ranges::any_of(lattice_.axes, is_wide) ||
        (!vital_.empty() && std::ranges::all_of(vital_, in_doubt)))
      goes_on_ = false;
  }
  const auto has_come = [&](std::size_t goal) {
    return std::ranges::all_of(branches, [&](const Branch& branch) { return branch.goals[goal].proved; });
  };
  if (std::erase_if(awaited_, has_come) > 0) {
    cells_per_period_ = infinity;
    next_try_ = 0;
  }
  const auto flown = static_cast<double>(periods);
  if (!goes_on_ || flown < next_try_) return std::nullopt;
  next_try_ = try_spacing * flown;
  return static_cast<std::size_t>(std::min(cells_per_period_ * flown, most_new_cells));
}

void Approach::note_landing(std::int64_t periods, std::size_t new_cells) {
  cells_per_period_ = static_cast<double>(new_cells) / static_cast<double>(periods);
  goes_on_ = new_cells > 0 || !awaited_.empty();
}

}  // namespace nncs
