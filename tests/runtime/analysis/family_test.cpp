// The proof for all time, driven by hand: the search would not lead it to these cells.

#include "codegen/jit/jit.h"
#include "frontend/frontend.h"
#include "runtime/proof/forever/invariant.h"
#include "runtime/proof/forever/live_rows.h"
#include "runtime/search/forever/parting.h"
#include "runtime/search/tactics.h"
#include "runtime/search/tuning.h"
#include "tests/runtime/analysis/random/system.h"
#include "tests/runtime/analysis/support.h"

namespace nncs::test {
namespace {

/// Lands after one period, in however many cells.
class Hop final : public Lander {
 public:
  std::optional<std::size_t> allowance(std::int64_t /*periods*/,
                                       std::span<const Branch> /*branches*/) override {
    return 1000;
  }
  [[nodiscard]] bool avoids(std::size_t /*cell*/) const override { return false; }
  void note_landing(std::int64_t /*periods*/, std::size_t /*new_cells*/) override {}
  [[nodiscard]] bool goes_on() const override { return false; }
};

/// A family whose cells have sides of 1, between whole numbers.
struct Chart {
  explicit Chart(const std::string& text, std::int64_t from = 1)
      : model(load_spec_text(text + "horizon forever;", "test.nncs").model),
        onward(model, jit, default_tuning, from, 4) {}

  [[nodiscard]] Lattice lattice() const {
    Lattice lattice{.halvings = 3, .most_cells = 1000, .metric = parting_metric};
    for (const std::size_t row : onward.rows())
      lattice.axes.push_back({.row = row, .modal = row >= model.start_size()});
    return lattice;
  }

  /// Returns the cell's number.
  std::size_t hop(const Box& box) {
    const std::size_t cell = family.add(box);
    Tactics tactics = Tactics::for_passage({onward.problem(), stop}, {2}, infinity);
    Hop lander;
    family.enter(family.follow(cell, tactics, lander));
    return cell;
  }

  [[nodiscard]] bool leads_to(std::size_t cell, const std::vector<double>& point) const {
    return std::ranges::any_of(family.next(cell), [&](std::size_t next) {
      return std::ranges::equal(family.box(next), point,
                                [](Interval side, double x) { return contains(side, x); });
    });
  }

  /// Of the first goal, from the declared starts.
  GoalState arrive() {
    Invariant invariant(model, std::nullopt);
    invariant.adopt(family);
    Problem problem(model, jit);
    problem.lookout = [&](const Muster& muster) { return invariant.receive(muster); };
    Tactics tactics = Tactics::for_region({problem, stop}, {2});
    return ClosedLoop(problem, default_tuning)
        .follow({problem.initial_box(), {invariant.goals()[0]}}, tactics)
        .goals[0];
  }

