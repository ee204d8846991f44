#pragma once

#include <span>
#include <vector>

#include "runtime/proof/ledger/result.h"
#include "runtime/proof/loop/closed_loop.h"

namespace nncs {

/// A box of starts, and what is proved of all those in it that satisfy the assumptions.
class Parcel {
 public:
  [[nodiscard]] const Box& start() const { return start_; }
  [[nodiscard]] Verdict verdict(std::size_t spec) const { return verdicts_[spec]; }
  [[nodiscard]] Truth counts() const { return counts_; }

  /// Encloses its share of the declared box. Finite choices count alike.
  [[nodiscard]] Interval volume() const { return volume_; }

  /// Finds out whether its starts satisfy the assumptions.
  void admit(ClosedLoop& loop, Guide& guide);

  /// Tries to prove the goals. A `signal` fixes the disturbances, and so leaves only the goals that refute.
  Findings settle(ClosedLoop& loop, std::vector<Goal> goals, const Scenario* signal, Guide& guide);

 private:
  friend class Atlas;
  Parcel() = default;

  Box start_;
  std::vector<Verdict> verdicts_;
  Truth counts_ = Truth::maybe;
  Interval volume_{1, 1};
  std::size_t node_ = 0;
};

/// Of the volume of the starts that count.
struct Shares {
  double verified = 0;  ///< These two are lower bounds.
  double violated = 0;
  double unknown = 1;
};

/// Parcels that tile the declared starts.
class Atlas {
 public:
  explicit Atlas(const Problem& problem);

  [[nodiscard]] std::span<const Parcel> parcels() const { return parcels_; }
  Parcel& operator[](std::size_t parcel) { return parcels_[parcel]; }

  /// Leaves the lower half in its place and appends the upper one. False if the entry cannot be halved.
  bool halve(const Model& model, std::size_t parcel, std::size_t entry);

  [[nodiscard]] Shares shares(std::size_t spec) const;

  /// Where the loop is the same at every sample as at time 0, a trajectory that comes to a parcel shares its
  /// fate. This makes the parcels' verdicts so far known to the next two, which several threads may then call
  /// at once.
  void publish();

  /// The published verdict on all of a box of states and params, if there is one.
  [[nodiscard]] Verdict verdict_on(const Box& box, std::size_t spec) const;

  /// Settles goals as a `Lookout` does, with no margin.
  void receive(const Muster& muster) const;

 private:
  /// A parcel as it was before it was halved, or is now.
  struct Node {
    std::size_t entry = 0;
    std::array<Interval, 2> sides;
    std::size_t halves = 0;  ///< The first of two nodes, or 0.
    std::vector<Verdict> verdicts;
  };

  [[nodiscard]] bool lies_in(const Box& box, std::size_t node, std::size_t spec, Verdict verdict) const;

  std::size_t size_;          ///< Of a start.
  Box inner_;                 ///< Within the declared states.
  std::vector<bool> recurs_;  ///< Per spec.
  std::vector<Parcel> parcels_;
  std::vector<Node> nodes_{1};
};

}  // namespace nncs
