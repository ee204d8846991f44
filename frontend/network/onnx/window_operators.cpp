// Operators that move a window over an image.

#include <algorithm>
#include <array>

#include "frontend/network/onnx/operators.h"
#include "frontend/network/size_limits.h"
#include "frontend/network/wording.h"

namespace nncs::onnx {
namespace {

/// How a kernel moves over an image, per spatial axis.
struct Sweep {
  Shape image, kernel, strides, dilations, padding, positions;
  bool overhangs = false;  ///< The last window reaches beyond the padding.
};

/// With `rounds_up`, a last window that only partly fits counts too.
Sweep read_sweep(Call& call, const Tensor& x, const Shape& kernel, bool rounds_up = false) {
  Sweep sweep{{x.shape.begin() + 2, x.shape.end()}, kernel};
  const std::size_t axes = sweep.image.size();
  const auto sizes = [&](const std::string& name, std::size_t count, std::int64_t least) {
    Shape values = call.take<Shape>(name).value_or(Shape(count, least));
    const auto out_of_range = [&](std::int64_t v) {
      return v < least || v > std::int64_t{network_limits::width};
    };
    if (values.size() != count || std::ranges::any_of(values, out_of_range)) {
      throw InputError(name + " " + show(values) + " do not suit an input of shape " + show(x.shape));
    }
    return values;
  };
  sweep.strides = sizes("strides", axes, 1);
  sweep.dilations = sizes("dilations", axes, 1);
  const Shape pads = sizes("pads", 2 * axes, 0);
  const std::string mode = call.take<std::string>("auto_pad").value_or("NOTSET");
  const bool same = mode == "SAME_UPPER" || mode == "SAME_LOWER";
  if (!same && mode != "NOTSET" && mode != "VALID")
    throw InputError("auto_pad " + excerpt(mode) + " is unknown");
  if (mode != "NOTSET" && pads != Shape(2 * axes)) throw InputError("pads and auto_pad are both given");
  for (std::size_t i = 0; i < axes; ++i) {
    const std::int64_t reach = (sweep.kernel[i] - 1) * sweep.dilations[i] + 1;
    const std::int64_t last_start = (sweep.image[i] - 1) / sweep.strides[i] * sweep.strides[i];
    const std::int64_t total =
        same ? std::max<std::int64_t>(last_start + reach - sweep.image[i], 0) : pads[i] + pads[axes + i];
    if (sweep.image[i] + total < reach)
      throw InputError("the kernel " + show(kernel) + " is larger than the input " + show(x.shape));
    sweep.padding.push_back(same ? (total + (mode == "SAME_LOWER" ? 1 : 0)) / 2 : pads[i]);
    const std::int64_t room = sweep.image[i] + total - reach;
    const std::int64_t whole = room / sweep.strides[i] + 1;
    bool partial = rounds_up && !same && room % sweep.strides[i] != 0;
    if (partial && mode == "VALID") throw InputError("runtimes differ on ceil_mode with auto_pad");
    // From opset 22 on, no window starts in the padding at the end.
    if (call.opset >= 22 && whole * sweep.strides[i] >= sweep.image[i] + sweep.padding[i]) partial = false;
    sweep.overhangs = sweep.overhangs || partial;
    sweep.positions.push_back(whole + (partial ? 1 : 0));
  }
  return sweep;
}

/// Where in one channel a tap of the kernel at `position` is; nowhere if it is in the padding.
std::optional<std::int64_t> offset_of(const Sweep& sweep, const Shape& position, const Shape& tap) {
  std::int64_t offset = 0;
  for (std::size_t i = 0; i < tap.size(); ++i) {
    const std::int64_t at = position[i] * sweep.strides[i] + tap[i] * sweep.dilations[i] - sweep.padding[i];
    if (at < 0 || at >= sweep.image[i]) return std::nullopt;
    offset = offset * sweep.image[i] + at;
  }
  return offset;
}

/// What the kernel covers at `position` in the channels that `channels` holds; the padding is zeros.
void read_patch(const Sweep& sweep, const Shape& position, std::span<const Scalar> channels,
                std::vector<Scalar>& patch) {
  const auto area = static_cast<std::size_t>(volume(sweep.image));
  patch.clear();
  Shape tap(position.size());
  for (std::size_t first = 0; first < channels.size(); first += area) {
    do {
      const std::optional<std::int64_t> offset = offset_of(sweep, position, tap);
      patch.push_back(offset ? channels[first + *offset] : Scalar{});
    } while (advance(tap, sweep.kernel));
  }
}

Tensor convolve(Call& call) {
  Circuit& circuit = call.circuit;
  Tensor x = reshaped(call.input(0), call.input(0).shape, circuit);
  const Tensor& w = call.input(1);
  const std::int64_t groups = call.whole("group", 1);
  if (x.rank() < 3 || w.rank() != x.rank() || x.entries.empty() || w.entries.empty() || groups < 1 ||
      w.shape[0] % groups != 0 || x.shape[1] != w.shape[1] * groups) {
    throw InputError("the weights " + show(w.shape) + " do not suit an input of shape " + show(x.shape));
  }
  const std::int64_t filters = w.shape[0];
  const Tensor bias = call.has_input(2) ? reshaped(call.input(2), {filters}, circuit)
                                        : make_tensor({filters}, w.type, circuit);
  const Shape kernel(w.shape.begin() + 2, w.shape.end());
  if (call.take<Shape>("kernel_shape").value_or(kernel) != kernel)
    throw InputError("kernel_shape differs from the weights' shape " + show(w.shape));
  const Sweep sweep = read_sweep(call, x, kernel);
  Shape shape{x.shape[0], filters};
  shape.insert(shape.end(), sweep.positions.begin(), sweep.positions.end());
  Tensor y = make_tensor(shape, common_type(call.inputs), circuit);

  const std::int64_t fan_in = volume(w.shape) / filters;
  const std::int64_t places = volume(sweep.positions);
  const std::int64_t group_inputs = w.shape[1] * volume(sweep.image);
  const std::int64_t group_filters = filters / groups;
  circuit.prepare_map(x.entries, y.entries.size(), fan_in);
  std::vector<Scalar> patch;
  for (std::int64_t group = 0; group < x.shape[0] * groups; ++group) {
    Shape position(sweep.positions.size());
    for (std::int64_t place = 0; place < places; ++place, advance(position, sweep.positions)) {
      read_patch(sweep, position, std::span(x.entries).subspan(group * group_inputs, group_inputs), patch);
      for (std::int64_t row = group * group_filters; row < (group + 1) * group_filters; ++row) {
        const std::int64_t filter = row % filters;
        const Scalar sum = circuit.dot(patch, std::span(w.entries).subspan(filter * fan_in, fan_in));
        y.entries[row * places + place] = circuit.with_bias(sum, patch.size(), bias.entries[filter]);
      }
    }
  }
  return y;
}

/// The largest or the mean of some entries, as if there were `count` of them.
template <Op op>
Scalar pooled(Call& call, std::span<const Scalar> entries, std::size_t count) {
  if (op == Op::max) return call.fold(op, call.input(0).type, entries);
  return call.circuit.rounded_quotient(call.total(entries), exactly(static_cast<double>(count)));
}

/// The sides of an image, after its batch and its channels.
Shape sides_of(const Tensor& x) {
  if (x.rank() < 3 || x.entries.empty())
    throw InputError("the input " + show(x.shape) + " has no channels, or is empty");
  return {x.shape.begin() + 2, x.shape.end()};
}

/// `max` for MaxPool, and `add` for AveragePool.
template <Op op>
Tensor pool(Call& call) {
  const Tensor& x = call.input(0);
  const Shape kernel = required(call.take<Shape>("kernel_shape"), "kernel_shape");
  if (kernel.size() != sides_of(x).size() || volume(kernel) == 0)
    throw InputError("the kernel " + show(kernel) + " does not suit an input of shape " + show(x.shape));
  if (op == Op::max) call.ignore("storage_order");
  const bool counts_padding = op == Op::add && call.whole("count_include_pad", 0) != 0;
  const Sweep sweep = read_sweep(call, x, kernel, call.opset >= 10 && call.whole("ceil_mode", 0) != 0);
  Shape shape{x.shape[0], x.shape[1]};
  shape.insert(shape.end(), sweep.positions.begin(), sweep.positions.end());
  Tensor y = make_tensor(shape, x.type, call.circuit);
  const std::int64_t area = volume(sweep.image);
  const std::int64_t places = volume(sweep.positions);
  Shape position(kernel.size());
  std::vector<Scalar> window;
  for (std::int64_t i = 0; i < std::ssize(y.entries); ++i, advance(position, sweep.positions)) {
    call.circuit.spend(volume(kernel));
    window.clear();
    Shape tap(kernel.size());
    do {
      if (const auto offset = offset_of(sweep, position, tap))
        window.push_back(x.entries[i / places * area + *offset]);
    } while (advance(tap, kernel));
    if (window.empty())
      throw InputError("a window holds nothing but padding, which runtimes treat differently");
    if (counts_padding && sweep.overhangs)
      throw InputError("a window reaches beyond the padding, which runtimes count differently");
    y.entries[i] = pooled<op>(call, window, counts_padding ? volume(kernel) : window.size());
  }
  return y;
}

template <Op op>
Tensor pool_globally(Call& call) {
  const Tensor& x = call.input(0);
  const auto area = static_cast<std::size_t>(volume(sides_of(x)));
  Shape shape = x.shape;
  std::fill(shape.begin() + 2, shape.end(), 1);
  Tensor y = make_tensor(shape, x.type, call.circuit);
  call.circuit.spend(x.entries.size());
  for (std::size_t i = 0; i < y.entries.size(); ++i)
    y.entries[i] = pooled<op>(call, std::span(x.entries).subspan(i * area, area), area);
  return y;
}

constexpr auto window_table = std::to_array<Operator>({
    {"AveragePool", 1, single<pool<Op::add>>},
    {"Conv", 3, single<convolve>},
    {"GlobalAveragePool", 1, single<pool_globally<Op::add>>},
    {"GlobalMaxPool", 1, single<pool_globally<Op::max>>},
    {"MaxPool", 1, single<pool<Op::max>>},
});

}  // namespace

std::span<const Operator> window_operators() { return window_table; }

}  // namespace nncs::onnx
