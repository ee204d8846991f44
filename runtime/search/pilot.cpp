#include "runtime/search/pilot.h"

#include "runtime/search/ladder.h"

namespace nncs {
namespace {

/// Each rival then costs about a fiftieth of the analysis.
constexpr std::size_t least_waiting = 128;
constexpr std::size_t samples = 2;
/// Below this work, compiling another order costs too much.
constexpr double least_work = 3e7;
/// A sample that takes this many times its first try is not followed further.
constexpr double longest_flight = 400;
/// Another precision must save this share.
constexpr double least_saving = 0.15;

/// Leaving out a try that would have failed saves its work, and one that would have passed costs it again.
/// The latter counts for more, as the samples are few.
constexpr double caution = 1.5;

/// The time at which a piece's parent diverged, and what cutting that twice would have saved.
using Lesson = std::pair<double, double>;

/// One piece on its way to being finished at one precision.
struct Sortie {
  std::vector<Piece> stack;
  double work = 0;
  double whole = 0;
  double finished = 0;  ///< Both are shares of the initial set.
  std::vector<Lesson> lessons;

  void step(Refiner& refiner, double limit, const std::function<bool()>& stop) {
    const Piece piece = std::move(stack.back());
    stack.pop_back();
    PieceReport report = refiner.process(piece, nullptr, stop, limit - work);
    const Doubt before = piece.earliest_doubt();
    const bool passed = !report.piece.is_open();
    // The first one's parent may have had another order.
    if (work > 0 && before.cause == Doubt::Cause::diverged)
      lessons.emplace_back(before.time, (passed ? -caution : 1) * report.work);
    if (work == 0) whole = report.share;
    work += report.work;
    if (report.next.empty() && passed) finished += report.share;
    std::ranges::move(report.next, std::back_inserter(stack));
  }

  /// Of the whole piece, by the share that is finished.
  [[nodiscard]] double estimate() const { return finished > 0 ? work * whole / finished : infinity; }
};

/// The one that has had the least work goes on, until that is what another has been finished with.
std::vector<Sortie> race(Refiner& refiner, Piece piece, std::span<const Precision> rivals,
                         const std::function<bool()>& stop) {
  std::vector<Sortie> sorties;
  for (const Precision& precision : rivals) {
    piece.hints.precision = precision;
    sorties.push_back({{piece}});
  }
  const auto turn = [](const Sortie& sortie) { return sortie.stack.empty() ? infinity : sortie.work; };
  for (double limit = longest_flight * piece.hints.cost; !stop();) {
    Sortie& next = *std::ranges::min_element(sorties, {}, turn);
    if (!(turn(next) < limit)) break;
    next.step(refiner, limit, stop);
    if (next.stack.empty()) limit = std::min(limit, next.estimate());
  }
  return sorties;
}

/// The time before which cutting twice would have saved the most.
double best_haste(std::vector<Lesson> lessons) {
  std::ranges::sort(lessons);
  Lesson best;
  double saved = 0;
  for (std::size_t i = 0; i < lessons.size(); ++i) {
    saved += lessons[i].second;
    const bool is_last_of_its_time = i + 1 == lessons.size() || lessons[i + 1].first > lessons[i].first;
    if (is_last_of_its_time && saved > best.second)
      best = {std::nextafter(lessons[i].first, infinity), saved};
  }
  return best.first;
}

int lowest_level(const std::vector<Piece>& pieces) {
  int level = max_level;
  for (const Piece& piece : pieces) level = std::min(level, piece.hints.precision.level);
  return level;
}

}  // namespace

bool needs_pilot(const Ledger& ledger) {
  return !ledger.piloted && ledger.waiting.size() >= least_waiting && ledger.work >= least_work &&
         2 * ledger.finished < std::ssize(ledger.waiting);
}

PilotReport fly_pilot(Refiner& refiner, const Model& model, const std::vector<Piece>& waiting,
                      const Workers& workers, const std::function<bool()>& stop) {
  const Precision present{waiting.back().hints.precision.order, lowest_level(waiting)};
  std::vector rivals{present};
  // Easy samples would favour a lower precision, which never reaches a small margin.
  const bool lacks_margin = lacks_only_margin(waiting);
  for (const int order : refiner.orders_on_offer()) {
    if (order > present.order || (order < present.order && !lacks_margin))
      rivals.push_back({order, present.level});
  }
  if (!model.disturbances.empty() && present.level < max_level)
    rivals.push_back({present.order, present.level + 1});
  if (!model.disturbances.empty() && present.level > 0) rivals.push_back({present.order, present.level - 1});
  if (rivals.size() == 1) return {present};
  std::array<std::vector<Sortie>, samples> races;
  for_each_task(&workers, samples, [&](std::size_t i) {
    races.at(i) = race(refiner, waiting[(1 + i) * waiting.size() / (samples + 1)], rivals, stop);
  });
  PilotReport report{present};
  double least = infinity;
  for (std::size_t o = 0; o < rivals.size(); ++o) {
    double total = 0;
    std::vector<Lesson> lessons;
    for (const std::vector<Sortie>& sorties : races) {
      total += sorties[o].estimate();
      report.work += sorties[o].work;
      std::ranges::copy(sorties[o].lessons, std::back_inserter(lessons));
    }
    if (!(total < (1 - least_saving) * least)) continue;
    least = total;
    report.precision = rivals[o];
    report.haste = best_haste(std::move(lessons));
  }
  return report;
}

void apply_pilot(Ledger& ledger, const PilotReport& report) {
  const int usual = lowest_level(ledger.waiting);
  for (Piece& piece : ledger.waiting) {
    Precision& precision = piece.hints.precision;
    precision.order = report.precision.order;
    precision.level = std::max(report.precision.level, precision.level > usual ? precision.level : 0);
    piece.hints.haste = report.haste;
  }
  ledger.work += report.work;
  ledger.piloted = true;
}

}  // namespace nncs
