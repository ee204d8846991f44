#include <doctest/doctest.h>

#include "frontend/frontend.h"
#include "report/picture/cover.h"
#include "report/picture/grid_hull.h"
#include "report/picture/markup.h"
#include "report/picture/regions.h"
#include "report/picture/ticks.h"
#include "runtime/search/simulation/scenario_space.h"
#include "tests/report/picture/inside.h"

namespace nncs {
namespace {

TEST_CASE("a zonotope's outline has its area, and simplifying only adds to it") {
  Dice dice(1);
  for (int round = 0; round < 60; ++round) {
    const double flatness = round % 3 == 0 ? 1e-7 : 1;
    std::vector<Point> generators{{1, 0}, {-2, 0}, {0, 0}};
    for (int i = 0; i < round; ++i) generators.push_back({dice.bell(), flatness * dice.bell()});
    double area = 0;
    for (Point a : generators) {
      for (Point b : generators) area += 2 * std::abs(cross(a, b));
    }
    const Polygon outline = zonotope_outline({3, -1}, generators);
    CHECK(area_of({outline}) == doctest::Approx(area));
    const Polygon simple = simplify_outward(outline, 1e-3, 12);
    CHECK(simple.size() <= 12);
    CHECK(area_of({simple}) <= 1.15 * area + 1e-3 * (6 + 2 * round));  // The tolerance along its length.
    CHECK(std::ranges::all_of(outline, [&](Point p) { return holds_point(simple, p, 1e-7); }));
  }
}

TEST_CASE("a grid hull does not depend on the order of its points") {
  Dice dice(2);
  Polygon points;
  for (int i = 0; i < 3000; ++i)
    points.push_back({std::round(50 * dice.bell()), std::round(50 * dice.bell())});
  GridHull forwards;
  GridHull backwards;
  for (std::size_t i = 0; i < points.size(); ++i) {
    forwards.add({points[i]});
    backwards.add({points[points.size() - 1 - i]});
  }
  const Polygon hull = forwards.outline();
  CHECK(hull == backwards.outline());
  CHECK(std::ranges::all_of(points, [&](Point p) { return holds_point(hull, p, 0); }));
  CHECK(std::ranges::all_of(hull, [&](Point p) { return std::ranges::count(points, p) > 0; }));
}

TEST_CASE("dropping covered polygons leaves their union as it is") {
  Dice dice(3);
  const auto random_point = [&](double size) { return Point{size * dice.bell(), size * dice.bell()}; };
  std::vector<Polygon> all{{{500, 500}}, {}};
  while (all.size() < 300)
    all.push_back(zonotope_outline(random_point(30), {random_point(9), random_point(9)}));
  const std::vector<Polygon> kept = drop_covered(all, 2);
  CHECK(kept.size() < all.size() / 2);
  int lost = 0;
  for (const Polygon& polygon : all) {
    for (Point corner : polygon) {
      const Point p = corner + dice.unit() * (polygon.front() - corner);
      lost += std::ranges::none_of(kept, [&](const Polygon& other) { return holds_point(other, p, 1e-9); })
                  ? 1
                  : 0;
    }
  }
  CHECK(lost == 0);
}

TEST_CASE("a line keeps its bends and its turning points") {
  CHECK(simplify_line({{0, 0}, {1, 0.01}, {2, 0}, {2, 1}, {2, 5}, {2, 3}}, 0.1) ==
        Polyline{{0, 0}, {2, 0}, {2, 5}, {2, 3}});
}

TEST_CASE("ticks are round and their labels differ") {
  const auto labels = [](Interval range) {
    std::string text;
    for (const Tick& tick : round_ticks(range, 5)) text += tick.label + ' ';
    return text;
  };
  CHECK(labels({-0.3, 0.61}) == "\u22120.2 0 0.2 0.4 0.6 ");
  CHECK(labels({0, 50}) == "0 10 20 30 40 50 ");
  CHECK(labels({29.9999, 30.0002}) == "29.9999 30.0000 30.0001 30.0002 ");
  CHECK(labels({0, 1.6e7}) == "0 0.5e7 1.0e7 1.5e7 ");
  CHECK(labels({1e-9, 3.6e-9}) == "1e\u22129 2e\u22129 3e\u22129 ");
}

TEST_CASE("text is escaped and margins are rounded down") {
  CHECK(escape_markup("a<b & \"θ\"\x01\xFF!") == "a&#60;b &#38; &#34;θ&#34;\uFFFD\uFFFD!");
  CHECK(number_at_most(0.19999) == "0.1999");
  CHECK(number_at_most(12346789) == "1.234e+07");
}

TEST_CASE("regions come from the part of a condition that the axes show") {
  struct Case {
    std::string claim;
    const char* axes;
    double area;  ///< Within [-4, 4] on both axes; zero for no region.
    bool goal = false;
    bool projected = false;
  };
  const std::vector<Case> cases{{"never x in [1, 2] and y in [0, 3]", "x,y", 3},
                                {"never x in [1, 2] and y in [0, 3] and z >= 0", "y,x", 3, false, true},
                                {"always x <= 3 and z <= 1", "x,y", 8},
                                {"always x + y/2 <= 0", "x,y", 32},
                                {"x in [0, 1] and y in [0, 1] at end", "x,y", 1, true},
                                {"eventually x >= 3 during [1, 2]", "t,x", 1, true},
                                {"always square <= 9", "x,y", 64 - 9 * M_PI},
                                {"always square <= 3", "square,z", 8},
                                {"never square in [1, 4]", "x,y", 3 * M_PI},
                                {"always z <= 1", "x,y", 0},
                                {"always x <= 100", "x,y", 0}};
  for (const Case& c : cases) {
    CAPTURE(c.claim);
    const Model model = load_spec_text(
                            "state x = 0; state y = 0; state z = 0; let square = x^2 + y^2;\n"
                            "plant { x' = y; y' = z; z' = square; } horizon 3; spec s: " +
                                c.claim + ";",
                            "test.nncs")
                            .model;
    const Region region =
        spec_region(model, model.specs[0], plot_axes(model, c.axes), {{-4, 4}, {-4, 4}}).value_or(Region{});
    // A curved region stops half a grid step short of the frame.
    CHECK(area_of(region.area) == doctest::Approx(c.area).epsilon(region.area.size() > 1 ? 0.02 : 1e-9));
    CHECK(region.goal == c.goal);
    CHECK(region.projected == c.projected);
  }
}

}  // namespace
}  // namespace nncs
