#pragma once

#include <optional>

#include "runtime/proof/loop/scenario.h"
#include "tests/runtime/analysis/random/system.h"

// The reference simulator: extended precision, and Runge-Kutta steps with an error below 1e-11 each.

namespace nncs::test {

/// All that fixes one trajectory.
struct Story {
  struct Switch {
    Real time = 0;
    std::vector<Real> values;
  };
  std::vector<Real> start;               ///< States, then params.
  std::vector<Switch> signal;            ///< What the plant feels from each time on, the first being 0.
  std::vector<std::vector<Real>> noise;  ///< Per period, what the controller reads.
  std::vector<Real> watched;             ///< Further times at which to record the trajectory.
};

bool is_assumed(const System& system, const std::vector<Real>& start);

/// Prefers the corners and the extreme signals, which are the likeliest to leave an enclosure.
Story random_story(const System& system, Dice& dice);
Story story_of(const System& system, const Scenario& scenario);

struct Moment {
  Point point;
  bool at_sample = false;
  bool jumped = false;  ///< An event has just fired.
};

/// A sample has two moments, one with the old inputs and one with the new.
struct Path {
  std::vector<Moment> moments;
  bool complete = false;             ///< Otherwise it ends where the reference can no longer be relied on,
  std::optional<Real> undefined_at;  ///< or where a function leaves its domain.
};

Path simulate(const System& system, const Story& story);

/// The worst level in a claim's window, or for `eventually` the best. Between two moments it may be further
/// out by about `blur`.
struct Reading {
  Real level = 0;
  Real blur = 0;
};

/// Nothing if the path says nothing about the claim. With `time`, only moments at that time count.
std::optional<Reading> read_claim(const System& system, const Claim& claim, const Path& path,
                                  std::optional<Real> time = {});

}  // namespace nncs::test
