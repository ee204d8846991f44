#include <algorithm>

#include "runtime/proof/taylor/set.h"

namespace nncs {

// g e + h f = (g - s h) e + (1 + |s|) h f', where f' = (f + s e) / (1 + |s|) lies in [-1, 1] too.
void absorb(Space& space, Set& set, std::span<const Absorption> plan) {
  if (plan.empty()) return;
  space.use_symbols(set.symbols);
  const auto valid = [&](int symbol) { return symbol >= 0 && symbol < set.symbols; };
  for (std::size_t r = 0; r < set.size(); ++r) {
    if (set[r].symbol_norm() == 0) continue;
    double* symbols = set[r].symbols(space.layout());
    double touched = tiny;
    for (const auto& [symbol, host, share] : plan) {
      if (!valid(symbol) || !valid(host) || host == symbol) continue;
      symbols[symbol] -= share * symbols[host];
      symbols[host] *= 1 + std::abs(share);
      touched += std::abs(symbols[symbol]) + std::abs(symbols[host]);
    }
    set[r].widen(rounding_error(4, touched));
    space.measure(set[r]);
  }
  space.work += 3.0 * static_cast<double>(set.size() * plan.size());
}

/// Orders the symbols by what boxing them would lose: their 1-norm less their largest entry, with the rows
/// scaled to equal size.
void SymbolReducer::rank_symbols(const Space& space, const Set& set) {
  rows_.clear();
  sums_.assign(set.symbols, 0);
  sorted_.assign(set.symbols, 0);
  for (std::size_t i = 0; i < set.size(); ++i) {
    const double norm = set[i].symbol_norm();
    if (norm == 0) continue;
    rows_.push_back(i);
    const double scale = 1 / (norm + tiny);
    const double* symbols = set[i].symbols(space.layout());
    for (int s = 0; s < set.symbols; ++s) {
      const double size = std::abs(symbols[s]) * scale;
      sums_[s] += size;
      sorted_[s] = std::max(sorted_[s], size);
    }
  }
  ranking_.clear();
  for (int s = 0; s < set.symbols; ++s) {
    const double loss = sums_[s] - space.tuning().box_credit * sorted_[s];
    ranking_.emplace_back(loss < infinity ? -loss : -infinity, s);
  }
  std::ranges::sort(ranking_);
}

// The dropped symbols are boxed along the coordinates, or along their principal axes if that box is clearly
// smaller.
void SymbolReducer::reduce(Space& space, Set& set, int target) {
  if (set.symbols <= target) return;
  space.use_symbols(set.symbols);
  rank_symbols(space, set);
  const std::size_t size = rows_.size();
  const std::size_t total = set.symbols;
  if (size >= total) return;
  const std::size_t keep = std::max(target - static_cast<int>(size), 0);
  axes_.reset(size, total - keep);
  for (std::size_t i = 0; i < size; ++i) {
    Row row = set[rows_[i]];
    double* symbols = row.symbols(space.layout());
    for (std::size_t s = 0; s < total; ++s) sorted_[s] = symbols[ranking_[s].second];
    axes_.set_row(i, &sorted_[keep], row.symbol_norm());
    double boxed = 0;
    for (std::size_t s = keep; s < total; ++s) boxed += std::abs(sorted_[s]);
    std::copy_n(sorted_.begin(), keep, symbols);
    std::fill(symbols + keep, symbols + total, 0.0);
    symbols[keep + i] = inflate(boxed, static_cast<double>(total));
  }
  axes_.find();
  const bool rotated = size > 1 && axes_.shrinks_box(space.tuning().least_axes_gain);
  for (std::size_t i = 0; i < size; ++i) {
    Row row = set[rows_[i]];
    if (rotated) {
      for (std::size_t j = 0; j < size; ++j) row.symbols(space.layout())[keep + j] = axes_.basis(j, i);
      row.widen(axes_.residue(i));
    }
    space.measure(row);
  }
  set.symbols = static_cast<int>(keep + size);
  space.use_symbols(set.symbols);
  space.work += static_cast<double>(40 * total + size * size * (total - keep));
}

}  // namespace nncs
