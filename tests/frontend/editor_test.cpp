#include <fstream>
#include <set>
#include <sstream>
#include <utility>

#include "frontend/lower/builtins.h"
#include "stdlib/stdlib.h"
#include "tests/frontend/support.h"

namespace nncs::frontend_test {
namespace {

std::string source_file(const std::string& path) {
  std::ostringstream text;
  text << std::ifstream(std::string(NNCS_SOURCE_DIR "/") + path).rdbuf();
  return text.str();
}

/// Every stretch of `text` between `open` and the next `close`.
std::vector<std::string> stretches(std::string_view text, std::string_view open, std::string_view close) {
  std::vector<std::string> found;
  for (std::size_t at = text.find(open); at != std::string::npos; at = text.find(open, at)) {
    at += open.size();
    found.emplace_back(text.substr(at, text.find_first_of(close, at) - at));
  }
  return found;
}

std::set<std::string> grammar_keywords() {
  const std::string grammar = source_file("grammar/Nncs.g4");
  const std::size_t first = grammar.find("// Keywords.");
  const auto words = stretches(grammar.substr(first, grammar.find("// Punctuation") - first), ": '", "'");
  return {words.begin(), words.end()};
}

}  // namespace

TEST_CASE("the TextMate grammar highlights the keywords and built-in names, and no other words") {
  std::set<std::string> highlighted;
  for (const std::string& choices :
       stretches(source_file("editors/vscode/syntaxes/nncs.tmLanguage.json"), "\\\\b(?:", ")")) {
    for (const std::string& word : stretches("|" + choices, "|", "|")) highlighted.insert(word);
  }
  std::set<std::string> known = grammar_keywords();
  REQUIRE(known.contains("controller"));
  known.insert({"if", "end", "samples", "steps", "weights", "bias"});
  for (const Builtin& builtin : builtins()) known.emplace(builtin.name);
  CHECK(highlighted == known);
}

TEST_CASE("the language reference names every keyword, built-in and member of the standard library") {
  const std::string reference = source_file("docs/language.md");
  std::set<std::string> mentioned;
  std::string word;
  for (const char byte : reference) {
    if (std::string_view(" \n`(),;").find(byte) == std::string::npos) {
      word += byte;
    } else {
      mentioned.insert(std::exchange(word, {}));
    }
  }
  std::set<std::string> names = grammar_keywords();
  for (const Builtin& builtin : builtins()) names.emplace(builtin.name);
  for (const LibraryModule& module : standard_library()) {
    for (const char* keyword : {"\nfn ", "\nconst "}) {
      for (const std::string& name : stretches(module.text, keyword, "( ")) names.insert(name);
    }
  }
  for (const std::string& name : names) {
    CAPTURE(name);
    CHECK(mentioned.contains(name));
  }
}

}  // namespace nncs::frontend_test
