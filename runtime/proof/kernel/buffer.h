#pragma once

#include <boost/align/aligned_allocator.hpp>
#include <vector>

namespace nncs {

/// Doubles aligned for the kernels.
using Buffer = std::vector<double, boost::alignment::aligned_allocator<double, 64>>;

/// Makes room for `size` doubles; never shrinks, so a buffer that is reused stops allocating.
inline double* reserve(Buffer& buffer, std::size_t size) {
  if (buffer.size() < size) buffer.resize(size + size / 4);
  return buffer.data();
}

}  // namespace nncs
