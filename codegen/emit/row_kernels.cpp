#include <cstddef>

#include "codegen/emit/builder.h"
#include "codegen/emit/kernels.h"
#include "runtime/proof/arithmetic/rounding.h"

namespace nncs {
namespace {

Value norm_between(Builder& b, Value row, Value begin, Value end) {
  const Values total = b.loop(begin, end, lanes, {b.vector(0)}, [&](Value i, const Values& sum) {
    return Values{b.add(sum[0], b.abs(b.load_vector(b.at(row, i))))};
  });
  return b.sum_lanes(total[0]);
}

Value row_end(Builder& b, Value chunks) { return b.add(b.mul(chunks, chunk), row_header); }

/// Emits `KernelTable::sum` in three passes: the terms' headers, the parts that are linear in one operand,
/// and the products of two non-constant monomials. Those are summed over all terms as whole vectors before
/// they are scattered once, so a Cauchy sum costs little more than one product.
class SumEmitter {
 public:
  SumEmitter(llvm::Module& module, const Layout& layout)
      : b_(module, "sum", "vppiip"),
        layout_(layout),
        linear_(b_.at(b_.arg(4), layout.sum_scratch())),
        products_(b_.at(linear_, b_.mul(b_.arg(2), 4))) {}

  llvm::Function* emit(llvm::Function* measure_row) {
    Value out = b_.arg(0);
    const Values totals = b_.loop(b_.integer(0), b_.mul(b_.arg(2), words<Term>), words<Term>,
                                  {b_.real(0), b_.real(0), b_.real(0), b_.integer(0), b_.integer(0)},
                                  [&](Value i, const Values& so_far) { return read_term(i, so_far); });
    add_linear_parts(totals[linear_count]);
    if (layout_.sum_scratch() > 0) {
      b_.when(b_->CreateICmpSGT(totals[product_count], b_.integer(0)), {}, [&] {
        add_pairs(totals[product_count]);
        return Values{};
      });
    }
    // A product reaches a coefficient through at most 2 count + 2^order + 4 roundings, so the coefficients'
    // errors add up to less than gamma times the sum of |w| |a| |b|. The rest of the count allows for 4 u of
    // error in a weight, and for the roundings in the radius itself.
    Value gamma =
        b_.mul_add(b_.to_real(b_.arg(2)), b_.real(roundoff(2)), b_.real(roundoff((1 << layout_.order) + 16)));
    Value radius = b_.mul_add(gamma, totals[size], totals[error]);
    b_.store(totals[centre], out, row_centre);
    b_.store(b_.mul_add(gamma, radius, radius), out, row_radius);
    b_->CreateCall(measure_row, {out, b_.arg(3)});
    return b_.finish();
  }

 private:
  enum Total : std::uint8_t { centre, error, size, linear_count, product_count };

  void list_linear(Value count, Value row, Value weight) {
    b_.store(row, b_.at(linear_, count));
    b_.store(weight, b_.at(linear_, count), 1);
  }

  /// What a * b has beyond the truncated product of the polynomials and each centre times the other's
  /// symbols. With S the spread and D the symbol norm plus the radius, that is at most
  /// |a0| r_b + |b0| r_a + S_a D_b + D_a (S_b + D_b) + the sum of N_a[i] N_b[j] over i + j > order.
  Value product_error(Value a, Value other) {
    auto field = [&](Value row, int index) { return b_.load_real(row, index); };
    Value loose_a = b_.add(field(a, row_symbol_norm), field(a, row_radius));
    Value loose_b = b_.add(field(other, row_symbol_norm), field(other, row_radius));
    Value bound = b_.mul(b_.abs(field(a, row_centre)), field(other, row_radius));
    bound = b_.mul_add(b_.abs(field(other, row_centre)), field(a, row_radius), bound);
    bound = b_.mul_add(field(a, row_spread), loose_b, bound);
    bound = b_.mul_add(loose_a, b_.add(field(other, row_spread), loose_b), bound);
    Value tail = nullptr;
    for (int d = 0; d < layout_.order; ++d) {
      Value top = field(other, row_degree_norms + layout_.order - 1 - d);
      tail = tail == nullptr ? top : b_.add(tail, top);
      bound = b_.mul_add(field(a, row_degree_norms + d), tail, bound);
    }
    return bound;
  }

