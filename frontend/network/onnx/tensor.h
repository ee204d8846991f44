#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "frontend/network/circuit/circuit.h"
#include "frontend/network/onnx/types.h"

namespace nncs::onnx {

using Shape = std::vector<std::int64_t>;

/// A value of an ONNX graph, in row-major order. Constants and signals may be mixed.
struct Tensor {
  Shape shape;
  std::vector<Scalar> entries;
  ElementType type = float32_type;

  [[nodiscard]] std::int64_t rank() const { return static_cast<std::int64_t>(shape.size()); }
};

/// The number of entries. Refuses a negative size, and a rank or a volume past the limits.
std::int64_t volume(std::span<const std::int64_t> shape);

/// A tensor of zeros, paid for from the circuit's allowance.
Tensor make_tensor(Shape shape, const ElementType& type, Circuit& circuit);

/// The type of a result made from these. They should all have it; if they do not, a floating-point one wins.
ElementType common_type(std::span<const Tensor* const> tensors);

/// "[1, 4]"
std::string show(const Shape& shape);

/// How far apart the neighbours along each axis are.
Shape strides_of(const Shape& shape);

/// Moves `index` to the next position in `shape`, or back to the first and returns false.
bool advance(Shape& index, const Shape& shape);

/// The tensor whose entry at index i is entry `start + i . strides` of `source`.
Tensor strided(const Tensor& source, const Shape& shape, const Shape& strides, std::int64_t start,
               Circuit& circuit);

/// The shape that NumPy's rules give to an operation on both.
Shape broadcast_shape(const Shape& a, const Shape& b);

/// `source` repeated along its missing and one-entry axes to fill `shape`.
Tensor broadcast(const Tensor& source, const Shape& shape, Circuit& circuit);

/// The same entries in another shape of the same volume.
Tensor reshaped(const Tensor& source, Shape shape, Circuit& circuit);

Tensor transposed(const Tensor& source, const Shape& permutation, Circuit& circuit);

/// `axis`, which counts from the back if it is negative, as a position below `rank`.
std::int64_t resolve_axis(std::int64_t axis, std::int64_t rank);

/// Which of `rank` axes are listed. Refuses one that is listed twice.
std::vector<bool> axis_mask(const Shape& axes, std::int64_t rank);

}  // namespace nncs::onnx
