#include "report/summary.h"

#include <fmt/format.h>

namespace nncs {

std::string closure_text(const SpecResult& spec) {
  const std::size_t count = spec.closure->sets.size();
  return fmt::format("for all time: by t = {:g} {} {} {} set{}", spec.closure->time,
                     spec.counterexample ? "it has" : "every trajectory has",
                     spec.closure->at_rest ? "slowed down for good, within" : "entered an invariant of",
                     count, count == 1 ? "" : "s");
}

}  // namespace nncs