  Values read_term(Value i, const Values& so_far) {
    Value term = b_.at(b_.arg(1), i);
    Value a = b_.load_pointer(term, NNCS_FIELD(Term, a));
    Value other = b_.load_pointer(term, NNCS_FIELD(Term, b));
    Value weight = b_.load_real(term, NNCS_FIELD(Term, weight));
    Value a0 = b_.load_real(a, row_centre);
    // With `tiny` on each factor, gamma times the size also exceeds what underflow can lose, even when a
    // later factor magnifies it.
    Value size_a = b_.add(b_.load_real(a, row_magnitude), b_.real(tiny));
    const Values as_linear{b_.real(1), b_.load_real(a, row_radius), size_a, so_far[linear_count],
                           so_far[product_count]};
    const Values read = b_.when(b_->CreateIsNotNull(other), as_linear, [&] {
      list_linear(so_far[linear_count], other, b_.mul(weight, a0));
      Value product = b_.at(products_, so_far[product_count]);
      b_.store(a, product);
      b_.store(other, product, 1);
      b_.store(weight, product, 2);
      // A factor with no polynomial part has no pairs.
      Value has_pairs = b_->CreateAnd(b_->CreateFCmpUNE(b_.load_real(a, row_spread), b_.real(0)),
                                      b_->CreateFCmpUNE(b_.load_real(other, row_spread), b_.real(0)));
      return Values{b_.load_real(other, row_centre), product_error(a, other),
                    b_.mul(size_a, b_.add(b_.load_real(other, row_magnitude), b_.real(tiny))),
                    b_.add(so_far[linear_count], 2),
                    b_.add(so_far[product_count], b_->CreateSelect(has_pairs, b_.integer(3), b_.integer(0)))};
    });
    Value factor = b_.mul(weight, read[centre]);
    list_linear(read[linear_count], a, factor);
    Value uncertain_weight =
        b_.mul_add(b_.load_real(term, NNCS_FIELD(Term, radius)), read[size], so_far[error]);
    return {b_.mul_add(factor, a0, so_far[centre]), b_.mul_add(b_.abs(weight), read[error], uncertain_weight),
            b_.mul_add(b_.add(b_.abs(weight), b_.real(tiny)), read[size], so_far[size]),
            b_.add(read[linear_count], 2), read[product_count]};
  }

  void add_linear_parts(Value count) {
    constexpr std::int64_t vectors = chunk / lanes;
    b_.loop(b_.integer(row_header), row_end(b_, b_.arg(3)), chunk, [&](Value place) {
      const Values sums =
          b_.loop(b_.integer(0), count, 2, Values(vectors, b_.vector(0)), [&](Value i, Values sum) {
            Value source = b_.at(b_.load_pointer(b_.at(linear_, i)), place);
            Value weight = b_.splat(b_.load_real(b_.at(linear_, i), 1));
            for (std::int64_t v = 0; v < vectors; ++v) {
              sum[v] = b_.mul_add(weight, b_.load_vector(source, v * lanes), sum[v]);
            }
            return sum;
          });
      Value target = b_.at(b_.arg(0), place);
      for (std::int64_t v = 0; v < vectors; ++v) b_.store(sums[v], target, v * lanes);
    });
  }

