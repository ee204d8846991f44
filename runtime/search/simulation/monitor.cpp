#include "runtime/search/simulation/monitor.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "runtime/search/simulation/clock.h"

namespace nncs {
namespace {

constexpr double instants_per_window = 48;
constexpr int sharpening_rounds = 14;
/// Which side of an `until` comes first is decided from the instants alone.
constexpr double finer_for_until = 8;
/// The rest of a longer `and` stays one clause.
constexpr std::size_t most_clauses = 32;
/// Where the parts of a window start, as shares of it. They shrink to its last instant, since a disturbance
/// has had the most time there, and a gradient knows nothing of what follows its instant.
constexpr std::array part_starts{0.0, 1.0 / 16, 1.0 / 4, 1.0 / 2, 3.0 / 4, 15.0 / 16, 255.0 / 256, 1 - 1e-9};

double periods_until(const Instant& instant) {
  return static_cast<double>(instant.step) + fraction_of(instant);
}

}  // namespace

MarginMonitor::MarginMonitor(const Model& model, const Spec& spec, LaneFunction apply,
                             LaneProgram::NetworkCall call)
    : spec_(spec),
      clauses_(clauses_of(model.graph, spec)),
      condition_(model.graph, roots(), LeafOffsets(model), apply, std::move(call)),
      sign_(spec.kind == Spec::Kind::always ? 1 : -1),
      spacing_((periods_until(spec.to) - periods_until(spec.from)) / instants_per_window),
      lows_(clauses_.size() * (sign_ > 0 && spacing_ > 0 ? part_starts.size() : 1)) {}

std::vector<MarginMonitor::Clause> MarginMonitor::clauses_of(const Graph& graph, const Spec& spec) {
  if (spec.until) return {{spec.condition, -1}, {spec.until->before, 1}};
  if (spec.kind == Spec::Kind::eventually) return {{spec.condition, -1}};
  std::vector<Clause> clauses{{spec.condition, 1}};
  for (std::size_t i = 0; i < clauses.size();) {
    const auto [id, sign] = clauses[i];
    const Node& node = graph.nodes[id];
    if (node.op == Op::negation) {
      clauses[i] = {node.args[0], -sign};
    } else if (node.op == (sign > 0 ? Op::both : Op::either) && clauses.size() < most_clauses) {
      clauses[i].node = node.args[0];
      clauses.push_back({node.args[1], sign});
    } else {
      ++i;
    }
  }
  return clauses;
}

std::vector<NodeId> MarginMonitor::roots() const {
  std::vector<NodeId> nodes(clauses_.size() + 1, spec_.condition);
  std::ranges::transform(clauses_, nodes.begin(), &Clause::node);
  return nodes;
}

void MarginMonitor::reset() {
  std::ranges::fill(lows_, Low{});
  least_ = waited_ = in_every_lane(HUGE_VAL);
  latest_is_current_ = false;
  defined_ = every_lane;
  finished_ = 0;
}

double MarginMonitor::margin(std::size_t lane) const {
  if (spec_.kind == Spec::Kind::always) return least_[lane];
  return has_lane(finished_, lane) ? -least_[lane] : HUGE_VAL;
}

std::vector<std::size_t> MarginMonitor::open_aims() const {
  std::vector<std::size_t> aims(lows_.size());
  std::iota(aims.begin(), aims.end(), 0);
  return aims;
}

Probe MarginMonitor::probe(std::size_t aim) const {
  Probe found = lows_[aim].probe;
  if (spec_.kind == Spec::Kind::eventually) found.sign = 1;
  return found;
}

double MarginMonitor::score(std::size_t aim, std::size_t lane) const {
  return spec_.kind == Spec::Kind::always ? lows_[aim].scores[lane] : margin(lane);
}

LaneValues MarginMonitor::observe(const LaneValues* leaves, LaneSet alive, const ExactClock* clock) {
  condition_.run(leaves, alive, clock != nullptr ? *clock : ExactClock{});
  LaneValues scores =
      per_lane([this](double margin) { return sign_ * margin; }, condition_.result(clauses_.size()));
  if (spec_.until) {
    const auto limited = [](double score, double waited) { return -waited > score ? -waited : score; };
    scores = per_lane(limited, scores, waited_);
    // Between samples, earlier instants come as close as one likes.
    if (clock == nullptr && latest_is_current_) scores = per_lane(limited, scores, condition_.result(1));
  }
  defined_ &= ~lanes_where([](double score) { return std::isnan(score); }, scores);
  if (const LaneSet counted = alive & defined_; counted != every_lane) {
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      if (!has_lane(counted, lane)) scores[lane] = HUGE_VAL;
    }
  }
  least_ = per_lane([](double a, double b) { return std::min(a, b); }, least_, scores);
  return scores;
}

