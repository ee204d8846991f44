#include "runtime/proof/plant/step_planner.h"

#include "runtime/proof/arithmetic/elementary.h"

namespace nncs {
namespace {

constexpr double shortest_span = 0x1p-36;

/// A square root whose operand's ends are further apart than this is treated as a kink.
constexpr double smooth_root_ratio = 16;

/// Bounds the integral of e^(rate s) over 0 <= s <= h, by its series with a Lagrange remainder.
double growth_integral(double rate, double h) {
  const Interval z = point(rate) * point(h);
  const Interval growth = enclose(Op::exp, {0, std::max(z.hi, 0.0)}).value_or(entire);
  const double bound = (point(h) * (point(1) + z * point(0.5) + square(z) * growth / point(6))).hi;
  return rate < 0 ? std::min(bound, h) : bound;
}

/// A coefficient and the power of the step that it is multiplied by each carry an allowance for underflow. In
/// a very long or very short step the other factor would magnify that, so the order stays lower.
int affordable_order(double h, int highest) {
  const double bits = std::log2(h);
  const double order = (bits > 0 ? 84 : 100) / std::max(std::abs(bits), 1.0);
  return std::clamp(static_cast<int>(order), 1, highest);
}

}  // namespace

StepPlanner::StepPlanner(const Model& model, const SeriesProgram& program)
    : start(model.states.size()),
      disturbances(model.disturbances.size()),
      model_(model),
      program_(program),
      series_(program, max_time_order + 2),
      plan_{0, {}, 0, start, start, std::vector<double>(start.size())},
      first_slopes_(start.size()),
      box_(start.size()),
      image_(start.size()),
      tolerances_(start.size()),
      forcing_(start.size()),
      gains_(start.size()),
      own_rates_(start.size()),
      speeds_(start.size()),
      kink_forcing_(start.size()),
      effects_(disturbances.size() * start.size()) {
  for (NodeId id : program.stored) {
    if (program.moving[id] && is_leaf(program.graph.nodes[id].op)) leaves_.push_back(id);
  }
}

bool StepPlanner::evaluate(const std::vector<Interval>& states, Interval duration, bool with_surrogates) {
  for (NodeId id : leaves_) {
    const Node& node = program_.graph.nodes[id];
    series_.value(id) = node.op == Op::state
                            ? states[node.index]
                            : (node.op == Op::time ? time + duration : disturbances[node.index]);
  }
  operations += 3.0 * static_cast<double>(series_.active().size() + states.size());
  obstacle = series_.evaluate(with_surrogates);
  return !obstacle;
}

/// Finds a box B that holds start + [0, h] f(B) and that no solution can leave: on each face, either that
/// image lies strictly inside or the flow points strictly inward. Leaves the values over the image.
bool StepPlanner::enclose_flow(bool with_surrogates) {
  const Interval duration{0, plan_.length.hi};
  auto widen = [&](std::size_t i, Interval slope) {
    const double pad = 0.2 * duration.hi * magnitude(slope) + roundoff(8) * magnitude(image_[i]) + 0x1p-200;
    box_[i] =
        hull(box_[i], {image_[i].lo - (slope.lo > 0 ? 0 : pad), image_[i].hi + (slope.hi < 0 ? 0 : pad)});
  };
  for (std::size_t i = 0; i < start.size(); ++i) {
    const Interval slope = with_surrogates ? plan_.slopes[i] : first_slopes_[i];
    box_[i] = image_[i] = start[i] + duration * slope;
    widen(i, slope);
  }
  // A chain of integrators that starts at rest wakes one state per round.
  for (std::size_t round = 0; round < 6 + std::min<std::size_t>(start.size(), 64); ++round) {
    if (!evaluate(box_, duration, with_surrogates)) return false;
    bool inside = true;
    for (std::size_t i = 0; i < start.size(); ++i) {
      const Interval slope = series_.root_coefficient(i, 0);
      image_[i] = start[i] + duration * slope;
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

void StepPlanner::set_tolerances(double span, const StepPolicy& policy, const StepMemory& memory) {
  // A state that is certain so far is held to the accuracy of the least certain one.
  double uncertainty = 1e-6;
  for (std::size_t i = 0; i < start.size(); ++i) {
    uncertainty = std::max(uncertainty, width(start[i]) / (magnitude(image_[i]) + 1e-30));
  }
  for (std::size_t i = 0; i < start.size(); ++i) {
    const double size = 0.5 * (width(start[i]) + plan_.length.hi * width(first_slopes_[i])) +
                        0.01 * uncertainty * magnitude(image_[i]);
    const double unavoidable = memory.errors.empty() ? 0 : 0.05 * memory.errors[i];
    tolerances_[i] = span * (policy.tolerance * size + unavoidable) + 1e-15 * magnitude(image_[i]) + 1e-30;
  }
}

/// Takes the lowest order whose Lagrange remainder, the next coefficient over the whole step, is accurate.
bool StepPlanner::choose_order(int highest) {
  for (NodeId id : leaves_)
    series_.coefficient(id, 1) = point(program_.graph.nodes[id].op == Op::time ? 1 : 0);
  for (std::size_t i = 0; i < start.size(); ++i)
    series_.coefficient(program_.stored[i], 1) = series_.root_coefficient(i, 0);
  double power = plan_.length.hi;
  for (int k = 1; k <= highest; ++k) {
    series_.advance(k);
    operations += static_cast<double>(program_.terms.size() * (k + 1) + 4 * start.size());
    power *= plan_.length.hi;
    excess_ = 0;
    for (std::size_t i = 0; i < start.size(); ++i) {
      plan_.last[i] = series_.coefficient(program_.stored[i], k + 1) =
          series_.root_coefficient(i, k) / point(k + 1);
      excess_ = is_finite(plan_.last[i])
                    ? std::max(excess_, 0.5 * width(plan_.last[i]) * power / tolerances_[i])
                    : infinity;
    }
    plan_.order = k;
    if (excess_ <= 1) return true;
  }
  return false;
}

/// The first coefficient's rules are those of forward differentiation. This takes the derivative by a state
/// or a disturbance; with `Op::abs`, the effect of all the kinks' offsets.
void StepPlanner::differentiate(Op leaf, std::size_t index) {
  for (NodeId id : leaves_) {
    const Node& node = program_.graph.nodes[id];
    series_.coefficient(id, 1) = point(node.op == leaf && node.index == index ? 1 : 0);
  }
  series_.advance(1, leaf == Op::abs);
  operations += 2.0 * static_cast<double>(program_.terms.size());
}

/// By the mean value theorem the deviation e obeys |e_i|' <= J_ii |e_i| + sum of |J_ij| |e_j| + d_i, with the
/// Jacobian J and the disturbances' effect d taken over the step's box. So |e| stays below any E for which
/// E_i > growth_integral(J_ii) (d_i + sum of |J_ij| E_j).
bool StepPlanner::bound_deviation() {
  const std::size_t size = start.size();
  differentiate(Op::abs, 0);
  for (std::size_t i = 0; i < size; ++i)
    forcing_[i] = kink_forcing_[i] = magnitude(series_.root_coefficient(i, 1));
  for (std::size_t w = 0; w < disturbances.size(); ++w) {
    differentiate(Op::disturbance, w);
    for (std::size_t i = 0; i < size; ++i) {
      effects_[w * size + i] = series_.root_coefficient(i, 1) * point(radius(disturbances[w]));
      forcing_[i] = add_up(forcing_[i], magnitude(effects_[w * size + i]));
    }
  }
  coupling_.resize(size * size);
  for (std::size_t j = 0; j < size; ++j) {
    differentiate(Op::state, j);
    for (std::size_t i = 0; i < size; ++i)
      coupling_[i * size + j] = i == j ? 0 : magnitude(series_.root_coefficient(i, 1));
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
      plan_.deviation[i] = needed * 1.002;
    }
    if (holds) return true;
  }
  return false;
}

/// A deviation starts from zero: |e_j| <= t R_j, with R_j its drive times its own growth over the step. So
/// what it passes on to another state is at most |J_ij| R_j h^2 / 2. To first order, a disturbance moves all
/// states by one number, its integral, times its effect on each.
void StepPlanner::sharpen_deviation() {
  const std::size_t size = start.size();
  const double h = plan_.length.hi;
  const double area = mul_up(0.5, mul_up(h, h));
  auto growth = [&](std::size_t i) {
    return enclose(Op::exp, {0, mul_up(h, std::max(own_rates_[i].hi, 0.0))}).value_or(entire).hi;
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
    plan_.deviation[i] = std::min(plan_.deviation[i], alone);

    double rest = add_up(add_up(passed_on, mul_up(area, mul_up(magnitude(own_rates_[i]), speeds_[i]))),
                         mul_up(h, kink_forcing_[i]));
    double shared = 0;
    for (std::size_t w = 0; w < disturbances.size(); ++w) {
      const Interval effect = effects_[w * size + i] * point(h);
      shared += std::abs(plan_.shares[w * size + i] = mid(effect));
      rest = add_up(rest, radius(effect));
    }
    const bool pays = rest < 0.5 * plan_.deviation[i] && shared + rest < 1.25 * plan_.deviation[i];
    sharing += pays ? 1 : 0;
    plan_.rest[i] = pays ? rest : plan_.deviation[i];
    for (std::size_t w = 0; w < disturbances.size() && !pays; ++w) plan_.shares[w * size + i] = 0;
  }
  if (sharing < 2) plan_.shares.clear();
}

double StepPlanner::fastest_coupling() const {
  const std::size_t size = start.size();
  double fastest = 0;
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = 0; j < i; ++j)
      fastest = std::max(fastest, coupling_[i * size + j] * coupling_[j * size + i]);
  }
  return std::sqrt(fastest);
}

/// Whether some kink's operand moves further in the step than its own width, so that a shorter step would
/// lower the kink's error.
bool StepPlanner::outruns_its_width() const {
  for (std::size_t i = 0; i < series_.rough().size(); ++i) {
    const auto& surrogate = series_.surrogates()[series_.rough()[i]];
    if (surrogate && width(surrogate->offset) > 0 &&
        series_.operand_width(series_.rough()[i]) > 1.5 * first_widths_[i])
      return true;
  }
  return false;
}

StepPlanner::Attempt StepPlanner::attempt(double span, const StepPolicy& policy, const StepMemory& memory) {
  if (!enclose_flow(false)) return Attempt::invalid;
  for (std::size_t i = 0; i < start.size(); ++i) plan_.slopes[i] = series_.root_coefficient(i, 0);
  // With each kink's offset as one more disturbance the plant is smooth, and every true trajectory is one of
  // its trajectories.
  const bool rough = series_.linearise(smooth_root_ratio);
  const bool hasty = rough && span > policy.rough_span / 64 && outruns_its_width();
  if (rough && !enclose_flow(true)) return Attempt::invalid;
  obstacle = series_.evaluate_companions();
  if (obstacle) return Attempt::invalid;
  set_tolerances(span, policy, memory);
  std::ranges::fill(plan_.deviation, 0.0);
  plan_.shares.clear();
  const bool disturbed = std::ranges::any_of(leaves_, [&](NodeId id) {
    return program_.graph.nodes[id].op == Op::disturbance && width(series_.value(id)) > 0;
  });
  if (rough || disturbed) {
    if (!bound_deviation()) return Attempt::invalid;
    sharpen_deviation();
    const bool too_long =
        hasty || span > policy.rough_span || plan_.length.hi * fastest_coupling() > policy.rough_angle;
    for (std::size_t i = 0; i < start.size(); ++i) {
      if (plan_.deviation[i] > tolerances_[i] && too_long) return Attempt::coarse;
      tolerances_[i] += 0.01 * plan_.deviation[i];
    }
  }
  return choose_order(affordable_order(plan_.length.hi, policy.time_order)) ? Attempt::accepted
                                                                            : Attempt::inaccurate;
}

const StepPlan* StepPlanner::plan(double from, double limit, const StepPolicy& policy, StepMemory& memory) {
  if (!evaluate(start, {}, false)) return nullptr;
  for (std::size_t i = 0; i < start.size(); ++i) first_slopes_[i] = series_.root_coefficient(i, 0);
  first_widths_.clear();
  for (NodeId id : series_.rough()) first_widths_.push_back(series_.operand_width(id));
  while (memory.span >= shortest_span) {
    const double steps = std::ceil((limit - from) / memory.span - 1e-6);
    const double span = (limit - from) / std::max(steps, 1.0);
    plan_.to = steps <= 1 ? limit : from + span;
    plan_.length = (point(plan_.to) - point(from)) * model_.period.bounds;
    const Attempt outcome = attempt(span, policy, memory);
    if (outcome == Attempt::accepted) {
      const bool has_room = plan_.order < policy.time_order || excess_ < 0.2;
      if (--memory.hold <= 0 && has_room)
        memory.span = std::min(1.0, std::max(memory.span, span * (steps <= 2 ? 2 : 1.34)));
      return &plan_;
    }
    const double shrink =
        outcome == Attempt::inaccurate ? 0.9 * std::pow(excess_, -1.0 / (policy.time_order + 1)) : 0.5;
    memory.span = span * std::clamp(shrink, 0.25, 0.9);
    memory.hold = 6;
  }
  return nullptr;
}

}  // namespace nncs
