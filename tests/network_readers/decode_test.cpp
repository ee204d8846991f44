#include "frontend/text/decode.h"

#include <sys/stat.h>

#include "tests/network_readers/support.h"

namespace nncs::test {
namespace {

using namespace std::string_literals;

std::string as_utf16(std::u16string_view text, bool little_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    const auto low = static_cast<char>(unit % 256);
    const auto high = static_cast<char>(unit / 256);
    bytes += little_endian ? std::string{low, high} : std::string{high, low};
  }
  return bytes;
}

TEST_CASE("every encoding and line end decodes to the same text") {
  const std::string clean = "state θ; // 20 °C 😀\nx\n";
  for (const std::string& bytes :
       {clean, "\xEF\xBB\xBF" + clean, replaced(clean, "\n", "\r\n"), replaced(clean, "\n", "\r"),
        replaced(clean, "°", "\xB0"), as_utf16(u"\uFEFFstate θ; // 20 °C 😀\r\nx\r\n", true),
        as_utf16(u"\uFEFFstate θ; // 20 °C 😀\nx\n", false), as_utf16(u"state θ; // 20 °C 😀\nx\n", true),
        as_utf16(u"state θ; // 20 °C 😀\nx\n", false)}) {
    CAPTURE(bytes);
    CHECK(decode_text(bytes, "f") == clean);
  }
  CHECK(decode_text("\xFF\xFE\0\0x\0\0\0"s, "f") == "x");
  CHECK(decode_text("", "f").empty());
}

TEST_CASE("malformed UTF-8 is read as Latin-1") {
  CHECK(decode_text("caf\xE9", "f") == "café");
  CHECK(decode_text("\xC0\xAF", "f") == "À¯");
  CHECK(decode_text("\xED\xA1\xA2", "f") == "í¡¢");
  CHECK(decode_text("\xF4\xA1\xA1\xA1", "f") == "ô¡¡¡");
}

TEST_CASE("what is no text is refused by name") {
  check_refused([] { decode_text("some text\nand a \0 byte"s, "f"); }, "f: is not a text file: line 2");
  check_refused([] { decode_text("\xFF\xFEx\0y"s, "f"); }, "f: looks like UTF-16LE text, but is damaged");
}

TEST_CASE("what is no readable file is refused by name") {
  Folder folder;
  REQUIRE(mkfifo((folder.path() / "pipe").c_str(), 0600) == 0);
  check_refused([&] { read_text_file(folder.path()); }, "is a directory");
  check_refused([&] { read_text_file(folder.path() / "pipe"); }, "pipe: is a pipe");
  check_refused([&] { read_text_file(folder.path() / "absent"); }, "absent: cannot be read: No such file");
  const auto pointer =
      folder.write("lfs", "version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 9\n");
  check_refused([&] { read_network(pointer); }, "lfs: is a Git LFS pointer");
  const auto large = folder.write("large", "12345");
  CHECK(read_file(large, 5) == "12345");
  std::filesystem::resize_file(large, max_text_bytes + 1);
  check_refused([&] { read_text_file(large); }, "large: is too large");
}

}  // namespace
}  // namespace nncs::test
