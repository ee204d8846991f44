#pragma once

#include <cstdint>
#include <optional>

#include "model/graph.h"
#include "runtime/proof/arithmetic/interval.h"

namespace nncs {

enum class Truth : std::uint8_t { no, yes, maybe };

inline Truth opposite(Truth truth) {
  return truth == Truth::maybe ? truth : (truth == Truth::yes ? Truth::no : Truth::yes);
}

/// What is known of a value besides its Taylor model. The rational bounds decide what rounding cannot, such
/// as `t >= 0.3` at the third sample or `min(x, 0.1) <= 0.1`.
struct Bounds {
  Interval range;
  Ratio least;  ///< If present, the value is not below it.
  Ratio most;
  bool whole = false;  ///< The value is a whole number.

  [[nodiscard]] bool is_rational() const { return least && least == most; }
};

Bounds bounds_of(const Number& number);
Bounds hull(const Bounds& a, const Bounds& b);

/// `a`, given that it is at most (or at least) a value within `limit`.
Bounds at_most(Bounds a, const Bounds& limit);
Bounds at_least(const Bounds& a, const Bounds& limit);

/// Like `enclose` for intervals.
std::optional<Bounds> enclose(Op op, const Bounds& a, const Bounds& b);

Bounds rounded_down(const Bounds& a);

/// Decides `less`, `less_equal` or `equal`; `difference` encloses a - b.
Truth compare(Op op, const Bounds& a, const Bounds& b, Interval difference);

}  // namespace nncs
