#pragma once

#include <cstddef>

/// What a network file may ask for. docs/networks.md states the same figures.
namespace nncs::network_limits {

inline constexpr std::size_t file_bytes = std::size_t{512} << 20U;
inline constexpr std::size_t yaml_bytes = std::size_t{32} << 20U;
inline constexpr std::size_t width = 65536;
inline constexpr std::size_t layers = 1000;
inline constexpr std::size_t weights = std::size_t{1} << 25U;  ///< Of all layers, and of one tensor.
inline constexpr std::size_t rank = 16;
inline constexpr std::size_t function_depth = 64;  ///< Of ONNX functions that call each other.

/// Reading may compute `free_work + work_per_byte * bytes` numbers, so a small file cannot take much time or
/// memory however it is written.
inline constexpr std::size_t free_work = std::size_t{1} << 23U;
inline constexpr std::size_t work_per_byte = 4;
inline constexpr std::size_t float32_work =
    3;  ///< Times as much `as float32`, where each rounding is a step.

}  // namespace nncs::network_limits
