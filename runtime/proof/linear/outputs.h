#pragma once

#include "runtime/proof/linear/affine.h"

namespace nncs {

/// A condition as a function of a few affine forms, its outputs.
class Outputs {
 public:
  /// Nothing if the condition chooses, calls a network or reads a disturbance. `affine` is per node.
  static std::optional<Outputs> of(const Model& model, const std::vector<bool>& affine, NodeId condition);

  /// Positive where the condition holds, and negative where it does not.
  struct Margin {
    Interval range;
    std::size_t output = 0;  ///< One that its lower end depends on.
  };
  /// Given the outputs' ranges. Nothing if the condition may be undefined.
  [[nodiscard]] std::optional<Margin> margin(std::span<const Interval> ranges) const;

  std::vector<AffineForm> forms;

 private:
  /// An operation on earlier ones. `Op::output` reads a form, and a comparison is an `Op::sub`.
  struct Operation {
    Op op;
    std::size_t first = 0;
    std::size_t second = 0;
    Interval constant{};
  };
  std::vector<Operation> operations_;
};

}  // namespace nncs
