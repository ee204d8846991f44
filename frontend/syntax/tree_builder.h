#pragma once

#include <NncsParser.h>

#include <span>
#include <vector>

#include "frontend/source/diagnostics.h"
#include "frontend/syntax/tree.h"

namespace nncs::syntax {

/// The syntax tree for a whole parse tree. `tokens` holds the range of each token.
std::vector<Declaration> build_tree(nncs_grammar::NncsParser::FileContext& file,
                                    std::span<const Range> tokens, Diagnostics& diagnostics);
Constant build_tree(nncs_grammar::NncsParser::ReplacementContext& replacement, std::span<const Range> tokens,
                    Diagnostics& diagnostics);

}  // namespace nncs::syntax
