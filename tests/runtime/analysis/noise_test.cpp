#include <algorithm>
#include <cmath>
#include <numbers>

#include "codegen/jit/jit.h"
#include "frontend/frontend.h"
#include "runtime/search/refiner.h"
#include "runtime/search/tuning.h"
#include "tests/runtime/analysis/support.h"

namespace nncs::test {
namespace {

/// Only a cover proves it: the start is a point, and the set grows too wide for one Taylor model.
constexpr const char* needs_cover = R"(
  state x = 0; state v = 0; disturbance w in [-1, 1]; disturbance n in [-0.3, 0.3]; input u;
  controller every 0.1 { u = -sin(x + n); }
  plant { x' = v; v' = -v - 2*x^3 + u + w; }
  horizon 6;
  spec bounded: always abs(x) <= 1.3;
)";

bool says(const std::string& text, const std::string& words) { return text.find(words) != std::string::npos; }

SpecResult unknown_of(const std::string& text) {
  const SpecResult spec = analyse_text(text).specs.at(0);
  REQUIRE(spec.verdict == Verdict::unknown);
  return spec;
}

double highest(const Result& result, std::size_t state) {
  return std::ranges::max(result.flowpipe, {}, [&](const TimedBox& box) { return box.states[state].hi; })
      .states[state]
      .hi;
}

}  // namespace

TEST_CASE("noise: linear plants come within 5 % of their exact bounds, at any ratio of rates") {
  for (double rate : {1, 30, 1000}) {
    CAPTURE(rate);
    const std::string head =
        "const r = " + std::to_string(rate) + "; state a = 0; state b = 0; disturbance w in [-1, 1];";
    const Result lags = analyse_text(head + "plant { a' = r*(w - a); b' = a - b; } horizon 12;");
    // Beyond the horizon lies less than a thousandth.
    for (std::size_t state : {0, 1}) {
      CHECK(highest(lags, state) >= 0.999);
      CHECK(highest(lags, state) <= 1.05);
    }
    if (rate > 30) continue;
    // The integral of |e^-t sin rt|.
    const double exact = rate / (1 + rate * rate) / std::tanh(std::numbers::pi / (2 * rate));
    const Result spring = analyse_text(head + "plant { a' = -a + r*b; b' = -r*a - b + w; } horizon 12;");
    CHECK(highest(spring, 0) >= 0.999 * exact);
    CHECK(highest(spring, 0) <= 1.05 * exact);
  }
}

TEST_CASE("noise: a cover proves what one set cannot, the same for any number of threads") {
  CHECK(verdicts_of(analyse_text(needs_cover, {{.split = false}})) == "?");
  const Result one = analyse_text(needs_cover, {{.keep_leaves = true}});
  REQUIRE(verdicts_of(one) == "V");
  REQUIRE(one.leaves.size() == 1);
  CHECK(one.leaves[0].cover > 0);
  CHECK(one.samples.size() == 61);
  const Result many = analyse_text(needs_cover, {{}, 3});
  CHECK(many.specs[0].margin == one.specs[0].margin);
  CHECK(std::ranges::equal(many.flowpipe, one.flowpipe, {}, &TimedBox::states, &TimedBox::states));
}

TEST_CASE("noise: a cover is not redrawn while its cells only grow by noise") {
  // Only the first state is curved, and only at first. Boxing the turning pair would widen it for good.
  const std::string text = R"(
    state x in [-2, 2]; state a in [-0.1, 0.1]; state b = 0; disturbance w in [-0.01, 0.01];
    plant { next x = 1 + 0.3*sin(x); next a = 0.8*a - 0.6*b + w; next b = 0.6*a + 0.8*b; }
    controller every 1 {}
    horizon 100 steps;
    spec small: always abs(x) <= 2.1 and abs(a) + 0.001*abs(x) <= 0.8;
  )";
  const Model model = load_spec_text(text, "test.nncs").model;
  Jit jit(model, {"host", kernel_cache()});
  const Problem problem(model, jit);
  Refiner refiner(problem, {});
  Piece scout = refiner.whole_set();
  scout.is_scout = true;
  scout.hints.precision = {1, 0, 4};
  CHECK(refiner.process(scout, nullptr, {}).aims[0].proved);
}

