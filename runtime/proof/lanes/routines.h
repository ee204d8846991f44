#pragma once

#include <cmath>
#include <cstring>

#include "runtime/proof/fit/activation_fits.h"
#include "runtime/proof/lanes/block.h"
#include "runtime/proof/lanes/narrow.h"
#include "runtime/proof/lanes/stairs.h"

namespace nncs {

/// `LaneRoutines` over the vector type V. Each width is compiled in a file of its own with that width's
/// instruction set, so everything that such a file instantiates has to depend on V.
template <class V>
class Routines {
 public:
  static constexpr LaneRoutines table() {
    return {bound,
            fit,
            approximate,
            save_factors,
            couple,
            charge,
            multiply,
            widen,
            stretch,
            Narrow<V>::multiply,
            Narrow<V>::add_symbols,
            Stairs<V>::multiply,
            Stairs<V>::sum_rows,
            Stairs<V>::scale_row};
  }

 private:
  using Fits = ActivationFits<V>;
  /// Over a wider half-range of the sigmoid, a grid bounds a fit's error better than the ninth derivative.
  static constexpr double widest_interpolation = 2.6;
  static constexpr int width = sizeof(V) / sizeof(double);

  static V load(const void* from, int lane) {
    V value;
    std::memcpy(&value, static_cast<const double*>(from) + lane, sizeof value);
    return value;
  }
  static void store(void* to, int lane, V value) {
    std::memcpy(static_cast<double*>(to) + lane, &value, sizeof value);
  }

  static bool any(decltype(V{} < V{}) mask) {
    std::int64_t bits = 0;
#pragma GCC unroll 8
    for (int i = 0; i < width; ++i) bits |= mask[i];
    return bits != 0;
  }

  static bool bound(BlockState& state, double* centres, const double* bias, const double* sides,
                    const LayerRounding& rounding) {
    const double upward = 1 + rounding.depth * 0x1p-52;
    bool finite = true;
    for (int i = 0; i < lanes; i += width) {
      const V centre = load(centres, i) + load(bias, i);
      store(centres, i, centre);
      const V radius = (load(sides, i) + 0x1p-52 * size_of(centre) + rounding.extra + tiny) * upward;
      V spread = load(&state.norms[block_symbol_norm], i) * upward;
      store(&state.norms[block_symbol_norm], i, spread);
      for (int d = 0; d < rounding.order; ++d) {
        const V norm = load(&state.norms[block_degree_norms + d], i) * upward;
        store(&state.norms[block_degree_norms + d], i, norm);
        spread += norm;
      }
      const V magnitude = (size_of(centre) + spread + radius) * upward;
      // A square ranges over [0, 1]: half its coefficient moves to the middle, and half its size is saved.
      const V middle = centre + 0.5 * load(&state.norms[block_even_sum], i);
      const V half = (spread + radius) * (upward * upward) - 0.5 * load(&state.norms[block_even_norm], i) +
                     0x1p-51 * magnitude;
      // The layer in interval arithmetic is sometimes tighter.
      const V box_middle = load(sides, lanes + i) + load(bias, i);
      const V box_half =
          (load(sides, 2 * lanes + i) + 0x1p-51 * size_of(box_middle) + rounding.extra + tiny) * upward;
      const V lo = Fits::larger(box_middle - box_half, middle - half);
      const V hi = Fits::smaller(box_middle + box_half, middle + half);
      store(&state.radius, i, radius);
      store(&state.magnitude, i, magnitude);
      store(&state.spread, i, spread);
      store(&state.lo, i, Fits::smaller(lo, hi));
      store(&state.hi, i, Fits::larger(lo, hi));
      finite = finite && !any(!(magnitude < largest_magnitude));
    }
    return finite;
  }

