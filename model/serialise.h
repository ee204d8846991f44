#pragma once

#include <string>
#include <string_view>

#include "model/model.h"

namespace nncs {

/// All of a model, bit for bit. Equal models give equal bytes, which only the same build may read.
std::string serialise(const Model& model);

/// The model that `serialise` was given. The bytes are trusted: this is no reader for users' files.
Model deserialise(std::string_view bytes);

}  // namespace nncs
