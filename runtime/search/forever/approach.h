#pragma once

#include "runtime/proof/forever/family.h"

namespace nncs {

/// Lands as soon as known cells hold the set, and otherwise where it takes the fewest new ones per period
/// flown. So a set that contracts is followed for long, and one that is stretched is cut up early.
class Approach final : public Lander {
 public:
  /// It gives up once all of the `vital` goals are in doubt, if there are any. It prefers a landing by which
  /// the `awaited` ones have had their instant.
  Approach(const Lattice& lattice, const std::set<std::size_t>& avoided, std::vector<std::size_t> vital,
           std::vector<std::size_t> awaited)
      : lattice_(lattice), avoided_(avoided), vital_(std::move(vital)), awaited_(std::move(awaited)) {}

  std::optional<std::size_t> allowance(std::int64_t periods, std::span<const Branch> branches) override;
  [[nodiscard]] bool avoids(std::size_t cell) const override { return avoided_.contains(cell); }
  void note_landing(std::int64_t periods, std::size_t new_cells) override;
  [[nodiscard]] bool goes_on() const override { return goes_on_; }

 private:
  const Lattice& lattice_;
  const std::set<std::size_t>& avoided_;
  std::vector<std::size_t> vital_;
  std::vector<std::size_t> awaited_;  ///< Those that some branch has yet to prove.
  bool goes_on_ = true;
  double next_try_ = 0;
  double cells_per_period_ = infinity;
};

}  // namespace nncs
