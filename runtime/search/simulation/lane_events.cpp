#include "runtime/search/simulation/lane_events.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

namespace nncs {
namespace {

/// Looks at each surface per step, which is short enough to follow the states.
constexpr int looks = 8;
constexpr int bisections = 50;
/// As shares of a step: how far on it is seen which way a surface is left, and what counts as one instant.
constexpr double glance = 0x1p-20;
constexpr double same_instant = 0x1p-40;
/// Events accumulate if so many follow each other within a glance.
constexpr int most_in_haste = 200;

Signs sign_of(double gap) { return gap < 0 ? sign::negative : (gap > 0 ? sign::positive : sign::zero); }

std::vector<NodeId> sides_of(const Model& model) {
  std::vector<NodeId> sides;
  for (const Surface& surface : model.surfaces) sides.insert(sides.end(), {surface.left, surface.right});
  return sides;
}

}  // namespace

LaneEvents::LaneEvents(const Model& model, LaneFunction apply, const LaneProgram::NetworkCall& call)
    : model_(model),
      triggers_(model),
      offsets_(model),
      sides_(model.graph, sides_of(model), offsets_, apply, call),
      all_surfaces_(model.surfaces.size()),
      readings_(model.disturbances.size()),
      seen_(offsets_.size),
      pending_(model.events.size()),
      shares_(model.surfaces.size()),
      leads_(model.surfaces.size()) {
  for (const Event& event : model.events)
    resets_.emplace_back(model.graph, event.values, offsets_, apply, call);
  std::iota(all_surfaces_.begin(), all_surfaces_.end(), 0);
  signs_.fill(std::vector<Signs>(model.surfaces.size(), sign::zero));
}

LaneValues LaneEvents::gap(std::size_t surface) const {
  return per_lane(std::minus{}, sides_.result(2 * surface), sides_.result(2 * surface + 1));
}

LaneSet LaneEvents::read_signs(const LaneValues* leaves, LaneSet which,
                               const std::vector<std::size_t>& surfaces) {
  if (surfaces.empty()) return 0;
  sides_.run(leaves, which);
  LaneSet undefined = 0;
  for (const std::size_t s : surfaces) {
    const LaneValues gaps = gap(s);
    undefined |= lanes_where([](double x) { return std::isnan(x); }, gaps);
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      if (has_lane(which, lane)) signs_[lane][s] = sign_of(gaps[lane]);
    }
  }
  return undefined & which;
}

LaneSet LaneEvents::start(std::span<const LaneValues> leaves, LaneSet alive) {
  const LaneSet undefined = read_signs(leaves.data(), alive, all_surfaces_);
  before_ = signs_;
  hasty_.fill(0);
  return undefined;
}

void LaneEvents::note_change(std::size_t lane) {
  if (signs_[lane] == before_[lane]) return;
  for (std::size_t e = 0; e < pending_.size(); ++e) {
    if (triggers_.read(e, before_[lane]).fails && triggers_.read(e, signs_[lane]).holds)
      pending_[e] |= 1U << lane;
  }
  before_[lane] = signs_[lane];
}

LaneSet LaneEvents::settle(std::span<LaneValues> leaves, LaneSet alive, const Witness& witness) {
  LaneSet lost = 0;
  for (int firings = 0;; ++firings) {
    for (std::size_t lane = 0; lane < lanes; ++lane) note_change(lane);
    for (LaneSet& which : pending_) which &= alive & ~lost;
    const auto first = std::ranges::find_if(pending_, [](LaneSet which) { return which != 0; });
    if (first == pending_.end()) return lost;
    const auto e = static_cast<std::size_t>(first - pending_.begin());
    const LaneSet which = std::exchange(*first, 0);
    if (firings > most_in_haste * static_cast<int>(lanes)) lost |= which;
    witness(which);
    std::ranges::copy(leaves, seen_.begin());
    std::ranges::copy(readings_, &seen_[offsets_.disturbances]);
    resets_[e].run(seen_.data(), which);
    for (std::size_t k = 0; k < model_.events[e].targets.size(); ++k) {
      const LaneValues& value = resets_[e].result(k);
      lost |= which & lanes_where([](double x) { return !std::isfinite(x); }, value);
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        if (has_lane(which, lane)) leaves[model_.events[e].targets[k]][lane] = value[lane];
      }
    }
    witness(which & ~lost);
    lost |= read_signs(leaves.data(), which, triggers_.moved_by[e]);
  }
}

LaneSet LaneEvents::arrive(std::span<LaneValues> leaves, LaneSet alive, const Witness& witness) {
  std::copy_n(&leaves[offsets_.disturbances], readings_.size(), readings_.begin());
  sides_.run(leaves.data(), alive);
  for (std::size_t s = 0; s < model_.surfaces.size(); ++s) {
    const LaneSet reached = std::ranges::count(model_.surfaces[s].leaves, offsets_.time) *
                            lanes_where([](double x) { return x == 0; }, gap(s));
    for (std::size_t lane = 0; lane < lanes; ++lane)
      signs_[lane][s] = has_lane(reached, lane) ? sign::zero : signs_[lane][s];
  }
  return settle(leaves, alive, witness);
}

