// The terms of superposition's bounds, each where it is all that stands between a proof and a lie.

#include <fmt/format.h>

#include "codegen/jit/jit.h"
#include "frontend/frontend.h"
#include "runtime/proof/linear/superposition.h"

#include "tests/runtime/analysis/support.h"

namespace nncs::test {
namespace {

/// Per spec, whether it is proved with steps that are looked at in one part.
std::vector<bool> superposed(const std::string& text, int cells = 1) {
  const Model model = load_spec_text(text, "test.nncs").model;
  Jit jit(model, {"host", kernel_cache()});
  const Problem problem(model, jit);
  std::vector<bool> proved;
  for (const GoalState& goal :
       Superposition(problem).prove(std::vector<std::size_t>{0, 1}, 1, {1, cells, 1e9, 1e9}).goals)
    proved.push_back(goal.proved);
  return proved;
}

TEST_CASE("superposition: a weight too small to follow still counts, times the largest state") {
  // The first is dropped after a step, and the second ends the series.
  for (const std::string size : {"1e13", "2.6e14"}) {
    CHECK(superposed(
              "const size = " + size + R"(; state x = 0, y = size; plant { x' = y/size; y' = 0; } horizon 1;
      spec a: x <= 0.9 at end; spec b: x <= 3 at end;)",
              4) == std::vector{false, true});
  }
}

TEST_CASE("superposition: a peak within a step counts") {
  // The peak is 1, half way between two values of 0.97.
  CHECK(superposed("state x = 0.97, v = 0.2431; plant { x' = v; v' = -x; } horizon 0.49; spec a: always x <= "
                   "0.999; spec b: always x <= 1.1;") == std::vector{false, true});
}

TEST_CASE("superposition: all that a leaper gets wrong is in the defect") {
  const AffinePlant still{{{}}};
  const Box start{point(1)};
  constexpr double wrong = 0x1p-41;
  const std::vector<Leaper> leapers{
      [](double, std::span<const double> l) { return std::vector{l[0] + wrong}; },
      [](double, std::span<const double> l) { return std::vector{l[0], wrong}; }};
  for (const Leaper& leaper : leapers) {
    const Response response =
        Responder(still, start, 0, 1, leaper).respond({{{0, point(1)}}}, even_grid(256), false, [](double) {
          return false;
        });
    REQUIRE(response.calm.size() == 257);
    CHECK(response.calm.back().lo > 1);
    CHECK(response.calm.back().lo - response.defect <= 1);
  }
}

TEST_CASE("superposition: small plants come within 5 % whatever their rates and axes") {
  for (const double rate : {1e2, 1e4, 1e8}) {
    // The modes x + y and x - y are lags of the one signal, so x tends to 1.
    expect(fmt::format("const k = {:g}; state x = 0, y = 0; disturbance w in [-1, 1]; let slow = w - (x + "
                       "y); let fast = k*(w - (x - y));",
                       rate) +
               "plant { x' = (slow + fast)/2; y' = (slow - fast)/2; } horizon 12;",
           {"V always abs(x) <= 1.02", "x always x <= 0.9999"});
  }
  // The modes are 101 x - 100 y and 100 (y - x), and only the first is driven.
  expect(
      "state x = 0, y = 0; disturbance w in [-1, 1]; plant { x' = 99*x - 100*y + w; y' = 101*x - 102*y + w; "
      "} horizon 12;",
      {"V always abs(x) <= 1.02", "X always x <= 0.98"});
}

}  // namespace
}  // namespace nncs::test
