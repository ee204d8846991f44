#include "runtime/search/simulation/lane_program.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "runtime/search/simulation/clock.h"

namespace nncs {
namespace {

/// Calls in one pass. A wide layer's values then still fit the second-level cache beside its weights.
constexpr std::size_t most_batched = 8;

std::size_t leaf_offset(const Node& node, const LeafOffsets& offsets) {
  switch (node.op) {
    case Op::param:
      return offsets.params + node.index;
    case Op::input:
      return offsets.inputs + node.index;
    case Op::disturbance:
      return offsets.disturbances + node.index;
    case Op::time:
      return offsets.time;
    case Op::step:
      return offsets.step;
    case Op::argument:
      return 0;
    default:
      return node.index;
  }
}

/// Turns an infinity into NaN, which a later `min` or comparison cannot hide.
double finite_or_nan(double x) { return x + x * 0.0; }

/// The operations of two operands.
LaneValues combine_lanes(Op op, const LaneValues& a, const LaneValues& b) {
  constexpr double tie = LaneProgram::tie;
  switch (op) {
    case Op::add:
      return per_lane([](double x, double y) { return x + y; }, a, b);
    case Op::sub:
      return per_lane([](double x, double y) { return x - y; }, a, b);
    case Op::mul:
      return per_lane([](double x, double y) { return x * y; }, a, b);
    case Op::div:
      return per_lane([](double x, double y) { return finite_or_nan(x / y); }, a, b);
    case Op::min:
      return per_lane([](double x, double y) { return (y < x ? y : x) + y * 0.0; }, a, b);
    case Op::max:
      return per_lane([](double x, double y) { return (y > x ? y : x) + y * 0.0; }, a, b);
    case Op::atan2:
      return per_lane([](double y, double x) { return x == 0 && y == 0 ? no_value : std::atan2(y + 0.0, x); },
                      a, b);
    case Op::less:
      return per_lane([](double x, double y) { return (y - x) - tie; }, a, b);
    case Op::less_equal:
      return per_lane([](double x, double y) { return (y - x) + tie; }, a, b);
    case Op::equal:
      return per_lane([](double x, double y) { return x == y ? LaneProgram::certain : -std::abs(x - y); }, a,
                      b);
    // An undefined second operand counts only where the first leaves the answer open.
    case Op::both:
      return per_lane([](double x, double y) { return y < x || (x > 0 && std::isnan(y)) ? y : x; }, a, b);
    default:
      return per_lane([](double x, double y) { return y > x || (x < 0 && std::isnan(y)) ? y : x; }, a, b);
  }
}

}  // namespace

LaneProgram::LaneProgram(const Graph& graph, const std::vector<NodeId>& roots, const LeafOffsets& offsets,
                         LaneFunction apply, NetworkCall call)
    : apply_(apply), call_(std::move(call)) {
  const std::vector<bool> used = reachable(graph, roots);
  const auto size = static_cast<std::size_t>(std::count(used.begin(), used.end(), true));
  code_.reserve(size);
  operands_.reserve(2 * size);
  eager_.reserve(size);
  values_.resize(size);
  exact_.resize(size);
  known_.assign(size, every_lane);
  std::vector<Slot> slots(graph.nodes.size());
  for (std::size_t id = 0; id < used.size(); ++id) {
    if (!used[id]) continue;
    const Node& node = graph.nodes[id];
    const Slot slot = slots[id] = static_cast<Slot>(code_.size());
    bool on_clock = node.op == Op::constant || node.op == Op::time || node.op == Op::step ||
                    (node.op >= Op::add && node.op <= Op::square) || node.op == Op::floor;
    bool lazy = node.op == Op::network;
    const auto first = static_cast<std::uint32_t>(operands_.size());
    for (NodeId arg : node.args) {
      operands_.push_back(slots[arg]);
      on_clock = on_clock && code_[slots[arg]].on_clock;
      lazy = lazy || known_[slots[arg]] == 0;
    }
    code_.push_back({node.op, on_clock, static_cast<std::uint32_t>(leaf_offset(node, offsets)), first,
                     static_cast<std::uint32_t>(node.args.size())});
    if (node.op == Op::output) {
      std::uint32_t& outputs = code_[operands_.back()].outputs;
      outputs = std::max(outputs, node.index + 1);
    }
    if (node.op == Op::constant) {
      values_[slot] = in_every_lane(graph.constants[node.index].nearest);
      exact_[slot] = graph.constants[node.index].exact;
    } else if (node.op == Op::truth) {
      values_[slot] = in_every_lane(node.index == 1 ? certain : -certain);
    } else {
      (lazy ? lazy_ : eager_).push_back(slot);
      if (lazy) known_[slot] = 0;
    }
  }
  for (NodeId root : roots) roots_.push_back(slots[root]);
  form_batches();
}

void LaneProgram::form_batches() {
  std::vector<bool> always(code_.size());
  for (Slot root : roots_) always[root] = true;
  // Alike in their network, and their counts of operands and outputs.
  std::map<std::array<std::uint32_t, 3>, std::vector<Slot>> alike;
  std::uint32_t outputs = 0;
  for (auto slot = static_cast<Slot>(code_.size()); slot-- > 0;) {
    Instruction& instruction = code_[slot];
    const std::span<const Slot> args = operands(instruction);
    const bool chooses = instruction.op == Op::select || instruction.op == Op::lookup;
    for (Slot arg : chooses ? args.first(1) : args) always[arg] = always[arg] || always[slot];
    if (instruction.op != Op::network) continue;
    arguments_.resize(std::max(arguments_.size(), most_batched * args.size()));
    if (always[slot] && std::ranges::all_of(args, [&](Slot arg) { return known_[arg] != 0; })) {
      alike[{instruction.index, instruction.count, instruction.outputs}].push_back(slot);
    } else {
      instruction.first_output = std::exchange(outputs, outputs + instruction.outputs);
    }
  }
  for (const auto& [kind, calls] : alike) {
    for (std::size_t i = 0; i < calls.size(); ++i) {
      if (i % most_batched == 0) batches_.emplace_back();
      batches_.back().push_back(calls[i]);
      code_[calls[i]].first_output = std::exchange(outputs, outputs + code_[calls[i]].outputs);
    }
  }
  outputs_.resize(outputs);
}

void LaneProgram::run_batch(std::span<const Slot> calls) {
  std::size_t count = 0;
  for (Slot call : calls) {
    for (Slot arg : operands(code_[call])) arguments_[count++] = values_[arg];
  }
  const Instruction& first = code_[calls.front()];
  call_(first.index, calls.size(), {arguments_.data(), count},
        {outputs_.data() + first.first_output, calls.size() * first.outputs});
}

void LaneProgram::run(const LaneValues* leaves, LaneSet wanted, const ExactClock& clock) {
  for (Slot slot : eager_) {
    const Instruction& instruction = code_[slot];
    if (is_leaf(instruction.op)) {
      values_[slot] = leaves[instruction.index];
    } else {
      compute(slot);
    }
    if (instruction.on_clock && clock.step) compute_exactly(slot, clock);
  }
  if (lazy_.empty()) return;
  for (Slot slot : lazy_) known_[slot] = 0;
  for (const std::vector<Slot>& batch : batches_) {
    run_batch(batch);
    for (Slot call : batch) known_[call] = every_lane;
  }
  for (Slot root : roots_) demand(root, wanted);
}

LaneValues LaneProgram::change(std::size_t root) const {
  Slot slot = roots_[root];
  double sign = 1;
  while (code_[slot].op == Op::negation || code_[slot].op == Op::both || code_[slot].op == Op::either) {
    const std::span<const Slot> args = operands(code_[slot]);
    if (code_[slot].op == Op::negation) sign = -sign;
    slot = values_[args.front()][0] == values_[slot][0] ? args.front() : args.back();
  }
  const auto change_of = [&](Slot operand) {
    return per_lane([sign, first = values_[operand][0]](double x) { return sign * (x - first); },
                    values_[operand]);
  };
  if (code_[slot].op != Op::less && code_[slot].op != Op::less_equal) return change_of(slot);
  const std::span<const Slot> sides = operands(code_[slot]);
  return per_lane(std::minus{}, change_of(sides.back()), change_of(sides.front()));
}

void LaneProgram::compute_exactly(Slot slot, const ExactClock& clock) {
  const Instruction& instruction = code_[slot];
  if (is_leaf(instruction.op)) {
    exact_[slot] = instruction.op == Op::time ? clock.time : clock.step;
    return;
  }
  const std::span<const Slot> args = operands(instruction);
  exact_[slot] = exact_arithmetic(instruction.op, exact_[args.front()], exact_[args.back()]);
  if (exact_[slot]) values_[slot] = in_every_lane(nearest_double(exact_[slot]));
}

void LaneProgram::compute(Slot slot) {
  const Instruction& instruction = code_[slot];
  const std::span<const Slot> args = operands(instruction);
  const LaneValues& a = values_[args.front()];
  LaneValues& out = values_[slot];
  switch (instruction.op) {
    case Op::neg:
    case Op::negation:
      out = per_lane([](double x) { return -x; }, a);
      break;
    case Op::square:
      out = per_lane([](double x) { return x * x; }, a);
      break;
    case Op::relu:
      out = per_lane([](double x) { return x < 0 ? 0 : x; }, a);
      break;
    case Op::abs:
      out = per_lane([](double x) { return std::abs(x); }, a);
      break;
      // A quotient that is whole in the reals may round to just below.
    case Op::floor:
      out = per_lane([](double x) { return std::floor(x + 0x1p-51 * std::abs(x)); }, a);
      break;
    case Op::select:
    case Op::argmax:
    case Op::lookup:
      out = choose(instruction);
      break;
    case Op::network:
      run_batch({&slot, 1});
      break;
    case Op::output:
      out = outputs_[code_[args.front()].first_output + instruction.index];
      break;
    default:
      if (is_elementary(instruction.op)) {
        out = a;
        apply_(static_cast<std::int64_t>(instruction.op), out.data(), lanes);
        out = per_lane([](double y, double x) { return finite_or_nan(y) + x * 0.0; }, out, a);
      } else {
        out = combine_lanes(instruction.op, a, values_[args.back()]);
      }
  }
}

LaneValues LaneProgram::choose(const Instruction& instruction) const {
  const std::span<const Slot> args = operands(instruction);
  const LaneValues& first = values_[args.front()];
  if (instruction.op == Op::select) {
    return per_lane([](double c, double yes, double no) { return std::isnan(c) ? c : (c > 0 ? yes : no); },
                    first, values_[args[1]], values_[args[2]]);
  }
  LaneValues result{};
  for (std::size_t lane = 0; lane < lanes; ++lane) {
    if (instruction.op == Op::lookup) {
      const double index = first[lane];
      const bool valid =
          index >= 0 && index + 1 < static_cast<double>(args.size()) && index == std::floor(index);
      result[lane] = valid ? values_[args[1 + static_cast<std::size_t>(index)]][lane] : no_value;
      continue;
    }
    std::size_t best = 0;
    double undefined = 0;
    for (std::size_t i = 0; i < args.size(); ++i) {
      if (values_[args[i]][lane] > values_[args[best]][lane]) best = i;
      undefined += values_[args[i]][lane] * 0.0;
    }
    result[lane] = static_cast<double>(best) + undefined;
  }
  return result;
}

/// The lanes that read an operand, given the value of the first one.
LaneSet LaneProgram::readers(const Instruction& instruction, std::size_t operand) const {
  if (operand == 0) return every_lane;
  const LaneValues& first = values_[operands(instruction).front()];
  switch (instruction.op) {
    case Op::both:
    case Op::either:
    case Op::select: {
      const bool when = instruction.op != Op::either && operand == 1;
      return lanes_where([when](double c) { return when ? c > 0 : c < 0; }, first);
    }
    case Op::lookup:
      return lanes_where([operand](double index) { return index + 1 == static_cast<double>(operand); },
                         first);
    default:
      return every_lane;
  }
}

// The stack is explicit because a graph may be as deep as it is large.
void LaneProgram::demand(Slot root, LaneSet wanted) {
  pending_.push_back({root, wanted});
  while (!pending_.empty()) {
    const Demand top = pending_.back();
    if ((top.wanted & ~known_[top.slot]) == 0) {
      pending_.pop_back();
      continue;
    }
    const Instruction& instruction = code_[top.slot];
    const std::span<const Slot> args = operands(instruction);
    LaneSet ready = every_lane;
    for (std::size_t i = 0; i < args.size(); ++i) {
      if (known_[args[i]] == every_lane) continue;
      const LaneSet missing = readers(instruction, i) & ~known_[args[i]];
      ready &= ~missing;
      if ((missing & top.wanted) == 0) continue;
      pending_.push_back({args[i], missing & top.wanted});
      if (i == 0) break;  // The first operand may decide who reads the others.
    }
    if ((top.wanted & ~ready) != 0) continue;
    compute(top.slot);
    known_[top.slot] = ready;
  }
}

}  // namespace nncs
