#include "runtime/proof/fit/unary_function.h"

#include <numbers>

#include "model/unary.h"
#include "runtime/proof/arithmetic/elementary.h"
#include "runtime/proof/arithmetic/near.h"
#include "runtime/proof/fit/activation_fits.h"
#include "runtime/proof/fit/chebyshev.h"

namespace nncs {
namespace {

/// With these, what the cells add to a fit's error is a few percent of it, at a kink too.
constexpr int cell_count = 16;
constexpr int kink_bisections = 7;
/// Bounds the time spent on a function with many kinks.
constexpr std::size_t most_cells = 256;
/// Cells are dearer than a series, and are tried only if its Lagrange remainder is this much of the error.
constexpr double lagrange_share = 0.25;
/// An extreme is sought to this share of the function's range, and each bisection gains two bits.
constexpr double extreme_precision = 0x1p-22;
constexpr int extreme_bisections = 20;
/// Beyond this value, an exponential that a logarithm undoes ruins the intervals of derivatives.
constexpr double far_value = 16;

/// More than underflow can take from a power.
constexpr double least_power = 0x1p-800;

/// -cos(i pi / cell_count). Fits need not be exact, only their error bounds.
double cell_node(int i) {
  static const auto nodes = [] {
    std::array<double, std::size_t{2} * cell_count> table{};
    for (int j = 0; j < 2 * cell_count; ++j) table.at(j) = -std::cos(j * std::numbers::pi / cell_count);
    return table;
  }();
  return nodes.at(i % (2 * cell_count));
}

/// The n-th derivative of q at s.
double derivative_at(const Polynomial<double>& q, int degree, int n, double s) {
  double sum = 0;
  for (int j = degree; j >= n; --j) {
    double factor = 1;
    for (int i = 0; i < n; ++i) factor *= j - i;
    sum = sum * s + factor * q[j];
  }
  return sum;
}

Op sole_operation(const Graph& graph) {
  if (graph.nodes.size() == 2 && graph.nodes[0].op == Op::argument) return graph.nodes[1].op;
  const Node& last = graph.nodes.back();
  const bool is_reciprocal = graph.nodes.size() == 3 && last.op == Op::div &&
                             graph.nodes[last.args[0]].op == Op::constant &&
                             graph.constants[graph.nodes[last.args[0]].index].bounds == Interval{1, 1} &&
                             graph.nodes[last.args[1]].op == Op::argument;
  return is_reciprocal ? Op::div : Op::argument;
}

double covering_half(Interval range) { return std::max<double>(radius(range), 0x1p-300); }

Chooser<double> constant_fit(const Argument<double>& x, Interval range, int order, Interval values) {
  return {x, order, mid(range), covering_half(range), mid(values), radius(values)};
}

}  // namespace

Graph activation_graph(const Activation& activation) {
  switch (activation.kind) {
    case Activation::Kind::relu:
      return unary_graph(Op::relu);
    case Activation::Kind::sigmoid:
      return unary_graph(Op::sigmoid);
    case Activation::Kind::tanh:
      return unary_graph(Op::tanh);
    default:
      return activation.graph;
  }
}

Graph unary_graph(Op op) {
  Graph graph;
  const NodeId x = graph.add(Op::argument);
  if (op == Op::div) {
    graph.add(op, {graph.add(number_of(1)), x});
  } else {
    graph.add(op, {x});
  }
  return graph;
}

UnaryFunction::UnaryFunction(const Graph& graph, FitFamily family, bool thorough)
    : program_(derive_series(graph, {static_cast<NodeId>(graph.nodes.size() - 1)}, 0)),
      series_(program_, max_fit_degree + 2),
      family_(family),
      op_(sole_operation(graph)),
      is_composite_(graph.nodes.size() > 3 || (graph.nodes.size() == 3 && graph.constants.empty())),
      thorough_(thorough) {
  const std::optional<Graph> safe = without_overflow(graph);
  if (safe) far_ = std::make_unique<UnaryFunction>(*safe, family, thorough);
  for (NodeId id : program_.stored) {
    if (program_.graph.nodes[id].op != Op::argument) continue;
    arguments_.push_back(id);
    series_.coefficient(id, 1) = point(1);
  }
}

std::optional<Interval> UnaryFunction::over(Interval x) {
  ++evaluations_;
  for (NodeId id : arguments_) series_.value(id) = x;
  // A part that does not move and is not a constant is one that is undefined.
  if (!series_.fixed().empty() || series_.evaluate()) return std::nullopt;
  return series_.root_coefficient(0, 0);
}

/// After `over`: computes the Taylor coefficients there, or returns false if the function is not smooth.
bool UnaryFunction::expand(int order) { return !series_.linearise(1e100) && expand_smooth(order); }

bool UnaryFunction::expand_smooth(int order) {
  if (series_.evaluate_companions()) return false;
  for (int k = 1; k <= order; ++k) series_.advance(k);
  evaluations_ += order;
  return true;
}

// The commonest functions have closed forms, which cost a fraction of their recurrences.
bool UnaryFunction::taylor_coefficients(Interval x, int order, bool is_range) {
  coefficients_.resize(order + 1);
  if (is_range && (op_ == Op::sin || op_ == Op::cos)) {
    coefficients_[order] = around(0, inflate(inverse_factorials.at(order), 1));
  } else if (op_ == Op::sin || op_ == Op::cos) {
    coefficients_[0] = enclose(op_, x).value_or(entire);
    coefficients_[1] =
        op_ == Op::sin ? enclose(Op::cos, x).value_or(entire) : -enclose(Op::sin, x).value_or(entire);
    for (int k = 2; k <= order; ++k) coefficients_[k] = coefficients_[k - 2] / point(-k * (k - 1));
  } else if (op_ == Op::div) {
    coefficients_[0] = point(1) / x;
    for (int k = 1; k <= order; ++k) coefficients_[k] = -coefficients_[k - 1] * coefficients_[0];
  } else {
    // Kinks keep the side that they take over the whole range, even if one touches zero at the middle.
    if (is_range ? !expand(order) : !over(x) || !expand_smooth(order)) return false;
    for (int k = 0; k <= order; ++k) coefficients_[k] = series_.root_coefficient(0, k);
    return true;
  }
  evaluations_ += 3;
  return true;
}

/// Offers fits from the Taylor polynomial at the range's middle, and returns its Lagrange remainder.
std::optional<double> UnaryFunction::offer_series(Chooser<double>& chooser, Interval range, int order) {
  const int top = order + 3;
  if (!taylor_coefficients(range, top + 1, true)) return std::nullopt;
  const Interval last = coefficients_.back();
  if (!taylor_coefficients(point(mid(range)), top, false)) return std::nullopt;
  const double half = covering_half(range);
  std::array<double, max_fit_degree + 1> q{};
  double error = 0;
  // A power has had j roundings, and may have underflowed.
  double power = 1;
  for (int j = 0; j <= top; ++j, power *= half) {
    const Interval coefficient = coefficients_[j];
    q[j] = 0.5 * (coefficient.lo + coefficient.hi) * power;
    error +=
        0.5 * width(coefficient) * power + magnitude(coefficient) * (roundoff(j + 2) * power + least_power);
  }
  const double lagrange = magnitude(last) * (inflate(power, top + 1) + least_power);
  error += lagrange;
  for (int degree = top; degree >= 1; --degree) {
    if (degree <= order) {
      Polynomial<double> kept;
      std::copy_n(q.begin(), kept.size(), kept.begin());
      chooser.offer(kept, degree, error);
    }
    // Economisation removes the top term with a multiple of T_degree, which is at most that multiple.
    const double multiple = family_ == FitFamily::taylor ? q[degree] : q[degree] / chebyshev[degree][degree];
    error += std::abs(multiple);
    for (int j = degree - 2; j >= 0 && family_ != FitFamily::taylor; j -= 2) {
      const double change = multiple * chebyshev[degree][j];
      q[j] -= change;
      error += roundoff(1) * (std::abs(change) + std::abs(q[j]));
    }
  }
  return lagrange;
}

/// Appends [lo, hi] to the cells, cut finer around kinks and where the function may be undefined.
bool UnaryFunction::add_cell(double lo, double hi, int depth) {
  const std::optional<Interval> values = over({lo, hi});
  Interval bend = entire;
  if (values && expand(2))
    bend = series_.root_coefficient(0, 2) * square(point(hi) - point(lo)) * point(0.25);
  const double middle = mid({lo, hi});
  if (!is_finite(bend) && depth > 0 && cells_.size() < most_cells && lo < middle && middle < hi) {
    return add_cell(lo, middle, depth - 1) && add_cell(middle, hi, depth - 1);
  }
  const std::optional<Interval> end_value = over(point(hi));
  if (!values || !end_value) return false;
  // A function is its chord less its second derivative times something in [0, width^2 / 8].
  const Interval by_chord = hull(cells_.back().end_value, *end_value) - hull(bend, point(0));
  cells_.push_back({hi, *end_value, intersect(*values, by_chord), bend});
  return true;
}

/// Bisects the cell that bounds the function from above, or with `side` -1 from below, until a value is
/// close.
bool UnaryFunction::refine_extreme(double side) {
  const auto outer = [side](Interval values) { return side > 0 ? values.hi : -values.lo; };
  for (int round = 0; round < extreme_bisections; ++round) {
    Interval attained = cells_[0].end_value;
    for (const Cell& cell : cells_) attained = hull(attained, cell.end_value);
    const auto worst = std::ranges::max_element(cells_.begin() + 1, cells_.end(), {},
                                                [&](const Cell& cell) { return outer(cell.values); });
    if (outer(worst->values) - outer(attained) <= extreme_precision * width(attained)) break;
    const Interval part{(worst - 1)->x, worst->x};
    const std::vector<Cell> later(worst + 1, cells_.end());
    cells_.erase(worst, cells_.end());
    const double middle = std::clamp(mid(part), part.lo, part.hi);
    if (!add_cell(part.lo, middle, 0) || !add_cell(middle, part.hi, 0)) return false;
    cells_.insert(cells_.end(), later.begin(), later.end());
  }
  return true;
}

void UnaryFunction::offer_by_cells(Chooser<double>& chooser, Interval range, Polynomial<double> q,
                                   int degree) const {
  Polynomial<double> sizes{};
  for (int j = 0; j <= degree; ++j) sizes[j] = std::abs(q[j]);
  const double steepest = derivative_at(sizes, degree, 1, 1);
  const double jerk = derivative_at(sizes, degree, 3, 1);
  // Covers the rounding of s, of q and its derivatives, and of the cells' widths.
  const double slack = roundoff(64) * (derivative_at(sizes, degree, 0, 1) + steepest +
                                       derivative_at(sizes, degree, 2, 1) + jerk);
  const double middle = mid(range);
  const double half = covering_half(range);
  double s = (range.lo - middle) / half;
  Interval before = cells_[0].end_value - point(derivative_at(q, degree, 0, s));
  Interval error = before;
  for (std::size_t i = 1; i < cells_.size(); ++i) {
    const Cell& cell = cells_[i];
    const double next = (cell.x - middle) / half;
    const double centre = 0.5 * (s + next);
    const double reach = 0.5 * (next - s);
    const Interval after = cell.end_value - point(derivative_at(q, degree, 0, next));
    const double area = 0.5 * reach * reach;
    const Interval q_bend = around(area * derivative_at(q, degree, 2, centre), area * reach * jerk);
    const Interval by_chord = hull(before, after) - hull(cell.bend - q_bend, point(0));
    const Interval by_range = cell.values - around(derivative_at(q, degree, 0, centre), reach * steepest);
    error = hull(error, intersect(by_chord, by_range));
    s = next;
    before = after;
  }
  q[0] += mid(error);
  chooser.offer(q, degree, radius(error) + 2 * slack + roundoff(1) * std::abs(q[0]));
}

Polynomial<double> UnaryFunction::bernstein(Interval range, int degree) {
  // De Casteljau's scheme on polynomials: each round mixes neighbours by (1 - s) / 2 and (1 + s) / 2.
  std::array<Polynomial<double>, max_order + 1> mixed{};
  for (int i = 0; i <= degree; ++i) {
    const double x = mid(range) + covering_half(range) * (2.0 * i / degree - 1);
    mixed.at(i)[0] = mid(over(point(std::clamp(x, range.lo, range.hi))).value_or(entire));
  }
  for (int round = 1; round <= degree; ++round) {
    for (int i = 0; i + round <= degree; ++i) {
      Polynomial<double>& left = mixed.at(i);
      const Polynomial<double>& right = mixed.at(i + 1);
      for (int j = round; j >= 0; --j)
        left[j] = 0.5 * (left[j] + right[j] + (j > 0 ? right[j - 1] - left[j - 1] : 0));
    }
  }
  return mixed[0];
}

/// The paper's rule: a Bernstein polynomial of ReLU lies above it, and furthest at the kink. Its values and
/// their mixing round by a few u times 2^degree times the range's size.
void UnaryFunction::offer_relu_rule(Chooser<double>& chooser, Interval range, int order) {
  for (int degree = 1; degree <= order; ++degree) {
    Polynomial<double> q = bernstein(range, degree);
    const double gap = 0.5 * derivative_at(q, degree, 0, -mid(range) / covering_half(range));
    q[0] -= gap;
    chooser.offer(q, degree, std::abs(gap) + roundoff(256 << degree) * magnitude(range));
  }
}

bool UnaryFunction::fit_by_cells(Fit& fit, const Argument<double>& x, Interval range, int order) {
  const std::optional<Interval> first = over(point(range.lo));
  if (!first) return false;
  cells_.assign(1, {range.lo, *first, *first, {}});
  std::array<double, cell_count + 1> samples{mid(*first)};
  for (int i = 1; i <= cell_count; ++i) {
    const double node = mid(range) + covering_half(range) * cell_node(i);
    const double start = cells_.back().x;
    if (!add_cell(start, i == cell_count ? range.hi : std::clamp(node, start, range.hi), kink_bisections))
      return false;
    samples.at(i) = mid(cells_.back().end_value);
  }
  if (is_composite_ && !(refine_extreme(1) && refine_extreme(-1))) return false;
  Interval values = *first;
  for (const Cell& cell : cells_) values = hull(values, cell.values);
  fit.range = intersect(fit.range, values);
  if (radius(fit.range) < fit.chooser.remainder()) fit.chooser = constant_fit(x, range, order, fit.range);

  Polynomial<double> q{};
  for (int degree = 0; degree <= order; ++degree) {
    // For a convex function the best line is parallel to the chord, which is Bernstein's of degree 1.
    if (degree == 1 || (degree > 1 && family_ != FitFamily::minimax)) {
      offer_by_cells(fit.chooser, range, bernstein(range, degree), degree);
    }
    if (family_ != FitFamily::minimax) continue;
    double coefficient = 0;
    for (int i = 0; i <= cell_count; ++i) {
      coefficient -= (i % cell_count == 0 ? 0.5 : 1) * samples.at(cell_count - i) * cell_node(i * degree);
    }
    coefficient *= (degree == 0 ? 1.0 : 2.0) / cell_count;
    for (int j = degree; j >= 0; j -= 2) q[j] += coefficient * chebyshev[degree][j];
    if (degree > 0) offer_by_cells(fit.chooser, range, q, degree);
  }
  return true;
}

std::optional<Fit> UnaryFunction::fit(const Argument<double>& x, Interval range, int order) {
  if (!is_finite(range)) return std::nullopt;
  const std::optional<Interval> values = over(range);
  if (far_ && !(values && magnitude(*values) < far_value && magnitude(range) < far_value))
    return far_->fit(x, range, order);
  Fit fit{constant_fit(x, range, order, values.value_or(entire)), values.value_or(entire)};
  bool done = values && width(range) <= roundoff(8) * magnitude(range);
  if (!done && op_ == Op::relu && range.lo < 0 && range.hi > 0) {
    if (family_ == FitFamily::minimax) {
      ActivationFits<double>::offer_relu(fit.chooser, order, mid(range), covering_half(range));
    } else {
      offer_relu_rule(fit.chooser, range, order);
    }
    done = true;
  } else if (!done && values && family_ != FitFamily::bernstein) {
    const std::optional<double> lagrange = offer_series(fit.chooser, range, order);
    done =
        lagrange && (family_ == FitFamily::taylor || *lagrange <= lagrange_share * fit.chooser.remainder());
    // A neuron that is switched off, or saturated, is a constant.
    done = (done && !thorough_) || fit.range.lo == fit.range.hi;
  }
  if (!done && !fit_by_cells(fit, x, range, order)) return std::nullopt;
  if (!(fit.chooser.magnitude() < infinity)) return std::nullopt;
  return fit;
}

std::optional<UnaryFunction::Slopes> UnaryFunction::slopes(Interval range) {
  // A kink at an end has a slope from outside too.
  range = {next_down(range.lo), next_up(range.hi)};
  if (far_ && !(magnitude(range) < far_value)) return far_->slopes(range);
  if (!over(range)) return std::nullopt;
  const bool rough = series_.linearise(1e100);
  if (!series_.span_kinks() || !expand_smooth(rough ? 1 : 2)) return std::nullopt;
  const Slopes level{series_.root_coefficient(0, 1)};
  if (rough) return level;
  // The mean value theorem, for the derivative.
  const Interval bend = point(2) * series_.root_coefficient(0, 2);
  const Interval middle = point(mid(range));
  if (!is_finite(bend) || !over(middle) || !expand_smooth(1)) return level;
  const Interval rise = point(mid(bend));
  const Slopes line{series_.root_coefficient(0, 1) - rise * middle + (bend - rise) * (range - middle),
                    rise.lo};
  return width(line.offset) < width(level.offset) ? line : level;
}

}  // namespace nncs
