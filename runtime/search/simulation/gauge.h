#pragma once

#include <cmath>
#include <vector>

#include "runtime/search/simulation/simulator.h"

namespace nncs {

/// Where a score comes from: `sign` times a root of the gauge's program, at one instant of a simulation.
struct Probe {
  std::size_t moment = 0;  ///< As in the views.
  double fraction = 0;     ///< Of the period, if the moment is a stride.
  std::size_t root = 0;
  double sign = 1;
};

/// The least score so far in each lane, and where lane 0 had it last.
struct Low {
  LaneValues scores = in_every_lane(HUGE_VAL);
  Probe probe;

  void note(const LaneValues& values, LaneSet counted, const Probe& here) {
    const LaneValues before = scores;
    scores =
        per_lane([sign = here.sign](double least, double x) { return sign * x < least ? sign * x : least; },
                 before, values);
    for (std::size_t lane = 0; counted != every_lane && lane < lanes; ++lane) {
      if (!has_lane(counted, lane)) scores[lane] = before[lane];
    }
    if (has_lane(counted, 0) && here.sign * values[0] == scores[0]) probe = here;
  }
};

/// Scores simulated trajectories on a list of aims. An aim is met where its score is negative.
class Gauge : public Spectator {
 public:
  /// Must precede each simulation.
  virtual void reset() = 0;

  /// The aims that are worth a gradient.
  [[nodiscard]] virtual std::vector<std::size_t> open_aims() const = 0;
  /// Infinite if the trajectory gives the aim no instant.
  [[nodiscard]] virtual double score(std::size_t aim, std::size_t lane) const = 0;
  /// For the score of lane 0, which must be finite.
  [[nodiscard]] virtual Probe probe(std::size_t aim) const = 0;
  virtual LaneProgram& program() = 0;
};

}  // namespace nncs
