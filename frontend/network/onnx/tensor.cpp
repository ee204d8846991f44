#include "frontend/network/onnx/tensor.h"

#include <algorithm>
#include <utility>

#include "frontend/network/size_limits.h"
#include "model/error.h"

namespace nncs::onnx {

std::int64_t volume(std::span<const std::int64_t> shape) {
  constexpr auto limit = static_cast<std::int64_t>(network_limits::weights);
  if (shape.size() > network_limits::rank) {
    throw InputError("a tensor has more than " + std::to_string(network_limits::rank) + " axes, the limit");
  }
  // Empty axes count as one for the limit, so that no product of some of the sizes overflows either.
  std::int64_t product = 1;
  for (const std::int64_t size : shape) {
    if (size < 0) throw InputError("a tensor has the negative size " + std::to_string(size));
    if (size > limit / product) {
      throw InputError("a tensor has more than " + std::to_string(limit) + " entries, the limit");
    }
    product *= std::max<std::int64_t>(size, 1);
  }
  return std::ranges::count(shape, 0) > 0 ? 0 : product;
}

Tensor make_tensor(Shape shape, const ElementType& type, Circuit& circuit) {
  const auto count = static_cast<std::size_t>(volume(shape));
  circuit.spend(count + 1);
  return {std::move(shape), std::vector<Scalar>(count), type};
}

ElementType common_type(std::span<const Tensor* const> tensors) {
  const auto real =
      std::ranges::find_if(tensors, [](const Tensor* x) { return x != nullptr && !x->type.integer(); });
  return real == tensors.end() ? tensors.front()->type : (*real)->type;
}

std::string show(const Shape& shape) {
  std::string text = "[";
  for (std::size_t i = 0; i < std::min(shape.size(), network_limits::rank); ++i) {
    text += (i == 0 ? "" : ", ") + std::to_string(shape[i]);
  }
  return text + (shape.size() > network_limits::rank ? ", ...]" : "]");
}

Shape strides_of(const Shape& shape) {
  Shape strides(shape.size(), 1);
  for (std::size_t axis = shape.size(); axis-- > 1;) strides[axis - 1] = strides[axis] * shape[axis];
  return strides;
}

bool advance(Shape& index, const Shape& shape) {
  for (std::size_t axis = shape.size(); axis-- > 0;) {
    if (++index[axis] < shape[axis]) return true;
    index[axis] = 0;
  }
  return false;
}

Tensor strided(const Tensor& source, const Shape& shape, const Shape& strides, std::int64_t start,
               Circuit& circuit) {
  Tensor result = make_tensor(shape, source.type, circuit);
  Shape index(shape.size());
  for (Scalar& entry : result.entries) {
    std::int64_t position = start;
    for (std::size_t axis = 0; axis < shape.size(); ++axis) position += index[axis] * strides[axis];
    entry = source.entries[position];
    advance(index, shape);
  }
  return result;
}

Shape broadcast_shape(const Shape& a, const Shape& b) {
  Shape shape = a.size() >= b.size() ? a : b;
  const Shape& shorter = a.size() >= b.size() ? b : a;
  for (std::size_t i = 0; i < shorter.size(); ++i) {
    std::int64_t& size = shape[shape.size() - shorter.size() + i];
    if (size == 1) size = shorter[i];
    if (shorter[i] != size && shorter[i] != 1) {
      throw InputError("the shapes " + show(a) + " and " + show(b) + " do not broadcast");
    }
  }
  return shape;
}

Tensor broadcast(const Tensor& source, const Shape& shape, Circuit& circuit) {
  if (broadcast_shape(source.shape, shape) != shape) {
    throw InputError("the shape " + show(source.shape) + " does not broadcast to " + show(shape));
  }
  Shape strides = strides_of(source.shape);
  for (std::size_t axis = 0; axis < strides.size(); ++axis) {
    if (source.shape[axis] == 1) strides[axis] = 0;
  }
  strides.insert(strides.begin(), shape.size() - strides.size(), 0);
  return strided(source, shape, strides, 0, circuit);
}

Tensor reshaped(const Tensor& source, Shape shape, Circuit& circuit) {
  if (volume(shape) != volume(source.shape)) {
    throw InputError("the shape " + show(source.shape) + " cannot become " + show(shape));
  }
  circuit.spend(source.entries.size() + 1);
  return {std::move(shape), source.entries, source.type};
}

Tensor transposed(const Tensor& source, const Shape& permutation, Circuit& circuit) {
  if (permutation.size() != source.shape.size()) {
    throw InputError(show(permutation) + " is no permutation of the axes of " + show(source.shape));
  }
  axis_mask(permutation, source.rank());
  const Shape source_strides = strides_of(source.shape);
  Shape shape;
  Shape strides;
  for (const std::int64_t axis : permutation) {
    shape.push_back(source.shape[resolve_axis(axis, source.rank())]);
    strides.push_back(source_strides[resolve_axis(axis, source.rank())]);
  }
  return strided(source, shape, strides, 0, circuit);
}

std::int64_t resolve_axis(std::int64_t axis, std::int64_t rank) {
  if (axis < -rank || axis >= rank) {
    throw InputError("there is no axis " + std::to_string(axis) + " in a tensor of rank " +
                     std::to_string(rank));
  }
  return axis < 0 ? axis + rank : axis;
}

std::vector<bool> axis_mask(const Shape& axes, std::int64_t rank) {
  std::vector<bool> listed(rank);
  for (const std::int64_t axis : axes) {
    if (listed[resolve_axis(axis, rank)]) throw InputError("the axes " + show(axes) + " repeat one");
    listed[resolve_axis(axis, rank)] = true;
  }
  return listed;
}

}  // namespace nncs::onnx
