#include <doctest/doctest.h>

#include <cmath>

#include "runtime/proof/lanes/approximate.h"
#include "runtime/search/falsifier/newton.h"
#include "runtime/search/falsifier/slope.h"
#include "tests/runtime/search/compiled_spec.h"

namespace nncs {
namespace {

/// All that it takes to survey a spec.
struct Site {
  const CompiledSpec spec;
  const ScenarioSpace space{spec.model, {}, spec.model.periods()};
  Simulator simulator{spec.model, spec.networks, spec.kernels, {.tolerance = 1e-11}};
  MarginMonitor monitor{spec.model, spec.model.specs[0], lane_function(spec.kernels.vector_width)};
  const Search search{.batches = 1'000'000};
  const std::function<bool(const Scenario&)> refuse = [](const Scenario&) { return false; };
  Trials trials{spec.model, simulator, monitor, space, search, refuse};
  Dice dice{1};
  Surveyor surveyor{spec.model, simulator, space, trials, dice};
};

/// Holds the adjoint's gradient of each aim against central differences of whole simulations.
void check_gradients(const std::string& text) {
  Site site{CompiledSpec(text)};
  const ScenarioSpace& space = site.space;
  MarginMonitor& monitor = site.monitor;

  Scenario scenario = space.centre();
  space.for_each_value([&](Interval range, double& value) { value = point_in(range, site.dice.unit()); },
                       scenario);

  const std::vector<Prospect> prospects = site.surveyor.survey(monitor, scenario);
  REQUIRE(!prospects.empty());
  for (const Prospect& prospect : prospects) {
    CHECK(prospect.gain > 0);
    const Slope slope(space, site.surveyor, prospect.place, scenario, 0);
    const auto compare = [&](Interval /*range*/, double& value, double derivative) {
      constexpr double h = 1e-4;
      const double middle = value;
      std::vector<Scenario> pair;
      for (const double moved : {middle + h, middle - h}) {
        value = moved;
        pair.push_back(scenario);
      }
      value = middle;
      REQUIRE(site.trials.run(pair, {&monitor}));
      const double expected = (monitor.score(prospect.aim, 0) - monitor.score(prospect.aim, 1)) / (2 * h);
      CHECK(std::abs(derivative - expected) <= 1e-3 * std::abs(expected) + 1e-6);
    };
    space.for_each_value(compare, scenario, slope.gradient());
  }
}

TEST_CASE("a signal gets the segments that gain, however much more is wished for") {
  const auto segments_for = [](const std::string& rate) {
    Site site{CompiledSpec("state x = 0; disturbance w in [-1, 1]; plant { x' = " + rate +
                           "; } horizon 1; spec s: x <= 9 at end;")};
    const Scenario from = site.space.centre();
    const std::vector<Prospect> prospects = site.surveyor.survey(site.monitor, from);
    REQUIRE(prospects.size() == 1);
    return Slope(site.space, site.surveyor, prospects[0].place, from, HUGE_VAL).from().segments /
           from.segments;
  };
  CHECK(segments_for("w") == 1);
  CHECK(segments_for("w*sin(200*t)") > 1);
  CHECK(segments_for("w*sin(200*t)") <= 8);
}

TEST_CASE("the adjoint gives the gradient by starts, parameters, readings and signals") {
  const std::string declarations =
      R"(state x in [0.5, 1]; state v in [-1, 1]; param k in [1, 2]; input u, old;
    disturbance a in [-1, 1], b in [0, 1], c in [0, 1], d in [0, 1], e in [0, 1];
    network n { input 2; dense 2 tanh { weights = [[1, 2], [-1, 0.5]]; bias = [0, 0.1]; } }
    controller every 0.5 { let [p, q] = n([x + a/9, v*b]); u = p - q + old*k/4 + d*e; old = u - c; })";
  const std::string flow = "plant { x' = v + d*e/9; v' = -k*sin(x) + u/2 + a*cos(3*t) + c*x; }";
  check_gradients(declarations + flow + "horizon 1.8; spec s: x*u <= 50 and not (v*k < -50) at 1.3;");
  check_gradients(declarations + flow + "horizon 2; spec s: eventually x + t >= 50;");
  check_gradients(declarations + "plant { next x = v*k/2 + a*u; next v = sin(x) - c*d*e; }" +
                  "horizon 5 steps; spec s: always x*v + u in [-50, 50];");
}

/// The greatest of |x - 0.3|, |x + y - 0.9| and |x + y + z^3 - 1|, less a half width.
class SkewBox final : public Landscape {
 public:
  explicit SkewBox(double half) : half_(half) {}

  std::optional<Tangent> tangent(std::span<const double> p) override {
    ++tangents;
    return at(p);
  }
  std::optional<LaneValues> scores(std::span<const std::vector<double>> points) override {
    LaneValues all;
    for (std::size_t lane = 0; lane < lanes; ++lane) all[lane] = at(points[lane]).score;
    return all;
  }
  [[nodiscard]] Tangent at(std::span<const double> p) const {
    Tangent greatest{-HUGE_VAL};
    for (Tangent piece : {Tangent{p[0] - 0.3, {1, 0, 0}}, Tangent{p[0] + p[1] - 0.9, {1, 1, 0}},
                          Tangent{p[0] + p[1] + std::pow(p[2], 3) - 1, {1, 1, 3 * p[2] * p[2]}}}) {
      for (double& derivative : piece.gradient) derivative *= piece.score < 0 ? -1 : 1;
      piece.score = std::abs(piece.score) - half_;
      if (piece.score > greatest.score) greatest = piece;
    }
    return greatest;
  }

  int tangents = 0;

 private:
  double half_;
};

TEST_CASE("Newton's method enters a narrow box, and gives up on one out of range") {
  std::vector<Interval> ranges(3, {0, 1});
  SkewBox box(1e-9);
  std::vector<double> point{0.5, 0.5, 0.5};
  CHECK(find_negative(box, ranges, point));
  CHECK(box.at(point).score < 0);
  CHECK(box.tangents < 50);

  ranges[0].lo = 0.4;
  point = {0.5, 0.5, 0.5};
  box.tangents = 0;
  CHECK_FALSE(find_negative(box, ranges, point));
  CHECK(point[0] >= 0.4);
  CHECK(box.tangents < 12);
}

}  // namespace
}  // namespace nncs