  /// Fills one degree's table with the sums of w (a[i] b[j] + b[i] a[j]).
  void multiply_pairs(int degree, Value table, Value count) {
    const std::int64_t tile = layout_.pair_tile(degree);
    const std::int64_t rows = layout_.pair_rows(degree);
    const std::int64_t place = layout_.degree_place[degree];
    b_.loop(b_.integer(0), b_.integer(std::int64_t{layout_.pair_vectors(degree)} * lanes), lanes,
            [&](Value j) {
              b_.loop(b_.integer(0), b_.integer(rows), tile, [&](Value i) {
                const Values sums =
                    b_.loop(b_.integer(0), count, 3, Values(tile, b_.vector(0)), [&](Value t, Values sum) {
                      Value product = b_.at(products_, t);
                      Value weight = b_.splat(b_.load_real(product, 2));
                      const std::array factors{b_.load_pointer(product), b_.load_pointer(product, 1)};
                      for (int side = 0; side < 2; ++side) {
                        Value wide = b_.mul(weight, b_.load_vector(b_.at(factors.at(side), j), place));
                        Value narrow = b_.at(factors.at(1 - side), i);
                        for (std::int64_t k = 0; k < tile; ++k) {
                          sum[k] = b_.mul_add(b_.splat(b_.load_real(narrow, place + k)), wide, sum[k]);
                        }
                      }
                      return sum;
                    });
                Value target = b_.at(table, b_.add(b_.mul(j, rows), b_.mul(i, lanes)));
                for (std::int64_t k = 0; k < tile; ++k) b_.store(sums[k], target, k * lanes);
              });
            });
  }

  /// `moves` lists pairs of a place in the scratch and a place in the row.
  void scatter(const std::vector<std::uint32_t>& moves, bool halve) {
    Value table = b_.table(moves);
    b_.loop(b_.integer(0), b_.integer(std::ssize(moves)), 2, [&](Value i) {
      Value value = b_.load_real(b_.at(b_.arg(4), b_.entry(table, i)));
      Value target = b_.at(b_.arg(0), b_.entry(table, b_.add(i, 1)));
      b_.store(b_.add(b_.load_real(target), halve ? b_.mul(value, b_.real(0.5)) : value), target);
    });
  }

  void add_pairs(Value count) {
    std::vector<std::uint32_t> distinct;
    std::vector<std::uint32_t> doubled;  // For i = j the table holds the product twice.
    int table = 0;
    for (int d = 1; 2 * d <= layout_.order; ++d) {
      multiply_pairs(d, b_.at(b_.arg(4), table), count);
      const int rows = layout_.pair_rows(d);
      for (int i = layout_.degree_start[d]; i < layout_.degree_start[d + 1]; ++i) {
        for (int j = i; j < layout_.degree_start[layout_.order - d + 1]; ++j) {
          const int column = layout_.monomials[j].place - layout_.degree_place[d];
          auto& moves = i == j ? doubled : distinct;
          moves.push_back(table + (column / lanes * rows + i - layout_.degree_start[d]) * lanes +
                          column % lanes);
          moves.push_back(layout_.monomials[layout_.product(j, i)].place);
        }
      }
      table += rows * layout_.pair_vectors(d) * lanes;
    }
    scatter(distinct, false);
    scatter(doubled, true);
  }

  Builder b_;
  const Layout& layout_;
  Value linear_;    ///< Pairs of a row and its weight.
  Value products_;  ///< Triples of two rows and their weight.
};

}  // namespace

llvm::Function* emit_measure_row(llvm::Module& module, const Layout& layout) {
  Builder b(module, "measure_row", "vpi");
  Value row = b.arg(0);
  // No sum here is deeper than one addition per vector, three across lanes and order + 3 between norms.
  Value upward =
      b.mul_add(b.to_real(b.arg(1)), b.real(roundoff(chunk / double{lanes})), b.real(1 + roundoff(16)));
  Value spread = b.real(0);
  for (int d = 1; d <= layout.order; ++d) {
    Value norm =
        norm_between(b, row, b.integer(layout.degree_place[d]), b.integer(layout.degree_place[d + 1]));
    b.store(b.mul(norm, upward), row, row_degree_norms + d - 1);
    spread = b.add(spread, norm);
  }
  Value symbols = norm_between(b, row, b.integer(layout.symbols()), row_end(b, b.arg(1)));
  b.store(b.mul(spread, upward), row, row_spread);
  b.store(b.mul(symbols, upward), row, row_symbol_norm);
  Value rest = b.add(b.abs(b.load_real(row, row_centre)), b.load_real(row, row_radius));
  b.store(b.mul(b.add(b.add(spread, symbols), rest), upward), row, row_magnitude);
  return b.finish();
}

llvm::Function* emit_sum(llvm::Module& module, const Layout& layout, llvm::Function* measure_row) {
  return SumEmitter(module, layout).emit(measure_row);
}

}  // namespace nncs
