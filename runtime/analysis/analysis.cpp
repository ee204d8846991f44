#include "runtime/analysis/analysis.h"

#include <algorithm>
#include <chrono>
#include <mutex>

#include "runtime/analysis/explain.h"
#include "runtime/analysis/refiner.h"

namespace nncs {
namespace {

class Analysis {
 public:
  Analysis(const Model& model, KernelSource& kernels, Executor& executor, const AnalysisOptions& options)
      : problem_(model, kernels), refiner_(problem_, options), executor_(executor), options_(options) {
    ledger_.waiting = {refiner_.whole_set()};
    ledger_.specs.resize(model.specs.size());
    ledger_.work_limit = effort_limit(model);
    ledger_.keep_leaves = options.keep_leaves;
  }

  Result run() {
    while (ledger_.next_wave()) {
      run_wave();
      if (halted()) break;
    }
    if (!halted()) search_unproved_specs();
    const Ending ending = interrupted() ? Ending::interrupt
                          : timed_out() ? Ending::timeout
                                        : (ledger_.waiting.empty() ? Ending::finished : Ending::effort);
    return summarise(problem_, ledger_, ending, options_.split && problem_.model.settings.split);
  }

 private:
  using Clock = std::chrono::steady_clock;

  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(Clock::now() - started_).count();
  }
  [[nodiscard]] bool interrupted() const { return options_.interrupt != nullptr && *options_.interrupt; }
  [[nodiscard]] bool timed_out() const { return options_.timeout && seconds() > *options_.timeout; }
  [[nodiscard]] bool halted() const { return decided_ || interrupted() || timed_out(); }

  void run_wave() {
    const std::function<bool()> stop = [this] { return halted(); };
    // Threads go to branches and wide layers only while there are too few pieces for them.
    Executor* spare = std::ssize(ledger_.wave) < executor_.threads() ? &executor_ : nullptr;
    executor_.for_each(ledger_.wave.size(), [&](std::size_t i) {
      if (!halted()) enter(i, refiner_.process(ledger_.wave[i].piece, spare, stop));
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
        AimReport found = refiner_.search_hard(s, region, [this] { return halted(); });
        if (!found.counterexample) continue;
        tally = {0, found.margin, std::move(found.counterexample)};
        return;
      }
    });
  }

  Clock::time_point started_ = Clock::now();
  Problem problem_;
  Refiner refiner_;
  Executor& executor_;
  const AnalysisOptions& options_;
  Ledger ledger_;
  std::mutex mutex_;
  std::atomic<bool> decided_ = false;
};

}  // namespace

Result analyse(const Model& model, KernelSource& kernels, Executor& executor,
               const AnalysisOptions& options) {
  return Analysis(model, kernels, executor, options).run();
}

}  // namespace nncs
