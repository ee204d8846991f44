#include "tests/network_readers/onnx_builder.h"

namespace nncs::test {
namespace {

using namespace std::string_literals;
using proto::TensorProto;

TEST_CASE("inputs and outputs are joined in order, and nodes may come in any order") {
  OnnxBuilder g({0, 1});
  g.input("y", {0, 1});
  const std::string w = g.reals({1}, {3});
  g.input(w, {1});
  const std::string late = g.node("Relu", {"n2"});
  const std::string early = g.node("Sub", {"x", "y"});
  g.node("Loop", {"x"});
  const Network network = parse_network(g.bytes({late, early, w, "y"}), "net");
  CHECK(network.format == "ONNX");
  check_computes(network,
                 [](const Vector& x) { return Vector{std::fmax(x[0] - x[1], 0), x[0] - x[1], 3, x[1]}; });
}

TEST_CASE("every element type is read exactly") {
  for (const auto& [type, raw] :
       std::vector<std::pair<int, std::string>>{{TensorProto::FLOAT, "\0\0\x40\xC0"s},
                                                {TensorProto::DOUBLE, "\0\0\0\0\0\0\x08\xC0"s},
                                                {TensorProto::FLOAT16, "\0\xC2"s},
                                                {TensorProto::BFLOAT16, "\x40\xC0"},
                                                {TensorProto::INT8, "\xFD"},
                                                {TensorProto::INT32, "\xFD\xFF\xFF\xFF"}}) {
    OnnxBuilder g({1, 1});
    TensorProto& w = g.tensor({1}, type);
    w.set_raw_data(raw);
    const std::string factor = g.node("Cast", {w.name()}, {{"to", TensorProto::DOUBLE}});
    CHECK(g.network(g.node("Mul", {"x", factor})).layers[0].weights == Vector{-3});
  }
  OnnxBuilder g({1, 1});
  TensorProto& w = g.tensor({1}, TensorProto::FLOAT);
  w.add_float_data(0.1F);
  CHECK(g.network(g.node("Mul", {"x", w.name()})).layers[0].weights == Vector{0.1F});
}

TEST_CASE("external data stays inside the model's folder") {
  Folder folder;
  const std::string data = "skip\0\0\x40\xC0"s;
  const auto outside = folder.write("model-2/secret.bin", data);
  folder.write("model/data/w.bin", data);
  std::filesystem::create_symlink(outside, folder.path() / "model/link.bin");
  std::filesystem::create_directory_symlink(outside.parent_path(), folder.path() / "model/door");
  const auto load = [&](const std::string& location, const std::string& offset = "4") {
    OnnxBuilder g({1, 1});
    TensorProto& w = g.tensor({1}, TensorProto::FLOAT);
    w.set_data_location(TensorProto::EXTERNAL);
    for (const auto& [key, value] : {std::pair{"location", location}, std::pair{"offset", offset}}) {
      auto& entry = *w.add_external_data();
      entry.set_key(key);
      entry.set_value(value);
    }
    return read_network(folder.write("model/net.onnx", g.bytes({g.node("Mul", {"x", w.name()})})));
  };
  const Network network = load("data/w.bin");
  CHECK(network.layers[0].weights == Vector{-3});
  REQUIRE(network.data_files.size() == 1);
  CHECK(std::filesystem::equivalent(network.data_files[0], folder.path() / "model/data/w.bin"));
  folder.write("model/data/w.bin", "skip\0\0\x40\x40"s);
  CHECK(load("data/w.bin").sha256 != network.sha256);

  for (const std::string& location :
       {"../model-2/secret.bin"s, outside.string(), "link.bin"s, "door/secret.bin"s}) {
    check_refused([&] { load(location); }, "outside the model's folder");
  }
  check_refused([&] { load("absent.bin"); }, "'absent.bin' cannot be read");
  check_refused([&] { load("data"); }, "is a directory");
  check_refused([&] { load("data/w.bin", "5"); }, "truncated");
  check_refused([&] { load("data/w.bin", "18446744073709551615"); }, "truncated");
  check_refused([&] { load("data/w.bin", "-1"); }, "no count of bytes");
}

TEST_CASE("what cannot be read faithfully is refused with its node") {
  OnnxBuilder g({0, 2});
  const auto refused = [&](const std::string& output, const std::string& cause) {
    check_bytes_refused(g.bytes({output}), cause);
  };
  refused(g.node("Loop", {"x"}), "net: node 'n1' of type 'Loop': this operator is not supported");
  refused(g.node("Bernoulli", {"x"}), "draws random numbers");
  refused(g.node("Relu", {"x"}, {{"ceiling", 6}}), "the attribute 'ceiling' is not supported");
  refused(g.node("Clip", {"x"}, {{"max", 6.0F}}), "the attribute 'max' is not supported in opset 13");
  refused(g.node("LeakyRelu", {"x"}, {{"alpha", 1}}), "has the wrong type");
  refused(g.node("Relu", {"x", "x"}), "too many inputs");
  refused(g.node("Add", {"x"}), "input 2 is missing");
  refused(g.node("Add", {"x", "ghost"}), "'ghost' is not defined");
  refused(g.node("Add", {"x", g.reals({2}, {1, NAN})}), "entry 1 is NaN");
  refused(g.node("Mul", {"x", g.real(HUGE_VAL)}), "infinite");
  refused(g.node("Add", {"x", g.reals({2}, {1})}), "holds 1 number, but its shape [2] needs 2");
  refused(g.node("Add", {"x", g.reals({3}, {1, 2, 3})}), "[1, 2] and [3] do not broadcast");
  refused(g.node("MatMul", {"x", g.reals({3, 1}, {1, 2, 3})}), "[1, 2] and [3, 1] do not multiply");
  refused(g.node("Div", {"x", g.real(0)}), "divisor is zero");
  refused(g.node("Cast", {"x"}, {{"to", TensorProto::INT64}}), "not continuous");
  refused(g.node("Dropout", {"x", g.real(0.5), g.wholes({1})}), "training mode");
  refused(g.node("Reshape", {"x", "x"}), "do not depend on the network's input");
  refused(g.node("Gather", {"x", g.wholes({1})}), "outside an axis");
  refused(g.node("Expand", {"x", g.wholes({1 << 30, 1 << 30, 2})}), "entries, the limit");
  refused(g.node("Expand", {"x", g.wholes({1 << 23, 2})}), "the limit for a file of this size");
  refused(g.node("Relu", {"n" + std::to_string(g.model.graph().node_size() + 1)}), "depends on itself");
  const std::string foreign = g.node("Relu", {"x"});
  g.model.mutable_graph()->mutable_node()->rbegin()->set_domain("com.example");
  refused(foreign, "the domain 'com.example'");

  check_bytes_refused(OnnxBuilder({1, -1}).bytes({"x"}), "input 'x': axis 1 has no fixed size");
  OnnxBuilder deep({1, 1});
  std::string last = "x";
  for (int i = 0; i < 1001; ++i) last = deep.node("Tanh", {last});
  check_bytes_refused(deep.bytes({last}), "1001 layers, where the limit is 1000");
}

TEST_CASE("a model cut at any byte is refused as truncated") {
  OnnxBuilder g({1, 2});
  const std::string bytes = g.bytes({g.node("MatMul", {"x", g.reals({2, 1}, {1, 2})})});
  for (std::size_t size = 1; size < bytes.size(); ++size)
    check_bytes_refused(bytes.substr(0, size), "truncated");
}

}  // namespace
}  // namespace nncs::test
