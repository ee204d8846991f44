#include "runtime/proof/plant/step.h"

#include <algorithm>

namespace nncs {

Step::Step(Space& space, Expressions& expressions, const Model& model, const SeriesProgram& program)
    : space_(space),
      expressions_(expressions),
      model_(model),
      slots_(program.stored.size()),
      rows_(series_levels * slots_, space.stride()),
      ends_(model.states.size(), space.stride()),
      window_(model.states.size() + 1, space.stride()),
      ranges_(model.states.size() * series_levels),
      known_ranges_(model.states.size()),
      end_ranges_(model.states.size()),
      box_(model.states.size()),
      errors_(model.states.size()) {}

void Step::sum_up_ends() {
  box_part_ = entire;
  for (std::size_t i = 0; i < box_.size(); ++i) {
    known_ranges_[i] = 0;
    sum_series(ends_[i], i, plan_->length);
    end_ranges_[i] = space_.range(ends_[i]);
  }
}

Interval Step::elapsed(Interval part) const { return (part - point(from_)) * model_.period.bounds; }

std::span<const Interval> Step::powers_of(Interval since) {
  if (powers_[1] != since) powers_ = {point(1), since};
  while (std::ssize(powers_) < plan_->order + 2) powers_.push_back(powers_.back() * since);
  return std::span(powers_).first(plan_->order + 2);
}

/// The undisturbed state after any time in `since`: its series plus the Lagrange remainder.
void Step::sum_series(Row out, std::size_t state, Interval since) {
  std::array<Term, series_levels> terms;
  const std::span<const Interval> powers = powers_of(since);
  for (int k = 0; k <= plan_->order; ++k) terms.at(k) = scaled(row(k, state), powers[k]);
  space_.sum(out, std::span(terms).first(plan_->order + 1));
  Space::shift(out, plan_->last[state] * powers.back());
}

Interval Step::coefficient_range(std::size_t state, int k) {
  Interval* ranges = &ranges_[state * series_levels];
  for (int& next = known_ranges_[state]; next <= k; ++next)
    ranges[next] = next > plan_->order ? plan_->last[state] : space_.range(row(next, state));
  return ranges[k];
}

/// The n-th derivative of the series, whatever its last coefficient is.
Interval Step::derivative(std::size_t state, int n, Interval since) {
  Interval sum;
  for (int k = plan_->order + 1; k >= n; --k)
    sum = sum * since + coefficient_range(state, k) * point(n == 1 ? k : k * (k - 1));
  return sum;
}

/// The start plus the time times the derivative. It keeps a bound that the state moves away from exactly.
Bounds Step::monotone_bounds(std::size_t state, Interval since) const {
  const Bounds& start = set_->known[state];
  const Interval slope = plan_->slopes[state];
  const Interval fence = plan_->leap.empty() ? entire : plan_->leap[state].fence;
  return {intersect(start.range + since * slope, fence), slope.lo >= 0 ? start.least : Ratio{},
          slope.hi <= 0 ? start.most : Ratio{}};
}

Interval Step::range_at(std::size_t state, double fraction) {
  if (fraction == from_) return coefficient_range(state, 0);
  if (fraction == plan_->to) return end_ranges_[state];
  sum_series(window_[state], state, elapsed(point(fraction)));
  return space_.range(window_[state]);
}

/// It grows with the time.
UpperBound Step::deviation_after(std::size_t state, double time) const {
  if (!plan_->leap.empty()) {
    const Leap& leap = plan_->leap[state];
    return sum_up(sum_up(leap.slip, leap.noise), leap.bow);
  }
  const Deviation& deviation = plan_->deviation;
  if (!deviation.any()) return {};
  const double share = std::min(div_up(time, plan_->length.hi), 1.0);
  const UpperBound bulge = product_up(exact_size(add_up(1, -share)), deviation.bulge(state));
  return product_up(exact_size(share), sum_up(deviation.total(state), bulge));
}

const std::vector<Bounds>& Step::box_over(Interval part) {
  if (part == box_part_) return box_;
  box_part_ = part;
  const Interval since = elapsed(part);
  const double area = mul_up(0.125, square(point(since.hi) - point(since.lo)).hi);
  const bool deviates = plan_->deviation.any();
  for (std::size_t i = 0; i < box_.size(); ++i) {
    Interval range = range_at(i, part.lo) + around(0, deviation_after(i, elapsed(point(part.lo)).hi));
    if (part.hi > part.lo)
      range = hull(range, range_at(i, part.hi) + around(0, deviation_after(i, since.hi)));
    // A function is its chord less its second derivative times something in [0, length^2 / 8]. Without
    // disturbances the series is the trajectory, which stays between its ends if it is monotone.
    Interval bend;
    if (deviates || contains(plan_->slopes[i], 0)) bend = derivative(i, 2, since);
    if (deviates) bend = bend + Interval{-2, 2} * point(plan_->deviation.bulge(i)) / square(plan_->length);
    box_[i] = monotone_bounds(i, since);
    box_[i].range = intersect(box_[i].range, range - Interval{0, area} * bend);
  }
  for (const auto& [node, limit, upper] :
       fences_ != nullptr ? std::span(fences_->facts) : std::span<const Knowledge::Fact>()) {
    const Node& leaf = model_.graph.nodes[node];
    if (leaf.op != Op::state) continue;
    // Where no trajectory is left, the nearest point will do.
    Bounds& known = box_[leaf.index];
    const bool beyond = upper ? known.range.lo > limit.range.hi : known.range.hi < limit.range.lo;
    known = beyond ? limit : (upper ? at_most(known, limit) : at_least(known, limit));
  }
  space_.work += 100.0 * static_cast<double>(box_.size());
  return box_;
}

Evaluator& Step::over(Interval part, bool with_rows) {
  leaves_.assign(*set_, clock_, with_rows);
  box_over(part);
  for (std::size_t i = 0; i < box_.size(); ++i) leaves_.values[i] = {box_[i]};
  const Interval since = elapsed(part);
  leaves_.time() = {{clock_.time.bounds.range + since, period_times_.least, period_times_.most}};
  if (!with_rows) return expressions_.over(leaves_, {.knowledge = fences_});
  // By the mean value theorem, around the middle. The time from there is `reach` times a symbol.
  space_.count_symbols(set_->symbols + 1);
  const double reach = radius(since);
  auto add_motion = [&](Row out, Interval slope, UpperBound deviation) {
    const Interval motion = slope * point(reach);
    out.symbols(space_.layout())[set_->symbols] = mid(motion);
    out.widen(sum_up(radius(motion), deviation));
    space_.measure(out);
    return out;
  };
  for (std::size_t i = 0; i < box_.size(); ++i) {
    sum_series(window_[i], i, point(mid(since)));
    leaves_.values[i].row = add_motion(window_[i], derivative(i, 1, since), deviation_after(i, since.hi));
  }
  space_.set_constant(window_[box_.size()], clock_.time.bounds.range + point(mid(since)));
  leaves_.time().row = add_motion(window_[box_.size()], point(1), {});
  return expressions_.over(leaves_, {.knowledge = fences_});
}

void Step::confine(const Knowledge& fences) {
  fences_ = &fences;
  box_part_ = entire;
}

// Horner's rule, with the Lagrange remainder and the deviation at the latest time.
Operand Step::carry(Set& set, const Operand& since) {
  const Interval range = since.bounds.range;
  const std::vector<Bounds>& box = box_over(span());
  const Interval power = powers_of(range).back();
  const Row term = window_[0];
  for (std::size_t i = 0; i < box.size(); ++i) {
    const Interval middle = point(mid(plan_->last[i]));
    space_.set_constant(set[i], middle);
    for (int k = plan_->order; k >= 0; --k) {
      space_.multiply(term, set[i], since.row);
      space_.sum(set[i], {scaled(term, 1), scaled(row(k, i), 1)});
    }
    Space::shift(set[i], (plan_->last[i] - middle) * power + around(0, deviation_after(i, range.hi)));
    set.known[i] = at_least(at_most(monotone_bounds(i, range), box[i]), box[i]);
    set.known[i].range = intersect(set.known[i].range, space_.range(set[i]));
  }
  space_.work += space_.cost(static_cast<double>(box.size()) * plan_->order, 0, 0);
  const Operand& start = clock_.time;
  const Bounds times{start.bounds.range + range, period_times_.least, period_times_.most};
  if (!is_finite(times.range)) return {times};
  const Row time = window_[box.size()];
  if (start.row) {
    space_.sum(time, {scaled(start.row, 1), scaled(since.row, 1)});
  } else {
    space_.copy(time, since.row);
    Space::shift(time, start.bounds.range);
  }
  return {times, time};
}

double Step::relative_error() const {
  double error = 0;
  for (std::size_t i = 0; i < box_.size(); ++i) {
    const double fresh = std::max(ends_[i].radius() - (*set_)[i].radius(), 0.0);
    error = std::max(error, fresh / (fresh + ends_[i].spread() + ends_[i].symbol_norm() + 1e-20));
  }
  return error;
}

void Step::finish(Interval part) {
  Set& set = *set_;
  const Interval since = elapsed(part);
  const bool to_the_end = part == point(plan_->to);
  const bool leaps = !plan_->leap.empty();
  const Deviation& deviation = plan_->deviation;
  space_.count_symbols(set.symbols + static_cast<int>(deviation.pushes()));
  for (std::size_t i = 0; i < box_.size(); ++i) {
    if (!to_the_end) sum_series(ends_[i], i, since);
    const double truncation = radius(plan_->last[i]) * powers_of(since).back().hi;
    errors_[i] = std::max(0.0, ends_[i].radius() - set[i].radius() - truncation) / (plan_->to - from_);
    space_.copy(set[i], ends_[i]);
    if (deviation.any()) {
      for (std::size_t p = 0; p < deviation.pushes(); ++p)
        set[i].symbols(space_.layout())[set.symbols + p] = deviation.push(p, i);
      set[i].widen(deviation.rest(i));
      space_.measure(set[i]);
    }
    if (leaps) {
      set[i].widen(to_the_end ? sum_up(plan_->leap[i].slip, plan_->leap[i].noise)
                              : deviation_after(i, since.hi));
      space_.measure(set[i]);
    }
    set.known[i] = monotone_bounds(i, since);
    set.known[i].range = intersect(set.known[i].range, space_.range(set[i]));
    // Steps under a disturbance are many, and a radius would wrap in each. In a leap it would not decay.
    space_.promote(set[i], deviation.any() || leaps);
  }
  set.symbols = space_.symbols();
}

}  // namespace nncs
