#pragma once

#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include "frontend/graph/builder.h"

namespace nncs {

/// What an expression stands for: a condition, or real numbers in a shape. A number is a vector of one entry.
struct Value {
  std::vector<NodeId> entries;  ///< Row by row; never empty.
  std::size_t columns = 0;      ///< 0 unless it is a matrix.
  bool is_condition = false;
  bool compares_vectors = false;  ///< Of a condition that says "every entry is below ..." or the like.

  static Value number(NodeId node) { return {{node}}; }
  static Value condition(NodeId node) { return {{node}, 0, true}; }

  [[nodiscard]] std::size_t size() const { return entries.size(); }
  [[nodiscard]] std::size_t rows() const { return columns == 0 ? size() : size() / columns; }
  [[nodiscard]] bool is_number() const { return !is_condition && size() == 1; }
  /// A matrix of one column serves as a vector.
  [[nodiscard]] bool is_vector() const { return !is_condition && (columns <= 1 || size() == 1); }

  [[nodiscard]] bool has_shape_of(const Value& other) const {
    return is_condition == other.is_condition && size() == other.size() && rows() == other.rows();
  }

  /// An entry of a vector, or a row of a matrix.
  [[nodiscard]] Value row(std::size_t i) const;

  /// "a number", "a vector of 3", "a 2x3 matrix" or "a condition".
  [[nodiscard]] std::string shape() const;

  [[nodiscard]] Traits traits(const GraphBuilder& builder) const;
};

}  // namespace nncs
