#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <random>
#include <sstream>
#include <string>
#include <vector>

// Dense networks, run in binary32 in the ways that real libraries do.

namespace nncs::test {

struct PlainLayer {
  std::string activation;                 ///< "linear", "Relu", "Sigmoid" or "Tanh".
  std::vector<std::vector<double>> rows;  ///< Each neuron's weights, then its bias.
};
using PlainNetwork = std::vector<PlainLayer>;

inline std::string as_polar_text(const PlainNetwork& network) {
  std::ostringstream text;
  text.precision(17);
  text << network[0].rows[0].size() - 1 << ' ' << network.back().rows.size() << ' ' << network.size() - 1;
  for (std::size_t i = 0; i + 1 < network.size(); ++i) text << ' ' << network[i].rows.size();
  for (const PlainLayer& layer : network) text << ' ' << layer.activation;
  for (const PlainLayer& layer : network) {
    for (const std::vector<double>& row : layer.rows) {
      for (const double weight : row) text << ' ' << weight;
    }
  }
  return text.str() + " 0 1\n";
}

inline PlainNetwork random_network(std::mt19937& random) {
  PlainNetwork network(1 + random() % 3);
  std::size_t width = 1 + random() % 6;
  for (PlainLayer& layer : network) {
    layer.activation = std::array{"linear", "Relu", "Sigmoid", "Tanh"}[random() % 4];
    layer.rows.assign(1 + random() % (&layer == &network.back() ? 3 : 30), std::vector<double>(width + 1));
    for (std::vector<double>& row : layer.rows) {
      for (double& weight : row) weight = std::normal_distribution()(random) * (random() % 8 == 0 ? 30 : 1);
    }
    width = layer.rows.size();
  }
  return network;
}

struct Machine {
  enum class Order : std::uint8_t { forward, bias_first, backward, by_value, pairwise, eight_lanes };
  Order order = Order::forward;
  bool fused = false;
  bool flushes = false;

  [[nodiscard]] float kept(float x) const { return flushes && std::fpclassify(x) == FP_SUBNORMAL ? 0 : x; }

  [[nodiscard]] float dot(std::vector<std::pair<float, float>> terms) const {
    if (order == Order::bias_first) std::ranges::rotate(terms, terms.end() - 1);
    if (order == Order::backward) std::ranges::reverse(terms);
    if (order == Order::by_value)
      std::ranges::sort(terms, {}, [](const auto& term) { return -term.first * term.second; });
    std::vector<float> sums(order == Order::pairwise ? terms.size() : order == Order::eight_lanes ? 8 : 1);
    for (std::size_t k = 0; k < terms.size(); ++k) {
      float& sum = sums[k % sums.size()];
      const auto [w, x] = terms[k];
      sum = kept(fused ? std::fma(w, x, sum) : sum + kept(w * x));
    }
    for (std::size_t gap = 1; gap < sums.size(); gap *= 2) {
      for (std::size_t i = 0; i + gap < sums.size(); i += 2 * gap) sums[i] = kept(sums[i] + sums[i + gap]);
    }
    return sums[0];
  }

  [[nodiscard]] float neuron(const PlainLayer& layer, std::size_t j, const std::vector<float>& x) const {
    std::vector<std::pair<float, float>> terms;
    terms.reserve(x.size() + 1);
    for (std::size_t k = 0; k <= x.size(); ++k)
      terms.emplace_back(kept(static_cast<float>(layer.rows[j][k])), k < x.size() ? kept(x[k]) : 1);
    const float sum = dot(terms);
    if (layer.activation == "Relu") return std::max(sum, 0.0F);
    if (layer.activation == "Sigmoid") return 1 / (1 + std::exp(-sum));
    return layer.activation == "Tanh" ? std::tanh(sum) : sum;
  }

  [[nodiscard]] std::vector<float> run(const PlainNetwork& network, const std::vector<double>& input) const {
    std::vector<float> x(input.begin(), input.end());
    for (const PlainLayer& layer : network) {
      std::vector<float> y(layer.rows.size());
      for (std::size_t j = 0; j < y.size(); ++j) y[j] = neuron(layer, j, x);
      x = y;
    }
    return x;
  }
};

inline std::vector<Machine> all_machines() {
  std::vector<Machine> machines;
  machines.reserve(24);
  for (int i = 0; i < 24; ++i)
    machines.push_back({static_cast<Machine::Order>(i / 4), i % 2 == 1, i % 4 >= 2});
  return machines;
}

}  // namespace nncs::test
