#include "frontend/lower/timeline.h"

#include <algorithm>

#include "frontend/limits.h"

namespace nncs {
namespace {

constexpr std::string_view exact_times_hint =
    "write times and the period as plain numbers, or as fractions of the same expression";

}  // namespace

Timeline::Timeline(GraphBuilder& builder, std::optional<NodeId> period, const Range& horizon, NodeId length,
                   bool in_steps, bool discrete)
    : builder_(builder), discrete_(discrete), period_(length) {
  builder_.site = horizon;
  if (period || discrete) {
    period_ = period.value_or(builder_.whole(1));
  } else if (in_steps) {
    builder_.fail("with no controller there is no period, so the horizon cannot be counted in steps",
                  "give a time, or add 'controller every 0.1 {}'");
  }
  const NodeId periods = in_steps ? length : builder_.apply(Op::div, length, period_);
  if (builder_.order_of(periods, builder_.whole(limits::periods)) > 0) {
    builder_.fail(concat("the horizon is ", decimal_text(builder_.number_of(periods).nearest),
                         " periods long; the limit is ", limits::periods));
  }
  horizon_ = moment_at(periods);
  if (discrete && !horizon_.instant.at_sample()) {
    builder_.fail(concat("the horizon of a discrete plant must be a whole number of periods, but this is ",
                         decimal_text(builder_.number_of(periods).nearest), " of them"));
  }
}

Timeline::Moment Timeline::moment_at(NodeId periods) {
  Moment moment{periods};
  Instant& instant = moment.instant;
  instant.time = builder_.number_of(builder_.apply(Op::mul, periods, period_)).nearest;
  if (const auto step = builder_.pool().floor(builder_.node(periods).index)) {
    instant.step = *step;
    instant.fraction = builder_.number_of(builder_.apply(Op::sub, periods, builder_.whole(*step))).bounds;
    instant.fraction.hi = std::min(instant.fraction.hi, 1.0);
    if (instant.fraction.lo > 0 || instant.fraction == Interval{0, 0}) return moment;
  }
  builder_.fail("this time is too close to a sample to tell on which side it lies",
                std::string(exact_times_hint));
}

Timeline::Moment Timeline::moment_of(const WrittenTime& time) {
  if (!time.value) return horizon_;
  builder_.site = time.range;
  const std::string text = decimal_text(builder_.number_of(*time.value).nearest);
  if (builder_.order_of(*time.value, builder_.whole(0)) < 0)
    builder_.fail(concat("the time ", text, " is before the start, at 0"));
  const NodeId periods = builder_.apply(Op::div, *time.value, period_);
  if (builder_.order_of(periods, horizon_.periods) > 0) {
    builder_.fail(
        concat("the time ", text, " is after the horizon, at ", decimal_text(horizon_.instant.time)),
        "lengthen the horizon; these are times, not numbers of steps");
  }
  const Moment moment = moment_at(periods);
  return order(moment, horizon_) == 0 ? horizon_ : moment;
}

int Timeline::order(const Moment& a, const Moment& b) const {
  // Different times must be different instants, or a proof for one would pass as a proof for the other.
  const auto sign = builder_.order_of(a.periods, b.periods);
  if (!sign || (*sign != 0 && a.instant.step == b.instant.step && a.instant.fraction == b.instant.fraction)) {
    builder_.fail(concat("two times near ", decimal_text(a.instant.time), " are too close to tell apart"),
                  std::string(exact_times_hint));
  }
  return *sign;
}

void Timeline::place_window(Spec& spec, const Range& range, const WrittenTime& from, const WrittenTime& to) {
  const Moment first = moment_of(from);
  const Moment last = moment_of(to);
  builder_.site = range;
  const int direction = order(first, last);
  if (direction > 0) builder_.fail("the window is empty: it ends before it starts");
  spec.from = first.instant;
  spec.to = last.instant;
  spec.earliest = builder_.number_of(builder_.apply(Op::mul, first.periods, period_)).exact;
  spec.latest = builder_.number_of(builder_.apply(Op::mul, last.periods, period_)).exact;
  spec.samples_only = spec.samples_only || discrete_;
  const bool holds_sample = spec.from.at_sample() || spec.from.step < spec.to.step || spec.to == horizon();
  if (spec.samples_only && !holds_sample) {
    builder_.fail(
        direction == 0 ? "there is no sample at this time" : "there is no sample in this window",
        concat(discrete_ ? "a discrete plant has a state at samples only, which are " : "samples are ",
               decimal_text(period().nearest), " apart"));
  }
}

}  // namespace nncs
