#pragma once

#include <algorithm>

#include "tests/network_readers/evaluate.h"

namespace nncs::test {

/// An operation over narrow intervals, from its values at their ends and at zero.
inline Interval spread(Op op, Interval a, Interval b) {
  Interval result{HUGE_VAL, -HUGE_VAL};
  for (const double x : {a.lo, std::clamp(0.0, a.lo, a.hi), a.hi}) {
    for (const double y : {b.lo, b.hi})
      result = {std::min(result.lo, evaluate(op, x, y)), std::max(result.hi, evaluate(op, x, y))};
  }
  return result;
}

inline Interval spread(const Activation& activation, Interval x) {
  if (activation.kind != Activation::Kind::custom)
    return {evaluate(activation, x.lo), evaluate(activation, x.hi)};
  std::vector<Interval> values;
  for (const Node& node : activation.graph.nodes) {
    if (node.args.empty()) {
      values.push_back(node.op == Op::argument ? x : activation.graph.constants.at(node.index).bounds);
    } else {
      values.push_back(spread(node.op, values.at(node.args.front()), values.at(node.args.back())));
    }
  }
  return values.back();
}

/// What the layers of a network `as float32` allow at one input, but for the rounding of doubles. The errors
/// of different neurons never cancel here, so in deep networks the analysis is tighter.
inline std::vector<Interval> spread(const Network& network, const Vector& input) {
  std::vector<Interval> x;
  for (const double value : input) x.push_back({value, value});
  for (const Layer& layer : network.layers) {
    std::vector<Interval> y;
    for (std::size_t j = 0; j < layer.bias.size(); ++j) {
      const double* radii = &layer.radii.at(j * layer.radii_per_output());
      double centre = layer.bias[j];
      double radius = radii[x.size()];
      for (std::size_t k = 0; k < x.size(); ++k) {
        const double weight = layer.weights[j * x.size() + k];
        centre += weight * (x[k].lo + x[k].hi) / 2;
        radius += std::abs(weight) * (x[k].hi - x[k].lo) / 2 + radii[k] * std::max(-x[k].lo, x[k].hi);
      }
      radius += radii[x.size() + 1] * (std::abs(centre) + radius);
      y.push_back(spread(network.activations.at(layer.activations[j]), {centre - radius, centre + radius}));
    }
    x = y;
  }
  return x;
}

}  // namespace nncs::test
