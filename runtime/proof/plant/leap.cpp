#include "runtime/proof/arithmetic/product_sum.h"
#include "runtime/proof/plant/step_prover.h"

// A step of any length beside the plant's fastest decay. For any matrix A, a trajectory's move d obeys
// d' = f(start) + A d + r, and the mean value theorem bounds r by |J - A| |d| plus the disturbances' effects.

namespace nncs {
namespace {

constexpr int leap_rounds = 8;
constexpr double least_fenced_decay = 0.25;

}  // namespace

/// Over the moves: the Jacobian by the states and the time, in `size` rows, and the disturbances' effects.
bool StepProver::read_jacobian(std::size_t size) {
  if (!evaluate(Reading::boxes)) return false;
  series_.linearise(1e100);
  if (!series_.span_kinks() || series_.evaluate_companions()) return false;
  const std::size_t states = slopes_.size();
  jacobian_.assign(size * size, {});
  for (std::size_t j = 0; j < size; ++j) {
    differentiate(j < states ? Op::state : Op::time, j < states ? j : 0);
    for (std::size_t i = 0; i < states; ++i) jacobian_[i * size + j] = series_.root_coefficient(i, 1);
  }
  noises_.assign(states, {});
  for (std::size_t w = 0; w < start_.disturbances.size(); ++w) {
    differentiate(Op::disturbance, w);
    for (std::size_t i = 0; i < states; ++i) {
      noises_[i] = sum_up(
          noises_[i], product_up(magnitude(series_.root_coefficient(i, 1)), radius(start_.disturbances[w])));
    }
  }
  return std::ranges::all_of(jacobian_, is_finite);
}

/// What r adds to each state within the step, while the moves stay where they are.
void StepProver::bound_slips(const std::vector<double>& a, const LinearFlow& flow, std::size_t size) {
  const std::size_t states = slopes_.size();
  std::vector<Interval> rests(states);
  for (std::size_t i = 0; i < states; ++i) {
    ProductSum rest;
    for (std::size_t j = 0; j < size; ++j)
      rest.add(jacobian_[i * size + j] - point(a[i * size + j]), j < states ? moves_[j] : moves_.back());
    rests[i] = point(magnitude(rest.result()));
  }
  for (std::size_t i = 0; i < states; ++i) {
    ProductSum slip;
    ProductSum noise;
    for (std::size_t j = 0; j < states; ++j) {
      slip.add(flow.gain[i * size + j], rests[j]);
      noise.add(flow.gain[i * size + j], point(noises_[j]));
    }
    plan_.leap[i].slip = magnitude(plan_.length * slip.result());
    plan_.leap[i].noise = magnitude(plan_.length * noise.result());
  }
}

/// Past the edge of its start, the derivative of a state that decays falls by at least its rate of decay
/// times the distance. The state cannot pass the place at which that has changed its sign.
void StepProver::fence_in(std::size_t state) {
  const Interval start = start_.states[state];
  const Interval moves = std::exchange(moves_[state], {});
  const auto reach = [&](double edge, double side) {
    start_.states[state] = point(edge);
    if (!evaluate(Reading::boxes)) return infinity;
    return div_up(std::max((point(side) * slopes_[state]).hi, 0.0), plan_.leap[state].decay);
  };
  plan_.leap[state].fence =
      intersect(plan_.leap[state].fence, start + Interval{-reach(start.lo, -1), reach(start.hi, 1)});
  start_.states[state] = start;
  moves_[state] = moves;
}

bool StepProver::leap(double to, std::span<const Interval> guess, const std::function<bool()>& stop) {
  if (!plan_step(to) || !program_.opaque.empty()) return false;
  const std::size_t states = slopes_.size();
  const bool reads_time =
      std::ranges::any_of(leaves_, [&](NodeId id) { return program_.graph.nodes[id].op == Op::time; });
  const std::size_t size = states + (reads_time ? 1 : 0);
  const Interval duration = moves_.back() = {0, plan_.length.hi};
  for (std::size_t i = 0; i < states; ++i)
    moves_[i] = i < guess.size() && is_finite(guess[i]) ? duration * guess[i] : Interval{};
  if (!read_jacobian(size)) return false;
  std::vector<double> a(size * size);
  std::ranges::transform(jacobian_, a.begin(), mid);
  const LinearFlow flow(a, size, plan_.length, stop);
  operations_ += flow.operations;
  if (!chord_.aim(flow, size)) return false;

  plan_.leap.resize(states);
  std::vector<Interval> along(states);
  for (std::size_t i = 0; i < states; ++i) {
    ProductSum bow;
    for (std::size_t j = 0; j < size; ++j) bow.add(flow.bow[i * size + j], chord_.rate(j));
    plan_.leap[i].slope = chord_.slope_range(i);
    plan_.leap[i].bow = magnitude(plan_.length * bow.result());
    // The bow does not shrink with the time: a state may set out against its chord.
    along[i] = duration * plan_.leap[i].slope + plan_.length * bow.result();
  }
  // No solution leaves a box of moves whose image lies strictly inside it.
  bool inside = false;
  for (int round = 0; round < leap_rounds && !inside; ++round) {
    if (round > 0 && !read_jacobian(size)) return false;
    bound_slips(a, flow, size);
    inside = true;
    for (std::size_t i = 0; i < states; ++i) {
      const Interval reach = image_[i] =
          along[i] + around(0, sum_up(plan_.leap[i].slip, plan_.leap[i].noise));
      if (!(magnitude(reach) < largest_magnitude)) return false;
      inside = inside && reach.lo > moves_[i].lo && reach.hi < moves_[i].hi;
    }
    for (std::size_t i = 0; i < states; ++i)
      moves_[i] = inside ? image_[i] : hull(moves_[i], image_[i] + around(0, padding(i, image_[i])));
  }
  if (!inside) return false;
  bound_slips(a, flow, size);
  for (std::size_t i = 0; i < states; ++i) {
    plan_.leap[i].fence = image_[i] = start_.states[i] + moves_[i];
    plan_.leap[i].decay = -jacobian_[i * size + i].hi;
    if (plan_.leap[i].decay * plan_.length.hi > (plan_.leap[i].noise > 0 ? 0 : least_fenced_decay))
      fence_in(i);
  }
  valid_ = evaluate(Reading::boxes);
  plan_.slopes = slopes_;
  plan_.order = 1;
  std::ranges::fill(plan_.last, Interval{});
  return valid_;
}

}  // namespace nncs
