#include "frontend/constant/pool.h"

#include <gmpxx.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <deque>
#include <map>
#include <string>
#include <tuple>
#include <utility>

#include "frontend/constant/enclosure.h"
#include "frontend/source/words.h"

namespace nncs {

struct Real {
  mpq_class factor;
  std::uint32_t unit = 0;  ///< 0 for the number 1, and whenever `factor` is 0.
  Number number;
};

namespace {

/// Longer fractions are enclosed instead, which bounds the cost of each operation.
constexpr std::size_t max_fraction_bits = 4096;
constexpr std::int64_t fraction_work = 4;
constexpr std::int64_t enclosure_work = 100;

std::size_t bits_of(const mpz_class& value) { return mpz_sizeinbase(value.get_mpz_t(), 2); }
std::size_t bits_of(const mpq_class& value) { return bits_of(value.get_num()) + bits_of(value.get_den()); }

Number round_outward(const Enclosure& enclosure) {
  // Adding 0 turns -0 into 0.
  Number number{
      {mpfr_get_d(enclosure.lo.get(), MPFR_RNDD) + 0.0, mpfr_get_d(enclosure.hi.get(), MPFR_RNDU) + 0.0}};
  if (!std::isfinite(number.bounds.lo) || !std::isfinite(number.bounds.hi)) {
    throw ConstantError("this number is too large: the limit is about 1.8e308");
  }
  BigFloat middle;
  mpfr_add(middle.get(), enclosure.lo.get(), enclosure.hi.get(), MPFR_RNDN);
  mpfr_div_2ui(middle.get(), middle.get(), 1, MPFR_RNDN);
  number.nearest = std::clamp(mpfr_get_d(middle.get(), MPFR_RNDN), number.bounds.lo, number.bounds.hi) + 0.0;
  return number;
}

/// `digits * 10^exponent`
struct Decimal {
  std::string digits;
  std::int64_t exponent = 0;
};

Decimal split_decimal(std::string_view text) {
  const std::size_t mark = std::min(text.find_first_of("eE"), text.size());
  Decimal decimal;
  if (mark < text.size()) {
    const std::size_t first = text.find_first_of("0123456789", mark);
    // Far beyond the exponents of MPFR, so that holding a larger one here changes no enclosure.
    constexpr std::int64_t huge = std::int64_t{1} << 50U;
    decimal.exponent = huge;
    std::from_chars(text.data() + first, text.data() + text.size(), decimal.exponent);
    decimal.exponent = std::min(decimal.exponent, huge);
    if (first > mark + 1 && text[mark + 1] != '+') decimal.exponent = -decimal.exponent;
  }
  const std::size_t point = std::min(text.find('.'), mark);
  decimal.digits = text.substr(0, point);
  if (point < mark) {
    decimal.digits += text.substr(point + 1, mark - point - 1);
    decimal.exponent -= static_cast<std::int64_t>(mark - point - 1);
  }
  decimal.digits.erase(0, decimal.digits.find_first_not_of('0'));
  for (; decimal.digits.ends_with('0'); ++decimal.exponent) decimal.digits.pop_back();
  return decimal;
}

}  // namespace

struct ConstantPool::Tables {
  std::deque<Real> reals;
  std::deque<Enclosure> units{1};
  std::map<std::pair<std::uint32_t, mpq_class>, ConstantId> by_value;
  std::map<std::tuple<Op, ConstantId, ConstantId>, ConstantId> by_operation;
  std::optional<ConstantId> pi;
  std::optional<ConstantId> any_share;
  std::int64_t work = 0;

  [[nodiscard]] Enclosure enclosure_of(const Real& real) const {
    const Enclosure factor = enclose_rational(real.factor.get_mpq_t());
    return real.unit == 0 ? factor : enclose(Op::mul, factor, units[real.unit]);
  }

