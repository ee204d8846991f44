// The nonlinear part of a circuit. Piecewise-linear functions become ReLUs, which the analysis is fastest on.

#include <algorithm>
#include <array>
#include <limits>
#include <set>
#include <utility>

#include "frontend/network/circuit/circuit.h"
#include "model/error.h"

namespace nncs {
namespace {

using Kind = Activation::Kind;

/// Computing max(x, c) as c + relu(x - c) costs x the digits of c, so larger bounds get a custom activation.
constexpr double largest_shift = 0x1p17;
/// In float32 the next step would err in proportion to c, so beyond this the result is a neuron of its own.
constexpr double largest_rounded_shift = 16;

bool is_huge(Scalar x) { return x.is_constant() && std::abs(x.constant.mid) > largest_shift; }

bool takes_two(Op op) { return (op >= Op::add && op <= Op::div) || op == Op::min || op == Op::max; }

/// Equal for equal graphs only.
std::string fingerprint(const Graph& graph) {
  std::string bytes;
  const auto append = [&](auto value) { bytes.append(reinterpret_cast<const char*>(&value), sizeof value); };
  append(graph.nodes.size());
  for (const Node& node : graph.nodes) {
    append(node.op);
    append(node.index);
    for (const NodeId arg : node.args) append(arg);
  }
  for (const Number& constant : graph.constants) {
    append(constant.bounds.lo);
    append(constant.bounds.hi);
  }
  return bytes;
}

}  // namespace

Activation builtin_activation(Kind kind) {
  static constexpr std::array names{"linear", "relu", "sigmoid", "tanh"};
  return {kind, names.at(static_cast<std::size_t>(kind)), {}};
}

std::uint32_t Circuit::intern(const Activation& activation) {
  if (activations_.empty()) {
    for (const Kind kind : {Kind::linear, Kind::relu, Kind::sigmoid, Kind::tanh}) {
      activations_.push_back(builtin_activation(kind));
    }
  }
  if (activation.kind != Kind::custom) return static_cast<std::uint32_t>(activation.kind);
  const auto [entry, is_new] =
      custom_activations_.try_emplace(activation.name + '\0' + fingerprint(activation.graph),
                                      static_cast<std::uint32_t>(activations_.size()));
  if (is_new) activations_.push_back(activation);
  return entry->second;
}

std::optional<Scalar> Circuit::try_fuse(const Recipe& recipe, const std::string& name, std::uint32_t root) {
  constexpr std::size_t most_steps = 64;
  // Operands precede their results, so undoing the latest step first ends at the latest common signal.
  std::set<std::uint32_t> open;
  std::vector<std::uint32_t> steps;
  const auto open_operands = [&](const Recipe& step) {
    if (!step.a.is_constant()) open.insert(step.a.signal);
    if (!step.b.is_constant()) open.insert(step.b.signal);
  };
  open_operands(recipe);
  while (open.size() > 1 || (root != Scalar::no_signal && *open.begin() != root)) {
    const std::uint32_t latest = open.extract(std::prev(open.end())).value();
    if (signals_[latest].recipe.op == Op::argument || steps.size() == most_steps) return std::nullopt;
    steps.push_back(latest);
    open_operands(signals_[latest].recipe);
  }
  spend(8 * steps.size());

  Activation activation{Kind::custom, name, {}};
  Graph& graph = activation.graph;
  std::map<std::uint32_t, NodeId> nodes{{*open.begin(), graph.add(Op::argument)}};
  const auto node_of = [&](Scalar x) {
    return x.is_constant() ? graph.add(to_number(x.constant)) : nodes.at(x.signal);
  };
  const auto emit = [&](const Recipe& step) {
    const NodeId a = node_of(step.a);
    if (!takes_two(step.op)) return graph.add(step.op, {a});
    const NodeId b = node_of(step.b);
    return step.op == Op::mul && a == b ? graph.add(Op::square, {a}) : graph.add(step.op, {a, b});
  };
  std::ranges::reverse(steps);
  for (const std::uint32_t step : steps) nodes[step] = emit(signals_[step].recipe);
  emit(recipe);
  for (const Number& constant : graph.constants) {
    if (!std::isfinite(constant.bounds.lo) || !std::isfinite(constant.bounds.hi)) {
      throw InputError("a constant is too large for a double");
    }
  }
  return make_neuron(intern(activation), {{}, *open.begin()}, recipe);
}

Scalar Circuit::fuse(const std::string& name, Scalar x, Scalar y) {
  if (y.is_constant() || y.signal == x.signal) return y;
  const Recipe recipe = signals_[y.signal].recipe;
  if (x.is_constant() || recipe.op == Op::argument) return y;
  return try_fuse(recipe, name, x.signal).value_or(y);
}

Scalar Circuit::mul(Scalar a, Scalar b) {
  if (a.is_constant()) std::swap(a, b);
  const Recipe recipe{Op::mul, a, b};
  if (b.is_constant()) return weighted_sum(b.constant, a, {}, {}, recipe);
  if (const auto fused = try_fuse(recipe, a.signal == b.signal ? "square" : "custom")) return *fused;
  // ab = ((a + b)^2 - (a - b)^2)/4
  const Scalar sum = add(a, b);
  const Scalar difference = sub(a, b);
  const Scalar sum_squared = mul(sum, sum);
  return weighted_sum({0.25}, sum_squared, {-0.25}, mul(difference, difference), recipe);
}

Scalar Circuit::div(Scalar a, Scalar b) {
  const Recipe recipe{Op::div, a, b};
  if (b.is_constant()) {
    const Ball factor = reciprocal(b.constant);
    if (!factor.finite() || !b.constant.finite()) throw InputError("a divisor is zero or infinite");
    return weighted_sum(factor, a, {}, {}, recipe);
  }
  if (const auto fused = try_fuse(recipe, "custom")) return *fused;
  if (!reciprocals_.contains(b.signal)) reciprocals_[b.signal] = div(exactly(1), b);
  return mul(a, reciprocals_.at(b.signal));
}

Scalar Circuit::extremum(Op op, Scalar a, Scalar b) {
  if (a.is_constant()) std::swap(a, b);
  if (a.is_constant()) {
    // |max(a, b) - max(a', b')| <= max(|a - a'|, |b - b'|), and likewise for min.
    const auto [least, most] = std::minmax(a.constant.mid, b.constant.mid);
    return {{op == Op::max ? most : least, std::max(a.constant.radius, b.constant.radius)}};
  }
  const double sign = op == Op::max ? 1 : -1;
  const bool beyond_float32 = b.is_constant() && -sign * b.constant.mid >= std::numeric_limits<float>::max();
  if (beyond_float32 && (std::isinf(b.constant.mid) || !corrections.apply())) return a;
  if (b.is_constant() && !b.constant.finite()) throw InputError("a bound makes the result infinite");
  const Recipe recipe{op, a, b};
  if (is_huge(b)) {
    if (const auto fused = try_fuse(recipe, std::string(name_of(op)))) return *fused;
  }
  // max(a, b) = b + relu(a - b), and min(a, b) = b - relu(b - a).
  const Scalar excess = apply(Op::relu, op == Op::max ? sub(a, b) : sub(b, a));
  const Scalar result = weighted_sum({sign}, excess, {1}, b, recipe);
  return float32 && std::abs(b.constant.mid) > largest_rounded_shift ? set_apart(result) : result;
}

Scalar Circuit::max(Scalar a, Scalar b) { return extremum(Op::max, a, b); }

Scalar Circuit::min(Scalar a, Scalar b) { return extremum(Op::min, a, b); }

Scalar Circuit::abs(Scalar x) {
  const Scalar above = apply(Op::relu, x);
  return weighted_sum({1}, above, {1}, apply(Op::relu, sub({}, x)), {Op::abs, x, {}});
}

Scalar Circuit::clip(Scalar x, Ball lo, Ball hi) {
  const Scalar raised = max(x, {lo});
  const Ball gap = hi - lo;
  const bool is_wide = float32 && std::max(-lo.mid, hi.mid) > largest_rounded_shift;
  if (x.is_constant() || is_wide || is_huge({lo}) || is_huge({hi}) || gap.mid < gap.radius)
    return min(raised, {hi});
  // For lo <= hi, min(max(x, lo), hi) = max(x, lo) - relu(x - hi), which needs one layer and not two.
  return weighted_sum({1}, raised, {-1}, apply(Op::relu, sub(x, {hi})), {Op::min, raised, {hi}});
}

Scalar Circuit::apply(Op op, Scalar x) {
  if (x.is_constant() && is_increasing(op)) {
    spend(op == Op::relu ? 1 : 16);
    const Ball value = ball_function(op, x.constant);
    if (!value.finite()) throw InputError(std::string(name_of(op)) + " of a constant has no finite value");
    return {value};
  }
  Activation activation{Kind::custom, std::string(name_of(op)), {}};
  if (op == Op::relu) activation.kind = Kind::relu;
  if (op == Op::sigmoid) activation.kind = Kind::sigmoid;
  if (op == Op::tanh) activation.kind = Kind::tanh;
  if (activation.kind == Kind::custom) activation.graph.add(op, {activation.graph.add(Op::argument)});
  return make_neuron(intern(activation), x, x.is_constant() ? Recipe{} : Recipe{op, x, {}});
}

Scalar Circuit::apply(const Activation& activation, Scalar x) {
  if (activation.kind == Kind::linear) return x;
  if (activation.kind == Kind::relu) return apply(Op::relu, x);
  if (activation.kind == Kind::sigmoid) return apply(Op::sigmoid, x);
  if (activation.kind == Kind::tanh) return apply(Op::tanh, x);
  return make_neuron(intern(activation), x, {});
}

}  // namespace nncs
