#include "runtime/proof/loop/surfaces.h"

namespace nncs {

Signs signs_over(Evaluator& evaluator, const Surface& surface, NodeId& culprit) {
  const Evaluation& left = evaluator.evaluate(surface.left);
  const Evaluation& right = evaluator.evaluate(surface.right);
  const std::optional<Interval> gap = evaluator.gap(surface.left, surface.right);
  if (!gap) {
    culprit = left.defined() ? right.culprit : left.culprit;
    return 0;
  }
  const auto unless_false = [](Truth truth, Signs signs) { return truth == Truth::no ? 0 : signs; };
  return unless_false(compare(Op::less, left.bounds, right.bounds, *gap), sign::negative) |
         unless_false(compare(Op::equal, left.bounds, right.bounds, *gap), sign::zero) |
         unless_false(compare(Op::less, right.bounds, left.bounds, -*gap), sign::positive);
}

void write_gap(Space& space, Evaluator& evaluator, const Surface& surface, Row out) {
  const Evaluation& right = evaluator.evaluate(surface.right);
  evaluator.write(out, evaluator.evaluate(surface.left));
  if (right.row) {
    space.sum(out, {scaled(out, 1), scaled(right.row, -1)});
  } else {
    Space::shift(out, -right.bounds.range);
  }
}

void add_fences(Evaluator& evaluator, const Surface& surface, Interval gap,
                std::vector<Knowledge::Fact>& facts) {
  for (const bool upper : {true, false}) {
    const double end = upper ? gap.hi : gap.lo;
    if (std::isinf(end)) continue;
    const Bounds left = evaluator.evaluate(surface.left).bounds;
    const Bounds right = evaluator.evaluate(surface.right).bounds;
    facts.push_back({surface.left, end == 0 ? right : Bounds{right.range + gap}, upper});
    facts.push_back({surface.right, end == 0 ? left : Bounds{left.range - gap}, !upper});
  }
}

void Sieve::require(ConstRow row, double weight) {
  room_.space.sum(Row(rows_.emplace_back(room_.space.stride()).data()), {scaled(row, weight)});
}

void Sieve::require(Evaluator& evaluator, const Surface& surface, Signs signs) {
  add_fences(evaluator, surface, gaps_with(signs), facts_);
  const Row gap = room_.spare_rows[0];
  write_gap(room_.space, evaluator, surface, gap);
  if ((signs & sign::positive) == 0) require(gap, 1);
  if ((signs & sign::negative) == 0) require(gap, -1);
}

bool narrow_leaves(const Model& model, Set& set, const std::vector<Knowledge::Fact>& facts) {
  for (const auto& [node, limit, upper] : facts) {
    const Node& leaf = model.graph.nodes[node];
    if (leaf.op < Op::state || leaf.op > Op::input) continue;
    Bounds& known = set.known[model.leaf_index(leaf)];
    if (upper ? known.range.lo > limit.range.hi : known.range.hi < limit.range.lo) return false;
    known = upper ? at_most(known, limit) : at_least(known, limit);
  }
  return true;
}

bool Sieve::apply(Set& set, std::size_t cuts) {
  if (!narrow_leaves(room_.problem.model, set, facts_)) return false;
  std::vector<Row> rows;
  rows.reserve(rows_.size());
  for (Buffer& row : rows_) rows.emplace_back(row.data());
  room_.space.work += 0.2 * static_cast<double>(set.rows.size()) + 1000;
  if (!contract(room_.space, set, rows)) return false;
  for (std::size_t k = 0; rows.size() > 1 && k < std::min(cuts, rows.size()); ++k)
    cut_along(room_.space, set, rows[k], {-infinity, 0});
  // What has one value is that number from now on.
  for (std::size_t r = 0; r < set.size(); ++r) {
    if (is_exact(set.known[r])) room_.space.set_constant(set[r], set.known[r].range);
  }
  return true;
}

}  // namespace nncs
