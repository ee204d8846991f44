#include "frontend/graph/builder.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "frontend/limits.h"

namespace nncs {
namespace {

/// A product with a matrix goes to the dense kernel from this many entries on that are not zero, if they are
/// at least this share of all.
constexpr std::size_t least_dense_entries = 256;
constexpr double least_dense_share = 0.25;

bool has_domain(Op op) {
  return op == Op::div || op == Op::sqrt || op == Op::log || op == Op::tan || op == Op::asin ||
         op == Op::acos || op == Op::atan2;
}

/// Whether the runtime may have to name the expression in a message.
bool needs_origin(Op op) {
  return has_domain(op) || op == Op::lookup || op == Op::argmax || op == Op::floor || op == Op::rate ||
         op == Op::less || op == Op::less_equal || op == Op::equal;
}

Traits choice_traits(Traits chooser) {
  return trait::chooses | ((chooser & trait::moves) != 0 ? trait::switches : 0);
}

}  // namespace

GraphBuilder::GraphBuilder(Corrections& corrections, Diagnostics& diagnostics, std::vector<Network>& networks)
    : corrections_(corrections), diagnostics_(diagnostics), networks_(networks), sites_(1) {}

void GraphBuilder::fail(std::string message, std::string hint) const {
  reject(site, std::move(message), std::move(hint));
}

void GraphBuilder::spend(std::size_t steps) {
  work_ += static_cast<std::int64_t>(steps);
  if (work_ + pool_.work() > limits::work) {
    diagnostics_.fatal({site, concat("the spec takes more than ", limits::work, " steps to expand"),
                        "every call of a function is expanded in place, and every vector entry by entry"});
  }
}

NodeId GraphBuilder::intern(Op op, std::vector<NodeId> args, std::uint32_t index, Traits own) {
  spend(1 + args.size());
  std::size_t hash = static_cast<std::size_t>(op) << 32U | index;
  for (const NodeId arg : args) hash = (hash ^ hash >> 29U) * 0x9E3779B97F4A7C15U + arg;
  for (auto [match, end] = by_hash_.equal_range(hash); match != end; ++match) {
    const Node& known = nodes_[match->second];
    if (known.op == op && known.index == index && known.args == args) return match->second;
  }
  if (nodes_.size() == limits::nodes) {
    diagnostics_.fatal({site, concat("the spec expands to more than ", limits::nodes, " operations")});
  }

  Traits traits = own | (has_domain(op) ? trait::partial : 0);
  for (const NodeId arg : args) traits |= traits_[arg];
  if (is_condition(op) || op == Op::argmax || op == Op::floor) traits &= ~trait::spread;
  std::uint32_t origin = 0;
  if (needs_origin(op)) {
    origin = static_cast<std::uint32_t>(sites_.size());
    sites_.push_back(site);
  }
  const auto id = static_cast<NodeId>(nodes_.size());
  nodes_.push_back({op, index, std::move(args), origin});
  traits_.push_back(traits);
  by_hash_.emplace(hash, id);
  return id;
}

NodeId GraphBuilder::constant(ConstantId id) { return intern(Op::constant, {}, id); }
NodeId GraphBuilder::whole(std::int64_t value) { return constant(pool_.whole(value)); }
NodeId GraphBuilder::truth(bool holds) { return intern(Op::truth, {}, holds ? 1 : 0); }
NodeId GraphBuilder::leaf(Op op, std::uint32_t index, Traits traits) { return intern(op, {}, index, traits); }

NodeId GraphBuilder::decimal(std::string_view text) {
  try {
    return constant(pool_.decimal(text));
  } catch (const ConstantError& error) {
    fail(error.what());
  }
}

std::optional<ConstantId> GraphBuilder::constant_of(NodeId id) const {
  if (nodes_[id].op != Op::constant) return std::nullopt;
  return nodes_[id].index;
}

std::optional<std::int64_t> GraphBuilder::whole_of(NodeId id) const {
  if (!constant_of(id) || number_of(id).exact.den != 1) return std::nullopt;
  return number_of(id).exact.num;
}

std::optional<bool> GraphBuilder::truth_of(NodeId id) const {
  if (nodes_[id].op != Op::truth) return std::nullopt;
  return nodes_[id].index == 1;
}

std::optional<int> GraphBuilder::order_of(NodeId a, NodeId b) const {
  if (!constant_of(a) || !constant_of(b)) return std::nullopt;
  return pool_.compare(nodes_[a].index, nodes_[b].index);
}

NodeId GraphBuilder::fold(Op op, NodeId a, NodeId b) {
  try {
    return constant(pool_.apply(op, nodes_[a].index, nodes_[b].index));
  } catch (const ConstantError& error) {
    if (unreachable) return whole(1);
    fail(error.what());
  }
}

/// Whether the node is a constant, its first operand, times something else.
bool GraphBuilder::is_scaled(NodeId id) const {
  return nodes_[id].op == Op::mul && constant_of(nodes_[id].args[0]);
}

NodeId GraphBuilder::apply(Op op, NodeId a) {
  if (constant_of(a)) return fold(op, a, a);
  if (op == Op::neg && nodes_[a].op == Op::neg) return nodes_[a].args[0];
  if (op == Op::neg && is_scaled(a)) return multiply(whole(-1), a);
  return intern(op, {a});
}

/// At most one operand is a constant, and then the first.
NodeId GraphBuilder::multiply(NodeId a, NodeId b) {
  if (constant_of(a)) {
    if (whole_of(a) == 0 && (traits_[b] & trait::partial) == 0) return a;
    if (whole_of(a) == 1) return b;
    const NodeId inner = nodes_[b].args.empty() ? b : nodes_[b].args.back();
    if (nodes_[b].op == Op::neg) return multiply(apply(Op::neg, a), inner);
    // Two factors merge only where their product cannot leave the range of a double.
    const auto moderate = [&](NodeId factor) {
      const Interval bounds = number_of(factor).bounds;
      return bounds.lo > -1e150 && bounds.hi < 1e150;
    };
    if (is_scaled(b) && moderate(a) && moderate(nodes_[b].args[0])) {
      return multiply(fold(Op::mul, a, nodes_[b].args[0]), inner);
    }
    return whole_of(a) == -1 ? intern(Op::neg, {b}) : intern(Op::mul, {a, b});
  }
  if (a == b) return apply(Op::square, a);
  // In c*x*x the runtime should see the square, which it knows not to be negative.
  if (is_scaled(b) && nodes_[b].args[1] == a) {
    const NodeId factor = nodes_[b].args[0];
    return multiply(factor, apply(Op::square, a));
  }
  if (nodes_[b].op == Op::neg && nodes_[b].args[0] == a) return apply(Op::neg, apply(Op::square, a));
  return intern(Op::mul, {a, b});
}

NodeId GraphBuilder::apply(Op op, NodeId a, NodeId b) {
  if (constant_of(a) && constant_of(b)) return fold(op, a, b);
  if (op == Op::div) {
    return constant_of(b) ? multiply(fold(Op::div, whole(1), b), a) : intern(op, {a, b});
  }
  if (op == Op::sub) {
    if (whole_of(b) == 0) return a;
    return whole_of(a) == 0 ? apply(Op::neg, b) : intern(op, {a, b});
  }
  // The rest commute. A constant goes first whatever its id, which depends on where its value first appeared.
  if (constant_of(b) || (!constant_of(a) && b < a)) std::swap(a, b);
  if (op == Op::mul) return multiply(a, b);
  if (op == Op::add ? whole_of(a) == 0 : a == b) return b;
  return intern(op, {a, b});
}

NodeId GraphBuilder::despite(NodeId operand, std::int64_t value) {
  return apply(Op::add, whole(value), apply(Op::mul, whole(0), operand));
}

NodeId GraphBuilder::given(NodeId operand, NodeId condition) {
  if ((traits_[operand] & trait::partial) == 0 || !corrections_.apply()) return condition;
  // This holds by so much that the margin stays that of `condition`.
  const NodeId defined = compare(Op::less_equal, despite(operand, 0), decimal("1e300"));
  const NodeId result = intern(Op::both, {defined, condition});
  // A condition that is plainly false may have lost `operand`.
  if (!truth_of(condition)) where_it_holds_.emplace(result, where_it_holds(condition));
  return result;
}

NodeId GraphBuilder::where_it_holds(NodeId condition) const {
  const auto found = where_it_holds_.find(condition);
  return found == where_it_holds_.end() ? condition : found->second;
}

NodeId GraphBuilder::compare(Op op, NodeId a, NodeId b) {
  if (const auto order = order_of(a, b)) {
    return truth(op == Op::less ? *order < 0 : op == Op::less_equal ? *order <= 0 : *order == 0);
  }
  return intern(op, {a, b});
}

NodeId GraphBuilder::connect(Op op, NodeId a, NodeId b) {
  const bool decisive = op == Op::either;
  if (const auto first = truth_of(a)) return *first == decisive ? a : b;
  if (a == b || truth_of(b) == !decisive) return a;
  if (truth_of(b) && (traits_[a] & trait::partial) == 0) return b;
  const NodeId result = intern(op, {a, b});
  if (op == Op::both && (where_it_holds(a) != a || where_it_holds(b) != b))
    where_it_holds_.emplace(result, connect(op, where_it_holds(a), where_it_holds(b)));
  return result;
}

NodeId GraphBuilder::negate(NodeId condition) {
  if (const auto holds = truth_of(condition)) return truth(!*holds);
  if (nodes_[condition].op == Op::negation) return nodes_[condition].args[0];
  return intern(Op::negation, {condition});
}

NodeId GraphBuilder::select(NodeId condition, NodeId yes, NodeId no) {
  if (const auto holds = truth_of(condition)) return *holds ? yes : no;
  if (yes == no && (traits_[condition] & trait::partial) == 0) return yes;
  return intern(Op::select, {condition, yes, no}, 0, choice_traits(traits_[condition]));
}

NodeId GraphBuilder::argmax(const std::vector<NodeId>& scores) {
  if (scores.size() == 1) return despite(scores.front(), 0);
  Traits read = 0;
  std::size_t best = 0;
  bool decided = true;
  for (std::size_t i = 0; i < scores.size(); ++i) {
    read |= traits_[scores[i]];
    const auto order = order_of(scores[i], scores[best]);
    decided = decided && order.has_value();
    if (order > 0) best = i;
  }
  spend(scores.size());
  return decided ? whole(static_cast<std::int64_t>(best))
                 : intern(Op::argmax, scores, 0, choice_traits(read));
}

NodeId GraphBuilder::floor(NodeId a) {
  if (!constant_of(a))
    return nodes_[a].op == Op::floor ? a : intern(Op::floor, {a}, 0, choice_traits(traits_[a]));
  const std::optional<std::int64_t> below = pool_.floor(nodes_[a].index);
  if (!below && !unreachable)
    fail("this constant is too large, or too close to a whole number, to be rounded");
  return whole(below.value_or(0));
}

NodeId GraphBuilder::atan2(NodeId y, NodeId x) {
  const std::optional<int> side = order_of(y, whole(0));
  const std::optional<int> front = order_of(x, whole(0));
  if (!side || !front) return intern(Op::atan2, {y, x}, 0, trait::chooses | trait::spread);
  if (*side == 0 && *front == 0 && !unreachable) fail("the origin has no angle");
  const auto turn = [&](std::int64_t quarters) {
    return apply(Op::div, apply(Op::mul, whole(*side < 0 ? -quarters : quarters), constant(pool_.pi())),
                 whole(2));
  };
  if (*front == 0) return turn(1);
  return apply(Op::add, apply(Op::atan, apply(Op::div, y, x)), turn(*front < 0 ? 2 : 0));
}

NodeId GraphBuilder::rate(NodeId a) {
  if ((traits_[a] & trait::moves) == 0) return despite(a, 0);
  return intern(Op::rate, {a}, 0, trait::rate | trait::spread);
}

NodeId GraphBuilder::lookup(NodeId position, std::vector<NodeId> entries) {
  const bool in_range = nodes_[position].op == Op::argmax && nodes_[position].args.size() <= entries.size();
  entries.insert(entries.begin(), position);
  return intern(Op::lookup, std::move(entries), 0,
                choice_traits(traits_[position]) | (in_range ? 0 : trait::partial));
}

std::vector<NodeId> GraphBuilder::run_network(std::uint32_t network, std::vector<NodeId> arguments,
                                              int outputs, bool partial) {
  const NodeId call = intern(
      Op::network, std::move(arguments), network,
      (networks_[network].is_matrix() ? 0 : trait::network) | trait::spread | (partial ? trait::partial : 0));
  std::vector<NodeId> results(static_cast<std::size_t>(outputs));
  for (std::uint32_t i = 0; i < results.size(); ++i) results[i] = intern(Op::output, {call}, i);
  return results;
}

std::vector<NodeId> GraphBuilder::matrix_times(const std::vector<NodeId>& matrix,
                                               const std::vector<NodeId>& vector) {
  const auto is_constant = [&](NodeId id) { return constant_of(id).has_value(); };
  // Whole numbers stay exact as terms, and an activation holds no call.
  const auto ranges = [&](NodeId id) {
    return (traits_[id] & trait::varies) != 0 && (traits_[id] & (trait::state | trait::spread)) != 0;
  };
  const auto filled =
      static_cast<std::size_t>(std::ranges::count_if(matrix, [&](NodeId id) { return whole_of(id) != 0; }));
  if (!corrections_.with_matrices() || filled < least_dense_entries ||
      static_cast<double>(filled) < least_dense_share * static_cast<double>(matrix.size()) ||
      !std::ranges::all_of(matrix, is_constant) || std::ranges::none_of(vector, ranges))
    return {};

  const std::size_t rows = matrix.size() / vector.size();
  std::vector<NodeId> key = matrix;
  key.push_back(static_cast<NodeId>(vector.size()));
  const auto [known, is_new] =
      matrices_.try_emplace(std::move(key), static_cast<std::uint32_t>(networks_.size()));
  if (is_new) {
    Layer layer{.inputs = static_cast<int>(vector.size()),
                .outputs = static_cast<int>(rows),
                .bias = std::vector<double>(rows),
                .activations = std::vector<std::uint32_t>(rows)};
    layer.weight_radius = store(matrix, layer.weights);
    networks_.push_back({.name = concat(rows, "x", vector.size(), " matrix"),
                         .format = "matrix",
                         .activations = {{Activation::Kind::linear, "linear"}},
                         .layers = {std::move(layer)}});
  }
  return run_network(known->second, vector, static_cast<int>(rows), false);
}

double GraphBuilder::store(const std::vector<NodeId>& constants, std::vector<double>& nearest) const {
  double radius = 0;
  for (const NodeId constant : constants) {
    const Number& number = number_of(constant);
    nearest.push_back(number.nearest);
    radius = std::max({radius, number.bounds.hi - number.nearest, number.nearest - number.bounds.lo});
  }
  // A difference rounded to nearest is below the next double, and is 0 only if it is exact.
  return radius == 0 ? 0 : std::nextafter(radius, std::numeric_limits<double>::infinity());
}

NodeId GraphBuilder::rebuild(NodeId id, std::vector<NodeId> args) {
  const Node node = nodes_[id];
  if (args == node.args) return id;
  if (node.origin != 0) site = site_of(id);
  if (node.op <= Op::max)
    return args.size() == 1 ? apply(node.op, args[0]) : apply(node.op, args[0], args[1]);
  switch (node.op) {
    case Op::atan2:
      return atan2(args[0], args[1]);
    case Op::both:
    case Op::either:
      return connect(node.op, args[0], args[1]);
    case Op::negation:
      return negate(args[0]);
    case Op::select:
      return select(args[0], args[1], args[2]);
    case Op::argmax:
      return argmax(args);
    case Op::lookup:
      return lookup(args[0], {args.begin() + 1, args.end()});
    case Op::floor:
      return floor(args[0]);
    case Op::rate:
      return rate(args[0]);
    case Op::network:
    case Op::output:
      return intern(node.op, std::move(args), node.index,
                    traits_[id] & (trait::network | trait::spread | trait::partial));
    default:
      return compare(node.op, args[0], args[1]);
  }
}

}  // namespace nncs
