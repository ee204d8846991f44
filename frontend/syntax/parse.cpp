#include "frontend/syntax/parse.h"

#include <NncsParser.h>

#include <memory>
#include <utility>

#include "frontend/limits.h"
#include "frontend/syntax/recovery.h"
#include "frontend/syntax/tokens.h"
#include "frontend/syntax/tree_builder.h"

namespace nncs::syntax {
namespace {

/// Refuses deep nesting before it can overflow the stack, here or in any later walk of the tree.
class BoundedParser final : public nncs_grammar::NncsParser {
 public:
  BoundedParser(antlr4::TokenStream& stream, const Tokens& tokens, Diagnostics& diagnostics)
      : NncsParser(&stream), tokens_(tokens), diagnostics_(diagnostics) {}

  void enterRule(antlr4::ParserRuleContext* context, std::size_t state, std::size_t rule) override {
    while (!open_.empty() && open_.back().context != context->parent) open_.pop_back();
    // Every cycle of the grammar passes through one of these.
    const bool in_conditional = rule == RuleExpression && !open_.empty() && open_.back().rule == rule;
    const bool nests = rule == RuleUnary || rule == RuleStatement || in_conditional ||
                       (rule == RuleNegation && getCurrentToken()->getType() == NOT);
    open_.push_back({context, rule, (open_.empty() ? 0 : open_.back().depth) + (nests ? 1 : 0)});
    if (open_.back().depth > limits::nesting) {
      diagnostics_.fatal({tokens_.ranges[getCurrentToken()->getTokenIndex()],
                          concat("this is nested more than ", limits::nesting, " levels deep"),
                          "name a part of it with 'let'"});
    }
    NncsParser::enterRule(context, state, rule);
  }

 private:
  struct OpenRule {
    const antlr4::tree::ParseTree* context;
    std::size_t rule;
    std::size_t depth;
  };

  const Tokens& tokens_;
  Diagnostics& diagnostics_;
  std::vector<OpenRule> open_;
};

template <class Tree, class Context>
std::optional<Tree> parse_from(Context* (nncs_grammar::NncsParser::*rule)(), const Source& source,
                               Diagnostics& diagnostics) {
  Tokens tokens = tokenise(source, diagnostics);
  antlr4::ListTokenSource list(std::move(tokens.list));
  antlr4::BufferedTokenStream stream(&list);
  BoundedParser parser(stream, tokens, diagnostics);
  const auto recovery = std::make_shared<Recovery>(tokens, diagnostics);
  parser.removeErrorListeners();
  parser.setErrorHandler(recovery);
  // No decision of this grammar depends on the calling rule, so SLL prediction is exact.
  parser.getInterpreter<antlr4::atn::ParserATNSimulator>()->setPredictionMode(
      antlr4::atn::PredictionMode::SLL);
  Context* root = (parser.*rule)();
  if (!recovery->tree_is_whole() || !tokens.damaged_lines.empty()) return std::nullopt;
  return build_tree(*root, tokens.ranges, diagnostics);
}

}  // namespace

std::optional<std::vector<Declaration>> parse_file(const Source& source, Diagnostics& diagnostics) {
  return parse_from<std::vector<Declaration>>(&nncs_grammar::NncsParser::file, source, diagnostics);
}

std::optional<Constant> parse_replacement(const Source& source, Diagnostics& diagnostics) {
  return parse_from<Constant>(&nncs_grammar::NncsParser::replacement, source, diagnostics);
}

}  // namespace nncs::syntax
