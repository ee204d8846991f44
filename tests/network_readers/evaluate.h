#pragma once

#include <cmath>
#include <stdexcept>
#include <vector>

#include "model/network.h"

namespace nncs::test {

using Vector = std::vector<double>;

inline double logistic(double x) { return 1 / (1 + std::exp(-x)); }

inline double evaluate(Op op, double a, double b) {
  switch (op) {
      // clang-format off
    case Op::add: return a + b;
    case Op::sub: return a - b;
    case Op::mul: return a * b;
    case Op::div: return a / b;
    case Op::square: return a * a;
    case Op::sin: return std::sin(a);
    case Op::cos: return std::cos(a);
    case Op::atan: return std::atan(a);
    case Op::exp: return std::exp(a);
    case Op::log: return std::log(a);
    case Op::sqrt: return std::sqrt(a);
    case Op::tanh: return std::tanh(a);
    case Op::sigmoid: return logistic(a);
    case Op::erf: return std::erf(a);
    case Op::relu: return std::fmax(a, 0);
    case Op::abs: return std::abs(a);
    case Op::min: return std::fmin(a, b);
    case Op::max: return std::fmax(a, b);
    // clang-format on
    default:
      throw std::logic_error("no reader makes this operation");
  }
}

inline double evaluate(const Graph& graph, double x) {
  Vector values;
  for (const Node& node : graph.nodes) {
    if (node.args.empty()) {
      values.push_back(node.op == Op::argument ? x : graph.constants.at(node.index).nearest);
    } else {
      values.push_back(evaluate(node.op, values.at(node.args.front()), values.at(node.args.back())));
    }
  }
  return values.back();
}

inline double evaluate(const Activation& activation, double x) {
  if (activation.kind == Activation::Kind::linear) return x;
  if (activation.kind == Activation::Kind::relu) return std::fmax(x, 0);
  if (activation.kind == Activation::Kind::sigmoid) return logistic(x);
  if (activation.kind == Activation::Kind::tanh) return std::tanh(x);
  return evaluate(activation.graph, x);
}

inline Vector evaluate(const Network& network, Vector x) {
  for (const Layer& layer : network.layers) {
    if (x.size() != static_cast<std::size_t>(layer.inputs)) throw std::logic_error("the sizes differ");
    Vector y = layer.bias;
    for (std::size_t j = 0; j < y.size(); ++j) {
      for (std::size_t k = 0; k < x.size(); ++k) y[j] += layer.weights.at(j * x.size() + k) * x[k];
      y[j] = evaluate(network.activations.at(layer.activations.at(j)), y[j]);
    }
    x = y;
  }
  return x;
}

/// What a call gives: the outputs, with positions picked from their scores.
inline Vector results_of(const Network& network, const Vector& x) {
  const Vector outputs = evaluate(network, x);
  Vector results;
  for (const auto& [kind, first, count] : network.readouts) {
    std::size_t best = 0;
    for (std::size_t i = 1; i < count; ++i) {
      const double lead = outputs.at(first + i) - outputs.at(first + best);
      if (lead > 0 || (lead == 0 && kind == Readout::Kind::last_largest)) best = i;
    }
    results.push_back(kind == Readout::Kind::value ? outputs.at(first) : static_cast<double>(best));
  }
  return results.empty() ? outputs : results;
}

}  // namespace nncs::test