TEST_CASE("noise: a cover's boxes hold the extremes within a long period") {
  // The extremes obey x' = 1 - x^3, and x' = -x/2 and -3x/2.
  const Result cubic = analyse_text(
      "state x = 0; disturbance w in [-1, 1]; plant { x' = w - x^3; } horizon 16; spec s: always x <= 1.1;");
  REQUIRE(verdicts_of(cubic) == "V");
  REQUIRE(cubic.flowpipe.size() == 8);
  for (const TimedBox& box : cubic.flowpipe) CHECK((box.states[0].hi >= 0.98 && box.states[0].lo <= -0.98));
  const Result decay = analyse_text(
      "state x = 1; disturbance w in [0.5, 1.5]; plant { x' = -w*x; } horizon 8; spec s: always x >= -0.01;");
  REQUIRE(verdicts_of(decay) == "V");
  REQUIRE(decay.flowpipe.size() == 8);
  for (const TimedBox& box : decay.flowpipe)
    CHECK((box.states[0].hi >= std::exp(-box.from / 2) && box.states[0].lo <= std::exp(-1.5 * box.to)));
}

TEST_CASE("noise: errors that cancel within a network are bounded as a whole") {
  // Its output is relu(a) + relu(-a) - relu(a + 0.1) - relu(-a - 0.1), which is at most 0.1 in size.
  const Result result = analyse_text(R"(
    state x = 0; disturbance a in [-1, 1]; input u;
    network n { input 1; dense 4 relu { weights = [[1], [-1], [1], [-1]]; bias = [0, 0, 0.1, -0.1]; }
                dense 1 linear { weights = [[1, 1, -1, -1]]; bias = [0]; } }
    controller every 1 { u = n(a); } plant { next x = u; } horizon 2; settings { split = false; }
    spec close: always abs(x) <= 0.12; spec too_close: always abs(x) <= 0.099;)");
  CHECK(verdicts_of(result) == "VX");
}

TEST_CASE("noise: outputs that are read as one sum are bounded as that sum") {
  // Both are |a| at heart, and the difference is at most 0.1.
  const std::string loop = R"(
    state x = 0; disturbance a in [-1, 1]; input u;
    network n { input 1; dense 4 relu { weights = [[1], [-1], [1], [-1]]; bias = [0, 0, 0.1, -0.1]; }
                dense 2 linear { weights = [[2, 2, 0, 0], [0, 0, 1, 1]]; bias = [0, 0]; } }
    controller every 1 { let [p, q] = n(a); u = p/2 - q; } plant { next x = u; } horizon 2;
    settings { split = false; })";
  expect(loop, {"V always abs(x) <= 0.12", "X always x <= 0.099", "X always x >= -0.099"});
}

