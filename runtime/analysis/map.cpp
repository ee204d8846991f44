#include "runtime/analysis/map.h"

#include "model/error.h"
#include "runtime/analysis/assumptions.h"
#include "runtime/analysis/deadline.h"
#include "runtime/search/large.h"
#include "runtime/search/map/surveyor.h"
#include "runtime/search/tuning.h"

namespace nncs {
namespace {

/// The parcels get this many times the work of a round's invariant.
constexpr double parcel_share = 8;

class Mapping {
 public:
  Mapping(const Model& model, KernelSource& kernels, Executor& executor, const AnalysisOptions& options,
          double gap)
      : model_(model),
        kernels_(kernels),
        executor_(executor),
        options_(options),
        gap_(gap),
        order_(first_order(model, options.order)),
        surveyor_(model, kernels,
                  {.gap = gap,
                   .order = order_,
                   .may_cut = options.split && model.settings.split,
                   .workers = &workers_,
                   .stop = stop_,
                   .progress = [this](double decided) { show_progress(decided); }}) {}

  MapResult run() && {
    if (is_beyond_sets(surveyor_.problem()))
      throw InputError(model_.path + " has too many variables to be mapped");
    Refiner refiner(surveyor_.problem(), {.order = order_});
    require_start(model_, refiner, stop_);
    if (model_.forever) {
      survey_in_rounds();
    } else {
      surveyor_.survey(effort_limit(model_));
    }
    return {surveyor_.atlas(), surveyor_.shares(), gap_, shortfall(), order_};
  }

 private:
  void show_progress(double decided) const {
    if (options_.progress)
      options_.progress({decided, std::ssize(surveyor_.atlas().parcels()), deadline_.seconds()});
  }

  /// The parcels that were lost are tried again, and the largest shows the explorer where to look.
  void survey_in_rounds() {
    Explorer explorer(model_, kernels_, order_, true, &workers_, stop_);
    double left = effort_limit(model_);
    for (int round = 0; left > 0 && !surveyor_.open_specs().empty() && !deadline_.passed(); ++round) {
      if (surveyor_.is_full() || !(surveyor_.has_waiting() || surveyor_.has_lost())) return;
      std::vector<bool> open(model_.specs.size());
      for (const std::size_t s : surveyor_.open_specs()) open[s] = true;
      std::vector<Box> suspects;
      if (std::optional<Box> lost = surveyor_.recall_lost()) {
        suspects.push_back(std::move(*lost));
        explorer.lengthen();
      }
      explorer.explore(round, open, suspects);
      const double work = std::min(parcel_share * explorer.budget(round), left);
      left -= work + explorer.budget(round);
      surveyor_.survey(explorer, work);
    }
  }

  [[nodiscard]] std::string shortfall() const {
    if (surveyor_.open_specs().empty()) return "";
    if (deadline_.passed()) return deadline_.interrupted() ? "interrupted" : "the time ran out";
    if (surveyor_.has_waiting())
      return surveyor_.is_full() ? "the map has as many boxes as it may" : "the effort limit was reached";
    if (!surveyor_.has_lost()) return "the rest cannot be cut further";
    return model_.forever ? "trajectories from the rest escape, leave a domain, or enter no set that was "
                            "proved invariant"
                          : "trajectories from the rest escape or leave a domain before the spec is decided";
  }

  const Model& model_;
  KernelSource& kernels_;
  Executor& executor_;
  const AnalysisOptions& options_;
  double gap_;
  int order_;
  Deadline deadline_{options_};
  std::function<bool()> stop_ = [this] { return deadline_.passed(); };
  Workers workers_{executor_.threads(),
                   [this](std::size_t count, const auto& task) { executor_.for_each(count, task); }};
  Surveyor surveyor_;
};

}  // namespace

MapResult map_starts(const Model& model, KernelSource& kernels, Executor& executor,
                     const AnalysisOptions& options, double gap) {
  return Mapping(model, kernels, executor, options, gap).run();
}

}  // namespace nncs
