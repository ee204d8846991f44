#pragma once

#include "model/number.h"

// Describes plain structs to cereal.

namespace nncs {

// The structured binding stops compiling when a type gains a field, so none can be left out.
// NOLINTBEGIN(bugprone-macro-parentheses): a type cannot stand in parentheses.
#define NNCS_FIELDS(Type, ...)                    \
  template <class Archive>                        \
  void serialize(Archive& archive, Type& value) { \
    auto& [__VA_ARGS__] = value;                  \
    archive(__VA_ARGS__);                         \
  }

// NOLINTEND(bugprone-macro-parentheses)

NNCS_FIELDS(Interval, lo, hi)

}  // namespace nncs
