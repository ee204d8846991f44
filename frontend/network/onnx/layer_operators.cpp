// Operators that hold a layer's weights.

#include <algorithm>
#include <array>

#include "frontend/network/onnx/element_arithmetic.h"
#include "frontend/network/onnx/operators.h"

namespace nncs::onnx {
namespace {

/// Entries `first`, `first + step`, ... of a tensor.
void gather_line(const Tensor& source, std::int64_t first, std::int64_t step, std::vector<Scalar>& line) {
  for (std::size_t k = 0; k < line.size(); ++k)
    line[k] = source.entries[first + static_cast<std::int64_t>(k) * step];
}

/// A matrix inside a tensor, which saves copying the weights to transpose them.
struct MatrixView {
  const Tensor* tensor = nullptr;
  std::int64_t rows = 0;
  std::int64_t columns = 0;
  std::int64_t row_step = 0;
  std::int64_t column_step = 0;
  std::int64_t start = 0;

  [[nodiscard]] MatrixView flipped() const { return {tensor, columns, rows, column_step, row_step, start}; }
  void read_row(std::int64_t row, std::vector<Scalar>& line) const {
    gather_line(*tensor, start + row * row_step, column_step, line);
  }
};

MatrixView view_matrix(const Tensor& tensor, std::int64_t rows, std::int64_t columns) {
  return {&tensor, rows, columns, columns, 1};
}

Scalar dot_product(Call& call, const ElementType& type, std::span<const Scalar> a,
                   std::span<const Scalar> b) {
  if (!call.rounds && !type.integer()) return call.circuit.dot(a, b);
  call.circuit.spend(a.size());
  if (call.rounds) return dot_floats(type, a, b);
  Scalar sum;
  for (std::size_t k = 0; k < a.size(); ++k)
    sum = call.combine(Op::add, type, sum, call.combine(Op::mul, type, a[k], b[k]));
  return sum;
}

/// Writes the product row by row.
void multiply_matrices(MatrixView a, MatrixView b, std::span<Scalar> product, Call& call) {
  Circuit& circuit = call.circuit;
  const ElementType type = common_type(call.inputs);
  const std::int64_t columns = b.columns;
  b = b.flipped();
  // The outer loop runs over the operand that holds the signals.
  const bool swapped = std::ranges::all_of(a.tensor->entries, &Scalar::is_constant);
  circuit.spend(a.tensor->entries.size() / 8);
  if (swapped) std::swap(a, b);
  std::vector<Scalar> signals(a.columns);
  std::vector<Scalar> weights(a.columns);
  for (std::int64_t i = 0; i < a.rows; ++i) {
    a.read_row(i, signals);
    circuit.prepare_map(signals, b.rows, signals.size());
    for (std::int64_t j = 0; j < b.rows; ++j) {
      b.read_row(j, weights);
      product[swapped ? j * columns + i : i * columns + j] = dot_product(call, type, signals, weights);
    }
  }
}

InputError product_mismatch(const Tensor& a, const Tensor& b) {
  return InputError{"the shapes " + show(a.shape) + " and " + show(b.shape) + " do not multiply"};
}

Tensor gemm(Call& call) {
  const Tensor& a = call.input(0);
  const Tensor& b = call.input(1);
  if (a.rank() < 2 || b.rank() != 2 || a.entries.empty() || b.entries.empty()) throw product_mismatch(a, b);
  // MATLAB's exporter gives Gemm an image, and means all axes after the batch to be flattened.
  MatrixView left = view_matrix(a, a.shape[0], volume(a.shape) / a.shape[0]);
  MatrixView right = view_matrix(b, b.shape[0], b.shape[1]);
  if (call.whole("transA", 0) != 0) left = left.flipped();
  if (call.whole("transB", 0) != 0) right = right.flipped();
  if (left.columns != right.rows) throw product_mismatch(a, b);
  if (call.opset < 7) call.ignore("broadcast");
  const Scalar alpha = call.real("alpha", 1);
  const Scalar beta = call.real("beta", 1);

  Circuit& circuit = call.circuit;
  Tensor y = make_tensor({left.rows, right.columns}, common_type(call.inputs), circuit);
  multiply_matrices(left, right, y.entries, call);
  const Tensor c =
      call.has_input(2) ? broadcast(call.input(2), y.shape, circuit) : make_tensor(y.shape, y.type, circuit);
  const auto scale = [&](Scalar x, Scalar factor) {
    return circuit.float32 && factor.is(1) ? x : circuit.rounded(circuit.mul(x, factor));
  };
  for (std::size_t i = 0; i < y.entries.size(); ++i) {
    const Scalar scaled = scale(y.entries[i], alpha);
    y.entries[i] = circuit.with_bias(scaled, left.columns, scale(c.entries[i], beta));
  }
  return y;
}

/// Where each matrix of a stack starts, once the stack is broadcast to `batch`.
Shape matrix_starts(const Shape& own_batch, const Shape& batch, std::int64_t matrix_size) {
  const Shape strides = strides_of(own_batch);
  const std::size_t missing = batch.size() - own_batch.size();
  Shape starts;
  Shape index(batch.size());
  do {
    std::int64_t start = 0;
    for (std::size_t axis = 0; axis < own_batch.size(); ++axis) {
      if (own_batch[axis] > 1) start += index[missing + axis] * strides[axis];
    }
    starts.push_back(start * matrix_size);
  } while (advance(index, batch));
  return starts;
}

Tensor matmul(Call& call) {
  const Tensor& a = call.input(0);
  const Tensor& b = call.input(1);
  if (a.rank() == 0 || b.rank() == 0 || a.entries.empty() || b.entries.empty()) throw product_mismatch(a, b);
  // A vector counts as a row on the left and as a column on the right, and that axis is dropped again.
  MatrixView left = view_matrix(a, a.rank() == 1 ? 1 : a.shape[a.rank() - 2], a.shape.back());
  MatrixView right =
      b.rank() == 1 ? view_matrix(b, b.shape[0], 1) : view_matrix(b, b.shape[b.rank() - 2], b.shape.back());
  if (left.columns != right.rows) throw product_mismatch(a, b);
  const auto batch_of = [](const Tensor& x) {
    return Shape(x.shape.begin(), x.shape.end() - std::min<std::int64_t>(x.rank(), 2));
  };
  const Shape batch = broadcast_shape(batch_of(a), batch_of(b));
  Shape shape = batch;
  if (a.rank() > 1) shape.push_back(left.rows);
  if (b.rank() > 1) shape.push_back(right.columns);

  Tensor y = make_tensor(shape, common_type(call.inputs), call.circuit);
  const Shape left_starts = matrix_starts(batch_of(a), batch, left.rows * left.columns);
  const Shape right_starts = matrix_starts(batch_of(b), batch, right.rows * right.columns);
  const auto size = static_cast<std::size_t>(left.rows * right.columns);
  for (std::size_t i = 0; i < left_starts.size(); ++i) {
    left.start = left_starts[i];
    right.start = right_starts[i];
    multiply_matrices(left, right, std::span(y.entries).subspan(i * size, size), call);
  }
  return y;
}

Tensor dropout(Call& call) {
  const bool training = call.opset < 7 ? call.whole("is_test", 0) == 0
                                       : call.has_input(2) && !call.constant_input(2).constant.is(0);
  if (training) throw InputError("it is in training mode; export the model for inference");
  call.ignore("ratio");
  call.ignore("seed");
  return reshaped(call.input(0), call.input(0).shape, call.circuit);
}

constexpr auto layer_table = std::to_array<Operator>({

    {"Dropout", 3, single<dropout>, Accuracy::typed},
    {"Gemm", 3, single<gemm>},
    {"MatMul", 2, single<matmul>, Accuracy::typed},
});

}  // namespace

std::span<const Operator> layer_operators() { return layer_table; }

}  // namespace nncs::onnx
