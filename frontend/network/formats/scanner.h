#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "model/network.h"

namespace nncs {

/// Turns the Unicode minus into '-' and Unicode spaces into ' ', as they come from pasted text.
void plain_signs_and_spaces(std::string& text);

/// The double nearest to a decimal number, which may be infinite or NaN; nothing if `word` is no number.
std::optional<double> parse_decimal(std::string_view word);

/// Why `word` is no finite number, as the end of a sentence about the value expected there.
std::string why_no_number(std::string_view word);

/// The activation of this name, in any letter case.
std::optional<Activation> activation_named(std::string_view word);
inline constexpr std::string_view activation_names = "ReLU, sigmoid, tanh, Swish, and Affine or linear";

/// Reads the words of a text network. A word that starts with `//`, `#` or `%` starts a comment.
class Scanner {
 public:
  enum class Commas : bool { join, separate };
  Scanner(std::string_view text, Commas commas) : rest_(text), commas_(commas) {}

  /// Empty at the end of the text.
  std::string_view peek();
  std::string_view next();
  /// Whether the last word read has another after it on its line.
  bool line_continues();
  /// The text from the next word on.
  std::string_view rest();

  /// The next word as a finite number. `what()` describes it, and is called for an error only.
  template <class Describe>
  double number(Describe what) {
    const std::optional<double> value = try_number();
    if (!value) fail_number(what());
    return *value;
  }
  /// The next word as a whole number from `least` to `most`.
  std::size_t count(const std::string& what, std::size_t least, std::size_t most);
  /// Refuses anything after `last`.
  void expect_end(const std::string& last);

  /// Throws an `InputError` that names the line of the last word read.
  [[noreturn]] void fail(const std::string& cause) const;

 private:
  [[nodiscard]] bool separates(char c) const;
  void skip_blank();
  std::optional<double> try_number();
  [[noreturn]] void fail_number(const std::string& what);

  std::string_view rest_;
  Commas commas_;
  std::size_t line_ = 1;
  std::size_t word_line_ = 1;
};

}  // namespace nncs
