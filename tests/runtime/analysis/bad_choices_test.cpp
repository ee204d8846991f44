// The proof core under a search that chooses badly and at random. It may prove little, but nothing wrong.

#include <cmath>

#include "codegen/jit/jit.h"
#include "frontend/frontend.h"
#include "runtime/analysis/explain.h"
#include "runtime/proof/ledger/trial.h"
#include "runtime/proof/loop/cover.h"
#include "runtime/search/tactics.h"
#include "runtime/search/tuning.h"
#include "tests/runtime/analysis/random/trial.h"
#include "tests/runtime/analysis/support.h"

namespace nncs::test {
namespace {

Tuning wild_tuning(Dice& dice) {
  Tuning tuning = default_tuning;
  for (double* number : {&tuning.promote_beside_symbols,
                         &tuning.promote_beside_polynomial,
                         &tuning.reduce_to,
                         &tuning.box_credit,
                         &tuning.least_axes_gain,
                         &tuning.widest_cut,
                         &tuning.least_cut_benefit,
                         &tuning.widest_remainder,
                         &tuning.promote_in_layer,
                         &tuning.coupled_columns,
                         &tuning.direction_cost,
                         &tuning.negligible_direction,
                         &tuning.largest_blended_jump,
                         &tuning.guard_blame,
                         &tuning.smooth_root_ratio,
                         &tuning.box_padding,
                         &tuning.shortest_part,
                         &tuning.shortest_domain_part,
                         &tuning.deviation_slack,
                         &tuning.ridge_curvature,
                         &tuning.least_mosaic_gain,
                         &tuning.least_product_share,
                         &tuning.least_approach,
                         &tuning.shortest_crossing,
                         &tuning.shortest_grazing,
                         &tuning.first_slice,
                         &tuning.least_creep,
                         &tuning.creeping_symbols,
                         &tuning.creep_share,
                         &tuning.most_creep,
                         &tuning.least_delay,
                         &tuning.least_error_for_cases,
                         &tuning.finest_case,
                         &tuning.widest_crossing_time}) {
    if (dice.one_in(2)) *number = dice.among<double>({-1, 0, 0.01, 0.5, 1, 3, 1e6});
  }
  for (int* count :
       {&tuning.contraction_rounds, &tuning.carried_symbols, &tuning.few_inputs, &tuning.widest_rotated_layer,
        &tuning.guard_depth, &tuning.most_cells, &tuning.most_cases, &tuning.most_halvings,
        &tuning.cuts_per_state, &tuning.most_parts, &tuning.most_domain_parts, &tuning.band_parts,
        &tuning.most_shortenings, &tuning.search_depth, &tuning.most_jumps}) {
    if (dice.one_in(2)) *count = static_cast<int>(dice.between(0, 5));
  }
  tuning.most_kinks = dice.among<int>({0, 1000, 1000});
  tuning.mosaic_bytes = dice.among<std::size_t>({0, 1000, 1000000});
  tuning.most_tasks = dice.among<std::size_t>({0, 3, 32});
  return tuning;
}

double any_number(Dice& dice) {
  return dice.one_in(40) ? dice.among<double>({NAN, infinity, 1e300})
                         : dice.among<double>({-2, -0.3, 0, 0.1, 1});
}

std::vector<double> any_numbers(Dice& dice, std::size_t count) {
  std::vector<double> numbers(dice.one_in(20) ? 1 : count);
  for (double& number : numbers) number = any_number(dice);
  return numbers;
}

class WildGuide final : public Guide, Tiler, Draughtsman {
 public:
  WildGuide(Dice& dice, int order)
      : dice_(dice),
        means_{.order = order,
               .symbols = static_cast<int>(dice.between(0, 40)),
               .shared_symbols = static_cast<int>(dice.between(-1, 3)),
               .instant_tries = static_cast<int>(dice.between(0, 9)),
               .separate_arrivals = dice.one_in(2),
               .polish = dice.one_in(2),
               .joins = !dice.one_in(8),
               .lags_on = dice.one_in(2),
               .most_branches = dice.among<std::size_t>({0, 3, 16}),
               .ways = {static_cast<int>(dice.between(-1, 9)), static_cast<int>(dice.between(-1, 3))},
               .tiler = dice.one_in(2) ? this : nullptr} {}

  [[nodiscard]] Means means() const override { return means_; }
  [[nodiscard]] std::any first_notes() const override { return {}; }
  [[nodiscard]] Doubt::Cause reason_to_stop(const Branch& /*branch*/, double /*work*/) const override {
    return dice_.one_in(500) || crowded_ ? Doubt::Cause::diverged : Doubt::Cause::none;
  }
  [[nodiscard]] bool wants_more(const Branch& /*branch*/) const override { return !dice_.one_in(100); }

