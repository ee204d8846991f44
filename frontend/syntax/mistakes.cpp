#include "frontend/syntax/mistakes.h"

#include <algorithm>
#include <array>
#include <initializer_list>
#include <utility>
#include <vector>

namespace nncs::syntax {
namespace {

bool is_one_of(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::find(words, word) != words.end();
}

bool is_digit(char byte) { return byte >= '0' && byte <= '9'; }
bool is_numeral(std::string_view token) {
  return !token.empty() && (is_digit(token.front()) || (token.front() == '.' && token.size() > 1));
}
bool is_word(std::string_view token) {
  if (token.empty()) return false;
  const auto first = static_cast<unsigned char>(lower_case(token.substr(0, 1)).front());
  // Beyond ASCII, letters take two bytes and all operators but two take three.
  return (first >= 'a' && first <= 'z') || first == '_' ||
         (first >= 0xC2 && first < 0xE0 && !is_one_of(token, {"·", "×"}));
}

std::string code_point_of(std::string_view character) {
  unsigned code = static_cast<unsigned char>(character.front());
  if (character.size() > 1) code &= 0xFFU >> (character.size() + 1);
  for (const char byte : character.substr(1)) code = code << 6U | (static_cast<unsigned char>(byte) & 0x3FU);
  std::string digits;
  for (; code != 0 || digits.size() < 4; code >>= 4U)
    digits.insert(digits.begin(), "0123456789ABCDEF"[code & 15U]);
  return concat("U+", digits);
}

/// The tokens around the one that was not expected.
struct Scene {
  std::span<const Range> tokens;
  std::size_t at;
  std::size_t statement;

