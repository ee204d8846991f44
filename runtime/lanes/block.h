#pragma once

#include <array>

#include "runtime/kernel/layout.h"

namespace nncs {

using Lanes = std::array<double, lanes>;

/// What is known of a block of neurons besides its columns, first before the activation and then after.
struct alignas(64) BlockState {
  std::array<Lanes, block_norms> norms;
  Lanes radius;
  Lanes magnitude;
  Lanes lo;
  Lanes hi;
  Lanes spread;  ///< Before the activation: the norm of the polynomial and the symbols.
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

/// The vectorised code that does not depend on the spec, for one register width.
struct LaneRoutines {
  /// Adds the bias to `centre` and completes the state from its raw norms and the dense kernel's `sides`.
  /// False on overflow.
  bool (*bound)(BlockState& state, double* centre, const double* bias, const double* sides,
                const LayerRounding&);
  /// Chooses the fits for `relu`, `sigmoid` or `tanh`, moves the state past them and returns their degree.
  int (*fit)(BlockState& state, const double* centre, Activation::Kind kind, int order);
  LaneFunction approximate;
};

const LaneRoutines& lane_routines(std::int64_t vector_width);

extern const LaneRoutines lane_routines_2;
extern const LaneRoutines lane_routines_4;
extern const LaneRoutines lane_routines_8;

}  // namespace nncs
