#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <string>

#include "runtime/proof/lanes/approximate.h"
#include "runtime/search/simulation/monitor.h"
#include "runtime/search/simulation/trajectory.h"
#include "tests/runtime/search/compiled_spec.h"

namespace nncs {
namespace {

std::vector<Trajectory> simulate(const CompiledSpec& spec, const std::vector<Scenario>& scenarios,
                                 RowPlan plan = {}) {
  Simulator simulator(spec.model, spec.networks, spec.kernels);
  return record_trajectories(spec.model, spec.kernels, simulator, scenarios, plan);
}

double last_value(const Trajectory& trajectory, std::size_t column) {
  return trajectory.at(trajectory.rows() - 1, column);
}

double margin_of(const CompiledSpec& spec, std::size_t index, const Scenario& scenario) {
  Simulator simulator(spec.model, spec.networks, spec.kernels);
  MarginMonitor monitor(spec.model, spec.model.specs[index], lane_function(spec.kernels.vector_width));
  monitor.reset();
  simulator.run({&scenario, 1}, monitor);
  return monitor.margin(0);
}

/// A layer in the spec's syntax, with weights that follow no pattern the kernels could share.
std::string wavy_layer(int inputs, int outputs, const std::string& activation) {
  std::string weights;
  std::string bias;
  for (int j = 0; j < outputs; ++j) {
    weights += j == 0 ? "[" : ", [";
    for (int k = 0; k < inputs; ++k)
      weights += (k == 0 ? "" : ", ") + std::to_string(std::sin(7 * j + 3 * k * k + 1) / 2);
    weights += ']';
    bias += (j == 0 ? "" : ", ") + std::to_string(std::cos(5 * j) / 4);
  }
  return "dense " + std::to_string(outputs) + ' ' + activation + " { weights = [" + weights + "]; bias = [" +
         bias + "]; }\n";
}

TEST_CASE("an oscillator follows its closed form, between samples too, to a horizon inside a period") {
  const CompiledSpec spec(R"(state x in [0, 2]; state v = 0; param k in [1, 9];
    controller every 0.7 {} plant { x' = v; v' = -k*x; } horizon 10; spec s: always x <= 3;)");
  std::vector<Scenario> scenarios;
  scenarios.reserve(11);
  for (int i = 0; i < 11; ++i) scenarios.push_back({{0.2 * i, 0, 1 + 0.8 * i}});
  const std::vector<Trajectory> trajectories = simulate(spec, scenarios, {.between = 9});
  for (std::size_t i = 0; i < scenarios.size(); ++i) {
    const Trajectory& trajectory = trajectories[i];
    CHECK(trajectory.end == Trajectory::End::horizon);
    CHECK(last_value(trajectory, 2) == 10);
    REQUIRE(trajectory.rows() == 144);
    double error = 0;
    for (std::size_t row = 0; row < trajectory.rows(); ++row) {
      const double exact =
          scenarios[i].start[0] * std::cos(std::sqrt(scenarios[i].start[2]) * trajectory.at(row, 2));
      error = std::max(error, std::abs(trajectory.at(row, 0) - exact));
    }
    CHECK(error < 2e-6);
  }
}

TEST_CASE("a slide is followed in few steps, even where short ones would all pass") {
  for (const std::string pull : {"0.01", "0.1", "0.2", "0.3", "0.35", "0.39"}) {
    CAPTURE(pull);
    const CompiledSpec spec("state x = 0.21; plant { x' = " + pull +
                            " - 0.4*sign(x - 0.2); } horizon 2; spec s: always x <= 1;");
    Simulator simulator(spec.model, spec.networks, spec.kernels, {.spare_steps = 1 << 17});
    const Trajectory trajectory =
        record_trajectories(spec.model, spec.kernels, simulator, std::vector<Scenario>{{{0.21}}}, {}).front();
    CHECK(last_value(trajectory, 0) == doctest::Approx(0.2).epsilon(0.01));
    CHECK(simulator.steps() < 5000);
  }
}

TEST_CASE("a slide along an event's surface is followed in few steps, and other events still fire") {
  const CompiledSpec spec(R"(state x in [0.21, 0.22]; input fell = 0, rang = 0;
    plant { x' = 0.3 - 0.4*sign(x - 0.2); }
    when x < 0.2 and t > 3 { fell = 1; }
    when t >= 1.5 { rang = t; }
    horizon 2; spec s: always x <= 1;)");
  int polls = 0;
  Simulator simulator(spec.model, spec.networks, spec.kernels, {.spare_steps = 1 << 17},
                      [&] { return ++polls > 300; });
  const std::vector<Scenario> scenarios{{{0.21}}, {{0.213}}, {{0.22}}};
  for (const Trajectory& trajectory :
       record_trajectories(spec.model, spec.kernels, simulator, scenarios, {})) {
    CHECK(last_value(trajectory, 0) == doctest::Approx(0.2).epsilon(0.01));
    CHECK(last_value(trajectory, 1) == 0);
    CHECK(last_value(trajectory, 2) == doctest::Approx(1.5).epsilon(0.01));
  }
  CHECK(simulator.steps() < 10000);
}

TEST_CASE("guards on the time switch as over the reals") {
  const CompiledSpec spec(R"(state x = 0; input a, b, c;
    controller every 0.1 {
      cases { t <= 0.3 -> a = 1; otherwise -> a = 0; }
      cases { t - 0.1 - 0.2 >= 0 -> b = 1; otherwise -> b = 0; }
      cases { step*0.1 == 0.3 -> c = 1; otherwise -> c = 0; }
    }
    plant { x' = a + b + c; } horizon 6 steps; spec s: always x <= 3;)");
  const Trajectory trajectory = simulate(spec, {{{0}}}).front();
  for (std::size_t step = 0; step < 6; ++step) {
    CAPTURE(step);
    CHECK((trajectory.at(step, 1) == 1) == (step <= 3));
    CHECK((trajectory.at(step, 2) == 1) == (step >= 3));
    CHECK((trajectory.at(step, 3) == 1) == (step == 3));
  }
}

TEST_CASE("networks give what a plain evaluation gives") {
  const CompiledSpec spec(
      "fn swish(z) = z*sigmoid(z); state x in [-2, 2]; state y in [-2, 2]; input u, w;\n"
      "network net { input 2;\n" +
      wavy_layer(2, 37, "relu") + wavy_layer(37, 43, "swish") + wavy_layer(43, 9, "tanh") +
      wavy_layer(9, 3, "sigmoid") + wavy_layer(3, 2, "linear") +
      "}\ncontroller every 1 { [u, w] = net([x, y]); }\n"
      "plant { next x = u; next y = w; } horizon 1 steps; spec s: always x <= 3;");
  const auto logistic = [](double z) { return 1 / (1 + std::exp(-z)); };
  std::vector<Scenario> scenarios;
  scenarios.reserve(13);
  for (int i = 0; i < 13; ++i) scenarios.push_back({{2 * std::sin(i), 2 * std::cos(3 * i)}});
  const std::vector<Trajectory> trajectories = simulate(spec, scenarios);
  for (std::size_t i = 0; i < scenarios.size(); ++i) {
    std::vector<double> values = scenarios[i].start;
    std::size_t depth = 0;
    for (const Layer& layer : spec.model.networks[0].layers) {
      std::vector<double> next = layer.bias;
      for (std::size_t j = 0; j < next.size(); ++j) {
        for (std::size_t k = 0; k < values.size(); ++k)
          next[j] += layer.weights[j * values.size() + k] * values[k];
        const double z = next[j];
        next[j] = std::array{std::max(z, 0.0), z * logistic(z), std::tanh(z), logistic(z), z}.at(depth);
      }
      values = next;
      ++depth;
    }
    CHECK(std::abs(last_value(trajectories[i], 0) - values[0]) < 1e-12);
    CHECK(std::abs(last_value(trajectories[i], 1) - values[1]) < 1e-12);
  }
}

TEST_CASE("a network runs only if a wanted lane takes its branch") {
  Graph graph;
  const NodeId x = graph.add(Op::state);
  const NodeId first = graph.add(Op::output, {graph.add(Op::network, {x}, 0)});
  const NodeId second = graph.add(Op::output, {graph.add(Op::network, {x}, 1)});
  const NodeId root =
      graph.add(Op::select, {graph.add(Op::less, {x, graph.add(number_of(0))}), first, second});
  std::array<int, 2> calls{};
  LaneProgram program(
      graph, {root}, {}, lane_function(2),
      [&](std::uint32_t network, std::size_t, std::span<const LaneValues> in, std::span<LaneValues> out) {
        ++calls.at(network);
        out[0] = per_lane([network](double value) { return value + 100 * (network + 1); }, in[0]);
      });
  LaneValues leaves = in_every_lane(1);
  leaves[7] = -1;
  program.run(&leaves, every_lane >> 1);
  CHECK(calls == std::array{0, 1});
  program.run(&leaves);
  CHECK(calls == std::array{1, 2});
  CHECK(program.result(0)[0] == 201);
  CHECK(program.result(0)[7] == 99);
}

TEST_CASE("many calls of a network run in a few batches, each with its own results") {
  const CompiledSpec spec("fn swish(z) = z*sigmoid(z); state x[11] in [-2, 2]; network net { input 2;" +
                          wavy_layer(2, 45, "relu") + wavy_layer(45, 43, "swish") +
                          wavy_layer(43, 2, "tanh") +
                          "} controller every 1 {} horizon 1 steps;"
                          "plant { next x = [sum([1, 3]*net([x[j], x[mod(j + 1, 11)]])) for j in 0:11]; }");
  LaneNetworks networks(spec.model, spec.networks, spec.kernels);
  std::vector<std::size_t> batches;
  const LeafOffsets offsets(spec.model);
  LaneProgram program(spec.model.graph, spec.model.plant, offsets, lane_function(2),
                      [&](std::uint32_t network, std::size_t calls, auto in, auto out) {
                        batches.push_back(calls);
                        networks.run(network, calls, in, out);
                      });
  std::vector<LaneValues> leaves(offsets.size);
  for (std::size_t i = 0; i < std::size_t{11} * lanes; ++i) leaves[i / lanes][i % lanes] = 2 * std::sin(i);
  program.run(leaves.data());
  CHECK(batches == std::vector<std::size_t>{8, 3});
  for (std::size_t j = 0; j < 11; ++j) {
    std::array<LaneValues, 2> alone{};
    networks.run(0, 1, std::array{leaves[j], leaves[(j + 1) % 11]}, alone);
    for (std::size_t c = 0; c < lanes; ++c)
      CHECK(std::abs(program.result(j)[c] - alone[0][c] - 3 * alone[1][c]) < 1e-13);
  }
}

TEST_CASE("only the arm that is taken can be undefined") {
  const CompiledSpec spec(R"(const table = [5, 6, 7]; state x in [-4, 4]; input u, w;
    controller every 1 {
      cases { x > 0 and log(x) > 1 -> u = sqrt(x); x > -2 -> u = table[argmax([x, 1, 1])]; otherwise -> u = 0; }
      w = min(1/(x + 3), 1);
    }
    plant { next x = u + 0*w; } horizon 1 steps; spec s: always x <= 9;)");
  const std::vector<Trajectory> all = simulate(spec, {{{4}}, {{2}}, {{-1}}, {{-3}}, {{-4}}});
  CHECK(last_value(all[0], 0) == doctest::Approx(2));
  CHECK(last_value(all[1], 0) == 5);
  CHECK(last_value(all[2], 0) == 6);
  CHECK(all[3].end == Trajectory::End::undefined);
  CHECK(last_value(all[4], 0) == 0);
}

TEST_CASE("a trajectory that escapes ends, and its neighbours go on, stiff or not") {
  const CompiledSpec spec(R"(state x in [-1, 1]; param k in [0, 1e7]; controller every 0.4 {}
    plant { x' = x^2 - k*x; } horizon 4; spec low: always x <= 5 during [2, 4]; spec far: eventually x <= -5;)");
  const std::vector<Trajectory> all = simulate(spec, {{{1, 0}}, {{-1, 0}}, {{1, 1e7}}});
  CHECK(all[0].end != Trajectory::End::horizon);
  CHECK(all[1].end == Trajectory::End::horizon);
  // Beside a stiff one it takes steps of second order.
  CHECK(last_value(all[1], 0) == doctest::Approx(-0.2).epsilon(1e-5));
  CHECK(last_value(simulate(spec, {{{1, 0}}, {{-1, 0}}})[1], 0) == doctest::Approx(-0.2).epsilon(1e-7));
  CHECK(all[2].end == Trajectory::End::horizon);
  CHECK(std::abs(last_value(all[2], 0)) < 1e-9);
  const CompiledSpec ringing("state x = 1; state v = 0; plant { x' = 1e8*v; v' = -1e8*x; } horizon 4;");
  CHECK(simulate(ringing, {{{1, 0}}})[0].end == Trajectory::End::too_stiff);
  CHECK(margin_of(spec, 0, {{1, 0}}) == HUGE_VAL);
  CHECK(margin_of(spec, 1, {{1, 0}}) == HUGE_VAL);
  CHECK(margin_of(spec, 1, {{-1, 0}}) == doctest::Approx(-4));
}

TEST_CASE("margins follow the windows, the samples and both values of an input") {
  const std::vector<std::pair<std::string, double>> cases{
      {"always x <= 0.9", -0.1},
      {"always x <= 0.9 at samples", 0.9 - std::sin(3.0)},
      {"always x <= 0.9 during [0.1, 0.5]", 0.9 - std::sin(0.5)},
      {"always x <= 0.9 during [2.5, 4]", 0.9 - std::sin(2.5)},
      {"x <= 0 at 1", -std::sin(1.0)},
      {"x <= 0 at end", -std::sin(4.0)},
      {"always x >= 0 at samples", std::sin(4.0)},
      {"eventually x >= 2 during [0, 1]", std::sin(1.0) - 2},
      {"eventually x <= -0.5 or x >= 3", -0.5 - std::sin(4.0)},
      {"never x in [0.4, 0.402] during [0, 1]", -0.001},
      {"eventually x in [0.4, 0.402] during [0, 1]", 0.001},
      {"u >= 2 at 3", -1},
      {"u <= 2 at 3", -2},
      {"eventually u >= 3 during [0, 3]", 1}};
  std::string text =
      "state x = 0; state v = 1; input u; controller every 3 { u = t + 1; }\n"
      "plant { x' = v; v' = -x + 0*u; } horizon 4;\n";
  for (std::size_t i = 0; i < cases.size(); ++i)
    text += "spec s" + std::to_string(i) + ": " + cases[i].first + ";\n";
  const CompiledSpec spec(text);
  for (std::size_t i = 0; i < cases.size(); ++i) {
    CAPTURE(cases[i].first);
    CHECK(std::abs(margin_of(spec, i, {{0, 1}}) - cases[i].second) < (i == 0 ? 1e-3 : 1e-5));
  }
}

}  // namespace
}  // namespace nncs
