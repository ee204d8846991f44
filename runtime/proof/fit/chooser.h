#pragma once

#include <array>
#include <cstdint>
#include <type_traits>

#include "model/model.h"
#include "runtime/proof/arithmetic/rounding.h"

// Written once for a double and for a vector of doubles. The bounds hold whether or not a*b+c is fused.

namespace nncs {

template <class V>
[[gnu::always_inline]] inline V size_of(V x) {
  using Bits = std::conditional_t<std::is_same_v<V, double>, std::int64_t, decltype(x < V{})>;
  return __builtin_bit_cast(V, __builtin_bit_cast(Bits, x) & INT64_MAX);
}

template <class V>
using Polynomial = std::array<V, max_order + 1>;

/// The parts of a Taylor model that decide what composing with it loses. Norms are upper bounds.
template <class V>
struct Argument {
  V centre;
  V radius;
  V symbol_norm;
  std::array<V, max_order> degree_norms;
  /// A lower bound on the norm of the symbols whose products with the linear terms the caller keeps.
  V coupled_norm{};
};

/// Keeps, of the fits offered for f(x), the one with the least remainder after composition with x's Taylor
/// model. A fit is a polynomial q in s = (x - middle) / half. With s = s0 + P + d, where P is the polynomial
/// part and d the symbols and radius, q(s) is the sum of b[j] (P + d)^j. `KernelTable::compose` keeps the
/// truncated b[j] P^j and b[1] times the symbols; the remainder covers all else.
template <class V>
class Chooser {
 public:
  /// Starts from the constant fit: f(x) is within `error` of `value`.
  Chooser(const Argument<V>& x, int order, V middle, V half, V value, V error)
      : scale_(1 / half),
        origin_((x.centre - middle) * scale_),
        symbol_norm_(x.symbol_norm * scale_),
        error_(error),
        score_(error),
        degree_{},
        floor_(tiny * (1 + x.symbol_norm)),
        order_(order) {
    std::array<V, max_order + 1> norm;  // Of P by degree, then of a power of P.
    std::array<V, max_order + 1> tail;  // [d]: of P's degrees from d up.
    std::array<V, max_order + 1> power;
    spread_ = V{};
    for (int d = order; d >= 1; --d) {
      power[d] = norm[d] = x.degree_norms[d - 1] * scale_;
      tail[d] = spread_ += norm[d];
      best_[d] = V{};
    }
    best_[0] = value;
    const V loose = symbol_norm_ + x.radius * scale_;
    const V uncoupled = (x.symbol_norm - x.coupled_norm + x.radius) * scale_;
    coupled_loss_ = coupled_weight * norm[1] * (x.coupled_norm * scale_);
    const V reach = size_of(origin_) + spread_ + loose + 0x1p-60;
    // The shift to s0, the scaling and Horner's rule perturb each term of q(s0 + P + d) by this many
    // roundings at most, and those terms add up to the sum of |q[j]| reach^j.
    rounding_[0] = V{} + roundoff(order + 2);
    rounding_[1] = reach * roundoff((2 << order) + 10 * order + 16);
    loss_[1] = x.radius * scale_;
    half_square_ = 0.5 * loose * loose;
    V truncated{};
    V cross = loose;
    V spread_power = spread_;
    for (int j = 2; j <= order; ++j) {
      // |(P + d)^j - P^j| <= (|P| + |d|)^j - |P|^j, and P^j loses the products of degree above the order.
      cross = cross * (spread_ + loose) + spread_power * loose;
      spread_power *= spread_;
      truncated *= spread_;
      for (int d = j - 1; d <= order; ++d) truncated += power[d] * tail[order - d + 1];
      for (int d = order; d >= j; --d) {
        power[d] = V{};
        for (int e = j - 1; e < d; ++e) power[d] += power[e] * norm[d - e];
      }
      // d^2 is not negative, so half of it moves into the constant.
      loss_[j] = truncated + (j == 2 ? 2 * (norm[1] * uncoupled + tail[2] * loose) + half_square_ : cross);
      rounding_[j] = rounding_[j - 1] * reach;
    }
  }

  /// Offers a fit of degree 1 to the order with |f(x) - q(s)| <= `error`. One with NaN in it is never kept.
  void offer(const Polynomial<V>& q, int degree, V error) {
    Polynomial<V> b;
    for (int j = 0; j <= degree; ++j) {
      b[j] = q[j];
      error += size_of(q[j]) * rounding_[j];
    }
    for (int i = 0; i < degree; ++i) {
      for (int j = degree - 1; j >= i; --j) b[j] += origin_ * b[j + 1];
    }
    for (int j = 1; j <= degree; ++j) error += size_of(b[j]) * loss_[j];
    if (degree >= 2) b[0] += b[2] * half_square_;
    const V score = degree > 1 ? degree_toll * error + size_of(b[2]) * coupled_loss_ : error;
    const auto better = score < score_;
    score_ = better ? score : score_;
    error_ = better ? error : error_;
    degree_ = better ? V{} + degree : degree_;
    for (int j = 0; j <= order_; ++j) best_[j] = better ? (j <= degree ? b[j] : V{}) : best_[j];
  }

  [[nodiscard]] const Polynomial<V>& coefficients() const { return best_; }
  [[nodiscard]] V scale() const { return scale_; }
  [[nodiscard]] V degree() const { return degree_; }
  /// The radius of the composed Taylor model.
  [[nodiscard]] V remainder() const { return inflate(error_, 16 * order_ + 32) + floor_; }

  /// Bounds the composed model's `row_magnitude`.
  [[nodiscard]] V magnitude() const {
    const V slope = size_of(best_[1]) + (order_ >= 2 ? 2 * size_of(best_[2]) * spread_ : V{});
    V sum{};
    for (int j = order_; j >= 0; --j) sum = sum * spread_ + size_of(best_[j]);
    return inflate(sum + slope * symbol_norm_ + remainder(), (2 << order_) + 16 * order_ + 16);
  }

 private:
  // These only rank the fits. A higher degree costs time, so it has to gain something. And the products that
  // the caller keeps, which count twice, end up in a remainder too, less the little that cancels.
  static constexpr double degree_toll = 1.02;
  static constexpr double coupled_weight = 1.7;

  V scale_;
  V origin_;
  V symbol_norm_;
  V error_;
  V score_;
  V coupled_loss_;
  V degree_;
  V floor_;
  V spread_;
  V half_square_;
  Polynomial<V> loss_;      ///< Per unit of |b[j]|.
  Polynomial<V> rounding_;  ///< Per unit of |q[j]|.
  Polynomial<V> best_;
  int order_;
};

}  // namespace nncs
