#include "runtime/analysis/trace.h"

#include "runtime/proof/loop/closed_loop.h"
#include "runtime/search/large.h"
#include "runtime/search/tactics.h"
#include "runtime/search/tuning.h"

namespace nncs {
namespace {

/// A model that is wider than this many times the plain range is drawn as that range.
constexpr double widest_model = 1.5;

Shape shape_of(const Model& model, const Glimpse& glimpse) {
  const std::size_t size = model.observables.size();
  const Layout& layout = glimpse.space.layout();
  Shape shape{glimpse.slot,
              glimpse.from,
              glimpse.to,
              std::vector<double>(size),
              std::vector<double>((layout.variables + glimpse.symbols) * size),
              std::vector<double>(size)};
  for (std::size_t o = 0; o < size; ++o) {
    const Evaluation& value = glimpse.evaluator.evaluate(model.observables[o].node);
    const ConstRow row = value.row;
    Interval rest = value.defined() ? value.bounds.range : entire;
    if (value.defined() && row && width(glimpse.space.range(row)) < widest_model * width(rest)) {
      for (int v = 0; v < layout.variables; ++v) shape.generators[v * size + o] = row.linear(v);
      for (int s = 0; s < glimpse.symbols; ++s)
        shape.generators[(layout.variables + s) * size + o] = row.symbols(layout)[s];
      const Interval range = glimpse.space.range(row);
      rest = around(mid(range), std::max(radius(range) - row.degree_norm(1) - row.symbol_norm(), 0.0));
    }
    shape.centre[o] = mid(rest);
    shape.radius[o] = radius(rest);
  }
  return shape;
}

/// Of the observables, only the states and the time get bounds.
Shape shape_of(const Problem& problem, std::span<const Interval> box, int slot, int slots) {
  const std::size_t states = problem.model.states.size();
  const std::size_t size = problem.model.observables.size();
  Shape shape{slot,
              problem.time_at(0, static_cast<double>(slot) / slots),
              problem.time_at(0, (slot + 1.0) / slots),
              std::vector<double>(size),
              {},
              std::vector<double>(size)};
  for (std::size_t o = 0; o < size; ++o) {
    const Interval range = o < states ? box[o] : (o + 1 == size ? Interval{shape.from, shape.to} : entire);
    shape.centre[o] = mid(range);
    shape.radius[o] = radius(range);
  }
  return shape;
}

}  // namespace

void trace(const Model& model, KernelSource& kernels, Executor& executor, std::span<const Leaf> leaves,
           int slots, const std::function<void(std::size_t, const Shape&)>& sink,
           const std::function<bool()>& stop) {
  const Problem problem(model, kernels);
  if (!leaves.empty() && !leaves[0].walls.empty()) {
    for (int slot = 0; slot < slots; ++slot) sink(0, shape_of(problem, leaves[0].walls, slot, slots));
    return;
  }
  if (const std::optional<Tube> tube = superposed_tube({problem, stop}, slots)) {
    for (int slot = 0; slot < slots && !tube->slots.empty() && !leaves.empty(); ++slot)
      sink(0, shape_of(problem, std::span(tube->slots).subspan(slot * model.states.size()), slot, slots));
    return;
  }
  ClosedLoop loop(problem, default_tuning);
  executor.for_each(leaves.size(), [&](std::size_t i) {
    const Leaf& leaf = leaves[i];
    Tactics tactics = Tactics::for_picture({problem, stop}, leaf);
    loop.watch(
        leaf.start, slots, [&](const Glimpse& glimpse) { sink(i, shape_of(model, glimpse)); }, tactics,
        leaf.slabs);
  });
}

}  // namespace nncs
