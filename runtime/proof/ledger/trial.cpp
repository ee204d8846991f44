#include "runtime/proof/ledger/trial.h"

namespace nncs {

Trial::Trial(const Piece& piece) : report_{piece, std::vector<AimReport>(piece.aims.size())} {
  for (std::size_t spec = 0; spec + 1 < piece.aims.size(); ++spec) {
    if (piece.aims[spec].open) specs_.push_back(spec);
  }
}

Trial::Trial(ClosedLoop& loop, const Piece& piece, bool full, int slots, Guide& guide) : Trial(piece) {
  loop_ = &loop;
  take(loop.prove(piece.start, specs_, slots, guide, piece.leaning()), full);
}

Trial::Trial(Superposition& linear, const Piece& piece, bool full, int slots,
             const Superposition::Effort& effort)
    : Trial(piece) {
  linear_ = &linear;
  take(linear.prove(specs_, slots, effort), full);
}

Trial::Trial(const Barrier& barrier, const Piece& piece, bool full, int slots, const Barrier::Effort& effort)
    : Trial(piece) {
  take(barrier.prove(specs_, slots, effort), full);
}

void Trial::take(Findings findings, bool full) {
  findings_ = std::move(findings);
  report_.work = findings_.work;
  std::vector<Aim>& aims = report_.piece.aims;
  for (std::size_t g = 0; g < specs_.size(); ++g) {
    const GoalState& goal = findings_.goals[g];
    report_.aims[specs_[g]] = {goal.proved, goal.margin};
    aims[specs_[g]] = {!goal.proved, goal.doubt};
  }
  aims.back().open = false;
  if (full)
    aims.back() = {!findings_.complete,
                   findings_.failure ? findings_.failure : report_.piece.earliest_doubt()};
  left_ = report_.piece;
}

bool Trial::refute(const Scenario& scenario, std::size_t spec, Guide& guide) {
  return loop_ != nullptr && take(loop_->refute(scenario, spec, guide, report_.work), spec);
}

bool Trial::refute(const Scenario& scenario, std::size_t spec, const Superposition::Effort& effort) {
  return linear_ != nullptr && take(linear_->refute(scenario, spec, effort, report_.work), spec);
}

bool Trial::take(std::optional<Refutation> proof, std::size_t spec) {
  if (!proof) return false;
  report_.aims.at(spec) = {false, proof->margin, std::move(proof->example)};
  left_.aims[spec].open = false;
  return true;
}

void Trial::send_scout(const Hints& hints) {
  if (left_.depth == 0) report_.scout = {left_.start, left_.aims, 0, hints, true};
}

PieceReport Trial::give_up() && {
  if (report_.next.empty() || left_.depth == 0) report_.tube = std::move(findings_.tube);
  return std::move(report_);
}

PieceReport Trial::retry(const Hints& hints, bool full) && {
  left_.hints = hints;
  left_.aims.back().open = left_.aims.back().open || full;
  report_.next = {left_};
  return std::move(*this).give_up();
}

PieceReport Trial::halve(std::span<const std::size_t> entries, const Hints& hints) && {
  left_.hints = hints;
  report_.next = {left_};
  for (const std::size_t entry : entries) {
    for (const Piece& piece : std::exchange(report_.next, {}))
      std::ranges::move(piece.halves(entry), std::back_inserter(report_.next));
  }
  return std::move(*this).give_up();
}

}  // namespace nncs
