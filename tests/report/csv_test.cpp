#include "report/csv.h"

#include <doctest/doctest.h>

#include <algorithm>

#include "model/error.h"
#include "tests/runtime/search/compiled_spec.h"

namespace nncs {
namespace {

TEST_CASE("a replay writes the scenario's trajectory, and refuses one that does not fit") {
  const CompiledSpec spec(R"(state x in [0, 2]; param p in [1, 2]; disturbance w in [-1, 1]; input u;
    let inverse = 1/(x - 1); controller every 1 { u = x + w; } plant { next x = p*u; } horizon 2 steps;
    spec s: always x <= 99;)");
  std::string text;
  const TextSink sink = [&](std::string_view part) { text += part; };
  CHECK(write_replay_csv(spec.model, spec.kernels, {{1, 2}, 1, {0.5, -0.5}}, {}, sink).empty());
  CHECK(text ==
        "trajectory,t,x,u,inverse,p,w\n"
        "0,0,1,1.5,,2,0.5\n"
        "0,1,3,2.5,0.5,2,-0.5\n"
        "0,2,5,2.5,0.25,2,-0.5\n");

  text.clear();
  CHECK(write_replay_csv(spec.model, spec.kernels, {{1, 2}, 1, {0.5, -0.5}, {1, 0}}, {}, sink).empty());
  CHECK(text ==
        "trajectory,t,x,u,inverse,p,w,w as read\n"
        "0,0,1,2,,2,0.5,1\n"
        "0,1,4,4,0.3333333333333333,2,-0.5,0\n"
        "0,2,8,4,0.14285714285714285,2,-0.5,0\n");

  text.clear();
  const std::vector<std::pair<Scenario, const char*>> misfits{
      {{{1}, 1, {0, 0}}, "starts with 1 values"},      {{{1, 2}, 2, {0, 0, 0, 0}}, "2 segments"},
      {{{1, 2}, 1, {0}}, "1 disturbance values"},      {{{1, 2}, 1, {0, 0}, {0}}, "1 readings"},
      {{{1, 2}, 1, {0, 0}, {0, 2}}, "w = 2, outside"}, {{{3, 2}, 1, {0, 0}}, "x = 3, outside"},
      {{{1, 2}, 1, {0, 7}}, "w = 7, outside"}};
  for (const auto& misfit : misfits) {
    CHECK_THROWS_WITH_AS(write_replay_csv(spec.model, spec.kernels, misfit.first, {}, sink),
                         doctest::Contains(misfit.second), InputError);
  }
  CHECK(text.empty());
}

TEST_CASE("samples depend on the seed alone, and say when they end early") {
  const CompiledSpec spec(
      "state x in [0.5, 1]; controller every 0.1 {} plant { x' = x^2; } horizon 1.5; spec s: always x >= 0;");
  std::string warnings;
  const auto write = [&](const CsvOptions& options) {
    std::string text;
    warnings =
        write_samples_csv(spec.model, spec.kernels, options, [&](std::string_view part) { text += part; });
    return text;
  };
  CHECK(write({.count = 12, .seed = 1}) == write({.count = 12, .seed = 1}));
  CHECK(write({.count = 12, .seed = 1}) != write({.count = 12, .seed = 2}));

  const std::string text = write({.count = 2, .rows_between = 1});
  CHECK(text.starts_with("trajectory,t,x\n0,0,0.75\n0,0.05,0.779220779"));
  CHECK(text.find("\n1,0.35,") != std::string::npos);
  CHECK(text.find("\n1,1.5,") != std::string::npos);
  CHECK(std::ranges::count(text, '\n') == 1 + 27 + 31);
  CHECK(warnings ==
        "warning: trajectory 0 ends after t = 1.3: it leaves a function's domain or escapes to infinity\n");

  CHECK_THROWS_AS(write({.count = 0}), InputError);
  CHECK_THROWS_AS(write({.rows_between = -1}), InputError);
  CHECK_THROWS_AS(write({.rows_between = 2'000'000'000}), InputError);
}

}  // namespace
}  // namespace nncs
