// Operators that make constants or move entries about, and compute nothing.

#include <algorithm>
#include <array>
#include <numeric>

#include "frontend/network/onnx/element_arithmetic.h"
#include "frontend/network/onnx/operators.h"
#include "frontend/network/size_limits.h"
#include "frontend/network/wording.h"

namespace nncs::onnx {
namespace {

Tensor identity(Call& call) { return reshaped(call.input(0), call.input(0).shape, call.circuit); }

Tensor whole_list(const Shape& values, Circuit& circuit) {
  Tensor list = make_tensor({std::ssize(values)}, int64_type, circuit);
  std::ranges::transform(values, list.entries.begin(), whole_scalar);
  return list;
}

Tensor constant(Call& call) {
  if (auto value = call.take<Tensor>("value")) return std::move(*value);
  if (auto value = call.take<Tensor>("value_floats")) return std::move(*value);
  if (const auto value = call.take<double>("value_float"))
    return {{}, {call.circuit.stored(exactly(*value))}};
  if (const auto value = call.take<std::int64_t>("value_int"))
    return {{}, {whole_scalar(*value)}, int64_type};
  return whole_list(required(call.take<Shape>("value_ints"), "value"), call.circuit);
}

Tensor constant_of_shape(Call& call) {
  const Tensor value = call.take<Tensor>("value").value_or(Tensor{{}, {Scalar{}}});
  return broadcast(reshaped(value, {}, call.circuit), call.whole_input(0), call.circuit);
}

/// Of an integer that depends on the network's input.
Scalar cast_whole_signal(Circuit& circuit, const ElementType& from, const ElementType& to, Scalar x) {
  const bool is_position = circuit.holds_pick({&x, 1});
  if (from.encoding == Encoding::boolean || from.code == to.code || (is_position && to.bytes >= 4)) return x;
  if (!is_position && to.encoding == Encoding::boolean) return circuit.min(circuit.abs(x), exactly(1));
  if (to.bytes > from.bytes && (to.encoding == Encoding::signed_int || from.encoding == to.encoding))
    return x;
  throw InputError("a cast from " + from.name() + " to " + to.name() +
                   " may wrap, and is supported on constants only");
}

/// Over the reals, a cast to a floating-point type changes nothing.
Tensor cast_to(Call& call, const ElementType& type) {
  call.ignore("saturate");
  const Tensor& x = type.integer() ? call.rounded_input(0) : call.input(0);
  Tensor y = reshaped(x, x.shape, call.circuit);
  y.type = type;
  if (!type.integer() && !call.rounds) {
    if (x.type.code == type.code || x.type.encoding == Encoding::boolean) return y;
    for (Scalar& entry : y.entries)
      entry = call.circuit.holds_pick({&entry, 1}) ? entry : call.circuit.rounded(entry);
    return y;
  }
  for (Scalar& entry : y.entries) {
    if (!entry.is_constant() && x.type.integer() && type.integer()) {
      entry = cast_whole_signal(call.circuit, x.type, type, entry);
      continue;
    }
    const Scalar converted = convert(x.type, type, entry);
    const bool wraps = x.type.integer() && type.integer() && type.encoding != Encoding::boolean &&
                       converted.constant != entry.constant;
    if (!wraps || call.circuit.corrections.apply()) entry = converted;
  }
  return y;
}

Tensor cast(Call& call) {
  const ElementType* type = find_element_type(required(call.take<std::int64_t>("to"), "to"));
  if (type == nullptr) throw InputError("the target type is not supported");
  return cast_to(call, *type);
}

Tensor cast_like(Call& call) { return cast_to(call, call.input(1).type); }

/// A position that counts from the back if it is negative, brought into [lo, hi].
std::int64_t clamp_position(std::int64_t position, std::int64_t size, std::int64_t lo, std::int64_t hi) {
  return std::min(std::max(position < 0 ? position + size : position, lo), hi);
}

Tensor shape_of(Call& call) {
  const Tensor& x = call.input(0);
  const std::int64_t start = clamp_position(call.whole("start", 0), x.rank(), 0, x.rank());
  const std::int64_t end = clamp_position(call.whole("end", x.rank()), x.rank(), start, x.rank());
  return whole_list({x.shape.begin() + start, x.shape.begin() + end}, call.circuit);
}

Tensor flatten(Call& call) {
  const Tensor& x = call.input(0);
  const std::int64_t axis = call.whole("axis", 1);
  const std::int64_t cut = axis == x.rank() ? axis : resolve_axis(axis, x.rank());
  return reshaped(x, {volume(std::span(x.shape).first(cut)), volume(std::span(x.shape).subspan(cut))},
                  call.circuit);
}

Tensor reshape(Call& call) {
  const Tensor& x = call.input(0);
  Shape shape = required(call.list("shape", 5, 1), "shape");
  const bool zero_copies = call.whole("allowzero", 0) == 0;
  for (std::size_t i = 0; zero_copies && i < std::min(shape.size(), x.shape.size()); ++i) {
    if (shape[i] == 0) shape[i] = x.shape[i];
  }
  if (const auto inferred = std::ranges::find(shape, -1); inferred != shape.end()) {
    *inferred = 1;
    *inferred = volume(x.shape) / std::max<std::int64_t>(volume(shape), 1);
  }
  return reshaped(x, shape, call.circuit);
}

Tensor squeeze(Call& call) {
  const Tensor& x = call.input(0);
  const Shape axes = call.list("axes", 13, 1).value_or(Shape{});
  const std::vector<bool> listed = axis_mask(axes, x.rank());
  Shape shape;
  for (std::size_t i = 0; i < x.shape.size(); ++i) {
    if (axes.empty() ? x.shape[i] != 1 : !listed[i]) shape.push_back(x.shape[i]);
  }
  return reshaped(x, shape, call.circuit);
}

Tensor unsqueeze(Call& call) {
  const Tensor& x = call.input(0);
  const Shape axes = required(call.list("axes", 13, 1), "axes");
  Shape shape;
  auto size = x.shape.begin();
  for (const bool added : axis_mask(axes, x.rank() + std::ssize(axes))) shape.push_back(added ? 1 : *size++);
  return reshaped(x, shape, call.circuit);
}

Tensor transpose(Call& call) {
  Shape reversed(call.input(0).shape.size());
  std::iota(reversed.rbegin(), reversed.rend(), 0);
  return transposed(call.input(0), call.take<Shape>("perm").value_or(reversed), call.circuit);
}

Tensor expand(Call& call) {
  return broadcast(call.input(0), broadcast_shape(call.input(0).shape, call.whole_input(1)), call.circuit);
}

Tensor concat(Call& call) {
  const Tensor& first = call.input(0);
  const std::int64_t axis =
      resolve_axis(call.opset < 4 ? call.whole("axis", 1) : required(call.take<std::int64_t>("axis"), "axis"),
                   first.rank());
  Shape shape = first.shape;
  shape[axis] = 0;
  for (std::size_t i = 0; i < call.inputs.size(); ++i) {
    Shape other = call.input(i).shape;
    if (other.size() == shape.size()) shape[axis] = other[axis] += shape[axis];
    if (other != shape)
      throw InputError("the shapes " + show(first.shape) + " and " + show(call.input(i).shape) +
                       " cannot be joined");
  }
  Tensor y = make_tensor(shape, common_type(call.inputs), call.circuit);
  const std::int64_t blocks = y.entries.empty() ? 0 : volume(std::span(shape).first(axis));
  call.circuit.spend(blocks * call.inputs.size());
  auto next = y.entries.begin();
  for (std::int64_t block = 0; block < blocks; ++block) {
    for (const Tensor* part : call.inputs) {
      const std::int64_t length = std::ssize(part->entries) / blocks;
      next = std::copy_n(part->entries.begin() + block * length, length, next);
    }
  }
  return y;
}

Tensor slice(Call& call) {
  const Tensor& x = call.input(0);
  const Shape starts = required(call.list("starts", 10, 1), "starts");
  const Shape ends = required(call.list("ends", 10, 2), "ends");
  Shape leading(starts.size());
  std::iota(leading.begin(), leading.end(), 0);
  const Shape axes = call.list("axes", 10, 3).value_or(leading);
  const Shape steps = call.has_input(4) ? call.whole_input(4) : Shape(starts.size(), 1);
  if (ends.size() != starts.size() || axes.size() != starts.size() || steps.size() != starts.size()) {
    throw InputError("starts, ends, axes and steps differ in length");
  }
  axis_mask(axes, x.rank());
  Shape shape = x.shape;
  Shape strides = strides_of(shape);
  std::int64_t offset = 0;
  for (std::size_t i = 0; i < axes.size(); ++i) {
    if (steps[i] == 0) throw InputError("a step is zero");
    const std::int64_t axis = resolve_axis(axes[i], x.rank());
    const std::int64_t size = shape[axis];
    const std::int64_t step = std::clamp(steps[i], -size - 1, size + 1);
    const std::int64_t top = step > 0 ? size : size - 1;
    const std::int64_t start = clamp_position(starts[i], size, 0, top);
    const std::int64_t end = clamp_position(ends[i], size, step > 0 ? 0 : -1, top);
    shape[axis] = std::max<std::int64_t>((end - start + step + (step > 0 ? -1 : 1)) / step, 0);
    offset += start * strides[axis];
    strides[axis] *= step;
  }
  return strided(x, shape, strides, offset, call.circuit);
}

std::vector<Tensor> split(Call& call) {
  const Tensor& x = call.input(0);
  const std::int64_t axis = resolve_axis(call.whole("axis", 0), x.rank());
  const std::int64_t size = x.shape[axis];
  const auto parts = static_cast<std::int64_t>(call.outputs);
  if (call.whole("num_outputs", parts) != parts)
    throw InputError("num_outputs differs from the number of outputs");
  // From opset 18 on, the last of equal parts may be smaller.
  const std::int64_t share = (size + parts - 1) / parts;
  Shape equal_parts(parts, share);
  if (call.opset >= 18) equal_parts.back() = size - share * (parts - 1);
  const Shape sizes = call.list("split", 13, 1).value_or(equal_parts);
  const bool in_range =
      std::ranges::all_of(sizes, [&](std::int64_t part) { return part >= 0 && part <= size; });
  if (std::ssize(sizes) != parts || !in_range ||
      std::accumulate(sizes.begin(), sizes.end(), std::int64_t{0}) != size) {
    throw InputError("an axis of size " + std::to_string(size) + " does not split into " + show(sizes));
  }
  const Shape strides = strides_of(x.shape);
  std::vector<Tensor> results;
  Shape shape = x.shape;
  std::int64_t start = 0;
  for (const std::int64_t part : sizes) {
    shape[axis] = part;
    results.push_back(strided(x, shape, strides, start * strides[axis], call.circuit));
    start += part;
  }
  return results;
}

Tensor gather(Call& call) {
  const Tensor& x = call.input(0);
  const std::int64_t axis = resolve_axis(call.whole("axis", 0), x.rank());
  const std::int64_t size = x.shape[axis];
  const Shape indices = call.whole_input(1);
  Shape shape = x.shape;
  shape.insert(shape.erase(shape.begin() + axis), call.input(1).shape.begin(), call.input(1).shape.end());
  Tensor y = make_tensor(shape, x.type, call.circuit);
  const std::int64_t length = strides_of(x.shape)[axis];
  auto next = y.entries.begin();
  for (std::int64_t block = 0; next != y.entries.end(); ++block) {
    for (const std::int64_t index : indices) {
      if (index < -size || index >= size) {
        throw InputError("the index " + std::to_string(index) + " is outside an axis of size " +
                         std::to_string(size));
      }
      next = std::copy_n(x.entries.begin() + (block * size + (index + size) % size) * length, length, next);
    }
  }
  return y;
}

/// Entry `source(axis, i)` of `x` for place i of each axis, or `outside` if one of those is negative.
template <class Source>
Tensor resampled(const Tensor& x, const Shape& shape, Scalar outside, Circuit& circuit,
                 const Source& source) {
  Tensor y = make_tensor(shape, x.type, circuit);
  const Shape strides = strides_of(x.shape);
  Shape index(shape.size());
  for (Scalar& entry : y.entries) {
    std::int64_t offset = 0;
    for (std::size_t axis = 0; axis < shape.size() && offset >= 0; ++axis) {
      const std::int64_t at = source(axis, index[axis]);
      offset = at < 0 ? -1 : offset + at * strides[axis];
    }
    entry = offset < 0 ? outside : x.entries[offset];
    advance(index, shape);
  }
  return y;
}

bool fits_an_axis(std::int64_t count) { return count >= 0 && count <= std::int64_t{network_limits::width}; }

Tensor tile(Call& call) {
  const Tensor& x = call.input(0);
  Shape shape = call.whole_input(1);
  if (call.opset < 6 || shape.size() != x.shape.size() || !std::ranges::all_of(shape, fits_an_axis))
    throw InputError("the repeats " + show(shape) + " do not suit an input of shape " + show(x.shape));
  for (std::size_t axis = 0; axis < shape.size(); ++axis) shape[axis] *= x.shape[axis];
  return resampled(x, shape, {}, call.circuit,
                   [&](std::size_t axis, std::int64_t i) { return i % x.shape[axis]; });
}

Tensor pad(Call& call) {
  const Tensor& x = call.input(0);
  const Shape pads = required(call.list("pads", 11, 1), "pads");
  Shape axes(x.shape.size());
  std::iota(axes.begin(), axes.end(), 0);
  if (call.has_input(3)) axes = call.whole_input(3);
  axis_mask(axes, x.rank());
  if (x.entries.empty() || pads.size() != 2 * axes.size() || !std::ranges::all_of(pads, fits_an_axis))
    throw InputError("the pads " + show(pads) + " are negative, or do not suit an input of shape " +
                     show(x.shape));
  const std::string mode = call.take<std::string>("mode").value_or("constant");
  if (mode != "constant" && mode != "edge" && mode != "reflect" && mode != "wrap")
    throw InputError("the mode " + excerpt(mode) + " is unknown");
  const Scalar value = call.has_input(2) ? call.constant_input(2)
                       : call.opset < 11 ? call.real("value", 0)
                                         : Scalar{};
  Shape shape = x.shape;
  Shape before(shape.size());
  for (std::size_t i = 0; i < axes.size(); ++i) {
    const std::int64_t axis = resolve_axis(axes[i], x.rank());
    before[axis] = pads[i];
    shape[axis] += pads[i] + pads[axes.size() + i];
  }
  return resampled(x, shape, value, call.circuit, [&](std::size_t axis, std::int64_t i) -> std::int64_t {
    const std::int64_t size = x.shape[axis];
    const std::int64_t at = i - before[axis];
    if (mode == "constant") return at < size ? at : -1;
    if (mode == "edge") return std::clamp<std::int64_t>(at, 0, size - 1);
    const std::int64_t period = mode == "wrap" ? size : std::max<std::int64_t>(2 * size - 2, 1);
    const std::int64_t phase = (at % period + period) % period;
    return phase < size ? phase : period - phase;
  });
}

constexpr auto shape_table = std::to_array<Operator>({
    {"Cast", 1, single<cast>, Accuracy::typed},
    {"CastLike", 2, single<cast_like>, Accuracy::typed},
    {"Concat", any_number, single<concat>, Accuracy::typed},
    {"Constant", 0, single<constant>, Accuracy::typed},
    {"ConstantOfShape", 1, single<constant_of_shape>, Accuracy::typed},
    {"Expand", 2, single<expand>, Accuracy::typed},
    {"Flatten", 1, single<flatten>, Accuracy::typed},
    {"Gather", 2, single<gather>, Accuracy::typed},
    {"Identity", 1, single<identity>, Accuracy::typed},
    {"Pad", 4, single<pad>, Accuracy::typed},
    {"Reshape", 2, single<reshape>, Accuracy::typed},
    {"Shape", 1, single<shape_of>, Accuracy::typed},
    {"Slice", 5, single<slice>, Accuracy::typed},
    {"Split", 2, split, Accuracy::typed},
    {"Squeeze", 2, single<squeeze>, Accuracy::typed},
    {"Tile", 2, single<tile>, Accuracy::typed},
    {"Transpose", 1, single<transpose>, Accuracy::typed},
    {"Unsqueeze", 2, single<unsqueeze>, Accuracy::typed},
});

}  // namespace

std::span<const Operator> shape_operators() { return shape_table; }

}  // namespace nncs::onnx
