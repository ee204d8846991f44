#pragma once

#include "runtime/proof/linear/outputs.h"
#include "runtime/proof/linear/response.h"
#include "runtime/proof/loop/closed_loop.h"

namespace nncs {

/// Decides the specs of an affine plant with no controller, one output at a time. It holds no set, so its
/// cost follows the entries of the plant's matrix and not the square of its states.
class Superposition {
 public:
  /// Any values give true bounds.
  struct Effort {
    int parts = 1;         ///< See `Responder`.
    int cells = 1;         ///< Of the horizon, over each of which a condition is read. Powers of two.
    double for_boxes = 0;  ///< The work to spend on the states' boxes, where no proof needs them.
    double in_all = 0;
    const Workers* workers = nullptr;
    std::function<bool()> stop;
    std::function<Leaper(const AffinePlant&)> leaper;  ///< May be empty, and may return an empty one.
  };

  explicit Superposition(const Problem& problem);
  [[nodiscard]] const AffinePlant* plant() const { return plant_ ? &*plant_ : nullptr; }
  /// Null if the spec is beyond this method.
  [[nodiscard]] const Outputs* outputs(std::size_t spec) const {
    return outputs_[spec] ? &*outputs_[spec] : nullptr;
  }

  /// Encloses all declared trajectories. A doubt's `shortfall` is its worst.
  Findings prove(std::span<const std::size_t> specs, int slots, const Effort& effort);
  /// After that: the output that a spec's doubt came from.
  [[nodiscard]] std::size_t suspect(std::size_t spec) const { return suspects_[spec]; }
  /// After that: tries to prove that one trajectory breaks an `always`, and adds what it took to `work`.
  std::optional<Refutation> refute(const Scenario& scenario, std::size_t spec, const Effort& effort,
                                   double& work) const;

 private:
  [[nodiscard]] std::vector<Response> respond(std::span<const AffineForm> forms, const Box& start,
                                              std::span<const double> grid, bool with_pushes,
                                              const Effort& effort, double& work) const;
  [[nodiscard]] Doubt failure(const Effort& effort, double work) const;
  void bound_states(Findings& findings, int slots, const Effort& effort);
  GoalState decide(std::size_t spec, const Effort& effort, double& work);

  const Problem& problem_;
  const Model& model_;
  std::optional<AffinePlant> plant_;
  std::vector<std::optional<Outputs>> outputs_;
  std::vector<std::size_t> suspects_;
  UpperBound largest_ = exact_size(infinity);  ///< Of any coordinate, at any time.
};

/// So many equal cells of the horizon.
std::vector<double> even_grid(int cells);
/// Whether a spec surely speaks of this fraction of the horizon.
bool surely_counts(const Spec& spec, double fraction);

}  // namespace nncs
