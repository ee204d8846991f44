#include "runtime/analysis/analysis.h"

#include <algorithm>
#include <chrono>
#include <mutex>

#include "runtime/analysis/explain.h"
#include "runtime/analysis/hooks.h"
#include "runtime/schedule/frugal_executor.h"
#include "runtime/search/refiner.h"
#include "runtime/search/tuning.h"
#include "runtime/search/waves.h"

namespace nncs {
namespace {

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
    // A resumed analysis may be in the middle of a wave.
    if (ledger_.wave.empty()) next_wave();
    while (!ledger_.wave.empty()) {
      run_wave();
      if (halted()) break;
      next_wave();
    }
    if (!halted()) search_unproved_specs();
    const Ending ending = interrupted() ? Ending::interrupt
                          : timed_out() ? Ending::timeout
                                        : (ledger_.waiting.empty() ? Ending::finished : Ending::effort);
    if (options_.journal != nullptr) options_.journal->record_end(ledger_, ending == Ending::effort);
    return summarise(problem_, ledger_, ending, options_.split && problem_.model.settings.split);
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

  void next_wave() {
    const std::lock_guard lock(mutex_);
    nncs::next_wave(ledger_);
  }

  void run_wave() {
    Batch batch{.halted = [this] { return halted(); }};
    std::vector<std::size_t> places;
    for (std::size_t i = 0; i < ledger_.wave.size(); ++i) {
      if (ledger_.wave[i].reported) continue;
      places.push_back(i);
      batch.pieces.push_back(&ledger_.wave[i].piece);
    }
    // Threads go to branches and wide layers only while there are too few pieces for them.
    const Workers workers{executor_.threads(),
                          [this](std::size_t count, const auto& task) { executor_.for_each(count, task); }};
    const Workers* spare = std::ssize(places) < workers.threads ? &workers : nullptr;
    batch.process = [&](const Piece& piece) { return refiner_.process(piece, spare, batch.halted); };
    batch.enter = [&](std::size_t i, PieceReport report) { enter(places[i], std::move(report)); };
    if (options_.distributor != nullptr) {
      options_.distributor->run(batch, executor_.underlying());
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

  /// Looks in the whole set, and then in the piece that resisted first.
  void search_unproved_specs() {
    const std::vector<const Piece*> unfinished = ledger_.unfinished();
    executor_.for_each(ledger_.specs.size(), [&](std::size_t s) {
      SpecTally& tally = ledger_.specs[s];
      const auto open =
          std::ranges::find_if(unfinished, [&](const Piece* piece) { return piece->aims[s].open; });
      if (tally.counterexample || (!tally.given_up && open == unfinished.end())) return;
      if (tally.given_up.cause == Doubt::Cause::stiff) return;
      for (const Box& region :
           {problem_.initial_box(), tally.given_up ? tally.given_up_on : (*open)->start}) {
        std::optional<Refutation> found =
            refiner_.search_hard(s, region, ledger_.work, [this] { return halted(); });
        if (!found) continue;
        const std::lock_guard lock(mutex_);
        tally = {0, found->margin, std::move(found->example)};
        return;
      }
    });
  }

  Clock::time_point started_ = Clock::now();
  Problem problem_;
  Refiner refiner_;
  FrugalExecutor executor_;
  const AnalysisOptions& options_;
  Ledger ledger_;
  std::mutex mutex_;  ///< Held to change the ledger.
  std::atomic<bool> decided_ = false;
};

}  // namespace

Result analyse(const Model& model, KernelSource& kernels, Executor& executor,
               const AnalysisOptions& options) {
  return Analysis(model, kernels, executor, options).run();
}

}  // namespace nncs
