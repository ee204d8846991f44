#include "bench/generic_loops.h"

#include <algorithm>
#include <array>

namespace nncs {
namespace {

#if defined(__AVX512F__)
constexpr int register_lanes = 8;
#elif defined(__AVX__)
constexpr int register_lanes = 4;
#else
constexpr int register_lanes = 2;
#endif
using Register = double __attribute__((vector_size(8 * register_lanes)));
using Vector = double __attribute__((vector_size(8 * lanes), may_alias));

const Vector& vector_at(const double* place) { return *reinterpret_cast<const Vector*>(place); }
Vector& vector_at(double* place) { return *reinterpret_cast<Vector*>(place); }

}  // namespace

double saturate_multiply_adds(std::int64_t rounds) {
  std::array<Register, 12> sums{};
  const volatile double opaque = 0.5;
  for (Register& sum : sums) sum += opaque;
  const Register factor = Register{} + opaque;
  for (std::int64_t round = 0; round < rounds; ++round) {
#pragma GCC unroll 12
    for (Register& sum : sums) sum = sum * factor + factor;
  }
  Register total{};
  for (const Register& sum : sums) total += sum;
  return total[0] > 0 ? 2.0 * register_lanes * static_cast<double>(rounds * std::ssize(sums)) : 0;
}

// Without the layer's size, the one tile that fits every layer is a single block.
void generic_dense(const DenseCall& call, std::int64_t inputs, std::int64_t blocks) {
  for (std::int64_t block = 0; block < blocks; ++block) {
    const double* weights = call.weights + block * inputs * lanes;
    for (std::int64_t column = 0; column < call.columns; column += lanes) {
      Vector sums[lanes] = {};  // NOLINT(modernize-avoid-c-arrays): a template would drop the attributes.
      for (std::int64_t k = 0; k < call.input_count; ++k) {
        const Vector w = vector_at(weights + call.inputs[k].weight_offset);
        const double* in = call.in + call.inputs[k].offset + column * lanes;
#pragma GCC unroll 8
        for (std::int64_t c = 0; c < lanes; ++c) sums[c] += w * in[c * lanes];
      }
#pragma GCC unroll 8
      for (std::int64_t c = 0; c < lanes; ++c)
        vector_at(call.out + block * call.out_stride + (column + c) * lanes) = sums[c];
    }
  }
}

GenericProduct::GenericProduct(const Layout& layout) : layout_(layout) {
  int table = 0;
  for (int d = 1; 2 * d <= layout.order; ++d) {
    const int rows = layout.degree_start[d + 1] - layout.degree_start[d];
    tables_.push_back({layout.degree_place[d], rows, layout.pair_vectors(d)});
    for (int i = 0; i < rows; ++i) {
      for (int j = layout.degree_start[d] + i; j < layout.degree_start[layout.order - d + 1]; ++j) {
        moves_.emplace_back(
            table + i * layout.pair_vectors(d) * lanes + layout.monomials[j].place - layout.degree_place[d],
            layout.monomials[layout.product(j, layout.degree_start[d] + i)].place);
      }
    }
    table += rows * layout.pair_vectors(d) * lanes;
  }
}

void GenericProduct::run(double* out, const double* a, const double* b, std::int64_t chunks,
                         double* scratch) const {
  const auto end = static_cast<int>(row_header + chunks * chunk);
  for (int i = row_header; i < end; i += lanes) {
    vector_at(out + i) = a[row_centre] * vector_at(b + i) + b[row_centre] * vector_at(a + i);
  }
  double* table = scratch;
  for (const auto& [place, rows, vectors] : tables_) {
    for (int i = place; i < place + rows; ++i) {
      for (int j = place; j < place + vectors * lanes; j += lanes, table += lanes) {
        vector_at(table) = a[i] * vector_at(b + j) + b[i] * vector_at(a + j);
      }
    }
  }
  for (const auto& [from, to] : moves_) out[to] += scratch[from];
  for (int d = 1; d <= layout_.order + 1; ++d) {
    Vector norm{};
    for (int i = layout_.degree_place[d]; i < (d > layout_.order ? end : layout_.degree_place[d + 1]);
         i += lanes) {
      norm += vector_at(out + i) < 0 ? -vector_at(out + i) : vector_at(out + i);
    }
    double total = 0;
    for (int lane = 0; lane < lanes; ++lane) total += norm[lane];
    out[d > layout_.order ? row_symbol_norm : row_degree_norms + d - 1] = total;
  }
}

}  // namespace nncs
