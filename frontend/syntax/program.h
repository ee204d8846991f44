#pragma once

#include <deque>
#include <filesystem>
#include <functional>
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

/// Parses a spec and what it imports, each file once, into an empty program. `read_bytes` gives the spec as
/// it is stored, or throws an `InputError`. Says whether all could be read.
bool parse_spec(const std::function<std::string()>& read_bytes, const std::filesystem::path& path,
                const std::vector<std::pair<std::string, std::string>>& replacements, Program& program,
                Diagnostics& diagnostics);

}  // namespace nncs::syntax