TEST_CASE("noise: a network that is dear in its latent inputs is bounded by patches") {
  // Pairs of neurons that nearly cancel, each kinked across the two latent inputs. All else is x + a/10.
  std::string weights = "[0.1, 0, 1], [-0.1, 0, -1]";
  std::string biases = "0, 0";
  std::string sums = "1, -1";
  for (int pair = 0; pair < 60; ++pair) {
    const std::string row =
        ", [" + std::to_string(std::cos(pair)) + ", " + std::to_string(std::sin(pair)) + ", 0.3]";
    const double bias = 0.5 * std::sin(2.3 * pair);
    weights += row + row;
    biases += ", " + std::to_string(bias) + ", " + std::to_string(bias + 0.002);
    sums += ", -1, 1";
  }
  const std::string text = "network n { input 3; dense 122 relu { weights = [" + weights + "]; bias = [" +
                           biases + "]; } dense 1 linear { weights = [[" + sums + "]]; bias = [0]; } }" + R"(
    state x in [-1, 1]; disturbance a in [-1, 1], b in [-1, 1]; input u;
    controller every 1 { u = n([a, b, x]); } plant { next x = x - u/2; } horizon 12;
    spec settles: x in [-0.35, 0.2] at end; spec is_false: x >= -0.15 at end;)";
  const Model model = load_spec_text(text, "test.nncs").model;
  Jit jit(model, {"host", kernel_cache()});
  const Problem problem(model, jit);
  const std::function<bool()> never;
  CHECK(ResidualTiler(model, {}, never).use_patches(problem, 1) > 0);

  Refiner refiner(problem, {});
  Piece scout = refiner.whole_set();
  scout.is_scout = true;
  scout.hints.precision = {1, 0, first_cover};
  const PieceReport first = refiner.process(scout, nullptr, {});
  CHECK(first.aims[0].proved);
  CHECK(!first.aims[1].proved);
  const PieceReport second = refiner.process(scout, nullptr, {});
  CHECK(second.aims[0].margin == first.aims[0].margin);
  CHECK(second.work < first.work / 2);

  const Result one = analyse_text(text);
  REQUIRE(verdicts_of(one) == "VX");
  CHECK(analyse_text(text, {{}, 3}).specs[0].margin == one.specs[0].margin);
}

TEST_CASE("noise: a set that noise has made wide takes shorter steps") {
  // Nothing is uncertain in the plant, and whole periods would be accurate. In truth, y stays below 0.84.
  expect(R"(state x = 0; state y = 0; disturbance n in [-1, 1]; input u;
    controller every 1 { u = n - x; } plant { x' = u; y' = sin(x) - x; } horizon 6; settings { split = false; })",
         {"V y <= 1.3 at end"});
}

TEST_CASE("unknown: the reason has the simulation's margin, the gap and its source") {
  const std::string settings = "settings { split = false; }";
  const SpecResult noisy = unknown_of(R"(state x = 0; disturbance gust in [-1, 1], breeze in [-0.001, 0.001];
    plant { x' = gust + breeze - x^3; } horizon 10; spec s: always x <= 1.2;)" +
                                      settings);
  CHECK(noisy.simulated_margin.value_or(0) == doctest::Approx(0.2).epsilon(0.01));
  CHECK(noisy.gap >= noisy.simulated_margin);
  CHECK(noisy.source == "disturbance gust");
  CHECK(says(noisy.reason, "disturbance gust"));
  CHECK(!says(noisy.advice, "little or no margin"));

  const SpecResult wide = unknown_of(R"(state x in [-2, 2]; disturbance w in [-0.001, 0.001];
    plant { x' = w - x^3; } horizon 10; spec s: x <= 0.3 at end;)" +
                                     settings);
  CHECK(wide.source == "start");
  CHECK(!says(wide.reason + wide.advice, "stiff"));

  const SpecResult touching =
      unknown_of("state x = 0; state v = 1; plant { x' = v; v' = -x; } horizon 3; spec s: always x <= 1;");
  CHECK(says(touching.advice, "little or no margin"));
  CHECK(touching.source.empty());
}

TEST_CASE("unknown: growth, divergence and stiffness each have their own words") {
  const SpecResult huge =
      unknown_of("state x = 1; plant { next x = 1e10*x; } horizon 10; spec s: always x >= 0;");
  CHECK(says(huge.reason, "1e+60"));
  CHECK(!says(huge.reason, "stiff"));
  const SpecResult diverged = unknown_of(R"(state x in [0, 0.1]; state y = 0;
    plant { next x = 1 - 1.4*x^2 + y; next y = 0.3*x; } horizon 60;
    spec s: x <= 2 at end; settings { split = false; })");
  CHECK(says(diverged.reason, "diverged"));
  const SpecResult stiff = unknown_of(
      "state x = 1; state v = 0; plant { x' = 1e6*v; v' = -1e6*x; } horizon 100; spec s: always x <= 2;");
  CHECK(says(stiff.reason, "stiff"));
}

}  // namespace nncs::test
