#pragma once

#include <vector>

#include "runtime/search/falsifier/arms.h"
#include "runtime/search/simulation/gauge.h"

namespace nncs {

/// Scores how far trajectories are from taking arms. An aim is an arm at some sample in a part of the time.
class ArmGauge final : public Gauge {
 public:
  /// The parts divide the first `periods` periods. The simulator must outlive this object.
  ArmGauge(const Model& model, const Arms& arms, std::int64_t periods, Simulator& simulator,
           LaneFunction apply);

  void reset() override;
  bool see(const SampleView& view) override;
  bool see(const StrideView& /*view*/) override { return true; }

  /// An aim is open until lane 0 of some simulation takes its arm.
  [[nodiscard]] bool is_open(std::size_t aim) const { return !taken_[aim / parts]; }
  void reopen() { taken_.assign(taken_.size(), false); }

  [[nodiscard]] std::vector<std::size_t> open_aims() const override;
  [[nodiscard]] double score(std::size_t aim, std::size_t lane) const override {
    return lows_[aim].scores[lane];
  }
  [[nodiscard]] Probe probe(std::size_t aim) const override { return lows_[aim].probe; }
  LaneProgram& program() override { return program_; }

 private:
  /// The sample that comes closest to an arm need not be one that can reach it.
  static constexpr std::size_t parts = lanes;

  std::size_t in_controller_;
  std::int64_t periods_;
  LaneProgram program_;
  std::vector<Low> lows_;  ///< [arm][part]
  std::vector<bool> taken_;
};

}  // namespace nncs