  /// |sum of (w' - w) x| <= sum of r |x| where |w' - w| <= r. That goes to the model's radius and to the
  /// box's.
  static void widen(double* sides, const double* radii, const SizedInput* inputs, std::int64_t count) {
    for (int i = 0; i < lanes; i += width) {
      V error{};
      for (std::int64_t k = 0; k < count; ++k) error += load(radii + inputs[k].offset, i) * inputs[k].size;
      error = inflate(error, static_cast<double>(count) + 2);
      for (const int side : {i, 2 * lanes + i}) store(sides, side, inflate(load(sides, side) + error, 1));
    }
  }

  /// |d z| <= |d| max(-lo, hi)
  static void stretch(BlockState& state, const double* shares) {
    for (int i = 0; i < lanes; i += width) {
      const V size = Fits::larger(-load(&state.lo, i), load(&state.hi, i));
      // The second term pays for the rounding of the new ends.
      const V change = inflate(load(shares, i) * size, 2) + roundoff(2) * size + tiny;
      store(&state.radius, i, inflate(load(&state.radius, i) + change, 1));
      store(&state.magnitude, i, inflate(load(&state.magnitude, i) + change, 4));
      store(&state.lo, i, load(&state.lo, i) - change);
      store(&state.hi, i, load(&state.hi, i) + change);
    }
  }

  static Argument<V> argument(const BlockState& state, const double* centres, int i, int order) {
    Argument<V> x;
    x.centre = load(centres, i);
    x.radius = load(&state.radius, i);
    x.coupled_norm = load(&state.coupled_norm, i);
    x.symbol_norm = load(&state.norms[block_symbol_norm], i);
    for (int d = 0; d < order; ++d) x.degree_norms[d] = load(&state.norms[block_degree_norms + d], i);
    return x;
  }

  /// Half the width of an interval around `middle` that holds [lo, hi].
  static V covering_half(V lo, V hi, V middle) {
    return inflate(Fits::larger(hi - middle, middle - lo), 1) + tiny;
  }

  /// Stores the chosen fit in the lanes of `mask`.
  static V keep(BlockState& state, int i, int order, const Chooser<V>& chooser, decltype(V{} < V{}) mask) {
    auto update = [&](Lanes& field, V value) { store(&field, i, mask ? value : load(&field, i)); };
    for (int j = 0; j <= order; ++j) update(state.coefficients[j], chooser.coefficients()[j]);
    update(state.scale, chooser.scale());
    update(state.radius, chooser.remainder());
    update(state.magnitude, chooser.magnitude());
    return mask ? chooser.degree() : V{};
  }

  static V fit_relu(BlockState& state, const double* centres, int i, int order) {
    const V lo = load(&state.lo, i);
    const V hi = load(&state.hi, i);
    const Argument<V> x = argument(state, centres, i, order);
    // A neuron that does not cross zero is exact: it passes its model on, or nothing.
    const V slope = lo >= 0 ? V{} + 1 : V{};
    store(&state.coefficients[0], i, slope * x.centre);
    store(&state.coefficients[1], i, slope);
    for (int j = 2; j <= order; ++j) store(&state.coefficients[j], i, V{});
    store(&state.scale, i, V{} + 1);
    store(&state.radius, i, slope * x.radius);
    store(&state.magnitude, i, slope * load(&state.magnitude, i));
    store(&state.lo, i, Fits::larger(lo, V{}));
    store(&state.hi, i, Fits::larger(hi, V{}));
    const auto crossing = Fits::smaller(-lo, hi) > 0;
    if (!any(crossing)) return V{};
    const V middle = 0.5 * (lo + hi);
    const V half = covering_half(lo, hi, middle);
    Chooser<V> chooser(x, order, middle, half, 0.5 * hi, 0.5 * hi);
    Fits::offer_relu(chooser, order, middle, half);
    return keep(state, i, order, chooser, crossing);
  }

