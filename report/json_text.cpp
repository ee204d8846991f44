#include "report/json_text.h"

#include <cmath>
#include <nlohmann/json.hpp>

#include "report/decimal.h"

namespace nncs {

std::string json_string(std::string_view text) {
  return nlohmann::json(text).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

std::string json_member(std::string_view name, const std::string& value) {
  return json_string(name) + ": " + value;
}

std::string json_object(const std::vector<std::string>& members) {
  return '{' + json_items(members.size(), [&](std::size_t i) { return members[i]; }) + '}';
}

std::string json_document(const std::vector<std::string>& members) {
  const auto member = [&](std::size_t i) -> const std::string& { return members[i]; };
  return "{\n  " + json_items(members.size(), member, ",\n  ") + "\n}\n";
}

std::string timings_json(const Timings& timings) {
  const auto seconds = [](double value) { return shortest_decimal(std::round(value * 1e9) / 1e9); };
  return json_object({json_member("load", seconds(timings.load)),
                      json_member("compile", seconds(timings.compile)),
                      json_member("analysis", seconds(timings.analysis))});
}

}  // namespace nncs
