#include <algorithm>
#include <atomic>

#include "runtime/analysis/hooks.h"
#include "tests/runtime/analysis/support.h"

namespace nncs::test {
namespace {

/// True, but only with many pieces, each of which branches. It has too many dimensions for a cover.
constexpr const char* needs_splitting = R"(
  state x in [-1, 1]; state v in [-1, 1]; param a in [0, 1e-4], b in [0, 1e-4]; input u;
  network n {
    input 2;
    dense 3 tanh { weights = [[2, 1], [-1, 2], [1, 1]]; bias = [0.1, 0, -0.1]; }
    dense 1 linear { weights = [[-1, -0.5, -1]]; bias = [0]; }
  }
  controller every 0.2 { cases { x > 0.5 -> u = n([x, v]) - 0.3; otherwise -> u = n([x, v]); } }
  plant { x' = v; v' = sin(x) + u + a - b; }
  horizon 4;
  spec settles: x in [-0.4, 0.4] at end;
  spec bounded: always abs(v) <= 1.5;
)";

/// True with no margin along a whole curve, so that splitting never ends.
constexpr const char* endless = R"(
  state x in [0, 1]; state y in [0, 1]; state z in [0, 1];
  plant { next x = x; next y = y; next z = z; }
  horizon 1;
  spec easy: always x <= 2;
  spec touches: always exp(x - y + z/7) >= 1 + x - y + z/7;
)";

bool same_boxes(const std::vector<TimedBox>& a, const std::vector<TimedBox>& b) {
  return std::ranges::equal(a, b, {}, &TimedBox::states, &TimedBox::states);
}

void check_unknown(const Result& result, const std::string& reason) {
  const SpecResult& spec = result.specs.back();
  INFO(spec.reason);
  CHECK(spec.verdict == Verdict::unknown);
  CHECK(spec.reason.find(reason) != std::string::npos);
  CHECK(!spec.advice.empty());
  CHECK(spec.share_proved < 1);
}

}  // namespace

TEST_CASE("analysis: the result does not depend on the number of threads") {
  const std::string text = std::string(needs_splitting) + "spec wrong: always x <= 1.05;";
  const Result one = analyse_text(text, {{.full = true}});
  REQUIRE(verdicts_of(one) == "VVX");
  REQUIRE(one.pieces > 4);
  for (int threads : {2, 4}) {
    const Result many = analyse_text(text, {{.full = true}, threads});
    REQUIRE(verdicts_of(many) == "VVX");
    CHECK(many.pieces == one.pieces);
    CHECK(same_boxes(many.samples, one.samples));
    CHECK(same_boxes(many.flowpipe, one.flowpipe));
    for (std::size_t s = 0; s < one.specs.size(); ++s) CHECK(many.specs[s].margin == one.specs[s].margin);
    CHECK(many.specs[2].counterexample.value_or(Counterexample{}).scenario.start ==
          one.specs[2].counterexample.value_or(Counterexample{}).scenario.start);
  }
}

TEST_CASE("analysis: the pieces tile the initial set") {
  const Result result = analyse_text(needs_splitting, {{.keep_leaves = true}});
  REQUIRE(std::ssize(result.leaves) == result.pieces);
  double volume = 0;
  for (const Leaf& leaf : result.leaves) {
    CHECK(leaf.proved);
    double share = 1;
    for (std::size_t i = 0; i < leaf.start.size(); ++i)
      share *= (leaf.start[i].hi - leaf.start[i].lo) / (i < 2 ? 2 : 1e-4);
    volume += share;
    const auto overlaps = [&](const Leaf& other) {
      return std::ranges::equal(leaf.start, other.start,
                                [](Interval a, Interval b) { return a.lo < b.hi && b.lo < a.hi; });
    };
    CHECK(std::ranges::count_if(result.leaves, overlaps) == 1);
  }
  CHECK(volume == doctest::Approx(1).epsilon(1e-12));
  CHECK(result.samples.at(0).states == Box{{-1, 1}, {-1, 1}});
}

TEST_CASE("analysis: without splitting there is one piece, and the advice says so") {
  const Result by_option = analyse_text(needs_splitting, {{.split = false}});
  const Result by_setting = analyse_text(std::string(needs_splitting) + "settings { split = false; }");
  for (const Result* result : {&by_option, &by_setting}) {
    CHECK(result->pieces == 1);
    CHECK(result->specs[0].verdict == Verdict::unknown);
    CHECK(result->specs[0].advice.find("allow splitting") != std::string::npos);
  }
}

TEST_CASE("analysis: a forced order is the one that is used") {
  CHECK(analyse_text(endless + std::string("settings { order = 5; split = false; }")).order == 5);
  CHECK(analyse_text(endless, {{.split = false, .order = 2}}).order == 2);
}

TEST_CASE("analysis: a small sampled loop starts at a lower order, unless its bounds are wanted") {
  const std::string loop = R"(state x in [0.9, 1.1]; input u;
      controller every 0.1 { u = -x; } plant { x' = u - x^3; }
      horizon 1; spec s: always x <= 2;)";
  CHECK(analyse_text(loop).order == 3);
  CHECK(analyse_text(loop, {{.full = true}}).order == 4);
  CHECK(analyse_text("state x in [0.9, 1.1]; plant { x' = -x^3; } horizon 1; spec s: always x <= 2;").order ==
        4);
}