  static V fit_sigmoid(BlockState& state, const double* centres, int i, int order, double gain) {
    const V middle = 0.5 * (load(&state.lo, i) + load(&state.hi, i));
    // Over a narrower range the slope would drown in the rounding of the values.
    const V half = Fits::larger(covering_half(load(&state.lo, i), load(&state.hi, i), middle), V{} + 0x1p-24);
    const typename Fits::Sigmoid sigmoid(gain, middle, half);
    const V lo = sigmoid.lo();
    const V hi = sigmoid.hi();
    const V value = 0.5 * (lo + hi);
    Chooser<V> chooser(argument(state, centres, i, order), order, middle, half, value,
                       covering_half(lo, hi, value));
    sigmoid.offer(chooser, order, any(gain * half > widest_interpolation));
    store(&state.lo, i, lo);
    store(&state.hi, i, hi);
    return keep(state, i, order, chooser, half > 0);
  }

  /// `Order` is an `int`, or a constant, with which the fits' loops unroll and their tables stay in
  /// registers.
  template <class Order>
  [[gnu::flatten, gnu::noinline]] static int fit_to(Order order, BlockState& state, const double* centres,
                                                    Activation::Kind kind) {
    V degree{};
    for (int i = 0; i < lanes; i += width) {
      degree = Fits::larger(
          degree, kind == Activation::Kind::relu
                      ? fit_relu(state, centres, i, order)
                      : fit_sigmoid(state, centres, i, order, kind == Activation::Kind::tanh ? 2 : 1));
    }
    int highest = order;
    while (highest > 1 && !any(degree >= static_cast<double>(highest))) --highest;
    return highest;
  }

  static int fit(BlockState& state, const double* centres, Activation::Kind kind, int order) {
    if (order == 1) return fit_to(std::integral_constant<int, 1>{}, state, centres, kind);
    if (order == 2) return fit_to(std::integral_constant<int, 2>{}, state, centres, kind);
    if (order == 3) return fit_to(std::integral_constant<int, 3>{}, state, centres, kind);
    if (order == 4) return fit_to(std::integral_constant<int, 4>{}, state, centres, kind);
    return fit_to(order, state, centres, kind);
  }

  /// The norm of the directions' columns from `first` on, as they are and in terms of the symbols.
  static V norm_as_columns(const double* first, int count) {
    V norm{};
    for (int d = 0; d < count; ++d) norm += size_of(load(first, d * lanes));
    return norm;
  }
  static V norm_as_symbols(const double* first, const Coupling& coupling) {
    std::array<V, lanes> norms{};
    for (int s = 0; s < coupling.symbols; s += lanes) {
      std::array<V, lanes> sums{};
      for (int d = 0; d < coupling.directions; ++d) {
        const V direction = load(first, d * lanes);
#pragma GCC unroll 8
        for (int k = 0; k < lanes; ++k) sums[k] += direction * coupling.rows[d * coupling.symbols + s + k];
      }
#pragma GCC unroll 8
      for (int k = 0; k < lanes; ++k) norms[k] += size_of(sums[k]);
    }
    return ((norms[0] + norms[1]) + (norms[2] + norms[3])) + ((norms[4] + norms[5]) + (norms[6] + norms[7]));
  }

  static void save_factors(BlockState& state, const double* block, const Coupling& coupling,
                           const LayerRounding& rounding, double* saved) {
    for (int i = 0; i < lanes; i += width) {
      const double* directions = block + (std::ptrdiff_t{coupling.monomials} * lanes + i);
      for (int v = 0; v < coupling.variables; ++v)
        store(saved, v * lanes + i, load(block, (1 + v) * lanes + i));
      for (int d = 0; d < coupling.directions; ++d)
        store(saved, (coupling.variables + d) * lanes + i, load(directions, d * lanes));
      const V as_columns = norm_as_columns(directions, coupling.directions);
      const V as_symbols = norm_as_symbols(directions, coupling);
      store(&state.coupled_norm, i, coupling.variables > 0 ? as_symbols : V{});
      // Each of the three sums is off by no more than its depth times u times the raw norm.
      const V raw = load(&state.norms[block_symbol_norm], i);
      const V slack = 0x1p-51 * (rounding.depth + coupling.symbols) * raw;
      store(&state.norms[block_symbol_norm], i, Fits::larger(V{}, raw - as_columns) + as_symbols + slack);
      store(&state.direction_norm, i, as_columns * (1 + 0x1p-52 * rounding.depth));
    }
  }

