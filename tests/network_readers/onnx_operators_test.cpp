#include <algorithm>
#include <numbers>

#include "tests/network_readers/onnx_builder.h"

namespace nncs::test {
namespace {

VectorFunction entrywise(double (*function)(double)) {
  return [function](Vector x) {
    for (double& entry : x) entry = function(entry);
    return x;
  };
}

double exact_gelu(double x) { return x / 2 * (1 + std::erf(x / std::numbers::sqrt2)); }

TEST_CASE("activations compute what the specification says, as ReLUs where they can") {
  struct Case {
    const char* op;
    Attributes attributes;
    double (*reference)(double);
    const char* layers;
  };
  for (const Case& c : std::initializer_list<Case>{
           {"Relu", {}, [](double x) { return std::fmax(x, 0); }, "2 relu"},
           {"Sigmoid", {}, logistic, "2 sigmoid"},
           {"Tanh", {}, [](double x) { return std::tanh(x); }, "2 tanh"},
           {"Neg", {}, [](double x) { return -x; }, "2 linear"},
           {"Abs", {}, [](double x) { return std::abs(x); }, "4 relu, 2 linear"},
           {"LeakyRelu", {}, [](double x) { return x < 0 ? double{0.01F} * x : x; }, "4 relu, 2 linear"},
           {"HardSigmoid",
            {{"alpha", 0.25F}},
            [](double x) { return std::clamp(x / 4 + 0.5, 0.0, 1.0); },
            "4 relu, 2 linear"},
           {"HardSwish", {}, [](double x) { return x * std::clamp(x / 6 + 0.5, 0.0, 1.0); }, "2 hardswish"},
           {"Elu", {{"alpha", 2.0F}}, [](double x) { return x < 0 ? 2 * std::expm1(x) : x; }, "2 elu"},
           {"Celu", {{"alpha", 2.0F}}, [](double x) { return x < 0 ? 2 * std::expm1(x / 2) : x; }, "2 celu"},
           {"Selu",
            {},
            [](double x) { return double{1.05070102F} * (x < 0 ? double{1.67326319F} * std::expm1(x) : x); },
            "2 selu"},
           {"Softplus", {}, [](double x) { return std::log1p(std::exp(x)); }, "2 softplus"},
           {"Softsign", {}, [](double x) { return x / (1 + std::abs(x)); }, "2 softsign"},
           {"Mish", {}, [](double x) { return x * std::tanh(std::log1p(std::exp(x))); }, "2 mish"},
           {"Erf", {}, [](double x) { return std::erf(x); }, "2 erf"},
           {"Sin", {}, [](double x) { return std::sin(x); }, "2 sin"},
           {"Gelu", {}, exact_gelu, "2 gelu"},
           {"Gelu",
            {{"approximate", "tanh"}},
            [](double x) {
              return x / 2 * (1 + std::tanh(std::sqrt(2 / std::numbers::pi) * (x + 0.044715 * x * x * x)));
            },
            "2 gelu"}}) {
    INFO(std::string(c.op));
    OnnxBuilder g({0, 2}, 20);
    const Network network = g.network(g.node(c.op, {"x"}, c.attributes));
    check_computes(network, entrywise(c.reference));
    CHECK(outline(network) == c.layers);
  }
}

TEST_CASE("a subgraph on one neuron becomes one activation") {
  OnnxBuilder g({1, 3});
  const Network swish = g.network(g.node("Mul", {"x", g.node("Sigmoid", {"x"})}));
  check_computes(swish, entrywise([](double x) { return x * logistic(x); }));
  CHECK(outline(swish) == "3 custom");
  CHECK(swish.activations.size() == 1);

  const std::string step =
      g.node("Add", {g.node("Erf", {g.node("Div", {"x", g.real(std::numbers::sqrt2)})}), g.real(1)});
  const Network gelu = g.network(g.node("Mul", {g.node("Mul", {"x", step}), g.real(0.5)}));
  check_computes(gelu, entrywise(exact_gelu));
  CHECK(outline(gelu) == "3 custom, 3 linear");
  check_computes(g.network(g.node("Pow", {"x", g.real(3)})), entrywise([](double x) { return x * x * x; }));
}

TEST_CASE("Clip, Min, Max and PRelu") {
  OnnxBuilder old({1, 2}, 6);
  check_computes(old.network(old.node("Clip", {"x"}, {{"max", 1.0F}})),
                 entrywise([](double x) { return std::fmin(x, 1); }));
  OnnxBuilder g({1, 2});
  const auto clipped = [&](double lo, double hi) {
    return g.network(g.node("Clip", {"x", g.real(lo), g.real(hi)}));
  };
  check_computes(clipped(-1, 2), entrywise([](double x) { return std::clamp(x, -1.0, 2.0); }));
  check_computes(clipped(2, -1), entrywise([](double) { return -1.0; }));
  check_computes(clipped(-1e30, 1e30), entrywise([](double x) { return x; }));
  check_computes(clipped(-HUGE_VAL, 0.5), entrywise([](double x) { return std::fmin(x, 0.5); }));
  check_computes(g.network(g.node("Clip", {"x", "", g.real(0.5)})),
                 entrywise([](double x) { return std::fmin(x, 0.5); }));
  check_computes(g.network(g.node("PRelu", {"x", g.reals({2}, {0.5, -3})})), [](const Vector& x) {
    return Vector{x[0] < 0 ? x[0] / 2 : x[0], x[1] < 0 ? -3 * x[1] : x[1]};
  });
  const std::string part = g.node("Split", {"x"}, {{"axis", 1}}, 2);
  check_computes(g.network(g.node("Max", {part, part + "+", g.real(1)})),
                 [](const Vector& x) { return Vector{std::max({x[0], x[1], 1.0})}; });
  check_computes(g.network(g.node("Min", {part, part + "+"})),
                 [](const Vector& x) { return Vector{std::min(x[0], x[1])}; });
  check_computes(g.network(g.node("Mul", {part, part + "+"})),
                 [](const Vector& x) { return Vector{x[0] * x[1]}; });
}

/// x W for W = [[1, 2, 3], [4, 5, 6]].
Vector times_w(const Vector& x) { return {x[0] + 4 * x[1], 2 * x[0] + 5 * x[1], 3 * x[0] + 6 * x[1]}; }

TEST_CASE("Gemm with every attribute") {
  for (const int trans_a : {0, 1}) {
    for (const int trans_b : {0, 1}) {
      OnnxBuilder g(trans_a == 1 ? Dims{2, 1} : Dims{1, 2});
      const std::string w =
          trans_b == 1 ? g.reals({3, 2}, {1, 4, 2, 5, 3, 6}) : g.reals({2, 3}, {1, 2, 3, 4, 5, 6});
      const Attributes attributes{{"transA", trans_a}, {"transB", trans_b}, {"alpha", 0.5F}, {"beta", 3.0F}};
      check_computes(g.network(g.node("Gemm", {"x", w, g.reals({3}, {1, 2, 3})}, attributes)),
                     [](const Vector& x) {
                       const Vector y = times_w(x);
                       return Vector{y[0] / 2 + 3, y[1] / 2 + 6, y[2] / 2 + 9};
                     });
    }
  }
}

TEST_CASE("the ways to write a dense layer give the same exact layer") {
  const auto check = [](const OnnxBuilder& g, const std::string& output) {
    const Network network = g.network(output);
    REQUIRE(outline(network) == "3 linear");
    CHECK(network.layers[0].weights == Vector{1, 4, 2, 5, 3, 6});
    CHECK(network.layers[0].bias == Vector{0.1, 0.2, 0.3});
    CHECK(is_exact(network));
  };
  OnnxBuilder keras({0, 2});
  const std::string product = keras.node("MatMul", {"x", keras.reals({2, 3}, {1, 2, 3, 4, 5, 6})});
  check(keras, keras.node("Dropout", {keras.node("Add", {keras.reals({3}, {0.1, 0.2, 0.3}), product})}));

  OnnxBuilder column({2});
  check(column, column.node("Add", {column.node("MatMul", {column.reals({3, 2}, {1, 4, 2, 5, 3, 6}), "x"}),
                                    column.reals({3}, {0.1, 0.2, 0.3})}));

  OnnxBuilder matlab({0, 1, 1, 2}, 6);
  const std::string centred =
      matlab.node("Sub", {"x", matlab.reals({1, 1, 1, 2}, {0, 0})}, {{"broadcast", 1}});
  const std::string bias = matlab.reals({3}, {0.1, 0.2, 0.3});
  check(matlab, matlab.node("Gemm", {centred, matlab.reals({3, 2}, {1, 4, 2, 5, 3, 6}), bias},
                            {{"transB", 1}, {"broadcast", 1}}));
  check(matlab,
        matlab.node("Flatten",
                    {matlab.node("Conv", {centred, matlab.reals({3, 1, 1, 2}, {1, 4, 2, 5, 3, 6}), bias})}));
}

TEST_CASE("Conv with strides, padding, dilations and groups") {
  OnnxBuilder g({1, 2, 3});
  const std::string w = g.reals({2, 1, 2}, {1, 10, 2, 20});
  check_computes(
      g.network(g.node("Conv", {"x", w}, {{"group", 2}, {"pads", Dims{1, 0}}, {"strides", Dims{2}}})),
      [](const Vector& x) { return Vector{10 * x[0], x[1] + 10 * x[2], 20 * x[3], 2 * x[4] + 20 * x[5]}; });
  check_computes(g.network(g.node("Conv", {"x", w}, {{"group", 2}, {"dilations", Dims{2}}})),
                 [](const Vector& x) { return Vector{x[0] + 10 * x[2], 2 * x[3] + 20 * x[5]}; });
  check_computes(
      g.network(g.node("Conv", {"x", w}, {{"group", 2}, {"auto_pad", "SAME_UPPER"}, {"strides", Dims{2}}})),
      [](const Vector& x) { return Vector{x[0] + 10 * x[1], x[2], 2 * x[3] + 20 * x[4], 2 * x[5]}; });
}

TEST_CASE("normalisation folds into the layer beside it, with a radius") {
  OnnxBuilder g({0, 2});
  const std::string scaled = g.node("Div", {"x", g.reals({2}, {3, 7})});
  const std::string normal =
      g.node("BatchNormalization",
             {scaled, g.reals({2}, {2, 3}), g.reals({2}, {4, 5}), g.reals({2}, {6, 7}), g.reals({2}, {8, 9})},
             {{"epsilon", 0.5F}});
  const Network network = g.network(g.node("MatMul", {normal, g.reals({2, 3}, {1, 2, 3, 4, 5, 6})}));
  check_computes(network, [](const Vector& x) {
    return times_w({(x[0] / 3 - 6) / std::sqrt(8.5) * 2 + 4, (x[1] / 7 - 7) / std::sqrt(9.5) * 3 + 5});
  });
  REQUIRE(outline(network) == "3 linear");
  CHECK(network.layers[0].weight_radius > 0);
  CHECK(network.layers[0].weight_radius < 1e-14);
}

TEST_CASE("a bottleneck is not folded into a larger layer") {
  OnnxBuilder g({1, 8});
  const std::string narrow = g.node("MatMul", {"x", g.reals({8, 1}, Vector(8, 0.1))});
  CHECK(outline(g.network(g.node("MatMul", {narrow, g.reals({1, 8}, Vector(8, 0.3))}))) ==
        "1 linear, 8 linear");
}

TEST_CASE("a skip connection passes through linear neurons") {
  OnnxBuilder g({1, 2});
  const std::string w = g.reals({2, 2}, {1, 2, 3, 4});
  const std::string hidden = g.node("Tanh", {g.node("MatMul", {g.node("Relu", {"x"}), w})});
  const Network network = g.network(g.node("Sigmoid", {g.node("Add", {hidden, "x"})}));
  check_computes(network, [](const Vector& x) {
    const double a = std::fmax(x[0], 0);
    const double b = std::fmax(x[1], 0);
    return Vector{logistic(std::tanh(a + 3 * b) + x[0]), logistic(std::tanh(2 * a + 4 * b) + x[1])};
  });
  CHECK(outline(network) == "4 linear, 4 linear, 2 sigmoid");
  CHECK(is_exact(network));
}

TEST_CASE("operators that move entries") {
  const auto check = [](const OnnxBuilder& g, const std::string& output, const Vector& expected) {
    CHECK(evaluate(g.network(output), {0, 1, 2, 3, 4, 5}) == expected);
  };
  OnnxBuilder g({0, 2, 3}, 18);
  check(g, g.node("Transpose", {"x"}), {0, 3, 1, 4, 2, 5});
  check(g, g.node("Slice", {"x", g.wholes({-1}), g.wholes({INT64_MIN}), g.wholes({2}), g.wholes({-2})}),
        {2, 0, 5, 3});
  check(g, g.node("Slice", {"x", g.wholes({0, 1}), g.wholes({1, INT64_MAX})}), {3, 4, 5});
  check(g, g.node("Gather", {"x", g.wholes({-1, 0})}, {{"axis", 2}}), {2, 0, 5, 3});
  const std::string part = g.node("Split", {"x"}, {{"axis", -1}, {"num_outputs", 2}}, 2);
  check(g, g.node("Concat", {part + "+", g.reals({1, 2, 1}, {8, 9}), part}, {{"axis", 2}}),
        {2, 8, 0, 1, 5, 9, 3, 4});
  check(g, g.node("Expand", {part + "+", g.wholes({2})}), {2, 2, 5, 5});
  check(g, g.node("ReduceSum", {"x", g.wholes({1})}), {3, 5, 7});
  check(g, g.node("ReduceMean", {"x", g.wholes({1})}, {{"keepdims", 0}}), {1.5, 2.5, 3.5});

  // x.view(x.size(0), 7 // 2, -1), transposed to show the shape.
  const std::string batch = g.node("Squeeze", {g.node("Gather", {g.node("Shape", {"x"}), g.wholes({0})})});
  const std::string rows = g.node("Cast", {g.node("Div", {g.wholes({7}), g.wholes({2})})}, {{"to", 6}});
  const std::string shape =
      g.node("Concat", {g.node("Unsqueeze", {batch, g.wholes({0})}), rows, g.wholes({-1})}, {{"axis", 0}});
  check(g, g.node("Transpose", {g.node("Reshape", {"x", shape})}, {{"perm", Dims{0, 2, 1}}}),
        {0, 2, 4, 1, 3, 5});

  OnnxBuilder old({1, 2, 3}, 6);
  check(old, old.node("Add", {"x", old.reals({2}, {10, 20})}, {{"broadcast", 1}, {"axis", 1}}),
        {10, 11, 12, 23, 24, 25});
  check(old, old.node("Slice", {"x"}, {{"starts", Dims{1}}, {"ends", Dims{2}}, {"axes", Dims{2}}}), {1, 4});
  check(old,
        old.node("Split", {old.node("Squeeze", {"x"}, {{"axes", Dims{0}}})},
                 {{"axis", 1}, {"split", Dims{1, 2}}}, 2),
        {0, 3});
}

TEST_CASE("an actor with its log-probability, as stable-baselines3 exports it") {
  OnnxBuilder g({0, 2});
  const std::string mean = g.node("Tanh", {g.node("MatMul", {"x", g.reals({2, 3}, {1, 2, 3, 4, 5, 6})})});
  // torch.ones_like(mean) * log_std.exp(), expanded to the shape [-1, 3].
  const std::string wanted = g.wholes({-1, 3});
  const std::string ones = g.node("Add", {g.node("ConstantOfShape", {g.node("Shape", {wanted})}), g.real(1)});
  const std::string shape = g.node("Where", {g.node("Equal", {wanted, g.wholes({-1})}), ones, wanted});
  const std::string deviation = g.node("Expand", {g.node("Exp", {g.real(-0.5)}), shape});
  const std::string miss = g.node("Pow", {g.node("Sub", {mean, mean}), g.real(2)});
  const std::string each = g.node(
      "Sub", {g.node("Div", {miss, g.node("Pow", {deviation, g.real(2)})}), g.node("Log", {deviation})});
  const Network network = parse_network(g.bytes({mean, g.node("ReduceSum", {each, g.wholes({1})})}), "net");
  check_computes(network, [](const Vector& x) {
    const Vector y = times_w(x);
    return Vector{std::tanh(y[0]), std::tanh(y[1]), std::tanh(y[2]), 1.5};
  });
  CHECK(outline(network) == "4 tanh");
}

}  // namespace
}  // namespace nncs::test
