#pragma once

#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "model/model.h"
#include "runtime/proof/fit/box_series.h"
#include "runtime/proof/fit/chooser.h"

namespace nncs {

/// The graph of `op` applied to the argument; `div` stands for the reciprocal.
Graph unary_graph(Op op);
/// Of one that is not linear.
Graph activation_graph(const Activation& activation);

struct Fit {
  Chooser<double> chooser;
  Interval range;
};

/// Fits polynomials with proved error bounds to any continuous function that a graph can express.
class UnaryFunction {
 public:
  /// With `thorough`, the range of each fit is sought as well, even where a series gives the polynomial.
  UnaryFunction(const Graph& graph, FitFamily family, bool thorough = false);
  UnaryFunction(const UnaryFunction&) = delete;
  UnaryFunction& operator=(const UnaryFunction&) = delete;

  /// The best fit for the Taylor model `x`, whose values lie in `range`. Empty if they may leave the
  /// function's domain, or if the result is not finite.
  std::optional<Fit> fit(const Argument<double>& x, Interval range, int order);

  /// Over `range`, each slope at x, and at a kink all between the one-sided ones, lies within
  /// `offset` + `rise` x. Empty if there may be none.
  struct Slopes {
    Interval offset;
    double rise = 0;
  };
  std::optional<Slopes> slopes(Interval range);

  /// How often the function was evaluated since the last call.
  int take_evaluations() { return std::exchange(evaluations_, 0) + (far_ ? far_->take_evaluations() : 0); }

 private:
  /// The function over the part of the range that ends at `x`.
  struct Cell {
    double x = 0;
    Interval end_value;
    Interval values;
    Interval bend;  ///< Its second derivative times the cell's squared width over 8; `entire` at a kink.
  };

  std::optional<Interval> over(Interval x);
  bool expand(int order);
  bool expand_smooth(int order);
  /// Coefficients 0 to `order` anywhere in x. For `is_range` only the last is wanted, and x was the last
  /// argument of `over`.
  bool taylor_coefficients(Interval x, int order, bool is_range);
  std::optional<double> offer_series(Chooser<double>& chooser, Interval range, int order);
  bool add_cell(double lo, double hi, int depth);
  bool refine_extreme(double side);
  void offer_by_cells(Chooser<double>& chooser, Interval range, Polynomial<double> q, int degree) const;
  Polynomial<double> bernstein(Interval range, int degree);
  void offer_relu_rule(Chooser<double>& chooser, Interval range, int order);
  bool fit_by_cells(Fit& fit, const Argument<double>& x, Interval range, int order);

  SeriesProgram program_;
  BoxSeries series_;
  FitFamily family_;

  Op op_;  ///< If it is one function of its argument, with `div` for the reciprocal; else `argument`.
  bool is_composite_;
  bool thorough_;
  std::unique_ptr<UnaryFunction> far_;  ///< The same function in a form for large arguments, if it needs one.
  std::vector<NodeId> arguments_;
  std::vector<Cell> cells_;
  std::vector<Interval> coefficients_;
  int evaluations_ = 0;
};

}  // namespace nncs
