// `horizon forever` on loops whose fates are known.

#include <cmath>

#include "tests/runtime/analysis/support.h"

namespace nncs::test {
namespace {

void expect_forever(const std::string& system, const std::vector<std::string>& specs) {
  expect(system + "\nhorizon forever;", specs);
}

Result analyse_forever_text(const std::string& text, const Setup& setup = {}) {
  return analyse_text(text + "\nhorizon forever; settings { effort = 0.01; }", setup);
}

const std::string decay = "state x in [1, 2]; plant { x' = -x; }";
const std::string rotor =
    "state x in [0.9, 1.1]; state y = 0; let pull = 1 - x^2 - y^2; plant { x' = pull*x - y; y' = pull*y + x; "
    "}";

}  // namespace

TEST_CASE("forever: an equilibrium") {
  expect_forever(
      decay, {"V always x >= -0.01", "X always x >= 0.01", "V never x > 2.01", "V eventually x <= 0.001",
              "X eventually x <= -0.01", "V eventually always x <= 0.01", "X eventually always x >= 0.01",
              "V x >= 0.4 until x <= 0.5", "X x <= 3 until x <= -0.1", "V always x <= 0.01 during [6, end]",
              "V x <= 0.8 at 1"});
}

TEST_CASE("forever: two equilibria, and the saddle between them") {
  expect_forever("state x in [-2, 2]; plant { x' = x - x^3; }",
                 {"V always x in [-2.1, 2.1]", "X eventually always x >= -0.5"});
  expect_forever("state x in [0.1, 2]; param side in {-1, 1}; plant { x' = side - x; }",
                 {"V eventually always abs(x) >= 0.9", "X eventually always x >= 0"});
}

TEST_CASE("forever: a limit cycle") {
  const Result result = analyse_forever_text(rotor +
                                             "spec a: always x^2 + y^2 in [0.5, 1.5]; spec b: eventually "
                                             "always x <= 0.5; spec c: eventually x >= 1.3;");
  REQUIRE(verdicts_of(result) == "VXX");
  CHECK(result.specs[0].margin <= 0.29);
  REQUIRE(result.specs[0].closure);
  CHECK(result.specs[0].closure.value_or(Closure{}).sets.size() > 4);
}

TEST_CASE("forever: bounded chaos") {
  expect_forever("state x in [0.2, 0.3]; plant { next x = 3.8*x*(1 - x); }",
                 {"V always x in [0.1, 0.99]", "X always x <= 0.94"});
}

TEST_CASE("forever: noise and memory") {
  expect_forever("state x = 0; disturbance w in [-1, 1]; plant { x' = w - x; }",
                 {"V always x in [-1.3, 1.3]", "X always x <= 0.99"});
  expect_forever(
      "state x in [0, 1]; input u; controller every 0.5 { u = u + 0.2*(2 - x); } plant { x' = u - x; }",
      {"V eventually always x in [1.99, 2.01]", "X eventually always u <= 1.9"});
}

TEST_CASE("forever: events") {
  expect_forever(
      "state x in [19, 21]; input on, count; plant { x' = 0.1*(4 - x) + 3*on; } when x <= 18 { on = 1; count "
      "= count + 1; } when x >= 22 { on = 0; }",
      {"V always x in [17.9, 22.1]", "X always x <= 21.9"});
  // The bounces accumulate.
  expect_forever("state x = 1; state v = 0; plant { x' = v; v' = -1; } when x <= 0 { v = -0.5*v; }",
                 {"? always x <= 2"});
}

TEST_CASE("forever: what drifts but moves nothing does not block a proof") {
  expect_forever("state x in [1, 2]; state way = 0; plant { x' = 1 - x; way' = x; }", {"V always x >= 0.9"});
}

TEST_CASE("forever: nothing is verified that goes wrong after every simulation has ended") {
  for (const std::string rest :
       {"plant { x' = -x + (if t >= 1e9 then 5 else 0); }", "plant { x' = -x + 1e-9*t; }",
        "plant { next x = 0.5*x + (if step == 1e9 then 5 else 0); }",
        "input u; controller every 1 { u = if t >= 1e9 then 5 else 0; } plant { x' = u - x; }",
        "input u; controller every 1 { u = u + 1e-9; } plant { x' = u - x; }",
        "plant { x' = -x; } when t >= 1e9 { x = 5; }",
        "state z = 0; plant { x' = -x; z' = 1e-9; } when z >= 1 { x = 5; }",
        "state z = 1e-9; plant { x' = -x; z' = z^2; }", "plant { x' = 1e-9; }"}) {
    INFO(rest);
    const Result result = analyse_text(
        "state x in [0, 1]; spec s: always x <= 2; horizon forever; settings { effort = 0.0002; }" + rest);
    CHECK(verdicts_of(result) == "?");
    CHECK(!result.specs[0].reason.empty());
  }
  expect_forever(decay, {"x always t <= 1e9", "x eventually always t <= 1e9", "v eventually t >= 1e9"});
}

TEST_CASE("forever: a clock that is read early on, or within bounds") {
  expect_forever("state x in [0, 1]; plant { next x = 0.5*x + (if t < 20 then 1 else 0); }",
                 {"V eventually always x <= 0.01", "V always x <= 2.1"});
  expect_forever("state x in [0, 1]; plant { next x = 0.5*x + sin(t); }", {"V always x in [-2.6, 2.6]"});
}

TEST_CASE("forever: an `eventually always` has to be defined all along") {
  expect_forever("state x in [-2, -1]; plant { x' = 1 - x; }", {"? eventually always sqrt(x) >= 0.5"});
  expect_forever("state x in [2, 3]; plant { x' = 1 - x; }", {"V eventually always sqrt(x) >= 0.5"});
}

TEST_CASE("forever: a late violation is found") {
  const Result result = analyse_text(
      "state x in [0.99, 1]; plant { next x = 1.0005*x; } horizon forever; spec s: always x <= 2;");
  REQUIRE(verdicts_of(result) == "X");
  const double time = result.specs[0].counterexample.value_or(Counterexample{}).time;
  CHECK(time >= std::log(2) / std::log(1.0005));
  CHECK(static_cast<double>(result.periods) >= time);
}

TEST_CASE("forever: the result does not depend on the threads") {
  const std::string text = rotor + "spec a: always x^2 + y^2 in [0.5, 1.5];";
  const SpecResult one = analyse_forever_text(text).specs[0];
  const SpecResult two = analyse_forever_text(text, {.threads = 2}).specs[0];
  REQUIRE(one.closure);
  CHECK(one.margin == two.margin);
  CHECK(one.closure.value_or(Closure{}).sets == two.closure.value_or(Closure{}).sets);
}

TEST_CASE("forever: a simulated margin stands beside the proved one") {
  for (const std::string horizon : {"horizon 3;", "horizon forever;"}) {
    const SpecResult spec =
        analyse_text(decay + horizon + "spec s: always x <= 2.5;", {{.simulate_margins = true}}).specs[0];
    CHECK(spec.simulated_margin.value_or(0) == doctest::Approx(0.5));
    CHECK(spec.margin <= spec.simulated_margin);
  }
}

}  // namespace nncs::test
