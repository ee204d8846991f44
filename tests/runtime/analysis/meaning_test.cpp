#include <vector>

#include "tests/runtime/analysis/support.h"

namespace nncs::test {

TEST_CASE("meaning: arithmetic is over the reals") {
  expect("state x = 0; plant { next x = x + 0.1; } horizon 10;",
         {"V x == 1 at end", "X x < 1 at end", "V x == 0.3 at 3", "X x > 0.3 at 3",
          "x x >= 1.00000000000000000001 at end"});
  expect("state x in [0.1, 0.3]; plant { x' = 0; } horizon 1;",
         {"V always x in [0.1, 0.3]", "x always x < 0.3", "x always x <= 0.29999999999999999999",
          "X always x <= 0.2999999"});
}

TEST_CASE("meaning: a window includes its ends, and nothing beyond them") {
  expect("state x = 0; controller every 0.3 {} plant { x' = 1; } horizon 1.5;",
         {"V always x <= 0.7001 during [0.1, 0.7]",
          "X always x <= 0.6999 during [0.1, 0.7]",
          "V always x >= 0.0999 during [0.1, 0.7]",
          "X always x >= 0.1001 during [0.1, 0.7]",
          "X always x <= 0.5999 during [0.3, 0.6]",
          "X always x >= 0.3001 during [0.3, 0.6]",
          "V always x in [0.2999, 0.6001] during [0.3, 0.6]",
          "V eventually x >= 0.6999 during [0.1, 0.7]",
          "X eventually x >= 0.7001 during [0.1, 0.7]",
          "V eventually x <= 0.1001 during [0.1, 0.7]",
          "X eventually x <= 0.0999 during [0.1, 0.7]",
          "V eventually x <= 0.3001 during [0.3, 0.6]",
          "X eventually x <= 0.2999 during [0.3, 0.6]",
          "V never x > 0.3501 during [0.31, 0.35]",
          "X never x > 0.3499 during [0.31, 0.35]",
          "V x in [0.3999, 0.4001] at 0.4",
          "X x >= 0.4001 at 0.4",
          "V x == 0 at 0",
          "X x > 0 at 0",
          "x always x < 0.7 during [0.1, 0.7]",
          "v eventually x >= 0.7 during [0.1, 0.7]",
          "x eventually x > 0.7 during [0.1, 0.7]",
          "x eventually x < 0.1 during [0.1, 0.7]",
          "v always x <= 0.7 during [0.1, 0.7]"});
}

TEST_CASE("meaning: `at samples` counts the samples in the window and the horizon") {
  expect(
      "state x = 0; controller every 0.3 {} plant { x' = 1; } horizon 1;",
      {"V never x in [0.31, 0.59] at samples", "X never x in [0.31, 0.59]",
       "X eventually x in [0.31, 0.59] at samples", "V eventually x in [0.31, 0.59]",
       "V always x in [0.29, 0.61] during [0.1, 0.8] at samples",
       "X always x <= 0.59 during [0.1, 0.8] at samples", "X always x >= 0.31 during [0.1, 0.8] at samples",
       "X always x <= 0.99 at samples", "V always x <= 0.91 during [0, 0.99] at samples",
       "V eventually x >= 0.99 at samples", "X eventually x >= 0.91 during [0, 0.99] at samples",
       "V always x >= 0.99 during [0.95, 1] at samples"});
}

TEST_CASE("meaning: a horizon between samples cuts the last period short") {
  expect("state x = 0; input u; controller every 0.3 { u = step + 1; } plant { x' = u; } horizon 0.7;",
         {"V x in [1.1999, 1.2001] at end", "V always x <= 1.2001", "X always x <= 1.1999",
          "X eventually x >= 1.2001", "V u == 3 at end", "V step == 2 at end"});
  expect("state x = 0; input u; controller every 5 { u = 2; } plant { x' = u; } horizon 1e-9;",
         {"V x in [1.99e-9, 2.01e-9] at end", "X always x <= 1.99e-9"});
  expect("state x = 0; input u; controller every pi/10 { u = 1; } plant { x' = u; } horizon 1;",
         {"V x in [0.9999, 1.0001] at end", "V always x <= 0.6284 during [0, pi/5]",
          "X always x <= 0.6283 during [0, pi/5]"});
}

TEST_CASE("meaning: at a sample an input has its old and its new value") {
  expect("state x = 0; input u = 7; controller every 0.5 { u = step; } plant { x' = u; } horizon 1.5;",
         {"X u == 0 at 0", "X u == 7 at 0", "V u == 0 or u == 7 at 0", "X u == 1 at 0.5", "X u == 0 at 0.5",
          "V u in [0, 1] at 0.5", "V u == 1 at 0.7", "V u == 2 at end", "X always u <= 2",
          "V always u <= 2 during [0.001, 1.5]", "X always u >= 1 during [0.5, 1.5]",
          "X always u <= 1 during [0.5, 1]", "X always u <= 1 during [0.5, 1] at samples",
          "V eventually u == 2 during [0.6, 1]", "V eventually u == 0 during [0.5, 1]", "V eventually u == 7",
          "X eventually u == 2 during [0.6, 0.99]", "X eventually u == 3"});
  expect("state x = 0; input u = 7; controller every 1 { u = step; } plant { next x = u; } horizon 3;",
         {"V x == 1 at 2", "X u == 2 at 2", "X u == 1 at 2", "V u == 2 at end", "X eventually u == 3"});
}

TEST_CASE("meaning: the controller runs top to bottom, and an input is its memory") {
  expect(R"(state x = 0; input a = 1, b, count, kept = 5;
            controller every 1 { b = a; a = 2*b; count = count + 1; cases { step == 1 -> kept = a; } }
            plant { next x = x + kept; } horizon 4;)",
         {"V a == 16 and b == 8 and count == 4 at end", "V x == 17 at end", "X kept == 5 at end"});
}

