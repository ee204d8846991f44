#include "runtime/proof/ledger/ledger.h"

#include <algorithm>

#include "runtime/proof/arithmetic/interval.h"

namespace nncs {
namespace {

void unite_boxes(std::vector<Interval>& boxes, const std::vector<Interval>& other) {
  boxes.resize(std::min(boxes.size(), other.size()));
  for (std::size_t i = 0; i < boxes.size(); ++i) boxes[i] = hull(boxes[i], other[i]);
}

/// Narrows and extends a tube by another of the same trajectories.
void sharpen(Tube& tube, const Tube& other) {
  for (auto boxes : {&Tube::samples, &Tube::slots}) {
    (tube.*boxes).resize(std::max((tube.*boxes).size(), (other.*boxes).size()), entire);
    for (std::size_t i = 0; i < (other.*boxes).size(); ++i)
      (tube.*boxes)[i] = intersect((tube.*boxes)[i], (other.*boxes)[i]);
  }
}

}  // namespace

Leaf leaf_of(const Piece& piece, bool proved) {
  const auto [order, level, cover] = piece.hints.precision;
  return {piece.start, proved, order, level, cover, {piece.leaning().begin(), piece.leaning().end()}};
}

void Ledger::finish(const Piece& piece, Tube tube) {
  ++finished;
  horizon_given_up = horizon_given_up || piece.aims.back().open;
  if (parts) {
    unite_boxes(parts->samples, tube.samples);
    unite_boxes(parts->slots, tube.slots);
  } else {
    parts = std::move(tube);
  }
  bool proved = true;
  for (std::size_t s = 0; s < specs.size(); ++s) {
    const Aim& aim = piece.aims[s];
    SpecTally& tally = specs[s];
    proved = proved && !aim.open;
    if (aim.open && !tally.scouted && (!tally.given_up || aim.doubt.time < tally.given_up.time)) {
      tally.given_up = aim.doubt ? aim.doubt : Doubt{Doubt::Cause::too_wide};
      tally.given_up_on = piece.start;
    }
  }
  if (keep_leaves) leaves.push_back(leaf_of(piece, proved));
}

void Ledger::enter_scout(const Piece& piece, PieceReport& report) {
  for (std::size_t s = 0; s < specs.size(); ++s) {
    if (!report.aims[s].proved || specs[s].counterexample) continue;
    specs[s] = {.share_proved = 1, .margin = report.aims[s].margin, .scouted = true};
    scouted_with = piece.hints.precision;
  }
  if (piece.aims.back().open && !report.piece.aims.back().open) {
    horizon_scouted = true;
    scouted_with = piece.hints.precision;
  }
  report.next.clear();
}

void Ledger::enter(std::size_t index, PieceReport report) {
  Entry& entry = wave.at(index);
  if (entry.reported) return;
  if (report.piece.depth == 0) sharpen(whole, report.tube);
  if (entry.piece.is_scout) enter_scout(entry.piece, report);
  const std::int64_t number = tries + static_cast<std::int64_t>(index);
  for (std::size_t s = 0; s < specs.size(); ++s) {
    AimReport& aim = report.aims[s];
    SpecTally& tally = specs[s];
    if (aim.counterexample && (!tally.counterexample || number < tally.found_in)) {
      tally = {0, aim.margin, std::move(aim.counterexample), number};
    } else if (aim.proved && !tally.counterexample && !tally.scouted) {
      // A proof stands even if the rest of the try was cut short.
      entry.piece.aims[s].open = false;
      tally.share_proved = std::min(tally.share_proved + report.share, 1.0);
      tally.margin = std::min(tally.margin.value_or(infinity), aim.margin);
    }
    if (report.stopped && entry.piece.aims[s].doubt.time <= report.piece.aims[s].doubt.time) {
      entry.piece.aims[s].doubt = report.piece.aims[s].doubt;
    }
  }
  if (report.stopped && report.piece.is_open()) return;
  highest_order = std::max(highest_order, report.piece.hints.precision.order);
  entry.reported = true;
  entry.work = report.work;
  entry.next = std::move(report.next);
  if (report.scout) scout = std::move(report.scout);
  if (entry.next.empty() && !entry.piece.is_scout) finish(report.piece, std::move(report.tube));
}

bool Ledger::all_violated() const {
  const bool wants_horizon =
      std::ranges::any_of(wave, [](const Entry& entry) { return entry.piece.aims.back().open; });
  return !wants_horizon &&
         std::ranges::all_of(specs, [](const SpecTally& tally) { return tally.counterexample.has_value(); });
}

void Ledger::close_wave() {
  for (Entry& entry : wave) {
    work += entry.work;
    std::ranges::move(entry.next, std::back_inserter(waiting));
  }
  tries += std::ssize(wave);
  wave.clear();
}

void Ledger::drop_settled_aims(Piece& piece) const {
  for (std::size_t s = 0; s < specs.size(); ++s)
    piece.aims[s].open = piece.aims[s].open && !specs[s].counterexample && !specs[s].scouted;
  piece.aims.back().open = piece.aims.back().open && !horizon_scouted;
}

void Ledger::admit_scout() {
  std::optional<Piece> piece = std::exchange(scout, std::nullopt);
  if (!piece) return;
  drop_settled_aims(*piece);
  for (std::size_t s = 0; s < specs.size(); ++s)
    piece->aims[s].open = piece->aims[s].open && verdict(s) == Verdict::unknown;
  piece->aims.back().open = piece->aims.back().open && (horizon_given_up || !waiting.empty());
  if (piece->is_open()) wave.push_back({std::move(*piece)});
}

void Ledger::admit() {
  Piece piece = std::move(waiting.back());
  waiting.pop_back();
  drop_settled_aims(piece);
  if (piece.is_open()) {
    wave.push_back({std::move(piece)});
  } else {
    finish(piece, {});
  }
}

void Ledger::join_waiting() {
  Piece all = waiting.back();
  all.slabs.clear();
  for (const Piece& piece : waiting) {
    unite_boxes(all.start, piece.start);
    for (std::size_t a = 0; a < all.aims.size(); ++a)
      all.aims[a].open = all.aims[a].open || piece.aims[a].open;
  }
  waiting = {std::move(all)};
}

std::vector<const Piece*> Ledger::unfinished() const {
  std::vector<const Piece*> pieces;
  pieces.reserve(waiting.size() + 2 * wave.size());
  for (const Piece& piece : waiting) pieces.push_back(&piece);
  for (const Entry& entry : wave) {
    if (!entry.reported && !entry.piece.is_scout) pieces.push_back(&entry.piece);
    for (const Piece& piece : entry.next) pieces.push_back(&piece);
  }
  return pieces;
}

Verdict Ledger::verdict(std::size_t spec) const {
  if (specs[spec].counterexample) return Verdict::violated;
  if (may_be_vacuous) return Verdict::unknown;
  if (specs[spec].scouted) return Verdict::verified;
  const auto has_it_open = [&](const Piece* piece) { return piece->aims[spec].open; };
  const bool open = specs[spec].given_up || std::ranges::any_of(unfinished(), has_it_open);
  return open ? Verdict::unknown : Verdict::verified;
}

Tube Ledger::tube() const {
  Tube all = whole;
  if (unfinished().empty() && parts) sharpen(all, *parts);
  return all;
}

}  // namespace nncs
