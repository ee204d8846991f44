// Operators that apply one function to every entry.

#include <array>
#include <limits>
#include <numbers>

#include "frontend/network/onnx/element_arithmetic.h"
#include "frontend/network/onnx/operators.h"
#include "frontend/network/wording.h"

namespace nncs::onnx {
namespace {

template <class Function>
Tensor map_entries(Call& call, Function function) {
  Tensor result = reshaped(call.input(0), call.input(0).shape, call.circuit);
  for (Scalar& entry : result.entries) entry = function(call.circuit, entry);
  return result;
}

/// The same for a function of several steps that is to be one activation.
template <class Function>
Tensor map_fused(Call& call, const std::string& name, Function function) {
  return map_entries(call, [&](Circuit& c, Scalar x) { return c.fuse(name, x, function(c, x)); });
}

Scalar leaky(Circuit& c, Scalar x, Scalar slope) {
  const Scalar above = c.apply(Op::relu, x);
  return c.sub(above, c.mul(slope, c.apply(Op::relu, c.sub({}, x))));
}

/// x above zero, and alpha (exp(x/stretch) - 1) below.
Scalar exponential_unit(Circuit& c, Scalar x, Scalar alpha, std::optional<Scalar> stretch = std::nullopt) {
  const Scalar above = c.apply(Op::relu, x);
  const Scalar below = c.min(x, {});
  return c.add(above,
               c.mul(alpha, c.sub(c.apply(Op::exp, stretch ? c.div(below, *stretch) : below), exactly(1))));
}

template <Op op>
Tensor elementary(Call& call) {
  return map_entries(call, [](Circuit& c, Scalar x) { return c.apply(op, x); });
}

template <Activation::Kind kind>
Tensor built_in(Call& call) {
  const Activation activation = builtin_activation(kind);
  return map_entries(call, [&](Circuit& c, Scalar x) {
    return call.rounds ? c.apply(activation, x) : c.activated(activation, x);
  });
}

Tensor negate(Call& call) {
  return map_entries(call,
                     [&](Circuit&, Scalar x) { return call.combine(Op::sub, call.input(0).type, {}, x); });
}

Tensor absolute(Call& call) {
  const ElementType& type = call.input(0).type;
  return map_entries(call, [&](Circuit& c, Scalar x) {
    if (call.rounds) return call.combine(Op::max, type, x, call.combine(Op::sub, type, {}, x));
    if (!type.integer()) return c.abs(x);
    return x.constant.mid < 0 ? call.combine(Op::sub, type, {}, x) : x;
  });
}

Tensor invert(Call& call) {
  return map_entries(
      call, [&](Circuit&, Scalar x) { return call.combine(Op::div, call.input(0).type, exactly(1), x); });
}

Tensor square_root(Call& call) {
  return map_entries(call, [&](Circuit& c, Scalar x) {
    return call.rounds ? combine_floats(Op::sqrt, call.input(0).type, x, x) : c.rounded(c.apply(Op::sqrt, x));
  });
}

Tensor leaky_relu(Call& call) {
  const Scalar alpha = call.real("alpha", 0.01F);
  return map_entries(call, [&](Circuit& c, Scalar x) { return leaky(c, x, alpha); });
}

Tensor parametric_relu(Call& call) {
  const Shape& shape = call.input(0).shape;
  Tensor slope = call.input(1);
  // Before opset 7, a list of slopes has one per channel.
  if (call.opset < 7 && slope.rank() == 1 && shape.size() > 2 && slope.shape[0] == shape[1]) {
    slope.shape.resize(shape.size() - 1, 1);
  }
  slope = broadcast(slope, shape, call.circuit);
  std::size_t i = 0;
  return map_entries(call, [&](Circuit& c, Scalar x) { return leaky(c, x, slope.entries[i++]); });
}

Tensor elu(Call& call) {
  const Scalar alpha = call.real("alpha", 1);
  return map_fused(call, "elu", [&](Circuit& c, Scalar x) { return exponential_unit(c, x, alpha); });
}

Tensor selu(Call& call) {
  const Scalar alpha = call.real("alpha", call.opset < 6 ? 1.6732F : 1.67326319217681884765625F);
  const Scalar gamma = call.real("gamma", call.opset < 6 ? 1.0507F : 1.05070102214813232421875F);
  return map_fused(call, "selu",
                   [&](Circuit& c, Scalar x) { return c.mul(gamma, exponential_unit(c, x, alpha)); });
}

Tensor celu(Call& call) {
  const Scalar alpha = call.real("alpha", 1);
  return map_fused(call, "celu", [&](Circuit& c, Scalar x) { return exponential_unit(c, x, alpha, alpha); });
}

Tensor softplus(Call& call) { return map_fused(call, "softplus", softplus_of); }

Tensor swish(Call& call) {
  const Scalar alpha = call.real("alpha", 1);
  return map_fused(call, "swish",
                   [&](Circuit& c, Scalar x) { return c.mul(x, c.apply(Op::sigmoid, c.mul(x, alpha))); });
}

Tensor softsign(Call& call) {
  return map_fused(call, "softsign",
                   [](Circuit& c, Scalar x) { return c.div(x, c.add(c.abs(x), exactly(1))); });
}

Tensor mish(Call& call) {
  return map_fused(call, "mish",
                   [](Circuit& c, Scalar x) { return c.mul(x, c.apply(Op::tanh, softplus_of(c, x))); });
}

Tensor hard_sigmoid(Call& call) {
  const Scalar alpha = call.real("alpha", 0.2F);
  const Scalar beta = call.real("beta", 0.5F);
  return map_entries(call, [&](Circuit& c, Scalar x) {
    return c.clip(c.rounded_sum(c.rounded(c.mul(x, alpha)), beta), {0}, {1});
  });
}

Tensor hard_swish(Call& call) {
  const Scalar sixth{reciprocal({6})};
  return map_entries(call, [&](Circuit& c, Scalar x) {
    return c.approximated(
        c.fuse("hardswish", x, c.mul(x, c.clip(c.add(c.mul(x, sixth), exactly(0.5)), {0}, {1}))));
  });
}

Tensor gelu(Call& call) {
  const std::string form = call.take<std::string>("approximate").value_or("none");
  if (form != "none" && form != "tanh")
    throw InputError("the approximation " + excerpt(form) + " is unknown");
  const Scalar root_half{ball_function(Op::sqrt, {0.5})};
  // The doubles nearest to pi and to 0.044715 are within half a unit in their last place.
  const Scalar root_two_by_pi{ball_function(Op::sqrt, Ball{2} * reciprocal({std::numbers::pi, 0x1p-52}))};
  const Scalar cubic{{0.044715, 0x1p-58}};
  return map_fused(call, "gelu", [&](Circuit& c, Scalar x) {
    const Scalar step =
        form == "none"
            ? c.apply(Op::erf, c.mul(x, root_half))
            : c.apply(Op::tanh, c.mul(root_two_by_pi, c.add(x, c.mul(cubic, c.mul(x, c.mul(x, x))))));
    return c.mul(x, c.mul(c.add(step, exactly(1)), exactly(0.5)));
  });
}

Tensor clip(Call& call) {
  const ElementType& type = call.input(0).type;
  const auto bound = [&](std::string_view name, std::size_t input, double side) -> Scalar {
    if (call.has_input(input)) return call.constant_input(input);
    if (const auto given = call.opset < 11 ? call.take<double>(name) : std::nullopt)
      return call.circuit.stored(exactly(*given));
    // Opsets 6 to 10 default to the largest float32 for every type.
    const bool by_type = (call.opset < 6 || call.opset > 10) && type.encoding == Encoding::float64 &&
                         call.circuit.corrections.apply();
    return exactly(side * (by_type ? std::numeric_limits<double>::max() : std::numeric_limits<float>::max()));
  };
  const Scalar lo = bound("min", 1, -1);
  const Scalar hi = bound("max", 2, 1);
  const auto fits = [](double limit) { return limit == std::floor(limit) && limit <= 0x1p64; };
  if (type.integer() && !(fits(lo.constant.mid) && fits(-hi.constant.mid)))
    throw InputError("a bound is no number of the integer type");
  return map_entries(call, [&](Circuit& c, Scalar x) {
    if (call.rounds || type.integer())
      return call.combine(Op::min, type, call.combine(Op::max, type, x, lo), hi);
    return c.clip(x, as_bound(type, -1, lo, x).constant, as_bound(type, 1, hi, x).constant);
  });
}

constexpr auto activation_table = std::to_array<Operator>({
    {"Abs", 1, single<absolute>, Accuracy::typed},
    {"Atan", 1, single<elementary<Op::atan>>, Accuracy::close},
    {"Celu", 1, single<celu>, Accuracy::close},
    {"Clip", 3, single<clip>, Accuracy::typed},
    {"Cos", 1, single<elementary<Op::cos>>, Accuracy::close},
    {"Elu", 1, single<elu>, Accuracy::close},
    {"Erf", 1, single<elementary<Op::erf>>, Accuracy::close},
    {"Exp", 1, single<elementary<Op::exp>>, Accuracy::close},
    {"Gelu", 1, single<gelu>, Accuracy::close},
    {"HardSigmoid", 1, single<hard_sigmoid>},
    {"HardSwish", 1, single<hard_swish>},
    {"LeakyRelu", 1, single<leaky_relu>, Accuracy::close},
    {"Log", 1, single<elementary<Op::log>>, Accuracy::close},
    {"Mish", 1, single<mish>, Accuracy::close},
    {"Neg", 1, single<negate>, Accuracy::typed},
    {"PRelu", 2, single<parametric_relu>, Accuracy::close},
    {"Reciprocal", 1, single<invert>, Accuracy::typed},
    {"Relu", 1, single<built_in<Activation::Kind::relu>>, Accuracy::close},
    {"Selu", 1, single<selu>, Accuracy::close},
    {"Sigmoid", 1, single<built_in<Activation::Kind::sigmoid>>, Accuracy::close},
    {"Sin", 1, single<elementary<Op::sin>>, Accuracy::close},
    {"Softplus", 1, single<softplus>, Accuracy::close},
    {"Softsign", 1, single<softsign>, Accuracy::close},
    {"Sqrt", 1, single<square_root>, Accuracy::typed},
    {"Swish", 1, single<swish>, Accuracy::close},
    {"Tanh", 1, single<built_in<Activation::Kind::tanh>>, Accuracy::close},
});

}  // namespace

Scalar softplus_of(Circuit& c, Scalar x) {
  // log(1 + exp(x)) = x + log(1 + exp(-x)), for a constant whose exponential is no double.
  if (x.is_constant() && x.constant.mid > 0 && !ball_function(Op::exp, x.constant).finite())
    return c.add(x, softplus_of(c, c.sub({}, x)));
  return c.apply(Op::log, c.add(c.apply(Op::exp, x), exactly(1)));
}

std::span<const Operator> activation_operators() { return activation_table; }

}  // namespace nncs::onnx