TEST_CASE("meaning: time and step are exact at a sample") {
  expect(
      R"(state x = 0; input a, b, c;
            controller every 0.1 { cases { t >= 0.3 -> a = 1; } cases { t > 0.3 -> b = 1; }
                                   cases { t == 0.7 and step == 7 -> c = 1; } }
            plant { x' = a - b; } horizon 1;)",
      {"V x in [0.0999, 0.1001] at end", "V c == 1 at end", "V t == 0.3 and step == 3 at 0.3",
       "V step == 3 at 0.35", "X always step <= 2 during [0, 0.3]", "X eventually step == 2 during [0.3, 1]",
       "V always t <= 0.3 or a == 1", "V always t >= 0.4 or b == 0", "X always t < 0.3 or a == 1",
       "V always x <= t + 0.001", "X always x <= 0.24*t"});
}

TEST_CASE("meaning: a guard's boundary belongs to one arm") {
  const std::string rest = "-> u = 1; otherwise -> u = 2; } } plant { next x = x; } horizon 1;";
  const std::string start = "state x in [0, 1]; input u; controller every 1 { cases { ";
  expect(start + "x < 1" + rest, {"x u == 1 at end", "V u in [1, 2] at end"});
  expect(start + "x <= 1" + rest, {"V u == 1 at end"});
  expect(start + "x == 0.3" + rest, {"x u == 2 at end", "X u == 1 at end"});
  expect(start + "x != 0.3" + rest, {"x u == 1 at end", "X u == 2 at end"});
  expect(start + "x > 0.3 and x < 0.30001" + rest, {"x u == 2 at end"});
  expect(start + "not (x < 0.2 or x > 0.6)" + rest,
         {"V u == 2 or x in [0.19, 0.61] at end", "V u == 1 or not x in [0.21, 0.59] at end",
          "X u == 2 at end"});
}

TEST_CASE("meaning: the first index wins a tie, and a table follows its index") {
  expect(
      R"(const table = [[1, 10], [2, 20], [3, 30]];
            state x in [0, 1]; state y = 0.1; input a, b, tie, low, same;
            controller every 1 {
              [a, b] = table[argmax([x, 0.6, 1 - x])];
              tie = argmax([0, y, 0.1]); low = argmin([y + 1, 0.1, y]); same = argmax([x - 1, x, x]);
            }
            plant { next x = x; next y = y; } horizon 1;)",
      {"V b == 10*a at end", "X a != 1 at end", "X a != 2 at end", "X a != 3 at end",
       "V a == 2 or not x in [0.41, 0.59] at end", "V tie == 1 and low == 1 at end", "V same == 1 at end",
       "X [5, 6, 7][argmax([x, 0.6, 1 - x])] <= 6 at 0", "V [5, 6, 7][argmax([x, 0.6, 1 - x])] <= 7 at 0"});
  expect(R"(state x in [0, 1]; input i, u; controller every 1 { u = [4, 5][i]; i = i + 1; }
            plant { next x = x; } horizon 3;)",
         {"V always u <= 5 during [0, 1]", "? always u <= 5"});
  expect(
      "state x in [0, 1]; input i, u; controller every 1 { u = [4, 5][i]; i = x; } plant { next x = x; } "
      "horizon 2;",
      {"? always u <= 5"});
}

