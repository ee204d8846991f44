#include "frontend/network/formats/scanner.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <limits>

#include "frontend/network/circuit/circuit.h"
#include "frontend/network/wording.h"
#include "model/error.h"

namespace nncs {

void plain_signs_and_spaces(std::string& text) {
  const std::size_t first = std::min(text.find('\xC2'), text.find('\xE2'));
  if (first == std::string::npos) return;
  static constexpr std::array<std::pair<std::string_view, char>, 5> pasted{{{"\xE2\x88\x92", '-'},
                                                                            {"\xC2\xA0", ' '},
                                                                            {"\xE2\x80\xAF", ' '},
                                                                            {"\xE2\x80\x89", ' '},
                                                                            {"\xE2\x80\x87", ' '}}};
  std::size_t kept = first;
  for (std::size_t i = first; i < text.size();) {
    const std::string_view ahead = std::string_view(text).substr(i);
    const auto* match =
        std::ranges::find_if(pasted, [&](const auto& p) { return ahead.starts_with(p.first); });
    text[kept++] = match == pasted.end() ? text[i] : match->second;
    i += match == pasted.end() ? 1 : match->first.size();
  }
  text.resize(kept);
}

std::optional<double> parse_decimal(std::string_view word) {
  if (word.starts_with('+') && !word.starts_with("+-")) word.remove_prefix(1);
  const char* end = word.data() + word.size();
  double value = 0;
  const auto [stop, error] = std::from_chars(word.data(), word.data() + word.size(), value);
  if (stop != end || error == std::errc::invalid_argument) return std::nullopt;
  if (error == std::errc{}) return value;
  // Out of range: a wider type tells whether the nearest double is zero.
  long double wide = 1;
  std::from_chars(word.data(), word.data() + word.size(), wide);
  if (std::abs(wide) < 1) return static_cast<double>(wide);
  return (word.starts_with('-') ? -1 : 1) * std::numeric_limits<double>::infinity();
}

std::string why_no_number(std::string_view word) {
  const std::optional<double> value = parse_decimal(word);
  if (value && std::isnan(*value)) return "is NaN; the training probably diverged";
  if (value) return "is " + excerpt(word) + ", which is infinite or beyond the range of a double";
  const bool comma = word.find(',') != std::string_view::npos;
  return "should be a number, but is " + excerpt(word) +
         (comma ? "; use a decimal point, and spaces or line breaks between numbers" : "");
}

std::optional<Activation> activation_named(std::string_view word) {
  std::string name(word);
  for (char& c : name) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  if (name == "relu") return builtin_activation(Activation::Kind::relu);
  if (name == "sigmoid") return builtin_activation(Activation::Kind::sigmoid);
  if (name == "tanh") return builtin_activation(Activation::Kind::tanh);
  if (name == "affine" || name == "linear") return builtin_activation(Activation::Kind::linear);
  if (name == "swish") {
    Activation swish{Activation::Kind::custom, "swish", {}};
    const NodeId x = swish.graph.add(Op::argument);
    swish.graph.add(Op::mul, {x, swish.graph.add(Op::sigmoid, {x})});
    return swish;
  }
  return std::nullopt;
}

bool Scanner::separates(char c) const {
  return c == ' ' || (c >= '\t' && c <= '\r') || (c == ',' && commas_ == Commas::separate);
}

void Scanner::skip_blank() {
  while (!rest_.empty()) {
    const char c = rest_.front();
    if (separates(c)) {
      line_ += c == '\n' ? 1 : 0;
      rest_.remove_prefix(1);
    } else if (c == '#' || c == '%' || (c == '/' && rest_.starts_with("//"))) {
      rest_.remove_prefix(std::min(rest_.find('\n'), rest_.size()));
    } else {
      return;
    }
  }
}

std::string_view Scanner::rest() {
  skip_blank();
  return rest_;
}

std::string_view Scanner::peek() {
  skip_blank();
  std::size_t length = 0;
  while (length < rest_.size() && !separates(rest_[length])) ++length;
  return rest_.substr(0, length);
}

std::string_view Scanner::next() {
  const std::string_view word = peek();
  rest_.remove_prefix(word.size());
  if (!word.empty()) word_line_ = line_;
  return word;
}

bool Scanner::line_continues() { return !rest().empty() && line_ == word_line_; }

std::optional<double> Scanner::try_number() {
  skip_blank();
  // Nearly every word is a plain number, whose end from_chars finds by itself.
  const char* end = rest_.data() + rest_.size();
  double value = 0;
  const auto [stop, error] = std::from_chars(rest_.data(), rest_.data() + rest_.size(), value);
  auto length = static_cast<std::size_t>(stop - rest_.data());
  if (error != std::errc{} || (stop != end && !separates(*stop))) {
    length = peek().size();
    value = parse_decimal(peek()).value_or(std::numeric_limits<double>::quiet_NaN());
  }
  if (!std::isfinite(value)) return std::nullopt;
  rest_.remove_prefix(length);
  word_line_ = line_;
  return value;
}

void Scanner::fail_number(const std::string& what) {
  const std::string_view word = next();
  fail(word.empty() ? "the file is truncated: it ends before " + what : what + " " + why_no_number(word));
}

std::size_t Scanner::count(const std::string& what, std::size_t least, std::size_t most) {
  const std::string_view word = peek();
  const double value = number([&] { return what; });
  if (value != std::floor(value) || value < static_cast<double>(least)) {
    fail(what + " should be a whole number of at least " + std::to_string(least) + ", but is " +
         excerpt(word));
  }
  if (value > static_cast<double>(most)) {
    fail(what + " is " + excerpt(word) + ", where the limit is " + std::to_string(most));
  }
  return static_cast<std::size_t>(value);
}

void Scanner::expect_end(const std::string& last) {
  const std::string_view first = next();
  if (first.empty()) return;
  std::size_t extra = 1;
  for (Scanner ahead = *this; !ahead.next().empty();) ++extra;
  fail(count_of(extra, "value") + " left over after " + last + ", starting with " + excerpt(first) +
       "; the sizes at the top do not match the rest of the file");
}

void Scanner::fail(const std::string& cause) const {
  throw InputError("line " + std::to_string(word_line_) + ": " + cause);
}

}  // namespace nncs
