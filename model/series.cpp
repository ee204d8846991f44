#include "model/series.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <memory_resource>
#include <numbers>
#include <span>
#include <utility>

namespace nncs {
namespace {

/// What makes two nodes of at most two operands equal.
using Key = std::array<std::uint32_t, 4>;

Key key_of(Op op, std::uint32_t index, std::span<const NodeId> args) {
  return {static_cast<std::uint32_t>(op), index, args.empty() ? no_node : args[0],
          args.size() < 2 ? no_node : args[1]};
}

class SeriesDeriver {
 public:
  SeriesDeriver(const Graph& graph, const std::vector<NodeId>& roots, const Model* model = nullptr)
      : model_(model) {
    program_.graph = graph;
    program_.roots = roots;
    chooses_ = model != nullptr && (reads(graph, roots, Op::select) || reads(graph, roots, Op::lookup));
    for (NodeId id = 0; id < graph.nodes.size(); ++id) register_node(id);
    one_ = constant(number_of(1));
  }

  SeriesProgram run(std::size_t states) && {
    for (std::uint32_t i = 0; i < states; ++i) store(make(Op::state, {}, 0, i));
    if (model_ != nullptr) find_opaque_nodes();
    const std::vector<NodeId> order = discover();
    count_uses(order);
    for (NodeId id : order) {
      if (is_leaf(node(id).op)) {
        store(id);
      } else if (!fused(id)) {
        add_rule(id);
      }
    }
    return std::move(program_);
  }

 private:
  [[nodiscard]] const Node& node(NodeId id) const { return program_.graph.nodes[id]; }
  [[nodiscard]] bool moving(NodeId id) const { return program_.moving[id]; }
  [[nodiscard]] bool is_constant(NodeId id) const { return node(id).op == Op::constant; }

  /// A state that only events change is a mode, and a guard on it is no switching surface.
  [[nodiscard]] bool stands_still(std::size_t state) const {
    if (!chooses_) return false;
    const Node& law = node(model_->plant[state]);
    return law.op == Op::constant && program_.graph.constants[law.index].bounds == Interval{};
  }

  /// Beside an opaque node, kinks and roots are opaque too, which encloses them over the set and not its box.
  void find_opaque_nodes() {
    const std::vector<bool> used = reachable(program_.graph, program_.roots);
    bool any = false;
    for (NodeId id = 0; id < used.size(); ++id) {
      const Node& n = node(id);
      if (!used[id] || !moving(id)) continue;
      if (n.op == Op::network && model_->networks[n.index].is_matrix())
        program_.products.push_back({id, model_->networks[n.index].layers.data()});
      const bool jumps = may_jump(n.op) && ((n.op != Op::select && n.op != Op::lookup) || moving(n.args[0]));
      program_.switches = program_.switches || jumps;
      program_.is_opaque[id] = jumps || (n.op == Op::output && program_.product_of(id) == nullptr);
      any = any || program_.is_opaque[id];
    }
    for (NodeId id = 0; id < used.size() && any; ++id) {
      if (used[id] && moving(id) && (is_kink(node(id).op) || node(id).op == Op::sqrt))
        program_.is_opaque[id] = true;
    }
  }

  void add_opaque(NodeId id) {
    OpaqueNode opaque{id};
    const std::vector<bool> behind = reachable(program_.graph, {id});
    for (NodeId leaf = 0; leaf < id; ++leaf) {
      if (behind[leaf] && moving(leaf) && is_leaf(node(leaf).op)) opaque.leaves.push_back(leaf);
    }
    const auto index = static_cast<std::uint32_t>(model_->disturbances.size() + program_.opaque.size());
    opaque.leaves.push_back(make(Op::disturbance, {}, 0, index));
    for (NodeId leaf : opaque.leaves) add_term({}, SeriesTerm::Kind::linear, leaf);
    program_.opaque.push_back(std::move(opaque));
  }

  void register_node(NodeId id) {
    const Node& n = node(id);
    const bool moves = (n.op == Op::state && !stands_still(n.index)) || n.op == Op::time ||
                       n.op == Op::disturbance || n.op == Op::argument;
    program_.moving.push_back(moves || std::ranges::any_of(n.args, [&](NodeId arg) { return moving(arg); }));
    program_.companion.push_back(no_node);
    program_.slot.push_back(no_node);
    program_.is_opaque.push_back(false);
    if (n.args.size() <= 2) shared_.emplace(key_of(n.op, n.index, n.args), id);
  }

  NodeId constant(const Number& value) {
    const NodeId id = program_.graph.add(value);
    register_node(id);
    return id;
  }

