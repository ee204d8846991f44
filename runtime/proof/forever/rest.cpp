#include "runtime/proof/forever/rest.h"

#include "runtime/proof/forever/live_rows.h"

namespace nncs {
namespace {

/// A period is taken in parts, each of which changes the speeds by an eighth at most.
constexpr double parts_per_rate = 8;
constexpr double most_parts_of_period = 4096;

bool keeps_zero(Op op) {
  return op == Op::neg || op == Op::square || op == Op::sin || op == Op::tan || op == Op::asin ||
         op == Op::atan || op == Op::tanh || op == Op::erf || op == Op::add || op == Op::sub || is_kink(op);
}

/// What the states move by, as a matrix times the speeds at a period's start.
struct Moves {
  IntervalMatrix whole;   ///< Up to its end.
  IntervalMatrix partly;  ///< Up to any instant of it.
};

/// For x' = B g and g' = E x', with B anywhere in `rates` at any time. The speeds are G(t) times their first
/// values, and G = I + the integral of E B G.
std::optional<Moves> flow_of(const IntervalMatrix& rates, const IntervalMatrix& own, Interval period) {
  const IntervalMatrix unit = IntervalMatrix::identity(own.rows);
  const IntervalMatrix turn = own * rates;
  const double change = mul_up(two_norm(turn.entries), period.hi);
  const double parts = std::floor(parts_per_rate * change) + 1;
  if (!(parts <= most_parts_of_period)) return std::nullopt;
  const Interval h = period / point(parts);
  const Interval within{0, h.hi};
  // |G - I| <= exp(a) - 1 <= 2 a for a <= 1.
  IntervalMatrix factor = unit;
  for (Interval& entry : factor.entries) entry = entry + around(0, mul_up(2, div_up(change, parts)));
  for (int round = 0; round < 2; ++round) factor = unit + within * (turn * factor);
  const IntervalMatrix step = h * rates + point(0.5) * square(h) * (rates * (turn * factor));
  const IntervalMatrix sweep = within * (rates * factor);

  Moves moves{{rates.rows, rates.columns}, {rates.rows, rates.columns}};
  IntervalMatrix speeds = unit;
  for (int part = 0; part < static_cast<int>(parts); ++part) {
    moves = {moves.whole + step * speeds, moves.partly + sweep * speeds};
    speeds = (unit + own * step) * speeds;
  }
  return moves;
}

}  // namespace

bool stands_still(const Model& model, std::span<const std::size_t> live,
                  std::span<const std::size_t> speeds) {
  const std::vector<Node>& nodes = model.graph.nodes;
  std::vector<bool> is_zero(nodes.size());
  // The state that a node is equal to, if any.
  std::vector<std::optional<std::size_t>> same_as(nodes.size());
  for (NodeId id = 0; id < nodes.size(); ++id) {
    const auto& [op, index, args, origin] = nodes[id];
    const auto zeros = std::ranges::count_if(args, [&](NodeId arg) -> bool { return is_zero[arg]; });
    is_zero[id] = (op == Op::constant && model.graph.constants[index].bounds == Interval{}) ||
                  ((op == Op::state || op == Op::input) &&
                   std::ranges::count(speeds, model.leaf_index(nodes[id])) > 0) ||
                  (op == Op::mul && zeros > 0) || (op == Op::div && is_zero[args[0]]) ||
                  (keeps_zero(op) && zeros == std::ssize(args));
    if (op == Op::state) same_as[id] = index;
    if (op == Op::add && is_zero[args[0]]) same_as[id] = same_as[args[1]];
    if ((op == Op::add || op == Op::sub) && is_zero[args[1]]) same_as[id] = same_as[args[0]];
  }
  return std::ranges::all_of(live, [&](std::size_t row) {
    if (row >= model.states.size()) return true;
    const NodeId law = model.plant[row];
    return model.discrete ? same_as[law] == row || (is_zero[law] && std::ranges::count(speeds, row) > 0)
                          : static_cast<bool>(is_zero[law]);
  });
}

std::optional<Rest> Rest::of(const Problem& problem, Advice advice) {
  const Model& model = problem.model;
  std::vector<std::size_t> live = live_rows(problem);
  const auto is_row = [&](std::size_t row) { return row < problem.first_disturbance(); };
  if (!model.disturbances.empty() || !model.events.empty() || reads_clock(problem) || live.empty() ||
      live.front() >= model.states.size() || live.back() >= problem.first_input() || advice.speeds.empty() ||
      !std::ranges::all_of(advice.speeds, is_row) || !stands_still(model, live, advice.speeds))
    return std::nullopt;
  const std::vector states(live.begin(), std::ranges::lower_bound(live, model.states.size()));
  std::vector<NodeId> laws(states.size());
  std::ranges::transform(states, laws.begin(), [&](std::size_t state) { return model.plant[state]; });
  std::optional<Slopes> controller = Slopes::of(model, problem.controller);
  std::optional<Slopes> plant = Slopes::of(model, laws);
  if (!controller || !plant) return std::nullopt;
  // A speed that is listed twice would count twice.
  std::ranges::sort(advice.speeds);
  advice.speeds.erase(std::ranges::unique(advice.speeds).begin(), advice.speeds.end());
  Rest rest(std::move(advice), std::move(*controller), std::move(*plant));
  rest.live_ = std::move(live);
  rest.states_ = states;
  rest.discrete_ = model.discrete;
  return rest;
}

/// How far each live state goes in all time, for as long as they all stay in the box. Fills in the inputs of
/// the box, and narrows those of the start.
///
/// A period moves the states by W g, and so the speeds g by D W g, where D has their slopes. If that shrinks
/// |L g| by a factor r < 1, then the moves P g within all the periods add up to |P L^-1| |L g| / (1 - r) at
/// most.
std::optional<std::vector<UpperBound>> Rest::travel_within(Box& box, Box& start, Interval period,
                                                           double& work) const {
  const std::optional<Slopes::Enclosure> control = controller_.over(box, states_, work);
  if (!control) return std::nullopt;
  const std::size_t first_input = box.size() - control->values.size();
  for (std::size_t row = first_input; row < box.size(); ++row)
    start[row] = intersect(start[row], box[row] = control->values[row - first_input]);

  // The plant moves nothing where the speeds are zero, so it moves by its slopes from there.
  const std::vector<std::size_t>& speeds = advice_.speeds;
  const std::size_t size = speeds.size();
  Box with_zero = box;
  IntervalMatrix first{size, 1};
  IntervalMatrix own{size, states_.size()};
  IntervalMatrix slopes = own;
  for (std::size_t j = 0; j < size; ++j) {
    with_zero[speeds[j]] = hull(box[speeds[j]], point(0));
    first.at(j, 0) = start[speeds[j]];
    for (std::size_t i = 0; i < states_.size(); ++i) {
      own.at(j, i) = point(states_[i] == speeds[j] ? 1 : 0);
      slopes.at(j, i) =
          speeds[j] < first_input ? own.at(j, i) : control->matrix.row(speeds[j] - first_input)[i];
    }
  }
  std::optional<Slopes::Enclosure> plant = plant_.over(with_zero, speeds, work);
  if (!plant) return std::nullopt;
  IntervalMatrix& rates = plant->matrix;
  for (std::size_t i = 0; i < rates.rows && discrete_; ++i) {
    for (std::size_t j = 0; j < size; ++j) rates.at(i, j) = rates.at(i, j) - own.at(j, i);
  }
  const std::optional<Moves> moves = discrete_ ? Moves{rates, rates} : flow_of(rates, own, period);
  if (!moves) return std::nullopt;

  const IntervalMatrix unit = IntervalMatrix::identity(size);
  const std::vector<double> advised = advice_.metric(unit + slopes * moves->whole);
  IntervalMatrix metric{size, size};
  for (std::size_t i = 0; i < size && advised.size() == size * size; ++i) {
    for (std::size_t j = i; j < size; ++j)
      metric.at(i, j) = point(std::isfinite(advised[i * size + j]) ? advised[i * size + j] : 0);
  }
  const IntervalMatrix inverse = metric.triangular_inverse();
  const double shrink = (unit + metric * slopes * (moves->whole * inverse)).stretch();
  if (!(shrink < 1)) return std::nullopt;
  const auto total = UpperBound::proved(div_up(two_norm((metric * first).entries), add_down(1, -shrink)));
  const IntervalMatrix reach = moves->partly * inverse;
  std::vector<UpperBound> travel(states_.size());
  for (std::size_t i = 0; i < travel.size(); ++i) travel[i] = product_up(two_norm(reach.row(i)), total);
  return travel;
}

// A trajectory that cannot get as far as the faces of a box while it is inside, stays inside.
std::optional<Box> Rest::confine(Box start, Interval period, double& work) const {
  Box box = start;
  for (int round = 0; round <= advice_.tries; ++round) {
    const std::optional<std::vector<UpperBound>> travel = travel_within(box, start, period, work);
    if (!travel) break;
    Box next = box;
    bool inside = true;
    for (std::size_t i = 0; i < states_.size(); ++i) {
      const std::size_t row = states_[i];
      const Interval reached = start[row] + around(0, (*travel)[i]);
      inside = inside && box[row].lo < reached.lo && reached.hi < box[row].hi;
      next[row] = start[row] +
                  around(0, std::abs(advice_.slack) * (*travel)[i] + roundoff(8) * magnitude(reached) + tiny);
    }
    if (inside) return box;
    box = std::move(next);
  }
  return std::nullopt;
}

}  // namespace nncs