  /// Takes steps however inaccurate, some of them outside the period, and claims success regardless.
  bool choose_step(const Branch& /*branch*/, StepProver& prover) const override {
    const double from = prover.start().from;
    double length = (prover.start().limit - from) * dice_.among<double>({1, 1, 0.7, 0.3, 2, -1});
    const bool leaps = dice_.one_in(4);
    for (int tries = 0;
         tries < 6 && !((leaps && prover.leap(from + length)) || prover.enclose(from + length)); ++tries)
      length = std::abs(length) / 2;
    for (long order = dice_.one_in(200) ? 0 : dice_.among<long>({1, 2, 3, 5, 20}); order > 0; --order)
      prover.raise_order();
    return true;
  }
  void note_step(const Branch& /*branch*/, const Step& /*finished*/) const override {}

  [[nodiscard]] bool stop_requested() const override { return dice_.one_in(200); }

  void plan_absorption(Space& /*space*/, const Set& set, int /*target*/,
                       std::vector<Absorption>& plan) const override {
    for (long count = dice_.between(0, 3); count > 0; --count) {
      plan.push_back({static_cast<int>(dice_.between(-1, set.symbols)),
                      static_cast<int>(dice_.between(-1, set.symbols)), any_number(dice_)});
    }
  }
  [[nodiscard]] std::optional<int> where_to_cut(const Space& /*space*/, const Branch& branch,
                                                NodeId undefined) const override {
    if (undefined == no_node && !dice_.one_in(6)) return std::nullopt;
    return static_cast<int>(dice_.between(-1, branch.set.symbols + 3));
  }
  [[nodiscard]] std::vector<double> weigh(Space& /*space*/,
                                          std::span<const nncs::Term> terms) const override {
    return any_numbers(dice_, terms.size());
  }
  [[nodiscard]] int where_to_halve(Space& space, std::span<const nncs::Term> /*terms*/) const override {
    return static_cast<int>(dice_.between(-1, space.layout().variables));
  }
  [[nodiscard]] double next_meeting(double from) override {
    return dice_.one_in(2) ? 1 : from + any_number(dice_);
  }

  [[nodiscard]] bool wants_tiles(ConstRow /*plain*/) const override { return !dice_.one_in(4); }
  [[nodiscard]] std::span<const double> weights(NodeId /*call*/) const override {
    weights_ = any_numbers(dice_, dice_.between(1, 3));
    if (!dice_.one_in(8)) weights_[dice_.between(0, std::ssize(weights_) - 1)] = 1;
    return weights_;
  }
  [[nodiscard]] std::vector<Ruler> rulers(NodeId /*call*/, std::span<const Signal> inputs) const override {
    std::vector<Ruler> rulers;
    if (!dice_.one_in(4)) return rulers;
    for (const Signal& input : inputs) {
      const double pitch = std::exp2(std::ceil(std::log2(width(input.range) + 1e-3)));
      rulers.push_back({any_number(dice_), dice_.one_in(20) ? -pitch : pitch});
    }
    return rulers;
  }
  [[nodiscard]] std::vector<double> lay(Mosaic& mosaic, const Purpose& /*purpose*/) const override {
    const auto any_tile = [&] {
      return static_cast<std::size_t>(dice_.between(0, std::ssize(mosaic.tiles()) - 1));
    };
    for (long steps = dice_.between(0, 8); steps > 0; --steps) {
      mosaic.enclose({any_tile(), any_tile()});
      mosaic.halve(any_tile(), dice_.between(0, std::ssize(mosaic.varying()) - 1));
      mosaic.fence(any_tile(), any_numbers(dice_, mosaic.varying().size()));
    }
    return any_numbers(dice_, mosaic.varying().size() * mosaic.readings());
  }

  void cut(Grid& grid) override {
    for (long cuts = dice_.between(0, 5); cuts > 0 && !grid.regions().empty(); --cuts) {
      const long region = dice_.between(0, std::ssize(grid.regions()) - 1);
      const long row = dice_.between(0, static_cast<long>(grid.size()) - 1);
      const std::vector<Interval>& box = grid.regions()[region].hull;
      grid.cut(region, row, box.empty() || dice_.one_in(4) ? any_number(dice_) : mid(box[row]));
    }
  }
  [[nodiscard]] Grid::Shear shear(const Grid& grid, const Grid::Region& /*region*/) const override {
    Grid::Shear shear{std::vector<std::size_t>(grid.size()), any_numbers(dice_, grid.size() * grid.size())};
    for (std::size_t& row : shear.order) row = dice_.between(0, static_cast<long>(grid.size()) - 1);
    return shear;
  }

  void review(std::span<const Branch> branches) override { crowded_ = branches.size() > 100; }
  void regroup(Cover& cover) override {
    if (dice_.one_in(2)) cover.measure_margins();
    const auto any_branch = [&] { return dice_.between(0, std::ssize(cover.branches()) - 1); };
    const long count = std::ssize(cover.branches());
    for (long joins = count > 6 ? 4 * count : dice_.between(0, 3); joins > 0; --joins) {
      const long kept = any_branch();
      cover.join(kept, any_branch());
    }
    if (!dice_.one_in(4)) return;
    std::vector<std::vector<std::size_t>> groups(2);
    for (long i = 0; i < 2 * count; ++i) groups[dice_.between(0, 1)].push_back(any_branch());
    cover.redraw(groups, *this);
  }
  [[nodiscard]] bool can_afford(double /*work_so_far*/) const override { return true; }

