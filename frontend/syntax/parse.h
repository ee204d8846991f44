#pragma once

#include <optional>
#include <vector>

#include "frontend/source/diagnostics.h"
#include "frontend/syntax/tree.h"

namespace nncs::syntax {

/// Reports every syntax error. There is a result if the meaning is clear all the same, as it is after a
/// missing semicolon or `**` for `^`.
std::optional<std::vector<Declaration>> parse_file(const Source& source, Diagnostics& diagnostics);

/// The same for the `NAME=VALUE` of a `--set`.
std::optional<Constant> parse_replacement(const Source& source, Diagnostics& diagnostics);

}  // namespace nncs::syntax
