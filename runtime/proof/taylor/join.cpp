#include <algorithm>
#include <stdexcept>

#include "runtime/proof/taylor/set.h"

namespace nncs {

// Each of the two sets is their mean plus sigma times half their difference, with sigma = 1 or -1. Sigma, and
// its product with each variable and symbol, lie in [-1, 1] and become new symbols that all rows share.
void join(Space& space, Set& set, const Set& other) {
  const Layout& layout = space.layout();
  const int shared = std::max(set.symbols, other.symbols);
  set.symbols = joined_symbols(shared, layout.variables);
  space.use_symbols(set.symbols);
  for (std::size_t r = 0; r < set.size(); ++r) {
    double* a = set[r];
    const double* b = other[r];
    set.known[r] = hull(set.known[r], other.known[r]);
    if (a[row_spread] + a[row_symbol_norm] + b[row_spread] + b[row_symbol_norm] == 0 &&
        a[row_centre] == b[row_centre]) {
      space.set_constant(a, set.known[r].range);
      continue;
    }
    auto average = [&](int place) {
      const double difference = 0.5 * (a[place] - b[place]);
      a[place] = 0.5 * (a[place] + b[place]);
      return difference;
    };
    double* fresh = a + layout.symbols() + shared;
    double nonlinear = 0;
    for (const Monomial& monomial : layout.monomials) {
      if (monomial.degree <= 1) {
        *fresh++ = average(monomial.place);
      } else {
        nonlinear += std::abs(average(monomial.place));
      }
    }
    for (int s = 0; s < shared; ++s) *fresh++ = average(layout.symbols() + s);
    const double rounding = roundoff(2) * (a[row_magnitude] + b[row_magnitude] + tiny);
    a[row_radius] = inflate(std::max(a[row_radius], b[row_radius]) + nonlinear + rounding, layout.size() + 2);
    space.measure(a);
  }
  space.work += static_cast<double>(set.size()) * (layout.size() + set.symbols) * 2;
}

}  // namespace nncs
