#include <array>
#include <map>

#include "tests/network_readers/onnx_builder.h"
#include "tests/network_readers/spread.h"

namespace nncs::test {
namespace {

constexpr std::int64_t random_width = 5;

struct Entrywise {
  const char* op;
  int operands;
  double (*reference)(double, double);
};

constexpr auto entrywise_steps = std::to_array<Entrywise>({
    {"Add", 2, [](double a, double b) { return a + b; }},
    {"Sub", 2, [](double a, double b) { return a - b; }},
    {"Mul", 2, [](double a, double b) { return a * b; }},
    {"Min", 2, [](double a, double b) { return std::fmin(a, b); }},
    {"Max", 2, [](double a, double b) { return std::fmax(a, b); }},
    {"PRelu", 2, [](double a, double b) { return a < 0 ? a * b : a; }},
    {"Relu", 1, [](double a, double) { return std::fmax(a, 0); }},
    {"Abs", 1, [](double a, double) { return std::abs(a); }},
    {"Neg", 1, [](double a, double) { return -a; }},
    {"Tanh", 1, [](double a, double) { return std::tanh(a); }},
    {"Cos", 1, [](double a, double) { return std::cos(a); }},
    {"Elu", 1, [](double a, double) { return a < 0 ? std::expm1(a) : a; }},
    {"Softsign", 1, [](double a, double) { return a / (1 + std::abs(a)); }},
    {"HardSwish", 1, [](double a, double) { return a * std::fmin(std::fmax(a / 6 + 0.5, 0), 1); }},
});

/// A graph in which every node reads any earlier ones, with its value at one point.
class RandomGraph {
 public:
  /// With `float32` each value is rounded to that.
  explicit RandomGraph(unsigned seed, bool float32 = false) : random_(seed), float32_(float32) {
    point = draw(random_width);
    define("x", point);
    const Vector constant = draw(random_width);
    define(builder.reals({1, random_width}, constant), constant);
    for (int step = 0; step < 10; ++step) random_() % 4 == 0 ? add_product() : add_entrywise();
  }

  OnnxBuilder builder{{1, random_width}, 14};
  Vector point;
  Names names;
  std::map<std::string, Vector> values;

 private:
  Vector draw(std::size_t count) {
    Vector numbers(count);
    for (double& x : numbers) x = random_() % 5 == 0 ? 0 : std::uniform_real_distribution(-1.0, 1.0)(random_);
    return numbers;
  }

  std::string pick() { return random_() % 2 == 0 ? names.back() : names[random_() % names.size()]; }

  [[nodiscard]] double rounded(double x) const { return float32_ ? static_cast<float>(x) : x; }

  void define(const std::string& name, Vector value) {
    names.push_back(name);
    for (double& entry : value) entry = rounded(entry);
    values[name] = value;
  }

  void add_product() {
    const std::string a = pick();
    const Vector w = draw(random_width * random_width);
    Vector y(random_width);
    for (std::size_t i = 0; i < w.size(); ++i) {
      double& sum = y[i % random_width];
      sum = rounded(sum + rounded(values[a][i / random_width] * rounded(w[i])));
    }
    define(builder.node("MatMul", {a, builder.reals({random_width, random_width}, w)}), y);
  }

  void add_entrywise() {
    const Entrywise& step = entrywise_steps[random_() % entrywise_steps.size()];
    Names operands{pick(), pick()};
    Vector y(random_width);
    for (std::size_t i = 0; i < y.size(); ++i)
      y[i] = step.reference(values[operands[0]][i], values[operands[1]][i]);
    operands.resize(step.operands);
    define(builder.node(step.op, operands), y);
  }

  std::mt19937 random_;
  bool float32_;
};

TEST_CASE("random graphs keep their function when they are folded, fused and laid out in layers") {
  for (unsigned seed = 0; seed < 500; ++seed) {
    CAPTURE(seed);
    RandomGraph graph(seed);
    const Names outputs{graph.names.back(), graph.names[seed % graph.names.size()]};
    const Vector actual = evaluate(parse_network(graph.builder.bytes(outputs), "net"), graph.point);
    REQUIRE(actual.size() == 2 * random_width);
    for (std::size_t j = 0; j < actual.size(); ++j) {
      CHECK(actual[j] ==
            doctest::Approx(graph.values[outputs[j / random_width]][j % random_width]).epsilon(1e-10));
    }
  }
}

TEST_CASE("float32: runs of random graphs stay within the bound of what they fold to") {
  for (unsigned seed = 0; seed < 500; ++seed) {
    CAPTURE(seed);
    RandomGraph graph(seed, true);
    const Names outputs{graph.names.back(), graph.names[seed % graph.names.size()]};
    const std::vector<Interval> ranges = spread(
        parse_network(graph.builder.bytes(outputs), "net", {}, nullptr, {.float32 = true}), graph.point);
    for (std::size_t j = 0; j < ranges.size(); ++j) {
      const double value = graph.values[outputs[j / random_width]][j % random_width];
      // `spread` itself rounds to doubles.
      CHECK(value >= ranges[j].lo - 1e-14);
      CHECK(value <= ranges[j].hi + 1e-14);
      CHECK(ranges[j].hi - ranges[j].lo < 0.01 * (1 + std::abs(value)));
    }
  }
}

}  // namespace
}  // namespace nncs::test
