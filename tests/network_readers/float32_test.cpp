// `as float32` against real runs in binary32.

#include <algorithm>
#include <numeric>

#include "tests/network_readers/float32_runs.h"
#include "tests/network_readers/onnx_builder.h"
#include "tests/network_readers/spread.h"

namespace nncs::test {
namespace {

Network as_float32(const std::string& bytes) {
  return parse_network(bytes, "net", {}, nullptr, {.float32 = true});
}

void check_within(double value, Interval range) {
  CHECK(value >= range.lo);
  CHECK(value <= range.hi);
}

/// The same layers as Gemm nodes, or as MatMul and Add.
std::string as_onnx(const PlainNetwork& plain, bool with_gemm) {
  OnnxBuilder b({1, std::ssize(plain[0].rows[0]) - 1});
  std::string value = "x";
  for (const auto& [activation, rows] : plain) {
    Vector weights;
    Vector bias;
    for (std::size_t k = 0; k < rows[0].size(); ++k) {
      for (const Vector& row : rows) (k + 1 < row.size() ? weights : bias).push_back(row[k]);
    }
    const std::string w = b.reals({std::ssize(rows[0]) - 1, std::ssize(rows)}, weights);
    const std::string c = b.reals({std::ssize(rows)}, bias);
    value = with_gemm ? b.node("Gemm", {value, w, c}) : b.node("Add", {b.node("MatMul", {value, w}), c});
    if (activation != "linear") value = b.node(activation, {value});
  }
  return b.bytes({value});
}

/// Returns the largest share of the bound that a run has used.
double check_runs(const PlainNetwork& plain, const Vector& x) {
  double used = 0;
  for (const std::string& bytes : {as_polar_text(plain), as_onnx(plain, true), as_onnx(plain, false)}) {
    const std::vector<Interval> ranges = spread(as_float32(bytes), x);
    const Vector real = evaluate(parse_network(bytes, "net"), x);
    for (std::size_t j = 0; j < real.size(); ++j) check_within(real[j], ranges[j]);
    for (const Machine& machine : all_machines()) {
      const std::vector<float> y = machine.run(plain, x);
      for (std::size_t j = 0; j < y.size(); ++j) {
        check_within(y[j], ranges[j]);
        used = std::max(used, std::abs(y[j] - real[j]) / (ranges[j].hi - real[j]));
      }
    }
  }
  return used;
}

TEST_CASE("float32: random networks stay within the bound in every order") {
  std::seed_seq seed{17};
  std::mt19937 random(seed);
  for (int trial = 0; trial < 120; ++trial) {
    CAPTURE(trial);
    const PlainNetwork plain = random_network(random);
    Vector x(plain[0].rows[0].size() - 1);
    for (double& entry : x) entry = std::uniform_real_distribution(-2.0, 2.0)(random);
    check_runs(plain, x);
  }
}

TEST_CASE("float32: sums that lose every term use most of the bound") {
  for (const double last : {0.0, -1.0}) {
    // 1 + 2^-24 is a tie, and rounds back to 1.
    Vector row(200, 0x1p-24);
    row.front() = 1;
    row[198] = last;
    row.back() = 0;
    CHECK(check_runs({{"linear", {row}}}, Vector(199, 1)) > 0.9);
    // Through a later layer.
    CHECK(check_runs({{"linear", {row}}, {"linear", {{3, 0}}}}, Vector(199, 1)) > 0.45);
  }
  // The bias absorbs them if it comes first.
  Vector row(200, 0x1p-24);
  row.back() = 1;
  CHECK(check_runs({{"linear", {row}}}, Vector(199, 1)) > 0.9);
}

TEST_CASE("float32: a sum keeps its error when it is folded, and may start from what is added to it") {
  OnnxBuilder b({1, 200});
  b.input("y", {1, 1});
  Vector weights(200, 0x1p-24);
  const std::string small = b.node("MatMul", {"x", b.reals({200, 1}, weights)});
  weights.front() = 1;
  const std::string large = b.node("MatMul", {"x", b.reals({200, 1}, weights)});
  const Network network = as_float32(b.bytes({b.node("Add", {small, "y"}), b.node("Neg", {large})}));
  const std::vector<Interval> ranges = spread(network, Vector(201, 1));
  check_within(1, ranges[0]);
  check_within(-1, ranges[1]);
}

TEST_CASE("float32: subnormal weights, inputs and products may be flushed") {
  check_runs({{"linear", {{1e-39, 0}}}}, {1e30});
  check_runs({{"linear", {{1e30, 0}}}}, {1e-39});
  check_runs({{"linear", {{1e-20, 0}}}, {"linear", {{1e30, 0}}}}, {1e-19});
}

TEST_CASE("float32: inputs and weights are rounded") {
  OnnxBuilder b({1, 1});
  const Network copy = as_float32(b.bytes({b.node("Identity", {"x"})}));
  check_within(0.1F, spread(copy, {0.1})[0]);
  const Network capped = as_float32(b.bytes({b.node("Min", {"x", b.real(0.1)})}));
  const Network constant = as_float32(b.bytes({b.real(0.1)}));
  check_within(0.1F, spread(capped, {1})[0]);
  check_within(0.1F, spread(constant, {1})[0]);
}

TEST_CASE("float32: the bound is that of the graph, and not of what it folds to") {
  OnnxBuilder b({1, 1});
  const std::string big = b.real(1e8);
  const std::string nothing = b.node("Sub", {b.node("Add", {"x", big}), big});
  check_within(0, spread(as_float32(b.bytes({nothing})), {1.5})[0]);
  CHECK(evaluate(b.network(nothing), {1.5})[0] == 1.5);

  // Within a fused activation too.
  const Network fused = as_float32(b.bytes({b.node("Mul", {"x", nothing})}));
  check_within(0, spread(fused, {1.5})[0]);

  const std::string any_order = b.node("Sum", {big, b.real(-1e8), "x"});
  check_within(0, spread(as_float32(b.bytes({any_order})), {1.5})[0]);
  const std::string row = b.node("Concat", {b.reals({1, 2}, {1e8, -1e8}), "x"}, {{"axis", 1}});
  check_within(0, spread(as_float32(b.bytes({b.node("ReduceSum", {row})})), {1.5})[0]);
}

TEST_CASE("float32: products and quotients are rounded, the latter also by way of the reciprocal") {
  for (int divisor = 3; divisor < 60; ++divisor) {
    OnnxBuilder b({1, 1});
    const auto c = static_cast<float>(divisor);
    const Network network =
        as_float32(b.bytes({b.node("Div", {"x", b.real(c)}), b.node("Mul", {"x", b.real(c)})}));
    for (int i = 1; i < 300; ++i) {
      const double x = 1 + 1.00001 * i * 0x1p-24;
      const std::vector<Interval> ranges = spread(network, {x});
      check_within(static_cast<float>(x) / c, ranges[0]);
      check_within(static_cast<float>(x) * (1 / c), ranges[0]);
      check_within(static_cast<float>(x) * c, ranges[1]);
    }
  }
}

TEST_CASE("float32: activations may be off by the documented error") {
  OnnxBuilder b({1, 1});
  const std::vector<Interval> ranges =
      spread(as_float32(b.bytes({b.node("Tanh", {"x"}), b.node("Elu", {"x"})})), {0});
  check_within(0x1p-21, ranges[0]);
  check_within(0x1p-20, ranges[1]);
  CHECK(ranges[0].hi < 0x1p-20);
}

TEST_CASE("float32: softmax may be off by the documented error") {
  OnnxBuilder b({1, 4});
  const Interval share = spread(as_float32(b.bytes({b.node("Softmax", {"x"})})), {0, 0, 0, 0})[0];
  check_within(0.25 + 4 * 0x1p-20, share);
  CHECK(share.hi < 0.2501);
}

TEST_CASE("float32: an integer is rounded when it is cast") {
  OnnxBuilder b({1, 1}, 13, proto::TensorProto::INT32);
  const Network network = as_float32(b.bytes({b.node("Cast", {"x"}, {{"to", proto::TensorProto::FLOAT}})}));
  check_within(0x1p24, spread(network, {0x1p24 + 1})[0]);
}

TEST_CASE("float32: batch normalisation may scale the value and the mean apart") {
  for (int i = 0; i < 400; ++i) {
    const float mean = 1024.3F + 0.01F * static_cast<float>(i);
    const float scale = 1 + 0.0007F * static_cast<float>(i);
    const double x = mean + 0.37;
    OnnxBuilder b({1, 1});
    const Names inputs{"x", b.floats({scale}), b.floats({0.1F}), b.floats({mean}), b.floats({1})};
    const Network network = as_float32(b.bytes({b.node("BatchNormalization", inputs, {{"epsilon", 0.0F}})}));
    const Interval range = spread(network, {x})[0];
    check_within(static_cast<float>(x) * scale + (0.1F - mean * scale), range);
    // Six roundings of each.
    check_within((0.37 + 6 * 0x1p-24 * (x + mean)) * scale + 0.1, range);
  }
}

TEST_CASE("float32: layer normalisation by the mean of the squares is covered") {
  OnnxBuilder b({1, 4}, 17);
  const Network network = as_float32(b.bytes({b.node("LayerNormalization", {"x", b.real(1)}, {}, 3) + "++"}));
  for (int i = 0; i < 50; ++i) {
    const std::vector<float> x{300.1F + 0.37F * static_cast<float>(i), 301.3F, 298.6F, 302.9F};
    const float mean = std::accumulate(x.begin(), x.end(), 0.0F) / 4;
    const float variance = std::inner_product(x.begin(), x.end(), x.begin(), 0.0F) / 4 - mean * mean;
    check_within(1 / std::sqrt(variance + 1e-5F), spread(network, {x.begin(), x.end()})[0]);
  }
}

TEST_CASE("float32: a GRU may round its candidate four times wherever it enters") {
  // The update gate is 1, and so is the candidate, which cancels in real arithmetic.
  OnnxBuilder b({1, 1, 1}, 14);
  const Names inputs{"x", b.reals({1, 3, 1}, {0, 0, 1}), b.reals({1, 3, 1}, {0, 0, 0}),
                     b.reals({1, 6}, {50, 0, 0, 0, 0, 0})};
  const Network network = as_float32(b.bytes({b.node("GRU", inputs, {}, 2) + "+"}));
  const Interval range = spread(network, {50})[0];
  // Twice 16 for the candidate's tanh, and 16 for the gate's sigmoid.
  check_within((48 + 2 * 4) * 0x1p-24, range);
}

TEST_CASE("float32: wide limits on an input cost it no digits") {
  const Network network = as_float32("1,1,1,1,\n1,1,\n0,\n-60000,\n60000,\n0,0,\n2,1,\n1,\n0,\n");
  const Interval range = spread(network, {1})[0];
  check_within(0.5, range);
  CHECK(range.hi - range.lo < 1e-5);
}

TEST_CASE("float32: whatever may overflow is watched, even if it folds away") {
  OnnxBuilder b({1, 1});
  const std::string scaled = b.node("Mul", {b.node("Mul", {"x", b.real(1e30)}), b.real(1e-30)});
  CHECK(as_float32(b.bytes({scaled})).float32_limit < 3.4e8);

  const std::string growth = b.node("Exp", {"x"});
  const Network ratio =
      as_float32(b.bytes({b.node("Mul", {b.node("Relu", {"x"}), b.node("Tanh", {growth})})}));
  CHECK(std::ranges::count(ratio.activations, "exp", &Activation::name) == 1);

  const std::string huge = b.node("Mul", {b.node("Mul", {"x", b.real(1e30)}), b.real(1e30)});
  check_refused([&] { as_float32(b.bytes({huge})); }, "may overflow");
  check_refused([&] { as_float32("1 1 0 linear 1e39 0 0 1"); }, "infinite");
}

TEST_CASE("float32: what it cannot cover is refused") {
  OnnxBuilder b({1, 3});
  const std::string half = b.node("Cast", {"x"}, {{"to", proto::TensorProto::FLOAT16}});
  check_refused([&] { as_float32(b.bytes({half})); }, "computed in float16");
  check_refused([&] { as_float32(b.bytes({b.node("ReduceProd", {"x"})})); }, "any order");
}

}  // namespace
}  // namespace nncs::test
