#include "frontend/network/wording.h"

#include "frontend/text/decode.h"

namespace nncs {

std::string excerpt(std::string_view text) {
  constexpr std::size_t longest = 60;
  std::string kept(text.substr(0, longest));
  for (char& c : kept) {
    if (static_cast<unsigned char>(c) < ' ' || c == '\x7F') c = '?';
  }
  // Names in binary files need not be UTF-8, and the cut may have split a character.
  return decode_text("'" + kept + (text.size() > longest ? "...'" : "'"), {});
}

std::string count_of(std::size_t count, std::string_view noun) {
  return std::to_string(count) + " " + std::string(noun) + (count == 1 ? "" : "s");
}

}  // namespace nncs
