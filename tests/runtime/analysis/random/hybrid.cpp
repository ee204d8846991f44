#include "tests/runtime/analysis/random/hybrid.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace nncs::test {
namespace {

/// A gap or a rate below the first is too close to call. One that turns back within the second may have
/// crossed unseen.
constexpr Real on_surface = 1e-7L;
constexpr Real near_surface = 1e-3L;
constexpr int most_firings = 40;

Term state_term(const System& system, std::size_t i) {
  return variable(system.states[i].name, &Point::states, i);
}

/// Most trajectories decay, so they meet a level between their start and zero.
Term level_for(const Range& range, Dice& numbers) {
  return constant((range.lo + range.hi) * numbers.between(3, 11) / 20 + numbers.between(-80, 80));
}

Term comparison(const System& system, Dice& shape, Dice& numbers) {
  const auto relation = shape.among<std::string>({"<", "<=", ">", ">="});
  const auto i = static_cast<std::size_t>(shape.between(0, std::ssize(system.states) - 1));
  Term subject = state_term(system, i);
  switch (shape.between(0, 6)) {
    case 0:
      return compare({"t", [](Point& point) { return point.time; }}, shape.one_in(2) ? ">" : ">=",
                     constant(2 * numbers.between(0, system.horizon) + 1) / constant(2000));
    case 1:
      return compare(variable(system.inputs[0].name, &Point::inputs, 0), relation,
                     constant(2 * numbers.between(-300, 300) + 1) / constant(2000));
    case 2:
      subject = subject + constant(300) * call("sin", state_term(system, 0));
      break;
    default:
      break;
  }
  return compare(subject, relation, level_for(system.states[i], numbers));
}

Statement reset(const System& system, bool noisy, Dice& shape, Dice& numbers) {
  const bool is_input = shape.one_in(3);
  const auto i = static_cast<std::size_t>(is_input ? 0 : shape.between(0, std::ssize(system.states) - 1));
  const Term source = state_term(system, shape.one_in(3) ? 0 : i);
  const Term factor = constant(numbers.between(-900, 900));
  Term value = constant(numbers.between(-500, 500));
  if (!shape.one_in(4)) value = value + factor * (shape.one_in(3) ? call("sin", source) : source);
  if (noisy && shape.one_in(2))
    value = value + variable(system.disturbances[0].name, &Point::disturbances, 0);
  return {(is_input ? system.inputs : system.states)[i].name + " = " + value.text + ";",
          [=](Point& point) { (is_input ? point.inputs : point.states)[i] = value.value(point); }};
}

}  // namespace

void add_jumps(System& system, bool noisy, Dice& shape, Dice& numbers) {
  for (long count = shape.between(1, 3); count > 0; --count) {
    Jump jump{.any = shape.one_in(3)};
    for (long i = shape.one_in(2) ? 1 : 2; i > 0; --i)
      jump.comparisons.push_back(comparison(system, shape, numbers));
    for (long i = shape.between(1, 2); i > 0; --i) jump.body.push_back(reset(system, noisy, shape, numbers));
    system.jumps.push_back(std::move(jump));
  }
}

void add_border(System& system, Dice& shape, Dice& numbers) {
  Border border{state_term(system, 0), std::vector<Real>(system.states.size())};
  border.weights[0] = 1;
  if (system.states.size() > 1 && shape.one_in(2)) {
    const long weight = numbers.between(100, 500);
    border.gap = border.gap + constant(weight) * state_term(system, 1);
    border.weights[1] = weight / 1000.0L;
  }
  const Term level = level_for(system.states[0], numbers);
  const std::string sign = shape.one_in(2)
                               ? "sign(" + border.gap.text + " - " + level.text + ")"
                               : "(if " + border.gap.text + " >= " + level.text + " then 1 else -1)";
  border.gap = border.gap - level;
  // Mostly the flow points at the border from both sides.
  const Term push =
      constant(numbers.between(-900, 200)) * Term{sign, [](Point& point) { return point.side; }};
  Term& equation = system.plant[0];
  for (std::size_t end = 0; (end = equation.text.find(';', end)) != std::string::npos;
       end += push.text.size() + 4)
    equation.text.insert(end, " + " + push.text);
  equation.value = (equation + push).value;
  system.border = std::move(border);
}

