#pragma once

#include <cstring>

#include "runtime/proof/fit/chooser.h"
#include "runtime/proof/lanes/block.h"

namespace nncs {

/// Products for a layer whose outputs would leave most lanes empty, so that its inputs fill them instead.
template <class V>
class Narrow {
 public:
  static void multiply(const NarrowProduct& product) {
    std::memset(product.out, 0, product.count * lanes * sizeof(double));
    for (std::size_t first = 0; first < product.count; first += tile) {
      int output = 0;
      for (; output + 2 <= product.outputs; output += 2) multiply_tile<2>(product, output, first);
      if (output < product.outputs) multiply_tile<1>(product, output, first);
    }
  }

  static void add_symbols(BlockState& state, const double* weights, const DenseSymbol* symbols,
                          std::size_t count) {
    double* norm = state.norms[block_symbol_norm].data();
    for (int i = 0; i < lanes; i += width) {
      const auto size = [&](std::size_t s) {
        return size_of(load(weights + symbols[s].weight_offset + i)) * symbols[s].radius;
      };
      std::array<V, tile> sums;
      sums.fill(V{});
      sums[0] = load(norm + i);
      std::size_t s = 0;
      for (; s + tile <= count; s += tile) {
        for (std::size_t k = 0; k < tile; ++k) sums[k] += size(s + k);
      }
      for (; s < count; ++s) sums[0] += size(s);
      for (std::size_t k = 1; k < tile; ++k) sums[0] += sums[k];
      std::memcpy(norm + i, sums.data(), sizeof(V));
    }
  }

 private:
  static constexpr int width = sizeof(V) / sizeof(double);
  static constexpr std::size_t tile = width == 8 ? 8 : 4;  ///< Columns at a time, as the registers allow.

  static V load(const double* from) {
    V value;
    std::memcpy(&value, from, sizeof value);
    return value;
  }

  static double sum_lanes(V x) {
    if constexpr (width == 8) {
      x += __builtin_shufflevector(x, x, 4, 5, 6, 7, 0, 1, 2, 3);
      x += __builtin_shufflevector(x, x, 2, 3, 0, 1, 6, 7, 4, 5);
    } else if constexpr (width == 4) {
      x += __builtin_shufflevector(x, x, 2, 3, 0, 1);
    }
    return x[0] + x[1];
  }

  /// Past the last column, that one is computed again.
  template <int Outputs>
  static void multiply_tile(const NarrowProduct& product, int output, std::size_t first) {
    const auto column = [&](std::size_t c) { return first + c < product.count ? first + c : first; };
    const std::ptrdiff_t length = std::ptrdiff_t{product.blocks} * lanes;
    const double* row = product.rows + output * length;
    const double* in = product.in;
    std::array<std::array<V, tile>, Outputs> sums;
    for (auto& of_output : sums) of_output.fill(V{});
    for (int block = 0; block < product.blocks; ++block, row += lanes, in += product.stride) {
      for (int i = 0; i < lanes; i += width) {
        for (std::size_t c = 0; c < tile; ++c) {
          const V x = load(in + product.columns[column(c)].weight_offset + i);
          for (int o = 0; o < Outputs; ++o) sums[o][c] += load(row + o * length + i) * x;
        }
      }
    }
    for (std::size_t c = 0; c < tile; ++c) {
      for (int o = 0; o < Outputs; ++o)
        product.out[column(c) * lanes + output + o] =
            sum_lanes(sums[o][c]) * product.columns[column(c)].radius;
    }
  }
};

}  // namespace nncs
