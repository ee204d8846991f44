#include "report/summary.h"

#include <fmt/format.h>

namespace nncs {

std::string closure_text(const SpecResult& spec) {
  const std::size_t count = spec.closure->sets.size();
  return fmt::format("for all time: by t = {:g} {} entered an invariant of {} set{}", spec.closure->time,
                     spec.counterexample ? "it has" : "every trajectory has", count, count == 1 ? "" : "s");
}

}  // namespace nncs