TEST_CASE("meaning: a switch whose arms nearly meet keeps its jump") {
  expect(R"(state x in [-1, 1]; state y = 0; input u;
            controller every 1 { cases { x > 0 -> u = 0.05; otherwise -> u = x; } }
            plant { next x = x; next y = u - x/2; } horizon 1;)",
         {"X y <= 0.04 at end", "V y <= 0.06 at end"});
  expect(R"(state x in [-1, 1]; input u;
            controller every 1 { cases { x > 0.3 -> u = 0.3; otherwise -> u = x; } }
            plant { next x = x; } horizon 1;)",
         {"V always u <= 0.3", "X always u >= -0.9"});
}

TEST_CASE("meaning: a param is fixed, a disturbance is not, and noise is new at each sample") {
  const std::string body = "state x = 0; controller every 1 {} plant { x' = w*(1 - 2*t); } horizon 1;";
  expect("param w in [-1, 1];" + body, {"V x in [-0.001, 0.001] at end"});
  expect("disturbance w in [-1, 1];" + body, {"X x <= 0.45 at end", "V x <= 0.6 at end"});
  expect(R"(state x = 0; disturbance w in [-1, 1]; input u, old, twice;
            controller every 1 { old = u; u = w; twice = w - u; }
            plant { next x = u - old; } horizon 2;)",
         {"X x <= 1.9 at end", "V x <= 2.001 at end", "V always twice in [-0.001, 0.001]"});
  expect(R"(state x = 0; disturbance w in [-1, 1]; input u; controller every 1 { u = w; }
            plant { x' = u - w; } horizon 1;)",
         {"X x <= 1.99 at end", "V x <= 2.01 at end"});
  expect(R"(state x = 0; disturbance w in [-1, 1]; input u; controller every 1 { u = w; }
            plant { next x = u - w; } horizon 1;)",
         {"X x <= 1.99 at end", "V x <= 2.01 at end"});
  expect(R"(state x = 0; state y = 0; disturbance w in [-1, 1];
            plant { next x = w; next y = x - w; } horizon 2;)",
         {"X y <= 1.9 at end", "V x + y <= 1.001 at end"});
}

TEST_CASE("meaning: a discrete plant's right sides see the old state") {
  expect(R"(state a = 1; state b = 2; state c in [-1, 1];
            plant { next a = b; next b = a; cases { c > 0 -> next c = c - 1; otherwise -> next c = c + 1; } }
            horizon 3;)",
         {"V a == 2 and b == 1 at end", "V never a in [1.1, 1.9]", "V always c in [-1.001, 1.001]",
          "X c <= 0.9 at end", "X c >= -0.9 at end"});
}

