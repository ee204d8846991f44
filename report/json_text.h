#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "report/summary.h"

// JSON as text. The library does not let us choose a number's digits, so it only quotes the strings.

namespace nncs {

inline constexpr int result_format = 1;

std::string json_string(std::string_view text);

/// `item(0)`, `item(1)`, ... with `separator` between them.
template <class Item>
std::string json_items(std::size_t count, const Item& item, std::string_view separator = ", ") {
  std::string text;
  for (std::size_t i = 0; i < count; ++i) text.append(i == 0 ? "" : separator).append(item(i));
  return text;
}

template <class Item>
std::string json_array(std::size_t count, const Item& item) {
  return '[' + json_items(count, item) + ']';
}

/// An array with one item per line.
template <class Item>
std::string json_rows(std::size_t count, const Item& item) {
  return count == 0 ? "[]" : "[\n    " + json_items(count, item, ",\n    ") + "\n  ]";
}

std::string json_member(std::string_view name, const std::string& value);
std::string json_object(const std::vector<std::string>& members);

/// An object with one member per line.
std::string json_document(const std::vector<std::string>& members);

std::string timings_json(const Timings& timings);

}  // namespace nncs