  [[nodiscard]] std::string_view operator[](std::ptrdiff_t offset) const {
    const std::size_t position = at + static_cast<std::size_t>(offset);
    return position < tokens.size() ? tokens[position].text() : std::string_view();
  }
  [[nodiscard]] std::string_view opening() const { return tokens[statement].text(); }
  [[nodiscard]] std::size_t tokens_before() const { return at - statement; }
};

/// For a token that cannot start a declaration or a statement, or a word that is taken for the start of one.
std::string hint_for_opening(std::string_view word, std::string_view following, Expected expected) {
  if (word == "}") return "no '{' is open here";
  if (is_one_of(word, {"if", "else", "elif", "switch", "case"})) {
    return "a value is chosen by 'if C then a else b', and a statement by 'cases { guard -> statement }'";
  }
  if (is_one_of(word, {"for", "while"}))
    return "there are no loops; set a whole vector, as in 'u = [e for i in 0:n];'";
  if (expected == Expected::declaration) {
    if (is_one_of(word, {"def", "function", "func"})) return "a function is written 'fn f(x) = expression;'";
    if (is_one_of(word, {"always", "never", "eventually"}))
      return concat("write 'spec name: ", word, " ...;'");
    if (is_one_of(word, {"pre", "post", "cases"}))
      return concat(quote(word), " belongs in 'controller every ... { }'");
    if (word == "next" || following == "'") return "equations belong in 'plant { }'";
    if (following == "=")
      return concat("write 'const ", word, " = ...;', or 'let' if it depends on the state");
    if (word == "parameter") return "did you mean 'param'?";
    return did_you_mean(word, {"import", "const", "fn", "state", "param", "disturbance", "input", "let",
                               "network", "assume", "controller", "plant", "horizon", "spec", "settings"});
  }
  if (is_one_of(word, {"var", "const", "double", "float", "auto"})) return "a local name is made with 'let'";
  return did_you_mean(word, {"let", "next", "cases", "pre", "post"});
}

std::string hint_for_statement(const Scene& scene) {
  const std::string_view first = scene.opening();
  if (scene.tokens_before() == 1 && is_word(first)) {
    if (scene[0] == "/" && first.starts_with('d') && scene[1] == "dt") {
      return concat("a derivative is written \"", first.substr(1), "' = ...;\"");
    }
    if (first == "d" && is_one_of(scene[0], {"(", "/"})) return "a derivative is written \"x' = ...;\"";
    const bool opens_rule =
        is_one_of(first, {"const", "let", "next", "cases", "pre", "post", "spec", "state", "fn"});
    if (std::string hint = hint_for_opening(first, scene[0], Expected::statement);
        !opens_rule && !hint.empty())
      return hint;
    if (is_one_of(scene[0], {"+", "-", "*", "/"}) && scene[1] == "=") {
      return concat("write '", first, " = ", first, " ", scene[0], " ...;'");
    }
    if (scene[0] == "(") return "an entry is written x[i], and a discrete plant 'next x = ...;'";
  }
  if (scene[0] == "'" && scene[-1] == "'")
    return "give the first derivative a state of its own: x' = v; v' = ...;";
  return {};
}

std::string hint_for_habit(const Scene& scene, Expected expected, const std::string& punctuation) {
  const std::string_view found = scene[0];
  const std::string_view before = scene[-1];
  const auto wants = [&](std::string_view mark) { return punctuation.find(mark) != std::string::npos; };
  if (expected == Expected::declaration || expected == Expected::statement) {
    if (found == ";") return before == "->" ? "an arm that does nothing is written '{}'" : "remove it";
    return hint_for_opening(found, scene[1], expected);
  }
  if (expected == Expected::string) return "a path is written in double quotes";
  if (scene.opening() == "controller" && scene.tokens_before() == 1) {
    return "give the period: 'controller every 0.1 { ... }'";
  }
  if (scene.opening() == "spec" && scene.tokens_before() <= 2) return "write 'spec name: always condition;'";
  if (scene.opening() == "horizon" && found == "=") return "write 'horizon 10;' or 'horizon 50 steps;'";
  if (scene.opening() == "network" && scene.tokens_before() == 2)
    return "write 'network name from \"file\";'";
  if (scene.opening() == "state" && scene[-2] == "[" && found == ",")
    return "write 'state x in [lo, hi];', or for a vector 'state x[n] in [lo, hi];'";
  if (before == "if" || found == "if" || found == "then")
    return "write 'if C then a else b', and in parentheses if it is an operand";
  if (punctuation == "'else'") return "every 'if' has its 'else'";
  if (found == "during" && scene.opening() == "spec") return "'during [a, b]' comes before 'at samples'";
  if (found == "not" && scene[1] == "in") return "write 'not x in [a, b]'";
  if (before == "in" && found == "(")
    return "an interval is written in square brackets, and includes its ends";
  if (found == "=" && expected == Expected::punctuation && !wants("'{'")) return "equality is written '=='";
  if (found == "==" && wants("'='")) return "a name is given its value with '='";
  if (found == ":" && wants("'->'")) return "write 'guard -> statement'";
  if (found == ";" && before != "," && wants("','") && wants("']'"))
    return "a matrix is a list of rows: [[1, 2], [3, 4]]";
  if (found == "," && wants("']'") && !wants("','")) {
    return "an interval has two ends, and an entry of a matrix is written m[i][j]";
  }
  if (found == "'" && expected == Expected::punctuation) {
    return "a derivative stands only to the left of '='; name its value with 'let' to use it twice";
  }
  const bool operand_before = is_numeral(before) || is_word(before) || before == ")";
  const bool operand_here = is_numeral(found) || is_word(found) || found == "(";
  if (expected == Expected::punctuation && operand_before && operand_here) {
    if (wants("','") && wants("']'")) return "entries are separated by commas";
    if (is_numeral(before) && !is_numeral(found))
      return concat("a product needs its '*': ", before, "*", found);
    if (before == ")" && found == "(") return "a product needs its '*'";
    if (scene.opening() == "spec") {
      const std::string hint = did_you_mean(before, {"always", "never", "eventually"});
      return hint.empty() ? did_you_mean(found, {"during", "and", "or", "at", "in"}) : hint;
    }
  }
  return {};
}

std::string describe(Expected expected, const std::string& punctuation) {
  switch (expected) {
    case Expected::declaration:
      return "a declaration";
    case Expected::statement:
      return "a statement";
    case Expected::arm:
      return "a guard or 'otherwise'";
    case Expected::field:
      return "'name = value;'";
    case Expected::expression:
      return "an expression";
    case Expected::region:
      return "an interval";
    case Expected::name:
      return "a name";
    case Expected::string:
      return "a path";
    case Expected::punctuation:
      break;
  }
  return punctuation;
}

}  // namespace

std::string_view native_spelling(std::string_view foreign_operator) {
  if (is_one_of(foreign_operator, {"**", ".^"})) return "^";
  if (is_one_of(foreign_operator, {"&&", "&"})) return "and";
  if (is_one_of(foreign_operator, {"||", "|"})) return "or";
  if (is_one_of(foreign_operator, {"!", "~"})) return "not";
  if (is_one_of(foreign_operator, {"~=", "<>"})) return "!=";
  if (foreign_operator == "=>") return "->";
  if (foreign_operator == "=<") return "<=";
  return foreign_operator.substr(1);  // := .* ./
}

Diagnostic explain_stray(const Range& character) {
  const std::string_view text = character.text();
  const std::string code = code_point_of(text);
  const bool printable = text.size() > 1 ? code >= "U+00A1" || code.size() > 6 : text > " " && text != "\x7F";
  Diagnostic diagnostic{
      character, concat("unexpected character ", printable ? concat(quote(text), " (", code, ")") : code)};
  if (is_one_of(text, {"“", "”", "„", "‘", "`"}))
    diagnostic.hint = "a path is written in plain double quotes";
  if (is_one_of(text, {"²", "³"})) diagnostic.hint = "a power is written with '^'";
  if (text == "—") diagnostic.hint = "this is a dash; a minus is '-'";
  if (text == "∈") diagnostic.hint = "write 'in'";
  if (text == "°") diagnostic.hint = "angles are in radians; 'import std.units;' offers 'degree'";
  if (text == "@") diagnostic.hint = "the matrix product is written '*'";
  if (text == "?") diagnostic.hint = "a choice is written 'if C then a else b'";
  return diagnostic;
}

Diagnostic explain_unexpected(std::span<const Range> tokens, std::size_t at, std::size_t statement,
                              Expected expected, const std::string& punctuation, bool is_keyword) {
  const Scene scene{tokens, at, statement};
  const std::string found = scene[0].empty()  ? "the end of the text"
                            : scene[0] == "'" ? "an apostrophe"
                                              : quote(scene[0]);
  Diagnostic diagnostic{tokens[at], concat("expected ", describe(expected, punctuation), ", found ", found)};
  diagnostic.hint = hint_for_statement(scene);
  if (diagnostic.hint.empty()) diagnostic.hint = hint_for_habit(scene, expected, punctuation);
  if (diagnostic.hint.empty() && is_keyword && expected == Expected::name) {
    diagnostic.hint = concat(found, " is a keyword; choose another name");
  }
  return diagnostic;
}

}  // namespace nncs::syntax