TEST_CASE("meaning: a continuous plant's guards read inputs and params") {
  expect(R"(state x = 0; param p in [-1, 1]; input gear; controller every 0.5 { gear = step; }
            plant { cases { gear == 0 -> x' = 1; p > 0.5 -> x' = -x; otherwise -> x' = [0, 2, 4][gear]; } }
            horizon 1.5;)",
         {"V x in [0.1839, 0.184] or p <= 0.51 at end", "V x in [3.4999, 3.5001] or p >= 0.49 at end",
          "X x >= 0.2 at end", "X x <= 3 at end"});
}

TEST_CASE("meaning: a guard on a param goes the same way in every period") {
  expect(R"(state x = 0; param p in [-1, 1]; controller every 0.5 {}
            plant { cases { p > 0.5 -> x' = -1; otherwise -> x' = 1; } } horizon 2;)",
         {"V abs(x) >= 1.9 at end", "X x >= 0 at end", "X x <= 0 at end"});
  // More arms than there may be branches, so some are merged before the arms differ.
  std::string guards;
  for (int i = 1; i < 20; ++i)
    guards += "p < " + std::to_string(i) + " -> u = " + std::to_string(i % 2) + "*step;";
  expect("state x = 0; param p in [0, 20]; input u; controller every 1 { cases {" + guards +
             "otherwise -> u = 0; } } plant { next x = u; } horizon 2;",
         {"x x <= 0.5 or p > 1 at end", "x x >= 0.5 or not p in [1, 2] at end",
          "x x <= 0.5 or not p in [2, 3] at end", "x x >= 0.5 or not p in [3, 4] at end"});
}

TEST_CASE("meaning: choices with more outcomes than there may be branches are all enclosed") {
  expect(R"(state x = 0; disturbance a in [-1, 1], b in [-1, 1], c in [-1, 1]; input u, v, w;
            controller every 1 {
              u = argmax([a, b, c, 0.5, -a, -b, -c]);
              v = argmax([a + b, b + c, c + a, -a - b, 0.1, -c - a]);
              w = argmin([a - b, b - c, c - a, 0.1, b - a]);
            }
            plant { next x = u + v + w; } horizon 2;)",
         {"V always x <= 15", "X always x <= 11"});
}

TEST_CASE("meaning: the unit of time does not matter") {
  expect("state x in [1, 2]; state v = 0; plant { x' = 1e-7*v; v' = -1e-7*x; } horizon 6e7;",
         {"V always x >= -2.1", "X always x >= -1.99"});
  expect("state x in [1, 2]; state v = 0; plant { x' = 1e7*v; v' = -1e7*x; } horizon 6e-7;",
         {"V always x >= -2.1", "X always x >= -1.99"});
}

