#pragma once

#include <string>
#include <vector>

#include "codegen/target/target.h"
#include "model/model.h"

namespace nncs {

/// The orders that an analysis of the model asks for by itself.
std::vector<int> needed_orders(const Model& model);

/// The object files that make the runtime libraries a verifier of this model: the kernels of each of its
/// `needed_orders`, and its `Embedded` data.
std::vector<std::string> verifier_objects(const Model& model, const Target& target);

}  // namespace nncs