LaneSet LaneEvents::read_and_settle(std::span<LaneValues> leaves, LaneSet alive,
                                    const std::vector<std::size_t>& surfaces, const Witness& witness) {
  const LaneSet undefined = read_signs(leaves.data(), alive, surfaces);
  return undefined | settle(leaves, alive & ~undefined, witness);
}

LaneSet LaneEvents::after_controller(std::span<LaneValues> leaves, LaneSet alive, const Witness& witness) {
  return read_and_settle(leaves, alive, triggers_.moved_at_samples, witness);
}

/// Bisects up to the shares at which these lanes are past the surface, and ends just short of it.
void LaneEvents::locate(LanePlant& plant, std::size_t surface, LaneSet which, LaneValues late) {
  LaneValues early = per_lane([](double share) { return share - 1.0 / looks; }, late);
  for (int round = 0; round < bisections; ++round) {
    const LaneValues middle = per_lane([](double a, double b) { return 0.5 * (a + b); }, early, late);
    sides_.run(plant.interpolate(middle), which);
    const LaneValues gaps = gap(surface);
    for (std::size_t lane = 0; lane < lanes; ++lane)
      (sign_of(gaps[lane]) == signs_[lane][surface] ? early : late)[lane] = middle[lane];
  }
  for (std::size_t lane = 0; lane < lanes; ++lane) {
    if (!has_lane(which, lane)) continue;
    shares_[surface][lane] = late[lane] == 1 ? 1 : early[lane];
    leads_[surface][lane] = sign::zero;
  }
}

double LaneEvents::first_crossing(LanePlant& plant, LaneSet alive) {
  std::ranges::fill(shares_, in_every_lane(HUGE_VAL));
  const auto first = [&] {
    first_ = HUGE_VAL;
    for (const LaneValues& shares : shares_) first_ = std::min(first_, std::ranges::min(shares));
    return first_;
  };
  const auto lanes_on = [&](std::size_t s) {
    LaneSet on = 0;
    for (std::size_t lane = 0; lane < lanes; ++lane) on |= signs_[lane][s] == sign::zero ? 1U << lane : 0;
    return on & alive;
  };
  for (std::size_t s = 0; s < shares_.size(); ++s) {
    if (model_.surfaces[s].leaves.empty() || lanes_on(s) == 0) continue;
    sides_.run(plant.interpolate(in_every_lane(0)), alive);
    const LaneValues now = gap(s);
    for (const double share : {1.0, 0x1p-10, glance}) {
      sides_.run(plant.interpolate(in_every_lane(share)), alive);
      const LaneValues moved = per_lane(std::minus{}, gap(s), now);
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        if (!has_lane(lanes_on(s), lane) || !(std::abs(moved[lane]) > 0)) continue;
        shares_[s][lane] = 0;
        leads_[s][lane] = sign_of(moved[lane]);
      }
    }
  }
  for (int look = 1; look <= looks && first() > 1; ++look) {
    const LaneValues share = in_every_lane(static_cast<double>(look) / looks);
    sides_.run(plant.interpolate(share), alive);
    for (std::size_t s = 0; s < shares_.size(); ++s) {
      const LaneValues gaps = gap(s);
      LaneSet past = 0;
      for (std::size_t lane = 0; lane < lanes; ++lane)
        past |= sign_of(gaps[lane]) != signs_[lane][s] ? 1U << lane : 0;
      past &= alive & ~lanes_on(s);
      if (past == 0 || model_.surfaces[s].leaves.empty()) continue;
      locate(plant, s, past, share);
      sides_.run(plant.interpolate(share), alive);
    }
  }
  if (first() > 1) hasty_.fill(0);
  return first_;
}

LaneSet LaneEvents::cross(std::span<LaneValues> leaves, LaneSet alive, const Witness& witness) {
  LaneSet lost = 0;
  for (std::size_t lane = 0; lane < lanes; ++lane) {
    for (std::size_t s = 0; s < shares_.size(); ++s) {
      if (shares_[s][lane] > first_ + same_instant) continue;
      signs_[lane][s] = static_cast<Signs>(leads_[s][lane]);
      if (++hasty_[lane] > most_in_haste) lost |= 1U << lane;
    }
    if (first_ > glance) hasty_[lane] = 0;
  }
  return lost | settle(leaves, alive & ~lost, witness);
}

LaneSet LaneEvents::catch_up(std::span<LaneValues> leaves, LaneSet alive, const Witness& witness) {
  hasty_.fill(0);
  return read_and_settle(leaves, alive, all_surfaces_, witness);
}

}  // namespace nncs
