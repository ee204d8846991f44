#include "frontend/network/domain.h"

#include <algorithm>
#include <limits>

#include "frontend/network/circuit/ball.h"

namespace nncs {
namespace {

constexpr double endless = std::numeric_limits<double>::infinity();

/// Holds all values of an expression. It is coarse: domains depend on little more than signs.
struct Image {
  double lo = -endless;
  double hi = endless;
  bool skips_zero = false;

  [[nodiscard]] bool nonzero() const { return skips_zero || lo > 0 || hi < 0; }
  [[nodiscard]] bool within(double size) const { return lo >= -size && hi <= size; }
};

/// The ends of a result, or of all numbers with the sign of `mid` if it has overflowed.
Interval ends_or_sign(Ball value) {
  if (value.finite()) return ends_of(value);
  return {value.mid > 0 ? 0 : -endless, value.mid < 0 ? 0 : endless};
}

Image opposite(const Image& a) { return {-a.hi, -a.lo, a.skips_zero}; }

Image image_of_sum(const Image& a, const Image& b) {
  const bool one_sign = (a.lo >= 0 && b.lo >= 0) || (a.hi <= 0 && b.hi <= 0);
  return {ends_or_sign(Ball{a.lo} + Ball{b.lo}).lo, ends_or_sign(Ball{a.hi} + Ball{b.hi}).hi,
          one_sign && (a.nonzero() || b.nonzero())};
}

Image image_of_product(const Image& a, const Image& b) {
  Image result{endless, -endless, a.nonzero() && b.nonzero()};
  for (const double x : {a.lo, a.hi}) {
    for (const double y : {b.lo, b.hi}) {
      const Interval corner = x == 0 || y == 0 ? Interval{} : ends_or_sign(Ball{x} * Ball{y});
      result.lo = std::min(result.lo, corner.lo);
      result.hi = std::max(result.hi, corner.hi);
    }
  }
  return result;
}

Image image_of_reciprocal(const Image& a) {
  if (a.lo >= 0) return {0, a.lo >= 1 ? 1 : endless, true};
  return a.hi <= 0 ? opposite(image_of_reciprocal(opposite(a))) : Image{-endless, endless, true};
}

Image image_of_size(const Image& a) {
  return {std::max({a.lo, -a.hi, 0.0}), std::max(-a.lo, a.hi), a.nonzero()};
}

Image image_of_max(const Image& a, const Image& b) {
  const auto positive = [](const Image& x) { return x.lo >= 0 && x.nonzero(); };
  return {std::max(a.lo, b.lo), std::max(a.hi, b.hi),
          positive(a) || positive(b) || (a.nonzero() && b.nonzero())};
}

/// Of a function that has the sign of its argument and is at most `size` in size.
Image image_with_sign(const Image& a, double size) {
  return {a.lo >= 0 ? 0 : -size, a.hi <= 0 ? 0 : size, a.nonzero()};
}

bool stays_in_domain(Op op, const Image& operand) {
  switch (op) {
    case Op::div:
      return operand.nonzero();
    case Op::log:
      return operand.lo >= 0 && operand.nonzero();
    case Op::sqrt:
      return operand.lo >= 0;
    case Op::tan:
      return operand.within(1.57);
    case Op::asin:
    case Op::acos:
      return operand.within(1);
    default:
      return true;
  }
}

/// The operands are within the domain; `b` is `a` again if `op` takes one.
Image image_of(Op op, const Image& a, const Image& b) {
  switch (op) {
    case Op::add:
      return image_of_sum(a, b);
    case Op::sub:
      return image_of_sum(a, opposite(b));
    case Op::mul:
      return image_of_product(a, b);
    case Op::div:
      return image_of_product(a, image_of_reciprocal(b));
    case Op::neg:
      return opposite(a);
    case Op::square:
      return image_of_product(image_of_size(a), image_of_size(a));
    case Op::sin:
    case Op::cos:
      return {-1, 1};
    case Op::atan:
      return image_with_sign(a, 1.6);
    case Op::exp:
      return {a.lo >= 0 ? 1.0 : 0, a.hi <= 0 ? 1 : endless, true};
    case Op::log:
      return image_with_sign(image_of_sum(a, {-1, -1}), endless);
    case Op::sqrt:
      return {std::min(a.lo, 1.0), std::max(a.hi, 1.0), a.nonzero()};
    case Op::tanh:
    case Op::erf:
      return image_with_sign(a, 1);
    case Op::sigmoid:
      return {0, 1, true};
    case Op::relu:
      return image_of_max(a, {0, 0});
    case Op::abs:
      return image_of_size(a);
    case Op::min:
      return opposite(image_of_max(opposite(a), opposite(b)));
    case Op::max:
      return image_of_max(a, b);
    default:
      return {};
  }
}

}  // namespace

bool may_be_undefined(const Activation& activation) {
  const Graph& graph = activation.graph;
  std::vector<Image> images;
  images.reserve(graph.nodes.size());
  for (const Node& node : graph.nodes) {
    Image image;
    if (node.op == Op::constant) {
      const auto [lo, hi] = graph.constants[node.index].bounds;
      image = {lo, hi};
    } else if (!node.args.empty()) {
      if (!stays_in_domain(node.op, images[node.args.back()])) return true;
      image = image_of(node.op, images[node.args.front()], images[node.args.back()]);
    }
    images.push_back(image);
  }
  return false;
}

bool may_be_undefined(const Network& network) {
  return std::ranges::any_of(network.activations,
                             [](const Activation& activation) { return may_be_undefined(activation); });
}

}  // namespace nncs
