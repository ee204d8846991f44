#include <algorithm>

#include "frontend/network/circuit/circuit.h"
#include "tests/network_readers/support.h"

namespace nncs::test {
namespace {

constexpr const char* polar_text = "2 1 1 2\nReLU tanh\n1 -2 0.5\n0.25 3 -1\n1.5 -0.5 0.001\n0.5 4\n";
constexpr const char* nnet_text =
    "// A comment\n2,2,1,2,\n2,2,1,\n0,\n-1,-2,\n1,2,\n0.1,0.2,5,\n3,7,10,\n"
    "1,-2,\n0.25,3,\n0.5,\n-1,\n1.5,-0.5,\n0.001,\n";
constexpr const char* verisig_text =
    "activations:\n  2: Tanh\n  1: Relu\noffsets:\n  1: [0.5, -1]\n  2:\n  - 0.001\n"
    "weights:\n  1:\n  - - 1\n    - -2\n  - [0.25, 3]\n  2: [[1.5, -0.5]]\n";

/// The network that all three files hold, before its last activation.
double common_network(double x, double y) {
  return 1.5 * std::fmax(x - 2 * y + 0.5, 0) - 0.5 * std::fmax(0.25 * x + 3 * y - 1, 0) + 0.001;
}

Vector polar_function(const Vector& x) { return {(std::tanh(common_network(x[0], x[1])) - 0.5) * 4}; }

TEST_CASE("POLAR text") {
  const Network network = parse_network(polar_text, "folder/policy.TXT");
  check_computes(network, polar_function);
  CHECK(outline(network) == "2 relu, 1 tanh, 1 linear");
  CHECK(is_exact(network));
  CHECK(network.format == "POLAR text");
  CHECK(network.path == "folder/policy.TXT");
  CHECK(outline(parse_network(replaced(polar_text, "0.5 4", "0 1"), "net")) == "2 relu, 1 tanh");
  CHECK(outline(parse_network(replaced(polar_text, "tanh", "Affine"), "net")) == "2 relu, 1 linear");
}

TEST_CASE("the checksum is the file's SHA-256") {
  // From sha256sum.
  CHECK(parse_network("1 1 0 Affine 2 0 0 1", "net").sha256 ==
        "aa6b95f2b99aaa19fe05d6118c0023435d43de15189cafea3307384f72a4030e");
}

TEST_CASE("POLAR text as people save it") {
  for (const auto& [from, to] :
       std::vector<std::pair<std::string, std::string>>{{"\n", "\r\n"},
                                                        {" ", "\t"},
                                                        {"\n", "\n\n"},
                                                        {"4\n", "4"},
                                                        {"ReLU tanh", "RELU Tanh"},
                                                        {"0.001", "1E-3"},
                                                        {"0.5", ".5"},
                                                        {" 3 ", " +3. "},
                                                        {"-", "−"},
                                                        {" ", "\u00A0"},
                                                        {"2 1 1 2", "\uFEFF2.0 1e0 1 2"},
                                                        {"2 1 1 2", "# caf\xE9, 1\n2 1 1 2 // sizes"}}) {
    CAPTURE(to);
    check_computes(parse_network(replaced(polar_text, from, to), "net"), polar_function);
  }
  CHECK(parse_network("1 1 0 tanh 2 1e-400 0 1", "net").layers[0].bias[0] == 0);
}

TEST_CASE("Sherlock text takes its activations from the spec") {
  const std::string sherlock = replaced(polar_text, "ReLU tanh", "");
  const Activation relu = builtin_activation(Activation::Kind::relu);
  Activation sine{Activation::Kind::custom, "wave", {}};
  sine.graph.add(Op::sin, {sine.graph.add(Op::argument)});
  check_computes(parse_network(sherlock, "net", {relu, sine}),
                 [](const Vector& x) { return Vector{(std::sin(common_network(x[0], x[1])) - 0.5) * 4}; });
  check_bytes_refused(sherlock, "as in `with relu, linear`");
  check_refused([&] { parse_network(sherlock, "net", {relu}); },
                "2 layers, the last included, but `with` names 1");
  check_refused([&] { parse_network(polar_text, "net", {relu, relu}); }, "`with` is for Sherlock text only");

  Folder folder;
  const NetworkSummary summary = summarise_network(folder.write("net.txt", sherlock));
  CHECK(summary.inputs == 2);
  CHECK(summary.outputs == 1);
  CHECK(summary.unnamed_activations == 2);
  CHECK(summary.text.find("Sherlock text") != std::string::npos);
  CHECK(summary.text.find("    1       2        2  not named") != std::string::npos);
}

TEST_CASE("NNet clips and normalises") {
  const auto scaled = [](double x, double y) {
    return Vector{common_network((x - 0.1) / 3, (y - 0.2) / 7) * 10 + 5};
  };
  const Network network = parse_network(nnet_text, "net");
  check_computes(network, [&](const Vector& x) {
    return scaled(std::clamp(x[0], -1.0, 1.0), std::clamp(x[1], -2.0, 2.0));
  });
  CHECK(outline(network) == "4 relu, 2 relu, 1 linear");
  CHECK(network.layers[1].weight_radius > 0);

  for (const std::string bounds : {"-inf,-3.4028235e38,\ninf,1e39,\n", "-1e30,-1e9,\n1e30,1e9,\n"}) {
    check_computes(parse_network(replaced(nnet_text, "-1,-2,\n1,2,\n", bounds), "net"),
                   [&](const Vector& x) { return scaled(x[0], x[1]); });
  }
}

TEST_CASE("only the largest float32 or double stands for no bound in NNet") {
  const auto with_bounds = [](const std::string& bounds) {
    return parse_network(replaced(nnet_text, "-1,-2,\n1,2,\n", bounds), "net");
  };
  CHECK(outline(with_bounds("-inf,-3.4028235e38,\n3.4028234663852886e38,1.7976931348623157e308,\n")) ==
        "2 relu, 1 linear");
  const Network network = with_bounds("-inf,-inf,\ninf,1e39,\n");
  CHECK(evaluate(network, {0, 1e40}) == evaluate(network, {0, 1e39}));
  CHECK(evaluate(network, {0, 1e39}) != evaluate(network, {0, 9e38}));
}

TEST_CASE("NNet with placeholders and a repeated size") {
  const std::string text =
      replaced(nnet_text, "2,2,1,\n0,\n-1,-2,\n1,2,\n0.1,0.2,5,\n3,7,10,\n", "2, 2, 1,1 \n0\n0\n0\n0\n0\n");
  const Network network = parse_network(text, "net");
  check_computes(network, [](const Vector& x) { return Vector{common_network(x[0], x[1])}; });
  CHECK(outline(network) == "2 relu, 1 linear");
  CHECK(is_exact(network));
}

TEST_CASE("Verisig YAML") {
  check_computes(parse_network(verisig_text, "net"),
                 [](const Vector& x) { return Vector{std::tanh(common_network(x[0], x[1]))}; });
}

TEST_CASE("a broken text network is refused with its line and cause") {
  struct Damage {
    const char *text, *from, *to, *cause;
  };
  for (const Damage& damage : std::initializer_list<Damage>{
           {polar_text, "0.25", "nan", "net: line 4: weight 1 of neuron 2 in layer 1 is NaN"},
           {polar_text, "0.25", "1e999", "infinite or beyond the range"},
           {polar_text, "0.25", "0,25", "use a decimal point"},
           {polar_text, "0.25", "0x10", "should be a number, but is '0x10'"},
           {polar_text, "0.5 4\n", "", "line 5: the file is truncated: it ends before the output offset"},
           {polar_text, "0.5 4\n", "0.5 4\n7 8", "line 7: 2 values left over"},
           {polar_text, "ReLU", "mish", "'mish', is unknown"},
           {polar_text, " tanh", "", "the activation of layer 2 is missing"},
           {polar_text, "2 1 1 2", "2 1 1 2.5", "should be a whole number"},
           {polar_text, "2 1 1 2", "2 1 1 -2", "at least 1"},
           {polar_text, "2 1 1 2", "2 1 1 99999999", "the limit is 65536"},
           {polar_text, "2 1 1 2", "65536 1 1 65536", "truncated"},
           {polar_text, "2 1 1 2", "2 1 5000 2", "the limit is 999"},
           {polar_text, "0.5 4", "1e200 1e200", "too large for a double"},
           {nnet_text, "0.001,\n", "", "truncated"},
           {nnet_text, "0.001,\n", "0.001,\n1,\n", "1 value left over"},
           {nnet_text, "0.25,3,", "0.25,", "line 10: the weights of neuron 2 in layer 1 should be 2 values"},
           {nnet_text, "3,7,10", "3,0,10", "range 2 is zero"},
           {nnet_text, "\n1,2,\n", "\n1,-3,\n", "input 2 is below its minimum"},
           {nnet_text, "\n2,2,1,\n", "\n2,2,1,4,\n", "should hold 3 sizes"},
           {nnet_text, "0.1,0.2,5,", "0,", "should be 3 values"},
           {verisig_text, "0.001", ".nan", "line 7: one of the offsets of layer 2 is NaN"},
           {verisig_text, "0.001", "-.inf", "infinite"},
           {verisig_text, "  2: [[1.5, -0.5]]\n", "", "truncated"},
           {verisig_text, "[0.25, 3]", "[0.25]", "1 value for 2 inputs"},
           {verisig_text, "[0.25, 3]", "[0.25, [3]]", "should be a number"},
           {verisig_text, "  2: Tanh", "  1: Tanh", "each once"},
           {verisig_text, "Tanh", "Mish", "'Mish', is unknown"},
           {verisig_text, "-0.5]]", "-0.5]", "not valid YAML"},
           {verisig_text, "offsets", "biases", "'offsets' is missing"}}) {
    check_bytes_refused(replaced(damage.text, damage.from, damage.to), damage.cause);
  }
}

TEST_CASE("other files are refused for what they are") {
  check_bytes_refused("", "net: is empty");
  check_bytes_refused("PK\x03\x04", "zip archive");
  check_bytes_refused("\n<!DOCTYPE html>", "web page");
  check_bytes_refused("state x;", "no known network format");
  check_bytes_refused("weights: " + std::string(100000, '['), "not valid YAML");
}

}  // namespace
}  // namespace nncs::test
