#include "runtime/proof/plant/linear_flow.h"

#include "runtime/proof/arithmetic/matrix.h"
#include "runtime/proof/arithmetic/product_sum.h"

namespace nncs {
namespace {

using Matrix = LinearFlow::Matrix;

/// The series starts from a time at which A times it has a norm below 2^-6, and is then exact to 1e-20.
constexpr int spare_halvings = 7;
constexpr int series_terms = 8;

Interval unit_entry(std::size_t place, std::size_t size) { return point(place % (size + 1) == 0 ? 1 : 0); }

/// The sum of X^k / (k + 1)!, as I + X / 2 (I + X / 3 (...)). With |X| <= 1 each entry of each bracket is
/// within 1 of the identity's.
template <class Multiply>
Matrix mean_exponential(const Matrix& x, std::size_t size, const Multiply& times) {
  Matrix sum(x.size());
  for (std::size_t e = 0; e < sum.size(); ++e) sum[e] = unit_entry(e, size) + Interval{-1, 1};
  for (int k = series_terms; k > 0; --k) {
    sum = times(x, sum);
    for (std::size_t e = 0; e < sum.size(); ++e) sum[e] = unit_entry(e, size) + sum[e] / point(k + 1);
  }
  return sum;
}

}  // namespace

// From a short time the length is doubled. With E = exp(A h), the second half repeats the first, times E. The
// slow entries of E are known through E - I, and the fast ones through E itself.
LinearFlow::LinearFlow(const std::vector<double>& a, std::size_t size, Interval h,
                       const std::function<bool()>& stop)
    : mean(a.size(), entire), bow(mean), gain(mean) {
  double norm = tiny;
  for (const double entry : a) norm += std::abs(entry) * h.hi;
  if (!(norm < largest_magnitude)) return;
  bool stopped = false;
  const auto times = [&](const Matrix& left, const Matrix& right) {
    stopped = stopped || (stop && stop());
    return stopped ? left : matrix_product(left, right, size);
  };
  const int halvings = std::max(std::ilogb(norm) + spare_halvings, 0);
  Matrix x(a.size());
  Matrix up_to_x(a.size());
  for (std::size_t e = 0; e < a.size(); ++e) {
    x[e] = point(a[e]) * h * point(std::ldexp(1.0, -halvings));
    up_to_x[e] = hull(x[e], {});
  }
  mean = mean_exponential(x, size, times);
  const Matrix means = mean_exponential(up_to_x, size, times);
  Matrix change = times(x, mean);
  Matrix flow(a.size());
  gain = times(up_to_x, means);
  for (std::size_t e = 0; e < a.size(); ++e) {
    flow[e] = unit_entry(e, size) + change[e];
    bow[e] = hull(means[e] - mean[e], {});
    gain[e] = point(magnitude(unit_entry(e, size) + gain[e]));
  }
  const Interval half = point(0.5);
  for (int round = 0; round < halvings && !stopped; ++round) {
    const Matrix later_mean = times(flow, mean);
    const Matrix later_bow = times(flow, bow);
    Matrix sizes = flow;
    for (Interval& entry : sizes) entry = point(magnitude(entry));
    const Matrix later_gain = times(sizes, gain);
    const Matrix later_change = times(flow, change);
    flow = times(flow, flow);
    for (std::size_t e = 0; e < a.size(); ++e) {
      // The halves' chords leave the whole one by at most their distance in the middle.
      bow[e] = half * (hull(bow[e], later_bow[e]) + hull(half * (mean[e] - later_mean[e]), {}));
      mean[e] = half * (mean[e] + later_mean[e]);
      gain[e] = half * (gain[e] + point(magnitude(later_gain[e])));
      change[e] = intersect(change[e] + later_change[e], flow[e] - unit_entry(e, size));
      flow[e] = intersect(flow[e], unit_entry(e, size) + change[e]);
    }
  }
  if (stopped) mean = bow = gain = Matrix(a.size(), entire);
  operations = static_cast<double>(size * size * (size + 2)) * (5 * halvings + 2 * series_terms);
}

}  // namespace nncs
