#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>

namespace nncs {

/// Text from a network file in quotes, shortened, and without control characters.
std::string excerpt(std::string_view text);

/// A tensor's name as a spec writes it, in double quotes.
std::string spelled(std::string_view name);

/// `output "a", "b"`
std::string output_clause(std::span<const std::string> names);

/// "1 layer", "3 layers".
std::string count_of(std::size_t count, std::string_view noun);

}  // namespace nncs
