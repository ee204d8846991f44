#pragma once

#include <NncsParser.h>

#include <exception>

#include "frontend/syntax/tokens.h"

namespace nncs::syntax {

/// Reports a syntax error in the language's words, then goes on with the next statement or declaration.
class Recovery final : public antlr4::ANTLRErrorStrategy {
 public:
  Recovery(const Tokens& tokens, Diagnostics& diagnostics) : tokens_(tokens), diagnostics_(diagnostics) {}

  /// Whether the parse tree has every part that the grammar promises, semicolons aside.
  [[nodiscard]] bool tree_is_whole() const { return whole_; }

  void sync(antlr4::Parser* parser) override;
  antlr4::Token* recoverInline(antlr4::Parser* parser) override;
  void reportError(antlr4::Parser* parser, const antlr4::RecognitionException& error) override;
  void recover(antlr4::Parser* parser, std::exception_ptr error) override;
  bool inErrorRecoveryMode(antlr4::Parser* /*parser*/) override { return unwinding_; }
  void reportMatch(antlr4::Parser* /*parser*/) override {}
  void reset(antlr4::Parser* /*parser*/) override {}

 private:
  void report(Diagnostic diagnostic);
  void report_unexpected(antlr4::Parser& parser, std::size_t at);
  void skip_statement(antlr4::Parser& parser, std::size_t first);
  [[nodiscard]] bool starts_line(std::size_t at) const;
  [[nodiscard]] bool starts_declaration(antlr4::Parser& parser) const;

  const Tokens& tokens_;
  Diagnostics& diagnostics_;
  bool whole_ = true;
  std::size_t passed_over_ = 0;       ///< Errors on lines that have one already.
  bool unwinding_ = false;            ///< From the rule that failed to its statement.
  std::size_t failed_at_ = SIZE_MAX;  ///< The last token that was blamed or that a statement was skipped to.
};

}  // namespace nncs::syntax