  std::function<bool()> stop;
  Model model;
  Jit jit{model, {"host", kernel_cache()}};
  Onward onward;
  Family family{onward, lattice()};
};

/// Of [0, 1], [1, 2] and [2, 3], which lead into [0.1, 0.35], [0.35, 0.9] and [0.9, 1.75].
std::vector<bool> secure_cells(const std::string& spec, std::size_t goal = 0) {
  Chart chart(
      "state x in [2.2, 2.8]; plant { next x = 0.1 + 0.25*x^2 - 0.1*x*relu(x - 1); } spec s: " + spec + ";");
  for (const double lo : {0, 1, 2}) chart.hop({{lo, lo + 1}});
  REQUIRE(chart.family.size() == 3);
  return chart.family.secure(goal).cells;
}

std::string names_of_live_rows(const std::string& text) {
  const Chart chart(text + "spec s: always x <= 9;");
  std::string names;
  for (const std::size_t row : live_rows(chart.onward.problem())) {
    const Model& model = chart.model;
    names += row < model.start_size() ? model.start_variable(row).name
                                      : model.inputs[row - model.start_size()].name;
  }
  return names;
}

}  // namespace

TEST_CASE("family: the sides of an axis hold the range, whatever is rounded") {
  Dice dice(1);
  for (int trial = 0; trial < 20000; ++trial) {
    const Lattice::Axis axis{.origin = 0.1 * static_cast<double>(dice.between(-99, 99)),
                             .pitch = 0.01 * static_cast<double>(dice.between(1, 99)),
                             .modal = dice.one_in(2)};
    const auto near_plane = [&](long k) {
      const double plane = axis.origin + static_cast<double>(k) * axis.pitch;
      return dice.among<double>({plane, next_down(plane), next_up(plane)});
    };
    const long first = dice.between(-50, 50);
    const double lo = near_plane(first);
    const Interval range{lo, std::max(lo, near_plane(first + dice.between(0, 3)))};
    std::vector<Interval> sides;
    REQUIRE(axis.cut(range, 6, sides));
    REQUIRE(sides.front().lo <= range.lo);
    REQUIRE(sides.back().hi >= range.hi);
    for (std::size_t i = 1; i < sides.size(); ++i) REQUIRE(sides[i].lo == sides[i - 1].hi);
  }
  std::vector<Interval> sides;
  CHECK(!Lattice::Axis{}.cut({0.5, 2.5}, 2, sides));
  CHECK(!Lattice::Axis{}.cut(entire, 9, sides));
  CHECK(!Lattice::Axis{.modal = true}.cut(point(std::nan("")), 9, sides));
}

TEST_CASE("family: a passage lands in every cell that it can reach, and in few others") {
  Chart chart(
      "state x in [0, 1]; state y in [0, 1]; plant { next x = 7*x + 0.4*y; next y = 6*x - 0.3*y + x*y; } "
      "spec s: always x + y <= 99;");
  const std::size_t cell = chart.hop({{0, 1}, {0, 1}});
  for (int i = 0; i <= 64; ++i) {
    for (int j = 0; j <= 16; ++j) {
      const double x = i / 64.0;
      const double y = j / 16.0;
      REQUIRE(chart.leads_to(cell, {7 * x + 0.4 * y, 6 * x - 0.3 * y + x * y}));
    }
  }
  // Its box has 64.
  CHECK(chart.family.next(cell).size() < 32);
}

TEST_CASE("family: a cell is secure only if all that it leads to are") {
  Chart chart("state x in [0, 1]; plant { next x = x + 1; } spec s: always x <= 99;");
  for (const double lo : {0, 1, 2}) chart.hop({{lo, lo + 1}});
  CHECK(std::ranges::count(chart.family.secure(0).cells, true) == 0);

  using Cells = std::vector<bool>;
  CHECK(secure_cells("always x <= 2.5") == Cells{true, true, true});
  CHECK(secure_cells("always x <= 1") == Cells{true, true, false});
  CHECK(secure_cells("always x >= 0.36 or x <= 0.01") == Cells{false, false, false});
}

TEST_CASE("family: what holds in the end may fail on the way, but not be undefined") {
  using Cells = std::vector<bool>;
  CHECK(secure_cells("eventually always x <= 0.5") == Cells{true, true, true});
  CHECK(secure_cells("eventually always sqrt(1 - x) >= 0.1") == Cells{true, true, false});
  CHECK(secure_cells("eventually always x <= 0.5", 1) == Cells{false, false, false});
  CHECK(secure_cells("eventually always x >= 0.5", 1) == Cells{true, true, true});
  CHECK(secure_cells("eventually always x >= 0.5") == Cells{false, false, false});
}

TEST_CASE("family: a trajectory counts as arrived only from the sample that the cells stand for") {
  const std::string start = "state x in [0.2, 0.8]; spec s: always x <= 2; controller every 1 {}";
  SUBCASE("with no push") {
    Chart chart(start + "plant { next x = 0.5*x + 0.25 + (if t < 0 then 5 else 0); }", 10);
    chart.hop({{0, 1}});
    CHECK(chart.arrive().proved);
  }
  SUBCASE("with a push before it") {
    Chart chart(start + "plant { next x = 0.5*x + 0.25 + (if t == 5 then 5 else 0); }", 10);
    chart.hop({{0, 1}});
    CHECK(chart.family.secure(0).cells[0]);
    CHECK(!chart.arrive().proved);
  }
  SUBCASE("with an event at that very sample") {
    Chart chart(start + "plant { x' = 0.5 - x; } when step >= 9.5 { x = 5; }", 10);
    for (const Signs region : chart.family.lattice().regions[0]) chart.hop({{0, 1}, point(region)});
    CHECK(chart.family.secure(0).cells == std::vector{true, true});
    CHECK(!chart.arrive().proved);
  }
}

TEST_CASE("family: a cell keeps the side of each surface, so that members on one may have yet to fire") {
  Chart chart(
      "state x in [-1, 0]; input n; plant { x' = 0.25; } when x >= 0 { n = 1; } spec s: always n <= 9;");
  const auto side_of = [&](double x) {
    const bool is_left = chart.model.graph.nodes[chart.model.surfaces[0].left].op == Op::state;
    return chart.family.lattice().cell_at(std::array{x, 0.0, is_left ? x : -x}).value_or(Box(1)).back().lo;
  };
  const double before = side_of(-1);
  const double after = side_of(1);
  const std::size_t about_to = chart.hop({{0, 1}, {0, 0}, point(before)});
  CHECK(chart.leads_to(about_to, {0.25, 1, after}));
  CHECK(!chart.leads_to(about_to, {1.25, 0, after}));
  const std::size_t past = chart.hop({{0, 1}, {0, 0}, point(after)});
  CHECK(chart.leads_to(past, {1.25, 0, after}));
  CHECK(!chart.leads_to(past, {0.25, 1, after}));

  const std::size_t astride = chart.hop({{-1, 0}, {0, 0}, point(before)});
  CHECK(chart.leads_to(astride, {-0.5, 0, before}));
  CHECK(chart.leads_to(astride, {0.1, 1, after}));
  CHECK(chart.family.extent(chart.hop({{1, 2}, {0, 0}, point(before)})).empty());
}

TEST_CASE("family: a row is left out only if nothing depends on it, and it cannot escape") {
  const auto live_with = [](const std::string& equations, const std::string& rest = "") {
    return names_of_live_rows("state x = 0; state y = 0; state z = 0; " + rest + "plant { " + equations +
                              " }");
  };
  CHECK(live_with("x' = -x; y' = x^2 + 1; z' = y*cos(y);") == "x");
  CHECK(live_with("x' = -x; y' = y + z; z' = x*y + sin(z^2);") == "x");
  CHECK(live_with("x' = y - x; y' = 1; z' = y;") == "xy");
  CHECK(live_with("x' = -x; y' = y^2; z' = 1;") == "xy");
  CHECK(live_with("x' = -x; y' = exp(y); z' = 1;") == "xy");
  CHECK(live_with("x' = -x; y' = y*z; z' = y;") == "xyz");
  CHECK(live_with("x' = -x; y' = 1; z' = 1/(9 - y);") == "xy");
  CHECK(live_with("x' = -x; y' = 1; z' = sqrt(9 - y);") == "xy");
  CHECK(live_with("x' = -x; y' = 1; z' = 1;", "when y >= 9 { x = z; }") == "xyz");
  CHECK(live_with("x' = -x; y' = 0; z' = 1;", "when x >= 1 { y = y + 1; }") == "x");
  CHECK(live_with("x' = u - x; y' = 1; z' = 1;", "input u, m; controller every 1 { u = m; m = y; }") ==
        "xym");
}

}  // namespace nncs::test
