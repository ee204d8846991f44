#include "codegen/emit/builder.h"
#include "codegen/emit/kernels.h"

// Kernels over a block of neurons. A vector holds one coefficient of `lanes` neurons, so polynomial
// arithmetic needs no shuffles.

namespace nncs {
namespace {

Value column_offset(Builder& b, int column) { return b.integer(std::int64_t{column} * lanes); }

Value norm_of_columns(Builder& b, Value block, Value begin, Value end) {
  return b.loop(begin, end, lanes, {b.vector(0)}, [&](Value i, const Values& sum) {
    return Values{b.add(sum[0], b.abs(b.load_vector(b.at(block, i))))};
  })[0];
}

void scale_columns(Builder& b, Value target, Value source, Value factor, Value begin, Value end) {
  b.loop(begin, end, lanes,
         [&](Value i) { b.store(b.mul(factor, b.load_vector(b.at(source, i))), b.at(target, i)); });
}

/// For each monomial, the ways to write it as a product of two that are not constant.
struct Factorings {
  std::vector<std::uint32_t> starts;   ///< Per monomial and one past the last, into `offsets`.
  std::vector<std::uint32_t> offsets;  ///< The two factors' columns, in doubles.
};

Factorings list_factorings(const Layout& layout) {
  std::vector<std::vector<std::uint32_t>> by_product(layout.size());
  for (int a = 1; a < layout.size(); ++a) {
    for (int other = 1; other < layout.degree_start[layout.order - layout.monomials[a].degree + 1]; ++other) {
      auto& list = by_product[layout.product(a, other)];
      list.push_back(a * lanes);
      list.push_back(other * lanes);
    }
  }
  Factorings result{{0}, {}};
  for (const auto& list : by_product) {
    result.offsets.insert(result.offsets.end(), list.begin(), list.end());
    result.starts.push_back(static_cast<std::uint32_t>(result.offsets.size()));
  }
  return result;
}

/// Horner's rule, H <- b[j] + P H for j from degree - 1 down, in place in `block`. As P has no constant term,
/// round j needs H only up to degree order - j, and a monomial reads only those of lower degree.
void emit_horner(Builder& b, const Layout& layout, Value block, Value p, Value coefficients, Value degree) {
  const Factorings factorings = list_factorings(layout);
  Value starts = b.table(factorings.starts);
  Value offsets = b.table(factorings.offsets);
  Value degree_start = b.table({layout.degree_start.begin(), layout.degree_start.end()});
  b.loop(b.integer(1), degree, 1, [&](Value round) {
    Value j = b->CreateSub(degree, round);
    Value constant = b.load_vector(b.at(coefficients, b.mul(j, lanes)));
    Value end = b.entry(degree_start, b->CreateSub(b.integer(layout.order + 2), j));
    b.loop(b.integer(1), end, 1, [&](Value i) {
      Value monomial = b->CreateSub(end, i);
      Value place = b.mul(monomial, lanes);
      const Values total = b.loop(
          b.entry(starts, monomial), b.entry(starts, b.add(monomial, 1)), 2,
          {b.mul(constant, b.load_vector(b.at(p, place)))}, [&](Value t, const Values& sum) {
            return Values{b.mul_add(b.load_vector(b.at(p, b.entry(offsets, t))),
                                    b.load_vector(b.at(block, b.entry(offsets, b.add(t, 1)))), sum[0])};
          });
      b.store(total[0], b.at(block, place));
    });
  });
}

}  // namespace

llvm::Function* emit_measure_block(llvm::Module& module, const Layout& layout) {
  Builder b(module, "measure_block", "vpip");
  Value block = b.arg(0);
  auto write = [&](Value value, std::int64_t norm) { b.store(value, b.arg(2), norm * lanes); };
  for (int d = 1; d <= layout.order; ++d) {
    write(norm_of_columns(b, block, column_offset(b, layout.degree_start[d]),
                          column_offset(b, layout.degree_start[d + 1])),
          block_degree_norms + d - 1);
  }
  write(norm_of_columns(b, block, column_offset(b, layout.size()), b.mul(b.arg(1), lanes)),
        block_symbol_norm);
  std::vector<std::uint32_t> squares;
  squares.reserve(layout.even.size());
  for (int monomial : layout.even) squares.push_back(monomial * lanes);
  Value table = b.table(squares);
  const Values even = b.loop(b.integer(0), b.integer(std::ssize(squares)), 1, {b.vector(0), b.vector(0)},
                             [&](Value i, const Values& sums) {
                               Value coefficient = b.load_vector(b.at(block, b.entry(table, i)));
                               return Values{b.add(sums[0], coefficient), b.add(sums[1], b.abs(coefficient))};
                             });
  write(even[0], block_even_sum);
  write(even[1], block_even_norm);
  return b.finish();
}

llvm::Function* emit_compose(llvm::Module& module, const Layout& layout) {
  Builder b(module, "compose", "vpippip");
  Value block = b.arg(0);
  Value coefficients = b.arg(2);
  Value degree = b.arg(4);
  Value scale = b.load_vector(b.arg(3));
  Value linear_from = column_offset(b, 1);
  if (layout.order > 1 && layout.variables > 0) {
    Value end = column_offset(b, layout.size());
    linear_from = b.when(b->CreateICmpSGT(degree, b.integer(1)), {linear_from}, [&] {
      Value p = b.arg(5);
      Value top = b.load_vector(b.at(coefficients, b.mul(degree, lanes)));
      b.loop(column_offset(b, 1), end, lanes, [&](Value i) {
        Value scaled = b.mul(scale, b.load_vector(b.at(block, i)));
        b.store(scaled, b.at(p, i));
        b.store(b.mul(top, scaled), b.at(block, i));
      });
      emit_horner(b, layout, block, p, coefficients, degree);
      return Values{end};
    })[0];
  }
  scale_columns(b, block, block, b.mul(scale, b.load_vector(coefficients, lanes)), linear_from,
                b.mul(b.arg(1), lanes));
  b.store(b.load_vector(coefficients), block);
  return b.finish();
}

}  // namespace nncs
