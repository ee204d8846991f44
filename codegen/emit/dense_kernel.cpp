#include <algorithm>
#include <cstddef>
#include <string>

#include "codegen/emit/builder.h"
#include "codegen/emit/kernels.h"

namespace nncs {
namespace {

class DenseEmitter {
 public:
  DenseEmitter(llvm::Module& module, int blocks, int vector_width)
      : b_(module, ("dense_" + std::to_string(blocks)).c_str(), "vp"),
        blocks_(blocks),
        tile_(dense_tile_blocks(blocks, vector_width)),
        // Eight accumulators hide the latency of two multiply-add units.
        tile_columns_(vector_width == lanes && tile_ == 1 ? 8 : (vector_width == 2 ? 2 : 4)) {}

  llvm::Function* emit() {
    b_.loop(field(NNCS_FIELD(DenseCall, first_tile)), field(NNCS_FIELD(DenseCall, last_tile)), 1,
            [&](Value tile) {
              Value first = b_.mul(tile, tile_);
              Value last = b_.add(first, tile_);
              if (blocks_ % tile_ == 0) {
                multiply(first, tile_);
              } else {
                Value is_whole = b_->CreateICmpSLE(last, b_.integer(blocks_));
                multiply_if(is_whole, first, tile_);
                multiply_if(b_->CreateNot(is_whole), first, blocks_ % tile_);
                last = b_->CreateSelect(is_whole, last, b_.integer(blocks_));
              }
              b_.loop(first, last, 1, [&](Value block) { write_symbols(block); });
            });
    return b_.finish();
  }

 private:
  Value field(std::int64_t index) { return b_.load_integer(b_.arg(0), index); }
  Value pointer(std::int64_t index) { return b_.load_pointer(b_.arg(0), index); }
  Value weights_of(Value block) { return b_.at(weights_, b_.mul(block, weight_stride_)); }
  Value weights_at(Value row, std::int64_t block) {
    return b_.load_vector(block == 0 ? row : b_.at(row, b_.mul(weight_stride_, block)));
  }
  Value out_of(Value block) { return b_.at(out_, b_.mul(block, out_stride_)); }

  /// Calls `body` with each input's record and the address of its weights.
  Values over_inputs(Value weights, std::size_t sums,
                     const std::function<void(Value, Value, Values&)>& body) {
    Value end = b_.mul(input_count_, words<DenseInput>);
    return b_.loop(
        b_.integer(0), end, words<DenseInput>, Values(sums, b_.vector(0)), [&](Value k, Values sum) {
          Value input = b_.at(inputs_, k);
          body(input, b_.at(weights, b_.load_integer(input, NNCS_FIELD(DenseInput, weight_offset))), sum);
          return sum;
        });
  }

  void multiply_if(Value condition, Value first, std::int64_t blocks) {
    b_.when(condition, {}, [&] {
      multiply(first, blocks);
      return Values{};
    });
  }

  void multiply(Value first, std::int64_t blocks) {
    Value weights = weights_of(first);
    Value end = b_.mul(columns_, lanes);
    b_.loop(b_.integer(0), end, tile_columns_ * lanes, [&](Value column) {
      Value in = b_.at(in_, column);
      const Values sums =
          over_inputs(weights, blocks * tile_columns_, [&](Value input, Value row, Values& sum) {
            Value source = b_.at(in, b_.load_integer(input, NNCS_FIELD(DenseInput, offset)));
            Values w;
            for (std::int64_t j = 0; j < blocks; ++j) w.push_back(weights_at(row, j));
            for (std::int64_t c = 0; c < tile_columns_; ++c) {
              Value x = b_.splat(b_.load_real(source, c * lanes));
              for (std::int64_t j = 0; j < blocks; ++j) {
                sum[j * tile_columns_ + c] = b_.mul_add(w[j], x, sum[j * tile_columns_ + c]);
              }
            }
          });
      Value out = b_.at(out_of(first), column);
      for (std::int64_t j = 0; j < blocks; ++j) {
        if (j > 0) out = b_.at(out, out_stride_);
        for (std::int64_t c = 0; c < tile_columns_; ++c)
          b_.store(sums[j * tile_columns_ + c], out, c * lanes);
      }
    });
    b_.when(b_->CreateIsNotNull(sides_), {}, [&] {
      write_sides(first, blocks);
      return Values{};
    });
  }

