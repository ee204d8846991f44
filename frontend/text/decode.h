#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>

namespace nncs {

inline constexpr std::size_t max_text_bytes = std::size_t{64} << 20U;

/// The bytes of a regular file. Throws an `InputError` that names the file if it is anything else, cannot be
/// read, is longer than `max_bytes`, or is a Git LFS pointer.
std::string read_file(const std::filesystem::path& path, std::size_t max_bytes);

/// Valid UTF-8 with `\n` line ends and no byte-order mark, from UTF-8, UTF-16, marked UTF-32 or Latin-1 with
/// any line ends. Throws an `InputError` that starts with `name` if the bytes are not text.
std::string decode_text(std::string_view bytes, const std::string& name);

/// Whether the bytes are ASCII that `decode_text` would return as it is, which saves copying a large file.
bool is_plain_ascii(std::string_view bytes);

/// `decode_text` of a file of at most `max_text_bytes`.
std::string read_text_file(const std::filesystem::path& path);

}  // namespace nncs
