#include "runtime/proof/expression/evaluator.h"

#include <algorithm>

namespace nncs {

Evaluator::Evaluator(Space& space, const Model& model, const Graph& graph,
                     const std::vector<PackedNetwork>& networks, const std::vector<Ridge>& ridges)
    : space_(space),
      model_(model),
      graph_(graph),
      networks_(networks),
      propagator_(space, model, networks),
      rows_(graph.nodes.size(), space.stride()),
      spare_(3, space.stride()),
      homes_(graph.nodes.size()),
      readers_(graph.nodes.size()),
      values_(graph.nodes.size()),
      rough_(graph.nodes.size()),
      calls_(graph.nodes.size()),
      ridges_(graph.nodes.size()),
      blame_(space.blame_size()) {
  for (const Node& node : model.graph.nodes) {
    for (NodeId arg : node.args) ++readers_[arg];
  }
  std::vector<bool> calls;
  for (const Node& node : graph.nodes) {
    calls.push_back(node.op == Op::network ||
                    std::ranges::any_of(node.args, [&](NodeId arg) -> bool { return calls[arg]; }));
    is_dear_.push_back(!calls.back() &&
                       (is_elementary(node.op) || node.op == Op::div || node.op == Op::select ||
                        std::ranges::any_of(node.args, [&](NodeId arg) -> bool { return is_dear_[arg]; })));
  }
  for (const Ridge& ridge : ridges) ridges_[ridge.node] = &ridge;
  for (std::size_t id = 0; id < homes_.size(); ++id) homes_[id] = rows_[id];
}

void Leaves::assign(const Set& set, const Clock& clock, bool with_rows) {
  const std::size_t rows = set.lags ? set.lag() : set.size();
  values.resize(rows + 2);
  for (std::size_t i = 0; i < rows; ++i)
    values[i] = {set.known[i], with_rows && !is_exact(set.known[i]) ? set[i] : ConstRow()};
  time() = clock.time;
  values.back() = clock.step;
}

void Evaluator::begin(const Leaves& leaves, const Manner& manner) {
  leaves_ = &leaves;
  manner_ = manner;
  is_repeat_ = false;
  if (++stamp_ == 0) {
    for (Evaluation& value : values_) value.stamp = 0;
    reciprocals_.clear();
    std::ranges::fill(rough_, Rough{});
    stamp_ = 1;
  }
}

void Evaluator::keep_all_but(NodeId varied) {
  std::vector<bool> moves(values_.size());
  is_kept_.resize(values_.size());
  for (NodeId id = 0; id < values_.size(); ++id) {
    const Node& node = graph_.nodes[id];
    const int values = node.op == Op::network ? model_.networks[node.index].inputs() : 0;
    moves[id] = id == varied || std::any_of(node.args.begin() + values, node.args.end(),
                                            [&](NodeId arg) -> bool { return moves[arg]; });
    is_kept_[id] = has_value(id) && !moves[id];
    if (calls_[id]) calls_[id]->has_parts = has_value(id) && moves[id] && find_parts(node, *calls_[id]);
  }
}

Evaluator& Evaluator::again(const Leaves& leaves) {
  const std::uint32_t before = stamp_;
  begin(leaves, {});
  is_repeat_ = true;
  for (NodeId id = 0; id < values_.size(); ++id) {
    if (is_kept_[id]) values_[id].stamp = stamp_;
  }
  for (auto& [id, inverse] : reciprocals_) {
    if (is_kept_[id] && inverse.value.stamp == before) inverse.value.stamp = stamp_;
  }
  return *this;
}

void Evaluator::write(Row out, const Operand& value) const {
  if (value.row) {
    space_.copy(out, value.row);
  } else {
    space_.set_constant(out, value.bounds.range);
  }
}

void Evaluator::charge(ConstRow row, double weight) {
  const Layout& layout = space_.layout();
  // Around its middle, an even function of a variable has no slope.
  const auto part = [&](int v) {
    const double square =
        layout.order > 1 ? row.coefficient(layout.monomials[layout.product(1 + v, 1 + v)]) : 0;
    return std::max(std::abs(row.linear(v)), std::abs(square));
  };
  double total = 0;
  for (int v = 0; v < layout.variables; ++v) total += part(v);
  const double share = weight / std::max(total, space_.tuning().least_blamed_share * row.symbol_norm());
  if (!(share < infinity)) return;
  for (int v = 0; v < layout.variables; ++v) blame_[v] += share * part(v);
  space_.blame_pairs(blame_, &row.linear(0), 1, share);
}

void Evaluator::charge_values() {
  const auto error_of = [&](NodeId id) {
    const ConstRow row = ready(id) ? found(id).row : ConstRow();
    return row ? row.radius() / (row.radius() + row.spread() + tiny) : 0;
  };

  for (NodeId id = 0; id < values_.size(); ++id) {
    const Node& node = graph_.nodes[id];
    const ConstRow row = ready(id) ? found(id).row : ConstRow();
    if (node.op < Op::mul || node.op > Op::max || !row) continue;

    double inherited = 0;
    for (NodeId arg : node.args) inherited = std::max(inherited, error_of(arg));
    for (NodeId arg : node.args) {
      if (ready(arg) && found(arg).row) charge(found(arg).row, std::max(error_of(id) - inherited, 0.0));
    }
  }
}

std::optional<std::pair<NodeId, NodeId>> Evaluator::roughest_function() const {
  std::optional<std::pair<NodeId, NodeId>> roughest;
  double largest = space_.tuning().least_error_for_cases;
  for (NodeId id = 0; id < values_.size(); ++id) {
    const Node& node = graph_.nodes[id];
    if (node.op < Op::sin || node.op > Op::max || !has_value(id) || !found(id).row) continue;
    const auto varies = [&](NodeId arg) { return has_value(arg) && found(arg).row; };
    const ConstRow row = found(id).row;
    const double error = (row.radius() + row.symbol_norm()) / (width(found(id).bounds.range) + tiny);
    if (!(error > largest) || std::ranges::count_if(node.args, varies) != 1) continue;
    roughest = {id, *std::ranges::find_if(node.args, varies)};
    largest = error;
  }
  return roughest;
}

std::optional<std::uint32_t> Evaluator::decision(NodeId id) const {
  if (manner_.knowledge == nullptr || manner_.knowledge->decisions.empty()) return std::nullopt;
  const Node& node = graph_.nodes[id];
  for (const auto& [decided, outcome] : manner_.knowledge->decisions) {
    if (decided == id) return outcome;
    // a < b is the opposite of b <= a, and implies a <= b.
    const Node& other = graph_.nodes[decided];
    if (!is_inequality(node.op) || !is_inequality(other.op)) continue;
    const bool mirrored = node.args[0] == other.args[1] && node.args[1] == other.args[0];
    const bool strict = (other.op == Op::less) == (outcome == 1);
    if (mirrored && (strict || node.op != other.op)) return 1 - outcome;
    if (node.args == other.args && strict) return outcome;
  }
  return std::nullopt;
}

bool Evaluator::need(NodeId id) {
  if (!ready(id)) stack_.push_back(id);
  return !ready(id);
}

/// Asks for the operands that the node needs next; false if it has them all.
bool Evaluator::request(NodeId id) {
  const Node& node = graph_.nodes[id];
  if (node.op == Op::select || node.op == Op::lookup) return request_choice(id, node);
  if (node.op == Op::both || node.op == Op::either) {
    if (need(node.args[0])) return true;
    const Evaluation& first = found(node.args[0]);
    return first.defined() && first.truth != (node.op == Op::both ? Truth::no : Truth::yes) &&
           need(node.args[1]);
  }
  if (node.op > Op::truth && decision(id)) return false;
  if (const NodeId kept = dominant_operand(id); kept != no_node) return need(kept);
  bool waiting = false;
  for (NodeId arg : node.args) waiting = need(arg) || waiting;
  return waiting;
}

// The stack is our own, since a graph may be deeper than a thread's.
const Evaluation& Evaluator::evaluate(NodeId id) {
  need(id);
  while (!stack_.empty()) {
    const NodeId top = stack_.back();
    if (ready(top)) {
      stack_.pop_back();
    } else if (!request(top)) {
      Evaluation& value = values_[top] = compute(top);
      value.stamp = stamp_;
      if (value.defined() && !is_condition(graph_.nodes[top].op)) tighten(top, value);
      space_.work += 25;
    }
  }
  return found(id);
}

void Evaluator::tighten(NodeId id, Evaluation& value) const {
  if (value.row && !is_leaf(graph_.nodes[id].op)) {
    value.bounds.range = intersect(value.bounds.range, space_.range(value.row));
  }
  if (manner_.knowledge == nullptr) return;
  for (const Knowledge::Fact& fact : manner_.knowledge->facts) {
    if (fact.node == id)
      value.bounds = fact.upper ? at_most(value.bounds, fact.limit) : at_least(value.bounds, fact.limit);
  }
  const double least = least_size(id);
  Interval& range = value.bounds.range;
  if (least > 0 && range.lo > -least) range = intersect(range, {least, infinity});
  if (least > 0 && range.hi < least) range = intersect(range, {-infinity, -least});
}

/// What the guards on a node's size or square say of it; 0 if nothing.
double Evaluator::least_size(NodeId id) const {
  double least = 0;
  if (manner_.knowledge == nullptr) return least;
  for (const auto& [subject, limit, upper] : manner_.knowledge->facts) {
    const Node& node = graph_.nodes[subject];
    if (upper || (node.op != Op::abs && node.op != Op::square) || node.args[0] != id || !(limit.range.lo > 0))
      continue;
    least = std::max(least, node.op == Op::abs ? limit.range.lo : sqrt_down(limit.range.lo));
  }
  return least;
}

/// Whether the node is one side of a decided strict inequality less the other.
bool Evaluator::is_kept_from_zero(NodeId id) const {
  if (manner_.knowledge == nullptr) return false;
  const Node& node = graph_.nodes[id];
  const auto is_difference = [&](NodeId a, NodeId b) {
    if (node.op == Op::sub && node.args[0] == a && node.args[1] == b) return true;
    return id == a && graph_.nodes[b].op == Op::constant &&
           graph_.constants[graph_.nodes[b].index].bounds == Interval{};
  };
  return std::ranges::any_of(manner_.knowledge->decisions, [&](const Knowledge::Decision& decided) {
    const Node& guard = graph_.nodes[decided.node];
    const bool strict = guard.op == Op::less
                            ? decided.outcome == 1
                            : (guard.op == Op::less_equal || guard.op == Op::equal) && decided.outcome == 0;
    return strict &&
           (is_difference(guard.args[0], guard.args[1]) || is_difference(guard.args[1], guard.args[0]));
  });
}

Evaluation Evaluator::compute(NodeId id) {
  const Node& node = graph_.nodes[id];
  if (node.op == Op::constant) return value_of({bounds_of(graph_.constants[node.index])});
  if (is_leaf(node.op)) return leaf(id);
  switch (node.op) {
    case Op::truth:
      return {{{point(node.index == 1 ? 1e300 : -1e300)}},
              Evaluation::Status::defined,
              node.index == 1 ? Truth::yes : Truth::no};
    case Op::both:
    case Op::either:
    case Op::negation:
      return connective(node);
    case Op::select:
      return selection(id);
    case Op::lookup:
      return table_entry(id);
    default:
      break;
  }
  if (const auto outcome = node.op > Op::truth ? decision(id) : std::nullopt) {
    if (node.op == Op::argmax || node.op == Op::floor)
      return value_of({bounds_of(number_of(static_cast<std::int32_t>(*outcome)))});
    if (*outcome == 1) return {{{{0, infinity}}}, Evaluation::Status::defined, Truth::yes};
    return {{{{-infinity, 0}}}, Evaluation::Status::defined, Truth::no};
  }
  if (const NodeId kept = dominant_operand(id); kept != no_node) return found(kept);
  // A fork goes first, since the other operand may be defined on each of its branches.
  const Evaluation* obstacle = nullptr;
  for (NodeId arg : node.args) {
    if (found(arg).status == Evaluation::Status::fork) return found(arg);
    if (!found(arg).defined()) obstacle = &found(arg);
  }
  if (obstacle != nullptr) return *obstacle;
  if (is_condition(node.op)) return comparison(id);
  if (node.op == Op::argmax) return position_of_largest(id);
  if (node.op == Op::network) return call_network(id);
  if (node.op == Op::output) {
    const NetworkCall& call = *calls_[node.args[0]];
    return value_of({{call.ranges[node.index]}, call.is_constant ? Row() : call.rows[node.index]});
  }
  Evaluation value = node.op == Op::floor ? rounded_down(id)
                     : node.op == Op::atan2
                         ? angle(id)
                         : arithmetic(id, found(node.args.front()), found(node.args.back()));
  if (ridges_[id] != nullptr && value.defined() && manner_.surrogates == nullptr) fit_ridge(id, value);
  // As a symbol, one error cancels among its readers where they do.
  if (manner_.shared > 0 && readers_[id] > 1 && value.row == ConstRow(homes_[id])) {
    const int before = space_.symbols();
    space_.promote(homes_[id]);
    manner_.shared -= space_.symbols() - before;
  }
  return value;
}

}  // namespace nncs
