#include "runtime/analysis/analysis.h"

#include <algorithm>
#include <chrono>
#include <mutex>

#include "runtime/analysis/assumptions.h"
#include "runtime/analysis/explain.h"
#include "runtime/analysis/forever.h"
#include "runtime/analysis/hooks.h"
#include "runtime/analysis/stage.h"
#include "runtime/proof/forever/stretch.h"
#include "runtime/search/patrol.h"
#include "runtime/search/pilot.h"
#include "runtime/search/refiner.h"
#include "runtime/search/slant.h"
#include "runtime/search/tuning.h"
#include "runtime/search/waves.h"

namespace nncs {
namespace {

/// Seconds past a timeout in which to find out why a spec is still open.
constexpr double last_word = 0.25;

class Analysis {
 public:
  Analysis(const Model& model, KernelSource& kernels, Executor& executor, const AnalysisOptions& options)
      : problem_(model, kernels),
        refiner_(problem_, {options.full, options.split, options.order}),
        executor_(executor),
        options_(options) {
    ledger_.waiting = {refiner_.whole_set()};
    ledger_.specs.resize(model.specs.size());
    ledger_.work_limit = effort_limit(model);
    ledger_.keep_leaves = options.keep_leaves;
    if (options.journal == nullptr) return;
    options.journal->resume(problem_, ledger_);
    decided_ = !ledger_.wave.empty() && !ledger_.specs.empty() && ledger_.all_violated();
    options.journal->follow([this] {
      const std::lock_guard lock(mutex_);
      return ledger_;
    });
  }

  ~Analysis() {
    if (options_.journal != nullptr) options_.journal->unfollow();
  }

  Result run() {
    is_patient_ = options_.timeout && timeout_lifts_effort(problem_.model);
    const Ending ending = run_waves();
    if (!decided_ && !interrupted()) examine_unproved_specs();
    if (options_.journal != nullptr) options_.journal->record_end(ledger_, ending == Ending::effort);
    return conclude(ending);
  }

  Result run(Stage& stage) {
    problem_.lookout = stage.lookout;
    if (stage.ledger) ledger_ = std::move(*stage.ledger);
    for (std::size_t s = 0; s < stage.specs.size(); ++s) {
      if (stage.specs[s]) continue;
      ledger_.specs[s] = {.given_up = {Doubt::Cause::adrift}};
      for (Piece& piece : ledger_.waiting) piece.aims[s].open = false;
      if (ledger_.scout) ledger_.scout->aims[s].open = false;
    }
    ledger_.work_limit = ledger_.work + stage.work;
    Result result = conclude(run_waves());
    stage.ledger = std::move(ledger_);
    return result;
  }

 private:
  using Clock = std::chrono::steady_clock;

  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(Clock::now() - started_).count();
  }
  [[nodiscard]] bool interrupted() const {
    return (options_.interrupt != nullptr && *options_.interrupt) ||
           (options_.distributor != nullptr && options_.distributor->interrupted());
  }
  [[nodiscard]] bool timed_out() const { return options_.timeout && seconds() > *options_.timeout; }
  [[nodiscard]] bool halted() const { return decided_ || interrupted() || timed_out(); }

  Ending run_waves() {
    find_start();
    // A resumed analysis may be in the middle of a wave.
    if (ledger_.wave.empty()) next_wave();
    while (!ledger_.wave.empty()) {
      run_wave();
      if (halted()) break;
      next_wave();
    }
    if (interrupted()) return Ending::interrupt;
    if (timed_out()) return Ending::timeout;
    return ledger_.waiting.empty() && !ledger_.scout ? Ending::finished : Ending::effort;
  }

  Result conclude(Ending ending) {
    Result result =
        summarise(problem_, ledger_, ending, options_.split && problem_.model.settings.split, diagnoses_);
    const std::function<bool()> stop = [this] { return interrupted() || timed_out(); };
    executor_.for_each(options_.simulate_margins ? result.specs.size() : 0, [&](std::size_t s) {
      SpecResult& spec = result.specs[s];
      if (spec.verdict != Verdict::verified || !spec.margin) return;
      const Refiner::Hunt found = refiner_.cross_check(
          s, *spec.margin, ledger_.work / static_cast<double>(result.specs.size()), stop);
      if (found.proof) {
        spec = {
            .reason = "it was proved both to hold and to fail, which is a fault in nncsc or in a checkpoint",
            .advice = "please report it, with the spec"};
      }
      spec.simulated_margin = shown_margin(found.worst.margin);
      // A stretch may end before the trajectories have settled.
      if (problem_.model.specs[s].lasting && spec.simulated_margin < spec.margin)
        spec.simulated_margin.reset();
    });
    return result;
  }

  void find_start() {
    const bool found = require_start(problem_.model, refiner_, [this] { return halted(); });
    const std::lock_guard lock(mutex_);
    ledger_.may_be_vacuous = !found;
  }

  void next_wave() {
    std::unique_lock lock(mutex_);
    ledger_.close_wave();
    lock.unlock();
    patrol_open_specs();
    lock.lock();
    if (needs_slant(ledger_)) {
      lock.unlock();
      const Slant slant =
          find_slant(refiner_, problem_, ledger_.waiting, workers_, [this] { return halted(); });
      lock.lock();
      if (!halted()) {
        apply_slant(ledger_, slant.slabs);
        ledger_.work += slant.work;
      }
    }
    if (needs_pilot(ledger_)) {
      lock.unlock();
      const PilotReport report =
          fly_pilot(refiner_, problem_.model, ledger_.waiting, workers_, [this] { return halted(); });
      lock.lock();
      if (!halted()) apply_pilot(ledger_, report);
    }
    fill_wave(ledger_);
    if (is_patient_ && ledger_.wave.empty() &&
        renew_while_gaining(ledger_, effort_limit(problem_.model), shares_))
      fill_wave(ledger_);
  }