  static void couple(BlockState& state, double* block, const Coupling& coupling, int degree,
                     const double* saved) {
    for (int i = 0; i < lanes; i += width) {
      const V scale = degree > 0 ? load(&state.scale, i) : V{} + 1;
      V slope = degree > 0 ? size_of(load(&state.coefficients[1], i)) : V{} + 1;
      int place = (coupling.monomials + coupling.directions) * lanes + i;
      for (int v = 0; v < coupling.variables && degree >= 2; ++v) {
        const V factor = 2 * load(&state.coefficients[2], i) * (scale * load(saved, v * lanes + i));
        slope += size_of(factor);
        for (int d = 0; d < coupling.directions; ++d, place += lanes) {
          store(block, place,
                load(block, place) + factor * (scale * load(saved, (coupling.variables + d) * lanes + i)));
        }
      }
      // What the directions' columns have become; each of those has had at most six roundings.
      const V size = inflate(slope * (scale * load(&state.direction_norm, i)), coupling.variables + 8);
      store(&state.radius, i, inflate(load(&state.radius, i) + roundoff(6) * size, 2));
      store(&state.magnitude, i, inflate(load(&state.magnitude, i) + size, 16));
    }
  }

  static void charge(const BlockState& state, const double* linear, Lanes* sums, std::size_t count) {
    for (int i = 0; i < lanes; i += width) {
      const V share = load(&state.radius, i) / (load(&state.spread, i) + tiny);
      for (std::size_t v = 0; v < count; ++v)
        store(sums + v, i, load(sums + v, i) + share * size_of(load(linear + v * lanes, i)));
    }
  }

  /// What bounds a product, for one of its factors.
  struct Parts {
    V centre;
    V radius;
    V loose;  ///< The radius and the symbols.
    V spread;
    V lo;
    V hi;
    std::array<V, max_order + 1> norms;
  };

  static Parts parts_of(const BlockFactor& factor, int i, int order) {
    const BlockState& state = *factor.state;
    Parts parts;
    parts.centre = factor.sign * load(factor.values, i) + factor.shift;
    parts.radius = load(&state.radius, i) + roundoff(1) * size_of(parts.centre);
    parts.loose = parts.radius + load(&state.norms[block_symbol_norm], i);
    parts.spread = V{};
    for (int d = 1; d <= order; ++d)
      parts.spread += parts.norms[d] = load(&state.norms[block_degree_norms + d - 1], i);
    parts.lo = factor.sign * load(factor.sign > 0 ? &state.lo : &state.hi, i) + factor.shift;
    parts.hi = factor.sign * load(factor.sign > 0 ? &state.hi : &state.lo, i) + factor.shift;
    return parts;
  }

  /// All columns of a product but the constant. `weights` are those of each factor, and of their pairs.
  static void write_columns(double* out, std::array<const double*, 2> factors, std::array<int, 2> columns,
                            std::array<V, 3> weights, BlockProduct shape) {
    const auto [a, b] = factors;
    const auto [by_a, by_b, by_pairs] = weights;
    for (int c = lanes; c < shape.common * lanes; c += lanes)
      store(out, c, by_a * load(a, c) + by_b * load(b, c));
    for (auto pair = shape.pairs.begin(); pair != shape.pairs.end();) {
      V sum{};
      const int product = pair->product;
      for (; pair != shape.pairs.end() && pair->product == product; ++pair)
        sum += load(a, pair->first) * load(b, pair->second);
      store(out, product * lanes, load(out, product * lanes) + by_pairs * sum);
    }
    for (int c = shape.common * lanes; c < columns[0] * lanes; c += lanes) store(out, c, by_a * load(a, c));
    const int gap = (columns[0] - shape.common) * lanes;
    for (int c = shape.common * lanes; c < columns[1] * lanes; c += lanes)
      store(out, gap + c, by_b * load(b, c));
  }

