#pragma once

#include "tests/runtime/analysis/random/system.h"

// Random loops that stay bounded, for `horizon forever`, and a simulator that follows them for long.

namespace nncs::test {

enum class Trait : std::uint8_t {
  discrete,
  two_wells,
  memory,
  noise,
  clock,
  drift,
  hysteresis,
  param,
  coasting
};
inline constexpr int trait_count = static_cast<int>(Trait::coasting) + 1;

struct EndlessClaim {
  enum class Form : std::uint8_t { always, eventually, eventually_always };
  Form form = Form::always;
  Term level;
  long limit = 0;  ///< On the level, in thousandths.
};

/// Sets the last input where the condition turns true.
struct Relay {
  Term condition;
  long value = 0;
};

struct EndlessSystem {
  System loop;  ///< With no horizon and no claims.
  std::vector<Relay> relays;
  std::vector<EndlessClaim> claims;

  [[nodiscard]] std::string text() const;
};

/// `traits` has a bit for each. The claims' limits are left for the caller to set.
EndlessSystem generate_endless(unsigned traits, int states, Dice& dice);

/// Sets what the controller reads, or what the plant feels, from a point's time on.
using Weather = std::function<void(Point&, bool for_plant)>;

/// Follows a point from a sample. Its samples show the inputs from before the controller has run.
struct LongPath {
  std::vector<Point> samples;
  std::vector<Point> moments;
};
LongPath follow_for(const EndlessSystem& system, Point point, int periods, const Weather& weather);

}  // namespace nncs::test