TEST_CASE("meaning: `eventually` lets each trajectory take its own time, but needs them all") {
  expect("state x in [0, 1]; controller every 0.25 {} plant { x' = 1; } horizon 2;",
         {"V eventually x in [1.2, 1.3]", "X eventually x in [2.05, 2.3]", "X eventually x in [0.8, 0.95]"});
  expect(R"(state x in [-1, 1]; input u;
            controller every 0.25 { cases { x > -0.9 -> u = 1; otherwise -> u = 0; } }
            plant { x' = u; } horizon 4;)",
         {"X eventually x >= 2", "V eventually x >= 2 or x <= -0.8"});
}

TEST_CASE("meaning: passing from one side of a band to the other counts only if it is met on the way") {
  expect("state x in [0, 1]; state y = 0; controller every 0.5 {} plant { x' = 1; y' = 1; } horizon 2;",
         {"V eventually x == 1.5", "V eventually x in [1.5, 1.501] and y <= 1.6",
          "x eventually x in [1.5, 1.501] and abs(y - 0.77) >= 0.01"});
  expect("state x = 0; input u; controller every 0.5 { u = step; } plant { x' = 1; } horizon 2;",
         {"x eventually u + x in [0.6, 1.4]", "x eventually step + x == 1",
          "x eventually x + [0, 1][argmax([0.3, x])] in [0.5, 1]"});
}

TEST_CASE("meaning: a band may be written as a distance, an equation or a negation") {
  expect("state x = 0; state y = 3; disturbance w in [-0.3, 0.3]; plant { x' = 1 + w; y' = -w; } horizon 10;",
         {"V eventually abs(x - 5) <= 0.001", "V eventually (x - 5)^2 < 1e-6",
          "V eventually sqrt((x - 5)^2) <= 0.001", "V eventually not (x < 5 or x > 5.001)",
          "V eventually not abs(5 - x) > 0.001", "V eventually x == y", "X eventually abs(x - 5) <= -0.001",
          "X eventually (x - 5)^2 < 0", "X eventually abs(x - 7.1) <= 0.05",
          "X eventually (x - 7.2)^2 <= 0.01", "X never x == 5", "X always x != y",
          "X never abs(x - 5) < 1e-9", "V never x == 5 and t < 3", "V never x == -1"});
}

TEST_CASE("meaning: time is exact at the ends of a window and at the horizon") {
  expect("state x = 0; controller every 0.3 {} plant { x' = 1; } horizon 1;",
         {"V always t <= 1", "V always t in [0.5, 0.7] during [0.5, 0.7]", "V t == 0.7 at 0.7",
          "V t == 1 at end", "V eventually t >= 1", "V eventually t >= 0.7 during [0.5, 0.7]",
          "V always 1 - t >= 0", "x always t < 1", "x always t > 0.5 during [0.5, 0.7]",
          "x eventually t > 0.7 during [0.5, 0.7]", "X always t <= 0.5 during [0.5, 0.7]",
          "X always t >= 0.7 during [0.5, 0.7]"});
}

TEST_CASE("meaning: a spec knows how a guard on a param has gone, in any wording") {
  expect(R"(state x = 0; param p in [-1, 1]; input u;
            controller every 0.1 { cases { p > 0 -> u = 1; otherwise -> u = -1; } } plant { x' = u; } horizon 2;)",
         {"V p > 0 or x < -1 at end", "V p <= 0 or x > 1 at end", "V p >= 0 or x < -1 at end",
          "x p < 0 or x > 1 at end", "X p > 0 or x > 1 at end", "X p <= 0 or x < -1 at end"});
}

TEST_CASE("meaning: a guard keeps an operand in its domain, even if it leaves a hole") {
  for (const std::string guard : {"abs(n) > 0.1", "n^2 > 0.01", "n < -0.1 or n > 0.1"}) {
    expect("disturbance n in [-1, 2]; state x = 0; input u; controller every 0.5 { cases { " + guard +
               " -> u = 1/n; otherwise -> u = 0; } } plant { x' = u; } horizon 1;",
           {"V always abs(u) <= 20", "X always abs(u) <= 9"});
  }
}

TEST_CASE("meaning: a set may pass the corner of a region that its box meets") {
  expect(R"(state x = 0; state y = 0; disturbance a in [-1, 1], b in [-0.1, 0.1];
            plant { next x = a + b; next y = a - b; } horizon 1; settings { split = false; })",
         {"V never x >= 0.11 and y <= -0.11", "X never x >= 0.09 and y <= -0.09",
          "X never x >= 0.5 and y >= 0.5", "V always x < 0.11 or y > -0.11"});
}

TEST_CASE("meaning: a function of one sum has its own range, and large arguments do not overflow") {
  expect(
      R"(state a in [-1, 1]; state b in [-1, 1]; state c in [-1, 1]; state y = 0; let z = 1.8*a + 3.1*b + 0.84*c;
            plant { next a = a; next b = b; next c = c; next y = z*sigmoid(z); } horizon 1;)",
      {"V y >= -0.27847 at end", "X y >= -0.278 at end", "V z*exp(-z^2) <= 0.42889 at 0"});
  expect(R"(state x in [700, 1e6]; state y = 0; plant { next x = x; next y = log(1 + exp(x)); } horizon 1;)",
         {"V y in [699, 1.001e6] at end", "V tanh(x) >= 0.999 and sigmoid(-x) <= 0.001 at 0",
          "V 1/(1 + exp(x)) <= 0.001 at 0"});
  expect(R"(fn soft(x) = log(1 + exp(x)); state x in [-1e4, 1e4]; state y = 0; input u, v, w;
            network n { input 1; dense 1 soft { weights = [[1]]; bias = [0]; } }
            network m { input 1; dense 1 tanh { weights = [[1e30]]; bias = [0]; } }
            network k { input 1; dense 1 sigmoid { weights = [[1e9]]; bias = [0]; } }
            controller every 1 { u = n(x); v = m(x); w = k(x); } plant { next x = x; next y = u; } horizon 1;)",
         {"V y in [-0.1, 10001] at end", "X y <= 9000 at end",
          "V abs(v) <= 1.001 and w in [-0.001, 1.001] at end"});
}

