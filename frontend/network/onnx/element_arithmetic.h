#pragma once

#include <limits>
#include <span>
#include <string>

#include "frontend/network/onnx/types.h"

// Arithmetic in an element type, for the constants that become shapes, indices and conditions. A
// floating-point constant is here the ball of all results that ONNX allows, and a signal is any finite
// number.

namespace nncs::onnx {

inline constexpr Scalar any_float{{0, std::numeric_limits<double>::infinity()}};

[[noreturn]] void refuse_as_open(const std::string& what);

/// `add`, `sub`, `mul`, `min` or `max` of integers, wrapped into their type.
Scalar combine_wholes(Op op, const ElementType& type, Scalar a, Scalar b);
/// Towards zero.
Scalar divide_wholes(const ElementType& type, Scalar a, Scalar b);
Scalar mean_of_wholes(const ElementType& type, std::span<const Scalar> values);
/// Whether a result that was computed over the reals is a number of this integer type.
bool is_exact_whole(const ElementType& type, Scalar x);

/// One operation of IEEE 754: `add`, `sub`, `mul`, `div`, `min`, `max`, or `sqrt` with `b` as `a`.
Scalar combine_floats(Op op, const ElementType& type, Scalar a, Scalar b);
/// The sum or the product of at least one number, in any order.
Scalar fold_floats(Op op, const ElementType& type, std::span<const Scalar> values);
/// In any order, with or without fused multiply-adds.
Scalar dot_floats(const ElementType& type, std::span<const Scalar> a, std::span<const Scalar> b);
/// `sum / count`, by a division or by a product with the reciprocal.
Scalar share_of_sum(const ElementType& type, Scalar sum, std::size_t count);
/// What a function that is not correctly rounded gives where its true value is `real`.
Scalar approximately(const ElementType& type, Scalar real);

/// A cast.
Scalar convert(const ElementType& from, const ElementType& to, Scalar x);
bool are_equal(const ElementType& type, Scalar a, Scalar b);

/// `bound`, which limits `x` from below if `side` is -1 and from above if it is 1. The end of the range of
/// float32 or float64 becomes infinite for a signal of that type or a narrower one, as it stands for no
/// bound.
Scalar as_bound(const ElementType& type, double side, Scalar bound, Scalar x);

}  // namespace nncs::onnx
