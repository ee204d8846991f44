#pragma once

#include <string>

#include "model/model.h"
#include "runtime/proof/ledger/result.h"

// The parts of the report that are text. A section with nothing to say is an empty string.

namespace nncs {

std::string report_header(const Model& model, const Result& result);
std::string verdicts_section(const Model& model, const Result& result);
std::string counterexamples_section(const Model& model, const Result& result);
std::string networks_section(const Model& model);
std::string source_section(const Model& model);

/// The name of the spec's file, escaped.
std::string report_title(const Model& model);

}  // namespace nncs
