#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "model/model.h"
#include "report/summary.h"

namespace nncs {

/// The result in the JSON format that docs/command-line.md describes.
std::string result_json(const Model& model, const Result& result, const Timings& timings);

/// Under `horizon forever`, the model with the first stretch of a text that `result_json` wrote.
Model model_for_replay(const Model& model, std::string_view json, const std::string& file);

/// The counterexample to `spec`, or else the first one, in a text that `result_json` wrote. Throws an
/// `InputError` that starts with `file` if there is none, or if it is no trajectory of this model.
Counterexample read_counterexample(const Model& model, std::string_view json, const std::string& file,
                                   const std::optional<std::string>& spec = {});

}  // namespace nncs