  ConstantId multiple(const mpq_class& factor, std::uint32_t unit = 0) {
    Real real{factor, factor == 0 ? 0 : unit};
    const std::size_t bits = bits_of(factor);
    work += fraction_work + static_cast<std::int64_t>(bits / 16);
    if (bits > max_fraction_bits) return new_unit(enclosure_of(real));
    auto key = std::pair(real.unit, factor);
    if (const auto known = by_value.find(key); known != by_value.end()) return known->second;
    work += 5 * fraction_work;
    real.number = round_outward(enclosure_of(real));
    if (real.unit == 0 && bits_of(factor.get_num()) <= 62 && bits_of(factor.get_den()) <= 62) {
      real.number.exact = {factor.get_num().get_si(), factor.get_den().get_si()};
    }
    reals.push_back(std::move(real));
    return by_value[std::move(key)] = static_cast<ConstantId>(reals.size() - 1);
  }

  ConstantId new_unit(const Enclosure& enclosure) {
    work += enclosure_work;
    const Number number = round_outward(enclosure);
    if (number.bounds.lo == number.bounds.hi) return multiple(mpq_class(number.nearest));
    units.push_back(enclosure);
    return multiple(1, static_cast<std::uint32_t>(units.size() - 1));
  }

  ConstantId enclosed(Op op, ConstantId a, ConstantId b) {
    if ((op == Op::add || op == Op::mul) && b < a) std::swap(a, b);
    const std::tuple key(op, a, b);
    if (const auto known = by_operation.find(key); known != by_operation.end()) return known->second;
    if (is_elementary(op)) work += 10 * enclosure_work;
    const ConstantId result = new_unit(enclose(op, enclosure_of(reals[a]), enclosure_of(reals[b])));
    return by_operation[key] = result;
  }

  ConstantId scaled(const mpq_class& factor, ConstantId a) {
    return multiple(factor * reals[a].factor, reals[a].unit);
  }

  /// The result if it is a known fraction times a known unit.
  std::optional<ConstantId> exactly(Op op, const Real& a, const Real& b) {
    switch (op) {
      case Op::add:
      case Op::sub:
        if (a.unit != b.unit && a.factor != 0 && b.factor != 0) return std::nullopt;
        return multiple(op == Op::add ? mpq_class(a.factor + b.factor) : mpq_class(a.factor - b.factor),
                        std::max(a.unit, b.unit));
      case Op::neg:
        return multiple(-a.factor, a.unit);
      case Op::mul:
      case Op::square:
        if (a.unit == 0 || b.unit == 0) return multiple(a.factor * b.factor, std::max(a.unit, b.unit));
        return scaled(a.factor * b.factor, enclosed(a.unit == b.unit ? Op::square : Op::mul,
                                                    multiple(1, a.unit), multiple(1, b.unit)));
      case Op::div:
        if (b.factor == 0) return std::nullopt;
        if (b.unit == 0) return multiple(a.factor / b.factor, a.unit);
        if (a.unit == b.unit && units[b.unit].lo.sign() * units[b.unit].hi.sign() > 0) {
          return multiple(a.factor / b.factor);
        }
        return scaled(a.factor / b.factor, enclosed(Op::div, multiple(1, a.unit), multiple(1, b.unit)));
      case Op::sqrt:
        if (a.unit != 0 || mpz_perfect_square_p(a.factor.get_num_mpz_t()) == 0 ||
            mpz_perfect_square_p(a.factor.get_den_mpz_t()) == 0) {
          return std::nullopt;
        }
        return multiple(mpq_class(sqrt(a.factor.get_num()), sqrt(a.factor.get_den())));
      case Op::sin:
      case Op::cos:
      case Op::tan:
        return at_quarter_turn(op, a);
      default:
        return std::nullopt;
    }
  }

