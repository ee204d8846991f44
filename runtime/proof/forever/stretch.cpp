#include "runtime/proof/forever/stretch.h"

#include <algorithm>
#include <stdexcept>

namespace nncs {

bool has_free_period(const Model& model) {
  const auto names_no_time = [](const Spec& spec) {
    return spec.endless && (spec.lasting || spec.from == Instant{}) && !spec.samples_only;
  };
  std::vector<NodeId> roots = model.plant;
  for (const Spec& spec : model.specs) std::ranges::copy(spec.roots(), std::back_inserter(roots));
  std::ranges::copy(model.event_roots(), std::back_inserter(roots));
  const auto is_held = [&](const Input& input) {
    const Node& next = model.graph.nodes[input.next];
    return next.op == Op::input && &model.inputs[next.index] == &input;
  };
  return model.forever && !model.discrete && std::ranges::all_of(model.inputs, is_held) &&
         std::ranges::all_of(model.specs, names_no_time) && !reads(model.graph, roots, Op::step);
}

Model with_stretch(Model model, std::int64_t periods) {
  const auto sample = [&](std::int64_t step) {
    return Instant{step, {}, static_cast<double>(step) * model.period.nearest};
  };
  periods = std::max<std::int64_t>(periods, 1);
  for (const Spec& spec : model.specs) {
    if (!spec.lasting) periods = std::max(periods, (spec.endless ? spec.from : spec.to).step + 1);
  }
  model.horizon = sample(periods);
  for (Spec& spec : model.specs) {
    if (spec.endless) spec.to = model.horizon;
    if (spec.lasting) spec.from = sample(periods - periods / 4);
  }
  return model;
}

Model with_stretch(Model model, std::int64_t periods, double period) {
  if (period != model.period.nearest) {
    if (!has_free_period(model) || !(period > 0))
      throw std::logic_error("this model's period cannot be changed");
    model.period = number_of(period);
  }
  return with_stretch(std::move(model), periods);
}

}  // namespace nncs
