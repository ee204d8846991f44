#include <array>

#include "codegen/jit/jit.h"
#include "frontend/frontend.h"
#include "runtime/proof/forever/invariant.h"
#include "runtime/proof/forever/stretch.h"
#include "runtime/search/forever/resting.h"
#include "runtime/search/tactics.h"
#include "runtime/search/tuning.h"
#include "tests/runtime/analysis/random/system.h"
#include "tests/runtime/analysis/support.h"

namespace nncs::test {
namespace {

/// The box that a loop of x, y and v is proved to stay in from a start, with hardly any slack.
std::optional<Box> berth_of(const std::string& loop, Box start, int tries = 40) {
  const Model model =
      load_spec_text("state x = 0, y = 0, v = 0;" + loop + "horizon forever; spec s: always x + y + v <= 9;",
                     "test.nncs")
          .model;
  Jit jit(model, {"host", kernel_cache()});
  const Problem problem(model, jit);
  const std::optional<Rest> planned = plan_rest(problem);
  if (!planned) return std::nullopt;
  Rest::Advice advice = planned->advice();
  advice.slack = 1.002;
  advice.tries = tries;
  const std::optional<Rest> rest = Rest::of(problem, advice);
  start.resize(problem.first_disturbance(), entire);
  double work = 0;
  return rest ? rest->confine(start, model.period.bounds, work) : std::nullopt;
}

void check_stop(const std::string& loop, double speed, double stop, double most) {
  INFO(loop);
  const Box box = berth_of(loop, {point(0), point(0), point(speed)}).value_or(Box{});
  REQUIRE(!box.empty());
  CHECK(contains(box[0], stop));
  CHECK(magnitude(box[0]) <= most);
}

TEST_CASE("rest: the box holds the place where a loop stops") {
  check_stop("controller every 0.01 {} plant { x' = v; y' = v; v' = -2*v; }", 1, 0.5, 0.53);
  check_stop("controller every 3 {} plant { x' = v; y' = v; v' = -2*v; }", 1, 0.5, 0.7);
  check_stop("plant { next x = x + v; next y = y - v; next v = 0.9*v; }", -1, -10, 10.1);
  // It stops where the integral of 1 - x is the first speed.
  check_stop("controller every 0.01 {} plant { x' = v; y' = v; v' = -v*(1 - x); }", 0.18, 0.2, 0.3);
  // The second slope counts from x = 0.1 on.
  check_stop(R"(network n { input 1; dense 2 relu { weights = [[1], [-1]]; bias = [-0.1, 5]; } }
      plant { next x = x + v; next y = y + v; next v = v*(0.5 + n([x])[0]); })",
             0.08, 0.1633, 0.3);
}

TEST_CASE("rest: the controller's slopes count") {
  const std::string plant = "plant { next x = x + u; next y = y + u; next v = v + u; }";
  const Box start{point(1), point(0), point(0)};
  const Box box = berth_of("input u; controller every 1 { u = -0.1*x; }" + plant, start).value_or(Box{});
  REQUIRE(!box.empty());
  CHECK(contains(box[0], 0));
  CHECK(width(box[0]) < 2.02);
  CHECK(!berth_of("input u; controller every 1 { u = 0.1*x; }" + plant, start));
  CHECK(!berth_of("input u; controller every 1 { u = if x > 0 then -0.1*x else 1; }" + plant, start));

  CHECK(!berth_of("input u; controller every 1 { u = -0.1*x + 0.001*step; }" + plant, start));
}

TEST_CASE("rest: a held force lags by half a period") {
  // So the damping has to exceed 0.5.
  const auto with_damping = [](const std::string& damping) {
    return berth_of(
        "input u; controller every 0.1 { u = -10*x - " + damping + "*v; } plant { x' = v; y' = v; v' = u; }",
        {point(1), point(0), point(0)});
  };
  CHECK(with_damping("0.7"));
  CHECK(!with_damping("0.3"));
}

TEST_CASE("rest: only what holds where a branch stops is settled, and only without memory") {
  const auto proved = [](const std::string& law) {
    const Model model = with_stretch(
        load_spec_text("state x = 0, y = 0; input u = 1; controller every 1 { u = " + law + R"(; }
      plant { next x = x + u; next y = y + u; } horizon forever;
      spec right: eventually always x >= 0.9; spec wrong: eventually always y <= 0.9;)",
                       "test.nncs")
            .model,
        32);
    Jit jit(model, {"host", kernel_cache()});
    Problem problem(model, jit);
    std::optional<Rest> rest = plan_rest(problem);
    if (!rest) return std::vector<bool>{};
    Invariant invariant(model, std::move(rest));
    problem.lookout = [&](const Muster& muster) { return invariant.receive(muster); };
    const std::function<bool()> never;
    Tactics tactics = Tactics::for_centre({problem, never}, {1}, false);
    const Findings found = ClosedLoop(problem, default_tuning)
                               .prove(problem.initial_box(), std::vector<std::size_t>{0, 1}, 0, tactics);
    return std::vector<bool>{found.goals[0].proved, found.goals[1].proved};
  };
  CHECK(proved("0.5*(1 - x)") == std::vector{true, false});
  CHECK(proved("0.5*(1 - x) + 0.1*u").empty());
}

