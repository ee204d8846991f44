#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "runtime/proof/kernel/interface.h"

namespace nncs {

/// How the kernels store a Taylor model; all else reads it through a `Row`. It starts with these fields. The
/// polynomial follows, each degree padded with zeros to whole vectors, then the symbols' coefficients, padded
/// to whole chunks.
enum RowField : std::uint8_t {
  row_centre,
  row_radius,
  row_symbol_norm,
  row_magnitude,     ///< Bounds the centre's size plus the radius plus all norms.
  row_spread,        ///< The norm of all of p.
  row_degree_norms,  ///< Of degree 1, 2, ...
  row_header = 2 * lanes,
};
static_assert(row_degree_norms + max_order <= row_header);

/// Doubles in a chunk, the unit in which the kernels walk a row after its header.
inline constexpr int chunk = 4 * lanes;

/// The vectors that `KernelTable::measure_block` writes. A block's columns are the monomials, unpadded and
/// the constant first, then the symbols.
enum BlockNorm : std::uint8_t {
  block_symbol_norm,
  block_even_sum,   ///< Of the coefficients of the monomials that are squares.
  block_even_norm,  ///< Of the same coefficients.
  block_degree_norms,
  block_norms = block_degree_norms + max_order,
};

struct Monomial {
  int degree = 0;
  int parent = 0;    ///< It is `parent` times `variable`,
  int variable = 0;  ///< which is the last of its variables.
  int place = 0;     ///< In a row.
  bool even = true;  ///< It is a square, so its range is [0, 1].
};

/// The monomials of one variable count and order, by degree, and where they lie in a row.
struct Layout {
  /// Throws an `InputError` past `max_monomials`.
  Layout(int variable_count, int highest_degree);

  /// The product's index; the degrees must add up to `order` at most.
  [[nodiscard]] int product(int a, int b) const;
  [[nodiscard]] int size() const { return static_cast<int>(monomials.size()); }
  /// Where the symbols' coefficients start in a row.
  [[nodiscard]] int symbols() const { return degree_place[order + 1]; }
  [[nodiscard]] int chunks(int symbol_count) const;

  /// `KernelTable::sum` forms the products of each monomial of degree d with those of degree d to order - d
  /// in a table: per vector of the latter, one vector for each of `pair_rows(d)` of the former.
  [[nodiscard]] int pair_tile(int d) const;
  [[nodiscard]] int pair_rows(int d) const;
  [[nodiscard]] int pair_vectors(int d) const;
  /// Doubles of scratch for `KernelTable::sum`, before `term_scratch` more for each term.
  [[nodiscard]] int sum_scratch() const;
  static constexpr int term_scratch = 7;
  [[nodiscard]] int compose_scratch() const { return size() * lanes; }

  int variables;
  int order;
  std::vector<Monomial> monomials;
  std::vector<int> even;                          ///< The squares, but for the constant.
  std::array<int, max_order + 2> degree_start{};  ///< The first monomial of each degree.
  std::array<int, max_order + 2> degree_place{};  ///< Its place in a row.
  std::vector<int> times;                         ///< [monomial below the top degree][variable]
};

inline constexpr int max_monomials = 20000;

/// How many monomials there are, as a double because it may be huge.
double monomial_count(int variables, int order);

/// The model's uncertain states and parameters, as indices into a start. Each is a polynomial variable.
std::vector<int> uncertain_variables(const Model& model);

}  // namespace nncs
