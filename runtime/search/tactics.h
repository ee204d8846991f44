#pragma once

#include <functional>
#include <vector>

#include "runtime/proof/ledger/piece.h"
#include "runtime/proof/ledger/result.h"
#include "runtime/proof/loop/guide.h"
#include "runtime/proof/loop/problem.h"
#include "runtime/search/cover/flight.h"
#include "runtime/search/cover/tiling.h"
#include "runtime/search/step_control.h"

namespace nncs {

/// What all enclosures of one try share.
struct Surroundings {
  const Problem& problem;
  const std::function<bool()>& stop;  ///< May be empty.
  const Workers* workers = nullptr;
};

/// The guide of one enclosure, for each of the reasons that there are to make one.
class Tactics final : public Guide {
 public:
  /// `full` asks for boxes up to the horizon, and `may_split` says that a failure has a remedy.
  static Tactics for_piece(const Surroundings& around, const Piece& piece, bool full, bool may_split);
  /// For the middle of a piece alone.
  static Tactics for_centre(const Surroundings& around, Precision precision, bool full);
  static Tactics for_counterexample(const Surroundings& around, Precision precision);
  /// From a cell that may become part of an invariant.
  static Tactics for_passage(const Surroundings& around, Precision precision, double allowance);
  /// For one box of a map.
  static Tactics for_region(const Surroundings& around, Precision precision);
  static Tactics for_picture(const Surroundings& around, const Leaf& leaf);

  /// One kind of error to spend much more on.
  enum class Relief : std::uint8_t { none, networks, guards };
  static Tactics for_probe(const Surroundings& around, int order, Relief relief, double allowance);

  void limit_work(double allowance) { work_limit_ = std::min(work_limit_, allowance); }

  /// Per period so far, the remainders' size relative to the polynomials'.
  [[nodiscard]] const std::vector<double>& looseness() const { return looseness_; }
  /// At the end, the errors make up most of some state's width.
  [[nodiscard]] bool ends_loose() const { return ends_loose_; }

  [[nodiscard]] Means means() const override;
  [[nodiscard]] std::any first_notes() const override;
  [[nodiscard]] Doubt::Cause reason_to_stop(const Branch& branch, double work) const override;
  [[nodiscard]] bool wants_more(const Branch& branch) const override;
  bool choose_step(const Branch& branch, StepProver& prover) const override;
  void note_step(const Branch& branch, const Step& finished) const override;
  void note_values(const Space& space, const Branch& branch, std::span<const std::uint32_t> rows,
                   int first_fresh) const override;
  void plan_absorption(Space& space, const Set& set, int target,
                       std::vector<Absorption>& plan) const override;
  [[nodiscard]] std::optional<int> where_to_cut(const Space& space, const Branch& branch,
                                                NodeId undefined) const override;
  [[nodiscard]] bool stop_requested() const override { return stop_ && stop_(); }
  [[nodiscard]] std::vector<double> weigh(Space& space, std::span<const Term> terms) const override;
  [[nodiscard]] int where_to_halve(Space& space, std::span<const Term> terms) const override;

  [[nodiscard]] double next_meeting(double from) override;
  void review(std::span<const Branch> branches) override;
  void regroup(Cover& cover) override;
  [[nodiscard]] bool can_afford(double work_so_far) const override { return work_so_far <= work_limit_; }

 private:
  /// How far a branch is followed once its goals are settled.
  enum class Reach : std::uint8_t { no_further, unless_in_doubt, horizon };

  Tactics(const Surroundings& around, Precision precision, bool single, bool is_part = false);
  void tile_with(TileBudget budget);
  void pace_events(std::span<const Branch> branches);
  void plan_cover(const Piece* piece);
  [[nodiscard]] bool has_diverged(const Branch& branch) const;
  [[nodiscard]] bool is_stiff(const Branch& branch) const;

  const Problem& problem_;
  const std::function<bool()>& stop_;
  Precision precision_;
  std::size_t kept_branches_;
  Means means_;
  StepPolicy policy_;
  double work_limit_;
  double meeting_span_ = 1;  ///< In periods, for the sake of events.
  double longest_step_ = 1;
  std::size_t regrouped_ = 1;  ///< The branches that the last meeting left.
  Reach reach_ = Reach::no_further;
  /// Give up once a remainder is this many times the size of the set; with 0, only if the steps collapse too.
  double patience_ = 0;
  std::vector<double> looseness_;
  bool ends_loose_ = false;
  bool is_whole_ = false;
  bool is_part_;  ///< A piece that has been cut from the whole.
  std::optional<ResidualTiler> tiler_;
  std::optional<Flight> flight_;
};

}  // namespace nncs
