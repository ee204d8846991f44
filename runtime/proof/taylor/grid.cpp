#include "runtime/proof/taylor/grid.h"

#include <algorithm>
#include <numeric>

// These loops round to nearest, and each result is widened once by a bound on all of its roundings.

namespace nncs {
namespace {

void add_scaled(Interval& sum, double factor, Interval x) {
  sum.lo += factor * (factor > 0 ? x.lo : x.hi);
  sum.hi += factor * (factor > 0 ? x.hi : x.lo);
}

/// False if nothing is left.
bool restrict_to(Interval& x, Interval limits, double error) {
  x = {std::max(x.lo, limits.lo - error), std::min(x.hi, limits.hi + error)};
  return x.lo <= x.hi;
}

/// Gauss-Jordan elimination with complete pivoting, on the terms and the identity side by side. It reorders
/// the terms; nothing else that it does needs to be right.
void choose_pivots(Grid::Member& member) {
  const std::size_t size = member.centre.size();
  const std::size_t count = member.terms.size() / size;
  std::vector<double> table = member.terms;
  table.resize((count + size) * size);
  const auto at = [&](std::size_t column, std::size_t row) -> double& { return table[column * size + row]; };
  for (std::size_t i = 0; i < size; ++i) {
    double norm = tiny;
    for (std::size_t t = 0; t < count; ++t) norm += std::abs(at(t, i));
    for (std::size_t t = 0; t < count; ++t) at(t, i) /= norm;
    at(count + i, i) = 1 / norm;
  }
  for (std::size_t& k = member.pivots; k < std::min(size, count); ++k) {
    std::size_t column = k;
    std::size_t row = k;
    for (std::size_t t = k; t < count; ++t) {
      for (std::size_t i = k; i < size; ++i) {
        if (std::abs(at(t, i)) > std::abs(at(column, row))) std::tie(column, row) = std::pair(t, i);
      }
    }
    const double pivot = at(column, row);
    if (!(std::abs(pivot) > 0x1p-30)) break;
    std::swap_ranges(&at(k, 0), &at(k, 0) + size, &at(column, 0));
    std::swap_ranges(&member.terms[k * size], &member.terms[k * size] + size, &member.terms[column * size]);
    for (std::size_t t = k; t < count + size; ++t) std::swap(at(t, k), at(t, row));
    for (std::size_t t = k + 1; t < count + size; ++t) {
      const double share = at(t, k) / pivot;
      for (std::size_t i = 0; i < size; ++i) at(t, i) -= share * at(k, i);
      at(t, k) = share;
    }
  }
  for (std::size_t k = 0; k < member.pivots; ++k) {
    for (std::size_t i = 0; i < size; ++i) member.normals.push_back(at(count + i, k));
  }
}

double dot(const double* a, const double* b, std::size_t size) {
  return std::inner_product(a, a + size, b, 0.0);
}

}  // namespace

void Grid::add(Space& space, const Set& set, bool new_region) {
  space.use_symbols(set.symbols);
  Member& member = members_.emplace_back();
  for (int place = 0; place < space.term_count(); ++place) {
    if (std::ranges::all_of(rows_, [&](std::size_t r) { return set[r].terms()[place] == 0; })) continue;
    for (std::size_t r : rows_) member.terms.push_back(set[r].terms()[place]);
  }
  Proved& proved = proved_.emplace_back();
  std::vector<Interval> part(2 * size(), {-1, 1});
  for (std::size_t i = 0; i < size(); ++i) {
    const ConstRow row = set[rows_[i]];
    member.centre.push_back(row.centre());
    for (std::size_t j = 0; j < size(); ++j) member.terms.push_back(i == j ? row.radius() : UpperBound());
    part[i] = intersect(set.known[rows_[i]].range, space.range(row));
    proved.sizes.push_back(rounded_up(std::max(row.magnitude(), magnitude(part[i])) + tiny, 1));
  }
  choose_pivots(member);
  const std::size_t count = member.terms.size() / size();
  const auto roundings = static_cast<double>(4 * (count + size()) + 16);
  for (std::size_t i = 0; i < size(); ++i) {
    double rest = rounding_error(roundings, proved.sizes[i]);
    for (std::size_t t = member.pivots; t < count; ++t) rest += std::abs(member.terms[t * size() + i]);
    proved.rests.push_back(UpperBound::proved(rest));
  }
  for (std::size_t k = 0; k < member.pivots; ++k) {
    const double* normal = &member.normals[k * size()];
    double scale = 1;
    for (std::size_t i = 0; i < size(); ++i) scale += std::abs(normal[i]) * proved.sizes[i];
    double rest = rounding_error(roundings, scale);
    for (std::size_t t = 0; t < count; ++t)
      rest += std::abs(dot(normal, &member.terms[t * size()], size()) - (t == k ? 1 : 0));
    proved.offsets.push_back(around(-dot(normal, member.centre.data(), size()), rest));
  }
  if (new_region || regions_.empty()) regions_.emplace_back();
  take(regions_.back(), static_cast<std::uint32_t>(members_.size() - 1), part.data());
  work += 600 + static_cast<double>(size() * (space.term_count() + 4 * size() * count));
}

void Grid::take(Region& region, std::uint32_t member, const Interval* part) const {
  region.members.push_back(member);
  region.parts.insert(region.parts.end(), part, part + 2 * size());
  if (region.hull.empty()) region.hull.assign(part, part + size());
  for (std::size_t i = 0; i < size(); ++i) region.hull[i] = hull(region.hull[i], part[i]);
}

/// Shrinks the pivots' values to those that can reach the part's box, and the box to what they reach. False
/// if the part is empty.
bool Grid::narrow(std::uint32_t member, Interval* part) const {
  const auto& [centre, terms, pivots, normals] = members_[member];
  const Proved& proved = proved_[member];
  const std::size_t n = size();
  Interval* values = part + n;
  for (std::size_t k = 0; k < pivots; ++k) {
    Interval value = proved.offsets[k];
    for (std::size_t i = 0; i < n; ++i) add_scaled(value, normals[k * n + i], part[i]);
    if (!restrict_to(values[k], value, 0)) return false;
  }
  for (bool last : {false, true}) {
    for (std::size_t i = 0; i < n; ++i) {
      Interval reach = point(centre[i]);
      for (std::size_t k = 0; k < pivots; ++k) add_scaled(reach, terms[k * n + i], values[k]);
      if (!restrict_to(part[i], reach, proved.rests[i])) return false;
      // A term can leave its least value by no more than the row can, and likewise its greatest.
      const double up = part[i].hi - reach.lo + proved.rests[i];
      const double down = reach.hi - part[i].lo + proved.rests[i];
      for (std::size_t k = 0; k < pivots && !last; ++k) {
        const double term = terms[k * n + i];
        if (std::abs(term) * width(values[k]) <= std::min(up, down)) continue;
        const Interval left{values[k].hi - (term > 0 ? down : up) / std::abs(term),
                            values[k].lo + (term > 0 ? up : down) / std::abs(term)};
        if (!restrict_to(values[k], left, roundoff(8))) return false;
      }
    }
  }
  return true;
}

void Grid::cut(std::size_t region, std::size_t row, double at) {
  if (row >= size() || !std::isfinite(at)) return;
  const Region whole = std::exchange(regions_.at(region), {});
  regions_.emplace_back();
  std::vector<Interval> part;
  for (bool upper : {false, true}) {
    Region& half = upper ? regions_.back() : regions_[region];
    half.members.reserve(whole.members.size());
    half.parts.reserve(whole.parts.size());
    for (std::size_t p = 0; p < whole.members.size(); ++p) {
      const Interval* old = &whole.parts[2 * p * size()];
      if (old[row].hi <= at || old[row].lo >= at) {
        if (upper == (old[row].hi > at)) take(half, whole.members[p], old);
        continue;
      }
      part.assign(old, old + 2 * size());
      (upper ? part[row].lo : part[row].hi) = at;
      if (narrow(whole.members[p], part.data())) take(half, whole.members[p], part.data());
      work += 10.0 * static_cast<double>(size() * size());
    }
  }
  work += 300 + 20.0 * static_cast<double>(whole.members.size());
}

Interval Grid::along(std::uint32_t member, const Interval* part, std::span<const double> direction) const {
  const auto& [centre, terms, pivots, normals] = members_[member];
  const std::size_t n = size();
  Interval by_box;
  double scale = 0;
  for (std::size_t i = 0; i < n; ++i) {
    add_scaled(by_box, direction[i], part[i]);
    scale += std::abs(direction[i]) * proved_[member].sizes[i];
  }
  Interval by_terms = point(dot(direction.data(), centre.data(), n));
  for (std::size_t t = 0; t * n < terms.size(); ++t)
    add_scaled(by_terms, dot(direction.data(), &terms[t * n], n), t < pivots ? part[n + t] : Interval{-1, 1});
  const double error = rounding_error(static_cast<double>(terms.size() + 2 * n + 4), scale);
  return intersect(by_box + around(0, error), by_terms + around(0, error));
}

Interval Grid::along(const Region& region, std::span<const double> direction) const {
  Interval all{infinity, -infinity};
  for (std::size_t p = 0; p < region.members.size(); ++p)
    all = hull(all, along(region.members[p], &region.parts[2 * p * size()], direction));
  return all;
}

/// Whatever the slopes, a row is their sum over the earlier rows plus a rest, and that rest is a new
/// coordinate.
void Grid::draw(Space& space, const Region& region, const Shear& shear, Set& cell) const {
  const std::size_t n = size();
  const Layout& layout = space.layout();
  std::vector<std::size_t> order(n);
  std::iota(order.begin(), order.end(), 0);
  const bool leans = std::ranges::is_permutation(shear.order, order) && shear.slopes.size() == n * n;
  if (leans) order = shear.order;
  cell.symbols = std::max(static_cast<int>(n) - layout.variables, 0);
  space.use_symbols(cell.symbols);
  std::vector<double> direction(n);
  std::vector<Term> earlier;
  for (std::size_t j = 0; j < n; ++j) {
    const Interval side = region.hull[order[j]];
    earlier.clear();
    direction[order[j]] = 1;
    for (std::size_t k = 0; k < j; ++k) {
      const double slope =
          leans && std::abs(shear.slopes[j * n + k]) < largest_magnitude ? shear.slopes[j * n + k] : 0;
      direction[order[k]] = -slope;
      if (slope != 0) earlier.push_back(scaled(cell[rows_[order[k]]], slope));
    }
    const Interval rest = earlier.empty() ? side : along(region, direction);
    space.work += static_cast<double>(region.members.size() * n * (earlier.empty() ? 5 : 40));
    const Row row = cell[rows_[order[j]]];
    space.set_constant(row, {});
    if (!earlier.empty()) space.sum(row, earlier);
    Space::shift(row, point(mid(rest)));
    coordinate_of(layout, row, j) = radius(rest);
    space.measure(row);
    cell.known[rows_[order[j]]].range = side;
  }
}

}  // namespace nncs
