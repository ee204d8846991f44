#include "runtime/search/waves.h"

namespace nncs {
namespace {

/// Bounds the memory for waiting pieces, which are taken newest first.
constexpr std::size_t largest_wave = 1024;

/// Once no verdict can become `verified`, the analysis goes on for only this much more work: as long again,
/// and a second.
double afterwork(double so_far) { return 2 * so_far + 1e9; }

}  // namespace

void next_wave(Ledger& ledger) {
  ledger.close_wave();
  const bool hopeless = std::ranges::all_of(
      ledger.specs, [](const SpecTally& tally) { return tally.counterexample || tally.given_up; });
  if (hopeless && ledger.tries > 0) ledger.work_limit = std::min(ledger.work_limit, afterwork(ledger.work));
  for (double planned = ledger.work;
       !ledger.waiting.empty() && ledger.wave.size() < largest_wave && planned < ledger.work_limit;) {
    const std::size_t before = ledger.wave.size();
    ledger.admit();
    if (ledger.wave.size() > before) planned += ledger.wave.back().piece.hints.cost;
  }
}

}  // namespace nncs
