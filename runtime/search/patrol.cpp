#include "runtime/search/patrol.h"

#include "runtime/search/large.h"
#include "runtime/search/tuning.h"

namespace nncs {
namespace {

/// About a second, as a search that closes in overdraws its budget by a tenth of that. Each later patrol
/// comes when the work has doubled.
constexpr double first_patrol = 1e9;
/// Searches run in pairs. Each of the first gets this share of the proof's work, and each of the last at most
/// that.
constexpr double first_share = 0.005;
constexpr double last_share = 0.25;
constexpr int growth = 4;
constexpr double fewest_batches = 4;
constexpr double most_batches_in_one = 1e6;
/// Longer ones follow while a margin exceeds the least by this share. There are many local minima then, and a
/// deeper one may be negative.
constexpr double disagreement = 0.05;

}  // namespace

bool needs_patrol(double before, double now) { return now >= std::max(first_patrol, 2 * before); }

std::optional<Refutation> patrol(Refiner& refiner, const Problem& problem, std::size_t spec, double spent,
                                 const Workers& workers, const std::function<bool()>& stop) {
  if (is_beyond_sets(problem)) return std::nullopt;
  auto seed = static_cast<std::uint64_t>(std::ilogb(spent)) << 8;
  const double affordable = std::min(spent / batch_cost(problem.model), most_batches_in_one);
  double least = infinity;
  for (auto batches = static_cast<int>(std::max(first_share * affordable, fewest_batches));;
       batches *= growth, seed += 32) {
    std::array<Refiner::Hunt, 2> hunts;
    for_each_task(&workers, hunts.size(), [&](std::size_t i) {
      hunts.at(i) = refiner.hunt({spec, problem.initial_box(), {}, batches, seed + 16 * i, stop});
    });
    for (Refiner::Hunt& hunt : hunts) {
      if (hunt.proof) return std::move(hunt.proof);
    }
    const auto [lower, higher] = std::minmax(hunts[0].worst.margin, hunts[1].worst.margin);
    least = std::min(least, lower);
    const bool is_rugged = least > 0 && higher > (1 + disagreement) * least;
    if (!is_rugged || growth * batches > last_share * affordable || stop()) return std::nullopt;
  }
}

}  // namespace nncs
