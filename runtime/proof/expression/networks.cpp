#include "runtime/proof/expression/evaluator.h"

// The evaluator's calls of networks.

namespace nncs {

/// The output of weight 1 becomes the sum less the others. Their errors are symbols, which cancel in the
/// reader. The first spare row holds the sum as the layers enclose it.
void Evaluator::use_mosaic_for_sum(NetworkCall& call, std::span<const double> weights,
                                   std::span<const double> slopes) {
  const double plain = spare_[0].radius();
  if (!is_finite(equipment_.mosaic->conclude(space_, 0, slopes, spare_[0])) || !(spare_[0].radius() < plain))
    return;
  const std::size_t pivot = std::ranges::find(weights, 1) - weights.begin();
  std::vector<Term> terms{scaled(spare_[0], 1)};
  for (std::size_t o = 0; o < weights.size(); ++o) {
    if (o == pivot) continue;
    space_.promote(call.rows[o]);
    terms.push_back(scaled(call.rows[o], -weights[o]));
  }
  space_.sum(call.rows[pivot], terms);
}

std::vector<int> Evaluator::noise_places() const {
  std::vector<int> places;
  for (std::uint32_t w = 0; w < model_.disturbances.size() && manner_.outputs; ++w) {
    const ConstRow row = leaves_->values[model_.leaf_index({Op::disturbance, w})].row;
    for (int place = 0; row && place < space_.term_count(); ++place) {
      if (row.terms()[place] != 0) places.push_back(place);
    }
  }
  return places;
}

/// Takes from a mosaic what it encloses better than the layers do. Returns whether the call is defined.
bool Evaluator::call_with_tiles(NodeId id) {
  const auto& [workers, tiler, mosaic, patchwork] = equipment_;
  const std::size_t network = graph_.nodes[id].index;
  NetworkCall& call = *calls_[id];
  const std::size_t outputs = call.ranges.size();
  std::span<const double> weights = tiler->weights(id);
  if (!manner_.outputs || weights.size() != outputs || std::ranges::count(weights, 1) == 0 ||
      !std::ranges::all_of(weights, [](double weight) { return std::abs(weight) <= 1; }))
    weights = {};

  const std::vector<const Patch*> patches =
      patchwork->over({id, network, weights, *tiler, *mosaic}, signals_, tiler->rulers(id, signals_));
  for (std::size_t o = 0; o < outputs && !patches.empty(); ++o) {
    call.ranges[o] = patches[0]->outputs[o];
    for (const Patch* patch : patches) call.ranges[o] = hull(call.ranges[o], patch->outputs[o]);
    space_.set_constant(call.rows[o], call.ranges[o]);
  }
  const bool defined =
      !patches.empty() || propagator_.run(network, signals_, call.rows, call.ranges.data(), workers);
  if (!defined) weights = {};

  bool wanted = false;
  std::vector<Term> terms(weights.size());
  for (std::size_t o = 0; o < weights.size(); ++o) terms[o] = scaled(call.rows[o], weights[o]);
  if (!terms.empty()) space_.sum(spare_[0], terms);
  for (std::size_t o = 0; o < outputs; ++o)
    wanted = wanted || tiler->wants_tiles(!defined ? Row() : (terms.empty() ? call.rows[o] : spare_[0]));
  if (!wanted || !mosaic->begin(space_.term_count(), network, signals_, weights, workers, patches))
    return defined;

  const std::size_t size = mosaic->varying().size();
  std::vector<double> slopes = tiler->lay(*mosaic, {id, false, noise_places()});
  slopes.resize(mosaic->readings() * size);
  if (!weights.empty()) use_mosaic_for_sum(call, weights, slopes);
  for (std::size_t o = 0; o < outputs && weights.empty(); ++o) {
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
  for (NodeId arg : graph_.nodes[id].args) signals_.push_back({{}, found(arg).bounds.range});
  call.is_constant =
      propagator_.run(graph_.nodes[id].index, signals_, call.rows, call.ranges.data(), nullptr);
  space_.count_symbols(symbols);
  space_.work = work;
  return call.is_constant ? Evaluation{} : undefined_at(id);
}

void Evaluator::list_signals(const Node& call) {
  signals_.clear();
  for (NodeId arg : call.args) {
    const Evaluation& value = found(arg);
    const bool usable = value.row && value.row.magnitude() < largest_magnitude;
    signals_.push_back({usable ? value.row : ConstRow(), value.bounds.range});
  }
}

bool Evaluator::call_with_rates(const Node& node, NetworkCall& call) {
  if (!call.tangent) call.tangent = std::make_unique<Tangent>(space_, model_, networks_, node.index);
  const std::span<const Signal> signals = signals_;
  return call.tangent->run(signals.first(signals.size() / 2), call.rows, call.ranges.data()) &&
         call.tangent->push(signals.last(signals.size() / 2), call.rows, call.ranges.data());
}

bool Evaluator::find_parts(const Node& node, NetworkCall& call) {
  list_signals(node);
  const std::size_t inputs = node.args.size() / 2;
  std::vector<Interval> ranges(call.ranges.size());
  while (call.parts.size() <= inputs) call.parts.emplace_back(ranges.size(), space_.stride());
  if (!call.tangent->can_push() &&
      !call.tangent->run({signals_.data(), inputs}, call.parts[0], ranges.data()))
    return false;
  const auto is_kept = [&](std::size_t i) -> bool { return is_kept_[node.args[inputs + i]]; };
  std::vector<Signal> rates(inputs);
  for (std::size_t part = 0; part <= inputs; ++part) {
    if (part < inputs && is_kept(part)) continue;
    for (std::size_t i = 0; i < inputs; ++i)
      rates[i] = part == inputs && is_kept(i) ? signals_[inputs + i] : Signal{{}, point(i == part ? 1 : 0)};
    if (!call.tangent->push(rates, call.parts[part], ranges.data())) return false;
  }
  return true;
}

void Evaluator::rates_from_parts(const Node& node, NetworkCall& call) {
  const std::size_t inputs = node.args.size() / 2;
  for (std::size_t j = call.ranges.size() / 2; j < call.ranges.size(); ++j) {
    std::vector<Term> terms;
    for (std::size_t i = 0; i < inputs; ++i) {
      const auto& [row, range] = signals_[inputs + i];
      if (!is_kept_[node.args[inputs + i]])
        terms.push_back(row ? product(call.parts[i][j], row) : scaled(call.parts[i][j], range));
    }
    terms.push_back(scaled(call.parts[inputs][j], 1));
    space_.sum(call.rows[j], terms);
    call.ranges[j] = space_.range(call.rows[j]);
  }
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
  list_signals(node);
  if (is_repeat_ && call->has_parts) {
    rates_from_parts(node, *call);
    return {};
  }
  const bool defined =
      with_rates ? call_with_rates(node, *call)
      : equipment_.tiler != nullptr && !network.is_matrix()
          ? call_with_tiles(id)
          : propagator_.run(node.index, signals_, call->rows, call->ranges.data(), equipment_.workers);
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
        error / static_cast<double>(outputs) * (with_rates ? call->tangent->blame() : propagator_.blame())[v];
  return {};
}

}  // namespace nncs