  /// As for rows: the radius gets |c_a| r_b + |c_b| r_a + S_a D_b + D_a (S_b + D_b), the products of degrees
  /// above the order, and rounding in proportion to the product of the magnitudes.
  static void multiply(BlockState& state, double* out, const BlockFactor& first, const BlockFactor& second,
                       const BlockProduct& shape) {
    const double roundings = first.columns + second.columns + 4.0 * shape.order * shape.order + 32;
    for (int i = 0; i < lanes; i += width) {
      const Parts a = parts_of(first, i, shape.order);
      const Parts b = parts_of(second, i, shape.order);
      const V size =
          (size_of(a.centre) + a.spread + a.loose + tiny) * (size_of(b.centre) + b.spread + b.loose + tiny);
      V radius = size_of(a.centre) * b.radius + size_of(b.centre) * a.radius + a.spread * b.loose +
                 a.loose * (b.spread + b.loose);
      for (int d = 1; d <= shape.order; ++d) {
        for (int e = shape.order - d + 1; e <= shape.order; ++e) radius += a.norms[d] * b.norms[e];
      }
      radius += roundoff(roundings) * size;

      const std::array<V, 4> corners{a.lo * b.lo, a.lo * b.hi, a.hi * b.lo, a.hi * b.hi};
      V lo = Fits::smaller(Fits::smaller(corners[0], corners[1]), Fits::smaller(corners[2], corners[3]));
      V hi = Fits::larger(Fits::larger(corners[0], corners[1]), Fits::larger(corners[2], corners[3]));
      if (first.values == second.values) lo = Fits::larger(lo, V{});
      const V slack = roundoff(4) * Fits::larger(hi, -lo) + tiny;
      lo -= slack;
      hi += slack;
      // Where the range alone says more, it replaces the model.
      const V middle = 0.5 * (lo + hi);
      const V half = covering_half(lo, hi, middle);
      const auto plain = half < radius;
      const V keep = plain ? V{} : V{} + 1;

      store(out, i, plain ? middle : a.centre * b.centre);
      write_columns(
          out + i, {first.values + i, second.values + i}, {first.columns, second.columns},
          {keep * b.centre * first.sign, keep * a.centre * second.sign, keep * first.sign * second.sign},
          shape);
      store(&state.radius, i, plain ? half : radius);
      store(&state.magnitude, i, inflate(plain ? size_of(middle) + half : size, 3 * roundings));
      store(&state.spread, i, keep * (size - size_of(a.centre * b.centre)));
      store(&state.lo, i, lo);
      store(&state.hi, i, hi);
    }
  }

  static double by_libm(Op op, double x) {
    switch (op) {
      case Op::sin:
        return ::sin(x);
      case Op::cos:
        return ::cos(x);
      case Op::tan:
        return ::tan(x);
      case Op::asin:
        return ::asin(x);
      case Op::acos:
        return ::acos(x);
      case Op::atan:
        return ::atan(x);
      case Op::exp:
        return ::exp(x);
      case Op::log:
        return ::log(x);
      case Op::sqrt:
        return ::sqrt(x);
      case Op::erf:
        return ::erf(x);
      default:
        return NAN;
    }
  }

  static void approximate(std::int64_t code, double* values, std::int64_t count) {
    const auto op = static_cast<Op>(code);
    for (double* at = values; at < values + count; at += width) {
      V x = load(at, 0);
      if (op == Op::relu) {
        x = x < 0 ? V{} : x;
      } else if (op == Op::sigmoid) {
        x = sigmoid_near(x);
      } else if (op == Op::tanh) {
        x = 2 * sigmoid_near(2 * x) - 1;
      } else if ((op == Op::sin || op == Op::cos) && !any(!(size_of(x) <= angle_limit))) {
        x = sine_near(x, op == Op::cos ? 1 : 0);
      } else {
        for (int i = 0; i < width; ++i) x[i] = by_libm(op, x[i]);
      }
      store(at, 0, x);
    }
  }
};

}  // namespace nncs
