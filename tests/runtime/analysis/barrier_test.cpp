#include "runtime/proof/forever/barrier.h"

#include <fmt/format.h>

#include "codegen/jit/jit.h"
#include "frontend/frontend.h"
#include "runtime/search/tuning.h"
#include "tests/runtime/analysis/random/system.h"
#include "tests/runtime/analysis/support.h"

namespace nncs::test {
namespace {

/// Halves the widest free entry.
Barrier::Effort plain_effort(int most_cuts, int order = 1) {
  return {order, [=]() -> Barrier::Cutter {
            return [=, cuts = 0](const Barrier::Part& part, std::span<const std::size_t> free,
                                 double) mutable -> std::optional<std::size_t> {
              if (free.empty() || cuts++ == most_cuts) return std::nullopt;
              return std::ranges::max_element(free, {}, [&](std::size_t i) { return width(part.box[i]); }) -
                     free.begin();
            };
          }};
}

struct Walled {
  explicit Walled(const std::string& text) : model(load_spec_text(text, "test.nncs").model) {}

  /// The margin of the first spec.
  [[nodiscard]] std::optional<double> prove(std::vector<Wall> walls) const {
    const Findings found = Barrier(problem, default_tuning, std::move(walls))
                               .prove(std::array<std::size_t, 1>{}, 4, plain_effort(200));
    return found.goals[0].proved ? std::optional(found.goals[0].margin) : std::nullopt;
  }

  Model model;
  Jit jit{model, {"host", kernel_cache()}};
  Problem problem{model, jit};
};

std::vector<Wall> between(double lo, double hi) { return {{{{0, -1}}, -lo}, {{{0, 1}}, hi}}; }

bool stays(const std::string& plant, double lo, double hi) {
  return Walled(plant + " horizon 3; spec s: always x <= 100;").prove(between(lo, hi)).has_value();
}

/// Vehicles that follow the one ahead by a saturated law, on slippery ground.
std::string convoy(int vehicles, const std::string& specs) {
  return "const n = " + std::to_string(vehicles) + R"(;

    state p[n] in [-0.1, 0.1], v[n] in [-0.1, 0.1];
    disturbance w[n] in [-0.5, 0.5];
    let ahead = concat(0, p[0:n - 1]);
    plant { p' = v; v' = 2*tanh(2*ahead - 6*p - 6*v)*(1 + w) + 0.2*w; }
    horizon 1000;
    settings { effort = 0.05; })" +
         specs;
}

}  // namespace

TEST_CASE("walls: they hold where the plant points inward for every disturbance, param and time") {
  const std::string pushed = "state x in [-0.5, 0.5]; disturbance w in [-1, 2]; plant { x' = w - x; }";
  CHECK(stays(pushed, -1.001, 2.001));
  CHECK_FALSE(stays(pushed, -0.999, 2.001));
  CHECK_FALSE(stays(pushed, -1.001, 1.999));
  const std::string drawn = "state x = 0; param p in [1, 2]; plant { x' = p*t - x; }";
  CHECK(stays(drawn, -0.1, 6.001));
  CHECK_FALSE(stays(drawn, -0.1, 5.999));
  // `step` is 0 until the horizon, where it is 1.
  const auto counts = [](const std::string& claim) {
    return Walled("state x = 0; plant { x' = -x; } horizon 3; spec s: always " + claim + ";")
        .prove(between(-1, 1))
        .has_value();
  };
  CHECK(counts("x + step <= 2.001"));
  CHECK_FALSE(counts("step <= 0.5"));
}

TEST_CASE("walls: they enclose the starts, bound every state, and leave nothing undefined inside") {
  CHECK(stays("state x in [-1, 1]; plant { x' = -x; }", -1.001, 1.001));
  CHECK_FALSE(stays("state x in [-1, 1]; plant { x' = -x; }", -1.001, 0.999));
  CHECK_FALSE(stays("param p in [199, 200]; state x = p; plant { x' = -x; }", -1, 1));
  CHECK_FALSE(stays("state x = 0, y = 1; plant { x' = -x; y' = y^2; }", -1, 1));
  CHECK_FALSE(stays("state x in [-0.5, 0.5]; plant { x' = 0.01/x - x; }", -1, 1));
  // Its solutions pass through the one point at which it turns back.
  CHECK_FALSE(stays("state x = 0; plant { x' = if x == 1 then -1 else 1; }", -1, 1));
  // Events, a controller and a discrete plant can all jump over a wall.
  CHECK_FALSE(stays("state x = 0; plant { x' = -x; } when t >= 1 { x = 200; }", -1, 1));
  CHECK_FALSE(stays("state x = 0.5; plant { next x = -9*x; }", -1, 1));
}

TEST_CASE("walls: a spec is read over the polytope, and a slanted wall stops a position") {
  const Walled mass(
      "state x in [-0.1, 0.1], v in [-0.1, 0.1]; plant { x' = v; v' = -4*x - 5*v; } horizon 3; spec s: "
      "always x + v <= 1.2;");
  std::vector<Wall> walls;
  for (const double side : {-1, 1}) walls.insert(walls.end(), {{{{0, side}}, 1}, {{{1, side}}, 1}});
  CHECK_FALSE(mass.prove(walls));
  for (const double side : {-1, 1}) walls.push_back({{{0, side}, {1, side / 2}}, 0.6});
  const std::optional<double> margin = mass.prove(walls);
  REQUIRE(margin);
  CHECK(*margin <= 0.1 + 1e-9);  // At x = 0.1 and v = 1.
  CHECK_FALSE(
      Walled("state x = 0; plant { x' = -x; } horizon 3; spec s: always x <= 0.9;").prove(between(-1, 1)));
  CHECK_FALSE(Walled("state x = 0; plant { x' = -x; } horizon 3; spec s: x <= 2 until x >= 5;")
                  .prove(between(-1, 1)));
}

