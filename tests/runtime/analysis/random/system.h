#pragma once

#include <cstdint>
#include <optional>
#include <random>

#include "tests/runtime/analysis/random/term.h"

namespace nncs::test {

/// A stream of choices that is the same with every standard library.
class Dice {
 public:
  explicit Dice(std::uint64_t seed) : engine_(seed) {}
  long between(long lo, long hi) { return lo + static_cast<long>(engine_() % (hi - lo + 1)); }
  bool one_in(long n) { return between(1, n) == 1; }
  Real fraction() { return static_cast<Real>(engine_()) * 0x1p-64L; }
  template <class T>
  T among(const std::vector<T>& choices) {
    return choices[engine_() % choices.size()];
  }

 private:
  std::mt19937_64 engine_;
};

enum class Feature : std::uint8_t {
  discrete,
  network,
  guards,
  tables,
  memory,
  disturbance,
  noise,
  kinks,
  params,
  plant_guards,
  time,
  domains,
  arrivals,  ///< Many `eventually` claims at once.
  jumps,
  vectors,
  shaped_starts,
  choices,
  policy_file,    ///< The controller's network comes from an ONNX file.
  plant_network,  ///< In the plant and the claims.
  events,
  switches,
};
inline constexpr int feature_count = static_cast<int>(Feature::switches) + 1;

/// Fixes a system but for its numbers, and so the kernels that it needs.
struct Recipe {
  std::uint64_t seed = 0;
  int states = 1;
  unsigned features = 0;

  [[nodiscard]] bool has(Feature feature) const { return (features >> static_cast<int>(feature) & 1) != 0; }
};

/// A declared interval, in thousandths.
struct Range {
  std::string name;
  long lo = 0;
  long hi = 0;
  bool is_choice = false;     ///< Of its two ends.
  std::optional<Term> start;  ///< In their place.
};

/// A spec that asks for `level` to be at most `limit`, in one of the ways that the language can say so.
struct Claim {
  Term level;
  std::function<std::string(const std::string& limit)> text;
  bool eventually = false;
  bool samples_only = false;
  long from = 0;  ///< Times are in thousandths.
  long to = 0;
  bool is_interval = false;    ///< The limit is its radius, and so cannot be negative.
  long limit = 0;              ///< In millionths.
  std::optional<Term> before;  ///< Of an `until`: a level that must stay at most the limit meanwhile.
};

/// A `when`. Its condition is all of its comparisons, or any.
struct Jump {
  std::vector<Term> comparisons;
  bool any = false;
  std::vector<Statement> body;
};

/// The plant reads the sign of this sum of the states less a level, and is affine in that sign.
struct Border {
  Term gap;
  std::vector<Real> weights;
};

struct System {
  bool discrete = false;
  long period = 0;
  long horizon = 0;
  std::vector<Range> states;
  std::vector<Range> params;
  std::vector<Range> inputs;
  std::vector<Range> disturbances;
  std::string networks;
  std::optional<Term> assumption;  ///< It holds at the middle of the starts.
  std::vector<Statement> controller;
  std::vector<Term> plant;  ///< Per state, its derivative or next value; the text is the whole statement.
  std::optional<Border> border;
  std::vector<Jump> jumps;
  std::vector<Claim> claims;
  std::string settings;

  [[nodiscard]] int periods() const { return static_cast<int>((horizon + period - 1) / period); }
  [[nodiscard]] std::string text() const;
};

/// The claims' limits are left for the caller to set.
System generate(const Recipe& recipe, std::uint64_t numbers);

}  // namespace nncs::test
