#include "runtime/search/slant.h"

#include <numeric>
#include <set>

#include "codegen/jit/jit.h"
#include "frontend/frontend.h"
#include "tests/runtime/analysis/random/system.h"
#include "tests/runtime/analysis/support.h"

namespace nncs::test {
namespace {

/// All that is hard about it depends on the gap alone.
const std::string chase = R"(
  state lead in [0, 40]; state chaser in [-20, 20]; state speed = 0, thrust = 0; input u;
  controller every 0.5 { u = sin(3*(lead - chaser))*cos(2*(lead - chaser)) - speed; }
  plant { lead' = 1; chaser' = 1 + 0.1*speed; speed' = 0.5*(u + thrust); thrust' = u - thrust; }
  horizon 3;)";

double sum_of(const Slab& slab, const std::vector<double>& x) {
  return std::inner_product(x.begin(), x.end(), slab.weights.begin(), x[slab.entry]);
}

bool holds(const Box& box, std::span<const Slab> slabs, const std::vector<double>& x) {
  return std::ranges::equal(box, x, contains) &&
         std::ranges::all_of(slabs, [&](const Slab& slab) { return contains(slab.range, sum_of(slab, x)); });
}

/// Multiples of 2^-10, so that the slabs' sums below are exact.
std::vector<double> point_in(const Box& box, Dice& dice) {
  std::vector<double> x;
  for (const Interval side : box)
    x.push_back(static_cast<double>(dice.between(std::lround(1024 * side.lo), std::lround(1024 * side.hi))) /
                1024);
  return x;
}

TEST_CASE("slant: the halves of a piece with slabs hold all of it, and little else") {
  const Model model =
      load_spec_text(
          "state x in [-1, 1], y in [0, 4], z in [-2, 1]; plant { x' = 0; y' = 0; z' = 0; } horizon 1;",
          "test.nncs")
          .model;
  Jit jit(model, {"host", kernel_cache()});
  const Problem problem(model, jit);
  Dice dice(1);
  Piece whole{problem.initial_box()};
  whole.lean(1, {0, 0, -0.75});
  whole.lean(0, {0, 0.25, 0.5});
  std::vector pieces{whole};
  for (int round = 0; round < 9; ++round) {
    std::vector<Piece> next;
    for (const Piece& piece : pieces)
      std::ranges::move(piece.halves(dice.between(0, 2)), std::back_inserter(next));
    pieces = std::move(next);
  }
  for (int i = 0; i < 2000; ++i) {
    const std::vector<double> x = point_in(whole.start, dice);
    REQUIRE(
        std::ranges::any_of(pieces, [&](const Piece& piece) { return holds(piece.start, piece.slabs, x); }));
  }
  double share = 0;
  for (const Piece& piece : pieces) share += volume_share(problem, piece);
  CHECK(share == doctest::Approx(1).epsilon(0.02));
}

TEST_CASE("slant: a slab is left out where its variable is in use already") {
  const Model model =
      load_spec_text(R"(state x in [-1, 1], y in [-1, 1]; plant { next x = x; next y = y; } horizon 1 steps;
    spec apart: x + 2*y <= 0.9 at 0; spec thin: abs(x + y) <= 0.11 at 0;)",
                     "test.nncs")
          .model;
  Jit jit(model, {"host", kernel_cache()});
  const Problem problem(model, jit);
  Refiner refiner(problem, {});
  Piece piece = refiner.whole_set();
  piece.slabs = {{0, {0, 1}, {-0.1, 0.1}}, {1, {0, 0}, {-1, 1}}, {1, {0.5, 0}, {-0.6, 0.6}}};
  const Findings found = refiner.glance(piece, {});
  // x = -0.9 and y = 1 lie in each slab.
  CHECK(!found.goals[0].proved);
  CHECK(found.goals[1].proved);
}

TEST_CASE("slant: joining the waiting pieces loses no start and no aim") {
  Ledger ledger{.waiting = {{{{0, 1}, {2, 3}}, {{true}, {false}, {false}}},
                            {{{1, 2}, {0, 1}}, {{false}, {true}, {false}}}}};
  ledger.waiting[1].lean(0, {0, 1});
  ledger.join_waiting();
  REQUIRE(ledger.waiting.size() == 1);
  const Piece& all = ledger.waiting[0];
  CHECK(all.start == Box{{0, 2}, {0, 3}});
  CHECK(all.slabs.empty());
  CHECK((all.aims[0].open && all.aims[1].open && !all.aims[2].open));
}

TEST_CASE("slant: a loop that depends on a gap is cut across it, the same on any threads") {
  const std::string text = chase + "spec slow: always abs(speed) <= 1.3;";
  const Result result = analyse_text(text, {{.keep_leaves = true}});
  REQUIRE(verdicts_of(result) == "V");
  CHECK(result.pieces < 600);
  REQUIRE(result.leaves[0].slabs.size() == 1);
  const Slab& slab = result.leaves[0].slabs[0];
  CHECK(slab.weights[1 - slab.entry] == doctest::Approx(-1).epsilon(0.01));
  Dice dice(2);
  for (int i = 0; i < 500; ++i) {
    const std::vector<double> x = point_in({{0, 40}, {-20, 20}, {0, 0}, {0, 0}}, dice);
    REQUIRE(std::ranges::any_of(result.leaves,
                                [&](const Leaf& leaf) { return holds(leaf.start, leaf.slabs, x); }));
  }
  const Result again = analyse_text(text, {.threads = 2});
  CHECK(again.pieces == result.pieces);
  CHECK(again.specs[0].margin == result.specs[0].margin);
}

TEST_CASE("slant: a spec with no room beyond the initial set's faces is still proved") {
  expect(chase, {"V always abs(speed) <= 1.3 and lead - t in [-1e-9, 40 + 1e-9] and chaser - t in [-20.4, "
                 "20.4] at samples",
                 "X always abs(speed) <= 0.9"});
}

TEST_CASE("slant: small pieces lean along a curve, each in its own way") {
  // The claim is tight where y = x^2 and x = 0.5 or -0.5, and the kinks lie along that parabola.
  const Result result = analyse_text(R"(state x in [-1, 1], y in [-1, 1], a = 0, b = 0, z = 0;
      plant { next x = x; next y = y; next a = abs(3*(y - x^2)); next b = abs(y - x^2); next z = a - 2.97*b; }
      horizon 2; spec s: z + 3000*(x^2 - 0.25)^2 >= -1e-7 at end;)",
                                     {.options = {.keep_leaves = true}});
  REQUIRE(verdicts_of(result) == "V");
  std::set<bool> sides;
  for (const Leaf& leaf : result.leaves) {
    for (const Slab& slab : leaf.slabs) {
      // The parabola's slope there is 1 or -1.
      const bool is_left = leaf.start[0].hi < 0;
      CHECK(slab.weights[1 - slab.entry] == doctest::Approx(is_left ? 1 : -1).epsilon(0.1));
      sides.insert(is_left);
    }
  }
  CHECK(sides.size() == 2);
}

}  // namespace
}  // namespace nncs::test
