#include "runtime/analysis/forever.h"

#include <fmt/format.h>

#include "model/error.h"
#include "runtime/analysis/deadline.h"
#include "runtime/analysis/stage.h"
#include "runtime/search/forever/explorer.h"
#include "runtime/search/large.h"
#include "runtime/search/refiner.h"
#include "runtime/search/tuning.h"

namespace nncs {
namespace {

/// The starts get this many times the work of the invariant, since what they achieve carries over to the next
/// round.
constexpr double stage_share = 4;

/// Batches of the search for a late violation: enough for one descent.
constexpr int late_batches = 4;

/// The shortest stretch that is worth a picture.
constexpr std::int64_t least_shown_periods = 16;

constexpr std::string_view out_of_effort = "the effort limit was reached; ";

/// Cuts a signal short, or holds its last values.
void fit_signal(std::vector<double>& values, std::size_t count, std::size_t cells) {
  if (values.empty()) return;
  while (values.size() < cells * count) values.push_back(values[values.size() - count]);
  values.resize(cells * count);
}

class ForeverAnalysis {
 public:
  ForeverAnalysis(const Model& model, KernelSource& kernels, Executor& executor,
                  const AnalysisOptions& options)
      : model_(model),
        kernels_(kernels),
        executor_(executor),
        options_(options),
        explorer_(model, kernels, first_order(model, options.order), false, &workers_, stop_) {
    result_.specs.resize(model.specs.size());
    stage_.lookout = [this](const Muster& muster) { return explorer_.invariant().receive(muster); };
  }

  Result run() && {
    double left = effort_limit(model_);
    for (int round = 0;
         round == 0 || (left > 0 && !deadline_.passed() && std::ranges::count(open(), true) > 0); ++round) {
      const std::vector<Outlook> outlooks = explorer_.explore(round, open(), suspects_);
      if (round > 0 && deadline_.passed()) break;
      const double work = std::min(stage_share * explorer_.budget(round), left);
      left -= work + explorer_.budget(round);
      bring_in_starts(round, outlooks, work);
      hunt_late_violations(round, outlooks);
    }
    for (SpecResult& spec : result_.specs) blame_deadline(spec);
    fit_stretch();
    return std::move(result_);
  }

 private:
  [[nodiscard]] std::vector<bool> open() const {
    std::vector<bool> open;
    open.reserve(result_.specs.size());
    for (const SpecResult& spec : result_.specs) open.push_back(spec.verdict == Verdict::unknown);
    return open;
  }

  void note_closure(std::size_t s, double period) {
    SpecResult& spec = result_.specs[s];
    if (spec.verdict != Verdict::unknown)
      spec.closure = explorer_.invariant().closure({s, spec.verdict == Verdict::violated}, period);
  }

  /// The first round makes one try even without hope, for its boxes and for what goes wrong early.
  void bring_in_starts(int round, const std::vector<Outlook>& outlooks, double work) {
    std::vector<bool> specs = open();
    for (std::size_t s = 0; s < specs.size(); ++s) specs[s] = specs[s] && outlooks[s].hopeful;
    const bool has_hope = std::ranges::count(specs, true) > 0;
    suspects_.clear();
    if (!has_hope && round > 0) return;
    stage_.specs = has_hope ? specs : open();
    stage_.work = has_hope ? work : 1;
    for (std::size_t s = 0; s < specs.size() && stage_.ledger; ++s) {
      if (specs[s] && (stage_.ledger->specs[s].given_up || !stage_.ledger->wave.empty()))
        stage_.ledger.reset();
    }
    const Model stretch = explorer_.stretch();
    Result found = analyse_stage(stretch, kernels_, executor_, deadline_.remaining(), stage_);
    for (std::size_t s = 0; s < specs.size(); ++s) {
      if (!stage_.specs[s]) continue;
      result_.specs[s] = std::move(found.specs[s]);
      note_closure(s, stretch.period.nearest);
      if (result_.specs[s].verdict == Verdict::unknown) note_suspect(s);
    }
    found.specs = std::move(result_.specs);
    if (found.samples.size() < result_.samples.size()) {
      found.samples = std::move(result_.samples);
      found.flowpipe = std::move(result_.flowpipe);
    }
    result_ = std::move(found);
    if (!has_hope) stage_.ledger.reset();
  }

  /// A piece that was given up, or else the smallest that waits.
  void note_suspect(std::size_t s) {
    const SpecTally& tally = stage_.ledger->specs[s];
    const Piece* deepest = nullptr;
    for (const Piece* piece : stage_.ledger->unfinished()) {
      if (piece->aims[s].open && (deepest == nullptr || piece->depth > deepest->depth)) deepest = piece;
    }
    if (!tally.given_up && deepest == nullptr) return;
    suspects_.push_back(tally.given_up ? tally.given_up_on : deepest->start);
    if (tally.given_up || deepest->aims[s].doubt.cause == Doubt::Cause::adrift) explorer_.lengthen();
  }

