#include <algorithm>
#include <numeric>

#include "runtime/taylor/set.h"

namespace nncs {

/// Orders the symbols by what boxing them would lose: their 1-norm less their largest entry.
void SymbolReducer::rank_symbols(const Space& space, const Set& set) {
  rows_.clear();
  scales_.clear();
  along_.assign(set.symbols, 0);
  kept_.assign(set.symbols, 0);
  for (std::size_t i = 0; i < set.size(); ++i) {
    const double norm = set[i][row_symbol_norm];
    if (norm == 0) continue;
    rows_.push_back(i);
    scales_.push_back(std::ldexp(1.0, -std::clamp(std::ilogb(norm), -300, 300)));
    const double* symbols = set[i] + space.layout().symbols();
    for (int s = 0; s < set.symbols; ++s) {
      const double size = std::abs(symbols[s]) * scales_.back();
      along_[s] += size;
      kept_[s] = std::max(kept_[s], size);
    }
  }
  ranking_.clear();
  for (int s = 0; s < set.symbols; ++s) {
    const double loss = along_[s] - 0.9 * kept_[s];
    ranking_.emplace_back(loss < infinity ? -loss : -infinity, s);
  }
  std::ranges::sort(ranking_);
}

/// Boxes the dropped symbols along their principal axes, found one by one, and says whether that box is
/// clearly smaller than the one along the coordinates. Whatever the axes are, each symbol is the sum of its
/// multiples of them and of a residual, up to the rounding that `residue_` covers.
bool SymbolReducer::rotate(std::size_t count) {
  const std::size_t size = rows_.size();
  basis_.assign(size * size, 0);
  residue_ = boxed_;
  double log_gain = 0;
  auto project = [&](const double* axis) {
    along_.assign(count, 0);
    for (std::size_t i = 0; i < size; ++i) {
      for (std::size_t s = 0; s < count; ++s) along_[s] += axis[i] * dropped_[i * count + s];
    }
  };
  for (std::size_t j = 0; j < size; ++j) {
    along_.assign(count, 0);
    for (std::size_t i = 0; i < size; ++i) {
      for (std::size_t s = 0; s < count; ++s) along_[s] += dropped_[i * count + s] * dropped_[i * count + s];
    }
    const std::size_t longest = std::ranges::max_element(along_) - along_.begin();
    double* axis = &basis_[j * size];
    for (std::size_t i = 0; i < size; ++i) axis[i] = dropped_[i * count + longest];
    project(axis);  // One step of the power method.
    for (std::size_t i = 0; i < size; ++i)
      axis[i] = std::inner_product(along_.begin(), along_.end(), &dropped_[i * count], 0.0);
    const double length = std::sqrt(std::inner_product(axis, axis + size, axis, 0.0));
    for (std::size_t i = 0; i < size; ++i) axis[i] = length > 1e-100 ? axis[i] / length : 0;
    project(axis);
    double extent = 0;
    for (double part : along_) extent += std::abs(part);
    extent = inflate(extent, static_cast<double>(count));
    for (std::size_t i = 0; i < size; ++i) {
      for (std::size_t s = 0; s < count; ++s) dropped_[i * count + s] -= axis[i] * along_[s];
      axis[i] *= extent;
      residue_[i] += std::abs(axis[i]);
    }
    // Against rows of size 1, an axis far shorter than that is as good as none.
    log_gain += std::log((boxed_[j] + 1e-4) / (extent + 1e-4));
  }
  for (std::size_t i = 0; i < size; ++i) {
    double left = roundoff(static_cast<double>(size) + 4) * residue_[i];
    for (std::size_t s = 0; s < count; ++s) left += std::abs(dropped_[i * count + s]);
    residue_[i] = inflate(left, static_cast<double>(count));
  }
  return log_gain > 0.1 * static_cast<double>(size);
}

void SymbolReducer::reduce(Space& space, Set& set, int target) {
  if (set.symbols <= target) return;
  space.use_symbols(set.symbols);
  rank_symbols(space, set);
  const std::size_t size = rows_.size();
  const std::size_t total = set.symbols;
  if (size >= total) return;
  const std::size_t keep = std::max(target - static_cast<int>(size), 0);
  const std::size_t count = total - keep;
  dropped_.resize(size * count);
  boxed_.assign(size, 0);
  for (std::size_t i = 0; i < size; ++i) {
    double* symbols = set[rows_[i]] + space.layout().symbols();
    for (std::size_t s = 0; s < total; ++s) kept_[s] = symbols[ranking_[s].second];
    for (std::size_t s = 0; s < count; ++s) {
      dropped_[i * count + s] = kept_[keep + s] * scales_[i];
      boxed_[i] += std::abs(dropped_[i * count + s]);
    }
    boxed_[i] = inflate(boxed_[i], static_cast<double>(count));
    std::copy_n(kept_.begin(), keep, symbols);
    std::fill(symbols + keep, symbols + total, 0.0);
  }
  const bool rotated = size > 1 && rotate(count);
  for (std::size_t i = 0; i < size; ++i) {
    double* row = set[rows_[i]];
    double* symbols = row + space.layout().symbols() + keep;
    const double unscale = 1 / scales_[i];
    if (rotated) {
      for (std::size_t j = 0; j < size; ++j) symbols[j] = basis_[j * size + i] * unscale;
    } else {
      symbols[i] = boxed_[i] * unscale;
    }
    // Scaling by a power of two is exact but for underflow.
    const double underflow = 0x1p-600 * (1 + unscale);
    row[row_radius] = inflate(row[row_radius] + (rotated ? residue_[i] * unscale : 0) + underflow, 2);
    space.measure(row);
  }
  set.symbols = static_cast<int>(keep + size);
  space.use_symbols(set.symbols);
  space.work += static_cast<double>(40 * total + 2 * size * size * count);
}

}  // namespace nncs
