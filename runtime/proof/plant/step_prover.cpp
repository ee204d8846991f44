#include "runtime/proof/plant/step_prover.h"

namespace nncs {

StepProver::StepProver(const Model& model, const SeriesProgram& program, const Tuning& tuning)
    : model_(model),
      program_(program),
      tuning_(tuning),
      series_(program, max_time_order + 2),
      start_{std::vector<Interval>(model.states.size()), std::vector<Interval>(model.disturbances.size())},
      plan_{0, {}, 0, start_.states, start_.states, {model.states.size(), model.disturbances.size()}},
      first_slopes_(model.states.size()),
      box_(model.states.size()),
      image_(box_.size()) {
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
  // A chain of integrators that starts at rest wakes one state per round, and a root that starts at zero
  // halves the exponent of its box.
  const std::size_t rounds = (series_.rough().empty() ? 6 : 16) + std::min<std::size_t>(box_.size(), 64);
  for (std::size_t round = 0; round < rounds; ++round) {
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

/// The mean value theorem, over the step's box.
bool StepProver::bound_deviation() {
  const std::size_t size = box_.size();
  Deviation& deviation = plan_.deviation;
  differentiate(Op::abs, 0);
  for (std::size_t i = 0; i < size; ++i) deviation.kinks[i] = magnitude(series_.root_coefficient(i, 1));
  for (NodeId id : leaves_) {
    const Node& node = program_.graph.nodes[id];
    if (node.op != Op::disturbance) continue;
    differentiate(Op::disturbance, node.index);
    const Interval reach = point(radius(start_.disturbances[node.index]));
    for (std::size_t i = 0; i < size; ++i)
      deviation.effects[node.index * size + i] = series_.root_coefficient(i, 1) * reach;
  }
  deviation.jacobian.resize(size * size);
  for (std::size_t j = 0; j < size; ++j) {
    differentiate(Op::state, j);
    for (std::size_t i = 0; i < size; ++i) deviation.jacobian[i * size + j] = series_.root_coefficient(i, 1);
  }
  operations_ += static_cast<double>(size * (20 + 2 * size));
  return deviation.bound(plan_.length.hi, tuning_.deviation_slack);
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
  plan_.deviation.clear();
  const bool disturbed = std::ranges::any_of(leaves_, [&](NodeId id) {
    return program_.graph.nodes[id].op == Op::disturbance && width(series_.value(id)) > 0;
  });
  valid_ = !(rough || disturbed) || bound_deviation();
  return valid_;
}

}  // namespace nncs
