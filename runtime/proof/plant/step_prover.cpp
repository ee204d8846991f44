#include "runtime/proof/plant/step_prover.h"

#include "runtime/proof/arithmetic/elementary.h"

namespace nncs {
namespace {

/// Bounds the integral of e^(rate s) over 0 <= s <= h, by its series with a Lagrange remainder.
double growth_integral(double rate, double h) {
  const Interval z = point(rate) * point(h);
  const Interval growth = nncs::enclose(Op::exp, {0, std::max(z.hi, 0.0)}).value_or(entire);
  const double bound = (point(h) * (point(1) + z * point(0.5) + square(z) * growth / point(6))).hi;
  return rate < 0 ? std::min(bound, h) : bound;
}

}  // namespace

StepProver::StepProver(const Model& model, const SeriesProgram& program, const Tuning& tuning)
    : model_(model),
      program_(program),
      tuning_(tuning),
      series_(program, max_time_order + 2),
      start_{std::vector<Interval>(model.states.size()), std::vector<Interval>(model.disturbances.size())},
      plan_{0, {}, 0, start_.states, start_.states, std::vector<UpperBound>(model.states.size())},
      first_slopes_(model.states.size()),
      box_(model.states.size()),
      image_(box_.size()),
      forcing_(box_.size()),
      gains_(box_.size()),
      own_rates_(box_.size()),
      speeds_(box_.size()),
      kink_forcing_(box_.size()),
      effects_(model.disturbances.size() * box_.size()) {
  for (NodeId id : program.stored) {
    if (program.moving[id] && is_leaf(program.graph.nodes[id].op)) leaves_.push_back(id);
  }
}

bool StepProver::evaluate(const std::vector<Interval>& states, Interval duration, bool with_surrogates) {
  for (NodeId id : leaves_) {
    const Node& node = program_.graph.nodes[id];
    series_.value(id) = node.op == Op::state ? states[node.index]
                                             : (node.op == Op::time ? start_.time + duration
                                                                    : start_.disturbances[node.index]);
  }
  operations_ += 3.0 * static_cast<double>(series_.active().size() + states.size());
  obstacle_ = series_.evaluate(with_surrogates);
  return !obstacle_;
}

/// Finds a box B that holds start + [0, h] f(B) and that no solution can leave: on each face, either that
/// image lies strictly inside or the flow points strictly inward. Leaves the values over the image.
bool StepProver::enclose_flow(bool with_surrogates) {
  const Interval duration{0, plan_.length.hi};
  auto widen = [&](std::size_t i, Interval slope) {
    const double pad =
        tuning_.box_padding * duration.hi * magnitude(slope) + roundoff(8) * magnitude(image_[i]) + 0x1p-200;
    box_[i] =
        hull(box_[i], {image_[i].lo - (slope.lo > 0 ? 0 : pad), image_[i].hi + (slope.hi < 0 ? 0 : pad)});
  };
  for (std::size_t i = 0; i < box_.size(); ++i) {
    const Interval slope = with_surrogates ? plan_.slopes[i] : first_slopes_[i];
    box_[i] = image_[i] = start_.states[i] + duration * slope;
    widen(i, slope);
  }
  // A chain of integrators that starts at rest wakes one state per round.
  for (std::size_t round = 0; round < 6 + std::min<std::size_t>(box_.size(), 64); ++round) {
    if (!evaluate(box_, duration, with_surrogates)) return false;
    bool inside = true;
    for (std::size_t i = 0; i < box_.size(); ++i) {
      const Interval slope = series_.root_coefficient(i, 0);
      image_[i] = start_.states[i] + duration * slope;
      if (!(magnitude(image_[i]) < 1e100)) return false;
      if ((slope.lo > 0 || image_[i].lo > box_[i].lo) && (slope.hi < 0 || image_[i].hi < box_[i].hi))
        continue;
      inside = false;
      widen(i, slope);
    }
    if (inside) return evaluate(image_, duration, with_surrogates);
  }
  return false;
}

/// The Lagrange remainder is the next coefficient over the whole step.
void StepProver::raise_order() {
  if (!valid_ || plan_.order == max_time_order) return;
  const std::size_t size = plan_.last.size();
  const int k = ++plan_.order;
  if (k == 1) {
    for (NodeId id : leaves_)
      series_.coefficient(id, 1) = point(program_.graph.nodes[id].op == Op::time ? 1 : 0);
    for (std::size_t i = 0; i < size; ++i)
      series_.coefficient(program_.stored[i], 1) = series_.root_coefficient(i, 0);
  }
  series_.advance(k);
  operations_ += static_cast<double>(program_.terms.size() * (k + 1) + 4 * size);
  for (std::size_t i = 0; i < size; ++i) {
    plan_.last[i] = series_.coefficient(program_.stored[i], k + 1) =
        series_.root_coefficient(i, k) / point(k + 1);
  }
}

/// The first coefficient's rules are those of forward differentiation. This takes the derivative by a state
/// or a disturbance; with `Op::abs`, the effect of all the kinks' offsets.
void StepProver::differentiate(Op leaf, std::size_t index) {
  for (NodeId id : leaves_) {
    const Node& node = program_.graph.nodes[id];
    series_.coefficient(id, 1) = point(node.op == leaf && node.index == index ? 1 : 0);
  }
  series_.advance(1, leaf == Op::abs);
  operations_ += 2.0 * static_cast<double>(program_.terms.size());
}

/// By the mean value theorem the deviation e obeys |e_i|' <= J_ii |e_i| + sum of |J_ij| |e_j| + d_i, with the
/// Jacobian J and the disturbances' effect d taken over the step's box. So |e| stays below any E for which
/// E_i > growth_integral(J_ii) (d_i + sum of |J_ij| E_j).
bool StepProver::bound_deviation() {
  const std::size_t size = box_.size();
  differentiate(Op::abs, 0);
  for (std::size_t i = 0; i < size; ++i)
    forcing_[i] = kink_forcing_[i] = magnitude(series_.root_coefficient(i, 1));
  for (std::size_t w = 0; w < start_.disturbances.size(); ++w) {
    differentiate(Op::disturbance, w);
    for (std::size_t i = 0; i < size; ++i) {
      effects_[w * size + i] = series_.root_coefficient(i, 1) * point(radius(start_.disturbances[w]));
      forcing_[i] = add_up(forcing_[i], magnitude(effects_[w * size + i]));
    }
  }
  coupling_.resize(size * size);
  for (std::size_t j = 0; j < size; ++j) {
    differentiate(Op::state, j);
    for (std::size_t i = 0; i < size; ++i)
      coupling_[i * size + j] = i == j ? UpperBound() : magnitude(series_.root_coefficient(i, 1));
    own_rates_[j] = series_.root_coefficient(j, 1);
    gains_[j] = growth_integral(own_rates_[j].hi, plan_.length.hi);
  }
  for (std::size_t round = 0; round < size + 16; ++round) {
    bool holds = true;
    for (std::size_t i = 0; i < size; ++i) {
      double drive = forcing_[i] + 0x1p-400;
      for (std::size_t j = 0; j < size; ++j) drive += coupling_[i * size + j] * plan_.deviation[j];
      const double needed = inflate(gains_[i] * drive, static_cast<double>(size) + 4) + 0x1p-400;
      speeds_[i] = inflate(drive, static_cast<double>(size) + 2);
      if (needed < plan_.deviation[i]) continue;
      holds = false;
      plan_.deviation[i] = UpperBound::proved(needed * 1.002);
    }
    if (holds) return true;
  }
  return false;
}

/// A deviation starts from zero: |e_j| <= t R_j, with R_j its drive times its own growth over the step. So
/// what it passes on to another state is at most |J_ij| R_j h^2 / 2. To first order, a disturbance moves all
/// states by one number, its integral, times its effect on each.
void StepProver::sharpen_deviation() {
  const std::size_t size = box_.size();
  const double h = plan_.length.hi;
  const double area = mul_up(0.5, mul_up(h, h));
  auto growth = [&](std::size_t i) {
    return nncs::enclose(Op::exp, {0, mul_up(h, std::max(own_rates_[i].hi, 0.0))}).value_or(entire).hi;
  };
  for (std::size_t i = 0; i < size; ++i) speeds_[i] = mul_up(speeds_[i], growth(i));
  plan_.shares.assign(effects_.size(), 0);
  plan_.rest.resize(size);
  std::size_t sharing = 0;
  for (std::size_t i = 0; i < size; ++i) {
    double passed_on = 0;
    for (std::size_t j = 0; j < size; ++j) passed_on += coupling_[i * size + j] * speeds_[j];
    passed_on = mul_up(area, inflate(passed_on, static_cast<double>(size)) + 0x1p-400);
    const double alone = add_up(mul_up(gains_[i], forcing_[i]), mul_up(growth(i), passed_on));
    plan_.deviation[i] = std::min(plan_.deviation[i], UpperBound::proved(alone));

    double rest = add_up(add_up(passed_on, mul_up(area, mul_up(magnitude(own_rates_[i]), speeds_[i]))),
                         mul_up(h, kink_forcing_[i]));
    double shared = 0;
    for (std::size_t w = 0; w < start_.disturbances.size(); ++w) {
      const Interval effect = effects_[w * size + i] * point(h);
      shared += std::abs(plan_.shares[w * size + i] = mid(effect));
      rest = add_up(rest, radius(effect));
    }
    const bool pays = rest < 0.5 * plan_.deviation[i] && shared + rest < 1.25 * plan_.deviation[i];
    sharing += pays ? 1 : 0;
    plan_.rest[i] = pays ? UpperBound::proved(rest) : plan_.deviation[i];
    for (std::size_t w = 0; w < start_.disturbances.size() && !pays; ++w) plan_.shares[w * size + i] = 0;
  }
  if (sharing < 2) plan_.shares.clear();
}

double StepProver::fastest_coupling() const {
  const std::size_t size = box_.size();
  double fastest = 0;
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = 0; j < i; ++j)
      fastest = std::max(fastest, coupling_[i * size + j] * coupling_[j * size + i]);
  }
  return std::sqrt(fastest);
}

