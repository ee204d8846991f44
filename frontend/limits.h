#pragma once

#include <cstddef>
#include <cstdint>

/// What a spec may ask of the frontend. docs/language.md lists the same figures.
namespace nncs::limits {

inline constexpr std::size_t source_bytes = std::size_t{4} << 20U;  ///< Of a spec and its imports together.
inline constexpr std::size_t tokens = 500'000;                      ///< Of one file.
inline constexpr std::size_t nesting = 128;  ///< Brackets, blocks and prefix operators, one in another.
inline constexpr std::size_t import_depth = 32;
inline constexpr int expansion_depth = 1000;       ///< Expressions in one another, once calls are expanded.
inline constexpr std::int64_t work = 20'000'000;   ///< Steps of expansion and constant arithmetic.
inline constexpr std::size_t nodes = 1'000'000;    ///< Distinct operations and constants.
inline constexpr std::size_t entries = 1'000'000;  ///< Of one vector or matrix.
inline constexpr std::size_t variables = 10'000;   ///< States, params, disturbances and inputs together.
inline constexpr std::size_t networks = 256;
inline constexpr std::size_t events = 256;
inline constexpr std::size_t surfaces = 1024;        ///< Pairs of values that their conditions compare.
inline constexpr std::size_t choices = 4096;         ///< Of one variable.
inline constexpr std::int64_t layer_width = 65'536;  ///< Of a network written in the spec.
inline constexpr std::int64_t exponent = 1'000'000;  ///< The size of a constant one.
inline constexpr std::int64_t periods = 1'000'000;
inline constexpr std::int64_t first_stretch =
    256;                                     ///< The least periods in the model of a `horizon forever`.
inline constexpr std::size_t errors = 20;    ///< Reported before giving up.
inline constexpr std::size_t warnings = 20;  ///< Shown.

}  // namespace nncs::limits
