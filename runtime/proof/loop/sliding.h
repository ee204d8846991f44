#pragma once

#include "runtime/proof/loop/surfaces.h"

namespace nncs {

/// Holds a set to the switching surfaces that the plant's flow points towards, which a step by itself takes
/// for a disturbance.
class Sliding {
 public:
  explicit Sliding(Workspace& room);

  /// Whenever the set has changed other than by `press`.
  void restart() { gaps_.assign(model_.switches.size(), entire); }
  /// Bounds the gap of each surface that the step touches, and adds what holds throughout it to `fences`.
  void survey(const Branch& branch, Step& step, std::vector<Knowledge::Fact>& fences);
  /// Once that step is finished after the time `since`.
  void press(Set& set, const Clock& clock, Interval since);

 private:
  /// The gap at the step's start, and how fast it may leave the surface on each side.
  struct Contact {
    std::size_t surface;
    Interval start;
    double above;
    double below;

    [[nodiscard]] Interval after(Interval time) const;
  };

  [[nodiscard]] Interval rate_beside(std::size_t index, Signs side, const Knowledge& knowledge);

  Workspace& room_;
  const Model& model_;

  Leaves leaves_;
  Knowledge side_;
  std::vector<Contact> contacts_;
  std::vector<Interval> gaps_;  ///< Per surface, after the last step.
};

}  // namespace nncs
