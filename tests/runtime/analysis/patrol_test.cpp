#include "runtime/search/patrol.h"

#include "codegen/jit/jit.h"
#include "frontend/frontend.h"
#include "runtime/search/tuning.h"
#include "tests/runtime/analysis/support.h"

namespace nncs::test {
namespace {

/// Hundreds of pits of different depths, and no slope that leads to the deepest.
std::optional<Refutation> patrol_pits(const std::string& floor, double batches, int threads) {
  const Model model = load_spec_text(R"(
    state x in [0, 3000]; plant { x' = 0; } horizon 1;
    spec above: 2 - sin(x) * (1 + sin(floor(x/(2*pi))^2)^41) >= )" +
                                         floor + " at 0;",
                                     "test.nncs")
                          .model;
  Jit jit(model, {"host", kernel_cache()});
  const Problem problem(model, jit);
  Refiner refiner(problem, {});
  const Workers backward{threads, [](std::size_t count, const auto& task) {
                           while (count > 0) task(--count);
                         }};
  return patrol(refiner, problem, 0, batches * batch_cost(model), backward, [] { return false; });
}

TEST_CASE("patrol: searches that disagree go on to a rare violation, the same in any order") {
  const std::optional<Refutation> found = patrol_pits("0.001", 1e5, 1);
  REQUIRE(found);
  const double x = found->example.scenario.start[0];
  const double pit = std::floor(x / (2 * std::acos(-1.0)));
  CHECK(2 - std::sin(x) * (1 + std::pow(std::sin(pit * pit), 41)) < 0.001);
  const std::optional<Refutation> again = patrol_pits("0.001", 1e5, 2);
  REQUIRE(again);
  CHECK(again->example.scenario == found->example.scenario);
  CHECK(!patrol_pits("-0.001", 1e3, 1));
}

TEST_CASE("patrol: one is due each time the work has doubled, but not in a short proof") {
  CHECK(!needs_patrol(0, 1e7));
  CHECK(needs_patrol(0, 1e10));
  CHECK(!needs_patrol(1e10, 1.9e10));
  CHECK(needs_patrol(1e10, 2e10));
}

}  // namespace
}  // namespace nncs::test
