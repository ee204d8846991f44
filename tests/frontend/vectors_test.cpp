#include <doctest/doctest.h>

#include <numbers>

#include "tests/frontend/support.h"

namespace nncs::frontend_test {
namespace {

void check_refusal(const std::string& text, const std::string& words) {
  const std::string errors = errors_of(text);
  INFO(text, "\n", errors);
  CHECK(errors.find(words) != std::string::npos);
}

}  // namespace

TEST_CASE("conditionals, comprehensions, slices and the jumping functions have their values") {
  for (const auto& [expression, value] : std::vector<std::pair<std::string, double>>{
           {"if x < y then 1 else 2 + 3", 1},
           {"if x > y then 1 else if y > 1 then 2 else 3", 3},
           {"if if x < y then false else true then 1 else 2", 2},
           {"if (x > y) then 1 else -1", -1},
           {"if x > y implies x > 1 implies false then 1 else 0", 1},
           {"if x < y implies y > 1 then 1 else 0", 0},
           {"if 1 > 2 then [1, 2][5] else 7", 7},
           {"sum([i*x for i in 1:4])", 1.5},
           {"([[i + 10*j for j in 0:2] for i in 0:3]*[x, y])[2]", 9.5},
           {"sum([1, 2, 4, 8][1:3])", 6},
           {"sum([1, 2, 4][1:]) + [5, 6][:1]", 11},
           {"concat(1, [2, 3], x)[3]", 0.25},
           {"floor(-x) + ceil(x) + round(2*x) + sign(-x) + sign(x - x)", 0},
           {"mod(-x, 2) + mod(7, -2)", 0.75},
           {"cosh(x)^2 - sinh(x)^2", 1},
           {"atan2(x, -x)", 0.75 * std::numbers::pi},
           {"atan2(0, -1) - atan2(-1, 0)", 1.5 * std::numbers::pi},
           {"if x in {1, 0.25} then 1 else 0", 1},
           {"if [x, y, x] in [[0, 1], [0.5, 1], [0, 0.3]] then 1 else 0", 1}}) {
    CAPTURE(expression);
    CHECK(value_of(expression, 0.25, 0.75) == doctest::Approx(value));
  }
  CHECK(value_of("wrap_angle(x + 6*pi) + wrap_angle(pi)", 0.25, 0, "import std.geometry;") ==
        doctest::Approx(0.25 - std::numbers::pi));
  CHECK(value_of("if + (if then > 0 then else else for)", 0, 0,
                 "const if = 1; const then = 2; const else = 4; const for = 8;") == 5);
}

TEST_CASE("vectors of variables are declared and set whole or by entry") {
  const Model model =
      load(
          R"(state x[3] in [[0, 1], [2, 3], [4, 4]]; state y[1] = 7; param p[2] in [-1, 1]; input u[2] = [1, 2];
    controller every 1 { u = 5; u[1] = u[0] + p[1]; }
    plant { next x[0:2] = u; next x[2] = y; next y = x[0]; } horizon 1;)")
          .model;
  REQUIRE(model.states.size() == 4);
  CHECK(model.states[1].name == "x[1]");
  CHECK(model.states[1].lo.nearest == 2);
  CHECK(!model.states[2].uncertain);
  CHECK(model.observables[3].name == "y[0]");
  CHECK(model.params[1].hi.nearest == 1);
  CHECK(model.inputs[1].initial.nearest == 2);
  CHECK(value_at(model.graph, model.inputs[0].next, {}) == 5);
  CHECK(value_at(model.graph, model.plant[1], {{}, {3, 4}}) == 4);
}

TEST_CASE("two entries lie between two corners, unless only one interval each makes sense") {
  const auto holds = [](const std::string& box, double x, double y) {
    const Model model =
        load("state v[2] in [0, 9]; plant { next v = v; } horizon 1; spec s: always v in " + box + ";").model;
    return value_at(model.graph, model.specs[0].condition, {{x, y}}) == 1;
  };
  CHECK(holds("[[1, 3], [2, 4]]", 1.5, 3.5));
  CHECK(!holds("[[1, 3], [2, 4]]", 2.5, 2.5));
  CHECK(holds("[[5, 6], [1, 2]]", 5.5, 1.5));
  CHECK(load("state v[2] in [0, 9]; plant { next v = v; } horizon 1; spec s: always v in [[1, 3], [2, 4]];")
            .warnings.find("corner") != std::string::npos);
}

TEST_CASE("mistakes with the newer constructs are named") {
  const std::string rest = "plant { x' = 0; } horizon 1;";
  for (const auto& [text, words] : std::vector<std::pair<std::string, std::string>>{
           {"state x[0] = 1;" + rest, "the size of a vector must be a whole number"},
           {"state x[1e9] = 1;" + rest, "the size of a vector must be a whole number"},
           {"state x[3] in [[0, 1], [2, 3]];" + rest, "no interval for a vector of 3"},
           {"state x = [1, 2];" + rest, "declare a vector: x[2]"},
           {"state x[2] in {[0, 1], [1, 0]};" + rest, "a choice must be a number"},
           {"state x[2] = 0; plant { x[0]' = 1; } horizon 1;", "no equation for 'x[1]'"},
           {"state x[2] = 0; plant { x' = 1; x[1]' = 2; } horizon 1;", "'x[1]' already has an equation"},
           {"state x[2] = 0; plant { x' = [1, 2, 3]; } horizon 1;", "'x' has 2 entries here"},
           {"state x[2] = 0; plant { x[2]' = 1; } horizon 1;", "out of range"},
           {"input u; state x = u;" + rest, "cannot depend on an input"},
           {"state x = 0; disturbance w in [0, 1]; assume w < 1;" + rest,
            "an 'assume' cannot depend on a disturbance"},
           {"state x = 0; assume 1 > 2;" + rest, "no start satisfies"},
           {"state x = 0; plant { x' = der(x); } horizon 1;", "the plant cannot use 'der'"},
           {"state x = 0; plant { next x = x; } horizon 1; spec s: always der(x) < 1;",
            "a discrete plant has no time derivative"},
           {"state x = 0;" + rest + "spec s: always der(floor(x)) < 1;", "may jump"},
           {"state x = 0;" + rest + "spec s: always x < 1 until x > 2;", "leave out 'always'"},
           {with_expression("1 + if x > 0 then 1 else 2"), "in parentheses"},
           {with_expression("if x > 0 then 1"), "every 'if' has its 'else'"},
           {with_expression("[1, 2, 3][2:1]"), "is empty"},
           {with_expression("[1, , 2][0]"), "an entry is missing"},
           {with_expression("sum([i for i in 0:x])"), "must be a constant whole number"},
           {with_expression("sum([i for i in 0:1e12])"), "more than 1000000 entries"},
           {with_expression("sum([sum([i*j for j in 0:1e5]) for i in 0:1e5])"), "more than"},
           {with_expression("atan2(0, 0)"), "the origin has no angle"},
           {with_expression(repeated("if true then ", 200) + "1" + repeated(" else 1", 200)),
            "nested more than"}}) {
    check_refusal(text, words);
  }
}

TEST_CASE("a large product with a matrix is one node, and is kept written out for older checkpoints") {
  const std::string matrix = "const A = [" + repeated("[" + repeated("1, ", 16) + "], ", 16) + "];";
  const Model model = load(with_expression("(A*[" + repeated("x, y, ", 8) + "])[3]", matrix)).model;
  REQUIRE(model.networks.size() == 1);
  CHECK(model.networks[0].is_matrix());
  REQUIRE(model.written_out.size() == 1);
  const Model& plain = model.written_out[0];
  CHECK(plain.networks.empty());
  CHECK(value_at(plain.graph, plain.plant[0], {{1, 2}}) == 24);
}

}  // namespace nncs::frontend_test
