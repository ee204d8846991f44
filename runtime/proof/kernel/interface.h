#pragma once

#include <cstdint>
#include <vector>

#include "model/model.h"

// The table of generated kernels. Every field of these structs is eight bytes wide, which is how the code
// generator addresses them.

namespace nncs {

/// Doubles in one logical vector, on every target. Kernel buffers are aligned to one such vector.
inline constexpr int lanes = 8;

/// `w * a * b`, or `w * a` if `b` is null, for some w within `radius` of `weight`. Rows follow `Layout`.
struct Term {
  const double* a;
  const double* b;
  double weight;
  double radius;
};

/// A coefficient of the plant's recurrences. Its term is left out while both fields are zero.
struct Weight {
  double mid;
  double radius;
};

struct SeriesCall {
  double* rows;  ///< Time coefficient k of node i is the row at `(k * nodes + i) * stride`.
  std::int64_t stride;
  std::int64_t chunks;
  const Weight* weights;
  Term* terms;  ///< Room for the longest sum.
  double* scratch;
  /// Computes coefficient k of the outputs of one of `SeriesProgram::products`.
  void (*multiply)(void* context, std::int64_t product, std::int64_t k);
  void* context;
};

/// An input neuron that is not identically zero.
struct DenseInput {
  std::int64_t offset;         ///< Of its column 0 in `DenseCall::in`; column c is `c * lanes` further.
  std::int64_t weight_offset;  ///< Its index times `lanes`.
  double slack;
  double mid;
  double radius;
};

/// An input neuron whose remainder becomes a symbol.
struct DenseSymbol {
  std::int64_t weight_offset;
  double radius;
};

/// Neurons lie in blocks of `lanes`; a block holds one vector per column. The kernel computes
///   out[j][c] = sum of w[j][k] * in[k][c] over `inputs`, for c < `columns`,
///   out[j][columns + s] = w[j][symbols[s]] * symbols[s].radius,
/// and, unless `sides` is null, three vectors per block: the sums of |w| slack, w mid and |w| radius.
/// It may read and overwrite columns up to the next multiple of `lanes`.
struct DenseCall {
  const double* weights;  ///< [block][input][lane]
  const double* in;
  double* out;
  std::int64_t out_stride;  ///< Doubles from one block to the next.
  std::int64_t columns;
  const DenseInput* inputs;
  std::int64_t input_count;
  const DenseSymbol* symbols;
  std::int64_t symbol_count;
  double* sides;
  std::int64_t first_tile;  ///< The tiles to compute, `last_tile` excluded.
  std::int64_t last_tile;
  std::int64_t weight_stride;  ///< Doubles from one block of weights to the next.
};

struct DenseKernel {
  void (*run)(const DenseCall*);
  std::int64_t tile_blocks;  ///< Blocks per tile; the last tile may be shorter.

  [[nodiscard]] std::int64_t tiles(std::int64_t blocks) const {
    return (blocks + tile_blocks - 1) / tile_blocks;
  }
};

/// Replaces `count` values, a multiple of `lanes`, by an approximation of the elementary function `op`.
using LaneFunction = void (*)(std::int64_t op, double* values, std::int64_t count);

/// The kernels for one model and order. docs/soundness.md states what each guarantees.
struct KernelTable {
  std::int64_t variables;
  std::int64_t order;
  std::int64_t vector_width;  ///< Doubles in the target's registers: 2, 4 or 8.

  /// Encloses the sum of `terms` in `out`, which may be one of the operands only if no term is a product.
  void (*sum)(double* out, const Term* terms, std::int64_t count, std::int64_t chunks, double* scratch);
  /// Recomputes a row's norms from its coefficients.
  void (*measure_row)(double* row, std::int64_t chunks);
  /// Computes time coefficient k >= 1 of the plant's nodes, then coefficient k + 1 of its states.
  void (*series)(const SeriesCall* call, std::int64_t k);

  /// Writes a block's norms, before rounding is allowed for; see `BlockNorm`.
  void (*measure_block)(const double* block, std::int64_t columns, double* norms);
  /// With P the block's polynomial less its constant, times `scale`: replaces the polynomial by the
  /// truncated sum of b[j] P^j for j <= degree, and multiplies the other columns by b[1] * scale.
  void (*compose)(double* block, std::int64_t columns, const double* b, const double* scale,
                  std::int64_t degree, double* scratch);
  const DenseKernel* dense;  ///< One per layer, network after network.

  /// The plant's right sides in floating point for `lanes` trajectories. `leaves` holds one vector per
  /// state, parameter, input and disturbance, then time and step; `constants` holds the `nearest` value of
  /// each of the model's constants; `out` gets one vector per state. An undefined value is not finite.
  /// Null for a plant that calls a network or has a `floor` or an `atan2`.
  void (*plant)(const double* leaves, const double* constants, double* out, LaneFunction apply);
};

/// Where kernels come from: the JIT, or the tables linked into a standalone verifier.
class KernelSource {
 public:
  virtual ~KernelSource() = default;
  /// Safe to call from several threads; the table lives as long as the source. Throws an `InputError` if
  /// the order is not on offer.
  virtual const KernelTable& kernels(int order) = 0;
  /// The wall time spent in `kernels` so far.
  [[nodiscard]] virtual double compile_seconds() const = 0;
};

}  // namespace nncs
