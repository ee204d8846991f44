#include <cmath>

#include "runtime/proof/plant/linear_flow.h"
#include "tests/runtime/analysis/support.h"

namespace nncs::test {
namespace {

void check_end(const std::string& system, std::size_t state, long double least, long double most,
               double excess) {
  const Result result = analyse_text(system + "settings { effort = 0.02; }", {{.full = true}});
  INFO(system);
  REQUIRE(result.samples.size() == 2);
  const Interval range = result.samples[1].states[state];
  CHECK(range.lo <= least);
  CHECK(range.hi >= most);
  CHECK(range.hi - range.lo <= most - least + excess);
}

}  // namespace

TEST_CASE("stiff plants: the ends are those of their closed forms") {
  const long double lag = 1 / (1 - 1e-9L);
  check_end("state x in [1, 2]; state y in [-1, 1]; plant { x' = -x; y' = 1e9*(x - y); } horizon 3;", 1,
            lag * expl(-3), 2 * lag * expl(-3), 1e-6);
  check_end("state y in [0, 2]; plant { y' = 1e9*(sin(t) - y); } horizon 1;", 0, sinl(1) - 1e-9L * cosl(1),
            sinl(1) - 1e-9L * cosl(1), 1e-4);
  check_end(
      "state x = 0; state y = 0; disturbance w in [-1, 1]; plant { x' = y - x; y' = 1e9*(w - y); } horizon "
      "2;",
      0, expm1l(-2) + 1e-9L, -expm1l(-2) - 1e-9L, 0.03);
  // The fast mode lies along no state. The sum s obeys s' = -s^2 / 4, but for terms of 1e-9.
  check_end(
      "state a in [1, 1.01]; state b = 0; plant { a' = 1e9*(b - a); b' = 1e9*(a - b) - b^2; } horizon 4;", 0,
      0.25L + 1e-8L, 0.505L / 2.01L - 1e-8L, 1e-3);
  // From one start, the errors are all that the box has.
  check_end("state x = 1; state y = 1; plant { x' = -y^2; y' = 1e9*(x - y); } horizon 1;", 0, 0.5L, 0.5L,
            1e-4);
}

TEST_CASE("stiff plants: a linear flow that is stopped, however late, claims nothing") {
  const std::vector<double> a{-1000, 1, 0, -1};
  int polls = 0;
  const LinearFlow whole(a, 2, point(1), [&] { return ++polls < 0; });
  CHECK(std::ranges::all_of(whole.mean, is_finite));
  for (int left : {1, polls / 2, polls}) {
    const LinearFlow flow(a, 2, point(1), [&] { return --left <= 0; });
    CHECK(left == 0);
    for (const auto* matrix : {&flow.mean, &flow.bow, &flow.gain})
      CHECK(std::ranges::none_of(*matrix, is_finite));
  }
}

TEST_CASE("stiff plants: a linear flow holds what only the terms beyond its series reach") {
  // In a chain of integrators the mean of exp(A s) is h^k / (k + 1)! at k links from the diagonal.
  constexpr std::size_t size = 12;
  std::vector<double> a(size * size);
  for (std::size_t i = 0; i + 1 < size; ++i) a[i * size + i + 1] = 1;
  const Interval h = point(0x1p-11);
  const LinearFlow flow(a, size, h);
  Interval exact = point(1);
  for (std::size_t k = 0; k < size; ++k) {
    CAPTURE(k);
    CHECK(contains(flow.mean[k], mid(exact)));
    CHECK(width(flow.mean[k]) < 1e-13);
    exact = exact * h / point(static_cast<double>(k + 2));
  }
}

TEST_CASE("stiff plants: specs hold between the ends of a leap too, and are refuted") {
  expect("state x = 0; state v = 1; state y = 0; plant { x' = v; v' = -x; y' = 1e9*(x - y); } horizon 3;",
         {"V always y <= 1.01", "X always y <= 0.99999", "X always x <= 0.99999"});
  expect("state y = 0; disturbance w in [-1, 2]; plant { y' = 1e9*(w - y); } horizon 1;",
         {"V always y in [-1.05, 2.05]", "x always y <= 1.999", "x always y >= -0.999"});
  expect(
      "state x = 1; state y = 0; input n = 0; plant { x' = -y; y' = 1e9*(max(x, 0.1) - y); } when x <= 0.5 { "
      "n = t; } horizon 1;",
      {"V n in [0.69, 0.70] at end"});
}

}  // namespace nncs::test
