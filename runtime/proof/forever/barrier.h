#pragma once

#include <functional>

#include "runtime/proof/loop/problem.h"

namespace nncs {

/// A half space: the weighted sum of some states is at most the limit.
struct Wall {
  std::vector<std::pair<std::uint32_t, double>> weights;
  double limit = 0;
};

/// Proves that a plant stays in a polytope, since at no wall it points outward. Each wall is checked over the
/// few states that its rate reads.
class Barrier {
 public:
  /// A box of the rows and the time, and what is known over it of a value that has to be at most zero.
  struct Part {
    Box box;
    Interval value = entire;
    std::vector<double> slopes;  ///< Per free entry, in no particular unit.
  };
  /// The position in `free` of the entry along which to halve the worst part; nothing to give up.
  using Cutter =
      std::function<std::optional<std::size_t>(const Part&, std::span<const std::size_t> free, double work)>;

  /// Any values give true results.
  struct Effort {
    int order = 1;
    std::function<Cutter()> cutter;  ///< A new one for each check.
    const Workers* workers = nullptr;
  };
  struct Check {
    std::optional<double> margin;  ///< Nothing if it has failed.
    double work = 0;
  };

  /// The plant is continuous and has no controller or events, it starts in a box, and time has an end.
  static bool suits(const Problem& problem);
  /// It is an `always` or a `never`.
  static bool suits(const Spec& spec) { return spec.kind == Spec::Kind::always && !spec.until; }

  Barrier(const Problem& problem, const Tuning& tuning, std::vector<Wall> walls);

  /// Whether the plant points nowhere outward at this wall.
  [[nodiscard]] Check press(std::size_t wall, const Effort& effort) const;
  /// Whether a node is defined in all of the polytope, and true if it is a condition.
  [[nodiscard]] Check read(NodeId node, const Effort& effort) const;
  /// Encloses all declared trajectories.
  [[nodiscard]] Findings prove(std::span<const std::size_t> specs, int slots, const Effort& effort) const;

 private:
  class Claim;

  [[nodiscard]] bool holds_starts() const;

  const Problem& problem_;
  const Tuning& tuning_;
  std::vector<Wall> walls_;
  Box hull_;  ///< Of the rows and the time.
};

}  // namespace nncs
