#pragma once

#include <numbers>

#include "runtime/proof/arithmetic/near.h"
#include "runtime/proof/fit/chebyshev.h"
#include "runtime/proof/fit/chooser.h"

// Near-minimax fits of the built-in activations, a vector of neurons at a time.

namespace nncs {

/// cos(i pi / 8): the Chebyshev-Lobatto nodes.
inline constexpr std::array<double, 9> lobatto{
    1, 0.92387953251128676,  std::numbers::sqrt2 / 2,  0.38268343236508977,
    0, -0.38268343236508977, -std::numbers::sqrt2 / 2, -0.92387953251128676,
    -1};

/// [j][i]: the weight of node i < 4, and of its mirror image times (-1)^j, in Chebyshev coefficient j.
inline constexpr auto lobatto_transform = [] {
  std::array<std::array<double, 4>, 9> table{};
  for (int j = 0; j <= 8; ++j) {
    for (int i = 0; i < 4; ++i) {
      const int angle = i * j % 16;
      table[j][i] = lobatto[angle <= 8 ? angle : 16 - angle] / (i == 0 ? 8 : 4) / (j % 8 == 0 ? 2 : 1);
    }
  }
  return table;
}();

template <class V>
class ActivationFits {
 public:
  /// The range is middle +- half and holds zero inside.
  static void offer_relu(Chooser<V>& chooser, int order, V middle, V half) {
    auto relu = [&](double s) { return larger(middle + half * s, V{}); };
    // The chord lies above the function, by at most its own value at the kink.
    const V top = relu(1);
    const V gap = 0.25 * top * ((half - middle) / half);
    const V rounding = roundoff(8) * half;
    chooser.offer({0.5 * top - gap, 0.5 * top}, 1, gap + rounding);
    if (order < 2) return;
    Nodes values;
    for (int i = 0; i <= 8; ++i) values[i] = relu(lobatto[i]);
    const Nodes series = transform(values);
    Grid grid;
    for (int i = 0; i <= grid_cells; ++i) grid[i] = relu(grid_point(i));
    const V kink = -middle / half;
    Polynomial<V> q{series[0], series[1]};
    const int highest = order < 4 ? order : 4;
#pragma GCC unroll 3
    for (int degree = 2; degree <= highest; ++degree) {
      add_chebyshev(q, degree, series[degree]);
      const V at_kink = -horner(q, degree, kink);
      offer_by_grid(chooser, q, degree, grid, at_kink, V{}, rounding, V{} + infinity);
    }
  }

  /// gain * sigmoid(gain * x) + 1 - gain is the sigmoid for gain 1 and tanh for gain 2.
  class Sigmoid {
   public:
    Sigmoid(double gain, V middle, V half) : gain_(gain), middle_(middle), half_(half) {
#pragma GCC unroll 9
      for (int i = 0; i <= 8; ++i) values_[i] = at(lobatto[i]);
      // A node is off by 3 u (|middle| + half), and the slope is gain^2 / 4 at most.
      noise_ = gain * (exponential_error + roundoff(1) + roundoff(0.5) * gain * (size_of(middle) + half));
    }

    [[nodiscard]] V lo() const { return larger(values_[8] - noise_, V{} + (1 - gain_)); }
    [[nodiscard]] V hi() const { return smaller(values_[0] + noise_, V{} + 1); }

    void offer(Chooser<V>& chooser, int order, bool wide) const {
      const Nodes series = transform(values_);
      // The nodes' Lebesgue constant is below 3. The transform rounds differences from the middle value, each
      // at most the total rise, and that value once more.
      V error = interpolation_error() + 3.5 * noise_ +
                roundoff(128) * (size_of(values_[0] - values_[8]) + 4 * noise_);
      Nodes dropped;  // [d]: the error without the terms above degree d, as |T_j| <= 1.
      for (int j = 8; j >= 1; --j) {
        dropped[j] = error;
        error += size_of(series[j]);
      }
      Grid grid;
      if (wide) {
        for (int i = 0; i <= grid_cells; ++i) grid[i] = at(grid_point(i));
      }
      const V curvature = 0.0963 * gain_ * gain_ * gain_ * half_ * half_;  // |sigmoid''| <= sqrt(3) / 18
      Polynomial<V> q{series[0]};
      V conversion = roundoff(4) * size_of(series[0]);
#pragma GCC unroll 4
      for (int degree = 1; degree <= order; ++degree) {
        add_chebyshev(q, degree, series[degree]);
        // T_d's coefficients add up to less than 3^d, and each passes through at most five roundings.
        conversion += roundoff(4 << (2 * degree)) * size_of(series[degree]);
        if (wide) {
          offer_by_grid(chooser, q, degree, grid, grid[0] - horner(q, degree, V{} - 1), curvature, noise_,
                        dropped[degree] + conversion);
        } else {
          chooser.offer(q, degree, dropped[degree] + conversion);
        }
      }
    }