  NodeId make(Op op, const std::vector<NodeId>& args, std::uint32_t origin, std::uint32_t index = 0) {
    if (auto found = shared_.find(key_of(op, index, args)); found != shared_.end()) return found->second;
    const NodeId id = program_.graph.add(op, args, index, origin);
    register_node(id);
    return id;
  }

  [[nodiscard]] bool is_reciprocal(NodeId id) const {
    return node(id).op == Op::div && node(id).args[0] == one_;
  }

  /// The derivative of a function node up to the constant factor that `add_chain` supplies.
  NodeId make_companion(NodeId y) {
    const Node n = node(y);
    if (n.args.empty() || program_.is_opaque[y]) return no_node;
    const NodeId a = n.args.back();
    auto of = [&](Op op, const std::vector<NodeId>& args) { return make(op, args, n.origin); };
    switch (n.op) {
      case Op::div:
        return is_reciprocal(y) ? of(Op::square, {y}) : of(Op::div, {one_, a});
      case Op::sin:
        return of(Op::cos, {a});
      case Op::cos:
        return of(Op::sin, {a});
      case Op::tan:
        return of(Op::add, {one_, of(Op::square, {y})});
      case Op::asin:
      case Op::acos:
        return of(Op::div, {one_, of(Op::sqrt, {of(Op::sub, {one_, of(Op::square, {a})})})});
      case Op::atan:
        return of(Op::div, {one_, of(Op::add, {one_, of(Op::square, {a})})});
      case Op::exp:
        return y;
      case Op::log:
        return of(Op::div, {one_, a});
      case Op::sqrt:
        return of(Op::div, {one_, y});
      case Op::tanh:
        return of(Op::sub, {one_, of(Op::square, {y})});
      case Op::sigmoid:
        return of(Op::mul, {y, of(Op::sub, {one_, y})});
      case Op::erf:
        return of(Op::exp, {of(Op::neg, {of(Op::square, {a})})});
      default:
        return no_node;
    }
  }

  /// Every moving node that is needed, each after the nodes whose same coefficient it reads.
  std::vector<NodeId> discover() {
    std::vector<NodeId> order;
    std::vector<NodeId> pending = program_.roots;
    std::vector<bool> seen;
    std::vector<std::pair<NodeId, bool>> stack;
    for (std::size_t next = 0; next < pending.size(); ++next) {
      stack.emplace_back(pending[next], false);
      while (!stack.empty()) {
        const auto [id, expanded] = stack.back();
        stack.pop_back();
        seen.resize(program_.graph.nodes.size());
        if (expanded) order.push_back(id);
        if (expanded || seen[id] || !moving(id)) continue;
        seen[id] = true;
        stack.emplace_back(id, true);
        const NodeId companion = make_companion(id);
        program_.companion[id] = companion;
        if (node(id).op == Op::div && !is_reciprocal(id)) {
          stack.emplace_back(companion, false);
        } else if (companion != no_node) {
          pending.push_back(companion);  // A chain term reads only its earlier coefficients.
        }
        for (NodeId arg : program_.value_operands(id)) stack.emplace_back(arg, false);
      }
    }
    return order;
  }

  [[nodiscard]] bool is_linear(const Node& n) const {
    return n.op == Op::add || n.op == Op::sub || n.op == Op::neg ||
           (n.op == Op::mul && (is_constant(n.args[0]) || is_constant(n.args[1])));
  }

  /// A use by anything but a linear node counts twice, so that one use means "can be fused into its user".
  void count_uses(const std::vector<NodeId>& order) {
    uses_.assign(program_.graph.nodes.size(), 0);
    for (NodeId root : program_.roots) uses_[root] += 2;
    for (NodeId id : order) {
      for (NodeId arg : program_.value_operands(id)) uses_[arg] += is_linear(node(id)) ? 1 : 2;
      if (program_.companion[id] != no_node) uses_[program_.companion[id]] += 2;
    }
  }

  [[nodiscard]] bool fused(NodeId id) const {
    return uses_[id] == 1 && (is_linear(node(id)) || node(id).op == Op::mul || node(id).op == Op::square);
  }

  void store(NodeId id) {
    if (program_.slot[id] != no_node) return;
    program_.slot[id] = static_cast<std::uint32_t>(program_.stored.size());
    program_.stored.push_back(id);
  }

  void add_term(SeriesTerm weight, SeriesTerm::Kind kind, NodeId a, NodeId b = no_node) {
    weight.kind = kind;
    weight.a = a;
    weight.b = b;
    store(a);
    if (b != no_node) store(b);
    program_.terms.push_back(std::move(weight));
  }

