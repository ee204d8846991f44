#pragma once

#include <string>
#include <vector>

#include "codegen/target/target.h"
#include "model/model.h"

namespace nncs {

/// The orders that an analysis of the model asks for by itself.
std::vector<int> needed_orders(const Model& model);

/// The object file that makes the runtime libraries a verifier of this model: its `Embedded` data, with the
/// kernels of each of its `needed_orders`.
std::string verifier_object(const Model& model, const Target& target);

}  // namespace nncs