Sides::Sides(const System& system, Point& point)
    : system_(system), gaps_(gaps_at(point)), nearing_(gaps_.size()) {
  point.fragile =
      point.fragile || std::ranges::any_of(gaps_, [](Real gap) { return fabsl(gap) < on_surface; });
  mode_ = gaps_.back() > 0 ? 1 : -1;
}

std::vector<Real> Sides::gaps_at(Point& point) const {
  std::vector<Real> gaps;
  for (const Jump& jump : system_.jumps) {
    for (const Term& term : jump.comparisons) gaps.push_back(term.value(point));
  }
  gaps.push_back(system_.border ? system_.border->gap.value(point) : 1);
  return gaps;
}

std::vector<bool> Sides::conditions() const {
  std::vector<bool> all;
  auto gap = gaps_.begin();
  for (const Jump& jump : system_.jumps) {
    const auto count = std::ssize(jump.comparisons);
    const auto holding = std::count_if(gap, gap + count, [](Real value) { return value > 0; });
    all.push_back(holding >= (jump.any ? 1 : count));
    gap += count;
  }
  return all;
}

Real Sides::rate(const Slope& slope, Real side) const {
  const std::vector<Real> speeds = slope(side);
  Real sum = 0;
  for (std::size_t i = 0; i < speeds.size() && system_.border; ++i)
    sum += system_.border->weights[i] * speeds[i];
  return sum;
}

Real Sides::side(const Slope& slope) const {
  if (mode_ != 0) return mode_;
  const Real above = rate(slope, 1);
  const Real below = rate(slope, -1);
  return (above + below) / (below - above);
}

bool Sides::has_changed(Point& point, const Slope& slope) const {
  const std::vector<Real> gaps = gaps_at(point);
  for (std::size_t i = 0; i + 1 < gaps.size(); ++i) {
    if ((gaps[i] > 0) != (gaps_[i] > 0)) return true;
  }
  return mode_ == 0 ? fabsl(side(slope)) > 1 : mode_ * gaps.back() < -1e-12L;
}

void Sides::note_near_misses(Point& point) {
  const std::vector<Real> gaps = gaps_at(point);
  for (std::size_t i = 0; i < gaps.size() - (mode_ == 0 ? 1 : 0); ++i) {
    const bool nearing = fabsl(gaps[i]) < fabsl(gaps_[i]);
    point.fragile = point.fragile || (nearing_[i] && !nearing && fabsl(gaps_[i]) < near_surface);
    nearing_[i] = nearing;
  }
  gaps_ = gaps;
}

void Sides::settle(Point& point, bool by_flow, const std::vector<Real>& readings,
                   const std::function<void()>& seen) {
  std::vector<bool> pending(system_.jumps.size());
  for (bool first = true;; first = false) {
    const std::vector<bool> before = conditions();
    const std::vector<Real> gaps = gaps_at(point);
    int close = 0;
    for (std::size_t i = 0; i < gaps.size(); ++i) {
      const bool is_sliding = mode_ == 0 && i + 1 == gaps.size() && first && by_flow;
      close += gaps[i] != gaps_[i] && fabsl(gaps[i]) < on_surface && !is_sliding ? 1 : 0;
      nearing_[i] =
          nearing_[i] && (gaps[i] > 0) == (gaps_[i] > 0) && (gaps[i] == gaps_[i] || (first && by_flow));
    }
    point.fragile = point.fragile || close > (first && by_flow ? 1 : 0) || firings_ > most_firings;
    gaps_ = gaps;
    const std::vector<bool> after = conditions();
    for (std::size_t e = 0; e < pending.size(); ++e) pending[e] = pending[e] || (after[e] && !before[e]);
    const auto next = std::ranges::find(pending, true);
    if (next == pending.end() || point.fragile) return;
    *next = false;
    ++firings_;
    const std::vector<Real> felt = std::exchange(point.disturbances, readings);
    for (const Statement& statement : system_.jumps[next - pending.begin()].body) statement.run(point);
    point.disturbances = felt;
    seen();
  }
}

void Sides::choose_mode(Point& point, const Slope& slope) {
  if (fabsl(gaps_.back()) > on_surface) {
    mode_ = gaps_.back() > 0 ? 1 : -1;
    return;
  }
  const Real above = rate(slope, 1);
  const Real below = rate(slope, -1);
  // Where the flow leaves on both sides, it has many solutions.
  point.fragile = point.fragile || (above > 0 && below < 0);
  mode_ = above > 0 ? 1 : (below < 0 ? -1 : 0);
  nearing_.back() = false;
}

}  // namespace nncs::test
