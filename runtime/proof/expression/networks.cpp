#include "runtime/proof/expression/evaluator.h"

// The evaluator's calls of networks.

namespace nncs {

/// Takes from a mosaic what it encloses better than the layers have. Returns whether the call is defined.
bool Evaluator::use_mosaic(std::size_t network, NetworkCall& call, bool defined) {
  const auto& [workers, tiler, mosaic] = equipment_;
  bool wanted = false;
  for (std::size_t o = 0; o < call.ranges.size(); ++o)
    wanted = wanted || tiler->wants_tiles(defined ? call.rows[o] : Row());
  if (!wanted || !mosaic->begin(space_, network, signals_, workers)) return defined;
  const std::size_t size = mosaic->varying().size();
  std::vector<double> slopes = tiler->lay(*mosaic);
  slopes.resize(call.ranges.size() * size);
  for (std::size_t o = 0; o < call.ranges.size(); ++o) {
    const Interval range = mosaic->conclude(space_, o, std::span(slopes).subspan(o * size, size), spare_[0]);
    if (!is_finite(range)) return defined;
    if (!defined || spare_[0].radius() < call.rows[o].radius()) space_.copy(call.rows[o], spare_[0]);
    call.ranges[o] = defined ? intersect(call.ranges[o], range) : range;
  }
  return true;
}

/// Once for all evaluations. It is not charged for, as which of them pays would depend on the threads.
Evaluation Evaluator::call_on_constants(NodeId id) {
  NetworkCall& call = *calls_[id];
  if (call.is_constant) return {};
  const double work = space_.work;
  const int symbols = space_.symbols();
  space_.count_symbols(0);
  signals_.clear();
  for (NodeId arg : graph_.nodes[id].args) signals_.push_back({{}, values_[arg].bounds.range});
  call.is_constant =
      propagator_.run(graph_.nodes[id].index, signals_, call.rows, call.ranges.data(), nullptr);
  space_.count_symbols(symbols);
  space_.work = work;
  return call.is_constant ? Evaluation{} : undefined_at(id);
}

Evaluation Evaluator::call_network(NodeId id) {
  const Node& node = graph_.nodes[id];
  const Network& network = model_.networks[node.index];
  const bool with_rates = std::ssize(node.args) > network.inputs();
  const auto outputs = static_cast<std::size_t>(network.outputs()) * (with_rates ? 2 : 1);
  auto& call = calls_[id];
  if (!call)
    call = std::make_unique<NetworkCall>(
        NetworkCall{Rows(outputs, space_.stride()), std::vector<Interval>(outputs)});
  const auto is_constant = [&](NodeId arg) { return graph_.nodes[arg].op == Op::constant; };
  if (!with_rates && std::ranges::all_of(node.args, is_constant)) return call_on_constants(id);
  signals_.clear();
  for (NodeId arg : node.args) {
    const Evaluation& value = values_[arg];
    const bool usable = value.row && value.row.magnitude() < largest_magnitude;
    signals_.push_back({usable ? value.row : ConstRow(), value.bounds.range});
  }
  bool defined =
      with_rates ? tangent_.run(node.index, signals_, call->rows, call->ranges.data())
                 : propagator_.run(node.index, signals_, call->rows, call->ranges.data(), equipment_.workers);
  if (equipment_.tiler != nullptr && !with_rates && !network.is_matrix())
    defined = use_mosaic(node.index, *call, defined);
  if (!defined) return undefined_at(id);
  double error = 0;
  for (std::size_t j = 0; j < outputs; ++j) {
    Row row = call->rows[j];
    const double least = space_.tuning().least_blamed_share * row.symbol_norm() + tiny;
    error += row.radius() / (row.radius() + row.spread() + tiny) * std::min(row.spread() / least, 1.0);
    if (manner_.outputs) space_.promote(row);
  }
  for (std::size_t v = 0; v < blame_.size(); ++v)
    blame_[v] +=
        error / static_cast<double>(outputs) * (with_rates ? tangent_.blame() : propagator_.blame())[v];
  return {};
}

}  // namespace nncs
