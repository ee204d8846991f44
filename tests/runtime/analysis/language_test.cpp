#include <doctest/doctest.h>

#include <cmath>
#include <string>

#include "model/error.h"
#include "tests/runtime/analysis/support.h"

namespace nncs::test {
namespace {

const std::string squash = "network n { input 1; dense 1 tanh { weights = [[1]]; bias = [0]; } }";

}  // namespace

TEST_CASE("meaning: rounding, over few steps and over many") {
  expect(
      "state x in [0.2, 2.7]; input u, v; controller every 1 { u = floor(x); v = mod(x, 1); } plant { next x "
      "= x; } horizon 1;",
      {"V u in {0, 1, 2} at end", "X u <= 1 at end", "V x - u in [-1e-9, 1.000001] at end",
       "X v <= 0.99 at end", "V ceil(x) >= 1 and round(x) <= 3 and sign(x) == 1 at end",
       "X round(x) <= 2 at end"});
  expect("state x in [-500, 500]; plant { next x = x - floor(x); } horizon 1; settings { split = false; }",
         {"V x in [-1e-9, 1.000001] at end", "x x <= 0.99 at end", "x x >= 0.01 at end"});
  expect("state x = 0; input u; controller every 0.1 { u = floor(t/0.3); } plant { x' = u; } horizon 0.7;",
         {"V x in [0.4999, 0.5001] at end"});
  expect("state x in [0, 2.9]; const table = [5, 7, 6]; plant { next x = table[floor(x)] + x; } horizon 1;",
         {"V x in [4.99, 9.01] at end", "X x <= 8.95 at end"});
}

TEST_CASE("meaning: the angle of a point jumps at the negative x axis only") {
  const std::string rest =
      "input a = 3.1; controller every 1 { a = atan2(y, x); } plant { next x = x; next y = y; } horizon 1;";
  expect("state x in [-2, -1]; state y in [-0.1, 0.1];" + rest,
         {"V always abs(a) >= 3.04", "X always a >= 0", "X a <= 3.1 at end", "X always atan2(y, x) >= 0"});
  expect("state x in [-2, -1]; state y = 0;" + rest, {"V a >= 3.14 at end"});
  expect("state x in [-1, 1]; state y in [-2, -1];" + rest,
         {"V a in [-2.36, -0.78] at end", "X a >= -2.35 at end"});
  expect("state x in [-1, 1]; state y in [-1, 1];" + rest, {"? a <= 4 at end"});
  expect("state x = 1; state y = 0; state a = 0; plant { x' = -y; y' = x; a' = atan2(y, x); } horizon 2;",
         {"V a in [1.99, 2.01] at end", "X a >= 2.01 at end"});
}

TEST_CASE("meaning: a finite choice keeps its values apart") {
  expect("state x = 0; disturbance d in {-1, 1}; plant { next x = x + d; } horizon 5;",
         {"V abs(x) >= 1 at end", "X x < 5 at end", "X x != 1 at end"});
  expect("param k in {-2, 0.5, 3}; state x in {1, 4}; plant { next x = k*x; } horizon 2;",
         {"V not x in [1.1, 3.9] at end", "X x != 9 at end", "V always abs(x) >= 0.25"});
}

TEST_CASE("meaning: starts are functions of params, and only those that are assumed count") {
  expect(
      "param r in [1, 2]; param a in [0, 2*pi]; state p[2] = r*[cos(a), sin(a)]; state s = p[0]^2 + p[1]^2; "
      "plant { next p = p; next s = s; } horizon 1;",
      {"V always s in [0.9, 4.1]", "X always p[0] >= -1.99"});
  expect(
      "state x[2] in [-1, 1]; assume x[0] + x[1] <= 0.5; assume x[0] >= -0.5; plant { x' = 0; } horizon 1;",
      {"V always x[0] + x[1] <= 0.51", "X always x[0] + x[1] <= 0.49", "V always x[0] >= -0.501",
       "X always x[1] >= -0.99"});
  expect("param a in [-1, 1]; assume a >= 0.5; state x = log(a); plant { x' = 0; } horizon 1;",
         {"V always x >= -0.7", "X always x >= -0.69"});
  expect("state x[2] in [-1, 1]; assume x[0]^2 + x[1]^2 == 0.7; plant { next x = x; } horizon 1;",
         {"V always x[0] <= 0.9"});
}

TEST_CASE("meaning: an assumption that leaves no start proves nothing") {
  const std::string rest = "plant { next x = x; } horizon 1;";
  CHECK_THROWS_WITH_AS(
      analyse_text("state x in [0, 1];\nassume x >= 0.6;\nassume x^2 <= 0.3;\nassume x <= 5;" + rest +
                   "spec s: always x <= -1;"),
      doctest::Contains("test.nncs:3:1: error: no start"), InputError);
  // No enclosure tells that this is empty.
  expect("state x in [0, 1]; assume x < 1/3 and 3*x >= 1;" + rest, {"? always x <= 0.5"});
}

TEST_CASE("meaning: until needs its first side at every earlier instant, and no other") {
  expect("state x in [0, 0.2]; state y = 0; controller every 0.3 {} plant { x' = 1; y' = 1; } horizon 3;",
         {"V y <= 1.01 until x >= 1", "X y <= 0.99 until x >= 1", "X y <= 9 until x >= 4",
          "V x < 1 until x >= 1", "V false until x >= -1", "X abs(y - 0.5) >= 0.01 until x >= 1",
          "V abs(y - 0.5) >= 0.01 until x >= 1 at samples", "V y >= 0.5 until x >= 1 during [0.6, 3]",
          "V y <= 0.95 until x >= 1.1 at samples", "X y <= 0.85 until x >= 1.1 at samples",
          "x max(x, 1) <= 1 until x > 1"});
  // The first side holds up to t = 1 and no further, and the second only after that.
  expect("state x = 0; controller every 1 {} plant { x' = 1; } horizon 2;", {"x t <= 1 until t > 1"});
}

TEST_CASE("meaning: a derivative follows the plant, through kinks, networks and disturbances") {
  expect("state x in [1, 2]; input u = 1;" + squash +
             "controller every 0.5 { u = 2; } plant { x' = -u*x; } horizon 1;",
         {"V always der(x^2) + 2*u*x^2 in [-0.01, 0.01]", "V always der(n(x)) < 0",
          "X always der(n(x)) >= -0.8", "V always der(n(x)) >= -0.9", "V always der(der(x)) > 0",
          "V always der(t + u) == 1", "? always der(log(x - 3)) <= 9"});
  expect("state x = 0; plant { x' = 1; } horizon 1;",
         {"V always der(abs(x)) in [-1, 1]", "x der(abs(x)) >= 0 at 0", "x der(relu(x)) <= 0.5 at 0",
          "V der(abs(x)) == 1 at 0.5"});
  expect("state x in [1, 2]; disturbance w in [-0.5, 0.5]; plant { x' = w - x; } horizon 0.1;",
         {"V always der(x) < 0", "X always der(x) <= -0.6", "X der(x) <= -0.6 at 0"});
}

TEST_CASE("meaning: a spec that calls a network holds between the samples too") {
  expect("state x = 0; state v = 1;" + squash + "plant { x' = v; v' = -x; } horizon 3;",
         {"V always n(x) <= 0.762", "X always n(x) <= 0.761", "V eventually n(x) == 0.5"});
  // One step reaches the horizon, and neither its ends nor its middle break this.
  expect("state x = 0;" + squash + "plant { x' = 1; } horizon 1;", {"X never abs(n(x) - 0.26) <= 0.001"});
}

TEST_CASE("closed forms: a network in a continuous plant") {
  const std::string ramp =
      "network n { input 1; dense 2 relu { weights = [[1], [-1]]; bias = [0, 0]; } dense 1 linear { weights "
      "= [[1, -2]]; bias = [0]; } }";
  for (const char* start : {"= 1", "in [1, 1.3]"}) {
    const std::string head = std::string("state x ") + start + ";";
    const double top = start[0] == '=' ? 1 : 1.3;
    const Interval smooth =
        analyse_text(head + squash + "plant { x' = -n(x); } horizon 2;").samples.at(1).states[0];
    const auto decayed = [](double x) { return std::asinh(std::sinh(x) * std::exp(-2)); };
    CHECK((smooth.lo <= decayed(1) && smooth.hi >= decayed(top)));
    CHECK(smooth.hi - smooth.lo <= decayed(top) - decayed(1) + 0.005);
    // It reaches zero at log(1 + x), and then falls twice as fast towards -1/2.
    const Interval kinked =
        analyse_text(head + ramp + "plant { x' = -1 - n(x); } horizon 2;").samples.at(1).states[0];
    const auto fallen = [](double x) { return (std::exp(-4) * (1 + x) * (1 + x) - 1) / 2; };
    CHECK((kinked.lo <= fallen(1) && kinked.hi >= fallen(top)));
    CHECK(kinked.hi - kinked.lo <= fallen(top) - fallen(1) + 0.005);
  }
}

TEST_CASE("closed forms: a large matrix in the plant, the controller and a spec") {
  // A x is -x plus a fifth of the mean, so the mean decays at 4/5 and all else at 1.
  const std::string head =
      R"(const n = 20; const A = [[0.01 - (if i == j then 1 else 0) for j in 0:n] for i in 0:n];
    state x[n] in [[i, i + (if i == 0 then 1 else 0)] for i in 0:n]; input u[n]; controller every 1 { u = A*x; } plant { x' = A*x; } horizon 1;)";
  const Interval first = analyse_text(head).samples.at(1).states[0];
  const auto exact = [](double x) {
    return (9.5 + x / 20) * (std::exp(-0.8) - std::exp(-1)) + x * std::exp(-1);
  };
  CHECK((first.lo <= exact(0) && first.hi >= exact(1)));
  CHECK(first.hi - first.lo <= exact(1) - exact(0) + 0.005);
  expect(head, {"V u[0] in [0.909, 1.901] at end", "X u[0] >= 0.92 at end", "V always der(sum(A*x)) > 0"});
}

TEST_CASE("meaning: a min hides only what every arm exceeds, and a strict guard keeps a divisor from zero") {
  expect(
      "state x in [-1, 1]; input u; controller every 1 { u = min(1, if x > 0 then 2 + sin(x) else exp(x)); } "
      "plant { next x = u; } horizon 1;",
      {"V x in [0.3, 1] at end", "X x >= 0.9 at end"});
  expect(
      "state x in [-1, 1]; input u; controller every 1 { u = if abs(x) > 0.5 then 1/x else 0; } plant { next "
      "x = u; } horizon 1;",
      {"V x in [-2.001, 2.001] at end", "X x <= 1.9 at end", "X x >= -1.9 at end"});
}

TEST_CASE("meaning: what a min hides lends no value to a guard around it or to a fit over it") {
  expect(
      "state x in [-0.5, 0.5], y in [0, 1]; input u; controller every 1 { u = if x > 0 then min(x, "
      "sqrt(y + 9)) else x/2; } plant { next x = u; next y = y; } horizon 1;",
      {"V x <= 0.501 at end", "X x <= 0.4 at end"});
  // The first period needs the operands that the second hides.
  expect(
      "state x in [-1, -0.9], v in [0, 0.1], y = 0; plant { next x = x + 4; next v = v; "
      "next y = min(sin(0.5), exp(x + v)) * min(sin(0.6), x + v + sin(x + v)); } horizon 2;",
      {"V y in [0.27, 0.271] at end", "X y <= 0.27 at end"});
}

}  // namespace nncs::test
