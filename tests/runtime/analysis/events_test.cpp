#include <algorithm>
#include <cmath>

#include "tests/runtime/analysis/support.h"
#include "tests/runtime/proof/reference.h"

namespace nncs::test {
namespace {

using Exact = nncs::Real;

/// What is proved of a value at the end, read from the margins of two specs. It lies between 0 and 100.
Interval proved_range(const std::string& system, const std::string& value) {
  const Result result =
      analyse_text(system + "spec low: " + value + " >= 0 at end; spec high: " + value + " <= 100 at end;");
  REQUIRE(verdicts_of(result) == "VV");
  return {result.specs[0].margin.value_or(0), 100 - result.specs[1].margin.value_or(0) + 2e-14};
}

void check_range(Interval range, const Exact& least, const Exact& most, double excess) {
  INFO(range.lo, " ", range.hi, " for ", least.nearest(), " ", most.nearest());
  CHECK((Exact(range.lo) <= least && most <= Exact(range.hi)));
  CHECK(range.hi - range.lo <= (most - least).nearest() + excess);
}

/// Of a ball that is dropped under a gravity of 10.
Exact bounce_time(const Exact& height, const Exact& restitution, int bounces) {
  Exact flight = reference(Op::sqrt, height / 5);
  Exact time = flight;
  for (int bounce = 1; bounce < bounces; ++bounce) time += 2 * (flight = flight * restitution);
  return time;
}

}  // namespace

TEST_CASE("events: the time of the tenth bounce is that of its closed form") {
  const std::string ball =
      "state v = 0; input count = 0; input tenth = 0; plant { h' = v; v' = -10; } horizon 18;"
      "when h <= 0 and v < 0 { v = -e*v; count = count + 1; tenth = if count == 10 then t else tenth; }";
  const Exact e = Exact(9) / 10;
  check_range(proved_range("const e = 0.9; state h = 8;" + ball, "tenth"), bounce_time(8, e, 10),
              bounce_time(8, e, 10), 1e-6);
  check_range(proved_range("param e in [0.9, 0.90125]; state h in [8, 8.0625];" + ball, "tenth"),
              bounce_time(8, e, 10), bounce_time(8.0625, Exact(90125) / 100000, 10), 0.002);
}

TEST_CASE("events: a relay's period is that of its closed form") {
  // It rises towards 3 and falls towards -2, between -1 and 1.
  const std::string relay =
      "state x in [-0.01, 0.01]; input u = 3; input last = 0; input period = 0; plant { x' = u - x; } "
      "horizon 7;"
      "when x >= 1 { u = -2; period = t - last; last = t; } when x <= -1 { u = 3; }";
  const Exact period = reference(Op::log, 6);
  check_range(proved_range(relay, "period"), period, period, 1e-4);
  const auto fourth = [&](const Exact& start) { return reference(Op::log, (3 - start) / 2) + 3 * period; };
  check_range(proved_range(relay, "last"), fourth(Exact(1) / 100), fourth(Exact(-1) / 100), 1e-4);
}

TEST_CASE("events: a set that creeps up to a surface, or lags, keeps its times and its noise") {
  // The fast state keeps the steps shorter than the crossing.
  const std::string wide =
      "state x in [0, 0.25]; state y = 1; input at_one = 0; plant { x' = 1; y' = -10*y; } when x >= 1 { "
      "at_one = t; } horizon 2;";
  check_range(proved_range(wide, "at_one"), 0.75, 1, 1e-4);
  expect(
      "state x in [0, 0.001]; state y = 0; input n = 0; disturbance w in [-1, 1]; plant { x' = 1; y' = w; } "
      "when x >= 0.1 { n = 1; } horizon 1;",
      {"V y <= 1.05 at end", "X y <= 0.99 at end"});
}

TEST_CASE("events: those that fire last are in the boxes of their own time") {
  // The last fires at t = 0.99, and its pulse peaks at 1 / e a thirtieth of a second later.
  for (const std::string lead : {"0.03", "0.06", "0.12"}) {
    const Result result = analyse_text("state x in [0, " + lead + R"(], q = 0, z = 0;
        plant { x' = 1; q' = -30*q; z' = 30*(q - z); } when x >= 0.99 { q = 1; }
        horizon 2; spec s: always z <= 1;)");
    const auto after = std::ranges::find(result.flowpipe, 1.0, &TimedBox::from);
    REQUIRE(after != result.flowpipe.end());
    CHECK(after->states[2].hi >= std::exp(-1));
  }
}

TEST_CASE("events: those that fire at a horizon within a period leave no box of their own") {
  const Result result = analyse_text(R"(state x in [0, 0.2], y = 0; input u; controller every 1 { u = 1; }
      plant { x' = u; y' = 0; } when x >= 0.85 { y = 1; } horizon 0.75; spec s: always y <= 2;)");
  REQUIRE(!result.flowpipe.empty());
  const TimedBox& last = result.flowpipe.back();
  CHECK(last.to == 0.75);
  CHECK(last.states[0].lo <= 0.75);
  CHECK(last.states[0].hi >= 0.95);
}

TEST_CASE("events: a block sticks where its closed form says") {
  // Each swing ends twice the friction short of the last.
  const std::string block =
      "state x in [2.5, 2.5625]; state v = 0; plant { x' = v; v' = -x - sign(v)*0.375; } horizon 12;";
  const auto rest = [](Exact x) {
    while (size_of_real(x) > Exact(0.375)) x = (x > Exact(0) ? 0.75 : -0.75) - x;
    return 0 - x;
  };
  check_range(proved_range(block, "-x"), rest(2.5), rest(2.5625), 0.1);
  // One that slides to a halt.
  const std::string puck =
      "state x = 0; state v in [1, 1.25]; plant { x' = v; v' = -v - sign(v); } horizon 3;";
  const auto distance = [](const Exact& speed) { return speed - reference(Op::log, 1 + speed); };
  check_range(proved_range(puck, "x"), distance(1), distance(1.25), 0.05);
}

TEST_CASE("events: a condition fires when it turns true, whatever turned it") {
  expect("state x = 1; input n = 0; plant { x' = 1; } when x > 0 { n = n + 1; } horizon 1;",
         {"V always n == 0"});
  expect("state x in [-0.2, 0.2]; input n = 0; plant { x' = 1; } when x > 0.1 { n = n + 1; } horizon 1;",
         {"V always n <= 1", "X n == 1 at end", "X n == 0 at end"});
  expect(
      "state x = 0; input u = 0; input n = 0; controller every 1 { u = 1 - u; } plant { x' = u; }"
      "when u > 0.5 { n = n + 1; x = x + 10; } horizon 3.5;",
      {"V n == 2 at end", "V x in [21.99, 22.01] at end", "X always x >= 1",
       "V always x >= 9.9 during [0.1, 3.5]"});
  expect(
      "state x = 0; input a = 0; input b = 0; plant { x' = 1; }"
      "when a == 1 { b = 10*b + 3; } when x >= 1 { a = 1; b = 10*b + 1; } when x >= 1 { b = 10*b + 2; } "
      "horizon 2;",
      {"V b == 132 at end", "X never b == 13", "V never b == 12"});
}

TEST_CASE("events: a spec sees the values on both sides of a jump") {
  expect("state x in [0, 0.1]; plant { x' = 1; } when x >= 1 { x = 5; } when x >= 4 { x = 0; } horizon 1.5;",
         {"X always x <= 4.9", "V always x <= 5", "V eventually x >= 4.9", "V eventually x >= 0.999",
          "V never x in [2, 3]", "X eventually x in [2, 3]", "V x in [0.49, 0.61] at end",
          "X x <= 0.59 at end", "X x <= 0.9 until x >= 4"});
  expect(
      "state x = 0; input u = 0; controller every 1 { u = x; } plant { x' = 1; } when t >= 1 { x = -3; } "
      "horizon 2;",
      {"V u in [-3.01, -2.99] at end", "x always x <= 0.5 at samples"});
}

TEST_CASE("events: grazing, noise and networks") {
  expect(
      "state h = 0; state v in [0.99, 1.01]; input hit = 0; plant { h' = v; v' = -1; } when h >= 0.5 { hit = "
      "1; } horizon 2;",
      {"X hit == 0 at end", "X hit == 1 at end", "V h in [-0.03, 0.03] at end"});
  expect("state x = 0; disturbance w in [0.5, 1]; plant { x' = w; } when x >= 1 { x = -w; } horizon 2.4;",
         {"V always x in [-1.001, 1.001]", "X always x >= -0.95", "V x <= 0.95 at end", "X x <= 0.3 at end"});
  expect(
      "network kick { input 1; dense 1 tanh { weights = [[2]]; bias = [-1]; } }"
      "state x in [0, 0.1]; state y = 0; plant { x' = 1; y' = 1; } when x >= 1 { y = kick([y])[0]; } horizon "
      "1.5;",
      {"V y in [1.25, 1.28] at end", "X y <= 1.263 at end"});
}

TEST_CASE("events: those that accumulate end with their time and their place") {
  const Result result = analyse_text(
      "state h = 5; state v = 0; plant { h' = v; v' = -10; }\nwhen h <= 0 and v < 0 { v = -v/2; }\nhorizon 4;"
      "spec early: always h <= 6 during [0, 2.9]; spec late: always h <= 6;");
  CHECK(verdicts_of(result) == "V?");
  CHECK(result.specs[1].time_reached == doctest::Approx(3).epsilon(0.02));
  CHECK(result.specs[1].time_reached <= 3);
  CHECK(result.specs[1].reason.find("test.nncs:2:") != std::string::npos);
  expect(
      "state x = 0; input a = 0; plant { x' = 1; } when x >= 1 { a = 1; } when a == 1 { a = 2; } when a == 2 "
      "{ a = 1; } horizon 2;",
      {"? always x <= 3"});
}

TEST_CASE("events: a flow slides along a surface that it points at, and leaves it when it no longer does") {
  expect("state x in [0.5, 1]; plant { x' = if x > 0 then -1 else 0; } horizon 3;",
         {"V always x >= 0", "V x <= 0.001 at end", "X x <= 0.09 at 0.9"});
  expect("state x = 0.25; plant { x' = t - 1 - sign(x); } horizon 3;",
         {"V always abs(x) <= 0.02 during [0.3, 2]", "V x in [0.45, 0.55] at end", "x x <= 0.499 at end",
          "x x >= 0.501 at end"});
  expect("state x = -0.25; plant { x' = 1 - t - sign(x); } horizon 3;",
         {"V x in [-0.55, -0.45] at end", "x x >= -0.499 at end"});
  expect(
      "state x in [0.9, 1.1]; state v = 0; disturbance w in [-0.2, 0.2]; plant { x' = v; v' = w - 2*sign(x + "
      "v); } horizon 4;",
      {"V x in [0.01, 0.05] at end"});
  // Every convex combination is a solution, and here they part.
  expect("state x = 0; plant { x' = sign(x); } horizon 1;",
         {"x x <= 0.9 at end", "x x >= -0.9 at end", "V abs(x) <= 1.1 at end"});
}

}  // namespace nncs::test
