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
    Row a = set[r];
    ConstRow b = other[r];
    set.known[r] = hull(set.known[r], other.known[r]);
    if (a.spread() + a.symbol_norm() + b.spread() + b.symbol_norm() == 0 && a.centre() == b.centre()) {
      space.set_constant(a, set.known[r].range);
      continue;
    }
    auto average = [](double& mine, double theirs) {
      const double difference = 0.5 * (mine - theirs);
      mine = 0.5 * (mine + theirs);
      return difference;
    };
    double* fresh = a.symbols(layout) + shared;
    double nonlinear = 0;
    for (const Monomial& monomial : layout.monomials) {
      if (monomial.degree <= 1) {
        *fresh++ = average(a.coefficient(monomial), b.coefficient(monomial));
      } else {
        nonlinear += std::abs(average(a.coefficient(monomial), b.coefficient(monomial)));
      }
    }
    for (int s = 0; s < shared; ++s) *fresh++ = average(a.symbols(layout)[s], b.symbols(layout)[s]);
    const double rounding = roundoff(2) * (a.magnitude() + b.magnitude() + tiny);
    a.set_radius(rounded_up(std::max(a.radius(), b.radius()) + nonlinear + rounding, layout.size() + 2));
    space.measure(a);
  }
  space.work += static_cast<double>(set.size()) * (layout.size() + set.symbols) * 2;
}

}  // namespace nncs
