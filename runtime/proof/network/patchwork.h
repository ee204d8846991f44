#pragma once

#include <atomic>
#include <map>
#include <mutex>

#include "runtime/proof/network/mosaic.h"

namespace nncs {

/// Keeps patches for all the sets, periods and threads that come to the same inputs. What a patch says
/// depends on its box alone, whoever made it.
class Patchwork {
 public:
  /// Who asks, and the means to make a patch with.
  struct Call {
    NodeId id = 0;
    std::size_t network = 0;
    std::span<const double> weights;  ///< See `Mosaic::begin`.
    const Tiler& tiler;
    Mosaic& mosaic;
  };

  /// Those that hold the inputs' ranges between them, or none if they are too many or one has no bounds.
  std::vector<const Patch*> over(const Call& call, std::span<const Signal> inputs,
                                 std::span<const Ruler> rulers);
  /// What making patches has cost since the last call.
  double take_work() { return static_cast<double>(work_.exchange(0)); }

 private:
  struct Entry {
    std::once_flag made;
    Patch patch;
  };
  const Patch& at(const Call& call, std::span<const Signal> box);

  std::mutex mutex_;
  std::map<std::vector<double>, Entry> entries_;
  std::atomic<std::int64_t> work_ = 0;  ///< Whole, so that the order of the threads does not matter.
};

}  // namespace nncs
