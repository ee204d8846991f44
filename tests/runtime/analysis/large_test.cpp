#include <fmt/format.h>

#include <cmath>
#include <numeric>

#include "tests/runtime/analysis/random/system.h"
#include "tests/runtime/analysis/support.h"

namespace nncs::test {
namespace {

using Column = std::vector<Real>;

/// x' = A x + B w + c over two units of time, with every number in thousandths. The reference follows it
/// forward.
class SparsePlant {
 public:
  static constexpr std::size_t size = 33;
  static constexpr int steps = 1024;
  static constexpr Real stride = 2.0L / steps;

  explicit SparsePlant(Dice& dice)
      : rows_(size), pushes_(2, Column(size)), force_(size), output_(size), middle_(size), spread_(size) {
    const auto number = [&](long most) { return dice.between(-most, most) / 1000.0L; };
    const long width = dice.among<long>({0, 20, 500});
    const long coupling = dice.among<long>({500, 6000});
    for (std::size_t i = 0; i < size; ++i) {
      rows_[i] = {{i, number(1000) - 0.8L},
                  {(i + 1) % size, coupling / 1000.0L},
                  {(i + size - 1) % size, number(200) - coupling / 1000.0L}};
      for (Column& push : pushes_) push[i] = dice.one_in(4) ? number(900) : 0;
      force_[i] = number(300);
      output_[i] = i == 0 || dice.one_in(5) ? 1 + number(2000) : 0;
      middle_[i] = number(500);
      spread_[i] = fabsl(number(width));
    }
  }

  [[nodiscard]] std::string text() const {
    std::string text = "disturbance w[2] in [-0.1, 0.3];";
    std::string plant;
    std::string output = "0";
    for (std::size_t i = 0; i < size; ++i) {
      text += fmt::format("state x{} in [{:.3f}, {:.3f}];\n", i, middle_[i] - spread_[i] + 1e-9L,
                          middle_[i] + spread_[i] + 1e-9L);
      plant += fmt::format("x{}' = {:.3f} + {:.3f}*w[0] - w[1]*{:.3f}", i, force_[i], pushes_[0][i],
                           -pushes_[1][i]);
      for (const auto& [j, entry] : rows_[i]) plant += fmt::format(" + x{}/2*{:.3f}", j, 2 * entry);
      plant += ";\n";
      output += fmt::format(" + {:.3f}*x{}", output_[i], i);
    }
    return text + "plant {" + plant + "} let y = " + output + "; horizon 2;";
  }

  /// At each step, the most that a weighted sum can be.
  [[nodiscard]] Column highest(const Column& weights) const {
    Column most = follow(middle_, [](int, std::size_t) { return 0.1L; }, weights, 1);
    const auto calm = [](int, std::size_t) { return 0.0L; };
    for (std::size_t i = 0; i < size; ++i) {
      Column start(size);
      start[i] = spread_[i];
      const Column response = follow(start, calm, weights, 0);
      for (int step = 0; step <= steps; ++step) most[step] += fabsl(response[step]);
    }
    // Signals that are constant in each step, which fall short of the worst by the square of that.
    for (std::size_t w = 0; w < 2; ++w) {
      const Column response =
          follow(Column(size), [&](int, std::size_t k) { return k == w ? 0.2L : 0; }, weights, 0);
      Real sum = 0;
      for (int step = 1; step <= steps; ++step)
        most[step] += sum += fabsl(response[step] - response[step - 1]);
    }
    return most;
  }

  [[nodiscard]] Column follow(Column x, const std::function<Real(int, std::size_t)>& signal,
                              const Column& weights, Real forced) const {
    Column values{std::inner_product(x.begin(), x.end(), weights.begin(), 0.0L)};
    for (int step = 0; step < steps; ++step) {
      Column term = x;
      for (int k = 1; k < 6; ++k) {
        Column next(size);
        for (std::size_t i = 0; i < size; ++i) {
          if (k == 1)
            next[i] = forced * force_[i] + pushes_[0][i] * signal(step, 0) + pushes_[1][i] * signal(step, 1);
          for (const auto& [j, entry] : rows_[i]) next[i] += entry * term[j];
          x[i] += next[i] *= stride / k;
        }
        term = next;
      }
      values.push_back(std::inner_product(x.begin(), x.end(), weights.begin(), 0.0L));
    }
    return values;
  }

