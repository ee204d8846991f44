#pragma once

#include <concepts>
#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace nncs {

inline void append_piece(std::string& text, std::string_view piece) { text += piece; }
inline void append_piece(std::string& text, std::integral auto piece) { text += std::to_string(piece); }

/// Strings and whole numbers, one after another.
template <class... Pieces>
std::string concat(const Pieces&... pieces) {
  std::string text;
  (append_piece(text, pieces), ...);
  return text;
}

/// The text in single quotes, cut short if it is long.
std::string quote(std::string_view text);

/// "1 entry", "3 entries".
std::string counted(std::size_t count, std::string_view one, std::string_view many);

/// The shortest decimal text that reads back as `value`.
std::string decimal_text(double value);

/// At most about `bytes` bytes of UTF-8 text on one line, with "..." for the rest.
std::string abridge(std::string_view text, std::size_t bytes);

std::string lower_case(std::string_view text);

inline bool continues_character(char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80U; }

/// The length of UTF-8 text in code points.
std::size_t characters(std::string_view text);

/// "did you mean 'speed'?" for the candidate that `word` most likely misspells; empty if none is close.
std::string did_you_mean(std::string_view word, const std::vector<std::string_view>& candidates);

}  // namespace nncs