/// After an instant that was observed in the order of time.
void MarginMonitor::wait() {
  if (spec_.until)
    waited_ = per_lane([](double a, double b) { return std::min(a, b); }, waited_, condition_.result(1));
}

LaneValues MarginMonitor::observe(const SampleView& view) {
  const LaneValues scores = observe(view.leaves, view.alive, &view.clock);
  if (scores_aims_) note_aims(view.alive, view.moment, view.step, view.fraction);
  return scores;
}

LaneValues MarginMonitor::observe(const StrideView& view, const LaneValues& fraction) {
  const LaneValues scores = observe(view.leaves_at(fraction), view.alive, nullptr);
  if (scores_aims_) note_aims(view.alive, view.moment, view.step, fraction[0]);
  return scores;
}

void MarginMonitor::note_aims(LaneSet alive, std::size_t moment, std::int64_t step, double fraction) {
  const double elapsed = static_cast<double>(step) + fraction - periods_until(spec_.from);
  std::size_t part = lows_.size() / clauses_.size() - 1;
  while (part > 0 && elapsed < part_starts.at(part) * instants_per_window * spacing_) --part;
  for (std::size_t root = 0; root < clauses_.size(); ++root) {
    lows_[part * clauses_.size() + root].note(condition_.result(root), alive & defined_,
                                              {moment, fraction, root, clauses_[root].sign});
  }
}

bool MarginMonitor::see(const SampleView& view) {
  const std::pair now{view.step, view.fraction};
  const std::pair end{spec_.to.step, fraction_of(spec_.to)};
  latest_is_current_ = now >= std::pair{spec_.from.step, fraction_of(spec_.from)} && now <= end;
  if (latest_is_current_) {
    latest_ = observe(view);
    wait();
  }
  if (view.phase == SampleView::Phase::before_controller || now < end) return true;
  finished_ = view.alive & defined_;
  return false;
}

void MarginMonitor::see_jump(const JumpView& view) {
  const std::pair now{view.step, view.fraction};
  const ExactClock clock;
  if (now >= std::pair{spec_.from.step, fraction_of(spec_.from)} &&
      now <= std::pair{spec_.to.step, fraction_of(spec_.to)} && (!spec_.samples_only || view.fraction == 0))
    observe(view.leaves, view.which, &clock);
}

bool MarginMonitor::see(const StrideView& view) {
  if (spec_.samples_only || view.step < spec_.from.step) return true;
  const bool last_period = view.step == spec_.to.step;
  const double from = view.step == spec_.from.step ? std::max(view.from, fraction_of(spec_.from)) : view.from;
  const double to = last_period ? std::min(view.to, fraction_of(spec_.to)) : view.to;
  if (from > to) return true;

  if (!latest_is_current_) {
    latest_ = observe(view, in_every_lane(from));
    wait();
  }
  latest_is_current_ = true;
  if (from < to) {
    const double fineness = spec_.until ? finer_for_until : 1;
    const int gaps = static_cast<int>(
        std::clamp(std::ceil(fineness * (to - from) / spacing_), 2.0, fineness * instants_per_window));
    const double gap = (to - from) / gaps;
    LaneValues least = latest_;
    LaneValues at = in_every_lane(from);
    LaneValues change{};
    const LaneValues waited = waited_;
    for (int i = 1; i <= gaps; ++i) {
      const double here = from + i * gap;
      const LaneValues scores = observe(view, in_every_lane(here));
      wait();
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
    const LaneValues waited_to_end = std::exchange(waited_, waited);
    if (doubtful) sharpen(view, from, to, at, least, gap / 2);
    waited_ = waited_to_end;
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
      const LaneValues scores = observe(view, probe);
      for (std::size_t i = 0; i < lanes; ++i) {
        if (scores[i] >= least[i]) continue;
        least[i] = scores[i];
        at[i] = probe[i];
      }
    }
  }
}

}  // namespace nncs
