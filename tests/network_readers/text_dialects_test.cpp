// The text formats as other tools write them.

#include "frontend/network/circuit/circuit.h"
#include "tests/network_readers/support.h"

namespace nncs::test {
namespace {

/// 3 relu(x - 2 y + 0.5) - 1
void check_is_the_sample(const Network& network) {
  check_computes(
      network, [](const Vector& x) { return Vector{3 * std::fmax(x[0] - 2 * x[1] + 0.5, 0) - 1}; }, 1e5);
}

TEST_CASE("Sherlock text needs no offset and scale, but all of its weights") {
  const std::vector with{builtin_activation(Activation::Kind::relu),
                         builtin_activation(Activation::Kind::linear)};
  check_is_the_sample(parse_network("2 1 1 1  1 -2 0.5  3 -1", "net", with));
  check_refused([&] { parse_network("2 1 1 1  1 -2 0.5  3", "net", with); }, "truncated");
  check_refused([&] { parse_network("2 1 1 1  1 -2 0.5  3 -1  0", "net", with); }, "truncated");
  check_bytes_refused("2 1 1 1 ReLU linear  1 -2 0.5  3 -1", "truncated");
}

TEST_CASE("RINO text names each activation before its size") {
  const Network network = parse_network("2\n1\n1\nReLU\n1\nLinear\n1\n-2\n0.5\n1.5\n0\n0.5\n2\n", "net");
  check_is_the_sample(network);
  CHECK(network.format == "RINO text");
  check_bytes_refused("2 1 2 ReLU 1 1 Linear", "the activation of layer 2 is missing");
  check_bytes_refused("2 1 1 ReLU 1 Linear 1 -2 0.5 1.5 0", "truncated");
}

TEST_CASE(".nnet as OVERT and NeuralVerification.jl write it") {
  const std::string layers = "1, -2,\n0.5,\n3,\n-1,\n";
  const std::string words = "This line extraneous\n";
  const std::string five_lines = words + words + words + words + words;
  for (const std::string& header : std::initializer_list<std::string>{
           "2 \n2, 1, 1 \n0\n0\n0\n0\n0\n", "2,2,1,2,\n2,1,1,\n" + five_lines,
           "//text\n2, 2, 1, 2,\n2, 1, 1,\n" + words +
               "-6.55e4,-6.55e4,\n6.55e4,6.55e4,\n0.0,0.0,0.0,\n1.0,1.0,1.0,\n",
           "2, 1, 1, 1,\n1, 1, 1,\n" + words + "-6.55e4,\n6.55e4,\n0.0,0.0,\n1.0,1.0,\n"}) {
    CAPTURE(header);
    check_is_the_sample(parse_network(header + layers, "net"));
    check_bytes_refused(header + layers.substr(0, layers.size() - 4), "truncated");
  }
  // Bounds that are no placeholders hold, and then so does the number of inputs.
  CHECK(evaluate(parse_network("2,2,1,2\n2,1,1\n" + words + "-1,-1\n1,1\n0,0,0\n1,1,1\n" + layers, "net"),
                 {5, 0})[0] == 3.5);
  check_bytes_refused("2,1,1,1\n1,1,1\n" + words + "-1\n1\n0,0\n1,1\n" + layers, "should be 1 value");
  check_bytes_refused("2,2,1,2\n2,1,1\n0\n0,0\n9,9\n0,0\n0,0\n" + layers, "put a single 0");
  check_bytes_refused("3\n2, 1, 1\n0\n0\n0\n0\n0\n" + layers, "should hold 4 sizes");
}

TEST_CASE("Verisig's Swish") {
  check_computes(parse_network("activations: {1: Swish}\noffsets: {1: [1]}\nweights: {1: [[2]]}", "net"),
                 [](const Vector& x) { return Vector{(2 * x[0] + 1) * logistic(2 * x[0] + 1)}; });
}

}  // namespace
}  // namespace nncs::test
