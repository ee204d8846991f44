#include "runtime/proof/forever/lattice.h"

#include <cmath>

namespace nncs {
namespace {

/// The floats on either side. A number and its enclosure share them, and a small whole number is its own.
std::optional<Interval> single_value(Interval range) {
  if (!(magnitude(range) < 0x1p100)) return std::nullopt;
  constexpr float endless = std::numeric_limits<float>::infinity();
  auto lo = static_cast<float>(range.lo);
  if (lo > range.lo) lo = std::nextafter(lo, -endless);
  const float hi = lo < range.hi ? std::nextafter(lo, endless) : lo;
  return hi >= range.hi ? std::optional(Interval{lo, hi}) : std::nullopt;
}

}  // namespace

// However the planes are rounded, the first is at most the range's lower end, the last at least its upper
// end, and neighbours share one.
bool Lattice::Axis::cut(Interval range, std::size_t most, std::vector<Interval>& sides) const {
  if (const std::optional<Interval> value = modal ? single_value(range) : std::nullopt) {
    sides.push_back(*value);
    return true;
  }
  const auto plane = [&](double k) { return origin + k * pitch; };
  double k = std::floor((range.lo - origin) / pitch);
  if (plane(k + 1) <= range.lo) k += 1;
  if (plane(k) > range.lo) k -= 1;
  if (!(plane(k) <= range.lo && width(range) <= pitch * static_cast<double>(most))) return false;
  for (std::size_t count = 0; count < most; ++count, k += 1) {
    sides.push_back({plane(k), plane(k + 1)});
    if (sides.back().hi >= range.hi) return magnitude(sides.back()) < largest_magnitude;
  }
  return false;
}

std::optional<Box> Lattice::cell_at(std::span<const double> values) const {
  Box cell;
  for (const Axis& axis : axes) {
    if (!axis.cut(point(values[axis.row]), 1, cell)) return std::nullopt;
  }
  const std::span<const double> gaps = values.last(regions.size());
  for (std::size_t s = 0; s < gaps.size(); ++s) {
    const Signs signs = gaps[s] < 0 ? sign::negative : gaps[s] > 0 ? sign::positive : sign::zero;
    cell.push_back(
        point(*std::ranges::find_if(regions[s], [&](Signs region) { return (region & signs) != 0; })));
  }
  return cell;
}

/// In any direction, a set and a cell that meet have a value in common. `metric` is filled in when first
/// needed.
bool Footprint::misses(Space& space, const Set& set, const Box& cell, std::vector<double>& metric) {
  const std::size_t size = lattice_.axes.size();
  space.use_symbols(set.symbols);
  if (metric.empty() && lattice_.metric) metric = lattice_.metric(lattice_, space, set);
  if (size == 0 || metric.size() != size * size) return false;
  terms_.clear();
  Interval along_cell;
  for (std::size_t i = 0; i < size; ++i) {
    double weight = 0;
    for (std::size_t j = 0; j < size; ++j)
      weight += metric[i * size + j] * (mid(cell[j]) - set[lattice_.axes[j].row].centre());
    if (!(std::abs(weight) < largest_magnitude)) return false;
    terms_.push_back(scaled(set[lattice_.axes[i].row], weight));
    along_cell = along_cell + point(weight) * cell[i];
  }
  if (!scratch_) scratch_.emplace(1, space.stride());
  space.sum((*scratch_)[0], terms_);
  return space.range((*scratch_)[0]).hi < along_cell.lo;
}

/// Takes the cells that the set may touch, or none if more than `allowance` of them are fresh, or one is
/// barred.
bool Footprint::take_box(Space& space, const Set& set, std::size_t allowance) {
  const std::size_t size = lattice_.axes.size() + lattice_.regions.size();
  std::vector<Interval> sides;
  std::vector<std::size_t> first{0};
  std::size_t count = 1;
  space.work += 100 + 20.0 * static_cast<double>(size);
  for (const Lattice::Axis& axis : lattice_.axes) {
    if (!axis.cut(set.known[axis.row].range, lattice_.most_cells / count, sides)) return false;
    count *= sides.size() - first.back();
    first.push_back(sides.size());
  }
  const bool is_cut = count > 1;
  for (std::size_t s = 0; s < lattice_.regions.size(); ++s) {
    for (const Signs region : lattice_.regions[s]) {
      if ((region & signs_[s]) != 0) sides.push_back(point(region));
    }
    count *= sides.size() - first.back();
    first.push_back(sides.size());
    if (count > lattice_.most_cells) return false;
  }
  std::vector<Box> taken;
  std::size_t fresh = 0;
  Box cell(size);
  std::vector<double> metric;
  for (std::size_t number = 0; number < count; ++number) {
    for (std::size_t a = 0, rest = number; a < size; ++a) {
      cell[a] = sides[first[a] + rest % (first[a + 1] - first[a])];
      rest /= first[a + 1] - first[a];
    }
    space.work += 200;
    if (cells_.contains(cell)) continue;
    if (const Standing standing = standing_(cell); standing != Standing::known) {
      if (is_cut && misses(space, set, cell, metric)) continue;
      if (standing == Standing::barred || ++fresh > allowance) return false;
    }
    taken.push_back(cell);
  }
  for (Box& box : taken) cells_.insert(std::move(box));
  fresh_ += fresh;
  return true;
}

/// The one that spans the most cells, if it makes up a fair part of a set that is not small already.
std::optional<int> Footprint::coordinate_to_halve(const Space& space, const Set& set) const {
  std::pair<double, int> best;
  double total = 0;
  for (int c = 0; c < space.layout().variables + set.symbols; ++c) {
    double span = 0;
    for (const Lattice::Axis& axis : lattice_.axes)
      span += std::abs(coordinate_of(space.layout(), set[axis.row], c)) / axis.pitch;
    total += span;
    best = std::max(best, {span, c});
  }
  return 4 * best.first > std::max(total, 1.0) ? std::optional(best.second) : std::nullopt;
}

bool Footprint::add(Space& space, const Branch& branch) {
  signs_ = branch.standing.signs;
  return add(space, branch.set, lattice_.halvings);
}

bool Footprint::add(Space& space, const Set& set, int halvings) {
  const std::optional<int> coordinate = halvings > 0 ? coordinate_to_halve(space, set) : std::nullopt;
  if (!coordinate) return take_box(space, set, allowance_ - fresh_);
  if (take_box(space, set, 0)) return true;
  return std::ranges::all_of(std::array{false, true}, [&](bool upper) {
    Set half = set;
    space.work += 0.2 * static_cast<double>(set.rows.size()) + 200;
    return !keep_half(space, half, *coordinate, upper) || add(space, half, halvings - 1);
  });
}

}  // namespace nncs