  [[nodiscard]] const Column& output() const { return output_; }

 private:
  std::vector<std::vector<std::pair<std::size_t, Real>>> rows_;
  std::vector<Column> pushes_;
  Column force_;
  Column output_;
  Column middle_;
  Column spread_;
};

}  // namespace

TEST_CASE("large plants: margins, boxes and counterexamples agree with a forward reference") {
  Dice dice(3);
  for (int trial = 0; trial < 4; ++trial) {
    const SparsePlant plant(dice);
    const Column most = plant.highest(plant.output());
    const Real peak = *std::max_element(most.begin() + SparsePlant::steps / 4, most.end());
    const Result result =
        analyse_text(plant.text() + fmt::format("spec a: always y <= {} during [0.5, 2]; spec b: y <= {} at "
                                                "end; spec c: always y <= {} during [0.5, 2];",
                                                peak + 0.1L, most.back() + 0.1L, peak - 0.03L));
    INFO(plant.text());
    REQUIRE(verdicts_of(result) == "VVX");
    for (std::size_t s = 0; s < 2; ++s) {
      CHECK(result.specs[s].margin <= 0.1 + 1e-8);
      CHECK(result.specs[s].margin >= 0.05);
    }
    const auto [scenario, time] = result.specs[2].counterexample.value_or(Counterexample{});
    REQUIRE(scenario.segments <= SparsePlant::steps);
    const auto signal = [&, &scenario = scenario](int step, std::size_t w) {
      return scenario.disturbances.at(2 * (step * scenario.segments / SparsePlant::steps) + w);
    };
    const Column replay =
        plant.follow({scenario.start.begin(), scenario.start.end()}, signal, plant.output(), 1);
    CHECK(replay.at(std::lround(time / SparsePlant::stride)) - (peak - 0.03L) ==
          doctest::Approx(result.specs[2].margin.value_or(-1)).epsilon(1e-6));

    Column state(SparsePlant::size);
    state[1] = 1;
    const Column highest = plant.highest(state);
    CHECK(result.samples.at(1).states[1].hi >= highest.back() - 1e-9L);
    CHECK(result.samples.at(1).states[1].hi <= highest.back() + 0.02L);
    for (int step = 0; step < SparsePlant::steps; ++step)
      REQUIRE(result.flowpipe.at(step * result.flowpipe.size() / SparsePlant::steps).states[1].hi >=
              highest[step] - 1e-9L);
  }
}

TEST_CASE("large plants: thousands of states, with each form of spec") {
  const std::string lags =
      "const n = 2500; param p in [0, 1]; state x[n] in [0, 1]; disturbance u in [0, 1]; horizon 2;";
  expect(lags + "plant { x' = [(u - x[i])*(1 + mod(i, 2)) for i in 0:n]; }",
         {"V always sum(x) <= 2530", "X always sum(x) <= 2490", "V abs(x[0] - x[1]) <= 0.28 at end",
          "X abs(x[0] - x[1]) <= 0.26 at end", "V eventually x[0] - x[2] + p - t <= 0",
          "x eventually x[0] - x[2] <= 0.13", "x always x[0] - x[2] <= 0.5 during [0.69, 2]",
          "V always x[0] - x[2] <= 0.5 during [0.71, 2]", "? x[0] <= 2 until t >= 1",
          "x always sqrt(x[0] - 0.5) <= 9"});
  const Result beyond =
      analyse_text(lags + "plant { x' = [u - x[i]^2 for i in 0:n]; } spec s: always x[0] <= 2;");
  CHECK(verdicts_of(beyond) == "?");
  CHECK(beyond.specs[0].reason.find("only an affine plant") != std::string::npos);
}

}  // namespace nncs::test
