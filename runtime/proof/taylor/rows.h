#pragma once

#include <boost/align/aligned_alloc.hpp>
#include <boost/align/aligned_delete.hpp>
#include <cstddef>
#include <memory>
#include <new>

namespace nncs {

/// Working room for rows. It is not cleared, so rows and symbols that are never used cost no memory.
class Rows {
 public:
  Rows(std::size_t count, std::size_t stride)
      : data_(
            static_cast<double*>(boost::alignment::aligned_alloc(64, (count * stride + 1) * sizeof(double)))),
        stride_(stride) {
    if (!data_) throw std::bad_alloc();
  }

  double* operator[](std::size_t row) const { return data_.get() + row * stride_; }

 private:
  std::unique_ptr<double, boost::alignment::aligned_delete> data_;
  std::size_t stride_;
};

}  // namespace nncs
