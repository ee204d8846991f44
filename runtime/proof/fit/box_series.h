#pragma once

#include <optional>
#include <vector>

#include "model/series.h"
#include "runtime/proof/arithmetic/interval.h"

namespace nncs {

/// Stands in for a kink, or a square root near zero: over the ranges it was made for, the node's value is
/// `first` times its first operand plus `second` times its second plus something in `offset`.
struct Surrogate {
  double first = 0;
  double second = 0;
  Interval offset;
};

/// Runs a `SeriesProgram` in interval arithmetic.
class BoxSeries {
 public:
  /// Keeps the coefficients below `levels`. The program must outlive this.
  BoxSeries(const SeriesProgram& program, int levels);

  /// Coefficient 0 of any node, and coefficient k >= 1 of a stored one. The caller sets those of the leaves,
  /// and the values of `fixed()` and of opaque nodes.
  Interval& value(NodeId id) { return values_[id]; }
  Interval& coefficient(NodeId id, int k) { return coefficients_[program_.slot[id] * levels_ + k]; }
  /// Of a root, whether or not it moves.
  Interval root_coefficient(std::size_t root, int k);

  /// Makes a `select` or `lookup` take one of its `args`. Call `plan` afterwards.
  void choose(NodeId id, std::uint32_t arg) { choices_[id] = arg; }
  void plan();
  /// The nodes in use that neither move nor follow from constants alone.
  [[nodiscard]] const std::vector<NodeId>& fixed() const { return fixed_; }
  [[nodiscard]] bool in_use(NodeId id) const { return in_use_[id] || is_constant_[id]; }
  /// The moving nodes in use, leaves apart.
  [[nodiscard]] const std::vector<NodeId>& active() const { return active_; }

  /// Computes the values that the roots need. Returns a node that may leave its domain, if there is one.
  std::optional<NodeId> evaluate(bool with_surrogates = false);
  /// After `evaluate`: makes the surrogates. True if one of them has an offset, so that the expressions
  /// are not smooth there. A root is replaced if its operand's ends are more than `root_ratio` apart.
  bool linearise(double root_ratio);
  /// After `linearise`: has the first coefficient hold every slope of each open kink. False if a root is
  /// open.
  bool span_kinks();
  /// Sets the weights of an opaque node's terms, until the next `plan` or `linearise`.
  void set_slopes(NodeId id, std::span<const double> slopes);
  /// After `linearise`: computes the values that only derivatives need.
  std::optional<NodeId> evaluate_companions();
  /// Computes coefficient k of the nodes. With `perturb`, each surrogate's offset varies as well.
  void advance(int k, bool perturb = false);

  [[nodiscard]] const std::vector<std::optional<Surrogate>>& surrogates() const { return surrogates_; }
  [[nodiscard]] const std::vector<NodeId>& rough() const { return rough_; }
  /// Of the operand of a root or a kink; for `min` and `max`, of the difference.
  [[nodiscard]] double operand_width(NodeId id) const;
  /// Per term; exactly zero for one that is not in use.
  [[nodiscard]] const std::vector<Interval>& weights() const { return weights_; }

 private:
  std::optional<NodeId> compute(const std::vector<NodeId>& nodes, bool with_surrogates);
  /// An output of a matrix product, from coefficient k of its operands.
  Interval times_matrix(const MatrixProduct& product, NodeId output, int k);
  void collect(std::vector<NodeId>& list);
  void plan_companions();
  void set_weights(const SeriesRule& rule);

  const SeriesProgram& program_;
  std::size_t levels_;
  std::vector<Interval> values_;
  std::vector<Interval> coefficients_;
  std::vector<Interval> factors_;  ///< Per term, its constant weight.
  std::vector<Interval> weights_;
  std::vector<std::uint32_t> choices_;
  std::vector<std::uint32_t> first_terms_;  ///< Per node, of its rule.
  std::vector<std::optional<Surrogate>> surrogates_;
  std::vector<bool> is_constant_;
  std::vector<bool> in_use_;
  std::vector<NodeId> pending_;
  std::vector<NodeId> fixed_;
  std::vector<NodeId> primary_;     ///< What the roots need.
  std::vector<NodeId> companions_;  ///< What only derivatives need.
  std::vector<NodeId> active_;
  std::vector<NodeId> rough_;  ///< The kinks and roots among `primary_`.
};

}  // namespace nncs
