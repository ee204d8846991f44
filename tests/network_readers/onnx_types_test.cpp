#include <cfloat>

#include "tests/network_readers/onnx_builder.h"

namespace nncs::test {
namespace {

using Type = proto::TensorProto;

/// Builds constants, and reads them back as a network's outputs.
struct Constants : OnnxBuilder {
  Constants() : OnnxBuilder({1}, 18, Type::FLOAT) {}

  std::string cast(const std::string& name, int type) { return node("Cast", {name}, {{"to", type}}); }
  std::string of(const std::string& op, float a, float b) { return node(op, {floats({a}), floats({b})}); }
  double value(const std::string& name) { return evaluate(network(cast(name, Type::DOUBLE)), {0}).at(0); }
  double whole(const std::string& name) { return value(cast(name, Type::INT64)); }
  void check_open(const std::string& name) {
    check_bytes_refused(bytes({cast(name, Type::INT64)}), "ONNX leaves open");
  }
};

TEST_CASE("what becomes an integer is computed in its element type") {
  Constants g;
  const std::string seven = g.of("Mul", 0.7F, 10);
  CHECK(g.whole(seven) == 7);
  CHECK(g.whole(g.node("Neg", {seven})) == -7);
  CHECK(g.whole(g.node("Abs", {g.node("Clip", {seven, g.floats({0})})})) == 7);
  CHECK(g.whole(g.node("Slice",
                       {g.node("Concat", {"x", seven}, {{"axis", 0}}), g.wholes({1}), g.wholes({2})})) == 7);
  CHECK(g.value(g.node("CastLike", {seven, g.wholes({0})})) == 7);
  CHECK(g.value(g.node("Equal", {seven, g.floats({7})})) == 1);
  CHECK(g.value(g.cast(g.of("Mul", 1e-30F, 1e-30F), Type::BOOL)) == 0);
  CHECK(g.whole(g.node("Sub", {g.of("Add", 1e8F, 1), g.floats({1e8F})})) == 0);
  CHECK(g.whole(g.of("Div", 1, 0.1F)) == 10);
  CHECK(g.whole(g.node("Reciprocal", {g.floats({0.1F})})) == 10);
  CHECK(g.whole(g.node("Sqrt", {g.floats({4097.0F * 4097.0F})})) == 4097);
  CHECK(g.whole(g.of("MatMul", 0.7F, 10)) == 7);
  CHECK(g.whole(g.node("Mul", {g.real(0.7), g.real(10)})) == 7);
  CHECK(g.whole(g.node("Mul", {g.cast(g.floats({0.7F}), Type::DOUBLE), g.real(10)})) == 6);
  CHECK(g.whole(g.cast(g.real(6.9999999999), Type::FLOAT)) == 7);
  CHECK(g.whole(g.cast(g.wholes({16777217}), Type::FLOAT)) == 16777216);
  CHECK(g.whole(g.cast(g.wholes({2051}), Type::FLOAT16)) == 2052);
  CHECK(g.whole(g.node("Add", {g.node("Mul", {"x", g.floats({0})}), g.floats({3})})) == 3);

  // The same node is a real number where it serves as a weight.
  CHECK(g.value(seven) == double{0.7F} * 10);
  CHECK(evaluate(g.uncorrected(g.cast(seven, Type::INT64)), {0}) == Vector{6});
}

TEST_CASE("a result that ONNX leaves open is refused where that matters") {
  Constants g;
  const auto reduced = [&](const char* op, const std::vector<float>& values) {
    return g.node(op, {g.floats(values)});
  };
  g.check_open(reduced("ReduceSum", {1e8F, 1, -1e8F}));
  g.check_open(g.node("Sum", {g.floats({1e8F}), g.floats({-1e8F}), g.floats({1})}));
  g.check_open(g.node("MatMul", {g.floats({1e8F, 1, -1e8F}), g.floats({1, 1, 1})}));
  g.check_open(reduced("ReduceProd", {0.7F, 2, 0.1F, 50}));
  g.check_open(reduced("ReduceProd", {1e30F, 1e30F, 1e-30F, 1.5e-30F}));
  g.check_open(g.node("Exp", {g.node("Log", {g.floats({7})})}));
  g.check_open(g.cast(g.floats({259}), Type::BFLOAT16));
  g.check_open(g.node("Sub", {g.node("Add", {"x", g.floats({3})}), "x"}));
  g.check_open(g.node("Gemm", {g.reals({1, 1}, {0.7}), g.reals({1, 1}, {10})}));
  check_bytes_refused(g.bytes({g.node("Equal", {reduced("ReduceSum", {0.1F, 0.2F, 0.7F}), g.floats({1})})}),
                      "the comparison depends on how constants are rounded");
  check_bytes_refused(g.bytes({g.cast(g.floats({256}), Type::UINT8)}), "beyond the range");
  check_bytes_refused(g.bytes({g.cast(g.of("Mul", 1e30F, 1e30F), Type::INT64)}), "beyond the range");

  CHECK(g.whole(reduced("ReduceSum", {0.5F, 2.25F, 0.25F})) == 3);
  CHECK(g.whole(reduced("ReduceSum", {0.1F, 0.2F, 2.2F})) == 2);
  CHECK(g.whole(reduced("ReduceProd", {1024, 3, 1024, 1024})) == 3 * 0x1p30);
  CHECK(g.whole(reduced("ReduceMean", {1, 2, 3, 6})) == 3);
  CHECK(g.whole(g.node("MatMul", {g.floats({1, 2}), g.floats({3, 4})})) == 11);
  CHECK(g.whole(g.node("Exp", {g.floats({2})})) == 7);
  CHECK(g.whole(g.of("Pow", 2, 3)) == 8);
}

TEST_CASE("integers wrap") {
  Constants g;
  const auto result = [&](const char* op, int type, std::int64_t a, std::int64_t b) {
    return g.node(op, {g.wholes({a}, type), g.wholes({b}, type)});
  };
  CHECK(g.value(result("Add", Type::UINT8, 200, 100)) == 44);
  CHECK(g.value(result("Sub", Type::UINT16, 1, 2)) == 65535);
  CHECK(g.value(result("Mul", Type::INT8, 100, 2)) == -56);
  CHECK(g.value(result("Mul", Type::INT32, INT32_MAX, INT32_MAX)) == 1);
  CHECK(g.value(result("Mul", Type::UINT32, UINT32_MAX, UINT32_MAX - 2)) == 3);
  CHECK(g.value(result("Add", Type::UINT64, -1, 3)) == 2);
  CHECK(g.value(result("Mul", Type::INT64, INT64_MAX, INT64_MAX)) == 1);
  CHECK(g.value(result("Sub", Type::INT64, INT64_MAX, INT64_MAX - 5)) == 5);
  CHECK(g.value(result("Min", Type::INT64, INT64_MAX, 5)) == 5);
  CHECK(g.value(result("Equal", Type::INT64, INT64_MAX, INT64_MAX - 1)) == 0);
  CHECK(g.value(result("Div", Type::INT64, -11, 3)) == -3);
  CHECK(g.value(result("MatMul", Type::INT32, 65536, 65537)) == 65536);
  CHECK(g.value(g.node("Neg", {g.wholes({-128}, Type::INT8)})) == -128);
  CHECK(g.value(g.node("Abs", {g.wholes({-128}, Type::INT8)})) == -128);
  CHECK(g.value(g.node("ReduceSum", {g.wholes({INT32_MAX, INT32_MAX, 5}, Type::INT32)})) == 3);
  CHECK(g.value(g.cast(g.wholes({200}, Type::INT16), Type::INT8)) == -56);
  CHECK(g.whole(g.wholes({-1}, Type::UINT64)) == -1);
  CHECK(evaluate(g.uncorrected(g.node("Relu", {result("Add", Type::UINT8, 200, 100)})), {0}) == Vector{300});

  g.check_open(result("Pow", Type::INT32, 65536, 2));
  g.check_open(result("Pow", Type::INT32, 2, -1));
  g.check_open(g.node("ReduceMean", {g.wholes({INT32_MAX, 1}, Type::INT32)}));
  check_bytes_refused(g.bytes({result("Div", Type::INT32, INT32_MIN, -1)}), "no exact value");
}

TEST_CASE("a bound holds unless it is the end of its type's range") {
  const auto at = [](const Network& network, double x) { return evaluate(network, {x}).at(0); };
  OnnxBuilder wide({1});
  CHECK(at(wide.network(wide.node("Min", {"x", wide.real(1e39)})), 1e40) == 1e39);
  CHECK(at(wide.network(wide.node("Max", {wide.real(-FLT_MAX), "x"})), -1e40) == -FLT_MAX);
  const std::string clipped = wide.node("Clip", {"x", wide.real(-1e300), wide.real(1e39)});
  CHECK(at(wide.network(clipped), -1e301) == -1e300);
  CHECK(at(wide.network(clipped), 1e40) == 1e39);
  CHECK(at(wide.network(clipped), 0.1) == 0.1);
  CHECK(at(wide.uncorrected(clipped), 1e40) == 1e40);
  CHECK(at(wide.network(wide.node("Clip", {wide.real(1e39)})), 0) == 1e39);
  CHECK(outline(wide.network(wide.node("Min", {"x", wide.real(DBL_MAX)}))) == "1 linear");

  for (const int opset : {1, 6, 10, 11, 13}) {
    CAPTURE(opset);
    OnnxBuilder doubles({1}, opset);
    CHECK(at(doubles.network(doubles.node("Clip", {"x"})), 1e40) ==
          (opset == 6 || opset == 10 ? FLT_MAX : 1e40));
    OnnxBuilder singles({1}, opset, Type::FLOAT);
    CHECK(outline(singles.network(singles.node("Clip", {"x"}))) == "1 linear");
    CHECK(outline(singles.network(singles.node("Min", {"x", singles.floats({FLT_MAX})}))) == "1 linear");
  }
}

TEST_CASE("softplus of a constant whose exponential overflows") {
  OnnxBuilder g({1}, 18);
  for (const char* op : {"Softplus", "Mish"}) {
    const Vector y = evaluate(g.network(g.node(op, {g.reals({2}, {1e6, -1e6})})), {0});
    CHECK(y[0] == doctest::Approx(1e6));
    CHECK(y[1] == doctest::Approx(0));
  }
}

}  // namespace
}  // namespace nncs::test
