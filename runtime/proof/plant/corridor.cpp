#include "runtime/proof/plant/corridor.h"

#include <cmath>

namespace nncs {

Corridor::Corridor(Space& space, Expressions& expressions, const Model& model, const SeriesProgram& program)
    : space_(space),
      expressions_(expressions),
      model_(model),
      program_(program),
      symbol_of_(model.leaf_index({Op::step}) + 1, -1),
      is_moving_(symbol_of_.size()),
      leaf_rows_(symbol_of_.size(), space.stride()),
      starts_(program.opaque.size(), space.stride()),
      stand_ins_(program.opaque.size()) {
  for (NodeId id = 0; id < model.graph.nodes.size(); ++id) {
    if (program.moving[id] && is_leaf(model.graph.nodes[id].op))
      is_moving_[model.leaf_index(model.graph.nodes[id])] = true;
  }
  for (const OpaqueNode& opaque : program.opaque) {
    for (NodeId id : std::span(opaque.leaves).first(opaque.leaves.size() - 1)) {
      const std::size_t leaf = model.leaf_index(program.graph.nodes[id]);
      if (symbol_of_[leaf] >= 0) continue;
      symbol_of_[leaf] = symbols();
      followed_.push_back(leaf);
    }
  }
}

void Corridor::begin(const Leaves& start, const Knowledge& knowledge, int symbols) {
  start_ = &start;
  knowledge_ = &knowledge;
  first_symbol_ = symbols;
}

void Corridor::load(const std::vector<Interval>& moves) {
  space_.count_symbols(first_symbol_ + symbols());
  leaves_ = *start_;
  for (std::size_t i = 0; i < moves.size(); ++i) {
    if (!is_moving_[i]) continue;
    Operand& leaf = leaves_.values[i];
    const Row row = leaf_rows_[i];
    if (leaf.row) {
      space_.copy(row, leaf.row);
    } else {
      space_.set_constant(row, leaf.bounds.range);
    }
    if (symbol_of_[i] >= 0) {
      row.symbols(space_.layout())[first_symbol_ + symbol_of_[i]] = radius(moves[i]);
      space_.measure(row);
    }
    Space::shift(row, symbol_of_[i] >= 0 ? point(mid(moves[i])) : moves[i]);
    leaf = {{leaf.bounds.range + moves[i]}, row};
  }
}

/// A symbol is (move - middle) / radius. So its term g is a slope a times the move, less a times the middle,
/// and within |g - a radius| of that.
void Corridor::make_stand_in(std::size_t opaque, const Operand& value, const std::vector<Interval>& moves) {
  const Row row = starts_[opaque];
  if (value.row && value.row.radius() < radius(value.bounds.range)) {
    space_.copy(row, value.row);
  } else {
    space_.set_constant(row, value.bounds.range);
  }
  const std::vector<NodeId>& leaves = program_.opaque[opaque].leaves;
  StandIn& stand_in = stand_ins_[opaque];
  stand_in.slopes.assign(leaves.size(), 1);
  double moved = 0;
  double spanned = tiny * tiny;
  for (std::size_t k = 0; k + 1 < leaves.size(); ++k) {
    const std::size_t leaf = model_.leaf_index(program_.graph.nodes[leaves[k]]);
    const double term = std::exchange(row.symbols(space_.layout())[first_symbol_ + symbol_of_[leaf]], 0);
    const double reach = radius(moves[leaf]);
    const Interval slope =
        point(stand_in.slopes[k] = std::abs(term) < largest_magnitude * reach ? term / reach : 0);
    Space::shift(row,
                 around(0, magnitude(point(term) - slope * point(reach))) - slope * point(mid(moves[leaf])));
    if (leaf >= model_.states.size()) continue;
    moved += (std::abs(slope.lo) + tiny) * reach;
    spanned += (std::abs(slope.lo) + tiny) * radius(start_->values[leaf].bounds.range);
  }
  if (row.radius() > roundoff(64) * row.magnitude() + 64 * tiny) travel_ = std::max(travel_, moved / spanned);
  jumps_ = jumps_ || (!value.row && row.radius() > roundoff(64) * row.magnitude());
  stand_in.error = row.radius();
  row.set_radius({});
  space_.measure(row);
  stand_in.start = space_.range(row);
}

std::optional<NodeId> Corridor::read(const std::vector<Interval>& moves, const BoxSeries& series,
                                     std::vector<Interval>& slopes) {
  load(moves);
  Evaluator& evaluator = expressions_.over(leaves_, {.knowledge = knowledge_});
  for (std::size_t i = 0; i < slopes.size(); ++i) {
    const Evaluation& slope = evaluator.evaluate(program_.roots[i]);
    if (!slope.defined()) return slope.culprit;
    slopes[i] = slope.bounds.range;
  }
  travel_ = 0;
  jumps_ = false;
  for (std::size_t o = 0; o < stand_ins_.size(); ++o) {
    const NodeId id = program_.opaque[o].node;
    const Evaluation& value = series.in_use(id) ? evaluator.evaluate(id) : Evaluation{};
    if (!value.defined()) return value.culprit;
    make_stand_in(o, value, moves);
  }
  return std::nullopt;
}

void Corridor::preset(Evaluator& evaluator) const {
  for (std::size_t o = 0; o < stand_ins_.size(); ++o)
    evaluator.preset(program_.opaque[o].node, {{stand_ins_[o].start}, starts_[o]});
}

}  // namespace nncs
