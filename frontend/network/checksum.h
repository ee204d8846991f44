#pragma once

#include <nettle/sha2.h>

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

namespace nncs {

/// The SHA-256 of all bytes added.
class Checksum {
 public:
  Checksum() { sha256_init(&state_); }

  void add(std::string_view bytes) {
    sha256_update(&state_, bytes.size(), reinterpret_cast<const std::uint8_t*>(bytes.data()));
  }

  [[nodiscard]] std::string hexadecimal() const {
    sha256_ctx state = state_;
    std::array<std::uint8_t, SHA256_DIGEST_SIZE> digest{};
    sha256_digest(&state, digest.size(), digest.data());
    constexpr std::string_view digits = "0123456789abcdef";
    std::string text;
    for (const std::uint8_t byte : digest) text += {digits[byte / 16], digits[byte % 16]};
    return text;
  }

 private:
  sha256_ctx state_{};
};

}  // namespace nncs