TEST_CASE("analysis: only a piece that lacks margin after many cuts gets the next order") {
  // Across the kinks, the error falls only as fast as the width.
  const auto with_margin = [](const std::string& margin) {
    return analyse_text(R"(state x in [0, 1], y = 0, z = 0;
        plant { next x = abs(3*x - 1); next y = abs(x - 1/3); next z = x - 2.97*y; }
        horizon 2; spec s: z >= -)" +
                        margin + " at end;");
  };
  const Result coarse = with_margin("1e-4");
  const Result fine = with_margin("3e-9");
  CHECK(verdicts_of(coarse) + verdicts_of(fine) == "VV");
  CHECK(fine.order == coarse.order + 1);
}

TEST_CASE("analysis: a variable that enters only by its square is cut too") {
  const Result result = analyse_text(R"(state x in [-1, 1], y in [-1, 1], a = 0, b = 0;
      plant { next x = x; next y = y; next a = abs(3*(y - x^2)); next b = abs(y - x^2); }
      horizon 1; spec s: a - 2*b + abs(x^2 - 0.25) >= -0.01 at end;)");
  CHECK(verdicts_of(result) == "V");
  CHECK(result.pieces < 500);
}

TEST_CASE("analysis: the effort limit, a timeout and an interrupt leave open specs unknown") {
  const Result tired = analyse_text(endless + std::string("settings { effort = 0.0001; }"));
  check_unknown(tired, "effort limit");
  CHECK(tired.specs[0].verdict == Verdict::verified);

  check_unknown(analyse_text(endless, {{.timeout = 0.05}}), "time ran out");

  std::atomic<bool> interrupt = true;
  const Result at_once = analyse_text(endless, {{.interrupt = &interrupt}});
  check_unknown(at_once, "interrupted");
  CHECK(verdicts_of(at_once) == "??");
}

TEST_CASE("analysis: an interrupt at any point verifies no spec with an open piece") {
  std::vector<double> shares;
  const Result whole = analyse_text(
      needs_splitting, {{.progress = [&](const Progress& now) { shares.push_back(now.share_proved); }}});
  REQUIRE(verdicts_of(whole) == "VV");
  for (std::size_t left = 1; left < shares.size(); left *= 2) {
    std::atomic<bool> interrupt = false;
    std::size_t reports = 0;
    const auto count = [&](const Progress&) { interrupt = ++reports >= shares.size() - left; };
    const Result result = analyse_text(needs_splitting, {{.interrupt = &interrupt, .progress = count}});
    CAPTURE(left);
    CHECK(result.verdict() == Verdict::unknown);
    // The first box reaches the corners of the initial set only if it holds every piece.
    REQUIRE(!result.samples.empty());
    CHECK(result.samples[0].states == Box{{-1, 1}, {-1, 1}});
  }
}

TEST_CASE("analysis: a domain error names the expression and the time") {
  const Result result = analyse_text(R"(state x = 0.35; input u; controller every 0.1 { u = log(x); }
                                        plant { x' = -1; } horizon 1; spec s: always u <= 5;)");
  check_unknown(result, "`log(x)` (test.nncs:1:");
  check_unknown(result, "t = 0.4");
  CHECK(result.samples.size() == 5);
}

TEST_CASE("a simulation that just meets its bound has the margin zero") {
  const Result result =
      analyse_text("state x in [1, 2]; plant { next x = x; } horizon 1; spec s: always x >= 1;",
                   {.options = {.simulate_margins = true}});
  CHECK(result.specs[0].simulated_margin == 0.0);
}

TEST_CASE("a simulated margin does not undercut a tight proof by more than a fine simulation errs") {
  // A coarse simulation errs towards one of the two bounds.
  const Result result = analyse_text(R"(state x = 1; state v = 0; plant { x' = v; v' = -x; } horizon 20;
                                        spec below: x <= 2 at end; spec above: x >= -2 at end;)",
                                     {.options = {.simulate_margins = true}});
  for (const SpecResult& spec : result.specs) {
    CHECK(spec.simulated_margin.value_or(0) > spec.margin.value_or(HUGE_VAL) - 2e-7);
    CHECK(spec.simulated_margin.value_or(0) < spec.margin.value_or(0) + 1e-4);
  }
}

TEST_CASE("a proof that a counterexample contradicts is not reported") {
  struct Forger final : Journal {
    void resume(const Problem& /*problem*/, Ledger& ledger) override {
      ledger.waiting.clear();
      for (SpecTally& tally : ledger.specs) tally = {.share_proved = 1, .margin = 1};
    }
    void follow(std::function<Ledger()> /*snapshot*/) override {}
    void unfollow() noexcept override {}
    void record_end(const Ledger& /*ledger*/, bool /*out_of_effort*/) override {}
  } forger;
  const Result result = analyse_text(
      "state x in [0, 1]; plant { x' = 1; } horizon 1; spec holds: always x <= 3; spec fails: always x <= "
      "1.5;",
      {.options = {.journal = &forger, .simulate_margins = true}});
  CHECK(verdicts_of(result) == "V?");
  CHECK(result.specs[1].reason.starts_with("it was proved both to hold and to fail"));
}

}  // namespace nncs::test
