#pragma once

#include <string>
#include <string_view>

namespace nncs {

/// Text that stays text in HTML and XML, inside an attribute too. Control characters and bytes that are not
/// UTF-8, which XML forbids, become U+FFFD.
std::string escape_markup(std::string_view text);

/// Rounded to that many significant digits, with a true minus sign.
std::string display_number(double value, int digits = 6);

/// The shortest decimal that reads back as `value`.
std::string full_number(double value);

/// Four significant digits, never more than `value`, which is not negative.
std::string number_at_most(double value);

/// About how wide UTF-8 text is in a sans-serif font, in units of the font's size.
double text_width(std::string_view text);

}  // namespace nncs
