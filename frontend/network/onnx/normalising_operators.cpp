// Operators that weigh each entry against the others of its row.

#include <algorithm>
#include <array>

#include "frontend/network/onnx/operators.h"

namespace nncs::onnx {
namespace {

/// The rows of a tensor that run over its axes from `first` up to `last`.
class RowsAlong {
 public:
  RowsAlong(const Tensor& x, std::int64_t first, std::int64_t last)
      : length_(volume(std::span(x.shape).subspan(first, last - first))),
        step_(volume(std::span(x.shape).subspan(last))) {
    if (x.entries.empty()) throw InputError("the input is empty");
    count_ = x.entries.size() / length_;
  }

  [[nodiscard]] std::size_t count() const { return count_; }

  [[nodiscard]] std::vector<Scalar> read(const Tensor& x, std::size_t row) const {
    std::vector<Scalar> values(length_);
    for (std::size_t k = 0; k < length_; ++k) values[k] = x.entries[place(row, k)];
    return values;
  }

  void write(Tensor& x, std::size_t row, std::span<const Scalar> values) const {
    for (std::size_t k = 0; k < length_; ++k) x.entries[place(row, k)] = values[k];
  }

 private:
  [[nodiscard]] std::size_t place(std::size_t row, std::size_t k) const {
    return (row / step_ * length_ + k) * step_ + row % step_;
  }

