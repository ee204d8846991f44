#pragma once

#include <cstring>

#include "runtime/proof/fit/activation_fits.h"
#include "runtime/proof/lanes/block.h"

namespace nncs {

/// The `LaneRoutines` for plain matrices whose sizes are known only when they are used.
template <class V>
class Stairs {
 public:
  static double multiply(const StairProduct& product) {
    const StairRow* from = product.listed;
    const StairRow* end = from + product.count;
    std::size_t steps = 0;
    for (std::size_t c = 0; c < product.length; c += 3 * width) {
      while (from < end && from->length <= c) ++from;
      const std::size_t vectors = (product.length - c) / width;
      const auto tile =
          vectors == 1 ? multiply_tile<1> : (vectors == 2 ? multiply_tile<2> : multiply_tile<3>);
      for (std::size_t r = 0; r < product.rows; r += stair_height) tile(product, from, r, c);
      steps += (end - from) * (vectors < 3 ? vectors : 3);
    }
    return static_cast<double>(steps * width * product.rows);
  }

  static void sum_rows(double* sums, const double* rows, std::size_t count, std::size_t length,
                       const double* values, const double* weights) {
    for (const double* row = rows; count-- > 0; row += length, sums += 2) {
      V sum{};
      V norm{};
      std::size_t c = 0;
      for (; c + width <= length; c += width) {
        sum += load(row + c) * load(values + c);
        norm += size_of(load(row + c)) * load(weights + c);
      }
      Pair both = add_lanes(sum, norm);
      for (; c < length; ++c) both += Pair{row[c] * values[c], __builtin_fabs(row[c]) * weights[c]};
      std::memcpy(sums, &both, sizeof both);
    }
  }

  static void scale_row(double* out, std::size_t out_length, const double* row, std::size_t length,
                        double factor) {
    for (std::size_t c = 0; c < out_length; c += width)
      store(out + c, c < length ? factor * load(row + c) : V{});
  }

 private:
  static constexpr std::size_t width = sizeof(V) / sizeof(double);

  static V load(const double* from) {
    V value;
    std::memcpy(&value, from, sizeof value);
    return value;
  }
  static void store(double* to, V value) { std::memcpy(to, &value, sizeof value); }

  static Pair add_lanes(V a, V b) {
    if constexpr (width == 2) {
      return __builtin_shufflevector(a, b, 0, 2) + __builtin_shufflevector(a, b, 1, 3);
    } else if constexpr (width == 4) {
      const V v = __builtin_shufflevector(a, b, 0, 4, 2, 6) + __builtin_shufflevector(a, b, 1, 5, 3, 7);
      return __builtin_shufflevector(v, v, 0, 1) + __builtin_shufflevector(v, v, 2, 3);
    } else {
      const V v = __builtin_shufflevector(a, b, 0, 8, 2, 10, 4, 12, 6, 14) +
                  __builtin_shufflevector(a, b, 1, 9, 3, 11, 5, 13, 7, 15);
      const auto w = __builtin_shufflevector(v, v, 0, 1, 2, 3) + __builtin_shufflevector(v, v, 4, 5, 6, 7);
      return __builtin_shufflevector(w, w, 0, 1) + __builtin_shufflevector(w, w, 2, 3);
    }
  }

  /// Rows past the last repeat it.
  template <std::size_t Vectors>
  static void multiply_tile(const StairProduct& product, const StairRow* from, std::size_t first_row,
                            std::size_t column) {
    std::array<std::array<V, Vectors>, stair_height> sums{};
    const std::size_t last = product.rows - 1 - first_row;
    const double* left = product.left + first_row * product.columns;
    for (const StairRow* end = product.listed + product.count; from < end; ++from) {
      const double* right = product.right + from->offset + column;
#pragma GCC unroll 4
      for (std::size_t r = 0; r < stair_height; ++r) {
        const double factor = left[(r < last ? r : last) * product.columns + (from->column - product.first)];
#pragma GCC unroll 3
        for (std::size_t v = 0; v < Vectors; ++v) sums[r][v] += factor * load(right + v * width);
      }
    }
#pragma GCC unroll 4
    for (std::size_t r = 0; r < stair_height; ++r) {
#pragma GCC unroll 3
      for (std::size_t v = 0; v < Vectors; ++v)
        store(product.out + (first_row + r) * product.length + column + v * width, sums[r][v]);
    }
  }
};

}  // namespace nncs
