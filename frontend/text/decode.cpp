#include "frontend/text/decode.h"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <memory>
#include <utility>

#include "model/error.h"

namespace nncs {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view utf8 = "UTF-8";

/// Names the encoding, and removes its byte-order mark from `bytes`.
std::string_view take_encoding(std::string_view& bytes) {
  static constexpr std::array<std::pair<std::string_view, std::string_view>, 5> marks{{
      {"\xEF\xBB\xBF", utf8},
      {"\xFF\xFE\0\0"sv, "UTF-32LE"},
      {"\0\0\xFE\xFF"sv, "UTF-32BE"},
      {"\xFF\xFE", "UTF-16LE"},
      {"\xFE\xFF", "UTF-16BE"},
  }};
  for (const auto& [mark, encoding] : marks) {
    if (!bytes.starts_with(mark)) continue;
    bytes.remove_prefix(mark.size());
    return encoding;
  }
  // Our formats are mostly ASCII, so in UTF-16 many bytes are zero, nearly all on the same side.
  const std::size_t pairs = std::min<std::size_t>(bytes.size() / 2, 2048);
  std::array<std::size_t, 2> zeros{};
  for (std::size_t i = 0; i < 2 * pairs; ++i) zeros[i % 2] += bytes[i] == '\0' ? 1 : 0;
  if (4 * zeros[1] > pairs && zeros[1] > 8 * zeros[0]) return "UTF-16LE";
  if (4 * zeros[0] > pairs && zeros[0] > 8 * zeros[1]) return "UTF-16BE";
  return utf8;
}

bool is_ascii(std::string_view bytes) {
  std::uint64_t bits = 0;
  for (; bytes.size() >= sizeof bits; bytes.remove_prefix(sizeof bits)) {
    std::uint64_t word = 0;
    std::memcpy(&word, bytes.data(), sizeof word);
    bits |= word;
  }
  for (const char byte : bytes) bits |= static_cast<unsigned char>(byte);
  return (bits & 0x8080808080808080U) == 0;
}

/// The length of the well-formed UTF-8 sequence that starts `bytes`, or 0. iconv cannot tell: it lets
/// sequences beyond U+10FFFF through.
std::size_t sequence_length(std::string_view bytes) {
  const auto lead = static_cast<unsigned char>(bytes[0]);
  if (lead < 0x80) return 1;
  const std::size_t length = lead >= 0xF0 ? 4 : lead >= 0xE0 ? 3 : 2;
  if (lead < 0xC2 || lead > 0xF4 || bytes.size() < length) return 0;
  for (std::size_t i = 1; i < length; ++i) {
    const auto byte = static_cast<unsigned char>(bytes[i]);
    const int lowest = i == 1 && lead == 0xE0 ? 0xA0 : i == 1 && lead == 0xF0 ? 0x90 : 0x80;
    const int highest = i == 1 && lead == 0xED ? 0x9F : i == 1 && lead == 0xF4 ? 0x8F : 0xBF;
    if (byte < lowest || byte > highest) return 0;
  }
  return length;
}

/// Byte by byte, so that one comment pasted in Latin-1 does not garble the Greek names around it.
std::string from_utf8_or_latin1(std::string_view bytes) {
  if (is_ascii(bytes)) return std::string(bytes);
  std::string text;
  while (!bytes.empty()) {
    const std::size_t length = sequence_length(bytes);
    text += bytes.substr(0, length);
    if (length == 0) {
      const unsigned code = static_cast<unsigned char>(bytes[0]);
      text += static_cast<char>(0xC0U | code >> 6U);
      text += static_cast<char>(0x80U | (code & 0x3FU));
    }
    bytes.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return text;
}

std::string from_wide(std::string bytes, const std::string& encoding, const std::string& name) {
  iconv_t opened = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(opened) == -1) {
    throw InputError(name + ": this system cannot convert " + encoding + "; save the file as UTF-8");
  }
  const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, iconv_close);
  std::string text(2 * bytes.size(), '\0');
  char* from = bytes.data();
  char* to = text.data();
  std::size_t unread = bytes.size();
  std::size_t room = text.size();
  iconv(converter.get(), &from, &unread, &to, &room);
  if (unread > 0) {
    throw InputError(name + ": looks like " + encoding + " text, but is damaged or cut short after " +
                     std::to_string(bytes.size() - unread) + " bytes");
  }
  text.resize(text.size() - room);
  return text;
}

void unify_line_ends(std::string& text) {
  std::size_t kept = text.find('\r');
  if (kept == std::string::npos) return;
  for (std::size_t i = kept; i < text.size(); ++i) {
    if (text[i] == '\r' && text[i + 1] == '\n') continue;
    text[kept++] = text[i] == '\r' ? '\n' : text[i];
  }
  text.resize(kept);
}

}  // namespace

bool is_plain_ascii(std::string_view bytes) {
  return is_ascii(bytes) && bytes.find('\r') == std::string_view::npos &&
         bytes.find('\0') == std::string_view::npos;
}

std::string decode_text(std::string_view bytes, const std::string& name) {
  const std::string_view encoding = take_encoding(bytes);
  std::string text = encoding == utf8 ? from_utf8_or_latin1(bytes)
                                      : from_wide(std::string(bytes), std::string(encoding), name);
  unify_line_ends(text);
  if (const std::size_t at = text.find('\0'); at != std::string::npos) {
    const auto line = std::ranges::count(std::string_view(text).substr(0, at), '\n') + 1;
    throw InputError(name + ": is not a text file: line " + std::to_string(line) + " holds a zero byte");
  }
  return text;
}

std::string read_text_file(const std::filesystem::path& path) {
  return decode_text(read_file(path, max_text_bytes), path.string());
}

}  // namespace nncs
