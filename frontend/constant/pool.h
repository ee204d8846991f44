#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string_view>

#include "model/graph.h"
#include "model/number.h"

namespace nncs {

/// A constant expression has no value, or none that can be told. `what()` is a message for the user.
class ConstantError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Equal ids stand for the same real number. Equal rationals have equal ids, unless they are very long.
using ConstantId = std::uint32_t;

/// The real numbers that a spec writes or computes before the run, each within the range of a double.
///
/// A number is an exact fraction times a unit: 1, or an irrational that is known by how it was computed and
/// by a 256-bit enclosure. So `pi` over `pi/10` is exactly 10.
class ConstantPool {
 public:
  ConstantPool();
  ~ConstantPool();

  ConstantId whole(std::int64_t value);
  /// `text` is a number as the grammar has it.
  ConstantId decimal(std::string_view text);
  ConstantId pi();
  /// Some number from 0 to 1, which may be another at each reading. It must enter no arithmetic of the pool.
  ConstantId any_share();

  /// `op(a, b)`, for arithmetic, an elementary function or a kink; `b` is `a` again if `op` takes one
  /// operand. Throws a `ConstantError` outside the domain of `op` or the range of a double.
  ConstantId apply(Op op, ConstantId a, ConstantId b);

  /// The sign of `a - b`, if it can be told.
  [[nodiscard]] std::optional<int> compare(ConstantId a, ConstantId b) const;

  /// The largest whole number not above `a`, if it can be told and is below 2^62 in size.
  [[nodiscard]] std::optional<std::int64_t> floor(ConstantId a) const;

  [[nodiscard]] const Number& number(ConstantId a) const;

  /// A rough measure of the arithmetic done so far, in the steps of `limits::work`.
  [[nodiscard]] std::int64_t work() const;

 private:
  struct Tables;
  std::unique_ptr<Tables> tables_;
};

}  // namespace nncs
