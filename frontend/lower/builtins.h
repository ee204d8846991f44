#pragma once

#include <cstddef>
#include <span>
#include <string_view>

#include "frontend/lower/value.h"

namespace nncs {

/// A name that needs no declaration: a function, or a value such as `pi` or `t`.
struct Builtin {
  static constexpr int any_count = -1;  ///< One argument or more.

  std::string_view name;
  int arguments;  ///< 0 for a value.
  Op op;
  Value (*apply)(GraphBuilder&, Op, std::span<const Value>);  ///< Handed `op` and real arguments.
};

std::span<const Builtin> builtins();

}  // namespace nncs
