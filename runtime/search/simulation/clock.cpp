#include "runtime/search/simulation/clock.h"

#include <cstdlib>
#include <numeric>

namespace nncs {
namespace {

Ratio reduced_ratio(__int128 num, __int128 den) {
  constexpr __int128 limit = std::int64_t{1} << 62;
  if (den == 0 || num >= limit || -num >= limit || den >= limit || -den >= limit) return {};
  const auto top = static_cast<std::int64_t>(num);
  const auto bottom = static_cast<std::int64_t>(den);
  const std::int64_t common = std::gcd(top, bottom) * (bottom < 0 ? -1 : 1);
  return {top / common, bottom / common};
}

}  // namespace

Ratio exact_arithmetic(Op op, Ratio a, Ratio b) {
  if (!a || (!b && op != Op::neg && op != Op::square && op != Op::floor)) return {};
  const __int128 num = a.num;
  const __int128 den = a.den;
  switch (op) {
    case Op::add:
      return reduced_ratio(num * b.den + den * b.num, den * b.den);
    case Op::sub:
      return reduced_ratio(num * b.den - den * b.num, den * b.den);
    case Op::mul:
      return reduced_ratio(num * b.num, den * b.den);
    case Op::div:
      return reduced_ratio(num * b.den, den * b.num);
    case Op::floor:
      return {a.num / a.den - (a.num % a.den < 0 ? 1 : 0), 1};
    case Op::neg:
      return {-a.num, a.den};
    case Op::square:
      return reduced_ratio(num * num, den * den);
    default:
      return {};
  }
}

double nearest_double(Ratio ratio) {
  // A quotient of two exact doubles is rounded once; a wider type would round twice.
  constexpr std::int64_t exact = std::int64_t{1} << 53;
  if (std::abs(ratio.num) <= exact && ratio.den <= exact) {
    return static_cast<double>(ratio.num) / static_cast<double>(ratio.den);
  }
  return static_cast<double>(static_cast<long double>(ratio.num) / static_cast<long double>(ratio.den));
}

Ratio exact_sample_time(const Number& period, std::int64_t step) {
  return step == 0 ? Ratio{0, 1} : exact_arithmetic(Op::mul, period.exact, {step, 1});
}

double sample_time(const Number& period, std::int64_t step) {
  const Ratio exact = exact_sample_time(period, step);
  return exact ? nearest_double(exact) : period.nearest * static_cast<double>(step);
}

}  // namespace nncs
