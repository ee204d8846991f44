#pragma once

#include <Token.h>

#include <memory>
#include <vector>

#include "frontend/source/diagnostics.h"

namespace nncs::syntax {

/// The tokens of a source, the last of which marks its end.
struct Tokens {
  std::vector<std::unique_ptr<antlr4::Token>> list;  ///< They hold no text.
  std::vector<Range> ranges;                         ///< One per token.
  std::vector<std::uint32_t> damaged_lines;          ///< Where characters were dropped, in order.
};

/// Reports what is no token of the language, and mends or drops it.
Tokens tokenise(const Source& source, Diagnostics& diagnostics);

}  // namespace nncs::syntax