  std::size_t length_;
  std::size_t step_;
  std::size_t count_ = 0;
};

/// Pairwise, as log(e^a + e^b) = a + softplus(b - a): it is smooth, and overflows for no size of the scores.
Scalar log_sum_exp(Circuit& c, std::vector<Scalar> level) {
  for (std::size_t gap = 1; gap < level.size(); gap *= 2) {
    for (std::size_t i = 0; i + gap < level.size(); i += 2 * gap) {
      const Scalar excess = c.sub(level[i + gap], level[i]);
      level[i] = c.add(level[i], c.fuse("softplus", excess, softplus_of(c, excess)));
    }
  }
  return level[0];
}

/// No share is above 1. That is worth a kink where rounding may put its logarithm far above 0.
Scalar share_from(Circuit& c, Scalar logarithm) {
  if (!c.float32) return c.apply(Op::exp, logarithm);
  return c.fuse("exp up to 1", logarithm, c.apply(Op::exp, c.min(logarithm, {})));
}

template <bool logarithmic>
Tensor softmax(Call& call) {
  Circuit& c = call.circuit;
  Tensor y = reshaped(call.input(0), call.input(0).shape, c);
  // Before opset 13, a row is all the axes from this one on.
  const std::int64_t axis = resolve_axis(call.whole("axis", call.opset < 13 ? 1 : -1), y.rank());
  const RowsAlong rows(y, axis, call.opset < 13 ? y.rank() : axis + 1);
  for (std::size_t row = 0; row < rows.count(); ++row) {
    const std::vector<Scalar> scores = rows.read(y, row);
    const Scalar whole = log_sum_exp(c, scores);
    std::vector<Scalar> shares;
    for (const Scalar& score : scores) {
      const Scalar logarithm = c.sub(score, whole);
      // A run subtracts scores from each other, which must not overflow.
      if (c.float32) c.rounded(c.add(score, score));
      shares.push_back(c.approximated(logarithmic ? logarithm : share_from(c, logarithm),
                                      static_cast<double>(scores.size())));
    }
    c.note_order(shares, scores);
    rows.write(y, row, shares);
  }
  return y;
}

/// The least of the scores is the largest of their opposites.
template <bool largest>
Tensor position_of_extreme(Call& call) {
  Circuit& c = call.circuit;
  const Tensor& x = call.input(0);
  const std::int64_t axis = resolve_axis(call.whole("axis", 0), x.rank());
  const bool last = call.opset >= 12 && call.whole("select_last_index", 0) != 0;
  const RowsAlong rows(x, axis, axis + 1);
  Shape shape = x.shape;
  shape[axis] = 1;
  if (call.whole("keepdims", 1) == 0) shape.erase(shape.begin() + axis);
  Tensor y = make_tensor(shape, int64_type, c);
  for (std::size_t row = 0; row < rows.count(); ++row) {
    std::vector<Scalar> scores = rows.read(x, row);
    if (!largest)
      std::ranges::transform(scores, scores.begin(), [&](Scalar score) { return c.sub({}, score); });
    y.entries[row] = c.pick(scores, last ? Readout::Kind::last_largest : Readout::Kind::first_largest);
  }
  return y;
}

/// 1/sqrt(x) as one neuron. A run takes a root and divides, or has an instruction that is as good.
Scalar inverse_root(Circuit& c, Scalar x) {
  constexpr std::size_t roundings = 8;
  return c.rounded(c.fuse("inverse sqrt", x, c.div(exactly(1), c.apply(Op::sqrt, x))), roundings);
}

/// A run may scale the value and the mean apart, and add the shift to either first.
constexpr std::size_t roundings_in_normalising = 6;

std::vector<Tensor> layer_normalization(Call& call) {
  Circuit& c = call.circuit;
  const Tensor& x = call.input(0);
  const std::int64_t axis = resolve_axis(call.whole("axis", -1), x.rank());
  const Scalar epsilon = call.real("epsilon", 1e-5F);
  if (call.whole("stash_type", 1) != float32_type.code && c.float32)
    throw InputError("its stash_type is not float32");
  const RowsAlong rows(x, axis, x.rank());
  const Tensor scale = broadcast(call.input(1), x.shape, c);
  const Tensor shift =
      call.has_input(2) ? broadcast(call.input(2), x.shape, c) : make_tensor(x.shape, x.type, c);
  Shape per_row = x.shape;
  std::fill(per_row.begin() + axis, per_row.end(), 1);
  std::vector<Tensor> results{make_tensor(x.shape, x.type, c), make_tensor(per_row, float32_type, c),
                              make_tensor(per_row, float32_type, c)};
  for (std::size_t row = 0; row < rows.count(); ++row) {
    std::vector<Scalar> values = rows.read(x, row);
    const std::size_t n = values.size();
    const Scalar count = exactly(static_cast<double>(n));
    const Scalar true_mean = c.div(c.sum(values), count);
    std::vector<Scalar> squares;
    for (const Scalar& value : values) {
      const Scalar deviation = c.sub(value, true_mean);
      squares.push_back(c.mul(deviation, deviation));
    }
    Scalar variance = c.div(c.sum(squares), count);
    Scalar mean = true_mean;
    if (c.float32) {
      // Whether a run takes the mean of the squared deviations or of the squares, it is off by no more than
      // 3 n + 8 roundings of the latter, which is the variance plus the squared mean.
      const Scalar mean_square = c.mul(true_mean, true_mean);
      c.rounded(c.mul(c.add(variance, mean_square), count));
      variance = c.add(c.rounded(variance, 3 * n + 8), c.sub(c.rounded(mean_square, 3 * n + 8), mean_square));
      mean = c.rounded_quotient(call.total(values), count);
    }
    const Scalar factor = inverse_root(c, c.rounded_sum(variance, epsilon));
    const Scalar centre = c.rounded(mean, roundings_in_normalising);
    for (std::size_t k = 0; k < n; ++k) {
      const Scalar standard =
          c.rounded(c.mul(c.sub(c.rounded(values[k], roundings_in_normalising), centre), factor));
      values[k] = c.rounded_sum(c.rounded(c.mul(standard, scale.entries[row * n + k])),
                                c.rounded(shift.entries[row * n + k], 2));
    }
    rows.write(results[0], row, values);
    results[1].entries[row] = mean;
    results[2].entries[row] = factor;
  }
  results.resize(std::min(results.size(), call.outputs));
  return results;
}

Tensor batch_normalization(Call& call) {
  Circuit& c = call.circuit;
  if (call.whole("training_mode", 0) != 0 || call.outputs > 1) {
    throw InputError("it is in training mode; export the model for inference");
  }
  call.ignore("momentum");
  if (call.opset < 7) call.ignore("is_test");
  if (call.opset < 9) call.ignore("spatial");  // The parameters' shape tells the same.
  const Scalar epsilon = call.real("epsilon", 1e-5F);
  Tensor y = reshaped(call.input(0), call.input(0).shape, c);
  const auto parameter = [&](std::size_t i) {
    Tensor values = call.input(i);
    if (values.rank() < y.rank() - 1) values.shape.resize(y.rank() - 1, 1);
    return broadcast(values, y.shape, c).entries;
  };
  const std::vector<Scalar> scale = parameter(1);
  const std::vector<Scalar> shift = parameter(2);
  const std::vector<Scalar> centre = parameter(3);
  const std::vector<Scalar> variance = parameter(4);
  const auto loose = [&](Scalar x) { return c.rounded(x, roundings_in_normalising); };
  for (std::size_t i = 0; i < y.entries.size(); ++i) {
    const Scalar root = loose(c.apply(Op::sqrt, c.rounded_sum(variance[i], epsilon)));
    const Scalar deviation = c.sub(loose(y.entries[i]), loose(centre[i]));
    // A run may as well divide first and scale after.
    const Scalar scaled = c.float32 ? loose(c.mul(c.rounded_quotient(deviation, root), scale[i]))
                                    : c.mul(deviation, c.div(scale[i], root));
    y.entries[i] = c.rounded_sum(scaled, loose(shift[i]));
  }
  return y;
}

constexpr auto normalising_table = std::to_array<Operator>({
    {"ArgMax", 1, single<position_of_extreme<true>>},
    {"ArgMin", 1, single<position_of_extreme<false>>},
    {"BatchNormalization", 5, single<batch_normalization>},
    {"LayerNormalization", 3, layer_normalization},
    {"LogSoftmax", 1, single<softmax<true>>},
    {"Softmax", 1, single<softmax<false>>},
});

}  // namespace

std::span<const Operator> normalising_operators() { return normalising_table; }

}  // namespace nncs::onnx