  /// The previous layer's symbols are diagonal, so each is one column of the weights, scaled.
  void write_symbols(Value block) {
    Value weights = weights_of(block);
    Value out = b_.at(out_of(block), b_.mul(columns_, lanes));
    b_.loop(b_.integer(0), symbol_count_, 1, [&](Value s) {
      Value symbol = b_.at(symbols_, b_.mul(s, words<DenseSymbol>));
      Value w =
          b_.load_vector(b_.at(weights, b_.load_integer(symbol, NNCS_FIELD(DenseSymbol, weight_offset))));
      b_.store(b_.mul(w, b_.splat(b_.load_real(symbol, NNCS_FIELD(DenseSymbol, radius)))),
               b_.at(out, b_.mul(s, lanes)));
    });
  }

  /// For a whole tile, as the three sums of one block would wait for each other.
  void write_sides(Value first, std::int64_t blocks) {
    const Values sums = over_inputs(weights_of(first), 3 * blocks, [&](Value input, Value row, Values& sum) {
      Value slack = b_.splat(b_.load_real(input, NNCS_FIELD(DenseInput, slack)));
      Value mid = b_.splat(b_.load_real(input, NNCS_FIELD(DenseInput, mid)));
      Value radius = b_.splat(b_.load_real(input, NNCS_FIELD(DenseInput, radius)));
      for (std::int64_t j = 0; j < blocks; ++j) {
        Value w = weights_at(row, j);
        Value size = b_.abs(w);
        sum[3 * j] = b_.mul_add(size, slack, sum[3 * j]);
        sum[3 * j + 1] = b_.mul_add(w, mid, sum[3 * j + 1]);
        sum[3 * j + 2] = b_.mul_add(size, radius, sum[3 * j + 2]);
      }
    });
    Value sides = b_.at(sides_, b_.mul(first, std::int64_t{3} * lanes));
    for (std::int64_t i = 0; i < 3 * blocks; ++i) b_.store(sums[i], sides, i * lanes);
  }

  Builder b_;
  // Loaded once, as no pass moves a load out of a loop.
  Value weights_ = pointer(NNCS_FIELD(DenseCall, weights));
  Value out_ = pointer(NNCS_FIELD(DenseCall, out));
  Value out_stride_ = field(NNCS_FIELD(DenseCall, out_stride));
  Value inputs_ = pointer(NNCS_FIELD(DenseCall, inputs));
  Value input_count_ = field(NNCS_FIELD(DenseCall, input_count));
  Value columns_ = field(NNCS_FIELD(DenseCall, columns));
  Value in_ = pointer(NNCS_FIELD(DenseCall, in));
  Value sides_ = pointer(NNCS_FIELD(DenseCall, sides));
  Value symbols_ = pointer(NNCS_FIELD(DenseCall, symbols));
  Value symbol_count_ = field(NNCS_FIELD(DenseCall, symbol_count));
  Value weight_stride_ = field(NNCS_FIELD(DenseCall, weight_stride));
  std::int64_t blocks_;
  std::int64_t tile_;
  std::int64_t tile_columns_;
};

}  // namespace

int dense_tile_blocks(int blocks, int vector_width) {
  if (vector_width < lanes) return 1;
  // A tile that divides the layer saves the code of a short last one.
  for (int tile : {4, 5, 3}) {
    if (blocks % tile == 0) return tile;
  }
  // A last tile of one block would leave the multiply-add units idle.
  return blocks % 4 == 1 && blocks > 4 ? (blocks % 5 == 1 ? 3 : 5) : std::min(blocks, 4);
}

llvm::Function* emit_dense(llvm::Module& module, int blocks, int vector_width) {
  return DenseEmitter(module, blocks, vector_width).emit();
}

}  // namespace nncs
