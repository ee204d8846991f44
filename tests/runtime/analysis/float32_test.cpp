// Networks `as float32`, from the spec to the verdict.

#include <doctest/doctest.h>

#include <fstream>

#include "model/error.h"
#include "tests/network_readers/float32_runs.h"
#include "tests/runtime/analysis/support.h"

namespace nncs::test {
namespace {

/// Declares `n`.
std::string network_of(const PlainNetwork& network, const std::string& precision = "as float32") {
  static int files = 0;
  std::filesystem::create_directories(kernel_cache());
  const std::filesystem::path path = kernel_cache() / ("plain" + std::to_string(++files) + ".txt");
  std::ofstream(path) << as_polar_text(network);
  return "network n from \"" + path.string() + "\" " + precision + ";";
}

std::string list_of(const std::vector<double>& values) {
  std::ostringstream text;
  text.precision(17);
  for (const double& value : values) text << (&value == values.data() ? "[" : ", ") << value;
  return text.str() + "]";
}

/// Around `x`, so that the network is run on Taylor models.
void check_encloses_runs(const PlainNetwork& network, const std::vector<double>& x) {
  const std::size_t outputs = network.back().rows.size();
  const Result result = analyse_text(network_of(network) + "state e in [-1e-12, 1e-12]; state y[" +
                                         std::to_string(outputs) + "] = 0; plant { next e = e; next y = n(" +
                                         list_of(x) + " + e); } horizon 1; spec s: always e <= 1;",
                                     {.options = {.full = true}});
  REQUIRE(result.samples.size() == 2);
  for (const Machine& machine : all_machines()) {
    const std::vector<float> y = machine.run(network, x);
    for (std::size_t j = 0; j < outputs; ++j) {
      CHECK(y[j] >= result.samples[1].states[1 + j].lo);
      CHECK(y[j] <= result.samples[1].states[1 + j].hi);
    }
  }
}

const PlainNetwork absorbs{{"Relu", {{1, 1e8}}}, {"linear", {{1, -1e8}}}};
const std::string one_call =
    "state x in [1, 2]; input u; controller every 1 { u = n(x); } plant { next x = x; } horizon 1;";

}  // namespace

TEST_CASE("float32: enclosures hold real runs in every order") {
  std::seed_seq seed{32};
  std::mt19937 random(seed);
  for (int trial = 0; trial < 25; ++trial) {
    CAPTURE(trial);
    const PlainNetwork network = random_network(random);
    std::vector<double> x(network[0].rows[0].size() - 1);
    for (double& entry : x) entry = std::uniform_real_distribution(-2.0, 2.0)(random);
    check_encloses_runs(network, x);
  }
  // Each small term is lost to a tie, on the way to a sum of 1, -1 or 0.
  for (const auto& [sign, last] : {std::pair(1.0, 0.0), {-1.0, 0.0}, {1.0, -1.0}}) {
    std::vector<double> row(100, sign * 0x1p-24);
    row.front() = sign;
    row[98] = last;
    row.back() = 0;
    check_encloses_runs({{"linear", {row}}}, std::vector(99, 1.0));
  }
}

TEST_CASE("float32: neither a proof nor a counterexample may rest on the reals") {
  expect(network_of(absorbs, "") + one_call, {"V u >= 0.5 at end", "X u <= 0.5 at end"});
  expect(network_of(absorbs) + one_call,
         {"? u >= 0.5 at end", "? u <= 0.5 at end", "V u <= 100 at end", "X u >= 100 at end"});
}

TEST_CASE("float32: rounding is named as the cause only where it is") {
  const std::string loop = network_of(absorbs) + one_call + "settings { effort = 0.01; }";
  for (const char* spec : {"spec s: u >= 0.5 at end;", "spec s: u <= 0.5 at end;"})
    CHECK(analyse_text(loop + spec).specs[0].source == "rounding");
  const Result tie = analyse_text(loop + "spec s: sin(x)^2 + cos(x)^2 <= 1 at end;");
  CHECK(tie.specs[0].verdict == Verdict::unknown);
  CHECK(tie.specs[0].source != "rounding");
}

TEST_CASE("float32: nothing is proved where a run may overflow") {
  const PlainNetwork through_huge{{"linear", {{1e30, 0}}}, {"Tanh", {{1e-30, 0}}}};
  const std::string loop = "input u; controller every 1 { u = n(x); } plant { next x = x; } horizon 1;";
  expect(network_of(through_huge) + "state x in [1, 2];" + loop, {"V u <= 2 at end"});
  expect(network_of(through_huge) + "state x in [1e9, 2e9];" + loop, {"? u <= 2 at end"});
}

TEST_CASE("float32: the clause is checked, and its words stay names") {
  const std::string moving = "state x in [1, 2]; plant { x' = -x; } horizon 1;";
  CHECK_THROWS_WITH_AS(analyse_text(network_of(absorbs) + moving + "spec s: always der(n(x)) <= 0;"),
                       doctest::Contains("has no derivative"), InputError);
  CHECK_THROWS_WITH_AS(analyse_text(network_of(absorbs) + moving + "when n(x) <= 0.5 { x = 1; }"),
                       doctest::Contains("jumps as its inputs move"), InputError);
  CHECK_THROWS_WITH_AS(analyse_text(network_of(absorbs, "as float16") + moving),
                       doctest::Contains("not as 'float16'"), InputError);
  expect("state output = 1; param as = 2; const float32 = 3; plant { next output = as*float32; } horizon 1;",
         {"V output == 6 at end"});
}

TEST_CASE("float32: a network may jump over a band") {
  // Its values are multiples of 1/16.
  const PlainNetwork coarse{{"Relu", {{1, 1e6}}}, {"linear", {{1, -1e6}}}};
  const std::string moving = "state x = 0; plant { x' = 1; } horizon 4;";
  expect(network_of(coarse, "") + moving, {"V eventually n(x) in [2.01, 2.02]"});
  expect(network_of(coarse) + moving, {"? eventually n(x) in [2.01, 2.02]"});
}

}  // namespace nncs::test
