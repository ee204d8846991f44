#pragma once

#include <deque>
#include <string>
#include <utility>
#include <vector>

#include "frontend/source/diagnostics.h"
#include "frontend/syntax/tree.h"

namespace nncs::syntax {

/// A spec with everything it imports. It owns the text that its trees and all diagnostics point into.
struct Program {
  std::deque<Source> sources;             ///< The spec itself comes first.
  std::vector<Declaration> declarations;  ///< With each import replaced by what it declares.
  std::vector<std::string> imports;       ///< The files among them.
  std::vector<Constant> replacements;     ///< From `--set`.
};

/// Parses the spec in `program.sources` and what it imports, each file once. Says whether all could be read.
bool read_program(Program& program, const std::vector<std::pair<std::string, std::string>>& replacements,
                  Diagnostics& diagnostics);

}  // namespace nncs::syntax
