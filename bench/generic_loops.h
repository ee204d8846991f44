#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "runtime/proof/kernel/layout.h"

// The generated kernels' loops with their sizes known only at run time, to measure what specialisation gains.

namespace nncs {

/// Runs independent multiply-adds at the host's full width and returns how many operations that was.
double saturate_multiply_adds(std::int64_t rounds);

/// The matrix product of `DenseCall`.
void generic_dense(const DenseCall& call, std::int64_t inputs, std::int64_t blocks);

/// `KernelTable::sum` of one product, without its error terms.
class GenericProduct {
 public:
  explicit GenericProduct(const Layout& layout);
  void run(double* out, const double* a, const double* b, std::int64_t chunks, double* scratch) const;

 private:
  const Layout& layout_;
  std::vector<std::pair<int, int>> moves_;
  std::vector<std::array<int, 3>> tables_;  ///< Per degree: its place, rows and vectors.
};

}  // namespace nncs
