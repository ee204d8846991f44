#include "runtime/analysis/assumptions.h"

#include "model/error.h"

namespace nncs {

bool require_start(const Model& model, Refiner& refiner, const std::function<bool()>& stop) {
  const std::vector<Assumption>& all = model.assumptions;
  const auto has_start = [&](const Assumption& assumption) {
    return refiner.find_start(assumption.condition, stop);
  };
  const Truth found = all.empty() ? Truth::yes : has_start(all.back());
  if (found != Truth::no) return found == Truth::yes;
  const auto first = std::find_if(all.begin(), all.end() - 1,
                                  [&](const Assumption& one) { return has_start(one) == Truth::no; });
  throw RenderedError(model.origins[first->origin].place + ": error: no start satisfies this 'assume'" +
                      (first == all.begin() ? "" : " and those above it") + ", so there is nothing to prove");
}

}  // namespace nncs
