// Maps and limits against closed forms.

#include "runtime/analysis/map.h"

#include <numbers>

#include "codegen/jit/jit.h"
#include "frontend/frontend.h"
#include "runtime/schedule/thread_pool.h"
#include "runtime/search/bracket.h"
#include "runtime/search/tactics.h"
#include "runtime/search/tuning.h"
#include "tests/runtime/analysis/support.h"

namespace nncs::test {
namespace {

/// Positive where the spec holds and negative where it fails.
using Slack = std::function<double(const std::vector<double>& start)>;

MapResult map_of(const std::string& text, double gap, int threads = 1) {
  const Model model = load_spec_text(text + "settings { effort = 0.02; }", "test.nncs").model;
  Jit jit(model, {"host", kernel_cache()});
  ThreadPool executor(threads);
  return map_starts(model, jit, executor, {}, gap);
}

/// `share` is that of the starts from which the spec holds.
void check_map(const std::string& text, double share, const Slack& slack_at, double gap = 0.02) {
  INFO(text);
  const MapResult map = map_of(text, gap);
  CHECK(map.shortfall == "");
  const Shares shares = map.shares[0];
  CHECK(shares.verified <= share);
  CHECK(shares.violated <= 1 - share);
  CHECK(shares.verified + shares.violated >= 1 - gap);
  CHECK(shares.verified + shares.violated + shares.unknown == doctest::Approx(1));
  for (const Parcel& parcel : map.atlas.parcels()) {
    if (parcel.verdict(0) == Verdict::unknown || parcel.counts() != Truth::yes) continue;
    for (unsigned corner = 0; corner < 1U << parcel.start().size(); ++corner) {
      std::vector<double> start;
      for (const Interval side : parcel.start())
        start.push_back((corner >> start.size() & 1U) != 0 ? side.hi : side.lo);
      REQUIRE(slack_at(start) * (parcel.verdict(0) == Verdict::verified ? 1 : -1) >= -1e-12);
    }
  }
}

/// An atlas of x in [0, 4] in which [0, 2] has been tried.
struct HalfAtlas {
  explicit HalfAtlas(const std::string& rest)
      : model(load_spec_text("state x in [0, 4]; horizon forever;" + rest, "test.nncs").model) {
    REQUIRE(atlas.halve(model, 0, 0));
    ClosedLoop loop(problem, default_tuning);
    const std::function<bool()> stop;
    Tactics tactics = Tactics::for_region({problem, stop}, {1});
    for (const std::size_t parcel : {0, 1}) atlas[parcel].admit(loop, tactics);
    atlas[0].settle(loop, {{0, false}}, nullptr, tactics);
    atlas.publish();
  }
  [[nodiscard]] bool passes_on(Interval x) const { return atlas.verdict_on({x}, 0) == Verdict::verified; }

