#include "frontend/network/ports.h"

#include <algorithm>
#include <array>
#include <map>
#include <span>
#include <string_view>

namespace nncs {
namespace {

constexpr auto marks_of_old = std::to_array<std::string_view>({"", "in", "ins", "input", "prev", "0"});
constexpr auto marks_of_new =
    std::to_array<std::string_view>({"out", "outs", "output", "next", "new", "n", "1"});

/// Its letters, in lower case, and its digits.
std::string bare_name(std::string_view name) {
  std::string bare;
  for (const char c : name) {
    if (c >= 'A' && c <= 'Z') bare += static_cast<char>(c - 'A' + 'a');
    if ((c >= 'a' && c <= 'z') || (c >= '0' && c <= '9')) bare += c;
  }
  return bare;
}

/// What is left of a name without one of the marks at either end.
std::vector<std::string> stems_of(const Port& port, std::span<const std::string_view> marks) {
  const std::string name = bare_name(port.name);
  std::vector<std::string> stems;
  for (const std::string_view mark : marks) {
    if (name.size() <= mark.size()) continue;
    if (name.ends_with(mark)) stems.push_back(name.substr(0, name.size() - mark.size()));
    if (name.starts_with(mark)) stems.push_back(name.substr(mark.size()));
  }
  return stems;
}

}  // namespace

void guess_roles(Ports& ports) {
  std::map<std::pair<std::string, std::size_t>, std::size_t> outputs;
  for (std::size_t j = 0; j < ports.outputs.size(); ++j) {
    for (std::string& stem : stems_of(ports.outputs[j], marks_of_new))
      outputs.try_emplace({std::move(stem), ports.outputs[j].count}, j);
  }
  for (Port& input : ports.inputs) {
    input.is_mask = bare_name(input.name).find("mask") != std::string::npos;
    for (const std::string& stem : stems_of(input, marks_of_old)) {
      const auto found = outputs.find({stem, input.count});
      if (!input.next && found != outputs.end()) input.next = found->second;
    }
  }
  // A network that observes nothing is a model of a plant, and no controller with a memory.
  if (std::ranges::all_of(ports.inputs, [](const Port& input) { return input.next || input.is_mask; })) {
    for (Port& input : ports.inputs) input = {input.name, input.type, input.first, input.count};
  }
}

}  // namespace nncs
