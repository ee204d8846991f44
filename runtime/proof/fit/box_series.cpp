#include "runtime/proof/fit/box_series.h"

#include <algorithm>

#include "runtime/proof/arithmetic/elementary.h"
#include "runtime/proof/arithmetic/product_sum.h"

namespace nncs {
namespace {

/// relu(z) - slope z is least at zero and greatest at an end. The slope is a multiple of 2^-20, so that the
/// slopes derived from it are exact.
Surrogate relu_surrogate(Interval z) {
  if (z.lo >= 0) return {1};
  if (z.hi <= 0) return {0};
  const double slope = is_finite(z) ? std::round(z.hi / width(z) * 0x1p20) * 0x1p-20 : 0.5;
  return {slope, 0, {0, std::max(mul_up(slope, -z.lo), mul_up(1 - slope, z.hi))}};
}

Surrogate kink_surrogate(Op op, Interval a, Interval b) {
  const Surrogate relu = relu_surrogate(op == Op::relu || op == Op::abs ? a : a - b);
  switch (op) {
    case Op::abs:
      return {2 * relu.first - 1, 0, relu.offset + relu.offset};  // 2 relu(a) - a
    case Op::max:
      return {relu.first, 1 - relu.first, relu.offset};  // b + relu(a - b)
    case Op::min:
      return {1 - relu.first, relu.first, -relu.offset};  // a - relu(a - b)
    default:
      return relu;
  }
}

/// sqrt(x) - slope x is concave: least at an end, and never above 1 / (4 slope).
Surrogate root_surrogate(Interval x, Interval root) {
  if (root.hi == 0 || !is_finite(root)) return {0, 0, root};
  const double slope = 1 / (root.lo + root.hi);
  auto least_at = [&](double end) { return add_down(sqrt_down(end), -mul_up(slope, end)); };
  return {slope, 0, {std::min(least_at(x.lo), least_at(x.hi)), div_up(0.25, slope)}};
}

}  // namespace

BoxSeries::BoxSeries(const SeriesProgram& program, int levels)
    : program_(program),
      levels_(levels),
      values_(program.graph.nodes.size()),
      coefficients_(program.stored.size() * levels),
      weights_(program.terms.size()),
      choices_(values_.size(), 1),
      first_terms_(values_.size()),
      surrogates_(values_.size()),
      is_constant_(values_.size()) {
  for (NodeId id = 0; id < values_.size(); ++id) {
    const Node& node = program.graph.nodes[id];
    std::optional<Interval> known;
    if (node.op == Op::constant) {
      known = program.graph.constants[node.index].bounds;
    } else if (!is_leaf(node.op) && node.op <= Op::max && is_constant_[node.args.front()] &&
               is_constant_[node.args.back()]) {
      known = enclose(node.op, values_[node.args.front()], values_[node.args.back()]);
    }
    is_constant_[id] = known.has_value();
    values_[id] = known.value_or(entire);
  }
  for (const SeriesTerm& term : program.terms) {
    Interval factor = point(term.negative ? -1 : 1);
    for (NodeId constant : term.factors) factor = factor * values_[constant];
    factors_.push_back(factor);
  }
  for (const SeriesRule& rule : program.rules) first_terms_[rule.node] = rule.first_term;
  plan();
}

Interval BoxSeries::root_coefficient(std::size_t root, int k) {
  const NodeId id = program_.roots[root];
  if (k == 0) return values_[id];
  return program_.moving[id] ? coefficient(id, k) : Interval{};
}

/// Moves what `pending_` needs and is not yet in use to `list`, operands first.
void BoxSeries::collect(std::vector<NodeId>& list) {
  while (!pending_.empty()) {
    const NodeId id = pending_.back();
    pending_.pop_back();
    if (in_use_[id] || is_constant_[id]) continue;
    in_use_[id] = true;
    const Node& node = program_.graph.nodes[id];
    if (!program_.moving[id]) {
      fixed_.push_back(id);
    } else if (!is_leaf(node.op) && !program_.is_opaque[id]) {
      list.push_back(id);
      if (node.op == Op::select || node.op == Op::lookup) {
        pending_.push_back(node.args[choices_[id]]);
      } else {
        std::ranges::copy(program_.value_operands(id), std::back_inserter(pending_));
      }
    }
  }
  std::ranges::sort(list);
}

void BoxSeries::plan() {
  in_use_.assign(values_.size(), false);
  fixed_.clear();
  primary_.clear();
  companions_.clear();
  rough_.clear();
  std::ranges::fill(surrogates_, std::nullopt);
  pending_ = program_.roots;
  collect(primary_);
  for (NodeId id : primary_) {
    const Op op = program_.graph.nodes[id].op;
    if (is_kink(op) || op == Op::sqrt) rough_.push_back(id);
  }
  plan_companions();
}

void BoxSeries::plan_companions() {
  for (NodeId id : companions_) in_use_[id] = false;
  companions_.clear();
  auto want = [&](NodeId id) {
    const NodeId companion = program_.companion[id];
    if (companion != no_node && !surrogates_[id] && !in_use_[companion]) pending_.push_back(companion);
  };
  std::ranges::for_each(primary_, want);
  while (!pending_.empty()) {
    collect(companions_);
    std::ranges::for_each(companions_, want);
  }
  active_ = primary_;
  active_.insert(active_.end(), companions_.begin(), companions_.end());
  for (const SeriesRule& rule : program_.rules) set_weights(rule);
}

void BoxSeries::set_weights(const SeriesRule& rule) {
  const Node& node = program_.graph.nodes[rule.node];
  const std::optional<Surrogate>& surrogate = surrogates_[rule.node];
  const auto weights = weights_.begin() + rule.first_term;
  std::fill_n(weights, rule.last_term - rule.first_term, Interval{});
  if (!in_use_[rule.node] || program_.is_opaque[rule.node]) return;
  const bool is_choice = node.op == Op::select || node.op == Op::lookup;
  if (!surrogate && !is_choice) {
    const std::uint32_t skipped = node.op == Op::sqrt ? 1 : 0;
    std::copy(factors_.begin() + rule.first_term + skipped, factors_.begin() + rule.last_term,
              weights + skipped);
    return;
  }
  int term = 0;
  for (std::uint32_t arg = is_choice ? 1 : 0; arg < node.args.size(); ++arg) {
    if (!program_.moving[node.args[arg]]) continue;
    if (surrogate) {
      weights[term++] = point(arg == 0 ? surrogate->first : surrogate->second);
    } else {
      weights[term++] = point(arg == choices_[rule.node] ? 1 : 0);
    }
  }
}

void BoxSeries::set_slopes(NodeId id, std::span<const double> slopes) {
  std::ranges::transform(slopes, weights_.begin() + first_terms_[id], point);
}

bool BoxSeries::span_kinks() {
  for (NodeId id : rough_) {
    const Node& node = program_.graph.nodes[id];
    if (surrogates_[id] && node.op == Op::sqrt) return false;
    if (!surrogates_[id] || surrogates_[id]->offset == Interval{}) continue;
    const auto terms =
        std::ranges::count_if(node.args, [&](NodeId arg) -> bool { return program_.moving[arg]; });
    std::fill_n(weights_.begin() + first_terms_[id], terms, Interval{node.op == Op::abs ? -1.0 : 0.0, 1});
  }
  return true;
}

Interval BoxSeries::times_matrix(const MatrixProduct& product, NodeId output, int k) {
  const std::vector<NodeId>& args = program_.graph.nodes[product.call].args;
  const double* weights = &product.layer->weights[program_.graph.nodes[output].index * args.size()];
  ProductSum sum;
  double size = 0;
  for (std::size_t j = 0; j < args.size(); ++j) {
    if (k > 0 && !program_.moving[args[j]]) continue;
    const Interval operand = k == 0 ? values_[args[j]] : coefficient(args[j], k);
    sum.add(point(weights[j]), operand);
    size += magnitude(operand);
  }
  return sum.result() +
         around(0, mul_up(product.layer->weight_radius, inflate(size, static_cast<double>(args.size()))));
}

std::optional<NodeId> BoxSeries::compute(const std::vector<NodeId>& nodes, bool with_surrogates) {
  for (NodeId id : nodes) {
    const Node& node = program_.graph.nodes[id];
    const Interval a = values_[node.args.front()];
    const Interval b = values_[node.args.back()];
    if (const auto& surrogate = surrogates_[id]; with_surrogates && surrogate) {
      values_[id] = point(surrogate->first) * a + point(surrogate->second) * b + surrogate->offset;
    } else if (node.op == Op::select || node.op == Op::lookup) {
      values_[id] = values_[node.args[choices_[id]]];
    } else if (node.op == Op::output) {
      values_[id] = times_matrix(*program_.product_of(id), id, 0);
    } else if (const std::optional<Interval> result = enclose(node.op, a, b)) {
      values_[id] = *result;
    } else {
      return id;
    }
  }
  return std::nullopt;
}

std::optional<NodeId> BoxSeries::evaluate(bool with_surrogates) { return compute(primary_, with_surrogates); }

double BoxSeries::operand_width(NodeId id) const {
  double total = 0;
  for (NodeId arg : program_.graph.nodes[id].args) total += width(values_[arg]);
  return total;
}

bool BoxSeries::linearise(double root_ratio) {
  bool has_offset = false;
  for (NodeId id : rough_) {
    const Node& node = program_.graph.nodes[id];
    const Interval a = values_[node.args.front()];
    std::optional<Surrogate>& surrogate = surrogates_[id];
    surrogate.reset();
    if (node.op != Op::sqrt) {
      surrogate = kink_surrogate(node.op, a, values_[node.args.back()]);
    } else if (!(a.lo * root_ratio > a.hi)) {
      surrogate = root_surrogate(a, values_[id]);
    }
    has_offset = has_offset || (surrogate && (node.op == Op::sqrt || surrogate->offset != Interval{}));
  }
  if (!rough_.empty()) plan_companions();
  return has_offset;
}

std::optional<NodeId> BoxSeries::evaluate_companions() {
  for (NodeId id : program_.stored) coefficient(id, 0) = values_[id];
  const std::optional<NodeId> undefined = compute(companions_, false);
  for (NodeId id : companions_) {
    if (program_.slot[id] != no_node) coefficient(id, 0) = values_[id];
  }
  return undefined;
}

void BoxSeries::advance(int k, bool perturb) {
  for (const SeriesRule& rule : program_.rules) {
    if (!in_use_[rule.node]) continue;
    if (const MatrixProduct* product = program_.products.empty() ? nullptr : program_.product_of(rule.node)) {
      coefficient(rule.node, k) = times_matrix(*product, rule.node, k);
      continue;
    }
    ProductSum total;
    for (std::uint32_t i = rule.first_term; i < rule.last_term; ++i) {
      if (weights_[i] == Interval{}) continue;
      const SeriesTerm& term = program_.terms[i];
      const Interval* a = &coefficient(term.a, 0);
      if (term.kind == SeriesTerm::Kind::linear) {
        total.add(weights_[i], a[k]);
        continue;
      }
      const Interval* b = &coefficient(term.b, 0);
      ProductSum sum;
      if (term.kind == SeriesTerm::Kind::chain) {
        const double inverse = 1.0 / k;
        for (int j = 1; j <= k; ++j) sum.add(a[j], b[k - j], j * inverse);
      } else {
        for (int j = term.kind == SeriesTerm::Kind::scaled ? k : 0; j <= k; ++j) sum.add(a[j], b[k - j]);
      }
      total.add(weights_[i], sum.result());
    }
    if (const auto& surrogate = surrogates_[rule.node]; perturb && surrogate) {
      total.add(point(1), around(0, radius(surrogate->offset)));
    }
    coefficient(rule.node, k) = total.result();
  }
}

}  // namespace nncs
