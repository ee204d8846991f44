#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "model/model.h"

namespace nncs {

/// The files that a model was read from: its spec, imports and networks.
std::vector<std::filesystem::path> files_of(const Model& model);

/// A place to write one result. A file is replaced by a whole new one with the same owner and permissions;
/// where that cannot be done or would part it from its other names, it is overwritten once the result is
/// whole. `-` is standard output; that, open descriptors, devices and pipes are written directly. Every
/// failure is an `InputError`.
class OutputFile {
 public:
  enum class Mode : std::uint8_t {
    data,
    program,  ///< Executable. It may be running, so it is overwritten only if it cannot be replaced.
    atomic,   ///< Never overwritten, so that it is whole even after a kill.
  };
  using Sink = std::function<void(std::string_view)>;

  /// Checks that `path` can be written and is none of `inputs`. Leaves nothing behind.
  explicit OutputFile(const std::string& path, const std::vector<std::filesystem::path>& inputs = {});

  [[nodiscard]] bool is_standard_output() const;
  /// Whether it is a regular file, which each write replaces whole.
  [[nodiscard]] bool is_regular() const { return descriptor_ < 0 && !direct_; }
  /// Whether writing both would spoil one.
  [[nodiscard]] bool collides_with(const OutputFile& other) const;

  void write(std::string_view bytes, Mode mode = Mode::data) const;
  /// The same for the pieces that `produce` hands to its argument. Only to overwrite a file are they
  /// held in memory.
  void stream(const std::function<void(const Sink&)>& produce, Mode mode = Mode::data) const;

 private:
  void adopt(int descriptor);
  void check_replaceable(bool exists) const;
  void replace(const std::function<void(const Sink&)>& produce, Mode mode) const;
  void overwrite(std::string_view bytes, Mode mode) const;
  void put(int descriptor, std::string_view bytes) const;
  [[noreturn]] void fail(int error) const;

  std::string name_;            ///< For messages.
  std::filesystem::path path_;  ///< With links resolved.
  int descriptor_ = -1;         ///< If it is one that the process was started with.
  bool direct_ = false;
  /// The device and the inode, if two outputs to it would spoil each other.
  std::optional<std::pair<std::uint64_t, std::uint64_t>> identity_;
};

}  // namespace nncs