   private:
    [[gnu::always_inline]] V at(double s) const {
      return gain_ * sigmoid_near(gain_ * (middle_ + half_ * s)) + (1 - gain_);
    }

    /// The node polynomial is at most 2^-7. From its poles at i pi (k + 1/2), the ninth derivative of tanh
    /// over 9! is at most 2 (a^-5 + 2 a^-4 / pi^2) with a = x^2 + pi^2 / 4; and sigmoid(x) = (1 + tanh(x /
    /// 2)) / 2.
    V interpolation_error() const {
      const V half = 0.5 * gain_ * half_;
      const V distance = 0.5 * gain_ * larger(size_of(middle_) - half_, V{});
      const V inverse = 1 / (distance * distance + 2.467);
      const V ratio = half * half * inverse;
      return gain_ / 128 * (ratio * ratio) * (ratio * ratio) * half * (inverse + 0.2027) * 1.001;
    }

    double gain_;
    V middle_;
    V half_;
    V noise_;
    std::array<V, 9> values_;
  };

  static V larger(V a, V b) { return a > b ? a : b; }
  static V smaller(V a, V b) { return a < b ? a : b; }

 private:
  static constexpr int grid_cells = 16;
  using Nodes = std::array<V, 9>;
  using Grid = std::array<V, grid_cells + 1>;

  static constexpr double grid_point(int i) { return 2.0 * i / grid_cells - 1; }

  /// The Chebyshev coefficients of the polynomial through the values at the nodes.
  [[gnu::always_inline]] static Nodes transform(const Nodes& values) {
    std::array<std::array<V, 4>, 2> folded;
#pragma GCC unroll 4
    for (int i = 0; i < 4; ++i) {
      folded[0][i] = (values[i] - values[4]) + (values[8 - i] - values[4]);
      folded[1][i] = values[i] - values[8 - i];
    }
    Nodes series;
#pragma GCC unroll 9
    for (int j = 0; j <= 8; ++j) {
      series[j] = V{};
#pragma GCC unroll 4
      for (int i = 0; i < 4; ++i) series[j] += lobatto_transform[j][i] * folded[j % 2][i];
    }
    series[0] += values[4];
    return series;
  }

  static void add_chebyshev(Polynomial<V>& q, int degree, V coefficient) {
    for (int j = degree; j >= 0; j -= 2) q[j] += chebyshev[degree][j] * coefficient;
  }

  [[gnu::always_inline]] static V horner(const Polynomial<V>& q, int degree, V s) {
    V sum = q[degree];
    for (int j = degree - 1; j >= 0; --j) sum = sum * s + q[j];
    return sum;
  }

  /// Bounds f - q by its values on the grid and at one more point, between which f is smooth with |f''| at
  /// most `curvature`: a function strays from its chord over a cell h wide by h^2 / 8 times its second
  /// derivative. `known` is another bound on the error.
  static void offer_by_grid(Chooser<V>& chooser, Polynomial<V> q, int degree, const Grid& grid,
                            V at_extra_point, V curvature, V noise, V known) {
    Grid fitted;
    fitted.fill(q[degree]);
    for (int j = degree - 1; j >= 0; --j) {
#pragma GCC unroll 17
      for (int i = 0; i <= grid_cells; ++i) fitted[i] = fitted[i] * grid_point(i) + q[j];
    }
    V lo = at_extra_point;
    V hi = at_extra_point;
#pragma GCC unroll 17
    for (int i = 0; i <= grid_cells; ++i) {
      lo = smaller(lo, grid[i] - fitted[i]);
      hi = larger(hi, grid[i] - fitted[i]);
    }
    V size = size_of(lo) + size_of(hi);
    for (int j = 0; j <= degree; ++j) {
      curvature += j * (j - 1) * size_of(q[j]);
      size += size_of(q[j]);
    }
    const V error =
        0.5 * (hi - lo) + curvature * (0.5 / (grid_cells * grid_cells)) + noise + roundoff(32) * size;
    const auto keep_known = known < error;
    q[0] += keep_known ? V{} : 0.5 * (lo + hi);
    chooser.offer(q, degree, keep_known ? known : error);
  }
};

}  // namespace nncs
