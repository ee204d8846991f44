#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace nncs {

/// Text from a network file in quotes, shortened, and without control characters.
std::string excerpt(std::string_view text);

/// "1 layer", "3 layers".
std::string count_of(std::size_t count, std::string_view noun);

}  // namespace nncs
