#include "runtime/search/cover/gridding.h"

#include <map>
#include <numeric>
#include <queue>

#include "runtime/search/cover/shearing.h"

namespace nncs {
namespace {

/// Each redrawing widens the cover, so it waits until the cells are this much larger or more numerous.
constexpr double tolerated_growth = 1.4;
constexpr double tolerated_crowding = 3;
/// Cells that grow with no more error than this share lose less than redrawing would. The states' errors add
/// up, whereas the inputs are made anew.
constexpr double harmless_bend = 0.1;
/// The start gets only this power of the cells, which noise may make all alike before errors matter.
constexpr double first_power = 0.6;
/// A row's scale is this power of its width now, times the rest of the range that it has passed through.
constexpr double present_weight = 0.8;

/// Branches with different exact values, decisions or progress are kept apart, while there are few such
/// kinds.
std::vector<std::vector<std::size_t>> group_by_kind(const Cover& cover, std::size_t most) {
  const std::vector<std::size_t> rows = cover.live_rows();
  std::map<std::vector<double>, std::vector<std::size_t>> kinds;
  std::vector<double> key;
  for (int detail = 2; detail >= 0 && (kinds.empty() || kinds.size() > most); --detail) {
    kinds.clear();
    for (std::size_t i = 0; i < cover.branches().size(); ++i) {
      const Branch& branch = cover.branches()[i];
      key.clear();
      for (std::size_t r : std::span(rows).first(detail == 2 ? rows.size() : 0))
        key.push_back(is_exact(branch.set.known[r]) ? branch.set.known[r].range.lo : infinity);
      for (const GoalState& goal : branch.goals) key.push_back(goal.proved && detail > 0 ? 1 : 0);
      if (detail > 0 || branch.phase != Branch::Phase::rest) {
        for (const auto& [node, outcome] : branch.knowledge.decisions)
          key.insert(key.end(), {1.0 * node, 1.0 * outcome});
      }
      kinds[key].push_back(i);
    }
  }
  std::vector<std::vector<std::size_t>> groups;
  groups.reserve(kinds.size());
  for (auto& [kind, group] : kinds) groups.push_back(std::move(group));
  return groups;
}

}  // namespace

void Gridder::measure(const Cover& cover) {
  ranges_.resize(relevant_.size(), {infinity, -infinity});
  weights_.assign(relevant_.size(), 0);
  for (std::size_t r : cover.live_rows()) {
    Interval all = cover.branches()[0].set.known[r].range;
    for (const Branch& branch : cover.branches()) all = hull(all, branch.set.known[r].range);
    ranges_[r] = hull(ranges_[r], all);
    if (relevant_[r] && width(all) > 1e-9 * magnitude(all) + tiny)
      weights_[r] = std::pow(width(all), -present_weight) * std::pow(width(ranges_[r]), present_weight - 1);
  }
}

double Gridder::mean_size(const Cover& cover) const {
  double total = 0;
  double count = 0;
  for (const Branch& branch : cover.branches()) {
    if (branch.phase == Branch::Phase::empty) continue;
    double size = 0;
    for (std::size_t r = 0; r < weights_.size(); ++r) {
      if (weights_[r] > 0) size = std::max(size, weights_[r] * width(cover.space().range(branch.set[r])));
    }
    total += size * size;
    count += 1;
  }
  return std::sqrt(total / count);
}

void Gridder::regroup(Cover& cover, Bend bend) {
  measure(cover);
  const double size = mean_size(cover);
  const auto count = static_cast<double>(cover.branches().size());
  cover.spend(30 * count * static_cast<double>(weights_.size()));
  if (last_size_ > 0) {
    const double growth = std::log(std::max(size / last_size_, 1.0));
    interval_ = last_interval_ * std::clamp(0.5 * std::log(tolerated_growth) / (growth + tiny), 0.5, 2.0);
  }
  last_size_ = size;
  state_bend_ += bend.states;
  const bool bends = !(state_bend_ < harmless_bend && bend.inputs < harmless_bend);
  const bool due = ((size > tolerated_growth * drawn_size_ || is_sketch_) && bends) ||
                   count > tolerated_crowding * static_cast<double>(cells_);
  if (!due || !(size < infinity)) return;
  is_sketch_ = drawn_size_ == 0;
  cover.redraw(group_by_kind(cover, cells_), *this);
  last_size_ = drawn_size_ = mean_size(cover);
  state_bend_ = 0;
}

void Gridder::cut(Grid& grid) {
  std::priority_queue<std::tuple<double, std::size_t, std::size_t>> queue;  // Width, region and row.
  const auto enter = [&](std::size_t region) {
    const std::vector<Interval>& box = grid.regions()[region].hull;
    if (box.empty()) return;
    std::pair<double, std::size_t> widest;
    for (std::size_t i = 0; i < box.size(); ++i)
      widest = std::max(widest, {weights_[grid.rows()[i]] * width(box[i]), i});
    queue.emplace(widest.first, region, widest.second);
  };
  for (std::size_t region = 0; region < grid.regions().size(); ++region) enter(region);
  const double cells = std::pow(static_cast<double>(cells_), drawn_size_ == 0 ? first_power : 1);
  for (std::size_t cuts = 0; !queue.empty() && static_cast<double>(queue.size()) < cells &&
                             cuts < 4 * cells_ && !(stop_ && stop_());
       ++cuts) {
    const auto [size, region, row] = queue.top();
    if (!(size > 1e-6)) break;
    queue.pop();
    grid.work += 8.0 * static_cast<double>(grid.regions()[region].parts.size());
    grid.cut(region, row, mid(grid.regions()[region].hull[row]));
    enter(region);
    enter(grid.regions().size() - 1);
  }
}

Grid::Shear Gridder::shear(const Grid& grid, const Grid::Region& region) const {
  return stop_ && stop_() ? Grid::Shear{} : choose_shear(grid, region, weights_);
}

}  // namespace nncs
