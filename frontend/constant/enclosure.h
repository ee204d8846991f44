#pragma once

#include <gmp.h>
#include <mpfr.h>

#include <string>

#include "frontend/constant/pool.h"
#include "model/graph.h"

namespace nncs {

/// An MPFR number of 256 bits.
class BigFloat {
 public:
  BigFloat() { mpfr_init2(value_, 256); }
  BigFloat(const BigFloat& other) : BigFloat() { mpfr_set(value_, other.value_, MPFR_RNDN); }
  BigFloat& operator=(const BigFloat& other) {
    if (this != &other) mpfr_set(value_, other.value_, MPFR_RNDN);
    return *this;
  }
  ~BigFloat() { mpfr_clear(value_); }

  mpfr_ptr get() { return value_; }
  [[nodiscard]] mpfr_srcptr get() const { return value_; }
  [[nodiscard]] int sign() const { return mpfr_cmp_si(value_, 0); }

 private:
  mpfr_t value_;
};

/// An interval that holds one real number.
struct Enclosure {
  BigFloat lo;
  BigFloat hi;
};

Enclosure enclose_rational(mpq_srcptr value);
Enclosure enclose_decimal(const std::string& text);
Enclosure enclose_pi();
Enclosure enclose_unit_interval();

/// Encloses `op(a, b)`, or `op(a)` if `op` takes one operand. `op` is arithmetic, an elementary function or a
/// kink, and the operands are finite. Throws a `ConstantError` unless they are surely inside its domain.
Enclosure enclose(Op op, const Enclosure& a, const Enclosure& b);

}  // namespace nncs