  std::optional<ConstantId> at_quarter_turn(Op op, const Real& angle) {
    if (!pi || angle.unit != reals[*pi].unit) return std::nullopt;
    const mpq_class quarters = 2 * angle.factor;
    if (quarters.get_den() != 1) return std::nullopt;
    const unsigned long phase = (mpz_fdiv_ui(quarters.get_num_mpz_t(), 4) + (op == Op::cos ? 1 : 0)) % 4;
    if (phase % 2 == 0) return multiple(0);
    if (op == Op::tan) throw ConstantError("tan at one of its poles");
    return multiple(phase == 1 ? 1 : -1);
  }
};

ConstantPool::ConstantPool() : tables_(std::make_unique<Tables>()) {}
ConstantPool::~ConstantPool() = default;

ConstantId ConstantPool::whole(std::int64_t value) {
  return tables_->multiple(mpq_class(static_cast<long>(value)));
}

ConstantId ConstantPool::decimal(std::string_view text) {
  const Decimal decimal = split_decimal(text);
  if (decimal.digits.empty()) return whole(0);
  const auto zeros = static_cast<std::size_t>(std::abs(decimal.exponent));
  if (decimal.digits.size() + zeros > max_fraction_bits / 3) {
    return tables_->new_unit(enclose_decimal(concat(decimal.digits, "e", decimal.exponent)));
  }
  mpz_class scale;
  mpz_ui_pow_ui(scale.get_mpz_t(), 10, zeros);
  const mpq_class digits(mpz_class(decimal.digits, 10));
  return tables_->multiple(decimal.exponent < 0 ? mpq_class(digits / scale) : mpq_class(digits * scale));
}

ConstantId ConstantPool::pi() {
  if (!tables_->pi) tables_->pi = tables_->new_unit(enclose_pi());
  return *tables_->pi;
}

ConstantId ConstantPool::any_share() {
  if (!tables_->any_share) tables_->any_share = tables_->new_unit(enclose_unit_interval());
  return *tables_->any_share;
}

ConstantId ConstantPool::apply(Op op, ConstantId a, ConstantId b) {
  if (is_kink(op)) {
    const ConstantId other = op == Op::relu ? whole(0) : op == Op::abs ? apply(Op::neg, a, a) : b;
    if (const auto order = compare(a, other)) return (*order < 0) == (op == Op::min) ? a : other;
  }
  if (const auto result = tables_->exactly(op, tables_->reals[a], tables_->reals[b])) return *result;
  return tables_->enclosed(op, a, b);
}

std::optional<int> ConstantPool::compare(ConstantId a, ConstantId b) const {
  if (a == b) return 0;
  const Real& x = tables_->reals[a];
  const Real& y = tables_->reals[b];
  if (x.number.bounds.hi < y.number.bounds.lo) return -1;
  if (x.number.bounds.lo > y.number.bounds.hi) return 1;
  if (x.unit == 0 && y.unit == 0) return x.factor < y.factor ? -1 : 1;
  tables_->work += enclosure_work;
  const Enclosure difference = enclose(Op::sub, tables_->enclosure_of(x), tables_->enclosure_of(y));
  if (difference.hi.sign() < 0) return -1;
  if (difference.lo.sign() > 0) return 1;
  return std::nullopt;
}

std::optional<std::int64_t> ConstantPool::floor(ConstantId a) const {
  const Real& real = tables_->reals[a];
  if (real.number.bounds.lo <= -0x1p62 || real.number.bounds.hi >= 0x1p62) return std::nullopt;
  if (real.unit == 0) {
    mpz_class quotient;
    mpz_fdiv_q(quotient.get_mpz_t(), real.factor.get_num_mpz_t(), real.factor.get_den_mpz_t());
    return quotient.get_si();
  }
  const Enclosure enclosure = tables_->enclosure_of(real);
  const long lo = mpfr_get_si(enclosure.lo.get(), MPFR_RNDD);
  if (lo != mpfr_get_si(enclosure.hi.get(), MPFR_RNDD)) return std::nullopt;
  return lo;
}

const Number& ConstantPool::number(ConstantId a) const { return tables_->reals[a].number; }

std::int64_t ConstantPool::work() const { return tables_->work; }

}  // namespace nncs