  Model model;
  Jit jit{model, {"host", kernel_cache()}};
  Problem problem{model, jit};
  Atlas atlas{problem};
};

}  // namespace

TEST_CASE("map: starts and params up to a horizon") {
  check_map(
      "state x in [0, 4]; plant { x' = -x; } horizon 1; spec s: x <= 1 at end;", std::numbers::e / 4,
      [](const auto& start) { return std::numbers::e - start[0]; }, 0.001);
  check_map("state x in [1, 2]; param p in [0, 1]; plant { x' = p*x; } horizon 1; spec s: always x <= 2;",
            1 - std::numbers::ln2, [](const auto& start) { return 2 - start[0] * std::exp(start[1]); });
  check_map(
      "state x in [0, 1]; param p in {0, 0.1, 5}; plant { next x = x + p; } horizon 2; spec s: eventually x "
      ">= 0.7;",
      1.8 / 3, [](const auto& start) { return start[0] + 2 * start[1] - 0.7; });
}

TEST_CASE("map: shares are of the starts that count") {
  check_map(
      "state x in [-1, 1]; state y in [-1, 1]; assume x^2 + y^2 <= 1; plant { next x = x; next y = y; } "
      "horizon 1; spec s: always x <= 0 or y <= 0;",
      0.75, [](const auto& start) { return -std::min(start[0], start[1]); }, 0.05);
}

TEST_CASE("map: a region is refuted by one signal, and proved for all") {
  check_map(
      "state x in [0, 4]; disturbance w in [-1, 1]; plant { x' = w; } horizon 1; spec s: always x <= 2.1;",
      1.1 / 4, [](const auto& start) { return 1.1 - start[0]; });
}

TEST_CASE("map: regions of attraction") {
  check_map(
      "state x in [-1, 2]; plant { x' = x - x^3; } horizon forever; spec s: eventually always x >= 0.5;",
      2.0 / 3, [](const auto& start) { return start[0]; });
  check_map(
      "state x in [-1.5, 1.5]; state y in [-1.5, 1.5]; let push = tanh(x^2 + y^2 - 1); plant { x' = push*x - "
      "y; y' = push*y + x; } horizon forever;"
      "spec s: always x^2 + y^2 <= 9;",
      std::numbers::pi / 9, [](const auto& start) { return 1 - std::hypot(start[0], start[1]); }, 0.05);
}

TEST_CASE("map: a trajectory shares the fate of the parcels that it comes to") {
  const std::string plant = "plant { next x = 0.5*x; }";
  const HalfAtlas plain(plant + "spec s: eventually x <= 1;");
  CHECK(plain.passes_on({0.5, 1.5}));
  CHECK(!plain.passes_on({1.5, 2.5}));
  CHECK(!plain.passes_on({-0.5, 0.5}));
  CHECK(plain.atlas.shares(0).verified == 0.5);

  // A parcel that may count only in part adds nothing to its own share, and all to the rest.
  CHECK(HalfAtlas(plant + "spec s: eventually x <= 1; assume x >= 1;").atlas.shares(0).verified <= 1.0 / 3);
  CHECK(HalfAtlas(plant + "spec s: eventually x <= 1; assume x <= 3;").atlas.shares(0).verified <= 2.0 / 3);

  // A trajectory has to come there as a start does.
  for (const std::string& rest : std::vector<std::string>{
           plant + "spec s: eventually x <= 1 and t <= 3;",
           plant + "spec s: eventually x <= 1 during [2, end];",
           plant + "spec s: eventually x <= 1 during [0, 3];",
           plant + "spec s: eventually x <= 1; assume x >= 1;",
           "input u; controller every 1 { u = u + 1; }" + plant + "spec s: eventually x <= 1;",
           "input u; controller every 1 { u = 1; }" + plant + "spec s: eventually u <= 0;",
           "plant { x' = -x; } when x <= 0.1 { x = 0; } spec s: eventually x <= 1;"}) {
    INFO(rest);
    const HalfAtlas other(rest);
    CHECK(other.atlas.parcels()[0].verdict(0) == Verdict::verified);
    CHECK(!other.passes_on({0.5, 1.5}));
  }
}

TEST_CASE("map: it does not depend on the threads, and says why it falls short") {
  const std::string text = "state x in [-1, 1]; plant { x' = sqrt(x); } horizon 1; spec s: always x <= 2;";
  const MapResult one = map_of(text, 0.02);
  CHECK(one.shortfall.find("leave a domain") != std::string::npos);
  CHECK(one.shares[0].unknown >= 0.5);
  CHECK(one.shares[0].verified == map_of(text, 0.02, 2).shares[0].verified);
}

TEST_CASE("map: the places at which a vehicle stops") {
  // It keeps x - 2y, and stops where x + y = 0.
  check_map(
      R"(state x in [0.5, 1.5], y in [0, 0.5], v = 0; input u; controller every 0.2 { u = -tanh(x + y) - 1.5*v; }
      plant { x' = v; y' = 0.5*v; v' = u; } horizon forever; spec parks: eventually always x <= 1/6;)",
      0.5, [](const std::vector<double>& start) { return 0.5 - start[0] + 2 * start[1]; }, 0.1);
}

TEST_CASE("limit: the bracket closes on the turn, or on both sides of what stays unknown") {
  const auto bracket = [](double from, double to, Interval unknown, double needed_effort = infinity) {
    const auto oracle = [&](double value, double effort) {
      if (contains(unknown, value) && effort < needed_effort) return std::optional(Verdict::unknown);
      return std::optional((value < unknown.hi) == (from < to) ? Verdict::verified : Verdict::violated);
    };
    return find_bracket(from, to, 0.05, oracle, [] { return false; });
  };
  for (const double turn : {1e-5, 0.37, 9.9}) {
    const Bracket up = bracket(0, 10, point(turn));
    CHECK(up.closed);
    CHECK((up.verified >= 0.95 * turn && up.verified < turn && up.violated > turn &&
           up.violated <= turn / 0.95));
    const Bracket down = bracket(10, 0, point(turn));
    CHECK((down.closed && down.violated < turn && down.verified > turn));
  }
  const Bracket wide = bracket(0, 10, {2, 4});
  CHECK((!wide.closed && wide.verified >= 1.5 && wide.verified < 2 && wide.violated > 4 &&
         wide.violated <= 4.5));
  CHECK(bracket(0, 10, {2, 4}, 0.05).closed);
  CHECK(bracket(5, 10, point(1)).violated == 5);
  CHECK(bracket(0, 10, point(11)).verified == 10);
}

}  // namespace nncs::test
