#pragma once

#include <string>

#include "model/model.h"

namespace nncs {

/// A report's sections, with the style and the script around them.
std::string html_page(const Model& model, const std::string& body);

}  // namespace nncs
