#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>

#include "frontend/source/diagnostics.h"

/// Words for syntax errors, with hints for the habits that people bring from other languages.
namespace nncs::syntax {

/// How this language spells an operator of another.
std::string_view native_spelling(std::string_view foreign_operator);

/// For a character that starts no token.
Diagnostic explain_stray(const Range& character);

/// What the parser could have taken in place of a token.
enum class Expected : unsigned char {
  declaration,
  statement,
  arm,
  field,
  expression,
  region,
  name,
  string,
  punctuation
};

/// For `tokens[at]`, where the parser could not go on. `punctuation` lists what `Expected::punctuation`
/// means, and `statement` is the position of the first token of the statement or declaration being read.
Diagnostic explain_unexpected(std::span<const Range> tokens, std::size_t at, std::size_t statement,
                              Expected expected, const std::string& punctuation, bool is_keyword);

}  // namespace nncs::syntax
