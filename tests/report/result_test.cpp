#include <doctest/doctest.h>

#include <cmath>

#include "model/error.h"
#include "report/json.h"
#include "report/terminal.h"

namespace nncs {
namespace {

Variable ranging(const std::string& name, double lo, double hi) {
  return {name, number_of(lo), number_of(hi), lo < hi};
}

Model cart_model() {
  return {.path = "cart.nncs",
          .states = {ranging("x", 24, 26), ranging("θ", -1, -1)},
          .params = {ranging("drag", 0, 1)},
          .disturbances = {ranging("w", -1, 1), ranging("noise", 0, 1)},
          .horizon = {.step = 1},
          .specs = {{.name = "slow"}, {.name = "arrives"}, {.name = "θ_ok"}}};
}

Result cart_result() {
  const Counterexample example{{{25.1, -1, 0.02}, 2, {-1, 0.25, 1, 0.1}}, 0.5};
  return {
      .specs = {{.reason = "it \"grew\"", .advice = "split", .share_proved = 0.9999, .time_reached = 0.25},
                {.verdict = Verdict::violated, .margin = 0.5, .counterexample = example},
                {.verdict = Verdict::verified, .margin = 0.12399}},
      .samples = {{0, 0, {{24, 26}, {-1, -1}}}, {0.5, 0.5, {{0.1, 0.3}, {-2, -1}}}},
      .flowpipe = {{0, 0.25, {{0, 26}, {-2, -1}}}, {0.25, 0.5, {{0, HUGE_VAL}, {-2, -1}}}},
      .pieces = 3,
      .order = 4};
}

TEST_CASE("the JSON result") {
  CHECK(result_json(cart_model(), cart_result(), {0.002, 0.04, 0.003}) == R"({
  "format": 1,
  "verdict": "violated",
  "specs": [
    {"name": "slow", "verdict": "unknown", "reason": "it \"grew\"", "advice": "split", "share_proved": 0.9999, "time_reached": 0.25},
    {"name": "arrives", "verdict": "violated", "margin": 0.5, "counterexample": {"initial": {"x": 25.1, "θ": -1, "drag": 0.02}, "time": 0.5, "disturbances": {"segments": 2, "values": {"w": [-1, 1], "noise": [0.25, 0.1]}}}},
    {"name": "θ_ok", "verdict": "verified", "margin": 0.12398999999999999}
  ],
  "states": ["x", "θ"],
  "samples": [
    {"time": 0, "lo": [24, -1], "hi": [26, -1]},
    {"time": 0.5, "lo": [0.09999999999999999, -2], "hi": [0.30000000000000004, -1]}
  ],
  "flowpipe": [
    {"time": [0, 0.25], "lo": [0, -2], "hi": [26, -1]}
  ],
  "pieces": 3,
  "order": 4,
  "seconds": {"load": 0.002, "compile": 0.04, "analysis": 0.003}
}
)");
}

TEST_CASE("the terminal's result") {
  CHECK(result_text(cart_model(), cart_result(), {0.002, 0.04, 3}, false) ==
        R"(unknown   slow     proved for 99.9 % of the initial set, and up to t = 0.25 for all of it
          it "grew"
          split
violated  arrives  by at least 0.5
          at t = 0.5, from x = 25.1, drag = 0.02
          under a disturbance signal that --json writes out
verified  θ_ok     margin at least 0.123

Every trajectory at t = 0.5:
  x in [0.0999999, 0.300001]
  θ in [-2, -1]

3 pieces, order 4; load 2.0 ms, compile 40.0 ms, analysis 3.00 s
)");
}

TEST_CASE("a counterexample is read back exactly") {
  const Result result = cart_result();
  const Counterexample read =
      read_counterexample(cart_model(), result_json(cart_model(), result, {}), "r.json");
  const Counterexample written = result.specs[1].counterexample.value_or(Counterexample{});
  CHECK(read.scenario.start == written.scenario.start);
  CHECK(read.scenario.segments == written.scenario.segments);
  CHECK(read.scenario.disturbances == written.scenario.disturbances);
  CHECK(read.time == written.time);
}

TEST_CASE("readings are written where they differ from the signal, and read back") {
  Result result = cart_result();
  const Scenario apart{{25.1, -1, 0.02}, 2, {-1, 0.25, 1, 0.1}, {0.3, 0.25}};
  result.specs[1].counterexample = {apart, 0.5};
  const std::string json = result_json(cart_model(), result, {});
  const std::string readings = R"("readings": {"w": [0.3]})";
  REQUIRE(json.find(readings) != std::string::npos);
  CHECK(read_counterexample(cart_model(), json, "r.json").scenario == apart);
  CHECK(result_text(cart_model(), result, {}, false).find("other values at the samples") !=
        std::string::npos);
  for (const auto& misfit :
       {std::pair{R"({"w": [2]})", "w = 2 is outside"}, std::pair{R"({"w": []})", "needs 1 readings"},
        std::pair{R"({"z": [0]})", "readings of 'z'"}, std::pair{"[0]", "'readings' must list"}}) {
    const std::string edited = std::string(json).replace(json.find(readings), readings.size(),
                                                         std::string(R"("readings": )") + misfit.first);
    CHECK_THROWS_WITH_AS(read_counterexample(cart_model(), edited, "r.json"),
                         doctest::Contains(misfit.second), InputError);
  }
}

TEST_CASE("the terminal says why an enclosure stops before the horizon") {
  Model model = cart_model();
  model.horizon = {.step = 4, .time = 2};
  Result result = cart_result();
  const auto says = [&](bool full, const char* text) {
    return result_text(model, result, {}, false, full).find(text) != std::string::npos;
  };
  CHECK(
      says(false,
           "]\nThe enclosure stops there because it could decide no more; --full goes on towards t = 2.\n"));
  result.specs[0] = {.verdict = Verdict::verified};
  CHECK(says(false, "because every spec is decided; --full goes on"));
  CHECK(says(true, "ended without an enclosure from there to t = 2."));
  CHECK_FALSE(says(true, "--full"));
}

TEST_CASE("a counterexample that does not fit is refused with the cause") {
  const std::string good = result_json(cart_model(), cart_result(), {});
  const auto refusal = [](const std::string& json,
                          const std::optional<std::string>& spec = {}) -> std::string {
    try {
      read_counterexample(cart_model(), json, "r.json", spec);
    } catch (const InputError& error) {
      return error.what();
    }
    return "accepted";
  };
  struct Edit {
    std::string from, to, cause;
  };
  for (const Edit& edit :
       std::vector<Edit>{{R"("format": 1)", R"("format": 2)", "in format 1"},
                         {"25.1", "27", "x = 27 is outside the declared [24, 26]"},
                         {"25.1", "null", "'x' is not a number"},
                         {"25.1", R"(25.1, "y": 1)", "states that the spec does not declare"},
                         {R"("drag")", R"("lift")", "'drag' is missing"},
                         {R"("segments": 2)", R"("segments": 3)", "power of two"},
                         {"[-1, 1]", "[-1]", "'w' needs 2 values"},
                         {"counterexample", "example", "holds no counterexample"},
                         {R"("specs": [)", R"("specs": [[)", "parse error at line"}}) {
    const std::string message =
        refusal(std::string(good).replace(good.find(edit.from), edit.from.size(), edit.to));
    CAPTURE(message);
    CHECK(message.starts_with("r.json: "));
    CHECK(message.find(edit.cause) != std::string::npos);
  }
  CHECK(refusal(good, "slow") == "r.json: holds no counterexample to a spec named 'slow'");
  CHECK(refusal(good, "arrives") == "accepted");
}

}  // namespace
}  // namespace nncs
