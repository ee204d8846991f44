#include "runtime/search/falsifier/falsifier.h"

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <thread>

#include "frontend/text/decode.h"
#include "runtime/proof/loop/closed_loop.h"
#include "runtime/search/simulation/scenario_space.h"
#include "runtime/search/tactics.h"
#include "runtime/search/tuning.h"
#include "tests/runtime/search/compiled_spec.h"

namespace nncs {
namespace {

using Confirm = std::function<bool(const Scenario&)>;

Finding search_all(
    const CompiledSpec& spec, Search search, const Confirm& confirm = [](const Scenario&) { return true; }) {
  for (std::size_t i = search.region.size(); i < spec.model.start_size(); ++i) {
    const Variable& variable = spec.model.start_variable(i);
    search.region.push_back(variable.range());
  }
  return falsify(spec.model, spec.networks, spec.kernels, search, confirm);
}

Scenario confirmed_in(const Finding& finding) {
  REQUIRE(finding.confirmed);
  return finding.confirmed.value_or(Scenario{});
}

TEST_CASE("the falsifier searches the starts") {
  const CompiledSpec spec(R"(state x in [0, 1]; state y in [0, 1]; param p in [0.1, 0.7];
    controller every 1 {} plant { x' = 0; y' = 0*p; } horizon 1 steps;
    spec corner: never x + y >= 1.999999;
    spec needle: never (x - 0.3)^2 + (y - 0.8)^2 + (p - 0.55)^2 <= 1e-6;
    spec holds: always x - y + p <= 2;
    spec touches: always x + y < 2;
    spec wide: always x <= 0.25;)");
  int asked = 0;
  const Confirm refuse = [&](const Scenario&) { return ++asked < 0; };

  const Scenario corner = confirmed_in(search_all(spec, {.spec = 0}));
  CHECK(corner.start[0] + corner.start[1] == 2);

  for (std::uint64_t seed = 0; seed < 10; ++seed) {
    const std::vector<double> at =
        confirmed_in(search_all(spec, {.spec = 1, .batches = 100, .seed = seed})).start;
    CHECK(std::hypot(at[0] - 0.3, at[1] - 0.8, at[2] - 0.55) <= 1e-3);
  }
  CHECK(!search_all(spec, {.spec = 1}).confirmed);
  CHECK(search_all(spec, {.spec = 1, .hints = {{0.3, 0.8, 0.55}}}).confirmed);
  CHECK(!search_all(spec, {.spec = 1, .region = {{0.5, 1}}, .hints = {{0.3, 0.8, 0.55}}, .batches = 50})
             .confirmed);

  const Finding safe = search_all(spec, {.spec = 2, .batches = 50}, refuse);
  CHECK(asked == 0);
  CHECK(safe.margin == doctest::Approx(0.3));
  CHECK(safe.worst.start == std::vector{1.0, 0.0, 0.7});

  search_all(spec, {.spec = 3, .batches = 200}, refuse);
  CHECK(asked == 1);

  // Refusals lead to other candidates, and to an end of the asking.
  std::vector<std::vector<double>> offered;
  const Finding refused = search_all(spec, {.spec = 4, .batches = 500}, [&](const Scenario& scenario) {
    CHECK(std::ranges::count(offered, scenario.start) == 0);
    offered.push_back(scenario.start);
    return false;
  });
  CHECK(!refused.confirmed);
  CHECK(offered.size() == 4);

  CHECK(std::isnan(search_all(spec, {.spec = 4, .batches = 9, .stop = [] { return true; }}).margin));

  std::array<Finding, 2> twins;
  std::thread other([&] { twins[0] = search_all(spec, {.spec = 1, .batches = 20}); });
  twins[1] = search_all(spec, {.spec = 1, .batches = 20});
  other.join();
  CHECK(twins[0].worst.start == twins[1].worst.start);
}

TEST_CASE("the falsifier shapes a disturbance within a period") {
  const CompiledSpec spec(R"(state x = 0; state y = 0; disturbance w in [-1, 1]; controller every 1 {}
    plant { x' = w*(1 - 2*t); y' = w*sin(6*pi*t); } horizon 1 steps;
    spec one_switch: x <= 0.49 at end; spec five_switches: y <= 0.6 at end; spec beyond: x <= 0.501 at end;)");
  for (std::uint64_t seed = 0; seed < 5; ++seed) {
    const Scenario found = confirmed_in(search_all(spec, {.spec = 0, .batches = 60, .seed = seed}));
    REQUIRE(found.disturbances.size() == found.segments);
    double x = 0;
    for (int i = 0; i < found.segments; ++i)
      x += found.disturbances[i] * (1 - (2.0 * i + 1) / found.segments) / found.segments;
    CHECK(x > 0.49);
    CHECK(std::ranges::all_of(found.disturbances, [](double w) { return std::abs(w) <= 1; }));
    CHECK(search_all(spec, {.spec = 1, .batches = 150, .seed = seed}).confirmed);
  }
  CHECK(!search_all(spec, {.spec = 2, .batches = 60}).confirmed);
}

TEST_CASE("the falsifier finds sensor noise that drives a resonance") {
  const CompiledSpec spec(R"(state x = 0; state v = 0; disturbance noise in [-0.1, 0.1]; input u;
    controller every 0.25 { u = noise; } plant { x' = v; v' = -x + u; } horizon 20; spec s: always x <= 1.1;)");
  const Scenario found = confirmed_in(search_all(spec, {.batches = 300}));
  CHECK(found.segments == 1);
  CHECK(found.disturbances.size() == 80);
}

TEST_CASE("with nothing uncertain, one batch is simulated") {
  const CompiledSpec spec("state x = 0; plant { next x = x + 0.1; } horizon 10 steps; spec s: x < 1 at end;");
  int polls = 0;
  // In doubles the spec holds, by a rounding error.
  const Finding finding = search_all(spec, {.batches = 1000, .stop = [&] { return ++polls < 0; }});
  CHECK(finding.confirmed);
  CHECK(finding.margin > 0);
  CHECK(polls <= 2);
}

TEST_CASE("the first small search breaks each spec in tests/runtime/search/broken") {
  int count = 0;
  for (const auto& file :
       std::filesystem::directory_iterator(NNCS_SOURCE_DIR "/tests/runtime/search/broken")) {
    CAPTURE(file.path().filename());
    CompiledSpec spec(read_text_file(file.path()));
    const Problem problem(spec.model, spec.jit);
    ClosedLoop loop(problem, default_tuning);
    const std::function<bool()> never;
    const Finding finding = search_all(spec, {.batches = 2}, [&](const Scenario& scenario) {
      Tactics tactics = Tactics::for_counterexample({problem, never}, {1});
      double work = 0;
      return loop.refute(scenario, 0, tactics, work).has_value();
    });
    CHECK(finding.confirmed);
    ++count;
  }
  CHECK(count > 20);
}

TEST_CASE("a small search of a spec that holds with room stays small, and measures the room") {
  const CompiledSpec spec(R"(state x = 0; state v = 0; disturbance w in [-1, 1];
    plant { x' = v; v' = w - x; } horizon 4*pi; spec s: always x <= 20;)");
  const Finding finding = search_all(spec, {.batches = 2});
  CHECK(!finding.confirmed);
  CHECK(finding.batches <= 12);
  CHECK(finding.margin == doctest::Approx(12).epsilon(0.01));
}

TEST_CASE("readings stay apart from the signal only where they must") {
  const CompiledSpec spec(R"(state x = 0; disturbance w in [-1, 1], n in [0, 1]; input u;
    controller every 1 { u = w + n; } plant { x' = u - w; } horizon 64;
    spec loose: x <= 120 at end; spec tight: x <= 191 at end;)");
  CHECK(confirmed_in(search_all(spec, {.spec = 0, .batches = 2})).readings.empty());
  const Scenario apart = confirmed_in(search_all(spec, {.spec = 1, .batches = 2}));
  CHECK(apart.is_read_apart(0, 2));
  CHECK_FALSE(apart.is_read_apart(1, 2));
}

TEST_CASE("every stage of a search asks whether to stop, and ends at the first yes") {
  const std::string guarded = R"(state x = 0; input u; disturbance w in [-1, 1], n in [0, 1];
    controller every 1 { cases { n in [0.3, 0.3001] -> u = 1; otherwise -> u = 0; } })";
  for (const std::string& text :
       {guarded + "plant { next x = w + u - x/2; } horizon 3000 steps; spec s: always x <= 4.1;",
        std::string(
            "state x = 0; state v = 0; disturbance w in [-1, 1]; plant { x' = 1e6*v; v' = 1e6*(w - x); }"
            "horizon 1; spec s: always x <= 1e9;")}) {
    const CompiledSpec spec(text);
    int polls = 0;
    const Finding whole = search_all(spec, {.batches = 2, .stop = [&] { return ++polls < 0; }});
    REQUIRE(polls > 30);
    for (int yes_at = 2; yes_at < polls; yes_at += yes_at / 2) {
      int asked = 0;
      const Finding cut = search_all(spec, {.batches = 2, .stop = [&] { return ++asked >= yes_at; }});
      CHECK(asked == yes_at);
      CHECK(cut.batches <= whole.batches);
    }
  }
}

TEST_CASE("a start's decimal lies in its declared interval") {
  const Model model = load_spec_text(R"(state a in [0.25, 3]; state b in [0.1, 0.3]; state c in [0.3, 0.4];
    state d in [1/3, pi]; state e in [1, 1 + 1e-17] ; state f in [2^-30, 1];
    plant { a' = 0; b' = 0; c' = 0; d' = 0; e' = 0; f' = 0; } horizon 1; spec s: always a <= 9;)",
                                     "test.nncs")
                          .model;
  const auto values = [&](std::size_t i) { return admissible_values(model.states[i]); };
  CHECK(values(0) == Interval{0.25, 3});
  CHECK(values(1) == Interval{0.1, 0.3});
  CHECK(values(2) == Interval{0.3, 0.4});  // These two doubles lie outside, but their decimals do not.
  CHECK(values(3).lo > model.states[3].lo.bounds.hi);
  CHECK(values(3).hi < model.states[3].hi.bounds.lo);
  CHECK(values(5).lo > 0x1p-30);  // Its shortest decimal has fewer digits than the number.
  CHECK(!ScenarioSpace(model, {}, 1).admissible());
}

TEST_CASE("the proof refuses a scenario whose decimal leaves the declared set") {
  CompiledSpec spec("state x in [0, 1 - 1e-30]; plant { next x = x; } horizon 1; spec s: x < 1 at end;");
  const Problem problem(spec.model, spec.jit);
  ClosedLoop loop(problem, default_tuning);
  const std::function<bool()> never;
  Tactics tactics = Tactics::for_counterexample({problem, never}, {1});
  double work = 0;
  CHECK_THROWS_AS(loop.refute({{1}}, 0, tactics, work), std::logic_error);
}

TEST_CASE("the corners are all different") {
  const Model model = load_spec_text(R"(state a in [0, 1]; state b = 2; param c in [0, 1]; param d in [0, 1];
    param e in [0, 1]; param f in [0, 1]; plant { a' = b*c*d*e*f; b' = 0; } horizon 1; spec s: always a <= 9;)",
                                     "test.nncs")
                          .model;
  const ScenarioSpace space(model, {}, 1);
  REQUIRE(space.corners(100) == 32);
  Dice dice(0);
  std::vector<std::vector<double>> seen;
  for (std::size_t i = 0; i < 32; ++i) {
    Scenario scenario = space.centre();
    space.start_at_corner(scenario, i, dice);
    CHECK(std::ranges::count(seen, scenario.start) == 0);
    seen.push_back(scenario.start);
  }
}

}  // namespace
}  // namespace nncs
