#pragma once

#include <mpfr.h>

#include <array>
#include <compare>
#include <functional>
#include <source_location>
#include <vector>

#include "model/graph.h"

// The plain reference that the arithmetic is held against. It shares no code with the runtime.

namespace nncs {

/// A number of 256 bits, rounded to nearest, whose exponent range is far beyond a double's.
class Real {
 public:
  Real(double value = 0);
  Real(const Real& other) : Real() { *this = other; }
  Real& operator=(const Real& other);
  ~Real() = default;

  mpfr_ptr get() { return value_; }
  [[nodiscard]] mpfr_srcptr get() const { return value_; }
  [[nodiscard]] double nearest() const { return mpfr_get_d(value_, MPFR_RNDN); }
  [[nodiscard]] bool is_finite() const { return mpfr_number_p(value_) != 0; }

 private:
  static constexpr int precision = 256;
  std::array<mp_limb_t, precision / GMP_NUMB_BITS> limbs_{};
  mpfr_t value_;
};

Real operator+(const Real& a, const Real& b);
Real operator-(const Real& a, const Real& b);
Real operator*(const Real& a, const Real& b);
Real operator/(const Real& a, const Real& b);
inline Real& operator+=(Real& a, const Real& b) { return a = a + b; }
std::partial_ordering operator<=>(const Real& a, const Real& b);
Real size_of_real(const Real& a);

/// An arithmetic, elementary or kink operation. NaN outside its domain.
Real reference(Op op, const Real& a, const Real& b = 0);

/// The values of all nodes. Each constant must be a double.
std::vector<Real> reference(const Graph& graph, const std::function<Real(const Node&)>& leaf);
Real reference(const Graph& activation, const Real& argument);

void expect_in(const Real& value, Interval range, std::string_view what,
               std::source_location where = std::source_location::current());

}  // namespace nncs
