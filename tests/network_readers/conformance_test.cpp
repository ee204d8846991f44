// ONNX's own test cases, from Debian's libonnx-testdata: each is refused, or gives the stored result.

#include <algorithm>
#include <cstring>
#include <map>
#include <set>

#include "frontend/network/onnx/operators.h"
#include "frontend/text/decode.h"
#include "tests/network_readers/onnx_builder.h"
#include "tests/network_readers/spread.h"

namespace nncs::test {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t largest_case = 1U << 16U;

template <class Message>
Message read_message(const fs::path& path) {
  Message message;
  REQUIRE(message.ParseFromString(read_file(path, largest_case)));
  return message;
}

std::vector<proto::TensorProto> read_tensors(const fs::path& folder, const std::string& role) {
  std::vector<proto::TensorProto> tensors;
  const auto next = [&] {
    return folder / "test_data_set_0" / (role + std::to_string(tensors.size()) + ".pb");
  };
  while (fs::exists(next())) tensors.push_back(read_message<proto::TensorProto>(next()));
  return tensors;
}

void append_numbers(const proto::TensorProto& tensor, Vector& numbers) {
  const onnx::ElementType* type = onnx::find_element_type(tensor.data_type());
  REQUIRE(type != nullptr);
  for (std::size_t at = 0; at < tensor.raw_data().size(); at += type->bytes) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, &tensor.raw_data()[at], type->bytes);
    numbers.push_back(type->decode(bits).constant.mid);
  }
  numbers.insert(numbers.end(), tensor.float_data().begin(), tensor.float_data().end());
  for (const std::int32_t bits : tensor.int32_data()) numbers.push_back(type->decode(bits).constant.mid);
}

/// Over the reals, casts between floating-point types round nothing, and there is no NaN or infinity.
bool is_comparable(const proto::ModelProto& model, const Vector& x, const Vector& y) {
  const auto is_finite = [](double value) { return std::isfinite(value); };
  const auto is_short = [](const auto& output) {
    const int type = output.type().tensor_type().elem_type();
    return type == proto::TensorProto::FLOAT16 || type == proto::TensorProto::BFLOAT16;
  };
  return std::ranges::all_of(x, is_finite) && std::ranges::all_of(y, is_finite) &&
         std::ranges::none_of(model.graph().output(), is_short);
}

void check_covers_float32(const std::string& bytes, const Vector& x, const Vector& expected) {
  const Network network = parse_network(bytes, "net", {}, nullptr, {.float32 = true});
  if (!network.readouts.empty()) return;
  const std::vector<Interval> ranges = spread(network, x);
  int outside = 0;
  for (std::size_t j = 0; j < expected.size(); ++j) {
    const double slack = 1e-12 * (1 + std::abs(expected[j]));
    outside += expected[j] >= ranges[j].lo - slack && expected[j] <= ranges[j].hi + slack ? 0 : 1;
  }
  CHECK(outside == 0);
}

/// Tries it with ever more of its last inputs as stored tensors. False unless it could be compared.
bool check_case(const fs::path& folder, proto::ModelProto model) {
  std::vector<proto::TensorProto> inputs = read_tensors(folder, "input_");
  std::vector<std::string> names;
  for (const auto& input : model.graph().input()) {
    const auto is_it = [&](const proto::TensorProto& stored) { return stored.name() == input.name(); };
    if (std::ranges::none_of(model.graph().initializer(), is_it)) names.push_back(input.name());
  }

  for (inputs.resize(std::min(inputs.size(), names.size())); !inputs.empty(); inputs.pop_back()) {
    Network network;
    try {
      network = parse_network(model.SerializeAsString(), "net");
    } catch (const InputError&) {
      (*model.mutable_graph()->add_initializer() = inputs.back()).set_name(names[inputs.size() - 1]);
      continue;
    }
    Vector x;
    Vector expected;
    for (const auto& tensor : inputs) append_numbers(tensor, x);
    for (const auto& tensor : read_tensors(folder, "output_")) append_numbers(tensor, expected);
    if (!is_comparable(model, x, expected) || std::ssize(x) != network.inputs()) return false;
    const Vector actual = results_of(network, x);
    REQUIRE(actual.size() == expected.size());
    int wrong = 0;
    for (std::size_t j = 0; j < actual.size(); ++j)
      wrong += std::abs(actual[j] - expected[j]) <= 1e-4 * (1 + std::abs(expected[j])) ? 0 : 1;
    CHECK(wrong == 0);
    try {
      check_covers_float32(model.SerializeAsString(), x, expected);
    } catch (const InputError& error) {
      CHECK_MESSAGE(std::string(error.what()).find("float32") != std::string::npos,
                    std::string(error.what()));
    }
    return true;
  }
  return false;
}

bool is_small_and_of_tensors(const fs::path& folder) {
  for (const auto& entry : fs::recursive_directory_iterator(folder)) {
    if (entry.is_regular_file() && entry.file_size() > largest_case) return false;
  }
  const auto graph = read_message<proto::ModelProto>(folder / "model.onnx").graph();
  const auto is_tensor = [](const auto& value) { return value.type().has_tensor_type(); };
  return std::ranges::all_of(graph.input(), is_tensor) && std::ranges::all_of(graph.output(), is_tensor);
}

TEST_CASE("ONNX's own test cases give their results, over the reals and as float32") {
  const fs::path root = "/usr/share/libonnx-testdata/data";
  if (!fs::exists(root)) {
    MESSAGE("skipped: libonnx-testdata is not installed");
    return;
  }
  std::map<std::string, int> passed;
  int cases = 0;
  for (const char* suite : {"node", "pytorch-converted", "pytorch-operator", "simple"}) {
    for (const auto& entry : fs::directory_iterator(root / suite)) {
      if (!is_small_and_of_tensors(entry.path())) continue;
      INFO(entry.path().string());
      const auto model = read_message<proto::ModelProto>(entry.path() / "model.onnx");
      if (!check_case(entry.path(), model)) continue;
      ++cases;
      for (const auto& node : model.graph().node()) ++passed[node.op_type()];
    }
  }
  MESSAGE(cases, " cases agree");
  CHECK(cases >= 500);
  // These are newer than the package, or work on constants only.
  const std::set<std::string_view> absent{"Gelu", "Mish", "Swish", "Equal"};
  for (const auto table : onnx::operator_tables()) {
    for (const onnx::Operator& op : table)
      CHECK_MESSAGE((absent.contains(op.name) || passed[std::string(op.name)] > 0), std::string(op.name));
  }
}

}  // namespace
}  // namespace nncs::test
