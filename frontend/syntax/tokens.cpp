#include "frontend/syntax/tokens.h"

#include <NncsLexer.h>
#include <NncsParser.h>

#include "frontend/limits.h"
#include "frontend/syntax/mistakes.h"

namespace nncs::syntax {
namespace {

using nncs_grammar::NncsLexer;

/// Turns ANTLR's positions, which count characters and never decrease, into positions in bytes.
class ByteCursor {
 public:
  explicit ByteCursor(std::string_view text) : text_(text) {}

  std::uint32_t advance_to(std::size_t character) {
    for (; character_ < character && byte_ < text_.size(); ++character_) {
      ++byte_;
      while (byte_ < text_.size() && continues_character(text_[byte_])) ++byte_;
    }
    return byte_;
  }

 private:
  std::string_view text_;
  std::size_t character_ = 0;
  std::uint32_t byte_ = 0;
};

std::size_t token_type_of(std::string_view spelling) {
  antlr4::ANTLRInputStream characters{std::string(spelling)};
  return NncsLexer(&characters).nextToken()->getType();
}

/// The type of token that the parser is to see, or `INVALID_TYPE` for none.
std::size_t screen(std::size_t type, const Range& range, Tokens& tokens, Diagnostics& diagnostics) {
  const std::string_view text = range.text();
  switch (type) {
    case NncsLexer::FOREIGN_OPERATOR:
      diagnostics.error({range, concat(quote(text), " is not an operator of this language"),
                         concat("write ", quote(native_spelling(text)),
                                text == "|" ? ", or abs(x) for an absolute value" : "",
                                text == "=>" ? " after a guard, and '>=' to compare" : "")});
      if (text == "|" || text == "=>") tokens.damaged_lines.push_back(range.line);
      return token_type_of(native_spelling(text));
    case NncsLexer::FOREIGN_COMMENT: {
      const bool follows_operand =
          !tokens.list.empty() && tokens.ranges.back().line == range.line &&
          std::string_view(";{},").find(tokens.ranges.back().text()) == std::string::npos;
      diagnostics.error({range, concat(quote(text.substr(0, 1)), " does not start a comment"),
                         follows_operand && text.front() == '%'
                             ? "comments start with '//', and a remainder is mod(a, b)"
                             : "comments start with '//'"});
      if (follows_operand) tokens.damaged_lines.push_back(range.line);
      return antlr4::Token::INVALID_TYPE;
    }
    case NncsLexer::OPEN_COMMENT:
      diagnostics.fatal({range, "this comment is never closed", "end it with '*/'"});
    case NncsLexer::OPEN_STRING:
      diagnostics.error({range, "this path has no closing quote"});
      tokens.damaged_lines.push_back(range.line);
      return NncsLexer::STRING;
    case NncsLexer::STRAY:
      diagnostics.error(explain_stray(range));
      tokens.damaged_lines.push_back(range.line);
      return antlr4::Token::INVALID_TYPE;
    default:
      return type;
  }
}

bool is_among(std::size_t type, std::initializer_list<std::size_t> types) {
  return std::ranges::find(types, type) != types.end();
}

/// An `if` starts a conditional if a `then` follows an operand later in the same expression. No spec that
/// uses these words as names has that.
void mark_conditionals(Tokens& tokens) {
  using L = NncsLexer;
  std::vector<std::vector<std::size_t>> waiting(1);  // Per open bracket.
  for (std::size_t at = 1; at + 1 < tokens.list.size(); ++at) {
    const std::size_t before = tokens.list[at - 1]->getType();
    const std::size_t type = tokens.list[at]->getType();
    const bool ends = is_among(tokens.list[at + 1]->getType(), {L::LEFT_BRACE, L::SEMICOLON});
    const bool in_operation =
        (before >= L::POWER && before <= L::NOT_EQUAL) || is_among(before, {L::AND, L::OR, L::NOT});
    if (is_among(type, {L::LEFT_PAREN, L::LEFT_BRACKET, L::LEFT_BRACE})) {
      waiting.emplace_back();
    } else if (is_among(type, {L::RIGHT_PAREN, L::RIGHT_BRACKET, L::RIGHT_BRACE}) && waiting.size() > 1) {
      waiting.pop_back();
    } else if (is_among(type, {L::SEMICOLON, L::COMMA, L::ARROW})) {
      waiting.back().clear();
    } else if (tokens.ranges[at].text() == "if" && !in_operation && before != L::IMPLIES) {
      waiting.back().push_back(at);
    } else if (type == L::THEN && !in_operation && !ends && !waiting.back().empty() &&
               waiting.back().back() + 1 < at) {
      tokens.list[waiting.back().back()] =
          std::make_unique<antlr4::CommonToken>(std::size_t{nncs_grammar::NncsParser::IF});
      waiting.back().pop_back();
    }
  }
}

}  // namespace

Tokens tokenise(const Source& source, Diagnostics& diagnostics) {
  // ANTLR would drop a leading mark and so shift every position; as a space it is one character, too.
  antlr4::ANTLRInputStream characters(source.text.starts_with("\uFEFF") ? concat(" ", source.text.substr(3))
                                                                        : source.text);
  NncsLexer lexer(&characters);
  lexer.removeErrorListeners();
  ByteCursor cursor(source.text);
  Tokens tokens;
  for (auto token = lexer.nextToken(); token->getType() != antlr4::Token::EOF; token = lexer.nextToken()) {
    const Range range{&source, cursor.advance_to(token->getStartIndex()),
                      cursor.advance_to(token->getStopIndex() + 1),
                      static_cast<std::uint32_t>(token->getLine()),
                      static_cast<std::uint32_t>(token->getCharPositionInLine() + 1)};
    if (tokens.list.size() == limits::tokens) {
      diagnostics.fatal({range, concat("the file has more than ", limits::tokens, " tokens"),
                         "keep a large network in a file of its own: network name from \"file\";"});
    }
    const std::size_t type = screen(token->getType(), range, tokens, diagnostics);
    if (type == antlr4::Token::INVALID_TYPE) continue;
    tokens.list.push_back(std::make_unique<antlr4::CommonToken>(type));
    tokens.ranges.push_back(range);
  }
  tokens.list.push_back(std::make_unique<antlr4::CommonToken>(std::size_t{antlr4::Token::EOF}));
  tokens.ranges.push_back(tokens.ranges.empty() ? Range{&source} : tokens.ranges.back().just_after());
  mark_conditionals(tokens);
  return tokens;
}

}  // namespace nncs::syntax