  void add_product(const SeriesTerm& weight, NodeId a, NodeId b) {
    if (!moving(a)) std::swap(a, b);
    add_term(weight, moving(b) ? SeriesTerm::Kind::product : SeriesTerm::Kind::scaled, a, b);
  }

  void add_chain(NodeId y) {
    const Op op = node(y).op;
    SeriesTerm weight{.negative = op == Op::cos || op == Op::acos || op == Op::div};
    if (op == Op::sqrt) {
      add_term({}, SeriesTerm::Kind::linear, node(y).args[0]);
      weight.factors = {constant(number_of(0.5))};
    } else if (op == Op::erf) {
      const double near = 2 * std::numbers::inv_sqrtpi;
      weight.factors = {constant({{std::nextafter(near, 0), std::nextafter(near, 2)}, near, {}})};
    }
    add_term(weight, SeriesTerm::Kind::chain, node(y).args.back(), program_.companion[y]);
  }

  void add_polynomial(NodeId top) {
    std::vector<std::pair<NodeId, SeriesTerm>> stack{{top, {}}};
    while (!stack.empty()) {
      auto [id, weight] = std::move(stack.back());
      stack.pop_back();
      if (!moving(id)) continue;
      const Node& n = node(id);
      if (id != top && !fused(id)) {
        add_term(weight, SeriesTerm::Kind::linear, id);
      } else if (!is_linear(n)) {
        add_product(weight, n.args.front(), n.args.back());
      } else if (n.op == Op::mul) {
        const std::size_t factor = is_constant(n.args[0]) ? 0 : 1;
        weight.factors.push_back(n.args[factor]);
        stack.emplace_back(n.args[1 - factor], weight);
      } else {
        if (n.op != Op::neg) stack.emplace_back(n.args[0], weight);
        weight.negative = weight.negative != (n.op != Op::add);
        stack.emplace_back(n.args.back(), weight);
      }
    }
  }

  void add_rule(NodeId id) {
    const auto first = static_cast<std::uint32_t>(program_.terms.size());
    const Op op = node(id).op;
    if (program_.is_opaque[id]) {
      add_opaque(id);
    } else if (op == Op::output) {
      std::ranges::find(program_.products, node(id).args[0], &MatrixProduct::call)->outputs.push_back(id);
      for (NodeId arg : program_.value_operands(id)) {
        if (moving(arg)) store(arg);
      }
    } else if (is_elementary(op) || is_reciprocal(id)) {
      add_chain(id);
    } else if (op == Op::div) {
      add_product({}, node(id).args[0], program_.companion[id]);
    } else if (is_kink(op) || op == Op::select || op == Op::lookup) {
      for (NodeId arg : program_.value_operands(id)) {
        if (moving(arg)) add_term({}, SeriesTerm::Kind::linear, arg);
      }
    } else {
      add_polynomial(id);
    }
    store(id);
    program_.rules.push_back({id, first, static_cast<std::uint32_t>(program_.terms.size())});
  }

  const Model* model_;
  bool chooses_ = false;
  SeriesProgram program_;
  std::pmr::monotonic_buffer_resource arena_;
  std::pmr::map<Key, NodeId> shared_{&arena_};
  std::vector<std::uint32_t> uses_;
  NodeId one_ = 0;
};

}  // namespace

const MatrixProduct* SeriesProgram::product_of(NodeId id) const {
  if (graph.nodes[id].op != Op::output) return nullptr;
  const auto found = std::ranges::find(products, graph.nodes[id].args[0], &MatrixProduct::call);
  return found == products.end() ? nullptr : &*found;
}

std::span<const NodeId> SeriesProgram::value_operands(NodeId id) const {
  const Node& node = graph.nodes[id];
  if (is_opaque[id]) return {};
  if (node.op == Op::output) return graph.nodes[node.args[0]].args;
  return std::span(node.args).subspan(node.op == Op::select || node.op == Op::lookup ? 1 : 0);
}

SeriesProgram derive_series(const Model& model) {
  return SeriesDeriver(model.graph, model.discrete ? std::vector<NodeId>{} : model.plant, &model)
      .run(model.states.size());
}

bool plant_switches(const Model& model) {
  const auto jumps = [](const Node& node) { return may_jump(node.op); };
  return std::ranges::any_of(model.graph.nodes, jumps) && derive_series(model).switches;
}

SeriesProgram derive_series(const Graph& graph, const std::vector<NodeId>& roots, std::size_t states) {
  return SeriesDeriver(graph, roots).run(states);
}

}  // namespace nncs
