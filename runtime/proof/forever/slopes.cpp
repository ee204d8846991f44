#include "runtime/proof/forever/slopes.h"

#include "runtime/proof/fit/unary_function.h"

namespace nncs {
namespace {

/// Each weight takes three nodes, and these some tenths of a second to prepare.
constexpr std::size_t most_written_nodes = 600'000;

/// Copies expressions into a graph with no networks, and with every row as a state.
class PlainGraph {
 public:
  explicit PlainGraph(const Model& model) : model_(model) {
    for (std::uint32_t row = 0; row < model.start_size() + model.inputs.size(); ++row)
      graph.add(Op::state, {}, row);
  }

  /// Nothing if a node cannot be copied.
  std::optional<std::vector<NodeId>> copy(const Graph& source, std::vector<NodeId> roots,
                                          NodeId argument = no_node) {
    const std::vector<bool> used = reachable(source, roots);
    std::vector<std::vector<NodeId>> copies(used.size());
    for (NodeId id = 0; id < used.size(); ++id) {
      if (!used[id]) continue;
      const Node& node = source.nodes[id];
      std::vector<NodeId> args;
      args.reserve(node.args.size());
      for (const NodeId arg : node.args)
        args.push_back(copies[arg].at(node.op == Op::output ? node.index : 0));
      if (node.op == Op::constant) {
        copies[id] = {graph.add(source.constants[node.index])};
      } else if (node.op >= Op::state && node.op <= Op::input) {
        copies[id] = {static_cast<NodeId>(model_.leaf_index(node))};
      } else if (node.op == Op::argument || node.op == Op::output) {
        copies[id] = {args.empty() ? argument : args[0]};
      } else if (node.op == Op::network) {
        copies[id] = call(model_.networks[node.index], std::move(args));
      } else if (!is_leaf(node.op) && node.op <= Op::max) {
        copies[id] = {graph.add(node.op, std::move(args))};
      }
      if (copies[id].empty()) return std::nullopt;
    }
    for (NodeId& root : roots) root = copies[root][0];
    return roots;
  }

  Graph graph;

 private:
  /// Empty for a call with rates, or one whose weights may change from run to run.
  std::vector<NodeId> call(const Network& network, std::vector<NodeId> values) {
    if (network.is_float32() || std::ssize(values) != network.inputs()) return {};
    const auto constant = [&](double value, double radius) {
      return graph.add(Number{around(value, radius), value});
    };
    for (const Layer& layer : network.layers) {
      if (!layer.radii.empty() || graph.nodes.size() + 3 * layer.weights.size() > most_written_nodes)
        return {};
      std::vector<NodeId> next;
      for (std::size_t j = 0; j < layer.activations.size(); ++j) {
        NodeId sum = constant(layer.bias[j], layer.bias_radius);
        for (std::size_t k = 0; k < values.size(); ++k) {
          const NodeId weight = constant(layer.weights[j * values.size() + k], layer.weight_radius);
          sum = graph.add(Op::add, {sum, graph.add(Op::mul, {weight, values[k]})});
        }
        const Activation& activation = network.activations[layer.activations[j]];
        if (activation.kind == Activation::Kind::linear) {
          next.push_back(sum);
          continue;
        }
        const Graph function = activation_graph(activation);
        const auto result = copy(function, {static_cast<NodeId>(function.nodes.size() - 1)}, sum);
        if (!result) return {};
        next.push_back(result->front());
      }
      values = std::move(next);
    }
    return values;
  }

  const Model& model_;
};

}  // namespace

std::optional<Slopes> Slopes::of(const Model& model, const std::vector<NodeId>& roots) {
  PlainGraph plain(model);
  const std::optional<std::vector<NodeId>> copies = plain.copy(model.graph, roots);
  if (!copies) return std::nullopt;
  return Slopes(derive_series(plain.graph, *copies, model.start_size() + model.inputs.size()));
}

// The mean value theorem. A series' first coefficient is a derivative, and at a kink holds every slope.
std::optional<Slopes::Enclosure> Slopes::over(const Box& box, std::span<const std::size_t> rows,
                                              double& work) const {
  work += static_cast<double>(40 * program_.graph.nodes.size() + 5 * rows.size() * program_.terms.size());
  BoxSeries series(program_, 2);
  for (NodeId row = 0; row < box.size(); ++row) series.value(row) = box[row];
  if (!series.fixed().empty() || series.evaluate()) return std::nullopt;
  series.linearise(1e100);
  if (!series.span_kinks() || series.evaluate_companions()) return std::nullopt;
  const std::size_t count = program_.roots.size();
  Enclosure found{Box(count), {count, rows.size()}};
  for (std::size_t i = 0; i < count; ++i) found.values[i] = series.root_coefficient(i, 0);
  for (std::size_t j = 0; j < rows.size(); ++j) {
    for (NodeId row = 0; row < box.size(); ++row) series.coefficient(row, 1) = point(row == rows[j] ? 1 : 0);
    series.advance(1);
    for (std::size_t i = 0; i < count; ++i) found.matrix.at(i, j) = series.root_coefficient(i, 1);
  }
  return found;
}

}  // namespace nncs
