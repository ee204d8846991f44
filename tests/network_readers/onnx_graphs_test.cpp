// Chosen outputs, inputs of all kinds, the model's own functions, and recurrent states.

#include "tests/network_readers/onnx_builder.h"

namespace nncs::test {
namespace {

Network with_outputs(const std::string& bytes, const Names& outputs) {
  return parse_network(bytes, "net", {}, nullptr, {outputs});
}

NetworkSummary summary_of(const std::string& bytes, const Names& outputs = {}) {
  Folder folder;
  return summarise_network(folder.write("net.onnx", bytes), outputs);
}

TEST_CASE("outputs are chosen by name, inner tensors too, and inputs that they do not need are left out") {
  OnnxBuilder b({0, 2});
  b.input("other", {0, 1});
  const std::string inner = b.node("Tanh", {"x"});
  const std::string both = b.node("Add", {inner, "other"});
  const std::string bytes = b.bytes({both});
  check_computes(with_outputs(bytes, {inner}),
                 [](const Vector& x) { return Vector{std::tanh(x[0]), std::tanh(x[1])}; });
  CHECK(with_outputs(bytes, {inner}).inputs() == 2);
  CHECK(evaluate(with_outputs(bytes, {"other", both}), {0, 0, 5}) == Vector{5, 5, 5});
  check_refused([&] { with_outputs(bytes, {"n3"}); }, R"(no tensor "n3"; its own are `output "n2"`)");
  check_refused([] { with_outputs("1 1 0 linear 1 0 0 1", {"y"}); }, "`output` is for ONNX only");

  // With the graph's own outputs, an input of real numbers keeps its place.
  CHECK(b.network(inner).inputs() == 3);
  const std::string text = summary_of(bytes).text;
  CHECK(text.find(R"(input   [2]          "other"  float64 [1, 1])") != std::string::npos);
  CHECK(text.find(R"(output  [0:2]        "n2")") != std::string::npos);
  CHECK(text.find(R"(  "n1"  float64 [1, 2])") != std::string::npos);
}

TEST_CASE("an open axis is a batch of one if it is named as one") {
  OnnxBuilder b({0, 2});
  b.input("list", {0});
  b.input("state", {1, 0, 3});
  CHECK(parse_network(b.bytes({"x", "list", "state"}), "net").inputs() == 6);
  b.model.mutable_graph()
      ->mutable_input(1)
      ->mutable_type()
      ->mutable_tensor_type()
      ->mutable_shape()
      ->mutable_dim(0)
      ->set_dim_param("length");
  check_bytes_refused(b.bytes({"x", "list"}), "axis 0 has no fixed size");
  check_bytes_refused(b.bytes({"x", "list"}), R"(`output "x"`)");
  CHECK(with_outputs(b.bytes({"x", "list"}), {"x"}).inputs() == 2);
}

TEST_CASE("a refusal to sample names what would load") {
  OnnxBuilder b({1, 2});
  const std::string mean = b.node("Tanh", {"x"});
  const std::string noisy = b.node("Add", {mean, b.node("RandomNormalLike", {mean})});
  check_bytes_refused(b.bytes({noisy, b.real(3), mean}),
                      "node 'n2' of type 'RandomNormalLike': it draws random numbers");
  check_bytes_refused(b.bytes({noisy, b.real(3), mean}), R"(`output "n1"`)");

  const std::string drawn = b.node("Multinomial", {b.node("Log", {b.node("Softmax", {"x"})})});
  check_bytes_refused(b.bytes({drawn}), R"(`output "n4"`)");
}

TEST_CASE("integer and Boolean inputs") {
  OnnxBuilder b({1, 2});
  b.input("count", {1}, proto::TensorProto::INT32);
  b.input("allowed", {1, 2}, proto::TensorProto::BOOL);
  const std::string real = b.node("Cast", {b.node("Cast", {"count"}, {{"to", proto::TensorProto::INT64}})},
                                  {{"to", proto::TensorProto::DOUBLE}});
  const Network network = b.network(b.node("Where", {b.node("Not", {"allowed"}), real, "x"}));
  CHECK(evaluate(network, {0.5, 0.25, -7, 1, 0}) == Vector{0.5, -7});
  REQUIRE(network.whole_inputs.size() == 3);
  CHECK((network.whole_inputs[0].index == 2 && network.whole_inputs[0].bits == 32 &&
         network.whole_inputs[0].is_signed));
  CHECK((network.whole_inputs[2].index == 4 && network.whole_inputs[2].bits == 1));
  CHECK(b.network("x").inputs() == 2);

  check_bytes_refused(b.bytes({b.node("Add", {"count", "count"})}), "arithmetic on integers");
  check_bytes_refused(b.bytes({b.node("Cast", {"count"}, {{"to", proto::TensorProto::UINT64}})}), "may wrap");
  check_bytes_refused(b.bytes({b.node("Gather", {"x", "count"})}), "do not depend on the network's input");
}

TEST_CASE("a quotient of two different values") {
  OnnxBuilder b({1, 2});
  b.input("y", {1});
  check_computes(
      b.network(b.node("Div", {"x", b.node("Exp", {"y"})})),
      [](const Vector& x) { return Vector{x[0] / std::exp(x[2]), x[1] / std::exp(x[2])}; }, 2);
}

TEST_CASE("softmax takes scores of any size, and its rows follow the opset") {
  for (const int opset : {11, 13}) {
    OnnxBuilder b({1, 2, 2}, opset);
    const Vector shares = evaluate(b.network(b.node("Softmax", {"x"}, {{"axis", 1}})), {1, 1, 1, 1});
    CHECK(shares[0] == doctest::Approx(opset < 13 ? 0.25 : 0.5));
  }
  OnnxBuilder b({1, 3});
  const Vector shares = evaluate(b.network(b.node("Softmax", {"x"})), {9000, -1e8, 9000});
  CHECK(shares[0] == doctest::Approx(0.5));
  CHECK(shares[1] == 0);
}

TEST_CASE("ArgMax is an output and no operand") {
  OnnxBuilder b({1, 3});
  const std::string best = b.node("ArgMax", {b.node("Softmax", {"x"})}, {{"axis", 1}});
  const std::string real = b.node("Cast", {best}, {{"to", proto::TensorProto::DOUBLE}});
  const Network network = b.network(b.node("Concat", {"x", real}, {{"axis", 1}}));
  CHECK(results_of(network, {1, 5, 5}) == Vector{1, 5, 5, 1});
  CHECK(outline(network) == "6 linear");
  check_bytes_refused(b.bytes({b.node("Neg", {real})}), "can only be an output");
  check_bytes_refused(b.bytes({b.node("Where", {best, "x", "x"})}), "can only be an output");
  check_bytes_refused(b.bytes({b.node("Cast", {best}, {{"to", proto::TensorProto::BOOL}})}), "may wrap");
}

/// The nodes of `body` as a function of "x".
proto::FunctionProto& define(OnnxBuilder& b, const std::string& name, const OnnxBuilder& body,
                             const std::string& result) {
  proto::FunctionProto& function = *b.model.add_functions();
  function.set_domain("ours");
  function.set_name(name);
  function.add_input("x");
  function.add_output(result);
  *function.mutable_node() = body.model.graph().node();
  *function.mutable_opset_import() = body.model.opset_import();
  return function;
}

std::string call(OnnxBuilder& b, const std::string& name, const std::string& argument,
                 const Attributes& attributes = {}) {
  std::string result = b.node(name, {argument}, attributes);
  b.model.mutable_graph()->mutable_node()->rbegin()->set_domain("ours");
  return result;
}

TEST_CASE("the model's own functions, nested and with attributes") {
  OnnxBuilder b({1, 1});
  OnnxBuilder leak({1});
  proto::FunctionProto& inner = define(b, "Leak", leak, "n1");
  leak.node("LeakyRelu", {"x"}, {{"alpha", 0.0F}});
  (*inner.add_node() = leak.model.graph().node(0)).mutable_attribute(0)->set_ref_attr_name("slope");
  OnnxBuilder twice({1});
  const std::string result =
      call(twice, "Leak", call(twice, "Leak", "x", {{"slope", 0.5F}}), {{"slope", 0.25F}});
  define(b, "Twice", twice, result);
  CHECK(evaluate(b.network(call(b, "Twice", call(b, "Twice", "x"))), {-64}) == Vector{-1});

  const std::string plain = call(b, "Leak", "x");
  CHECK(evaluate(b.network(plain), {-1})[0] == -0.01F);
  // A default is field 11 of the function.
  proto::AttributeProto fallback = twice.model.graph().node(0).attribute(0);
  const std::string bytes = fallback.SerializeAsString();
  REQUIRE(
      inner.ParseFromString(inner.SerializeAsString() + '\x5A' + static_cast<char>(bytes.size()) + bytes));
  CHECK(evaluate(b.network(plain), {-1})[0] == -0.5);
}

TEST_CASE("functions that never end are refused") {
  OnnxBuilder b({1, 1});
  OnnxBuilder self({1});
  const std::string again = call(self, "Self", "x");
  define(b, "Self", self, again);
  check_bytes_refused(b.bytes({call(b, "Self", "x")}), "nested too deeply");

  for (int level = 1; level < 50; ++level) {
    OnnxBuilder body({1});
    const std::string below = "F" + std::to_string(level - 1);
    const std::string result =
        level == 1 ? body.node("Neg", {"x"}) : call(body, below, call(body, below, "x"));
    define(b, "F" + std::to_string(level), body, result);
  }
  check_bytes_refused(b.bytes({call(b, "F49", "x")}), "expands to more than");
  check_bytes_refused(b.bytes({call(b, "Missing", "x")}), "domain 'ours'");
  define(b, "F1", self, again);
  check_bytes_refused(b.bytes({call(b, "F1", "x")}), "defines its function twice");
}

TEST_CASE("a GRU applies its reset before or after the weights") {
  for (const int after : {0, 1}) {
    OnnxBuilder b({1, 1, 1}, 14);
    b.input("before", {1, 1, 1});
    const std::string y =
        b.node("GRU",
               {"x", b.reals({1, 3, 1}, {0.1, 0.2, 0.3}), b.reals({1, 3, 1}, {0.4, 0.5, 0.6}),
                b.reals({1, 6}, {-0.1, -0.2, -0.3, 0.7, 0.8, 0.9}), "", "before"},
               {{"linear_before_reset", after}}, 2);
    check_computes(b.network(y + "+"), [&](const Vector& v) {
      const double z = logistic(0.1 * v[0] + 0.4 * v[1] + 0.6);
      const double r = logistic(0.2 * v[0] + 0.5 * v[1] + 0.6);
      return Vector{(1 - z) * std::tanh(0.3 * v[0] - 0.3 + r * 0.6 * v[1] + (after == 1 ? r : 1) * 0.9) +
                    z * v[1]};
    });
    const Ports ports = summary_of(b.bytes({b.node("Neg", {y}), y + "+"})).ports;
    CHECK(!ports.inputs[0].next);
    CHECK(ports.inputs[1].next == 1);
  }
}

TEST_CASE("an LSTM with a state, peepholes and both directions") {
  OnnxBuilder b({2, 1, 1}, 14);
  b.input("h", {2, 1, 1});
  b.input("c", {2, 1, 1});
  const Vector w{0.1, 0.2, 0.3, 0.4, -0.5, 0.6, -0.7, 0.8};
  const Vector r{0.9, -0.8, 0.7, -0.6, 0.5, 0.4, 0.3, 0.2};
  const Vector p{0.15, 0.25, 0.35, -0.45, -0.55, -0.65};
  const Names inputs{"x", b.reals({2, 4, 1}, w), b.reals({2, 4, 1}, r), "", "", "h", "c", b.reals({2, 3}, p)};
  const std::string y = b.node("LSTM", inputs, {{"direction", "bidirectional"}}, 3);
  check_computes(parse_network(b.bytes({y, y + "++"}), "net"), [&](const Vector& v) {
    Vector results(6);
    for (std::size_t way = 0; way < 2; ++way) {
      double h = v[2 + way];
      double& c = results[4 + way] = v[4 + way];
      for (const std::size_t t : {way, 1 - way}) {
        const auto sum = [&](std::size_t gate) { return w[4 * way + gate] * v[t] + r[4 * way + gate] * h; };
        c = logistic(sum(2) + p[3 * way + 2] * c) * c + logistic(sum(0) + p[3 * way] * c) * std::tanh(sum(3));
        h = results[2 * t + way] = logistic(sum(1) + p[3 * way + 1] * c) * std::tanh(c);
      }
    }
    return results;
  });
  check_bytes_refused(b.bytes({b.node("LSTM", inputs)}), "input 2 should have the shape [1, 4, 1]");
  check_bytes_refused(b.bytes({b.node("LSTM", inputs, {{"direction", "bidirectional"}, {"clip", 1.0F}})}),
                      "'clip' is not supported");
}

TEST_CASE("states are also told by their names") {
  Ports ports{{{"obs", "", 0, 2}, {"h_in", "", 2, 2}, {"c0", "", 4, 2}, {"action_masks", "", 6, 1}},
              {{"cn", "", 0, 2}, {"H_out", "", 2, 2}}};
  guess_roles(ports);
  CHECK((!ports.inputs[0].next && ports.inputs[1].next == 1 && ports.inputs[2].next == 0 &&
         ports.inputs[3].is_mask));
  Ports plant{{{"state", "", 0, 2}}, {{"next_state", "", 0, 2}}};
  guess_roles(plant);
  CHECK(!plant.inputs[0].next);
}

TEST_CASE("pooling that runtimes differ on is refused") {
  OnnxBuilder b({1, 1, 3}, 12);
  const Attributes window{{"kernel_shape", Dims{2}}, {"strides", Dims{2}}, {"ceil_mode", 1}};
  CHECK(evaluate(b.network(b.node("AveragePool", {"x"}, window)), {1, 2, 4}) == Vector{1.5, 4});
  Attributes counted = window;
  counted.emplace_back("count_include_pad", 1);
  check_bytes_refused(b.bytes({b.node("AveragePool", {"x"}, counted)}), "beyond the padding");
  Attributes padded = window;
  padded.emplace_back("pads", Dims{1, 1});
  const std::string pooled = b.node("MaxPool", {"x"}, padded);
  check_bytes_refused(b.bytes({pooled}), "nothing but padding");
  b.model.mutable_opset_import(0)->set_version(22);
  CHECK(evaluate(b.network(pooled), {-1, -2, -4}) == Vector{-1, -2});
}

}  // namespace
}  // namespace nncs::test
