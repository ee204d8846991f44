#include "frontend/syntax/recovery.h"

#include <algorithm>
#include <array>
#include <optional>
#include <utility>

#include "frontend/limits.h"
#include "frontend/syntax/mistakes.h"

namespace nncs::syntax {
namespace {

using Rules = nncs_grammar::NncsParser;

std::size_t type_ahead(antlr4::Parser& parser) { return parser.getCurrentToken()->getType(); }
std::size_t position_of(antlr4::Parser& parser) { return parser.getCurrentToken()->getTokenIndex(); }

/// The rules after which reading can resume.
bool is_item(std::size_t rule) {
  return rule == Rules::RuleDeclaration || rule == Rules::RuleStatement || rule == Rules::RuleArm ||
         rule == Rules::RuleField;
}

/// What the rule is a list of, if it is a list of items.
std::optional<Expected> item_of(std::size_t rule) {
  switch (rule) {
    case Rules::RuleFile:
      return Expected::declaration;
    case Rules::RuleBlock:
      return Expected::statement;
    case Rules::RuleArms:
      return Expected::arm;
    case Rules::RuleFields:
      return Expected::field;
    default:
      return std::nullopt;
  }
}

/// The tokens that the current rule can take next.
const antlr4::misc::IntervalSet& acceptable(antlr4::Parser& parser) {
  const antlr4::atn::ATN& automaton = parser.getATN();
  return automaton.nextTokens(automaton.states[parser.getState()]);
}

Expected classify(const antlr4::misc::IntervalSet& types) {
  const auto has = [&](std::size_t type) { return types.contains(type); };
  if (has(Rules::PLANT)) return Expected::declaration;
  if (has(Rules::CASES)) return Expected::statement;
  if (has(Rules::OTHERWISE)) return Expected::arm;
  if (has(Rules::NUMBER)) return Expected::expression;
  if (has(Rules::STRING)) return Expected::string;
  if (has(Rules::LEFT_BRACE) && has(Rules::LEFT_BRACKET)) return Expected::region;
  return has(Rules::NAME) ? Expected::name : Expected::punctuation;
}

std::string spell(antlr4::Parser& parser, const antlr4::misc::IntervalSet& types) {
  std::vector<std::string> words;
  // The grammar leaves a loop over commas silently, so the comma is not among `types`.
  const std::size_t rule = parser.getContext()->getRuleIndex();
  if (rule == Rules::RuleArguments || rule == Rules::RuleList || rule == Rules::RuleRegion)
    words.emplace_back("','");
  for (const auto signed_type : types.toList()) {
    const auto type = static_cast<std::size_t>(signed_type);
    if (type == antlr4::Token::EOF) {
      words.emplace_back("nothing more");
    } else if (type != antlr4::Token::EPSILON) {
      words.push_back(type == Rules::ARROW ? "'->'" : parser.getVocabulary().getLiteralName(type));
    }
  }
  std::string text;
  for (const std::string& word : words) text += concat(text.empty() ? "" : " or ", word);
  return text;
}

}  // namespace

bool Recovery::starts_line(std::size_t at) const {
  return at > 0 && tokens_.ranges[at].line > tokens_.ranges[at - 1].line;
}

/// Whether the next token shows that whatever came before it is over.
bool Recovery::starts_declaration(antlr4::Parser& parser) const {
  static constexpr std::array<std::size_t, 10> keywords{
      Rules::IMPORT,     Rules::STATE, Rules::PARAM,   Rules::DISTURBANCE, Rules::NETWORK,
      Rules::CONTROLLER, Rules::PLANT, Rules::HORIZON, Rules::SPEC,        Rules::SETTINGS};
  const std::size_t type = type_ahead(parser);
  return type == antlr4::Token::EOF ||
         (starts_line(position_of(parser)) && std::ranges::find(keywords, type) != keywords.end());
}

void Recovery::report(Diagnostic diagnostic) {
  if (!std::ranges::binary_search(tokens_.damaged_lines, diagnostic.range.line)) {
    diagnostics_.error(std::move(diagnostic));
  } else if (++passed_over_ > 10 * limits::errors) {
    throw Abandonment();
  }
}

void Recovery::report_unexpected(antlr4::Parser& parser, std::size_t at) {
  whole_ = false;
  const bool at_end = at + 1 == tokens_.ranges.size();
  if (std::exchange(failed_at_, at) == at && at_end) return;
  const antlr4::misc::IntervalSet& types = acceptable(parser);
  Expected expected = classify(types);
  antlr4::ParserRuleContext* context = parser.getContext();
  std::size_t statement = at;
  if (item_of(context->getRuleIndex()) && !types.contains(std::size_t{Rules::LEFT_BRACE})) {
    expected = item_of(context->getRuleIndex()).value_or(expected);
  } else if (expected != Expected::statement) {
    while (context->parent != nullptr && !is_item(context->getRuleIndex())) {
      context = static_cast<antlr4::ParserRuleContext*>(context->parent);
    }
    statement = context->getStart()->getTokenIndex();
  }

  const std::size_t type = parser.getTokenStream()->get(at)->getType();
  report(explain_unexpected(tokens_.ranges, at, statement, expected, spell(parser, types),
                            type >= Rules::ALWAYS && type <= Rules::WITH));
}

/// Skips to the end of the statement or declaration that starts at token `first`.
void Recovery::skip_statement(antlr4::Parser& parser, std::size_t first) {
  antlr4::TokenStream& stream = *parser.getTokenStream();
  int braces = 0;
  int brackets = 0;
  const auto count = [&](std::size_t type) {
    braces += static_cast<int>(type == Rules::LEFT_BRACE) - static_cast<int>(type == Rules::RIGHT_BRACE);
    brackets +=
        static_cast<int>(type == Rules::LEFT_BRACKET) - static_cast<int>(type == Rules::RIGHT_BRACKET);
  };
  for (std::size_t at = first; at < position_of(parser); ++at) count(stream.get(at)->getType());
  while (type_ahead(parser) != antlr4::Token::EOF) {
    const std::size_t type = type_ahead(parser);
    const std::size_t at = position_of(parser);
    if (at > first && (starts_declaration(parser) || (type == Rules::RIGHT_BRACE && braces <= 0))) break;
    count(type);
    stream.consume();
    // A semicolon between the rows of a matrix does not end the statement.
    const bool ends = type == Rules::SEMICOLON && (brackets <= 0 || starts_line(at + 1));
    if (braces <= 0 && (ends || type == Rules::RIGHT_BRACE)) break;
  }
  failed_at_ = position_of(parser);
}

void Recovery::sync(antlr4::Parser* parser) {
  const std::size_t rule = parser->getContext()->getRuleIndex();
  if (!item_of(rule)) return;
  while (type_ahead(*parser) != antlr4::Token::EOF && !acceptable(*parser).contains(type_ahead(*parser))) {
    if (rule != Rules::RuleFile && starts_declaration(*parser)) return;
    const std::size_t at = position_of(*parser);
    const bool was_whole = whole_;
    // After a skip, a closing brace at the top level is most likely ours to blame.
    if (at != failed_at_ || type_ahead(*parser) != Rules::RIGHT_BRACE) report_unexpected(*parser, at);
    if (type_ahead(*parser) == Rules::SEMICOLON) whole_ = was_whole;
    skip_statement(*parser, at);
  }
}

antlr4::Token* Recovery::recoverInline(antlr4::Parser* parser) {
  const antlr4::misc::IntervalSet& types = acceptable(*parser);
  const std::size_t at = position_of(*parser);
  const std::size_t type = type_ahead(*parser);
  const bool line_is_over = starts_line(at) || type == antlr4::Token::EOF || type == Rules::RIGHT_BRACE;
  if (types.contains(std::size_t{Rules::SEMICOLON}) && line_is_over) {
    report({tokens_.ranges[at - 1].just_after(), "missing ';' at the end of this statement"});
  } else if (types.contains(std::size_t{Rules::RIGHT_BRACE}) && starts_declaration(*parser)) {
    whole_ = false;
    std::size_t open = parser->getContext()->getStart()->getTokenIndex();
    while (parser->getTokenStream()->get(open)->getType() != Rules::LEFT_BRACE) ++open;
    if (std::exchange(failed_at_, at) != at) {
      report({tokens_.ranges[at - 1].just_after(),
              "missing '}'",
              {},
              {{tokens_.ranges[open], "to close this '{'"}}});
    }
  } else {
    throw antlr4::InputMismatchException(parser);
  }
  // The parser goes on as if the token had been there, and does not look at what it is handed.
  return parser->getTokenStream()->get(at - 1);
}

void Recovery::reportError(antlr4::Parser* parser, const antlr4::RecognitionException& error) {
  if (!std::exchange(unwinding_, true))
    report_unexpected(*parser, error.getOffendingToken()->getTokenIndex());
}

void Recovery::recover(antlr4::Parser* parser, std::exception_ptr error) {
  const antlr4::ParserRuleContext& context = *parser->getContext();
  if (context.parent == nullptr) return;
  if (!is_item(context.getRuleIndex())) std::rethrow_exception(std::move(error));
  unwinding_ = false;
  skip_statement(*parser, context.start->getTokenIndex());
}

}  // namespace nncs::syntax
