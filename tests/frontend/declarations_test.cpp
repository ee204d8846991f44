#include <cmath>

#include "tests/frontend/support.h"

namespace nncs::frontend_test {
namespace {

/// The inputs u and v after the controller has run with u = 10 and v = 20.
std::vector<double> inputs_after(const std::string& body, double x, const std::string& declarations = "") {
  const Model model = load("state x in [0, 9]; input u, v;" + declarations + "controller every 1 {" + body +
                           "} plant { x' = u; } horizon 1;")
                          .model;
  const Point point{{x}, {10, 20}};
  return {value_at(model.graph, model.inputs[0].next, point),
          value_at(model.graph, model.inputs[1].next, point)};
}

Model timed(const std::string& period, const std::string& horizon, const std::string& spec = "always x < 1") {
  return load("state x = 0; spec s: " + spec + "; controller every " + period +
              " {} plant { x' = 1; } horizon " + horizon + ";")
      .model;
}

Activation activation_named(const std::string& name, const std::string& declarations = "") {
  return load(with_expression("x", declarations + "network n { input 1; dense 1 " + name +
                                       " { weights = 1; bias = 0; } }"))
      .model.networks[0]
      .activations[0];
}

}  // namespace

TEST_CASE("the controller runs from top to bottom") {
  using Pair = std::vector<double>;
  CHECK(inputs_after("", 0) == Pair{10, 20});
  CHECK(inputs_after("u = u + x; v = u; u = 2*u;", 1) == Pair{22, 11});
  CHECK(inputs_after("[u, v] = [v, u];", 0) == Pair{20, 10});
  CHECK(inputs_after("pre { let [a, b] = [x, 2]; } let c = a + b; post { let d = c*a; } u = d;", 3) ==
        Pair{15, 20});
  CHECK(inputs_after("let a = 1; { let a = 2; u = a; } v = a;", 0) == Pair{2, 1});
  CHECK(inputs_after("v = a; u = 1; v = v + a + f(1);", 0,
                     "let w = 2*u; let [a, b] = [w, 0]; fn f(k) = k*u;") == Pair{1, 23});
}

TEST_CASE("the first guard that holds is taken") {
  using Pair = std::vector<double>;
  const std::string guards =
      "cases { x > 2 -> u = 1; x > 1 -> { u = 2; cases { u == 2 -> v = 3; } } x > 0 -> {} }";
  CHECK(inputs_after(guards, 3) == Pair{1, 20});
  CHECK(inputs_after(guards, 2) == Pair{2, 3});
  CHECK(inputs_after(guards, 1) == Pair{10, 20});
  CHECK(inputs_after("cases { x > 1 -> u = 0; u == 10 -> v = u; }", 0) == Pair{10, 10});

  const std::string lets =
      "cases { x > 1 -> { let a = [1, 2]; let big = x > 5; } otherwise -> { let big = true; let a = [3, 4]; "
      "} }"
      "cases { big -> [u, v] = a; }";
  CHECK(inputs_after(lets, 6) == Pair{1, 2});
  CHECK(inputs_after(lets, 2) == Pair{10, 20});
  CHECK(inputs_after(lets, 0) == Pair{3, 4});
  CHECK(inputs_after("cases { k != 0 -> u = 1/k; true -> u = 7; otherwise -> u = [1, 2][5]; }", 0,
                     "const k = 0;") == Pair{7, 20});
}

TEST_CASE("a guard that may leave a domain survives arms that agree") {
  const Model model = load(
                          "state x in [-1, 1]; input u; controller every 1 { cases { sqrt(x) > 1 -> u = 1; "
                          "otherwise -> u = 1; } }"
                          "plant { x' = u; } horizon 1;")
                          .model;
  CHECK(model.graph.nodes[model.inputs[0].next].op == Op::select);
}

TEST_CASE("plants") {
  const Model model = load(
                          "state x = 0; input m; plant { let a = 2*x; cases { m > 0 or step > 3 -> x' = a; "
                          "otherwise -> x' = -a; } }"
                          "horizon 2.5;")
                          .model;
  CHECK_FALSE(model.discrete);
  CHECK(value_at(model.graph, model.plant[0], {{3}, {1}}) == 6);
  CHECK(value_at(model.graph, model.plant[0], {{3}, {0}}) == -6);
  CHECK(model.period.exact == Ratio{5, 2});
  CHECK(model.horizon == Instant{1, {}, 2.5});

  const Model swap =
      load(
          "state a = 1, b = 2; plant { next a = b; cases { a > 0 -> next b = a; otherwise -> next b = 0; } }"
          "horizon 4 steps; spec s: always a < 3;")
          .model;
  CHECK((swap.discrete && swap.specs[0].samples_only && swap.period.exact == Ratio{1, 1}));
  CHECK(value_at(swap.graph, swap.plant[1], {{1, 2}}) == 1);
}

TEST_CASE("variables and observables") {
  const Model model =
      load(
          "state x in [1, 2]; state y in [0.1, 1/10]; param p in [1, 1 + 1e-30]; disturbance w in [-1, 1];"
          "input u, m = 2; let e = x*y; let v = [x, w]; let c = x > 0; plant { x' = w; y' = p; } horizon 1;")
          .model;
  CHECK((model.states[0].uncertain && !model.states[1].uncertain && model.params[0].uncertain));
  CHECK((model.inputs[0].initial.nearest == 0 && model.inputs[1].initial.nearest == 2));
  std::string names;
  for (const Observable& observable : model.observables) names += observable.name + " ";
  CHECK(names == "x y u m e v[0] t ");
}

TEST_CASE("times are placed exactly") {
  CHECK(timed("0.1", "0.3").horizon == Instant{3, {}, 0.3});
  CHECK(timed("0.1", "1000000 steps").periods() == 1000000);
  CHECK(timed("0.4", "1").horizon == Instant{2, {0.5, 0.5}, 1});
  CHECK(timed("pi/10", "2*pi").horizon.at_sample());
  CHECK(timed("1/(4*sqrt(2))", "2/sqrt(2)").periods() == 8);
  CHECK(timed("1", "pi").periods() == 4);
  CHECK(timed("1", "1 + 1e-30").periods() == 2);
  CHECK(timed("1", "2 - 1e-30").horizon.fraction == Interval{std::nextafter(1.0, 0.0), 1});

  const Model model = timed("0.3", "1", "eventually x /* soon */ >\n 1 during [0.95, 1] at samples");
  const Spec& spec = model.specs[0];
  CHECK((spec.kind == Spec::Kind::eventually && spec.samples_only && spec.from.step == 3 &&
         spec.to == model.horizon));
  CHECK(spec.text == "eventually x > 1 during [0.95, 1] at samples");
  const Spec at = timed("0.2", "1", "x > 1 at 0.6").specs[0];
  CHECK((at.from == Instant{3, {}, 0.6} && at.to == at.from && !at.samples_only));
  CHECK(timed("0.2", "1", "x > 1 at end").specs[0].from.step == 5);
  CHECK(timed("0.2", "1", "always x > 1 during [0.2, end]").specs[0].to.step == 5);
  CHECK(timed("0.2", "1", "always x > 1 during [end, end]").specs[0].from.step == 5);
  const Model never = timed("1", "1", "never x > 1");
  CHECK(value_at(never.graph, never.specs[0].condition, {{2}}) == 0);
}

TEST_CASE("the word 'end' is the horizon beside a constant of that name, with a warning") {
  const auto with_claim = [](const std::string& claim) {
    return load("const end = 1; state x = 0; plant { next x = x + end; } horizon 3; spec s: " + claim + ";");
  };
  for (const char* claim :
       {"x > 2 at end", "always x > 2 during [end, end]", "always x > 2 during [3, end]"}) {
    CAPTURE(claim);
    const auto [model, warnings] = with_claim(claim);
    CHECK(model.specs[0].from == model.horizon);
    CHECK(model.specs[0].to == model.horizon);
    CHECK(contains(warnings, "this 'end' is the horizon"));
  }
  const auto [model, warnings] = with_claim("x > end at 2*end");
  CHECK(model.specs[0].to.step == 2);
  CHECK(warnings.empty());
}

TEST_CASE("settings") {
  const Settings settings =
      load(with_expression("x",
                           "const k = 2; settings { order = 2*k; symbols = 100; tolerance = 1e-6; }"
                           "settings { effort = 0.5; split = false; fit = bernstein; }"))
          .model.settings;
  CHECK((settings.order == 4 && settings.symbols == 100 && settings.tolerance == 1e-6));
  CHECK((settings.effort == 0.5 && !settings.split && settings.fit == FitFamily::bernstein));
}

TEST_CASE("an inline network holds the nearest doubles and a radius") {
  const Model model =
      load(
          "state x = 0; input u; network n { input 2; dense 3 tanh { weights = [[1, 2], [3, 4], [5, 0.1]];"
          "bias = [0, 0.5, 1]; } dense 1 linear { bias = [0]; weights = [[1, 1, 1]]; } }"
          "let out = n([x, u]); controller every 1 { u = out + n([x, u]); } plant { x' = u; } horizon 1;")
          .model;
  const Layer& layer = model.networks[0].layers[0];
  CHECK(layer.weights == std::vector<double>{1, 2, 3, 4, 5, 0.1});
  CHECK((layer.weight_radius > 5.6e-18 && layer.weight_radius < 2e-17 && layer.bias_radius == 0));
  const Node& sum = model.graph.nodes[model.inputs[0].next];
  CHECK(sum.args[0] == sum.args[1]);
}

TEST_CASE("'post' may read what a network has given, also through a 'let' of the top level") {
  CHECK(errors_of("state x = 0; input u; let twice = 2*u; network n { input 1; dense 1 relu { weights = 1; "
                  "bias = 0; } }"
                  "controller every 1 { u = n(x); post { u = twice + u; } } plant { x' = u; } horizon 1;")
            .empty());
}

TEST_CASE("activations") {
  CHECK(activation_named("ReLU").kind == Activation::Kind::relu);
  CHECK(activation_named("Affine").kind == Activation::Kind::linear);
  CHECK(activation_named("f", "fn f(z) = max(z, 0);").kind == Activation::Kind::relu);
  CHECK(activation_named("f", "fn f(z) = 1*sigmoid(z + 0);").kind == Activation::Kind::sigmoid);
  CHECK(activation_named("f", "fn f(z) = z;").kind == Activation::Kind::linear);
  CHECK(activation_named("f", "fn f(z) = max(z, 1);").kind == Activation::Kind::custom);
  const Graph graph = activation_named("TANH", "fn tanh(z) = 2*tanh(z);").graph;
  CHECK(value_at(graph, static_cast<NodeId>(graph.nodes.size() - 1), {.argument = 1}) == 2 * std::tanh(1.0));
}

TEST_CASE("--set replaces a constant and all that follows from it") {
  const std::string spec =
      "const a = 1; const b = 2; const c = 3*b; state x = c; plant { x' = 0; } horizon 1;";
  CHECK(load(spec, {.constants = {{"b", "5"}, {"b", "a/10"}}}).model.states[0].lo.exact == Ratio{3, 10});
  CHECK(errors_of(spec, {.constants = {{"x", "1"}}})
            .starts_with("--set:1:1: error: the spec declares no constant 'x'"));
  CHECK(
      errors_of(spec, {.constants = {{"b", "1 +"}}}).starts_with("--set:1:6: error: expected an expression"));
  CHECK(
      errors_of(spec, {.constants = {{"b", "1; 2"}}}).starts_with("--set:1:4: error: expected nothing more"));
}

TEST_CASE("imports and network files") {
  const Folder folder;
  const auto errors = [&](const std::string& declarations) -> std::string {
    try {
      return print_ir(
          load_spec(folder.write("main.nncs", with_expression("x", declarations)), {{folder.path() / "nets"}})
              .model);
    } catch (const std::runtime_error& error) {
      return error.what();
    }
  };
  folder.write("lib/a.nncs",
               "import \"b.nncs\"; const a = 2*b; network near from \"near.txt\" with relu, Sigmoid;");
  folder.write("lib/b.nncs", "import std.units; const b = foot;");
  folder.write("lib/near.txt", "1 1 1 1  2 0  3 0  0 1");
  folder.write("nets/far.txt", "1 1 1 1 tanh Affine  2 0  3 0  0 1");
  const std::string ir = errors(
      "import \"lib/a.nncs\"; import \"lib/../lib/b.nncs\"; param p = a; network far from \"far.txt\";");
  CHECK(contains(ir, "param p = 381/625\nnetwork near"));
  CHECK(contains(ir, "dense 1 -> 1 sigmoid\nnetwork far"));

  folder.write("loop.nncs", "\nimport \"main.nncs\";");
  CHECK(contains(errors("import \"loop.nncs\";"), "loop.nncs:2:8: error: \"main.nncs\" imports itself"));
  CHECK(contains(errors("\nimport \"none.nncs\";"), "main.nncs:2:8: error: "));
  folder.write("cut.txt", "1 1 1 1 tanh Affine  2");
  CHECK(contains(errors("\nnetwork n from \"cut.txt\";"), "main.nncs:2:16: error: "));
  for (int i = 0; i < 40; ++i) folder.write(std::to_string(i), "import \"" + std::to_string(i + 1) + "\";");
  CHECK(contains(errors("import \"0\";"), "imports are nested more than 32 deep"));
}

TEST_CASE("a spec means the same however it was saved") {
  const std::string clean = "state x in [-0.5, 5];\nplant { x' = -0.001*x; }\nhorizon 1;\n";
  std::string utf16 = "\xFF\xFE";
  for (const char byte : clean) utf16 += {byte, '\0'};
  for (const std::string& text : {
           utf16,
           "\xEF\xBB\xBF" + clean,
           "// caf\xE9\r\n\r\n" + clean + "// no final newline",
           std::string(
               "state\tx\u00A0in [\u2212.5, 5.];\r\nplant { x\u2019 = \u22121E-3\u00D7x; }\rhorizon 1;"),
       }) {
    CHECK(print_ir(load(text).model) == print_ir(load(clean).model));
  }
}

}  // namespace nncs::frontend_test