 private:
  Dice& dice_;
  Means means_;
  mutable std::vector<double> weights_;
  bool crowded_ = false;
};

Scenario any_scenario(const Problem& problem, Dice& dice) {
  const auto within = [&](const Variable& variable) {
    if (!variable.choices.empty()) return dice.among(variable.choices).nearest;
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

/// Slabs in any order, also for an entry that has one, that another reads, or that is no variable.
void lean_wildly(Ledger& ledger, Dice& dice) {
  if (dice.one_in(4)) ledger.join_waiting();
  Piece& piece = ledger.waiting.back();
  std::vector<double> weights(piece.start.size());
  for (double& weight : weights)
    weight = dice.one_in(2) ? 0 : static_cast<double>(dice.between(-2000, 2000)) / 1000;
  const auto entry = static_cast<std::size_t>(dice.between(0, std::ssize(weights) - 1));
  if (!dice.one_in(8)) weights[entry] = 0;
  piece.lean(entry, weights);
}

Result analyse_wildly(const std::string& text, Dice& dice) {
  const Model model = load_spec_text(text, "test.nncs").model;
  Jit jit(model, {"host", kernel_cache()});
  const Problem problem(model, jit);
  ClosedLoop loop(problem, wild_tuning(dice));
  Ledger ledger{.waiting = {{problem.initial_box(), std::vector<Aim>(model.specs.size() + 1, {true})}},
                .specs = std::vector<SpecTally>(model.specs.size())};
  for (int tries = 0; tries < 12 && !ledger.waiting.empty(); ++tries) {
    if (dice.one_in(2)) lean_wildly(ledger, dice);
    if (ledger.scout && dice.one_in(2)) {
      ledger.admit_scout();
    } else {
      ledger.admit();
    }
    if (ledger.wave.empty()) continue;
    WildGuide guide(dice, static_cast<int>(dice.between(1, 2)));
    nncs::Trial trial(loop, ledger.wave[0].piece, true, flowpipe_slots(model), guide);
    trial.refute(any_scenario(problem, dice), dice.between(0, std::ssize(model.specs) - 1), guide);
    if (dice.one_in(2)) trial.send_scout({});
    if (problem.variables.empty() || !dice.one_in(3)) {
      ledger.enter(0, dice.one_in(4) ? std::move(trial).retry({}) : std::move(trial).give_up());
    } else {
      std::vector<std::size_t> entries(dice.one_in(4) ? 2 : 1);
      for (std::size_t& entry : entries) entry = dice.among(problem.variables);
      ledger.enter(0, std::move(trial).halve(entries, {.upright = dice.one_in(4)}));
    }
    ledger.close_wave();
  }
  return summarise(problem, ledger, Ending::finished, true);
}

}  // namespace

TEST_CASE("bad choices: a trajectory that has arrived is no counterexample to until") {
  const Model model = load_spec_text(R"(
    state x = 0; plant { x' = 1; } horizon 1;
    spec arrives: x <= 0.6 until abs(x - 0.3) <= 0.05;
    spec late: x <= 0.2 until abs(x - 0.3) <= 0.05;)",
                                     "test.nncs")
                          .model;
  Jit jit(model, {"host", kernel_cache()});
  const Problem problem(model, jit);
  ClosedLoop loop(problem, default_tuning);
  const std::function<bool()> never;
  for (const std::size_t spec : {0, 1}) {
    Tactics tactics = Tactics::for_counterexample({problem, never}, {1});
    double work = 0;
    CHECK(loop.refute({{0}}, spec, tactics, work).has_value() == (spec == 1));
  }
}

TEST_CASE("bad choices: a state that sets out against its chord stays in the boxes") {
  Dice dice(1);
  int boxes = 0;
  for (int trial = 0; trial < 200; ++trial) {
    // It dips to -0.005 at t = 0.1, and ends at 0.4.
    const Result result = analyse_wildly(
        "state x = 0, v = -0.1; plant { x' = v; v' = 1; } horizon 1; spec s: always x <= 1;", dice);
    if (result.flowpipe.empty()) continue;
    REQUIRE(result.flowpipe[0].to > 0.1);
    CHECK(result.flowpipe[0].states[0].lo <= -0.005);
    ++boxes;
  }
  CHECK(boxes > 100);
}

TEST_CASE("bad choices give no wrong box or verdict") {
  const int first = number_from_environment("NNCS_RANDOM_SEED", 1);
  Dice dice(first);
  std::string verdicts;
  std::size_t boxes = 0;
  const int shapes = std::max(number_from_environment("NNCS_RANDOM_SPECS", 240) / 20, 3);
  for (int shape = 0; shape < shapes; ++shape) {
    const std::uint64_t seed = (static_cast<std::uint64_t>(first - 1) << 32U) + shape;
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
  CHECK(boxes > 40U * shapes);
  CHECK(std::ranges::count(verdicts, 'V') > 4 * shapes);
  CHECK(std::ranges::count(verdicts, 'X') > shapes);
}

}  // namespace nncs::test
