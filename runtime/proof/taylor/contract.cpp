#include <algorithm>

#include "runtime/proof/taylor/set.h"

namespace nncs {
namespace {

/// The part of [-1, 1] that is left to each variable and symbol, with its place among a row's terms.
struct Domain {
  int place;
  Interval part{-1, 1};
};

Interval half_domain(bool upper) { return upper ? Interval{0, 1} : Interval{-1, 0}; }

/// Each linear term of a constraint is at most minus the least that all else can be. The ends are multiples
/// of 2^-30, so that the middle and the half-width are exact.
bool narrow(const Layout& layout, ConstRow row, std::vector<Domain>& domains) {
  if (!(row.magnitude() < infinity)) return true;
  double least = row.centre() - row.radius();
  for (int m = layout.degree_start[2]; m < layout.size(); ++m) {
    const double coefficient = row.coefficient(layout.monomials[m]);
    least += layout.monomials[m].even ? std::min(coefficient, 0.0) : -std::abs(coefficient);
  }
  auto lowest = [&](const Domain& domain) {
    return row.terms()[domain.place] * (row.terms()[domain.place] > 0 ? domain.part.lo : domain.part.hi);
  };
  for (const Domain& domain : domains) least += lowest(domain);
  least -= roundoff(static_cast<double>(layout.size() + std::ssize(domains) + 4)) * row.magnitude() + tiny;
  if (least > 0) return false;
  for (Domain& domain : domains) {
    const double coefficient = row.terms()[domain.place];
    if (std::abs(coefficient) * width(domain.part) <= -least) continue;
    const double room = std::ceil(div_up(-least, std::abs(coefficient)) * 0x1p30) * 0x1p-30;
    if (coefficient > 0) {
      domain.part.hi = std::min(domain.part.hi, domain.part.lo + room);
    } else {
      domain.part.lo = std::max(domain.part.lo, domain.part.hi - room);
    }
  }
  return true;
}

/// Substitutes middle + half * xi for one variable, along each chain m, m xi, m xi^2, ...
void substitute(const Layout& layout, Row row, int variable, double middle, double half) {
  for (int m = 0; m < layout.degree_start[layout.order]; ++m) {
    int factor = m;
    while (factor != 0 && layout.monomials[factor].variable != variable)
      factor = layout.monomials[factor].parent;
    if (factor != 0) continue;
    const int degree = layout.order - layout.monomials[m].degree;
    std::array<double*, max_order + 1> chain{};
    for (int j = 0, at = m; j <= degree; ++j) {
      chain.at(j) = &row.coefficient(layout.monomials[at]);
      if (j < degree) at = layout.times[at * layout.variables + variable];
    }
    for (int i = 0; i < degree; ++i) {
      for (int j = degree - 1; j >= i; --j) *chain.at(j) += middle * *chain.at(j + 1);
    }
    double power = 1;
    for (int j = 1; j <= degree; ++j) *chain.at(j) *= power *= half;
  }
}

void restrict_row(Space& space, Row row, const std::vector<Domain>& domains) {
  if (row.spread() + row.symbol_norm() == 0) return;
  const Layout& layout = space.layout();
  int changes = 0;
  for (int i = 0; i < std::ssize(domains); ++i) {
    const Domain& domain = domains[i];
    if (width(domain.part) == 2) continue;
    ++changes;
    if (i < layout.variables) {
      substitute(layout, row, i, mid(domain.part), 0.5 * width(domain.part));
    } else {
      row.centre() += mid(domain.part) * row.terms()[domain.place];
      row.terms()[domain.place] *= 0.5 * width(domain.part);
    }
  }
  if (changes == 0) return;
  // As |middle| + half <= 1, no substitution raises the row's norm, and each rounds 4 * order times at most.
  row.widen(rounding_error(4.0 * layout.order * changes, row.magnitude() + tiny));
  space.measure(row);
  space.work += 4.0 * changes * layout.size();
}

std::vector<Domain> whole_domains(const Space& space) {
  const Layout& layout = space.layout();
  std::vector<Domain> domains;
  domains.reserve(layout.variables + space.symbols());
  for (int v = 0; v < layout.variables; ++v) domains.push_back({v});
  for (int s = 0; s < space.symbols(); ++s) domains.push_back({layout.symbols() - row_header + s});
  return domains;
}

/// False if a row has left its bounds, so that the set is empty.
bool narrow_bounds(const Space& space, Set& set) {
  for (std::size_t r = 0; r < set.size(); ++r) {
    const Interval range = space.range(set[r]);
    Interval& known = set.known[r].range;
    if (range.lo > known.hi || range.hi < known.lo) return false;
    known = intersect(known, range);
  }
  return true;
}

/// The k that minimises the norm of row - k * value plus |k| * rest: a weighted median.
double best_multiple(const double* row, const double* value, int end, double rest) {
  std::vector<std::pair<double, double>> votes{{0, rest}};
  double total = rest;
  for (int i = 0; i < end; ++i) {
    if (std::abs(value[i]) <= tiny) continue;
    votes.emplace_back(row[i] / value[i], std::abs(value[i]));
    total += std::abs(value[i]);
  }
  std::ranges::sort(votes);
  double below = 0;
  for (const auto& [multiple, weight] : votes) {
    below += weight;
    if (below >= 0.5 * total) return multiple;
  }
  return 0;
}

}  // namespace

// Every member has the value e in `allowed`, so e is a new symbol s over that range, and x = x + k (s - e)
// for any k. Each row takes the k that leaves it narrowest.
void cut_along(Space& space, Set& set, Row value, Interval allowed) {
  const Interval range = space.range(value);
  const Interval left = intersect(range, allowed);
  if (!(value.magnitude() < largest_magnitude) || width(left) > space.tuning().widest_cut * width(range))
    return;
  const int end = space.term_count();
  const double rest = radius(left) + value.radius();
  std::vector<double> gains(set.size());
  double benefit = 0;
  for (std::size_t r = 0; r < set.size(); ++r) {
    ConstRow row = set[r];
    const double before = row.spread() + row.symbol_norm();
    if (!(before > 0 && before < largest_magnitude)) continue;
    gains[r] = best_multiple(row.terms(), value.terms(), end, rest);
    double after = std::abs(gains[r]) * rest;
    for (int i = 0; i < end; ++i) after += std::abs(row.terms()[i] - gains[r] * value.terms()[i]);
    benefit += 1 - after / before;
    space.work += 20.0 * (row_header + end);
  }
  const int symbol = benefit > space.tuning().least_cut_benefit ? space.new_symbol() : -1;
  if (symbol < 0) return;
  set.symbols = space.symbols();
  value.symbols(space.layout())[symbol] = -radius(left);
  space.measure(value);
  Space::shift(value, point(-mid(left)));
  for (std::size_t r = 0; r < set.size(); ++r) {
    if (gains[r] != 0) space.sum(set[r], {scaled(set[r], 1), scaled(value, -gains[r])});
  }
}

void keep_half(Space& space, Row row, int variable, bool upper) {
  std::vector<Domain> domains(variable + 1);
  domains.back().part = half_domain(upper);
  restrict_row(space, row, domains);
}

bool contract(Space& space, Set& set, std::span<const Row> constraints) {
  const Layout& layout = space.layout();
  std::vector<Domain> domains = whole_domains(space);
  for (int round = 0; round < space.tuning().contraction_rounds; ++round) {
    for (Domain& domain : domains) domain.part = {-1, 1};
    for (ConstRow constraint : constraints) {
      if (!narrow(layout, constraint, domains)) return false;
    }
    for (Row constraint : constraints) restrict_row(space, constraint, domains);
    for (std::size_t r = 0; r < set.size(); ++r) restrict_row(space, set[r], domains);
  }
  // A box cannot follow a guard that cuts across many variables.
  if (constraints.size() == 1) cut_along(space, set, constraints[0], {-infinity, 0});
  set.symbols = space.symbols();
  return narrow_bounds(space, set);
}

bool keep_half(Space& space, Set& set, int coordinate, bool upper) {
  space.use_symbols(set.symbols);
  std::vector<Domain> domains = whole_domains(space);
  domains.at(coordinate).part = half_domain(upper);
  for (std::size_t r = 0; r < set.size(); ++r) restrict_row(space, set[r], domains);
  return narrow_bounds(space, set);
}

}  // namespace nncs
