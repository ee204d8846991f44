#include "frontend/graph/derivative.h"

#include "frontend/graph/rewrite.h"

namespace nncs {
namespace {

class Differentiator {
 public:
  /// `rate_of` takes a state or the time.
  Differentiator(GraphBuilder& builder, std::function<NodeId(NodeId)> rate_of)
      : builder_(builder), rate_of_(std::move(rate_of)) {}

  /// `rates` are those of the operands; there are none if the node does not move.
  NodeId operator()(NodeId id, std::vector<NodeId> rates) {
    const Node node = builder_.node(id);
    if (node.op == Op::state || node.op == Op::time) return rate_of_(id);
    if (rates.empty()) return whole(0);
    const NodeId a = node.args.front();
    const NodeId b = node.args.back();
    switch (node.op) {
      case Op::add:
      case Op::sub:
        return of(node.op, rates[0], rates[1]);
      case Op::mul:
        return of(Op::add, times(rates[0], b), times(a, rates[1]));
      case Op::div:
        return of(Op::div, of(Op::sub, rates[0], times(id, rates[1])), b);
      case Op::min:
        return of(Op::sub, rates[0], rise(of(Op::sub, a, b), of(Op::sub, rates[0], rates[1])));
      case Op::max:
        return of(Op::add, rates[1], rise(of(Op::sub, a, b), of(Op::sub, rates[0], rates[1])));
      case Op::atan2:
        return of(Op::div, of(Op::sub, times(b, rates[0]), times(a, rates[1])),
                  of(Op::add, of(Op::square, a), of(Op::square, b)));
      case Op::select:
        return builder_.select(a, rates[1], rates[2]);
      case Op::lookup:
        return builder_.lookup(a, {rates.begin() + 1, rates.end()});
      case Op::network:
        return call(id, std::move(rates));
      case Op::output:
        return outputs_.at(a)[node.index];
      default:
        return times(slope(id, node.op, a), rates[0]);
    }
  }

 private:
  NodeId whole(std::int64_t value) { return builder_.whole(value); }
  NodeId of(Op op, NodeId a) { return builder_.apply(op, a); }
  NodeId of(Op op, NodeId a, NodeId b) { return builder_.apply(op, a, b); }
  NodeId times(NodeId a, NodeId b) { return of(Op::mul, a, b); }
  NodeId over(NodeId a) { return of(Op::div, whole(1), a); }

  /// The slope of relu.
  NodeId gate(NodeId a) {
    const NodeId at_kink = builder_.constant(builder_.pool().any_share());
    return builder_.select(builder_.compare(Op::less, a, whole(0)), whole(0),
                           builder_.select(builder_.compare(Op::less, whole(0), a), whole(1), at_kink));
  }
  NodeId rise(NodeId a, NodeId rate) { return times(gate(a), rate); }

  /// Of the function y = op(a).
  NodeId slope(NodeId y, Op op, NodeId a) {
    switch (op) {
      case Op::neg:
        return whole(-1);
      case Op::square:
        return times(whole(2), a);
      case Op::sin:
        return of(Op::cos, a);
      case Op::cos:
        return of(Op::neg, of(Op::sin, a));
      case Op::tan:
        return of(Op::add, whole(1), of(Op::square, y));
      case Op::asin:
        return over(of(Op::sqrt, of(Op::sub, whole(1), of(Op::square, a))));
      case Op::acos:
        return of(Op::neg, slope(y, Op::asin, a));
      case Op::atan:
        return over(of(Op::add, whole(1), of(Op::square, a)));
      case Op::exp:
        return y;
      case Op::log:
        return over(a);
      case Op::sqrt:
        return over(times(whole(2), y));
      case Op::tanh:
        return of(Op::sub, whole(1), of(Op::square, y));
      case Op::sigmoid:
        return times(y, of(Op::sub, whole(1), y));
      case Op::erf:
        return times(of(Op::div, whole(2), of(Op::sqrt, builder_.constant(builder_.pool().pi()))),
                     of(Op::exp, of(Op::neg, of(Op::square, a))));
      case Op::relu:
        return gate(a);
      case Op::abs:
        return of(Op::sub, times(whole(2), gate(a)), whole(1));
      default:
        throw std::logic_error(concat("no derivative of ", name_of(op)));
    }
  }

  NodeId call(NodeId id, std::vector<NodeId> rates) {
    const Node node = builder_.node(id);
    const int outputs = builder_.network(node.index).outputs();
    if (builder_.network(node.index).is_matrix()) {
      outputs_[id] = builder_.run_network(node.index, std::move(rates), outputs, false);
      return id;
    }
    if (builder_.network(node.index).is_float32())
      builder_.fail("a network 'as float32' jumps as its inputs move, so it has no derivative",
                    "for 'der' or the condition of a 'when', declare the file a second time without 'as'");
    if (std::ssize(node.args) > builder_.network(node.index).inputs())
      builder_.fail("a network can be differentiated only once");
    rates.insert(rates.begin(), node.args.begin(), node.args.end());
    const std::vector<NodeId> both = builder_.run_network(node.index, std::move(rates), 2 * outputs,
                                                          (builder_.traits(id) & trait::partial) != 0);
    outputs_[id].assign(both.begin() + outputs, both.end());
    return id;
  }

  GraphBuilder& builder_;
  std::function<NodeId(NodeId)> rate_of_;
  std::unordered_map<NodeId, std::vector<NodeId>> outputs_;  ///< Per call, the rates of its outputs.
};

}  // namespace

NodeId time_derivative(GraphBuilder& builder, NodeId root, std::span<const NodeId> plant) {
  if ((builder.traits(root) & trait::disturbance) != 0)
    builder.fail("this reads a disturbance, which has no derivative");
  if ((builder.traits(root) & trait::switches) != 0) {
    builder.fail("this may jump as the state or the time moves, so it has no derivative",
                 "write a kink with 'min', 'max' or 'abs'");
  }
  const auto rate_of = [&](NodeId id) {
    return builder.node(id).op == Op::time ? builder.whole(1) : plant[builder.node(id).index];
  };
  const NodeId rate = Rewriter(builder, trait::moves, Differentiator(builder, rate_of))(root);
  return builder.apply(Op::add, rate, builder.despite(root, 0));
}

NodeId partial_derivative(GraphBuilder& builder, NodeId root, NodeId leaf) {
  const auto rate_of = [&](NodeId id) { return builder.whole(id == leaf ? 1 : 0); };
  return Rewriter(builder, trait::moves, Differentiator(builder, rate_of))(root);
}

}  // namespace nncs
