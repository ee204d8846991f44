#include "tests/frontend/support.h"

namespace nncs::frontend_test {
namespace {

/// `@` marks where the one error must point; `words` must be in its message or hint.
struct Mistake {
  const char* text;
  const char* words;
};

std::size_t occurrences(const std::string& text, const std::string& part) {
  std::size_t count = 0;
  for (std::size_t at = text.find(part); at != std::string::npos; at = text.find(part, at + 1)) ++count;
  return count;
}

/// Each mistake stands on line 2, between `before` and `after`.
void check_mistakes(const std::string& before, const std::string& after,
                    const std::vector<Mistake>& mistakes) {
  for (const Mistake& mistake : mistakes) {
    std::string line = mistake.text;
    const std::size_t column = line.find('@');
    line.erase(column, 1);
    const std::string errors =
        errors_of(std::string(before).append("\n").append(line).append("\n").append(after));
    CAPTURE(errors);
    CAPTURE(std::string(mistake.text));
    CHECK(errors.starts_with("spec.nncs:2:" + std::to_string(column + 1) + ": error: "));
    CHECK(contains(errors, mistake.words));
    CHECK(occurrences(errors, ": error: ") == 1);
  }
}

const char* const preamble =
    "state x in [0, 1]; state speed = 0; input u; disturbance w in [0, 1]; const v = [1, 2];"
    "network n { input 2; dense 2 relu { weights = [[1, 0], [0, 1]]; bias = [0, 0]; } }";

}  // namespace

TEST_CASE("errors come with their line, a caret, hints and notes, from top to bottom") {
  CHECK(errors_of("state θ = 1;\nplant {\tθ' = -θ**2 + [1, 2]*[1, 2, 3]; }\nconst θ = 2\nhorizon 1;") ==
        R"(spec.nncs:2:16: error: '**' is not an operator of this language
    2 | plant { θ' = -θ**2 + [1, 2]*[1, 2, 3]; }
      |                ^~
      = hint: write '^'
spec.nncs:2:22: error: the shapes do not match: a vector of 2 and a vector of 3
    2 | plant { θ' = -θ**2 + [1, 2]*[1, 2, 3]; }
      |                      ^~~~~~~~~~~~~~~~
spec.nncs:3:7: error: 'θ' is already declared, as a state
    3 | const θ = 2
      |       ^
spec.nncs:1:7: note: 'θ' is declared here
    1 | state θ = 1;
      |       ^
spec.nncs:3:12: error: missing ';' at the end of this statement
    3 | const θ = 2
      |            ^)");
  CHECK(contains(errors_of("?", {.colour = true}), "\x1b[1;31merror:\x1b[0m"));
  CHECK_FALSE(contains(errors_of("/* \x1b[2J */ ?"), "\x1b"));
  CHECK(occurrences(errors_of("state x in (0, 1);\nconst a = ;\nplant { x' = (1; y' = *; }\nhorizon;"),
                    ": error: ") == 5);
}

TEST_CASE("mistakes in declarations") {
  check_mistakes(
      preamble, "controller every 0.5 {} plant { x' = 0; speed' = 0; } horizon 2;",
      {
          {"@# note", "comments start with '//'"},
          {"@% note", "comments start with '//'"},
          {"const a = 5 @% 2;", "mod(a, b)"},
          {"@/* open", "never closed"},
          {"import @\"open;", "no closing quote"},
          {"const a = 1@", "missing ';'"},
          {"const a = 2@x;", "2*x"},
          {"const a = 2@²;", "U+00B2"},
          {"const a = [1 @2];", "separated by commas"},
          {"const a = [1, 2@; 3, 4];", "list of rows"},
          {"const a = [1, 2*@;", "expected an expression"},
          {"const @at = 1;", "'at' is a keyword"},
          {"@stat y = 1;", "did you mean 'state'?"},
          {"@k = 1;", "write 'const k"},
          {"@}", "no '{' is open"},
          {"network m from @'m.onnx';", "double quotes"},
          {"param p in @(0, 1);", "square brackets"},
          {"param p in @[1, 0.5];", "1 is above 0.5"},
          {"param p in @[sqrt(2)^2, 2];", "too close to tell"},
          {"param @p;", "needs an interval or a value"},
          {"param p = @v;", "not a vector of 2"},
          {"input k in @[0, 1];", "an input has no interval"},
          {"const a = @x;", "cannot depend on a state"},
          {"let b = 2*t; const a = @b;", "cannot depend on the time, but 'b' does"},
          {"const a = @n(v);", "cannot call a network"},
          {"const a = @b; const b = a;", "declared before use"},
          {"const a = @1/(2 - 2); const b = a;", "division by zero"},
          {"const a = @sqrt(-1e-400);", "negative number"},
          {"const a = @log(0);", "not positive"},
          {"const a = @tan(pi/2);", "poles"},
          {"const a = @acos(1.1);", "outside [-1, 1]"},
          {"const a = @1/(sqrt(2)^2 - 2);", "cannot tell"},
          {"const a = @1e309;", "too large"},
          {"const a = @(-8)^(1/3);", "base must be positive"},
          {"const a = @v[2];", "from 0 to 1"},
          {"const a = @v[0.5];", "not a whole number"},
          {"const a = @[v, 1];", "do not join vectors"},
          {"const a = @[v, v]*[1, 2, 3];", "a 2x2 matrix by a vector of 3"},
          {"const a = @v*[v, v];", "on the left"},
          {"const a = @sum([v, v]);", "not a 2x2 matrix"},
          {"const a = @(1 < 2) + 1;", "needs numbers"},
          {"const a = @v(1);", "v[i]"},
          {"const a = @sin;", "not a value"},
          {"const a = @sin(1, 2);", "takes 1 argument, but is given 2"},
          {"const a = @ln(2);", "'log'"},
          {"const a = @norm(v);", "import std.geometry;"},
          {"import std.geometry; const a = @cross(v, v);", "in the expansion of 'cross'"},
          {"import @std.unit;", "did you mean 'std.units'?"},
          {"let [a, b, c] = @v;", "a vector of 2 to 3 names"},
          {"fn f(a) = @f(a);", "cannot call itself"},
          {"fn f(a, @a) = a;", "two parameters"},
          {"fn f(a) = @a + v; const b = f([1, 2, 3]);", "in this call of 'f'"},
          {"settings { @ordr = 2; }", "did you mean 'order'?"},
          {"settings { order = @9; }", "from 1 to 8"},
          {"settings { order = 1; @order = 2; }", "set twice"},
          {"settings { split = @1; }", "'true' or 'false'"},
          {"settings { fit = @tailor; }", "did you mean 'taylor'?"},
          {"settings { tolerance = @1; }", "below 1"},
          {"settings { effort = @0; }", "positive"},
          {"network m from @\"absent.onnx\";", "--network-path"},
          {"network @m { input 1; }", "at least one layer"},
          {"network m { input 2; dense 1 relu { weights = @[[1], [2]]; bias = 0; } }",
           "1x2 matrix, but this is a 2x1"},
          {"network m { input 1; @dense 1 relu { weights = 1; } }", "no 'bias'"},
          {"network m { input 1; dense 1 @rellu { weights = 1; bias = 0; } }", "did you mean 'relu'?"},
          {"network m { input 1; dense 1 @min { weights = 1; bias = 0; } }", "not a function of one number"},
          {"fn f(z) = z*@x; network m { input 1; dense 1 f { weights = 1; bias = 0; } }",
           "an activation cannot depend"},
          {"fn f(z) = argmax([z, 0]); network m { input 1; dense 1 @f { weights = 1; bias = 0; } }",
           "continuous"},
      });
}

TEST_CASE("mistakes in specs") {
  check_mistakes(preamble, "controller every 0.5 {} plant { x' = 0; speed' = 0; } horizon 2;",
                 {
                     {"spec s: always @0 <= x <= 1;", "x in [a, b]"},
                     {"spec s: always x > 0 @&& x < 1;", "write 'and'"},
                     {"spec s: always x @= 1;", "'=='"},
                     {"spec s: allways @x < 1;", "did you mean 'always'?"},
                     {"spec @always x < 1;", "spec name:"},
                     {"spec s: always @x;", "expected a condition"},
                     {"spec s: always @w < 1;", "cannot depend on a disturbance"},
                     {"spec s: never @x in [1, 0];", "empty"},
                     {"spec s: @x < 1;", "does not say when"},
                     {"spec s: always x < 1 at @end;", "only 'samples'"},
                     {"spec s: x < 1 at @2.1;", "after the horizon"},
                     {"spec s: x < 1 at @-1;", "before the start"},
                     {"spec s: x < 1 at @sqrt(2)^2/2;", "too close to a sample"},
                     {"spec s: always x < 1 during @[1, 0.5];", "empty"},
                     {"spec s: always x < 1 during @[0.1, 0.1 + 1e-40];", "too close to tell apart"},
                     {"spec s: always x < 1 during @[0.1, 0.4] at samples;", "no sample in this window"},
                     {"spec x: x < 1 at 1; spec @x: x < 1 at 2;", "two specs"},
                 });
}

TEST_CASE("mistakes in the controller") {
  check_mistakes(std::string(preamble) + "controller every 1 {", "} plant { x' = u; speed' = 0; } horizon 2;",
                 {
                     {"u = @sped;", "did you mean 'speed'?"},
                     {"if @(x > 0) { u = 1; }", "cases {"},
                     {"u @+= 1;", "u = u + ..."},
                     {"@x = 1;", "states change in the plant"},
                     {"@k = 1;", "declare 'input k;'"},
                     {"@x' = 1;", "belongs in the plant"},
                     {"u = @v;", "one number, but this is a vector of 2"},
                     {"u = @n([x])[0];", "takes 2 inputs, but is given a number"},
                     {"u = @n(x, x)[0];", "pass one vector"},
                     {"u = @v[x];", "through 'floor'"},
                     {"[u, @u] = v;", "set twice"},
                     {"let a = 1; let @a = 2;", "already made"},
                     {"let a = 1; @a = 2;", "never changes"},
                     {"{ let a = 1; } u = @a;", "ends with the block"},
                     {"cases { x > 0 -> let a = 1; x <= 0 -> let a = 2; } u = @a;", "'otherwise' included"},
                     {"cases { x > 0 -> let a = v; otherwise -> let a = 2; } u = @a;",
                      "a vector of 2 in one arm and a number"},
                     {"cases { x > 0@: u = 1; }", "guard -> statement"},
                     {"pre { @u = 1; }", "'pre' cannot set an input"},
                     {"pre { let a = @n(v); }", "'pre' cannot call a network"},
                     {"post { u = @n(v)[0]; }", "'post' cannot call a network"},
                     {"post {} @pre {}", "cannot follow 'post'"},
                     {"{ @pre {} }", "directly in the controller"},
                 });
}

TEST_CASE("mistakes in the plant") {
  check_mistakes(
      "state x in [0, 1]; input u; disturbance w in [0, 1]; plant {", "} horizon 2;",
      {
          {"dx@/dt = 1;", "\"x' = ...;\""},
          {"x'@' = 1;", "a state of its own"},
          {"x' = @x(t);", "'x' alone"},
          {"@x = 1;", "not assignments"},
          {"x' = 1; @x' = 2;", "already has an equation"},
          {"x' = 1; @u' = 2;", "only a state"},
          {"cases { u > 0 -> x' = 1; otherwise -> @next x = 1; }", "either continuous or discrete"},
          {"cases { u > 0 -> @x' = 1; }", "in some cases only"},
      });
}

TEST_CASE("mistakes in the spec as a whole") {
  check_mistakes(
      "state x = 0;", "",
      {
          {"state @y = 0; plant { x' = 0; } horizon 1;", "no equation for 'y'"},
          {"plant { x' = 0; } horizon 1; @horizon 2;", "only one 'horizon'"},
          {"plant { x' = 0; } horizon @0;", "must be positive"},
          {"plant { x' = 0; } horizon 1 @seconds;", "without a unit"},
          {"plant { x' = 0; } horizon @5 steps;", "no period"},
          {"plant { next x = 0; } horizon @2.5;", "whole number of periods"},
          {"plant { next x = 0; } horizon 2; spec s: x < 1 at @0.5;", "no sample at this time"},
          {"plant { x' = 0; } horizon 1; controller every @-1 {}", "must be positive"},
          {"plant { x' = 0; } horizon @1; controller every 1e-7 {}", "the limit is 1000000"},
          {"controller every 1 { let a = 1; } plant { x' = @a; } horizon 1;", "keep the value in an input"},
          {"horizon 1; plant { x' = 0;@", "missing '}'"},
      });
  CHECK(errors_of("").starts_with("spec.nncs:1:1: error: the spec declares no state"));
  CHECK(errors_of("state x = 0; horizon 1;").starts_with("spec.nncs:1:1: error: the spec has no plant"));
  CHECK(errors_of("state x = 0; plant { x' = 0; }")
            .starts_with("spec.nncs:1:1: error: the spec has no horizon"));
  CHECK(errors_of(std::string("a\0\0\0b\0\1", 7)).starts_with("spec.nncs:1:1: error: "));
}

TEST_CASE("warnings") {
  const std::string warnings =
      load(
          "state x = 0; state y = 0; input u = 2, v; param p = 1; const step = 1;\n"
          "controller every 1 { let a = 1; cases { x > 0 -> let a = 2; otherwise -> v = a; x > 1 -> {} } }\n"
          "plant { x' = u; y' = -y; } horizon 1; spec s: never [x, u] > 1;")
          .warnings;
  for (const char* words : {"1:20: warning: the state 'y' is never used",
                            "1:33: warning: the input 'u' is never set, so it stays 2",
                            "the param 'p' is never used", "hides the built-in 'step'", "ends with its arm",
                            "follows 'otherwise'", "only if it holds for every entry"}) {
    CAPTURE(words);
    CHECK(contains(warnings, words));
  }
  CHECK(occurrences(warnings, ": warning: ") == 7);
  CHECK(contains(load(with_expression("y")).warnings, "nothing to prove"));
  CHECK(load(with_expression("y") + "spec s: never [x, y] in [2, 3];").warnings.empty());
}

TEST_CASE("large specs within the limits load") {
  CHECK(load(with_expression("y" + repeated(" + x", 5000))).model.graph.nodes.size() > 5000);
  CHECK(value_of(repeated("(", 120) + "x" + repeated(" + 1)", 120)) == 120);
  CHECK(errors_of("state x = 0; input u; controller every 1 { cases {" +
                  repeated("x > step -> u = x;", 2000) + "} } plant { x' = u; } horizon 1;")
            .empty());
}

TEST_CASE("specs beyond the limits are refused") {
  const auto tower = [](int floors, const std::string& first, const std::string& before,
                        const std::string& between, const std::string& after) {
    std::string text = "fn f0(a) = " + first + ";";
    for (int i = 1; i <= floors; ++i) {
      const std::string below = "f" + std::to_string(i - 1);
      text.append("fn f" + std::to_string(i) + "(a) = ").append(before).append(below);
      text.append(between.empty() ? "" : between + below).append(after).append(";");
    }
    return text;
  };
  const std::vector<std::pair<std::string, const char*>> table{
      {with_expression(repeated("(", 5000)), "nested more than 128"},
      {with_expression(repeated("-", 5000) + "x"), "nested more than 128"},
      {with_expression(repeated("x^", 5000) + "x"), "nested more than 128"},
      {with_expression(repeated("not ", 5000)), "nested more than 128"},
      {"plant" + repeated("{", 5000), "nested more than 128"},
      {with_expression("f1100(x)", tower(1100, "a", "", "", "(a)")), "nested more than 1000"},
      {with_expression("f60(v)",
                       "const v = [" + repeated("1,", 4000) + "];" + tower(60, "a", "", "(", "(a))")),
       "steps to expand"},
      {with_expression("x",
                       "const v = [" + repeated("1,", 1001) + "]; const m = [" + repeated("v,", 1001) + "];"),
       "1000000 entries"},
      {with_expression("x^1e7"), "exponent may be at most"},
      {std::string(5 << 20, ' '), "at most 4 MiB"},
      {repeated("const a = ;\n", 100), "too many errors"},
  };
  for (const auto& row : table) {
    const std::string errors = errors_of(row.first);
    CAPTURE(errors);
    CHECK(contains(errors, row.second));
    CHECK(errors.size() < 5000);
  }
}

}  // namespace nncs::frontend_test
