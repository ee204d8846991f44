#include "runtime/proof/ledger/piece.h"

namespace nncs {
namespace {

template <class AnyPiece>
auto& side_of(AnyPiece& piece, std::size_t entry) {
  const auto slab = std::ranges::find(piece.slabs, entry, &Slab::entry);
  return piece.hints.upright || slab == piece.slabs.end() ? piece.start.at(entry) : slab->range;
}

}  // namespace

void Piece::lean(std::size_t entry, std::vector<double> weights) {
  slabs.push_back({entry, std::move(weights), entire});
  narrow(start, slabs);
}

Interval Piece::side(std::size_t entry) const { return side_of(*this, entry); }

std::vector<Piece> Piece::halves(std::size_t entry) const {
  std::vector<Piece> halves;
  for (const bool upper : {false, true}) {
    Piece half{start, aims, depth + 1, hints, false, slabs};
    Interval& range = side_of(half, entry);
    (upper ? range.lo : range.hi) = std::clamp(mid(range), range.lo, range.hi);
    if (narrow(half.start, half.slabs) || (upper && halves.empty())) halves.push_back(std::move(half));
  }
  return halves;
}

}  // namespace nncs
