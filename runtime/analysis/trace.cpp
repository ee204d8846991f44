#include "runtime/analysis/trace.h"

#include "runtime/search/refiner.h"

namespace nncs {

void trace(const Model& model, KernelSource& kernels, Executor& executor, std::span<const Leaf> leaves,
           int slots, const std::function<void(std::size_t, const Shape&)>& sink,
           const std::function<bool()>& stop) {
  const Problem problem(model, kernels);
  ClosedLoop loop(problem);
  executor.for_each(leaves.size(), [&](std::size_t i) {
    const Leaf& leaf = leaves[i];
    loop.run({.start = leaf.start,
              .precision = {leaf.order, leaf.level},
              .single = problem.variables.empty(),
              .to_horizon = true,
              .patience = leaf.proved ? 0.0 : 4.0,
              .slots = slots,
              .work_limit = effort_limit(model),
              .stop = stop,
              .shapes = [&](const Shape& shape) { sink(i, shape); }});
  });
}

}  // namespace nncs