  void run_wave() {
    Batch batch{.halted = [this] { return halted(); }};
    std::vector<std::size_t> places;
    for (std::size_t i = 0; i < ledger_.wave.size(); ++i) {
      if (!ledger_.wave[i].reported) places.push_back(i);
    }
    // With the dearest first, the threads wait less for the last piece.
    std::ranges::stable_sort(places, std::greater(),
                             [&](std::size_t i) { return ledger_.wave[i].piece.hints.cost; });
    for (const std::size_t i : places) batch.pieces.push_back(&ledger_.wave[i].piece);
    // Threads go to branches and wide layers only while there are too few pieces for them.
    const Workers* spare = std::ssize(places) < workers_.threads ? &workers_ : nullptr;
    batch.process = [&](const Piece& piece) { return refiner_.process(piece, spare, batch.halted); };
    batch.enter = [&](std::size_t i, PieceReport report) { enter(places[i], std::move(report)); };
    if (options_.distributor != nullptr) {
      options_.distributor->run(batch, executor_);
      return;
    }
    executor_.for_each(places.size(), [&](std::size_t i) {
      if (!halted()) batch.enter(i, batch.process(*batch.pieces[i]));
    });
  }

  void enter(std::size_t index, PieceReport report) {
    const bool refutes =
        std::ranges::any_of(report.aims, [](const AimReport& aim) { return aim.counterexample.has_value(); });
    const std::lock_guard lock(mutex_);
    ledger_.enter(index, std::move(report));
    if (refutes && ledger_.all_violated()) decided_ = true;
    if (!options_.progress) return;
    double share = 1;
    for (const SpecTally& tally : ledger_.specs)
      share = tally.counterexample ? share : std::min(share, tally.share_proved);
    options_.progress({share, ledger_.finished, seconds()});
  }

  /// Its work is not counted, so that it changes nothing but by a counterexample.
  void patrol_open_specs() {
    if (!needs_patrol(patrolled_at_, ledger_.work)) return;
    patrolled_at_ = ledger_.work;
    for (std::size_t s = 0; s < ledger_.specs.size() && !halted(); ++s) {
      if (ledger_.verdict(s) != Verdict::unknown || ledger_.specs[s].given_up) continue;
      std::optional<Refutation> proof =
          patrol(refiner_, problem_, s, ledger_.work, workers_, [this] { return halted(); });
      if (proof) refute(s, std::move(*proof));
    }
  }

  void refute(std::size_t spec, Refutation proof) {
    const std::lock_guard lock(mutex_);
    ledger_.specs[spec] = {0, proof.margin, std::move(proof.example)};
  }

  void examine_unproved_specs() {
    const std::vector<const Piece*> unfinished = ledger_.unfinished();
    diagnoses_.resize(ledger_.specs.size());
    const std::function<bool()> stop = [this] {
      return interrupted() || (options_.timeout && seconds() > *options_.timeout + last_word);
    };
    executor_.for_each(ledger_.specs.size(), [&](std::size_t s) {
      SpecTally& tally = ledger_.specs[s];
      if (ledger_.verdict(s) != Verdict::unknown || tally.given_up.cause == Doubt::Cause::stiff ||
          ledger_.may_be_vacuous)
        return;
      const auto open =
          std::ranges::find_if(unfinished, [&](const Piece* piece) { return piece->aims[s].open; });
      auto found = refiner_.examine(s, tally.given_up ? tally.given_up_on : (*open)->start,
                                    timed_out() ? 0 : ledger_.work, stop);
      if (auto* proof = std::get_if<Refutation>(&found)) {
        refute(s, std::move(*proof));
      } else {
        diagnoses_[s] = std::get<Diagnosis>(std::move(found));
      }
    });
  }

  Clock::time_point started_ = Clock::now();
  Problem problem_;
  Refiner refiner_;
  Executor& executor_;
  Workers workers_{executor_.threads(),
                   [this](std::size_t count, const auto& task) { executor_.for_each(count, task); }};
  const AnalysisOptions& options_;
  Ledger ledger_;
  std::vector<Diagnosis> diagnoses_;
  double patrolled_at_ = 0;
  bool is_patient_ = false;
  std::vector<double> shares_;  ///< Proved when the effort was last spent.
  std::mutex mutex_;            ///< Held to change the ledger.
  std::atomic<bool> decided_ = false;
};

}  // namespace

Result analyse(const Model& model, KernelSource& kernels, Executor& executor,
               const AnalysisOptions& options) {
  return model.forever ? analyse_forever(model, kernels, executor, options)
                       : Analysis(model, kernels, executor, options).run();
}

Result analyse_stage(const Model& model, KernelSource& kernels, Executor& executor,
                     const AnalysisOptions& options, Stage& stage) {
  return Analysis(model, kernels, executor, options).run(stage);
}

Model model_as_analysed(const Model& model, const Result& result) {
  return model.forever ? with_stretch(model, result.periods, result.period) : model;
}

}  // namespace nncs
