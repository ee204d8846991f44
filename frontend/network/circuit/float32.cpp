// What rounding in float32 does to each step of a file's graph. A rounded value is x (1 + d) + e, which is a
// form with wider weights; so the errors are taken before any folding, and folding only carries them along.

#include <algorithm>
#include <cmath>
#include <limits>

#include "frontend/network/circuit/circuit.h"
#include "model/error.h"

namespace nncs {
namespace {

constexpr double float32_roundoff = 0x1p-24;
/// The least normal number: no more is lost to an underflow, or to flushing a subnormal.
constexpr double float32_underflow = 0x1p-126;
/// Half of what overflows, which leaves room for the rounding of the gains.
constexpr double float32_ceiling = 0x1p127;
/// An activation f is taken to be computed within this times 1 + |f|.
constexpr double activation_error = 0x1p-20;
/// Sigmoid and tanh, which are one step where others are several, within this share of it.
constexpr double sigmoid_share = 0.5;

/// n roundings change a value by a factor within 1 +- n u / (1 - n u).
double relative_error(std::size_t roundings) {
  const double first_order = static_cast<double>(roundings) * float32_roundoff;
  if (first_order > 0.25) throw InputError("a sum has too many terms to bound its rounding in float32");
  return safe_radius(first_order / (1 - first_order));
}

/// Each operation may underflow, and the later roundings less than double that.
double underflow_error(std::size_t operations) {
  return 2 * static_cast<double>(operations) * float32_underflow;
}

bool is_normal_float32(Scalar x) {
  const double size = std::abs(x.constant.mid);
  if (!x.is_constant() || x.constant.radius > 0 || size > std::numeric_limits<float>::max()) return false;
  return size == 0 || (size >= float32_underflow && static_cast<float>(size) == size);
}

}  // namespace

double Circuit::gain_of(Scalar x) const {
  const auto size = [](Ball a) { return std::abs(a.mid) + a.radius; };
  if (x.is_constant()) return size(x.constant);
  const Form& form = signals_[x.signal].form;
  double gain = size(form.bias);
  for (const Term& term : *form.terms) gain += size(term.weight);
  return gain * (1 + form.stretch);
}

Scalar Circuit::watch(Scalar x, double gain) {
  if (!(gain <= float32_ceiling))
    throw InputError("its numbers are so large that a run in float32 may overflow");
  if (x.is_constant()) return x;
  gain_ = std::max(gain_, gain);
  for (const Term& term : *signals_[x.signal].form.terms) neurons_[term.neuron].watched = true;
  return x;
}

double Circuit::float32_limit() const { return float32_ceiling / gain_; }

Scalar Circuit::perturbed(Scalar x, double relative, double absolute) {
  const Scalar result = add(mul(x, {{1, relative}}), {{0, absolute}});
  return watch(result, gain_of(result));
}

Scalar Circuit::stored(Scalar x) {
  if (!float32 || !x.is_constant()) return rounded(x);
  const double value = x.constant.mid;
  if (std::abs(value) > std::numeric_limits<float>::max())
    return exactly(value * std::numeric_limits<double>::infinity());
  // The difference from the nearest float32 is exact.
  const bool may_flush = std::abs(value) < float32_underflow && value != 0;
  return {{value, may_flush ? float32_underflow : std::abs(value - static_cast<float>(value))}};
}

Scalar Circuit::rounded(Scalar x, std::size_t times) {
  if (!float32 || x.is(0) || (times == 1 && is_normal_float32(x))) return x;
  return perturbed(x, relative_error(times), underflow_error(times));
}

Scalar Circuit::approximated(Scalar x, double times) {
  return float32 ? perturbed(x, times * activation_error, times * activation_error) : x;
}

Scalar Circuit::activated(const Activation& activation, Scalar x) {
  const Scalar y = apply(activation, x);
  if (activation.kind == Activation::Kind::linear || activation.kind == Activation::Kind::relu) return y;
  return approximated(y, activation.kind == Activation::Kind::custom ? 1 : sigmoid_share);
}

Scalar Circuit::stretched(Scalar x, double stretch) {
  if (x.is_constant()) return {x.constant * Ball{1, stretch}};
  signals_[x.signal].form.stretch = stretch;
  return x;
}

Scalar Circuit::rounded_sum(Scalar a, Scalar b, Op op) {
  const auto exact = [&](Scalar x, Scalar y) { return op == Op::add ? add(x, y) : sub(x, y); };
  if (!float32 || a.is(0) || b.is(0)) return exact(a, b);
  const std::uint32_t left = summands_of(a);
  const std::uint32_t right = summands_of(b);
  if (left + right == 0) return rounded(exact(a, b));
  // Each term of one may pass through as many more additions as the other has terms.
  const auto among = [&](Scalar x, std::uint32_t others) {
    return perturbed(x, relative_error(std::max(others, 1U)), underflow_error(1));
  };
  const Scalar first = among(a, right);
  const Scalar second = among(b, left);
  const Scalar sum = exact(first, second);
  if (!sum.is_constant()) signals_[sum.signal].summands = std::max(left, 1U) + std::max(right, 1U);
  return watch(sum, gain_of(first) + gain_of(second));
}

Scalar Circuit::with_bias(Scalar sum, std::size_t terms, Scalar bias) {
  return rounded_sum(sum, summands_of(sum) > 0 ? bias : rounded(bias, terms));
}

Scalar Circuit::rounded_quotient(Scalar a, Scalar b) {
  if (!float32) return div(a, b);
  return rounded(mul(a, rounded(div(exactly(1), b))));
}

// Let n terms add up to S, and their sizes to T. Rounding them costs u T, or less with FMAs. In any order, no
// partial sum is beyond that of the positive terms or of the negative ones, so its size is at most (T + |S|)
// / 2 plus the error so far. Each addition costs u times that; there are n, with one for a bias that may
// follow.
Scalar Circuit::rounded_dot(std::span<const Scalar> a, std::span<const Scalar> b) {
  std::size_t terms = 0;
  for (std::size_t k = 0; k < a.size(); ++k) terms += a[k].is(0) || b[k].is(0) ? 0 : 1;
  const double additions = static_cast<double>(terms) * float32_roundoff;
  const double relative = safe_radius(float32_roundoff + additions * (0.5 + 2 * relative_error(terms + 1)));
  Ball bias{0, underflow_error(2 * terms)};
  double gain = 0;
  for (std::size_t k = 0; k < a.size(); ++k) {
    const auto [weight, x] =
        a[k].is_constant() ? std::pair(a[k].constant, b[k]) : std::pair(b[k].constant, a[k]);
    const double size = std::abs(weight.mid) + weight.radius;
    accumulate({weight.mid, size == 0 ? 0 : safe_radius(weight.radius + relative * size)}, x, bias);
    gain += size * gain_of(x);
  }
  const Scalar sum = stretched(take_sum(bias, {}), additions / 2);
  if (!sum.is_constant()) signals_[sum.signal].summands = static_cast<std::uint32_t>(terms);
  return watch(sum, gain * (1 + relative_error(terms + 1)));
}

}  // namespace nncs
