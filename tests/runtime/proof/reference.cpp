#include "tests/runtime/proof/reference.h"

#include <cmath>
#include <sstream>
#include <stdexcept>

#include "tests/runtime/proof/property.h"

namespace nncs {
namespace {

template <class Function, class... Operands>
Real through(Function function, const Operands&... operands) {
  Real result;
  function(result.get(), operands.get()..., MPFR_RNDN);
  return result;
}

}  // namespace

Real::Real(double value) {
  mpfr_custom_init_set(value_, MPFR_ZERO_KIND, 0, precision, limbs_.data());
  if (value != 0) mpfr_set_d(value_, value, MPFR_RNDN);
}

Real& Real::operator=(const Real& other) {
  if (this != &other) mpfr_set(value_, other.get(), MPFR_RNDN);
  return *this;
}

Real operator+(const Real& a, const Real& b) { return through(mpfr_add, a, b); }
Real operator-(const Real& a, const Real& b) { return through(mpfr_sub, a, b); }
Real operator*(const Real& a, const Real& b) { return through(mpfr_mul, a, b); }
Real operator/(const Real& a, const Real& b) { return through(mpfr_div, a, b); }
Real size_of_real(const Real& a) { return through(mpfr_abs, a); }

std::partial_ordering operator<=>(const Real& a, const Real& b) {
  if (mpfr_unordered_p(a.get(), b.get()) != 0) return std::partial_ordering::unordered;
  return mpfr_cmp(a.get(), b.get()) <=> 0;
}

Real reference(Op op, const Real& a, const Real& b) {
  if (mpfr_unordered_p(a.get(), b.get()) != 0) return NAN;
  switch (op) {
    case Op::add:
      return a + b;
    case Op::sub:
      return a - b;
    case Op::mul:
      return a * b;
    case Op::div:
      return mpfr_zero_p(b.get()) ? Real(NAN) : a / b;
    case Op::neg:
      return 0 - a;
    case Op::square:
      return a * a;
    case Op::sin:
      return through(mpfr_sin, a);
    case Op::cos:
      return through(mpfr_cos, a);
    case Op::tan:
      return through(mpfr_tan, a);
    case Op::asin:
      return through(mpfr_asin, a);
    case Op::acos:
      return through(mpfr_acos, a);
    case Op::atan:
      return through(mpfr_atan, a);
    case Op::exp:
      return through(mpfr_exp, a);
    case Op::log:
      return a > 0 ? through(mpfr_log, a) : Real(NAN);
    case Op::sqrt:
      return through(mpfr_sqrt, a);
    case Op::tanh:
      return through(mpfr_tanh, a);
    case Op::sigmoid:
      return 1 / (1 + through(mpfr_exp, 0 - a));
    case Op::erf:
      return through(mpfr_erf, a);
    case Op::relu:
      return a > 0 ? a : 0;
    case Op::abs:
      return size_of_real(a);
    case Op::min:
      return a < b ? a : b;
    case Op::max:
      return a > b ? a : b;
    default:
      throw std::logic_error("not a function of reals");
  }
}

std::vector<Real> reference(const Graph& graph, const std::function<Real(const Node&)>& leaf) {
  std::vector<Real> values;
  values.reserve(graph.nodes.size());
  for (const Node& node : graph.nodes) {
    if (node.op == Op::constant) {
      values.emplace_back(graph.constants[node.index].nearest);
    } else if (is_leaf(node.op)) {
      values.push_back(leaf(node));
    } else {
      values.push_back(reference(node.op, values[node.args.front()], values[node.args.back()]));
    }
  }
  return values;
}

Real reference(const Graph& activation, const Real& argument) {
  return reference(activation, [&](const Node&) { return argument; }).back();
}

void expect_in(const Real& value, Interval range, std::string_view what, std::source_location where) {
  if (value >= range.lo && value <= range.hi) return;
  std::ostringstream text;
  text.precision(17);
  text << what << ": " << value.nearest() << " is outside [" << range.lo << ", " << range.hi << "]";
  refute(text.str(), where);
}

}  // namespace nncs
