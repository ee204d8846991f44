#include "runtime/search/pilot.h"

#include <numeric>

#include "runtime/search/ladder.h"

namespace nncs {
namespace {

/// Each order then costs about a fiftieth of the analysis.
constexpr std::size_t least_waiting = 128;
constexpr std::size_t samples = 2;
/// Below this work, compiling another order costs too much.
constexpr double least_work = 3e7;
/// A sample that takes this many times its first try is not followed further.
constexpr double longest_flight = 400;
/// Another order must save this share.
constexpr double least_saving = 0.15;

/// The work that a piece takes; past the limit, an estimate from the share that is finished by then.
double work_to_finish(Refiner& refiner, const Piece& first, double limit, const std::function<bool()>& stop,
                      double& spent) {
  std::vector<Piece> stack{first};
  double work = 0;
  double share = 0;
  double whole = 0;
  while (!stack.empty() && work < limit && !stop()) {
    const Piece piece = std::move(stack.back());
    stack.pop_back();
    PieceReport report = refiner.process(piece, nullptr, stop, limit - work);
    work += report.work;
    if (whole == 0) whole = report.share;
    if (report.next.empty() && !report.piece.is_open()) share += report.share;
    std::ranges::move(report.next, std::back_inserter(stack));
  }
  spent += work;
  return share > 0 ? work * whole / share : infinity;
}

}  // namespace

bool needs_pilot(const Ledger& ledger) {
  return !ledger.piloted && ledger.waiting.size() >= least_waiting && ledger.work >= least_work &&
         2 * ledger.finished < std::ssize(ledger.waiting);
}

std::pair<int, double> fly_pilot(Refiner& refiner, const std::vector<Piece>& waiting, const Workers& workers,
                                 const std::function<bool()>& stop) {
  const int present = waiting.back().hints.precision.order;
  std::vector<int> orders = refiner.orders_on_offer();
  // Easy samples would favour a lower order, which never reaches a small margin.
  const bool lacks_margin = lacks_only_margin(waiting);
  std::erase_if(orders, [&](int order) { return order == present || (lacks_margin && order < present); });
  if (orders.empty()) return {present, 0};
  orders.insert(orders.begin(), present);
  std::pair<double, int> best{infinity, present};
  std::array<double, samples> spent{};
  std::array<double, samples> limits{};
  for (const int order : orders) {
    std::array<double, samples> work{};
    for_each_task(&workers, samples, [&](std::size_t i) {
      Piece piece = waiting[(1 + i) * waiting.size() / (samples + 1)];
      piece.hints.precision.order = order;
      if (order == present) limits.at(i) = longest_flight * piece.hints.cost;
      work.at(i) = work_to_finish(refiner, piece, limits.at(i), stop, spent.at(i));
      limits.at(i) = std::min(limits.at(i), work.at(i));
    });
    const double total = std::reduce(work.begin(), work.end());
    if (total < (1 - least_saving) * best.first) best = {total, order};
  }
  return {best.second, std::reduce(spent.begin(), spent.end())};
}

}  // namespace nncs
