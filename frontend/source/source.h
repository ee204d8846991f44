#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "frontend/source/words.h"

namespace nncs {

/// A spec, a file it imports, a module of the standard library, or the argument of a `--set`.
struct Source {
  std::string name;
  std::string text;  ///< Valid UTF-8 with `\n` line ends.
  bool library = false;
};

/// A stretch of a source, which must outlive it.
struct Range {
  const Source* source = nullptr;
  std::uint32_t begin = 0;  ///< In bytes.
  std::uint32_t end = 0;
  std::uint32_t line = 1;    ///< Of the first character.
  std::uint32_t column = 1;  ///< In characters.

  [[nodiscard]] std::string_view text() const {
    return std::string_view(source->text).substr(begin, end - begin);
  }

  /// FILE:LINE:COLUMN
  [[nodiscard]] std::string place() const { return concat(source->name, ":", line, ":", column); }

  /// From the start of this range to the end of `last`.
  [[nodiscard]] Range through(const Range& last) const { return {source, begin, last.end, line, column}; }

  /// The empty range that follows this one, which must lie on one line.
  [[nodiscard]] Range just_after() const {
    return {source, end, end, line, column + static_cast<std::uint32_t>(characters(text()))};
  }
};

}  // namespace nncs
