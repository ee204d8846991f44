#pragma once

#include <span>
#include <vector>

#include "runtime/search/simulation/simulator.h"

namespace nncs {

/// Records lane 0 of a simulation, so that each of its moments can be run again.
class Tape final : public Spectator {
 public:
  struct Moment {
    /// What follows it: the controller, a discrete plant's map, one step of a continuous plant, or nothing.
    enum class Kind : std::uint8_t { control, jump, stride, rest };
    Kind kind;
    std::int64_t step;
    double from;  ///< Fractions of period `step`.
    double to;
    ExactClock clock;
  };

  explicit Tape(const Model& model);

  /// Must precede each simulation.
  void reset();
  bool see(const SampleView& view) override;
  bool see(const StrideView& view) override;

  /// False if the simulation was too long to keep.
  [[nodiscard]] bool is_whole() const { return whole_; }
  [[nodiscard]] const std::vector<Moment>& moments() const { return moments_; }
  /// The leaves at the start of a moment.
  [[nodiscard]] std::span<const double> leaves(std::size_t moment) const {
    return std::span(leaves_).subspan(moment * peaks_.size(), peaks_.size());
  }
  [[nodiscard]] double disturbance(std::size_t moment, std::size_t w) const {
    return leaves_[moment * peaks_.size() + first_disturbance_ + w];
  }
  /// The largest size that a leaf had.
  [[nodiscard]] double peak(std::size_t leaf) const { return peaks_[leaf]; }

 private:
  void record(const Moment& moment, const LaneValues* leaves);

  bool discrete_;
  std::size_t first_disturbance_;
  std::size_t most_moments_;
  std::vector<Moment> moments_;
  std::vector<double> leaves_;  ///< [moment][leaf]
  std::vector<double> peaks_;
  bool whole_ = true;
};

}  // namespace nncs
