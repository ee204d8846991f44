#include "runtime/proof/plant/step_prover.h"

namespace nncs {

StepProver::StepProver(const Model& model, const SeriesProgram& program, const Tuning& tuning,
                       Corridor& corridor, Chord& chord)
    : model_(model),
      program_(program),
      tuning_(tuning),
      corridor_(corridor),
      chord_(chord),
      series_(program, max_time_order + 2),
      start_{std::vector<Interval>(model.states.size()),
             std::vector<Interval>(model.disturbances.size() + program.opaque.size())},
      plan_{0, {}, 0, start_.states, start_.states, {model.states.size(), start_.disturbances.size()}},
      first_slopes_(model.states.size()),
      moves_(model.leaf_index({Op::step})),
      slopes_(model.states.size()),
      image_(slopes_.size()) {
  for (NodeId id : program.stored) {
    if (program.moving[id] && is_leaf(program.graph.nodes[id].op)) leaves_.push_back(id);
  }
}

void StepProver::read_stand_ins() {
  for (std::size_t o = 0; o < program_.opaque.size(); ++o) {
    const auto& [id, leaves] = program_.opaque[o];
    const StandIn& stand_in = corridor_.stand_in(o);
    Interval value = stand_in.start + around(0, stand_in.error);
    for (std::size_t k = 0; k + 1 < leaves.size(); ++k)
      value = value + point(stand_in.slopes[k]) * moves_[model_.leaf_index(program_.graph.nodes[leaves[k]])];
    series_.value(id) = value;
  }
}

bool StepProver::evaluate(Reading reading) {
  if (reading == Reading::corridor) {
    obstacle_ = corridor_.read(moves_, series_, slopes_);
    return !obstacle_;
  }
  for (NodeId id : leaves_) {
    const Node& node = program_.graph.nodes[id];
    series_.value(id) = node.op == Op::state ? start_.states[node.index] + moves_[node.index]
                                             : (node.op == Op::time ? start_.time + moves_.back()
                                                                    : start_.disturbances[node.index]);
  }
  read_stand_ins();
  operations_ += 3.0 * static_cast<double>(series_.active().size() + slopes_.size());
  obstacle_ = series_.evaluate(reading == Reading::smooth);
  for (std::size_t i = 0; i < slopes_.size(); ++i) slopes_[i] = series_.root_coefficient(i, 0);
  return !obstacle_;
}

double StepProver::padding(std::size_t state, Interval reach) const {
  return tuning_.box_padding * magnitude(reach) +
         roundoff(8) * (magnitude(start_.states[state]) + magnitude(reach)) + 0x1p-200;
}

/// Finds a box M of moves that holds [0, h] f(start + M) and that no solution can leave: on each face, either
/// that image lies strictly inside or the flow points strictly inward. Where f may jump only the first will
/// do, so that M holds both sides of each surface that a solution touches. Boxes are left read over the
/// image.
bool StepProver::enclose_flow(Reading reading, const std::vector<Interval>& guess) {
  const Interval duration = moves_.back() = {0, plan_.length.hi};
  const bool open = program_.switches;
  auto widen = [&](std::size_t i, Interval slope) {
    const Interval reach = duration * slope;
    const double pad = padding(i, reach);
    moves_[i] = hull(moves_[i], {reach.lo - (slope.lo > 0 && !open ? 0 : pad),
                                 reach.hi + (slope.hi < 0 && !open ? 0 : pad)});
  };
  for (std::size_t i = 0; i < slopes_.size(); ++i) {
    moves_[i] = {};
    widen(i, guess[i]);
  }
  // A chain of integrators that starts at rest wakes one state per round, and a root that starts at zero
  // halves the exponent of its box.
  const std::size_t rounds = (series_.rough().empty() ? 6 : 16) + std::min<std::size_t>(slopes_.size(), 64);
  for (std::size_t round = 0; round < rounds; ++round) {
    if (!evaluate(reading)) return false;
    bool inside = true;
    for (std::size_t i = 0; i < slopes_.size(); ++i) {
      const Interval slope = slopes_[i];
      const Interval reach = image_[i] = duration * slope;
      if (!(magnitude(reach) < 1e100)) return false;
      if (((slope.lo > 0 && !open) || reach.lo > moves_[i].lo) &&
          ((slope.hi < 0 && !open) || reach.hi < moves_[i].hi))
        continue;
      inside = false;
      widen(i, slope);
    }
    if (!inside) continue;
    for (std::size_t i = 0; i < slopes_.size(); ++i) image_[i] = start_.states[i] + (moves_[i] = image_[i]);
    return reading == Reading::corridor || evaluate(reading);
  }
  return false;
}

/// The Lagrange remainder is the next coefficient over the whole step.
void StepProver::raise_order() {
  if (!valid_ || plan_.order == max_time_order || !plan_.leap.empty()) return;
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
  const std::size_t size = slopes_.size();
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
  std::ranges::fill(moves_, Interval{});
  if (!program_.opaque.empty()) return true;
  if (!evaluate(Reading::boxes)) return false;
  first_slopes_ = slopes_;
  first_widths_.clear();
  for (NodeId id : series_.rough()) first_widths_.push_back(series_.operand_width(id));
  return true;
}

bool StepProver::enclose_true_flow(std::span<const Interval> guess) {
  if (program_.opaque.empty()) return enclose_flow(Reading::boxes, first_slopes_);
  const std::size_t disturbances = model_.disturbances.size();
  for (std::size_t w = 0; w < disturbances; ++w)
    moves_[moves_.size() - 1 - disturbances + w] =
        start_.disturbances[w] - point(mid(start_.disturbances[w]));
  for (std::size_t i = 0; i < slopes_.size(); ++i)
    first_slopes_[i] = i < guess.size() && is_finite(guess[i]) ? guess[i] : Interval{};
  if (!enclose_flow(Reading::corridor, first_slopes_)) return false;
  first_slopes_ = slopes_;
  for (std::size_t o = 0; o < program_.opaque.size(); ++o) {
    const StandIn& stand_in = corridor_.stand_in(o);
    series_.set_slopes(program_.opaque[o].node, stand_in.slopes);
    start_.disturbances[disturbances + o] = around(0, stand_in.error);
  }
  return true;
}

bool StepProver::plan_step(double to) {
  valid_ = false;
  if (!(to > start_.from && to <= start_.limit)) return false;
  plan_.to = to;
  plan_.length = (point(to) - point(start_.from)) * model_.period.bounds;
  plan_.order = 0;
  plan_.deviation.clear();
  plan_.leap.clear();
  return true;
}

bool StepProver::enclose(double to, std::span<const Interval> guess) {
  if (!plan_step(to) || !enclose_true_flow(guess)) return false;
  plan_.slopes = slopes_;
  // With each kink's offset and each stand-in's error as one more disturbance the plant is smooth, and every
  // true trajectory is one of its trajectories.
  const bool rough = series_.linearise(tuning_.smooth_root_ratio);
  measure_kink_travel();
  if ((rough || !program_.opaque.empty()) && !enclose_flow(Reading::smooth, plan_.slopes)) return false;
  obstacle_ = series_.evaluate_companions();
  if (obstacle_) return false;
  const bool disturbed = std::ranges::any_of(leaves_, [&](NodeId id) {
    return program_.graph.nodes[id].op == Op::disturbance && width(series_.value(id)) > 0;
  });
  valid_ = !(rough || disturbed) || bound_deviation();
  return valid_;
}

}  // namespace nncs