TEST_CASE("meaning: a spec holds between samples too") {
  expect(R"(state x = 0; state v = 1; controller every 3 {} plant { x' = v; v' = -1; } horizon 3;)",
         {"X always x + v/2 <= 0.62", "V always x + v/2 <= 0.63", "X always x - 3*v/2 <= 1.62",
          "X always x + 0.9*v <= 0.904"});
  expect("state x = 0; plant { x' = 2*t; } horizon 1;",
         {"X always x <= 0.8 during [0.1, 0.9]", "V always x <= 0.82 during [0.1, 0.9]"});
  expect("state x = 0; state y = 0; disturbance w in [-1, 1]; plant { x' = w; y' = 1; } horizon 1;",
         {"X x - y <= -0.001 at 0.51", "V always x - y <= 0.05"});
}

TEST_CASE("meaning: nothing is verified after a trajectory may leave a domain") {
  expect(
      "state x in [1, 1.1]; state y = 0; controller every 0.1 {} plant { x' = -1; y' = log(x); } horizon 2;",
      {"V always y <= 1 during [0, 0.9]", "? always y <= 1", "? x <= 0 at end", "? eventually x <= -0.5",
       "V eventually x <= 0.5", "X always x >= 0.5"});
  expect(R"(state x in [-1, 1]; input u; controller every 1 { u = tanh(1/(x - 0.3)); }
            plant { next x = x; } horizon 1;)",
         {"? always u <= 2"});
  expect(
      R"(state x in [-1, 1]; input u; controller every 1 { cases { x > 0 -> u = sqrt(x); otherwise -> u = 0; } }
            plant { next x = x; } horizon 1;)",
      {"V always u <= 1.1"});
  expect("state x = 1; plant { x' = x^2; } horizon 2;",
         {"V always x >= 0 during [0, 0.9]", "? always x >= 0", "? x >= 0 at 1.5", "X always x <= 100"});
  expect(
      "state x = 1; controller every 0.25 {} plant { x' = -1; } horizon 2;",
      {"? always sqrt(x) <= 2", "V always sqrt(x) <= 2 during [0, 0.9]", "V always x < 0.1 or sqrt(x) <= 2",
       "? always 0*(1/(x - 0.1)) <= 1", "? eventually sqrt(abs(x) - 0.3) >= 0.8 and x < 0",
       "? eventually 1/(x - 0.1) <= -1", "V eventually 1/(x - 0.1) >= 2"});
}

TEST_CASE("meaning: a plant with more than one solution has them all") {
  expect("state x = 0; plant { x' = 2*sqrt(abs(x)); } horizon 1;",
         {"x x <= 0.99 at end", "x x >= 0.01 at end"});
}

}  // namespace nncs::test
