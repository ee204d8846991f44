#pragma once

#include <vector>

#include "runtime/proof/arithmetic/interval.h"

namespace nncs {

/// How far disturbances and kinks take a trajectory, within one step, from the one that has each of them
/// fixed at its middle. The difference e starts at zero and obeys e' = J e + B w + k, with |w| <= 1.
class Deviation {
 public:
  Deviation(std::size_t states, std::size_t disturbances);

  // What holds throughout the step.
  std::vector<Interval> jacobian;  ///< J, as [state][state].
  std::vector<Interval> effects;   ///< B, as [disturbance][state].
  std::vector<UpperBound> kinks;   ///< |k|

  /// Bounds e over a step of at most this length. False if the step is too long for that.
  bool bound(double length, double slack);
  /// Makes e zero.
  void clear();

  [[nodiscard]] bool any() const { return any_; }
  /// At any instant, e is the sum of the pushes, each times a number in [-1, 1], plus at most `rest`.
  [[nodiscard]] std::size_t pushes() const { return pushes_.size() / rest_.size(); }
  [[nodiscard]] double push(std::size_t p, std::size_t state) const {
    return pushes_[p * rest_.size() + state];
  }
  [[nodiscard]] UpperBound rest(std::size_t state) const { return rest_[state]; }
  /// After a share s of that length, |e| <= s `total` + s (1 - s) `bulge`.
  [[nodiscard]] UpperBound total(std::size_t state) const { return total_[state]; }
  [[nodiscard]] UpperBound bulge(std::size_t state) const { return bulge_[state]; }

 private:
  [[nodiscard]] UpperBound passed_on(std::size_t state, const std::vector<UpperBound>& sizes) const;
  void add_pushes(const Interval* effect, UpperBound h);

  bool any_ = false;
  std::vector<double> pushes_;  ///< [push][state]
  std::vector<UpperBound> rest_;
  std::vector<UpperBound> total_;
  std::vector<UpperBound> bulge_;
  std::vector<UpperBound> speed_;  ///< a, c and b of `bound`.
  std::vector<UpperBound> drive_;
  std::vector<UpperBound> growth_;
  std::vector<Interval> onward_;  ///< J b of `add_pushes`.
};

}  // namespace nncs
