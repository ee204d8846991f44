#include "frontend/lower/value.h"

namespace nncs {

Value Value::row(std::size_t i) const {
  const std::size_t width = size() / rows();
  const NodeId* first = entries.data() + i * width;
  return {std::vector(first, first + width)};
}

std::string Value::shape() const {
  if (is_condition) return "a condition";
  if (columns != 0) return concat("a ", rows(), "x", columns, " matrix");
  return size() == 1 ? "a number" : concat("a vector of ", size());
}

Traits Value::traits(const GraphBuilder& builder) const {
  Traits all = 0;
  for (const NodeId entry : entries) all |= builder.traits(entry);
  return all;
}

}  // namespace nncs
