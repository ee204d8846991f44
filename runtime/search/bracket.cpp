#include "runtime/search/bracket.h"

#include <algorithm>
#include <cmath>
#include <set>

namespace nncs {
namespace {

/// A quarter of a second at first, and four times as much in each pass.
constexpr double first_effort = 1.0 / 512;
constexpr double effort_growth = 4;

/// Counterexamples gain little from more.
constexpr double most_effort_to_refute = 1.0 / 128;

/// A pass ends when the unknown values are this share of the bracket from its ends, or of the gap.
constexpr double bracket_resolution = 1.0 / 8;
constexpr double gap_resolution = 1.0 / 4;

/// Ends a search that closes in on zero, where no share can be met.
constexpr double least_range_share = 1e-9;

/// Values further apart than this factor are bisected by their exponents.
constexpr double wide_ratio = 8;

/// The decimal of the fewest digits that lies in the middle third.
double plain_between(double lo, double hi) {
  if (lo * hi > 0 && std::max(lo / hi, hi / lo) > wide_ratio) {
    const double mean = std::copysign(std::sqrt(lo * hi), lo);
    return plain_between(std::min(0.8 * mean, 1.2 * mean), std::max(0.8 * mean, 1.2 * mean));
  }
  const double middle = lo / 2 + hi / 2;
  for (auto digits = static_cast<int>(-std::ceil(std::log10(hi - lo))); std::abs(digits) <= 22; ++digits) {
    const double power = std::pow(10.0, std::abs(digits));
    const double plain = digits > 0 ? std::round(middle * power) / power : std::round(middle / power) * power;
    if (std::abs(plain - middle) <= (hi - lo) / 6) return plain;
  }
  return middle;
}

/// In a coordinate that rises from `from` to `to`.
class Bisection {
 public:
  Bisection(double from, double to, double gap, const Oracle& oracle, const std::function<bool()>& stop)
      : sign_(from < to ? 1 : -1),
        from_(sign_ * from),
        to_(sign_ * to),
        gap_(gap),
        oracle_(oracle),
        stop_(stop) {}

  Bracket run() && {
    for (double effort = first_effort; effort <= effort_growth * left_ && goes_on();
         effort *= effort_growth) {
      unknown_.clear();
      if (!verified_) ask(from_, effort);
      if (!violated_ && goes_on()) ask(to_, effort);
      while (goes_on()) {
        const std::optional<double> value = next_value(effort);
        if (!value) break;
        ask(*value, effort);
      }
      if (unknown_.empty()) break;
    }
    const auto value = [&](std::optional<double> place) {
      return place ? std::optional(sign_ * *place + 0.0) : std::nullopt;
    };
    return {value(verified_), value(violated_), is_closed()};
  }

 private:
  [[nodiscard]] bool is_closed() const {
    return verified_ && violated_ &&
           *violated_ - *verified_ <=
               std::max(gap_ * std::max(std::abs(*verified_), std::abs(*violated_)), whole_ ? 1.0 : 0);
  }

  [[nodiscard]] bool goes_on() const {
    return !is_closed() && violated_ != from_ && verified_ != to_ && left_ > 0 && !stop_();
  }

  void ask(double place, double effort) {
    effort = std::min(effort, left_);
    const std::optional<Verdict> verdict = oracle_(sign_ * place + 0.0, effort);
    if (!verdict) {
      whole_ = true;
    } else if (verdict == Verdict::unknown) {
      unknown_.insert(place);
      left_ -= effort;
    } else {
      (verdict == Verdict::verified ? verified_ : violated_) = place;
    }
  }

  [[nodiscard]] std::optional<double> next_value(double effort) const {
    const double lo = verified_.value_or(from_);
    const double hi = violated_.value_or(to_);
    const auto first = unknown_.lower_bound(lo);
    const auto end = unknown_.upper_bound(hi);
    Interval open{lo, first == end ? hi : *first};
    if (first != end && effort <= most_effort_to_refute && hi - *std::prev(end) > open.hi - open.lo)
      open = {*std::prev(end), hi};
    const double resolution = std::max({bracket_resolution * (hi - lo),
                                        gap_resolution * gap_ * std::max(std::abs(lo), std::abs(hi)),
                                        least_range_share * (to_ - from_)});
    if (open.hi - open.lo <= resolution) return std::nullopt;
    const double value =
        whole_ ? std::round(plain_between(open.lo, open.hi)) : plain_between(open.lo, open.hi);
    return open.lo < value && value < open.hi ? std::optional(value) : std::nullopt;
  }

  double sign_;
  double from_;
  double to_;
  double gap_;
  const Oracle& oracle_;
  const std::function<bool()>& stop_;
  std::optional<double> verified_;
  std::optional<double> violated_;
  std::set<double> unknown_;  ///< In this pass.
  bool whole_ = false;
  double left_ = 1;
};

}  // namespace

Bracket find_bracket(double from, double to, double gap, const Oracle& oracle,
                     const std::function<bool()>& stop) {
  return Bisection(from, to, gap, oracle, stop).run();
}

}  // namespace nncs
