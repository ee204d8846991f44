#include "runtime/proof/loop/assign.h"

namespace nncs {

std::optional<Snag> assign(Workspace& room, Branch& branch, const Clock& clock,
                           const std::vector<NodeId>& roots, std::span<const std::uint32_t> rows) {
  Set& set = branch.set;
  Space& space = room.space;
  const int spare = room.problem.network_symbols + room.shared_symbols + static_cast<int>(roots.size()) + 1;
  Evaluator& evaluator = room.read(set, clock,
                                   {.may_fork = !branch.crowded,
                                    .spare = spare,
                                    .shared = room.shared_symbols,
                                    .outputs = true,
                                    .ways = room.guide->means().ways,
                                    .knowledge = &branch.knowledge});
  for (std::size_t i = 0; i < roots.size(); ++i) {
    const Evaluation& value = evaluator.evaluate(roots[i]);
    if (!value.defined()) return snag_in(evaluator, value);
    evaluator.write(room.spare_rows[i], value);
    room.spare_bounds[i] = value.bounds;
  }
  for (std::size_t i = 0; i < roots.size(); ++i) {
    const Row row = set[rows[i]];
    const ConstRow value = room.spare_rows[i];
    const Bounds& bounds = set.known[rows[i]] = room.spare_bounds[i];
    if (value.radius() + value.symbol_norm() <= space.tuning().widest_remainder * width(bounds.range)) {
      space.copy(row, value);
    } else {
      space.set_constant(row, bounds.range);
    }
    if (!is_exact(bounds)) space.promote(row);
  }
  room.guide->note_values(space, branch, rows.first(roots.size()),
                          std::exchange(set.symbols, space.symbols()));
  branch.forget_choices();
  return std::nullopt;
}

void forget(Workspace& room, Set& set, std::size_t row) {
  room.space.use_symbols(set.symbols);
  room.space.set_constant(set[row], set.known[row].range);
}

}  // namespace nncs
