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
  bool defined = propagator_.run(node.index, signals_, call->rows, call->ranges.data(), equipment_.workers);
  if (equipment_.tiler != nullptr) defined = use_mosaic(node.index, *call, defined);
  if (!defined) return undefined_at(id);
  double error = 0;
  for (std::size_t j = 0; j < outputs; ++j) {
    Row row = call->rows[j];
    const double least = space_.tuning().least_blamed_share * row.symbol_norm() + tiny;
    error += row.radius() / (row.radius() + row.spread() + tiny) * std::min(row.spread() / least, 1.0);
    space_.promote(row);
  }
  for (std::size_t v = 0; v < blame_.size(); ++v)
    blame_[v] += error / static_cast<double>(outputs) * propagator_.blame()[v];
  return {};
}

}  // namespace nncs
