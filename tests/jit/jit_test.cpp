#include "codegen/jit/jit.h"

#include <doctest/doctest.h>

#include <algorithm>
#include <thread>

#include "codegen/target/unit.h"
#include "frontend/frontend.h"
#include "model/error.h"
#include "model/serialise.h"
#include "runtime/proof/kernel/buffer.h"
#include "runtime/proof/lanes/approximate.h"
#include "tests/verifier/files.h"
#include "verifier/command/processor.h"
#include "verifier/files/temporary_folder.h"

namespace nncs {
namespace {

Model jit_model(const std::string& from = "", const std::string& to = "") {
  std::string text = R"(
    state x in [0.25, 0.75];
    state v in [0, 1];
    input u;
    fn soft(z) = z/(1 + abs(z));
    network policy { input 2; dense 1 soft { weights = [[-1.5, -2]]; bias = [0]; } }
    controller every 0.1 { u = policy([x, v]); }
    plant { x' = v; v' = u - x*v; }
    horizon 2.05;
    spec near: eventually x <= 2 during [0.15, 1];
    settings { order = 2; })";
  return load_spec_text(text.replace(text.find(from), from.size(), to), "jit.nncs").model;
}

/// Runs the simulation kernel at x = 2, v = 3, u = 7.
void check_plant_kernel(const Model& model, const KernelTable& table) {
  Buffer leaves;
  for (const double value : {2, 3, 7, 0, 0}) leaves.insert(leaves.end(), lanes, value);
  std::vector<double> constants(model.graph.constants.size());
  std::ranges::transform(model.graph.constants, constants.begin(), &Number::nearest);
  Buffer out(std::size_t{2} * lanes);
  table.plant(leaves.data(), constants.data(), out.data(), lane_function(table.vector_width));
  CHECK(out.front() == 3);
  CHECK(out.back() == 7 - 2 * 3);
}

TEST_CASE("each order is compiled once, whichever threads ask") {
  const Model model = jit_model();
  Jit jit(model);
  const KernelTable* other = nullptr;
  std::thread thread([&] { other = &jit.kernels(2); });
  const KernelTable& table = jit.kernels(2);
  thread.join();
  CHECK(other == &table);
  CHECK(table.order == 2);
  CHECK(table.variables == 2);
  CHECK(jit.kernels(1).order == 1);
  check_plant_kernel(model, table);
  check_plant_kernel(model, jit.kernels(1));
  CHECK((jit.kernels(1).plant == table.plant));
  CHECK(jit.kernels(1).dense == table.dense);
  CHECK((jit.kernels(1).compose != table.compose));
  CHECK_THROWS_AS(jit.kernels(0), InputError);
  CHECK_THROWS_AS(jit.kernels(max_order + 1), InputError);
  CHECK_THROWS_AS(Jit(model, {.cpu = "abacus"}), InputError);
}

TEST_CASE("cached kernels serve other weights and bounds, but no other structure") {
  const TemporaryFolder folder;
  const auto hits = [&](const Model& model, int order) {
    Jit jit(model, {.cache = folder.path()});
    CHECK(jit.kernels(order).order == order);
    return jit.cache_hits();
  };
  CHECK(hits(jit_model(), 1) == 0);
  CHECK(hits(jit_model(), 1) == 1);
  CHECK(hits(jit_model("-1.5", "-1.25"), 1) == 1);
  CHECK(hits(jit_model("0.75", "0.875"), 1) == 1);
  CHECK(hits(jit_model("x*v", "x*x"), 1) == 0);
  CHECK(hits(jit_model(), 2) == 0);

  for (const auto& entry : std::filesystem::directory_iterator(folder.path()))
    overwrite(entry, std::string(5000, 'x'));
  CHECK(hits(jit_model(), 1) == 0);
  const Model model = jit_model();
  Jit warm(model, {.cache = folder.path()});
  check_plant_kernel(model, warm.kernels(1));
  CHECK(warm.cache_hits() == 1);
}

#if defined(__x86_64__)
TEST_CASE("kernels use the widest registers of their processor") {
  const Model model = jit_model();
  const auto uses = [&](const char* cpu, const char* registers) {
    return KernelUnit(model, 1, find_target(cpu)).assembly().find(registers) != std::string::npos;
  };
  CHECK(uses("skylake-avx512", "%zmm"));
  CHECK(uses("x86-64-v3", "%ymm"));
  CHECK_FALSE(uses("x86-64", "%ymm"));
  CHECK_THROWS_AS(find_target("i486"), InputError);

  Jit baseline(model, {.cpu = "x86-64"});
  CHECK(baseline.kernels(1).vector_width == 2);
  check_plant_kernel(model, baseline.kernels(1));
}

TEST_CASE("the host's kernels may use the features that it has, and no others") {
  const Target host = find_target("host");
  for (const Feature& feature : checked_features()) {
    CAPTURE(feature.name);
    CHECK(std::ranges::count(host.required, feature.name) == (feature.present ? 1 : 0));
  }
}

TEST_CASE("another processor, or other features, give another cache key") {
  const Model model = jit_model();
  Target target = find_target("x86-64-v3");
  const std::string key = KernelUnit(model, 1, target).fingerprint();
  CHECK(key != KernelUnit(model, 1, find_target("znver2")).fingerprint());
  target.features = "-fma";
  CHECK(key != KernelUnit(model, 1, target).fingerprint());
}
#endif

TEST_CASE("a model survives serialisation") {
  const Model model = jit_model();
  const Model copy = deserialise(serialise(model));
  CHECK(print_ir(copy) == print_ir(model));
  CHECK(copy.networks[0].layers[0].weights == std::vector{-1.5, -2.0});
  CHECK(copy.specs[0].from == model.specs[0].from);
  CHECK(copy.period == model.period);
  CHECK(copy.settings.order == 2);
  CHECK(serialise(copy) == serialise(model));
  CHECK(serialise(jit_model("-1.5", "-1.25")) != serialise(model));
}

}  // namespace
}  // namespace nncs
