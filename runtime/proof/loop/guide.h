#pragma once

#include <any>
#include <optional>
#include <span>

#include "runtime/proof/loop/branch.h"
#include "runtime/proof/plant/step.h"

namespace nncs {

class Cover;

/// What an enclosure may spend.
struct Means {
  int order = 1;
  int symbols = 0;
  int shared_symbols = 0;          ///< Per step or assignment; see `Manner::shared`.
  int instant_tries = 0;           ///< Per step, for a goal that needs one instant.
  bool separate_arrivals = false;  ///< Fork where only a part of the set meets an `eventually` at a sample.
  bool polish = false;             ///< Go on while a margin that needs one instant grows.
  bool joins = false;              ///< Leave room to join sets.
  bool lags_on = false;           ///< Keep the members of a set in step with each other, from event to event.
  std::size_t most_branches = 0;  ///< That one branch may become within a period.
  ForkLimits ways;
  const Workers* workers = nullptr;
  const Tiler* tiler = nullptr;
  int tile_order = 1;             ///< Of a mosaic's tiles.
  bool pays_for_patches = false;  ///< Their work counts as this enclosure's, whoever asked for them.
};

/// Tells one enclosure what to try. It sees branches but cannot change them, and each thing that it asks for
/// is checked, so it can cost time and tightness but not truth. The const functions may be called from
/// several threads at once.
class Guide {
 public:
  virtual ~Guide() = default;

  [[nodiscard]] virtual Means means() const = 0;
  [[nodiscard]] virtual std::any first_notes() const = 0;

  /// Asked before each period and step, with the work that this thread has done on the period.
  [[nodiscard]] virtual Doubt::Cause reason_to_stop(const Branch& branch, double work) const = 0;
  /// Asked within whatever may take long.
  [[nodiscard]] virtual bool stop_requested() const = 0;
  /// Whether to go on with a branch whose goals are settled.
  [[nodiscard]] virtual bool wants_more(const Branch& branch) const = 0;
  /// Leaves the prover with the step to take, or gives up.
  virtual bool choose_step(const Branch& branch, StepProver& prover) const = 0;
  virtual void note_step(const Branch& branch, const Step& finished) const = 0;
  /// Some rows have new values, whose errors are their radii and the symbols from `first_fresh` on.
  virtual void note_values(const Space& /*space*/, const Branch& /*branch*/,
                           std::span<const std::uint32_t> /*rows*/, int /*first_fresh*/) const {}

  /// Before a set's symbols are reduced to `target`.
  virtual void plan_absorption(Space& space, const Set& set, int target,
                               std::vector<Absorption>& plan) const = 0;
  /// The coordinate along which to halve a branch, if any: before the controller or the plant reads it, and
  /// again if that leaves a node `undefined`.
  [[nodiscard]] virtual std::optional<int> where_to_cut(const Space& space, const Branch& branch,
                                                        NodeId undefined) const = 0;

  /// Weights for which the sum of these terms may be positive throughout, or none.
  [[nodiscard]] virtual std::vector<double> weigh(Space& space, std::span<const Term> terms) const = 0;
  /// The variable over whose halves to try that again, or -1.
  [[nodiscard]] virtual int where_to_halve(Space& space, std::span<const Term> terms) const = 0;

  /// The fraction of the period at which the branches of a continuous plant should meet next.
  [[nodiscard]] virtual double next_meeting(double from) = 0;
  /// At each meeting and each period's end: sees all branches, and then may regroup those that go on.
  virtual void review(std::span<const Branch> branches) = 0;
  virtual void regroup(Cover& cover) = 0;
  [[nodiscard]] virtual bool can_afford(double work_so_far) const = 0;
};

}  // namespace nncs
