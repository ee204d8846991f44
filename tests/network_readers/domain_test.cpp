#include "frontend/network/domain.h"

#include "tests/network_readers/onnx_builder.h"

namespace nncs::test {
namespace {

Activation custom_activation(Op op) {
  Activation activation{Activation::Kind::custom, std::string(name_of(op)), {}};
  activation.graph.add(op, {activation.graph.add(Op::argument)});
  return activation;
}

TEST_CASE("a neuron that may be undefined outlives its weight") {
  OnnxBuilder g({1, 1});
  const std::string root = g.node("Sqrt", {"x"});
  const std::string zero = g.reals({1, 1}, {0});
  const std::string hidden = g.node("Tanh", {g.node("Relu", {root})});
  for (const std::string& nothing :
       {g.node("Sub", {root, root}), g.node("Mul", {root, zero}), g.node("MatMul", {hidden, zero}),
        g.node("Sub", {g.node("Pow", {root, zero}), g.real(1)}),
        g.node("Mul", {zero, g.node("Reciprocal", {"x"})}),
        g.node("Gemm", {zero, zero, root}, {{"beta", 0.0F}})}) {
    CAPTURE(nothing);
    const std::string output = g.node("Tanh", {g.node("Add", {"x", nothing})});
    const Network network = g.network(output);
    CHECK(may_be_undefined(network));
    CHECK(evaluate(network, {4}) == Vector{std::tanh(4.0)});
    CHECK(outline(g.uncorrected(output)) == "1 tanh");
  }
}

TEST_CASE("what is defined everywhere, or is never read, is still left out") {
  OnnxBuilder g({1, 1}, 18);
  for (const char* op : {"Softplus", "Softsign", "Mish", "Exp"})
    CHECK(outline(g.network(g.node("Mul", {g.node(op, {"x"}), g.real(0)}))) == "1 linear");
  const std::string both = g.node("Concat", {"x", g.node("Log", {"x"})}, {{"axis", 0}});
  CHECK(outline(g.network(g.node("Gather", {both, g.wholes({0})}))) == "1 linear");
  CHECK(outline(g.network(g.node("Where", {g.wholes({1}), "x", g.node("Log", {"x"})}))) == "1 linear");
}

TEST_CASE("zero weights in a text network") {
  const Activation log = custom_activation(Op::log);
  const Activation sine = custom_activation(Op::sin);
  const std::string one_unused = "1 1 1 2  1 0  1 5  0 1 0  0 1";
  CHECK(outline(parse_network(one_unused, "net", {log, sine})) == "2 log, 1 sin");
  CHECK(outline(parse_network(one_unused, "net", {sine, sine})) == "1 sin, 1 sin");

  const Network constant = parse_network("1 1 1 2  1 0  1 5  0 0 0.5  0 1", "net", {sine, sine});
  CHECK(outline(constant) == "1 sin");
  CHECK(evaluate(constant, {3}) == Vector{std::sin(0.5)});
}

}  // namespace
}  // namespace nncs::test