  void hunt_late_violations(int round, const std::vector<Outlook>& outlooks) {
    for (std::size_t s = 0; s < outlooks.size(); ++s) {
      SpecResult& spec = result_.specs[s];
      if (spec.verdict != Verdict::unknown || outlooks[s].hopeful) continue;
      explorer_.lengthen();
      const Model stretch = outlooks[s].margin < 0 ? explorer_.stretch() : explorer_.longest_stretch(round);
      Problem problem(stretch, kernels_);
      problem.lookout = stage_.lookout;
      Refiner::Hunt found =
          Refiner(problem, {.order = options_.order})
              .hunt({s, problem.initial_box(), {}, late_batches, static_cast<std::uint64_t>(round), stop_});
      if (found.proof) {
        spec = {Verdict::violated, std::nullopt, std::move(found.proof->example)};
        if (found.proof->margin < largest_magnitude) spec.margin = std::max(found.proof->margin, 0.0);
        note_closure(s, stretch.period.nearest);
      } else if (!outlooks[s].ended_early || spec.reason.empty()) {
        explain(spec, std::fmin(outlooks[s].margin, found.worst.margin), stretch.horizon.time);
      } else if (spec.reason.starts_with(out_of_effort)) {
        spec.reason.replace(0, out_of_effort.size(), "a simulation ends early; ");
        spec.advice = "see with `nncsc simulate` whether it escapes or leaves a domain";
      }
    }
  }

  /// A round has an effort limit of its own.
  void blame_deadline(SpecResult& spec) const {
    if (deadline_.passed() && spec.reason.starts_with(out_of_effort))
      spec.reason.replace(0, out_of_effort.size(),
                          deadline_.interrupted() ? "interrupted; " : "the time ran out; ");
  }

  void explain(SpecResult& spec, double margin, double until) const {
    spec = {.time_reached = spec.time_reached};
    spec.simulated_margin = shown_margin(margin);
    spec.reason = out_of_effort;
    if (margin < 0) {
      spec.reason += fmt::format(
          "a simulation up to t = {:.6g} seems to break the spec, but that was not proved", until);
      spec.advice = "look at it with `nncsc simulate`, or refute the spec up to a horizon";
      return;
    }
    spec.reason += "no sets were found that the loop maps into themselves and in which the spec holds";
    if (spec.simulated_margin)
      spec.reason += fmt::format(". The worst simulation up to t = {:.6g} has a margin of {:.3g}", until,
                                 *spec.simulated_margin);
    spec.advice =
        "allow more time or effort; otherwise, check that every state that matters settles, or loosen the "
        "spec";
  }

  /// Shortens the stretch to what the verdicts have needed. No counterexample depends on its signals past
  /// that.
  void fit_stretch() {
    const Model stretch = explorer_.stretch();
    result_.period = stretch.period.nearest;
    result_.periods = std::max(least_shown_periods, std::ssize(result_.samples) - 1);
    for (const SpecResult& spec : result_.specs) {
      const double time = spec.counterexample                ? spec.counterexample->time + result_.period
                          : spec.closure                     ? spec.closure->time
                          : spec.verdict == Verdict::unknown ? stretch.horizon.time
                                                             : 0;
      result_.periods = std::max<std::int64_t>(result_.periods, std::llround(time / result_.period));
    }
    result_.periods = model_as_analysed(model_, result_).periods();
    for (SpecResult& spec : result_.specs) {
      if (!spec.counterexample) continue;
      Scenario& scenario = spec.counterexample->scenario;
      fit_signal(scenario.disturbances, model_.disturbances.size(), result_.periods * scenario.segments);
      fit_signal(scenario.readings, model_.disturbances.size(), result_.periods);
    }
    for (std::size_t s = 0; s < result_.specs.size(); ++s) {
      if (result_.specs[s].verdict != Verdict::unknown || stage_.specs[s]) continue;
      for (Leaf& leaf : result_.leaves) leaf.proved = false;
    }
  }

  const Model& model_;
  KernelSource& kernels_;
  Executor& executor_;
  const AnalysisOptions& options_;
  Deadline deadline_{options_};
  std::function<bool()> stop_ = [this] { return deadline_.passed(); };
  Workers workers_{executor_.threads(),
                   [this](std::size_t count, const auto& task) { executor_.for_each(count, task); }};
  Explorer explorer_;
  Stage stage_;
  std::vector<Box> suspects_;
  Result result_;
};

}  // namespace

Result analyse_forever(const Model& model, KernelSource& kernels, Executor& executor,
                       const AnalysisOptions& options) {
  if (options.journal != nullptr || options.distributor != nullptr)
    throw InputError(
        "an analysis with 'horizon forever' can be neither checkpointed nor spread over processes");
  if (is_beyond_sets(Problem(model, kernels)))
    throw InputError(model.path + " has too many variables for 'horizon forever'");
  return ForeverAnalysis(model, kernels, executor, options).run();
}

}  // namespace nncs
