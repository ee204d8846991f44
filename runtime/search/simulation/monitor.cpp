#include "runtime/search/simulation/monitor.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "runtime/search/simulation/clock.h"

namespace nncs {
namespace {

constexpr double instants_per_window = 48;
constexpr int sharpening_rounds = 14;
constexpr std::int64_t periods_per_poll = 1024;

double periods_until(const Instant& instant) {
  return static_cast<double>(instant.step) + fraction_of(instant);
}

}  // namespace

MarginMonitor::MarginMonitor(const Model& model, const Spec& spec, LaneFunction apply,
                             std::function<bool()> stop)
    : spec_(spec),
      stop_(std::move(stop)),
      condition_(model.graph, {spec.condition}, LeafOffsets(model), apply),
      sign_(spec.kind == Spec::Kind::always ? 1 : -1),
      spacing_((periods_until(spec.to) - periods_until(spec.from)) / instants_per_window) {}

void MarginMonitor::reset() {
  least_ = in_every_lane(HUGE_VAL);
  latest_is_current_ = false;
  defined_ = every_lane;
  finished_ = 0;
}

double MarginMonitor::margin(std::size_t lane) const {
  if (spec_.kind == Spec::Kind::always) return least_[lane];
  return has_lane(finished_, lane) ? -least_[lane] : HUGE_VAL;
}

LaneValues MarginMonitor::observe(const LaneValues* leaves, LaneSet alive, const ExactClock& clock) {
  condition_.run(leaves, alive, clock);
  LaneValues scores = per_lane([this](double margin) { return sign_ * margin; }, condition_.result(0));
  defined_ &= ~lanes_where([](double score) { return std::isnan(score); }, scores);
  if (const LaneSet counted = alive & defined_; counted != every_lane) {
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      if (!has_lane(counted, lane)) scores[lane] = HUGE_VAL;
    }
  }
  least_ = per_lane([](double a, double b) { return std::min(a, b); }, least_, scores);
  return scores;
}

bool MarginMonitor::see(const SampleView& view) {
  const std::pair now{view.step, view.fraction};
  const std::pair end{spec_.to.step, fraction_of(spec_.to)};
  latest_is_current_ = now >= std::pair{spec_.from.step, fraction_of(spec_.from)} && now <= end;
  if (latest_is_current_) latest_ = observe(view.leaves, view.alive, view.clock);
  if (view.phase == SampleView::Phase::before_controller) {
    return !stop_ || view.step % periods_per_poll != periods_per_poll - 1 || !stop_();
  }
  if (now < end) return true;
  finished_ = view.alive & defined_;
  return false;
}

bool MarginMonitor::see(const StrideView& view) {
  if (spec_.samples_only || view.step < spec_.from.step) return true;
  const bool last_period = view.step == spec_.to.step;
  const double from = view.step == spec_.from.step ? std::max(view.from, fraction_of(spec_.from)) : view.from;
  const double to = last_period ? std::min(view.to, fraction_of(spec_.to)) : view.to;
  if (from > to) return true;

  if (!latest_is_current_) latest_ = observe(view.leaves_at(in_every_lane(from)), view.alive);
  latest_is_current_ = true;
  if (from < to) {
    const int gaps =
        static_cast<int>(std::clamp(std::ceil((to - from) / spacing_), 2.0, instants_per_window));
    const double gap = (to - from) / gaps;
    LaneValues least = latest_;
    LaneValues at = in_every_lane(from);
    LaneValues change{};
    for (int i = 1; i <= gaps; ++i) {
      const double here = from + i * gap;
      const LaneValues scores = observe(view.leaves_at(in_every_lane(here)), view.alive);
      at = per_lane([here](double a, double score, double low) { return score < low ? here : a; }, at, scores,
                    least);
      least = per_lane([](double a, double b) { return std::min(a, b); }, least, scores);
      change = per_lane([](double most, double a, double b) { return std::max(most, std::abs(a - b)); },
                        change, scores, latest_);
      latest_ = scores;
    }
    // A score that moves by more than its distance from zero may have changed sign between two instants.
    bool doubtful = false;
    for (std::size_t i = 0; i < lanes; ++i) doubtful = doubtful || (least_[i] > 0 && least[i] < change[i]);
    if (doubtful) sharpen(view, from, to, at, least, gap / 2);
  }
  if (!last_period || view.to < fraction_of(spec_.to)) return true;
  finished_ = view.alive & defined_;
  return false;
}

/// Each lane closes in on the least score near its own instant `at`.
void MarginMonitor::sharpen(const StrideView& view, double from, double to, LaneValues& at, LaneValues& least,
                            double radius) {
  for (int round = 0; round < sharpening_rounds; ++round, radius /= 2) {
    const LaneValues centre = at;
    for (const double offset : {-radius, radius}) {
      const LaneValues probe = per_lane([=](double a) { return std::clamp(a + offset, from, to); }, centre);
      const LaneValues scores = observe(view.leaves_at(probe), view.alive);
      for (std::size_t i = 0; i < lanes; ++i) {
        if (scores[i] >= least[i]) continue;
        least[i] = scores[i];
        at[i] = probe[i];
      }
    }
  }
}

}  // namespace nncs
