#include "report/picture/markup.h"

#include <fmt/format.h>

#include <boost/nowide/utf/utf.hpp>
#include <cmath>

namespace nncs {

std::string escape_markup(std::string_view text) {
  std::string result;
  for (const char* at = text.data(); at != text.data() + text.size();) {
    const char* first = at;
    const auto c = boost::nowide::utf::utf_traits<char>::decode(at, text.data() + text.size());
    if (c > 0x10FFFF) at = first + 1;
    if (c > 0x10FFFF || c == 0xFFFE || c == 0xFFFF || (c < ' ' && c != '\n' && c != '\t')) {
      result += "\uFFFD";
    } else if (c == '<' || c == '>' || c == '&' || c == '"' || c == '\'') {
      result += fmt::format("&#{};", c);
    } else {
      result.append(first, at);
    }
  }
  return result;
}

std::string display_number(double value, int digits) {
  return fmt::format("{}{:.{}g}", value < 0 ? "\u2212" : "", std::abs(value), digits);
}

std::string full_number(double value) { return fmt::format("{}", value + 0.0); }

std::string number_at_most(double value) {
  if (!std::isfinite(value)) return "\u221E";
  if (value < 1e-290) return "0";
  const double unit = std::pow(10, std::floor(std::log10(value)) - 3);
  // The factor outweighs the rounding of `unit` and of the quotient.
  return fmt::format("{:.4g}", std::floor(value / unit * (1 - 1e-14)) * unit);
}

double text_width(std::string_view text) {
  double width = 0;
  for (const char c : text) {
    if ((static_cast<unsigned char>(c) & 0xC0U) == 0x80U) continue;
    if (std::string_view(" .,:;iIjlft()[]r").find(c) != std::string_view::npos) {
      width += 0.35;
    } else {
      width += c == 'm' || c == 'w' || (c >= 'A' && c <= 'Z') ? 0.78 : (c == '=' ? 0.8 : 0.61);
    }
  }
  return width;
}

}  // namespace nncs
