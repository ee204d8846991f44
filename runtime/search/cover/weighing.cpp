#include "runtime/search/cover/weighing.h"

#include <algorithm>
#include <numeric>

namespace nncs {
namespace {

/// Of Gilbert's method. A corner that the set clears by a hundredth of its size takes about this many.
constexpr int most_steps = 60;

}  // namespace

// Walks a point of the set towards the corner in which all terms are at most zero. The way that is left
// points along the weights.
std::vector<double> separating_weights(Space& space, std::span<const Term> terms) {
  const std::size_t count = terms.size();
  std::vector<double> scales(count);
  std::vector<double> centre(count);
  for (std::size_t k = 0; k < count; ++k) {
    const ConstRow row(terms[k].a);
    scales[k] = terms[k].weight / (row.spread() + row.symbol_norm() + row.radius() + tiny);
    centre[k] = scales[k] * row.centre() - std::abs(scales[k]) * row.radius();
  }
  std::vector<double> generators;  // [generator][term]
  for (int place = 0; place < space.term_count(); ++place) {
    if (std::ranges::all_of(terms, [&](const Term& term) { return ConstRow(term.a).terms()[place] == 0; }))
      continue;
    for (std::size_t k = 0; k < count; ++k)
      generators.push_back(scales[k] * ConstRow(terms[k].a).terms()[place]);
  }
  std::vector<double> point = centre;
  std::vector<double> weights(count);
  std::vector<double> corner;
  const auto along = [&](const double* x) {
    return std::inner_product(weights.begin(), weights.end(), x, 0.0);
  };
  for (int step = 0; step < most_steps; ++step) {
    std::ranges::transform(point, weights.begin(), [](double x) { return std::max(x, 0.0); });
    if (!(along(point.data()) > 0)) break;
    corner = centre;
    for (std::size_t g = 0; g < generators.size(); g += count) {
      const double sign = along(&generators[g]) > 0 ? -1 : 1;
      for (std::size_t k = 0; k < count; ++k) corner[k] += sign * generators[g + k];
    }
    space.work += 50 + 1.5 * static_cast<double>(generators.size());
    if (along(corner.data()) > 0) {
      for (std::size_t k = 0; k < count; ++k) weights[k] *= std::abs(scales[k]);
      return weights;
    }
    double length = tiny;
    for (std::size_t k = 0; k < count; ++k) {
      if (point[k] > 0 || corner[k] > 0) length += (corner[k] - point[k]) * (corner[k] - point[k]);
    }
    const double share = std::min((along(point.data()) - along(corner.data())) / length, 1.0);
    for (std::size_t k = 0; k < count; ++k) point[k] += share * (corner[k] - point[k]);
  }
  return {};
}

int variable_to_halve(Space& space, std::span<const Term> terms) {
  const Layout& layout = space.layout();
  std::vector<double> scores(layout.variables);
  bool has_hope = false;
  for (const Term& term : terms) {
    const ConstRow row(term.a);
    has_hope = has_hope || term.weight * row.centre() > row.radius() + row.symbol_norm();
    for (int m = layout.degree_start[2]; m < layout.size(); ++m) {
      const double size = std::abs(row.coefficient(layout.monomials[m])) / (row.spread() + tiny);
      for (int factor = m; factor != 0; factor = layout.monomials[factor].parent)
        scores[layout.monomials[factor].variable] += size;
    }
  }
  space.work += 3.0 * static_cast<double>(layout.size() * terms.size());
  const auto best = std::ranges::max_element(scores);
  return has_hope && best != scores.end() && *best > 0 ? static_cast<int>(best - scores.begin()) : -1;
}

}  // namespace nncs
