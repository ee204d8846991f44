#pragma once

#include <functional>
#include <utility>

namespace nncs {

/// Asks whether to stop about once per fixed amount of work, and remembers a yes.
class StopPoll {
 public:
  /// An empty `stop` never says yes.
  explicit StopPoll(std::function<bool()> stop) : stop_(std::move(stop)) {}

  bool now() {
    work_ = 0;
    stopped_ = stopped_ || (stop_ && stop_());
    return stopped_;
  }
  /// `work` counts operations on a vector of lanes.
  bool after(double work) {
    work_ += work;
    return work_ > work_per_poll ? now() : stopped_;
  }
  [[nodiscard]] bool stopped() const { return stopped_; }

 private:
  /// About a millisecond.
  static constexpr double work_per_poll = 2e5;

  std::function<bool()> stop_;
  double work_ = 0;
  bool stopped_ = false;
};

}  // namespace nncs
