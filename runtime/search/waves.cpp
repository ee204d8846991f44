#include "runtime/search/waves.h"

#include <utility>

namespace nncs {
namespace {

/// Bounds the memory for waiting pieces, which are taken newest first.
constexpr std::size_t largest_wave = 1024;

/// Once no verdict can become `verified`, the analysis goes on for only this much more work: as long again,
/// and a second.
double afterwork(double so_far) { return 2 * so_far + 1e9; }

}  // namespace

void fill_wave(Ledger& ledger) {
  const bool hopeless = !ledger.scout && std::ranges::all_of(ledger.specs, [](const SpecTally& tally) {
    return tally.counterexample || tally.given_up;
  });
  if (hopeless && ledger.tries > 0) ledger.work_limit = std::min(ledger.work_limit, afterwork(ledger.work));
  // A scout has a wave to itself, and so all the threads. Once pieces have given up, it is the only hope.
  const bool pieces_failed = std::ranges::all_of(ledger.specs, [](const SpecTally& tally) {
    return tally.counterexample || tally.given_up || tally.scouted;
  });
  const bool scout_is_due =
      ledger.scout && (ledger.waiting.empty() || ledger.work >= ledger.scout->hints.cost ||
                       (pieces_failed && !ledger.specs.empty()));
  if (scout_is_due && ledger.work < ledger.work_limit) ledger.admit_scout();
  if (!ledger.wave.empty()) return;
  const double limit =
      ledger.scout ? std::min(ledger.work_limit, ledger.scout->hints.cost) : ledger.work_limit;
  for (double planned = ledger.work;
       !ledger.waiting.empty() && ledger.wave.size() < largest_wave && planned < limit;) {
    const std::size_t before = ledger.wave.size();
    ledger.admit();
    if (ledger.wave.size() > before) planned += ledger.wave.back().piece.hints.cost;
  }
  if (ledger.wave.empty() && ledger.work < ledger.work_limit) ledger.admit_scout();
}

bool renew_while_gaining(Ledger& ledger, double allowance, std::vector<double>& shares) {
  shares.resize(ledger.specs.size());
  bool gains = false;
  for (std::size_t s = 0; s < shares.size(); ++s) {
    const SpecTally& tally = ledger.specs[s];
    const bool has_grown = tally.share_proved > std::exchange(shares[s], tally.share_proved);
    gains = gains || (has_grown && !tally.counterexample && !tally.given_up && !tally.scouted);
  }
  if (!gains || ledger.waiting.empty()) return false;
  ledger.work_limit = ledger.work + allowance;
  return true;
}

}  // namespace nncs