void StepProver::measure_kink_travel() {
  kink_travel_ = 0;
  for (std::size_t i = 0; i < series_.rough().size(); ++i) {
    const NodeId id = series_.rough()[i];
    if (const auto& surrogate = series_.surrogates()[id]; surrogate && width(surrogate->offset) > 0)
      kink_travel_ = std::max(kink_travel_, series_.operand_width(id) / first_widths_[i]);
  }
}

bool StepProver::begin() {
  valid_ = false;
  if (!evaluate(start_.states, {}, false)) return false;
  for (std::size_t i = 0; i < box_.size(); ++i) first_slopes_[i] = series_.root_coefficient(i, 0);
  first_widths_.clear();
  for (NodeId id : series_.rough()) first_widths_.push_back(series_.operand_width(id));
  return true;
}

bool StepProver::enclose(double to) {
  valid_ = false;
  if (!(to > start_.from && to <= start_.limit)) return false;
  plan_.to = to;
  plan_.length = (point(to) - point(start_.from)) * model_.period.bounds;
  plan_.order = 0;
  if (!enclose_flow(false)) return false;
  for (std::size_t i = 0; i < box_.size(); ++i) plan_.slopes[i] = series_.root_coefficient(i, 0);
  // With each kink's offset as one more disturbance the plant is smooth, and every true trajectory is one of
  // its trajectories.
  const bool rough = series_.linearise(tuning_.smooth_root_ratio);
  measure_kink_travel();
  if (rough && !enclose_flow(true)) return false;
  obstacle_ = series_.evaluate_companions();
  if (obstacle_) return false;
  std::ranges::fill(plan_.deviation, UpperBound());
  plan_.shares.clear();
  deviates_ = rough || std::ranges::any_of(leaves_, [&](NodeId id) {
                return program_.graph.nodes[id].op == Op::disturbance && width(series_.value(id)) > 0;
              });
  if (deviates_) {
    if (!bound_deviation()) return false;
    sharpen_deviation();
  }
  valid_ = true;
  return true;
}

}  // namespace nncs
