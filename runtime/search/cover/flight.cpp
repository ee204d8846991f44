#include "runtime/search/cover/flight.h"

#include <bit>

#include "runtime/search/cover/cutting.h"

namespace nncs {
namespace {

/// The bytes that a cover's branches may take between two meetings, and what each takes beside its rows.
constexpr double cover_memory = 4e8;
constexpr double branch_overhead = 1000;
/// With fewer periods than this, or with no input to hold, a cover meets within them too: at least so many
/// times in all, and at most so many times the root of its cells.
constexpr double long_periods = 8;
constexpr double fewest_meetings = 16;
constexpr double most_meetings = 32;
/// All the curved disturbances together are halved at most this often.
constexpr int most_noise_cuts = 6;
/// Cells that keep this share of each width while the periods double, past the first few, will stay as they
/// are.
constexpr double settled_share = 0.8;
constexpr std::uint64_t least_adrift_periods = 16;

std::vector<bool> relevant_rows(const Problem& problem, const Piece* piece) {
  const Model& model = problem.model;
  std::vector<NodeId> conditions;
  for (std::size_t s = 0; s < model.specs.size(); ++s) {
    if (piece == nullptr || piece->aims[s].open)
      std::ranges::copy(model.specs[s].roots(), std::back_inserter(conditions));
  }
  return conditions.empty() ? std::vector(problem.rows(), true) : rows_behind(problem, conditions, true);
}

}  // namespace

Flight::Flight(const Problem& problem, int cover, const Piece* piece, const std::function<bool()>& stop)
    : Flight(problem, cover, relevant_rows(problem, piece), stop) {}

Flight::Flight(const Problem& problem, int cover, const std::vector<bool>& relevant,
               const std::function<bool()>& stop)
    : problem_(problem),
      cover_(cover),
      gridder_(std::size_t{1} << cover, relevant, stop),
      curved_noise_(curved_noise(problem)) {
  for (std::size_t r = 0; r < relevant.size(); ++r) curved_noise_[r] = curved_noise_[r] && relevant[r];
  const auto curved = std::max<int>(static_cast<int>(std::ranges::count(curved_noise_, true)), 1);
  noise_share_ = std::ldexp(1.0, -std::min(cover / 2, most_noise_cuts) / curved);
}

double Flight::next_meeting(double from) {
  if (static_cast<double>(problem_.model.periods()) >= long_periods && !problem_.model.inputs.empty())
    return 1;
  const double periods = std::min(static_cast<double>(problem_.model.periods()), long_periods);
  const double span = std::clamp(gridder_.time_to_next_meeting(),
                                 std::ldexp(periods / most_meetings, -cover_ / 2), periods / fewest_meetings);
  // Equal parts, so that no sliver is left over.
  const double parts = std::round((1 - from) / span);
  const double to = parts <= 1 ? 1 : from + (1 - from) / parts;
  gridder_.note_meeting(to - from);
  return to;
}

std::optional<int> Flight::where_to_cut(const Space& space, const Set& set) const {
  for (std::size_t r = problem_.first_disturbance(); r < curved_noise_.size(); ++r) {
    const Variable& variable = problem_.model.disturbances[r - problem_.first_disturbance()];
    // Half way to the next size, as a half is rounded outward.
    const double widest = 1.5 * noise_share_ * (variable.hi.nearest - variable.lo.nearest);
    if (!curved_noise_[r] || !(2 * set[r].symbol_norm() > widest)) continue;
    std::vector<bool> only(curved_noise_.size());
    only[r] = true;
    return widest_coordinate(space, set, only);
  }
  return std::nullopt;
}

void Flight::note_period(std::span<const Branch> cells) {
  if (!problem_.lookout || !std::has_single_bit(++periods_)) return;
  std::vector<double> widths(problem_.model.states.size());
  for (const Branch& cell : cells) {
    for (std::size_t i = 0; i < widths.size(); ++i) widths[i] += width(cell.set.known[i].range);
  }
  const auto has_stayed = [](double now, double before) { return now >= settled_share * before; };
  is_adrift_ = periods_ >= least_adrift_periods && std::ranges::equal(widths, widths_, has_stayed);
  widths_ = std::move(widths);
}

double Flight::regroup(Cover& cover, Bend bend) {
  gridder_.regroup(cover, bend);
  const double bytes =
      branch_overhead + static_cast<double>(sizeof(double) * cover.space().stride() * problem_.rows());
  const auto gone = std::ranges::count(cover.branches(), Branch::Phase::empty, &Branch::phase);
  return cover_memory / (bytes * static_cast<double>(std::ssize(cover.branches()) - gone + 1));
}

}  // namespace nncs
