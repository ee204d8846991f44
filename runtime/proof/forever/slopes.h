#pragma once

#include <optional>

#include "model/series.h"
#include "runtime/proof/arithmetic/matrix.h"
#include "runtime/proof/loop/scenario.h"

namespace nncs {

/// Expressions of the states, params and inputs, whose slopes can be enclosed over a box of those rows.
class Slopes {
 public:
  /// Nothing if they read anything else, or may jump, or their networks are too large to write out.
  static std::optional<Slopes> of(const Model& model, const std::vector<NodeId>& roots);

  /// For any a and b in the box, f(a) lies in `values`, and f(a) - f(b) is a member of `matrix` times a - b.
  struct Enclosure {
    Box values;
    IntervalMatrix matrix;
  };
  /// With a column for each of `rows`, the only ones in which a and b may differ. Nothing if an expression
  /// may be undefined there, or infinitely steep.
  [[nodiscard]] std::optional<Enclosure> over(const Box& box, std::span<const std::size_t> rows,
                                              double& work) const;

 private:
  explicit Slopes(SeriesProgram program) : program_(std::move(program)) {}

  SeriesProgram program_;  ///< Its first nodes are the rows, all as states.
};

}  // namespace nncs