TEST_CASE("walls: no point of a random wall has a rate above its bound") {
  Dice dice(number_from_environment("NNCS_RANDOM_SEED", 1));
  const auto any = [&](double lo, double hi) {
    return lo + (hi - lo) * static_cast<double>(dice.between(0, 64)) / 64;
  };
  int points = 0;
  for (int trial = 0; trial < 60; ++trial) {
    std::array<std::array<double, 4>, 3> c{};
    std::string text = "state x[3] in [-0.1, 0.1]; disturbance w in [-0.5, 1]; plant {";
    for (int i = 0; i < 3; ++i) {
      for (double& number : c.at(i)) number = any(-2, 2) + 0x1p-6;
      text += fmt::format(
          "x[{0}]' = ({3})*tanh(x[{1}] - x[{2}]) + ({4})*w*x[{1}] + ({5})*abs(x[{2}]) + ({6})*t - 3*x[{0}];",
          i, (i + 1) % 3, (i + 2) % 3, c.at(i)[0], c.at(i)[1], c.at(i)[2], c.at(i)[3]);
    }
    const Walled plant(text + "} horizon 0.25;");
    std::vector<Wall> walls(6);
    for (std::uint32_t i = 0; i < 6; ++i) walls[i] = {{{i / 2, i % 2 == 0 ? 1 : -1}}, any(0.5, 1)};
    for (std::uint32_t first = 0; first < 4; ++first) {
      Wall& wall = walls.emplace_back(Wall{{}, any(0.2, 1)});
      for (std::uint32_t i = first % 2; i < 3; ++i) wall.weights.emplace_back(i, any(-2, 2) + 0x1p-6);
    }
    const Barrier barrier(plant.problem, default_tuning, walls);
    for (std::size_t k = 0; k < walls.size(); ++k) {
      const std::optional<double> margin = barrier.press(k, plain_effort(300, 1 + trial % 2)).margin;
      for (int sample = 0; margin && sample < 300; ++sample) {
        std::array x{any(-1, 1), any(-1, 1), any(-1, 1)};
        const auto excess = [&](const Wall& wall) {
          double sum = -wall.limit;
          for (const auto& [i, weight] : wall.weights) sum += weight * x.at(i);
          return sum;
        };
        x.at(walls[k].weights.back().first) -= excess(walls[k]) / walls[k].weights.back().second;
        if (std::ranges::any_of(
                walls, [&](const Wall& wall) { return excess(wall) > (&wall == &walls[k] ? 1e-9 : -1e-9); }))
          continue;
        const double w = dice.one_in(2) ? -0.5 : 1;
        const double t = dice.one_in(2) ? 0 : 0.25;
        double rate = 0;
        for (const auto& [i, weight] : walls[k].weights) {
          const double y = x.at((i + 1) % 3);
          const double z = x.at((i + 2) % 3);
          rate += weight * (c.at(i)[0] * std::tanh(y - z) + c.at(i)[1] * w * y + c.at(i)[2] * std::abs(z) +
                            c.at(i)[3] * t - 3 * x.at(i));
        }
        ++points;
        if (rate > 1e-9 - *margin)
          FAIL(text, " has the rate ", rate, " at wall ", k, ", whose margin is ", *margin);
      }
    }
  }
  CHECK(points > 2000);
}

TEST_CASE("walls: a convoy is proved for a long time, whatever the threads") {
  const std::string text = convoy(5, "spec keeps: always abs(p) <= 0.3; spec tight: always abs(v) <= 0.1;");
  const Result one = analyse_text(text, {.options = {.keep_leaves = true}});
  CHECK(verdicts_of(one) == "VX");
  REQUIRE(one.leaves.size() == 1);
  REQUIRE(one.leaves[0].walls.size() == 10);
  CHECK(one.leaves[0].walls[4].hi <= 0.3);
  CHECK(one.samples.back().to == 1000);
  CHECK(analyse_text(text, {.threads = 2}).specs[0].margin == one.specs[0].margin);
}

TEST_CASE("walls: a hundred states need no set") {
  const Result result = analyse_text(convoy(50, "spec keeps: always abs(p) <= 0.3;"));
  CHECK(verdicts_of(result) == "V");
  // A set would have given the first instants tighter boxes.
  CHECK(result.flowpipe.front().states == result.flowpipe.back().states);
}

TEST_CASE("walls: a long chain of tanks needs the finer strides") {
  const Result result = analyse_text(R"(
    const n = 24;
    state h[n] in [0.8, 1.2];
    disturbance q in [0.9, 1.1], leak[n] in [-0.002, 0.002];
    plant { h' = concat(q, sqrt(h[0:n - 1])) - sqrt(h) + leak; }
    horizon 200;
    spec s: always h in [0.6, 1.5];
    settings { effort = 0.02; })",
                                     {.options = {.keep_leaves = true}});
  REQUIRE(verdicts_of(result) == "V");
  CHECK(result.leaves[0].level == 1);
  // All that can flow in may reach the last tank.
  CHECK(result.leaves[0].walls.at(23).hi >= std::pow(1.1 + 24 * 0.002, 2));
}

}  // namespace nncs::test
