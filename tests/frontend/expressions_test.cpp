#include <algorithm>
#include <cmath>
#include <numbers>
#include <random>

#include "tests/frontend/support.h"

namespace nncs::frontend_test {
namespace {

struct Worked {
  const char* expression;
  double value;
};

Number constant_of(const std::string& expression) {
  return load("state x = " + expression + "; plant { x' = 0; } horizon 1;").model.states[0].lo;
}

/// The operations of the plant's first equation, in order, without leaves.
std::string operations_of(const std::string& expression) {
  const Model model = load(with_expression(expression)).model;
  std::string names;
  for (NodeId id = 0; id <= model.plant[0]; ++id) {
    const Op op = model.graph.nodes[id].op;
    if (!is_leaf(op)) names += (names.empty() ? "" : " ") + std::string(name_of(op));
  }
  return names;
}

/// A random expression in `a` and `b`, with its value worked out alongside.
std::pair<std::string, double> random_expression(std::mt19937& random, int depth, double a, double b) {
  if (depth == 0 || random() % 6 == 0) {
    const std::vector<std::pair<std::string, double>> leaves{
        {"a", a}, {"a", a},     {"b", b},     {"0", 0},
        {"1", 1}, {"(-1)", -1}, {"0.3", 0.3}, {"pi", std::numbers::pi}};
    return leaves[random() % leaves.size()];
  }
  const auto [p, u] = random_expression(random, depth - 1, a, b);
  const auto [q, v] = random_expression(random, depth - 1, a, b);
  const std::vector<std::pair<std::string, double>> forms{
      {"(" + p + "+" + q + ")", u + v},
      {"(" + p + "-" + q + ")", u - v},
      {"(" + p + "*" + q + ")", u * v},
      {"(" + p + "*" + q + "*" + p + ")", u * v * u},
      {"(" + p + "/(1+abs(" + q + ")))", u / (1 + std::abs(v))},
      {"(-" + p + ")", -u},
      {"min(" + p + "," + q + ")", std::fmin(u, v)},
      {"max(" + p + "," + q + ")", std::fmax(u, v)},
      {"relu(" + p + ")", std::fmax(u, 0)},
      {"(cos(" + p + ")^3)", std::pow(std::cos(u), 3)},
      {"sin(" + p + ")", std::sin(u)}};
  return forms[random() % forms.size()];
}

}  // namespace

TEST_CASE("expressions have the same value on states as on constants") {
  const double a = 0.5;
  const double b = 3;
  const std::vector<Worked> table{
      {"1 + a*b - 2", 0.5},
      {"b - a - 1", 1.5},
      {"b/a/2", 3},
      {"-b^2", -9},
      {"2^b^2", 512},
      {"b^-2", 1.0 / 9},
      {"2*-b + +a", -5.5},
      {"(-b)^3 + b^7 + a^0", 2161},
      {"b^2.5 + b^-0.5", std::pow(b, 2.5) + std::pow(b, -0.5)},
      {"b^0.3 + b^a", std::pow(b, 0.3) + std::pow(b, a)},
      {"sin(a) + 2*cos(a) + 4*tan(a)", std::sin(a) + 2 * std::cos(a) + 4 * std::tan(a)},
      {"asin(a) + 2*acos(a) + 4*atan(b)", std::asin(a) + 2 * std::acos(a) + 4 * std::atan(b)},
      {"exp(a) + 2*log(b) + 4*sqrt(b)", std::exp(a) + 2 * std::log(b) + 4 * std::sqrt(b)},
      {"tanh(a) + 2*sigmoid(b) + 4*erf(a)", std::tanh(a) + 2 / (1 + std::exp(-b)) + 4 * std::erf(a)},
      {"relu(-b) + relu(a) + abs(-b)", 3.5},
      {"min(a, b) + 2*max(a, b, 1) + min([b, 2, 7])", 8.5},
      {"sum([a, b]*[2, 3] + 1)", 12},
      {"sum(1/[a, 2]) + sum([a, b]^2)", 11.75},
      {"max([a, b], 1)[0]", 1},
      {"([[1, 2], [3, 4]]*[a, b])[1]", 13.5},
      {"([[1, 2], [3, 4]]*[[a, 0], [b, 1]])[0][0]", 6.5},
      {"([[1, 2], [3, 4]]*[a, b] + [[1], [2]]*b)[1]", 19.5},
      {"[[1, 2]]*[a, b]", 6.5},
      {"([[1, 2], [3, 4]]*a)[1][0]", 1.5},
      {"[a] + b[0] + [a, b,][1]^2", 12.5},
      {"argmax([a, b, b]) + 10*argmin([b, b, a, a])", 21},
      {"[[1, 2], [3, 4], [5, 6]][argmax([a, 0, b])][1]", 6},
      {"[7, 8, 9][argmax([a, b]) + 1] + argmax([a])", 9},
  };
  for (const Worked& row : table) {
    CAPTURE(row.expression);
    CHECK(value_of(row.expression, a, b, "let a = x; let b = y;") ==
          doctest::Approx(row.value).epsilon(1e-13));
    CHECK(value_of(row.expression, 0, 0, "const a = 0.5; const b = 3;") ==
          doctest::Approx(row.value).epsilon(1e-13));
  }
}

TEST_CASE("folding never changes the value of a random expression") {
  std::mt19937 random(7);
  for (int i = 0; i < 300; ++i) {
    const auto [text, value] = random_expression(random, 4, 0.7, -1.25);
    CAPTURE(text);
    CHECK(value_of(text, 0.7, -1.25, "let a = x; let b = y;") == doctest::Approx(value).epsilon(1e-9));
    CHECK(value_of(text, 0.7, 0, "let a = x; const b = -1.25;") == doctest::Approx(value).epsilon(1e-9));
    CHECK(value_of(text, 0, 0, "const a = 0.7; const b = -1.25;") == doctest::Approx(value).epsilon(1e-9));
  }
}

TEST_CASE("conditions") {
  const std::vector<Worked> table{
      {"x < 1", 0},
      {"x <= 1 and x >= 1 and x == 1", 1},
      {"y > x and y != x", 1},
      {"x > 0 or x > 5 and y > 5", 1},
      {"not x > 5 and y > 5", 0},
      {"not not x in [1, y]", 1},
      {"x + 2 in [0, y]", 0},
      {"[x, y] < 3", 1},
      {"[x, y] < 2", 0},
      {"[x, y] != [1, 3]", 1},
      {"[x, y] in [[0, 2], [1, 2]]", 1},
      {"0.1 + 0.2 == 0.3 and 3*(pi/3) == pi and sin(pi) == 0", 1},
      {"2 < 1 and 1/0 > 0 or false", 0},
      {"x ≤ 1 and y ≥ 2·x and x ≠ −1", 1},
  };
  for (const Worked& row : table) {
    CAPTURE(row.expression);
    const Model model = load(with_expression("x") + "spec s: always " + row.expression + ";").model;
    CHECK(value_at(model.graph, model.specs[0].condition, {{1, 2}}) == row.value);
  }
}

TEST_CASE("rational constants are exact") {
  const std::vector<std::pair<const char*, Ratio>> table{
      {"0.1", {1, 10}},
      {"1E-3", {1, 1000}},
      {".5", {1, 2}},
      {"5.", {5, 1}},
      {"012.50e+1", {125, 1}},
      {"−1e−2", {-1, 100}},
      {"1/3 + 1/6", {1, 2}},
      {"sqrt(9/4)", {3, 2}},
      {"(2/3)^-3", {27, 8}},
      {"1e300/1e299", {10, 1}},
      {"pi/(pi/10)", {10, 1}},
      {"cos(3*π) + exp(0)/2", {-1, 2}},
      {"0e999999999999999999999", {0, 1}},
  };
  for (const auto& row : table) {
    CAPTURE(row.first);
    CHECK(constant_of(row.first).exact == row.second);
  }
}

TEST_CASE("a constant lies between neighbouring doubles") {
  CHECK(constant_of("0.1").bounds == Interval{0x1.9999999999999p-4, 0x1.999999999999ap-4});
  CHECK(constant_of("0.1").nearest == 0.1);
  CHECK(constant_of("0.375").bounds == Interval{0.375, 0.375});
  CHECK(constant_of("-pi").bounds == Interval{-0x1.921fb54442d19p+1, -0x1.921fb54442d18p+1});
  CHECK(constant_of("sqrt(2)").bounds == Interval{0x1.6a09e667f3bccp+0, 0x1.6a09e667f3bcdp+0});
  CHECK(constant_of("exp(1)").bounds == Interval{0x1.5bf0a8b145769p+1, 0x1.5bf0a8b14576ap+1});
  CHECK(constant_of("1e-99999999999").bounds == Interval{0, 0x1p-1074});
  CHECK(constant_of("sigmoid(1e300)").bounds == Interval{0x1.fffffffffffffp-1, 1});
  CHECK(constant_of("1 + 1e-100").bounds == Interval{1, 0x1.0000000000001p+0});
  CHECK_FALSE(constant_of("2^62").exact);
}

TEST_CASE("an identity that cannot be folded is enclosed from both sides") {
  for (const char* zero :
       {"sin(1)^2 + cos(1)^2 - 1", "tan(atan(3)) - 3", "log(exp(0.7)) - 0.7", "cos(acos(0.3)) - 0.3",
        "sin(asin(-0.3)) + 0.3", "sqrt(2)*sqrt(3) - sqrt(6)", "2*sigmoid(2) - 1 - tanh(1)",
        "erf(0.3) + erf(-0.3)", "1.001^5000*1.001^-5000 - 1"}) {
    CAPTURE(zero);
    const Interval bounds = constant_of(zero).bounds;
    CHECK((bounds.lo < 0 && bounds.lo > -1e-60 && bounds.hi > 0 && bounds.hi < 1e-60));
  }
}

TEST_CASE("the graph is simplified") {
  CHECK(operations_of("x*x") == "square");
  CHECK(operations_of("3*x*x") == "square mul");
  CHECK(operations_of("x^6") == "square mul square");
  CHECK(operations_of("-(2*x)/3") == "mul");
  CHECK(operations_of("sin(x + y)*sin(y + x)") == "add sin square");
  CHECK(operations_of("([[0, 1], [1, 0]]*[sin(x), cos(x)])[0]") == "cos");
}

TEST_CASE("what may leave a domain is not folded away") {
  for (const char* expression :
       {"0*(1/x)", "x/x", "(1/x)^0", "0/x", "1/x - 1/x", "argmax([1/x])", "[[0, 1]]*[1/x, y]"}) {
    CAPTURE(expression);
    CHECK(contains(operations_of(expression), "div"));
  }
  CHECK(operations_of("sqrt(x)^2") == "sqrt square");
  const Model model = load(with_expression("y + log(x  -\n 1)")).model;
  CHECK(model.origins.back().place == "spec.nncs:2:22");
  CHECK(model.origins.back().text == "log(x - 1)");
}

TEST_CASE("a network is folded away only if its activations are defined everywhere") {
  const auto is_kept = [](const std::string& function, const std::string& statement) {
    const Model model = load("import std.activations; state x in [1, 2]; input u; fn f(a) = " + function +
                             "; network n { input 1; dense 1 f { weights = [[1]]; bias = [0]; } }"
                             "controller every 1 { " +
                             statement + " } plant { next x = u; } horizon 1;")
                            .model;
    return std::ranges::count(model.graph.nodes, Op::network, &Node::op) == 1;
  };
  for (const char* statement :
       {"u = 0*n(x);", "u = n(x)^0;", "u = argmax(n(x));", "u = [[1, 0]]*[x, n(1)];",
        "cases { n(x) > 0 -> u = 1; otherwise -> u = 1; }", "cases { n(x) > 0 or true -> u = 1; }",
        "cases { [1, n(x)] < 0 -> u = 1; }"}) {
    CAPTURE(statement);
    CHECK(is_kept("log(a)", statement));
    CHECK_FALSE(is_kept("tanh(a)", statement));
  }
  for (const char* partial :
       {"sqrt(a)", "asin(a)", "acos(2*sin(a))", "tan(a)", "tan(2*tanh(a))", "1/a", "a^-2", "log(abs(a))",
        "log(relu(a))", "1/(1 + cos(a))", "sqrt(exp(a) - 1)", "0*log(a)", "1/(exp(a) - sigmoid(a) - 1)",
        "sqrt(a^2 - 1e-400)", "1/min(a, 1)", "2^log(a)"}) {
    CAPTURE(partial);
    CHECK(is_kept(partial, "u = 0*n(x);"));
  }
  for (const char* total :
       {"softplus(a)", "softsign(a)", "mish(a)", "gelu(a)", "log(1 + exp(a))", "sqrt(a^2)", "a/sqrt(1 + a^2)",
        "log(sigmoid(a))", "1/exp(a)", "asin(tanh(a))", "tan(sin(a))", "sqrt(1 - tanh(a)^2)",
        "log(max(a, 0.1))", "log(log(1 + exp(a)) + 1)"}) {
    CAPTURE(total);
    CHECK_FALSE(is_kept(total, "u = 0*n(x);"));
  }
}

TEST_CASE("a comparison gains a check of its later entries only where they could go unread") {
  const auto checks = [](const std::string& claim) {
    const std::string ir = print_ir(
        load("state x in [1, 2]; state y = 1; plant { x' = y; y' = x; } horizon 1; spec s: " + claim + ";")
            .model);
    return contains(ir, "1e+300");
  };
  CHECK(checks("never [x, log(y)] <= 3"));
  CHECK(checks("eventually x in [0, sqrt(y)]"));
  CHECK(checks("always x in [0, sqrt(y)] or y > 1"));
  CHECK_FALSE(checks("never [log(y), x] <= 3"));
  CHECK_FALSE(checks("never x in [-sqrt(y), sqrt(y)]"));
  CHECK_FALSE(checks("always y > 0 and [x, log(y), 1/y] <= 3 and x in [0, sqrt(y)]"));
}

TEST_CASE("the structure does not depend on the initial set") {
  const auto graph_of = [](const std::string& bounds) {
    const std::string ir =
        print_ir(load("state x in " + bounds + "; plant { x' = 2*x + 3*x^2 + 5; } horizon 1;").model);
    return ir.substr(ir.find("graph"));
  };
  CHECK(graph_of("[3, 5]") == graph_of("[0.1, 2]"));
}

TEST_CASE("names") {
  CHECK(value_of("end + samples + steps + with + from + every + dense + weights + bias + order", 0, 0,
                 "const end = 1; const samples = 1; const steps = 1; const with = 1; const from = 1;"
                 "const every = 1; const dense = 1; const weights = 1; const bias = 1; const order = 1;") ==
        10);
  CHECK(value_of("θ₁*Δ_ω", 2, 0, "let θ₁ = x; const Δ_ω = 4;") == 8);
  CHECK(value_of("sum([sum, pi])", 0, 0, "const sum = 1; const pi = 3;") == 4);
  CHECK(value_of("f(2) + sin(0)", 5, 0, "fn f(x) = x + sin(0); fn sin(t) = t + 10;") == 12);
  CHECK(value_of("clamp(7, 0, 1) + lerp(1)", 0, 0, "fn min(a, b) = 9; fn lerp(a) = a; import std.control;") ==
        2);
}

TEST_CASE("the standard library") {
  const double x = -0.5;
  const double softplus = std::log1p(std::exp(x));
  const std::vector<Worked> table{
      {"leaky_relu(x) + leaky_relu(y) + prelu(x, 0.2)", 1.895},
      {"relu6(4*y) + relu6(x) + hard_tanh(y) + hard_tanh(4*x)", 6},
      {"hard_sigmoid(x) + hard_swish(y)", 5.0 / 12 + 5.0 / 3},
      {"elu(x) + elu(1000*y)", std::expm1(x) + 2000},
      {"selu(x)", 1.7580993408473768 * std::expm1(x)},
      {"softplus(x) + softplus(1000*y)", softplus + 2000},
      {"softsign(x)", -1.0 / 3},
      {"swish(x) + silu(x)", 2 * x / (1 + std::exp(-x))},
      {"mish(x)", x * std::tanh(softplus)},
      {"gelu(x)", x * std::erfc(-x / std::numbers::sqrt2) / 2},
      {"gelu_tanh(x)", -0.15428599017485606},
      {"sum(saturate([x, y, -y, y], 1))", 0.5},
      {"sum(dead_zone([x, y, -3*y], 1))", -4},
      {"rate_limit(y, x, 0.25) + lerp(1, 5, x)", -1.25},
      {"interpolate(y, [0, 1, 3], [1, 2, 6])", 4},
      {"interpolate(x, [0, 1], [1, 2]) + interpolate(y, [0, 1], [1, 2])", 3},
      {"dot(cross([1, 2, y], [x, 1, 0]), [1, 10, 100])", 188},
      {"norm([3, 2*y]) + norm1([x, y]) + norm_inf([x, -y])", 9.5},
      {"distance([y, 1], [5, 5]) + box_distance([x, y], [-1, 0], [1, 1])", 6},
      {"dot(rotate([x, y], 90*degree), [1, 10])", -7},
      {"dot(rotation_zyx(pi/2, pi/2, pi)*[x, y, 1], [1, 10, 100])", 58},
      {"60*mph/foot + 3600*knot + 30*rpm/pi", 88 + 1852 + 1},
      {"pound_force", 4.4482216152605},
  };
  for (const Worked& row : table) {
    CAPTURE(row.expression);
    CHECK(value_of(row.expression, x, 2,
                   "import std.activations; import std.control; import std.geometry; import std.units;") ==
          doctest::Approx(row.value).epsilon(1e-12));
  }
}

}  // namespace nncs::frontend_test
