// The proof core under a search that chooses badly and at random. It may prove little, but nothing wrong.

#include <cmath>

#include "codegen/jit/jit.h"
#include "frontend/frontend.h"
#include "runtime/analysis/explain.h"
#include "runtime/proof/ledger/trial.h"
#include "runtime/proof/loop/cover.h"
#include "runtime/search/tuning.h"
#include "tests/runtime/analysis/random/trial.h"
#include "tests/runtime/analysis/support.h"

namespace nncs::test {
namespace {

Tuning wild_tuning(Dice& dice) {
  Tuning tuning = default_tuning;
  for (double* number :
       {&tuning.promote_beside_symbols, &tuning.promote_beside_polynomial, &tuning.reduce_to,
        &tuning.box_credit, &tuning.least_axes_gain, &tuning.widest_cut, &tuning.least_cut_benefit,
        &tuning.widest_remainder, &tuning.promote_in_layer, &tuning.coupled_columns,
        &tuning.largest_blended_jump, &tuning.guard_blame, &tuning.smooth_root_ratio, &tuning.box_padding,
        &tuning.shortest_part, &tuning.shortest_domain_part}) {
    if (dice.one_in(2)) *number = dice.among<double>({-1, 0, 0.01, 0.5, 1, 3, 1e6});
  }
  for (int* count :
       {&tuning.contraction_rounds, &tuning.carried_symbols, &tuning.guard_depth, &tuning.most_cells,
        &tuning.cuts_per_state, &tuning.most_parts, &tuning.most_domain_parts, &tuning.band_parts}) {
    if (dice.one_in(2)) *count = static_cast<int>(dice.between(0, 5));
  }
  tuning.most_forks = dice.among<std::size_t>({0, 3, 32});
  return tuning;
}

class WildGuide final : public Guide {
 public:
  WildGuide(Dice& dice, int order)
      : dice_(dice),
        means_{order, static_cast<int>(dice.between(0, 40)), static_cast<int>(dice.between(0, 9)),
               dice.one_in(2), dice.one_in(2)} {}

  [[nodiscard]] Means means() const override { return means_; }
  [[nodiscard]] std::any first_notes() const override { return {}; }
  [[nodiscard]] Doubt::Cause reason_to_stop(const Branch& /*branch*/, double /*work*/) const override {
    return dice_.one_in(500) ? Doubt::Cause::diverged : Doubt::Cause::none;
  }
  [[nodiscard]] bool wants_more(const Branch& /*branch*/) const override { return !dice_.one_in(100); }

  /// Takes steps however inaccurate, some of them outside the period, and claims success regardless.
  bool choose_step(const Branch& /*branch*/, StepProver& prover) const override {
    const double from = prover.start().from;
    double length = (prover.start().limit - from) * dice_.among<double>({1, 1, 0.7, 0.3, 2, -1});
    for (int tries = 0; tries < 6 && !prover.enclose(from + length); ++tries) length = std::abs(length) / 2;
    for (long order = dice_.one_in(200) ? 0 : dice_.among<long>({1, 2, 3, 5, 20}); order > 0; --order)
      prover.raise_order();
    return true;
  }
  void note_step(const Branch& /*branch*/, const Step& /*finished*/) const override {}

  void review(std::span<const Branch> /*branches*/) override {}
  void regroup(Cover& cover) override {
    const long count = std::ssize(cover.branches());
    for (long joins = count > 6 ? 4 * count : dice_.between(0, 3); joins > 0; --joins) {
      const long kept = dice_.between(0, count - 1);
      cover.join(kept, dice_.between(0, count - 1));
    }
  }
  [[nodiscard]] bool can_afford(double /*work_so_far*/) const override { return true; }

 private:
  Dice& dice_;
  Means means_;
};

Scenario any_scenario(const Problem& problem, Dice& dice) {
  const auto within = [&](const Variable& variable) {
    const double lo = variable.lo.bounds.hi;
    return lo + (variable.hi.bounds.lo - lo) * static_cast<double>(dice.fraction());
  };
  const Model& model = problem.model;
  Scenario scenario;
  for (std::size_t i = 0; i < model.start_size(); ++i)
    scenario.start.push_back(within(model.start_variable(i)));
  for (std::int64_t period = 0; period < model.periods(); ++period) {
    for (const Variable& variable : model.disturbances) scenario.disturbances.push_back(within(variable));
  }
  return scenario;
}

Result analyse_wildly(const std::string& text, Dice& dice) {
  const Model model = load_spec_text(text, "test.nncs").model;
  Jit jit(model, {"host", kernel_cache()});
  const Problem problem(model, jit);
  ClosedLoop loop(problem, wild_tuning(dice));
  Ledger ledger{.waiting = {{problem.initial_box(), std::vector<Aim>(model.specs.size() + 1, {true})}},
                .specs = std::vector<SpecTally>(model.specs.size())};
  for (int tries = 0; tries < 12 && !ledger.waiting.empty(); ++tries) {
    ledger.admit();
    if (ledger.wave.empty()) continue;
    WildGuide guide(dice, static_cast<int>(dice.between(1, 2)));
    nncs::Trial trial(loop, ledger.wave[0].piece, true, flowpipe_slots(model), guide);
    trial.refute(any_scenario(problem, dice), dice.between(0, std::ssize(model.specs) - 1), guide);
    if (problem.variables.empty() || !dice.one_in(3)) {
      ledger.enter(0, dice.one_in(4) ? std::move(trial).retry({}) : std::move(trial).give_up());
    } else {
      ledger.enter(0, std::move(trial).halve(dice.among(problem.variables), {}));
    }
    ledger.close_wave();
  }
  return summarise(problem, ledger, Ending::finished, true);
}

}  // namespace

TEST_CASE("bad choices give no wrong box or verdict") {
  Dice dice(1);
  std::string verdicts;
  std::size_t boxes = 0;
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    const Recipe recipe{seed, static_cast<int>(1 + seed % 3),
                        static_cast<unsigned>(dice.between(0, (1 << feature_count) - 1))};
    for (int numbers = 0; numbers < 16; ++numbers) {
      const Trial trial = run_trial(recipe, numbers, [&](const std::string& text) {
        Result result = analyse_wildly(text, dice);
        boxes += result.samples.size();
        return result;
      });
      for (const std::string& fault : trial.faults) FAIL_CHECK(trial.text, fault);
      verdicts += trial.verdicts;
    }
  }
  CHECK(boxes > 500);
  CHECK(std::ranges::count(verdicts, 'V') > 50);
  CHECK(std::ranges::count(verdicts, 'X') > 20);
}

}  // namespace nncs::test