TEST_CASE("rest: nothing is proved of a loop that goes on") {
  const Box start{point(0), point(0), point(1e-6)};
  for (const std::string law :
       {"0", "0.001*v", "-v + 1e-9", "-v + 1e-9*cos(v)", "-v*(1 - 1e7*x)", "-v + 1e-9*exp(v)"}) {
    INFO(law);
    CHECK(!berth_of("plant { x' = v; y' = v; v' = " + law + "; }", start));
  }
  CHECK(!berth_of("plant { next x = 1.5*x + v; next y = y + v; next v = 0.5*v; }", start));
  CHECK(!berth_of("plant { next x = v - x; next y = y + v; next v = 0.5*v; }", start));
  CHECK(!berth_of("plant { next x = y + v; next y = x + v; next v = 0.5*v; }", start));
  CHECK(!berth_of("plant { x' = v; y' = v; v' = -v; } when x >= 1e-7 { v = 1; }", start));
}

/// From below, by the power method.
double largest_singular_value(const std::array<double, 9>& matrix) {
  std::array x{0.6, 0.48, 0.64};
  double length = 0;
  for (int round = 0; round < 1000; ++round) {
    std::array<double, 3> y{};
    for (int e = 0; e < 9; ++e) y.at(e / 3) += matrix.at(e) * x.at(e % 3);
    length = std::hypot(y[0], y[1], y[2]) / std::hypot(x[0], x[1], x[2]);
    x = {};
    for (int e = 0; e < 9; ++e) x.at(e % 3) += matrix.at(e) * y.at(e / 3) / (length * length);
  }
  return length;
}

TEST_CASE("rest: a stretch bounds the largest singular value of each member") {
  Dice dice(1);
  for (int trial = 0; trial < 200; ++trial) {
    IntervalMatrix set{3, 3};
    std::array<double, 9> member{};
    const double reach = trial % 2 == 0 ? 0 : 0.1;
    for (int e = 0; e < 9; ++e) {
      const double centre = static_cast<double>(dice.between(-1000, 1000)) / 1024;
      set.entries[e] = around(centre, reach);
      member.at(e) = centre + std::copysign(reach, centre);
    }
    const double largest = largest_singular_value(member);
    CHECK(set.stretch() >= largest * (1 - 1e-14));
    CHECK(set.stretch() <= 1.005 * largest + 6 * reach);
  }
}

TEST_CASE("rest: a line of equilibria is decided for all time") {
  // It keeps x - 2y, and stops where x + y = 0.
  const std::string text = R"(state x in [1, 1.2], y in [0, 0.1], v = 0; input u;
    controller every 0.2 { u = -tanh(x + y) - 1.5*v; } plant { x' = v; y' = 0.5*v; v' = u; } horizon forever;
    spec parks: eventually always x in [0.25, 0.42] and abs(u) <= 0.1; spec never_far: always y >= -0.6;
    spec further: eventually always x <= 0.39; spec back: eventually x <= -0.5;)";
  const Result result = analyse_text(text);
  REQUIRE(verdicts_of(result) == "VVXX");
  const Closure closure = result.specs[0].closure.value_or(Closure{});
  CHECK(closure.at_rest);
  CHECK(result.specs[0].margin <= 0.8 / 3 - 0.25);
  CHECK(std::ranges::any_of(closure.sets, [](const Box& set) { return contains(set[0], 0.4); }));
  CHECK(analyse_text(text, {.threads = 2}).specs[0].closure.value_or(Closure{}).sets == closure.sets);
}

}  // namespace
}  // namespace nncs::test
