#include "tests/runtime/analysis/random/system.h"

namespace nncs::test {
namespace {

std::string declarations(const std::string& keyword, const std::vector<Range>& ranges) {
  std::string text;
  if (!ranges.empty() && ranges[0].name.ends_with(']')) {
    std::vector<Term> rows;
    rows.reserve(ranges.size());
    for (const Range& range : ranges) rows.push_back({vector_text({constant(range.lo), constant(range.hi)})});
    return keyword + " " + ranges[0].name.front() + "[" + std::to_string(rows.size()) + "] in " +
           vector_text(rows) + ";\n";
  }
  for (const Range& range : ranges) {
    text += keyword + " " + range.name;
    if (range.start || range.is_choice) {
      text += range.start ? " = " + range.start->text + ";\n"
                          : " in {" + constant(range.lo).text + ", " + constant(range.hi).text + "};\n";
      continue;
    }
    text += range.lo == range.hi ? " = " + constant(range.lo).text
                                 : " in " + vector_text({constant(range.lo), constant(range.hi)});
    text += ";\n";
  }
  return text;
}

}  // namespace

std::string System::text() const {
  std::string text = "import std.activations;\n" + declarations("param", params) +
                     declarations("state", states) + declarations("disturbance", disturbances) +
                     declarations("input", inputs) + networks +
                     (assumption ? "assume " + assumption->text + ";\n" : "") + "controller every " +
                     constant(period).text + " {\n";
  for (const Statement& statement : controller) text += "  " + statement.text + "\n";
  text += "}\nplant {\n";
  for (const Term& equation : plant) text += "  " + equation.text + "\n";
  text += "}\n";
  for (const Jump& jump : jumps) {
    text += "when " + jump.comparisons[0].text;
    for (std::size_t i = 1; i < jump.comparisons.size(); ++i)
      text += (jump.any ? " or " : " and ") + jump.comparisons[i].text;
    text += " {\n";
    for (const Statement& statement : jump.body) text += "  " + statement.text + "\n";
    text += "}\n";
  }
  text += "horizon " + constant(horizon).text + ";\n";
  for (std::size_t i = 0; i < claims.size(); ++i) {
    text += "spec s" + std::to_string(i) + ": " +
            claims[i].text("(" + std::to_string(claims[i].limit) + "e-6)") + ";\n";
  }
  return text + "settings { " + settings + " }\n";
}

}  // namespace nncs::test
