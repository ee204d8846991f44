#include <algorithm>

#include "tests/network_readers/support.h"

namespace nncs::test {
namespace {

/// Empty, after saying so, if the published networks are not at hand.
std::filesystem::path published_folder() {
  const char* folder = std::getenv("NNCS_NETWORKS");  // NOLINT(concurrency-mt-unsafe): one thread.
  if (folder != nullptr) return folder;
  MESSAGE("skipped: NNCS_NETWORKS is not set");
  return {};
}

TEST_CASE("every published network loads, with the checksum in the manifest") {
  const std::filesystem::path folder = published_folder();
  if (folder.empty()) return;
  std::ifstream manifest(NNCS_SOURCE_DIR "/scripts/networks.tsv");
  std::string line;
  REQUIRE(std::getline(manifest, line));
  int files = 0;
  for (; std::getline(manifest, line); ++files) {
    CAPTURE(line);
    const NetworkSummary summary = summarise_network(folder / line.substr(0, line.find('\t')));
    CHECK(summary.text.find(line.substr(line.rfind('\t') + 1)) != std::string::npos);
  }
  CHECK(files > 0);
}

TEST_CASE("published networks agree with their twins in other formats") {
  const std::filesystem::path folder = published_folder();
  if (folder.empty()) return;
  struct Twins {
    const char *a, *b;
    double tolerance;  ///< For the digits that one of the two files drops.
  };
  for (const Twins& twins :
       std::initializer_list<Twins>{{"formats/quad_matlab.onnx", "arch/quad.onnx", 1e-12},
                                    {"formats/nn_1_sigmoid.onnx", "polar/nn_1_sigmoid.txt", 1e-6},
                                    {"formats/mountain_car_16.yml", "polar/mountain_car_16.txt", 1e-12},
                                    {"formats/quad_mpc.yml", "polar/quad_mpc.txt", 1e-12},
                                    {"formats/single_pendulum.nnet", "arch/single_pendulum.onnx", 1e-4},
                                    {"formats/airplane.nnet", "arch/airplane.onnx", 1e-3}}) {
    INFO(std::string(twins.a));
    const Network twin = read_network(folder / twins.b);
    check_computes(
        read_network(folder / twins.a), [&](const Vector& x) { return evaluate(twin, x); }, 1,
        twins.tolerance);
  }

  const Network bare = read_network(folder / "arch/vcas_1.onnx");
  const auto as_the_header_says = [&](const Vector& x) {
    Vector y =
        evaluate(bare, {std::clamp(x[0], -8000.0, 8000.0) / 16000, std::clamp(x[1], -100.0, 100.0) / 200,
                        (std::clamp(x[2], 0.0, 40.0) - 20) / 40});
    for (double& score : y) score = score * 26.24923585890485 - 0.7194709316423972;
    return y;
  };
  for (const double size : {50.0, 20000.0}) {
    check_computes(read_network(folder / "formats/vcas_1.nnet"), as_the_header_says, size, 1e-4);
  }
}

}  // namespace
}  // namespace nncs::test
