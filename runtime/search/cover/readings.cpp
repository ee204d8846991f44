#include "runtime/search/cover/readings.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace nncs {
namespace {

/// Sums whose weights differ by less than this are one.
constexpr double same_weight = 1e-12;

/// The part of a node that is linear in outputs of networks: per call, their weights.
using Form = std::map<NodeId, std::vector<double>>;

class Readers {
 public:
  explicit Readers(const Model& model) : model_(model), graph_(model.graph), forms_(graph_.nodes.size()) {
    for (NodeId id = 0; id < forms_.size(); ++id) follow(id);
    for (const auto& input : model.inputs) read(forms_[input.next]);
    for (const NodeId root : model.plant) read(forms_[root]);
  }

  /// Per call that is read; empty if in more than one way.
  Form weights;

 private:
  static void add(Form& sum, const Form& form, double factor) {
    for (const auto& [call, weights] : form) {
      sum[call].resize(weights.size());
      for (std::size_t o = 0; o < weights.size(); ++o) sum[call][o] += factor * weights[o];
    }
  }

  void read(Form form) {
    for (auto& [call, now] : form) {
      const double largest = std::ranges::max(now, {}, [](double x) { return std::abs(x); });
      if (largest == 0) continue;
      for (double& weight : now) weight /= largest;
      std::vector<double>& known = weights.try_emplace(call, now).first->second;
      if (!std::ranges::equal(known, now, [](double a, double b) { return std::abs(a - b) < same_weight; }))
        known.clear();
    }
  }

  [[nodiscard]] std::optional<double> constant(NodeId id) const {
    const Node& node = graph_.nodes[id];
    return node.op == Op::constant ? std::optional(graph_.constants[node.index].nearest) : std::nullopt;
  }

  void follow(NodeId id) {
    const auto& [op, index, args, origin] = graph_.nodes[id];
    Form& form = forms_[id];
    if (args.empty()) return;
    const std::optional<double> left = constant(args.front());
    const std::optional<double> right = constant(args.back());
    const bool compares = is_inequality(op) || (op == Op::argmax && args.size() == 2);
    if (op == Op::output) {
      const auto outputs = static_cast<std::size_t>(model_.networks[graph_.nodes[args[0]].index].outputs());
      if (outputs == 1 || index >= outputs) return;
      form[args[0]].resize(outputs);
      form[args[0]][index] = 1;
    } else if (op == Op::add || op == Op::sub || compares) {
      add(form, forms_[args[0]], 1);
      add(form, forms_[args[1]], op == Op::add ? 1 : -1);
      if (compares) read(std::exchange(form, {}));
    } else if (op == Op::neg || (op == Op::mul && left)) {
      add(form, forms_[args.back()], op == Op::neg ? -1 : left.value_or(0));
    } else if ((op == Op::mul || op == Op::div) && right) {
      add(form, forms_[args[0]], op == Op::mul ? *right : 1 / *right);
    } else {
      for (const NodeId arg : args) read(forms_[arg]);
    }
  }

  const Model& model_;
  const Graph& graph_;
  std::vector<Form> forms_;
};

std::vector<bool> find_own_noise(const Graph& graph) {
  std::vector<int> readers(graph.nodes.size());
  for (const Node& node : graph.nodes) {
    for (const NodeId arg : node.args) ++readers[arg];
  }
  std::vector<bool> own;
  for (const Node& node : graph.nodes) {
    const bool is_noise = is_leaf(node.op)
                              ? node.op == Op::disturbance
                              : std::ranges::all_of(node.args, [&](NodeId arg) -> bool { return own[arg]; });
    own.push_back(node.op == Op::constant || (is_noise && readers[own.size()] == 1));
  }
  return own;
}

}  // namespace

std::map<NodeId, CallUse> find_readings(const Model& model) {
  Readers readers(model);
  const std::vector<bool> own = find_own_noise(model.graph);
  std::map<NodeId, CallUse> readings;
  for (NodeId id = 0; id < own.size(); ++id) {
    const Node& node = model.graph.nodes[id];
    if (node.op != Op::network) continue;
    CallUse& reading = readings[id];
    reading.weights = std::move(readers.weights[id]);
    for (const NodeId arg : node.args) reading.is_own_noise.push_back(own[arg]);
  }
  return readings;
}

}  // namespace nncs
