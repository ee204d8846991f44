#include "frontend/network/wording.h"

#include "frontend/text/decode.h"

namespace nncs {

namespace {

std::string printable(std::string_view text, std::size_t longest, char quote) {
  std::string kept(text.substr(0, longest));
  for (char& c : kept) {
    if (static_cast<unsigned char>(c) < ' ' || c == '\x7F') c = '?';
  }
  // Names in binary files need not be UTF-8, and the cut may have split a character.
  return decode_text(quote + kept + (text.size() > longest ? "..." : "") + quote, {});
}

}  // namespace

std::string excerpt(std::string_view text) { return printable(text, 60, '\''); }

std::string spelled(std::string_view name) { return printable(name, 400, '"'); }

std::string output_clause(std::span<const std::string> names) {
  std::string clause;
  for (const std::string& name : names) clause += (clause.empty() ? "output " : ", ") + spelled(name);
  return clause;
}

std::string count_of(std::size_t count, std::string_view noun) {
  return std::to_string(count) + " " + std::string(noun) + (count == 1 ? "" : "s");
}

}  // namespace nncs
