#include <algorithm>
#include <cstddef>
#include <string>

#include "codegen/emit/builder.h"
#include "codegen/emit/kernels.h"

namespace nncs {
namespace {

/// In a layer this wide, a tile's weights come from the second-level cache, so each should serve more
/// columns. In a narrower one that gains less than the longer code costs to compile.
constexpr std::int64_t blocks_beyond_cache = 16;
constexpr std::int64_t wide_tile_columns = 6;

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
  Values weights_of(Value first, std::int64_t blocks) {
    Values starts{weights_of(first)};
    while (std::ssize(starts) < blocks) starts.push_back(b_.at(starts.back(), weight_stride_));
    return starts;
  }
  Value out_of(Value block) { return b_.at(out_, b_.mul(block, out_stride_)); }

  /// Calls `body` with each input's record and its weights in the blocks that begin at `starts`.
  Values over_inputs(const Values& starts, std::size_t sums,
                     const std::function<void(Value, const Values&, Values&)>& body) {
    return b_.loop(b_.integer(0), inputs_end_, words<DenseInput>, Values(sums, b_.vector(0)),
                   [&](Value k, Values sum) {
                     Value input = b_.at(inputs_, k);
                     Value offset = b_.load_integer(input, NNCS_FIELD(DenseInput, weight_offset));
                     Values w;
                     for (Value start : starts) w.push_back(b_.load_vector(b_.at(start, offset)));
                     body(input, w, sum);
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
    Value end = b_.mul(columns_, lanes);
    Value done = b_.integer(0);
    if (blocks == 4 && blocks_ >= blocks_beyond_cache) {
      // Two such tiles are three of the others, so the last column that is written stays the same.
      done = b_->CreateSub(end, b_->CreateURem(end, b_.integer(2 * wide_tile_columns * lanes)));
      multiply_columns(first, blocks, b_.integer(0), done, wide_tile_columns);
    }
    multiply_columns(first, blocks, done, end, tile_columns_);
    b_.when(b_->CreateIsNotNull(sides_), {}, [&] {
      write_sides(first, blocks);
      return Values{};
    });
  }

  void multiply_columns(Value first, std::int64_t blocks, Value begin, Value end, std::int64_t width) {
    const Values weights = weights_of(first, blocks);
    b_.loop(begin, end, width * lanes, [&](Value column) {
      Value in = b_.at(in_, column);
      const Values sums =
          over_inputs(weights, blocks * width, [&](Value input, const Values& w, Values& sum) {
            Value source = b_.at(in, b_.load_integer(input, NNCS_FIELD(DenseInput, offset)));
            for (std::int64_t c = 0; c < width; ++c) {
              Value x = b_.splat(b_.load_real(source, c * lanes));
              for (std::int64_t j = 0; j < blocks; ++j) {
                sum[j * width + c] = b_.mul_add(w[j], x, sum[j * width + c]);
              }
            }
          });
      Value out = b_.at(out_of(first), column);
      for (std::int64_t j = 0; j < blocks; ++j) {
        if (j > 0) out = b_.at(out, out_stride_);
        for (std::int64_t c = 0; c < width; ++c) b_.store(sums[j * width + c], out, c * lanes);
      }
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
    const Values sums =
        over_inputs(weights_of(first, blocks), 3 * blocks, [&](Value input, const Values& w, Values& sum) {
          Value slack = b_.splat(b_.load_real(input, NNCS_FIELD(DenseInput, slack)));
          Value mid = b_.splat(b_.load_real(input, NNCS_FIELD(DenseInput, mid)));
          Value radius = b_.splat(b_.load_real(input, NNCS_FIELD(DenseInput, radius)));
          for (std::int64_t j = 0; j < blocks; ++j) {
            Value size = b_.abs(w[j]);
            sum[3 * j] = b_.mul_add(size, slack, sum[3 * j]);
            sum[3 * j + 1] = b_.mul_add(w[j], mid, sum[3 * j + 1]);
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
  Value inputs_end_ = b_.mul(field(NNCS_FIELD(DenseCall, input_count)), words<DenseInput>);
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
