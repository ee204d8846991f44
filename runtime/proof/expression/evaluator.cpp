#include "runtime/proof/expression/evaluator.h"

#include <algorithm>

namespace nncs {

Evaluator::Evaluator(Space& space, const Model& model, const Graph& graph,
                     const std::vector<PackedNetwork>& networks)
    : space_(space),
      model_(model),
      graph_(graph),
      propagator_(space, model, networks),
      rows_(graph.nodes.size(), space.stride()),
      spare_(2, space.stride()),
      homes_(graph.nodes.size()),
      values_(graph.nodes.size()),
      calls_(graph.nodes.size()),
      blame_(space.layout().variables) {
  for (std::size_t id = 0; id < homes_.size(); ++id) homes_[id] = rows_[id];
}

void Leaves::assign(const Set& set, const Clock& clock, bool with_rows) {
  values.resize(set.size() + 2);
  for (std::size_t i = 0; i < set.size(); ++i)
    values[i] = {set.known[i], with_rows && !is_exact(set.known[i]) ? set[i] : ConstRow()};
  time() = clock.time;
  values.back() = clock.step;
}

void Evaluator::begin(const Leaves& leaves, const Manner& manner) {
  leaves_ = &leaves;
  manner_ = manner;
  if (++stamp_ == 0) {
    for (Evaluation& value : values_) value.stamp = 0;
    stamp_ = 1;
  }
}

void Evaluator::write(Row out, const Operand& value) const {
  if (value.row) {
    space_.copy(out, value.row);
  } else {
    space_.set_constant(out, value.bounds.range);
  }
}

void Evaluator::charge(ConstRow row, double weight) {
  const double share = weight / row.degree_norm(1);
  if (!(share < infinity)) return;
  for (std::size_t v = 0; v < blame_.size(); ++v) blame_[v] += share * std::abs(row.linear(v));
}

void Evaluator::charge_values() {
  for (NodeId id = 0; id < values_.size(); ++id) {
    const Node& node = graph_.nodes[id];
    ConstRow row = values_[id].row;
    if (!ready(id) || node.op < Op::mul || node.op > Op::max || !row) continue;
    for (NodeId arg : node.args) {
      if (values_[arg].row) charge(values_[arg].row, row.radius() / (row.radius() + row.spread() + tiny));
    }
  }
}

const Knowledge::Decision* Evaluator::decision(NodeId id) const {
  if (manner_.knowledge == nullptr) return nullptr;
  const auto found = std::ranges::find(manner_.knowledge->decisions, id, &Knowledge::Decision::node);
  return found == manner_.knowledge->decisions.end() ? nullptr : &*found;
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
    const Evaluation& first = values_[node.args[0]];
    return first.defined() && first.truth != (node.op == Op::both ? Truth::no : Truth::yes) &&
           need(node.args[1]);
  }
  if (node.op > Op::truth && decision(id) != nullptr) return false;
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
  return values_[id];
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
}

Evaluation Evaluator::compute(NodeId id) {
  const Node& node = graph_.nodes[id];
  if (node.op == Op::constant) return value_of({bounds_of(graph_.constants[node.index])});
  if (is_leaf(node.op)) return value_of(leaves_->values[model_.leaf_index(node)]);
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
  if (const Knowledge::Decision* decided = node.op > Op::truth ? decision(id) : nullptr) {
    if (node.op == Op::argmax) return value_of({bounds_of(number_of(decided->outcome))});
    return {{{entire}}, Evaluation::Status::defined, decided->outcome == 1 ? Truth::yes : Truth::no};
  }
  // A fork goes first, since the other operand may be defined on each of its branches.
  const Evaluation* obstacle = nullptr;
  for (NodeId arg : node.args) {
    if (values_[arg].status == Evaluation::Status::fork) return values_[arg];
    if (!values_[arg].defined()) obstacle = &values_[arg];
  }
  if (obstacle != nullptr) return *obstacle;
  if (is_condition(node.op)) return comparison(id);
  if (node.op == Op::argmax) return position_of_largest(id);
  if (node.op == Op::network) return call_network(id);
  if (node.op == Op::output) {
    const NetworkCall& call = *calls_[node.args[0]];
    return value_of({{call.ranges[node.index]}, call.rows[node.index]});
  }
  return arithmetic(id, values_[node.args.front()], values_[node.args.back()]);
}

Evaluation Evaluator::call_network(NodeId id) {
  const Node& node = graph_.nodes[id];
  const std::size_t outputs = model_.networks[node.index].outputs();
  auto& call = calls_[id];
  if (!call)
    call = std::make_unique<NetworkCall>(
        NetworkCall{Rows(outputs, space_.stride()), std::vector<Interval>(outputs)});
  signals_.clear();
  for (NodeId arg : node.args) {
    const Evaluation& value = values_[arg];
    const bool usable = value.row && value.row.magnitude() < largest_magnitude;
    signals_.push_back({usable ? value.row : ConstRow(), value.bounds.range});
  }
  if (!propagator_.run(node.index, signals_, call->rows, call->ranges.data(), workers_))
    return undefined_at(id);
  double error = 0;
  for (std::size_t j = 0; j < outputs; ++j) {
    Row row = call->rows[j];
    error += row.radius() / (row.radius() + row.spread() + tiny);
    space_.promote(row);
  }
  for (std::size_t v = 0; v < blame_.size(); ++v)
    blame_[v] += error / static_cast<double>(outputs) * propagator_.blame()[v];
  return {};
}

}  // namespace nncs
