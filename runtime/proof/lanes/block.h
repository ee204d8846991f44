#pragma once

#include <span>

#include <array>

#include "runtime/proof/kernel/layout.h"

namespace nncs {

using Lanes = std::array<double, lanes>;

/// What is known of a block of neurons besides its columns, first before the activation and then after.
struct alignas(64) BlockState {
  std::array<Lanes, block_norms> norms;
  Lanes radius;
  Lanes magnitude;
  Lanes lo;
  Lanes hi;
  Lanes spread;          ///< Before the activation: the norm of the polynomial and the symbols.
  Lanes coupled_norm;    ///< See `Argument`.
  Lanes direction_norm;  ///< Of the directions as columns, which is what rounding sees.
  /// The arguments of `KernelTable::compose`.
  std::array<Lanes, max_order + 1> coefficients;
  Lanes scale;
};

/// What a layer adds to the sums that its dense kernel leaves.
struct LayerRounding {
  int order = 0;
  double depth = 0;  ///< Roundings in any of those sums and of the block's norms, at most.
  double extra = 0;  ///< The error from weights and biases that are not doubles.
};

/// An input of a layer that is not zero, or the 1 that the bias multiplies.
struct SizedInput {
  std::int64_t offset = 0;  ///< Of its radii within a block's.
  double size = 0;
};

/// A block's columns after its monomials may start with a few directions, then each direction times each
/// variable. Neuron by neuron those products would be independent errors that add up; as columns they cancel
/// as the network's own derivatives do.
struct Coupling {
  int monomials = 0;
  int variables = 0;  ///< All of the layout's, or none.
  int directions = 0;
  const double* rows = nullptr;  ///< Each direction in terms of the symbols, of 1-norm at most 1.
  int symbols = 0;               ///< A multiple of `lanes`.

  [[nodiscard]] int columns() const { return directions * (1 + variables); }
  [[nodiscard]] int scratch() const { return (variables + directions) * lanes; }
};

/// `sign` times a block, plus `shift`. The state holds the block's radius, its range and its raw norms.
struct BlockFactor {
  const double* values = nullptr;
  const BlockState* state = nullptr;
  int columns = 0;
  double sign = 1;
  double shift = 0;
};

/// A monomial as the product of two that are not constant. In a list, those with one product are together.
struct MonomialPair {
  int product = 0;
  int first = 0;  ///< The factors' places in a block.
  int second = 0;
};

/// How the columns of two blocks make those of their product. The first factor's keep their places; so do the
/// second's up to `common`, and its others follow the first's.
struct BlockProduct {
  std::span<const MonomialPair> pairs;
  int order = 0;
  int common = 0;  ///< The monomials at least.
};

/// A layer with few outputs, times some columns of its inputs' blocks:
///   out[c][o] = columns[c].radius * the sum of rows[o][k] * in[k][columns[c]] over the inputs k.
struct NarrowProduct {
  const double* rows = nullptr;  ///< [output][block][lane]
  int outputs = 0;
  int blocks = 0;
  const double* in = nullptr;
  std::size_t stride = 0;  ///< Doubles from one block of `in` to the next.
  const DenseSymbol* columns = nullptr;
  std::size_t count = 0;
  double* out = nullptr;  ///< One block. Its lanes past `outputs` become zero.
};

/// A product is written in tiles of this many rows, and read in whole numbers of these columns.
inline constexpr std::size_t stair_height = 4;
inline constexpr std::size_t stair_width = std::size_t{3} * lanes;

/// A row of a matrix that is zero beyond its `length`.
struct StairRow {
  std::size_t column = 0;  ///< Of the matrix that it is multiplied with.
  std::size_t offset = 0;
  std::size_t length = 0;
};

/// A dense matrix, whose columns count from `first`, times one whose rows are listed by growing length.
struct StairProduct {
  const double* left = nullptr;
  std::size_t rows = 0;
  std::size_t first = 0;
  std::size_t columns = 0;
  const StairRow* listed = nullptr;
  std::size_t count = 0;
  const double* right = nullptr;
  double* out = nullptr;
  std::size_t length = 0;  ///< Of the product's rows, in whole `lanes`.
};

/// The vectorised code that does not depend on the spec, for one register width.
struct LaneRoutines {
  /// Adds the bias to `centre` and completes the state from its raw norms and the dense kernel's `sides`.
  /// False on overflow.
  bool (*bound)(BlockState& state, double* centre, const double* bias, const double* sides,
                const LayerRounding&);
  /// Chooses the fits for `relu`, `sigmoid` or `tanh`, moves the state past them and returns their degree.
  int (*fit)(BlockState& state, const double* centre, Activation::Kind kind, int order);
  LaneFunction approximate;
  /// Before `bound`: saves the linear terms and the directions, and replaces the latter's part of the raw
  /// symbol norm by the smaller norm that they have in terms of the symbols.
  void (*save_factors)(BlockState& state, const double* block, const Coupling&, const LayerRounding&,
                       double* saved);
  /// After `KernelTable::compose` of this degree, or with degree 0 in its place: adds the square's products
  /// of the saved factors, and the rounding that the smaller norm hid.
  void (*couple)(BlockState& state, double* block, const Coupling&, int degree, const double* saved);
  /// After `fit`, before `KernelTable::compose`: adds to each of `count` sums the part that one linear term
  /// has in the fits' errors.
  void (*charge)(const BlockState& state, const double* linear, Lanes* sums, std::size_t count);
  /// Encloses a product, neuron by neuron: its columns, radius, magnitude, spread and range.
  void (*multiply)(BlockState& state, double* out, const BlockFactor& a, const BlockFactor& b,
                   const BlockProduct&);
  /// Widens the dense kernel's `sides` for weights that are only known within `radii`.
  void (*widen)(double* sides, const double* radii, const SizedInput* inputs, std::int64_t count);
  /// After `bound`: allows for a factor within 1 +- `shares` on each neuron's argument.
  void (*stretch)(BlockState& state, const double* shares);
  void (*multiply_narrow)(const NarrowProduct&);
  /// Before `save_factors`: adds to the raw symbol norm that of the columns which `symbols` would become.
  void (*add_symbols)(BlockState& state, const double* weights, const DenseSymbol* symbols,
                      std::size_t count);
  /// Returns the count of multiplications.
  double (*multiply_stairs)(const StairProduct&);
  /// Writes two sums for each row: of its entries times `values`, and of their sizes times `weights`.
  void (*sum_rows)(double* sums, const double* rows, std::size_t count, std::size_t length,
                   const double* values, const double* weights);
  /// Fills up with zeros. Both lengths are in whole `lanes`.
  void (*scale_row)(double* out, std::size_t out_length, const double* row, std::size_t length,
                    double factor);
};

const LaneRoutines& lane_routines(std::int64_t vector_width);

extern const LaneRoutines lane_routines_2;
extern const LaneRoutines lane_routines_4;
extern const LaneRoutines lane_routines_8;

}  // namespace nncs
