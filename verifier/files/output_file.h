#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "model/model.h"

namespace nncs {

/// The files that a model was read from: its spec, imports and networks.
std::vector<std::filesystem::path> files_of(const Model& model);

/// A place to write one result. A file gets all of it or stays as it was. `-` is standard output; that,
/// devices and pipes are written directly. Every failure is an `InputError`.
class OutputFile {
 public:
  enum class Mode : std::uint8_t { data, program };
  using Sink = std::function<void(std::string_view)>;

  /// Checks that `path` can be written and is none of `inputs`. Leaves nothing behind.
  explicit OutputFile(const std::string& path, const std::vector<std::filesystem::path>& inputs = {});

  [[nodiscard]] bool is_standard_output() const;
  /// Whether it is a regular file, which each write replaces whole.
  [[nodiscard]] bool is_regular() const { return descriptor_ < 0 && !direct_; }
  /// Whether writing both would spoil one.
  [[nodiscard]] bool collides_with(const OutputFile& other) const;

  void write(std::string_view bytes, Mode mode = Mode::data) const;
  /// The same for the pieces that `produce` hands to its argument, which are not held in memory.
  void stream(const std::function<void(const Sink&)>& produce, Mode mode = Mode::data) const;

 private:
  void put(int descriptor, std::string_view bytes) const;
  [[noreturn]] void fail(int error) const;

  std::string name_;            ///< For messages.
  std::filesystem::path path_;  ///< With links resolved, unless `direct_`.
  int descriptor_ = -1;         ///< Of standard output or error, if it is one of them.
  bool direct_ = false;
};

}  // namespace nncs
