#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "frontend/network/onnx/tensor.h"
#include "model/error.h"

namespace nncs::onnx {

using Words = std::vector<std::string>;
/// `std::monostate` stands for the types that no supported operator takes.
using Attribute = std::variant<std::monostate, std::int64_t, double, std::string, Shape, Tensor, Words>;

/// One node about to be evaluated. Reading an attribute removes it: one that is left afterwards might have
/// changed the meaning, so the importer refuses the node.
struct Call {
  Circuit& circuit;
  std::int64_t opset = 0;
  std::vector<const Tensor*> inputs;  ///< Null where an optional input is left out.
  std::size_t outputs = 1;            ///< How many the node names.
  std::map<std::string, Attribute, std::less<>> attributes;
  /// Whether floating-point constants are computed in their element type, and not over the reals.
  bool rounds = false;
  /// An input as it is if `rounds` is set for every node before it. What is to become an integer reads these.
  std::function<const Tensor&(std::size_t)> rounded_input;
  /// For a recurrent operator to fill: each entry of its initial state, and what that becomes.
  std::vector<std::pair<Scalar, Scalar>> carried;

  [[nodiscard]] bool has_input(std::size_t i) const { return i < inputs.size() && inputs[i] != nullptr; }
  [[nodiscard]] const Tensor& input(std::size_t i) const;
  /// Input `i`, which must be constant whole numbers. Those beyond 2^62 in size become that.
  [[nodiscard]] Shape whole_input(std::size_t i) const;
  /// Input `i`, which must be one constant.
  [[nodiscard]] Scalar constant_input(std::size_t i) const;

  /// `op(a, b)` on entries of this type, for `add`, `sub`, `mul`, `div`, `min` and `max`.
  [[nodiscard]] Scalar combine(Op op, const ElementType& type, Scalar a, Scalar b) const;

  /// The sum of floating-point entries, in any order.
  [[nodiscard]] Scalar total(std::span<const Scalar> terms) const;
  /// `op` of at least one entry, pairwise, which keeps a sum of n signals at n log n terms and the rest at
  /// log n layers.
  [[nodiscard]] Scalar fold(Op op, const ElementType& type, std::span<const Scalar> values) const;

  template <class T>
  std::optional<T> take(std::string_view name) {
    const auto found = attributes.find(name);
    if (found == attributes.end()) return std::nullopt;
    T* value = std::get_if<T>(&found->second);
    if (value == nullptr) throw InputError("the attribute '" + std::string(name) + "' has the wrong type");
    std::optional<T> taken = std::move(*value);
    attributes.erase(found);
    return taken;
  }
  std::int64_t whole(std::string_view name, std::int64_t fallback);
  Scalar real(std::string_view name, float fallback);
  /// A list that is the attribute `name` before opset `moved`, and input `i` from then on.
  std::optional<Shape> list(std::string_view name, std::int64_t moved, std::size_t i);
  /// For an attribute that does not bear on the result.
  void ignore(std::string_view name);
};

/// The value of something that the operator cannot do without.
template <class T>
T required(std::optional<T> value, const std::string& name) {
  if (!value) throw InputError("'" + name + "' is missing");
  return std::move(*value);
}

}  // namespace nncs::onnx
