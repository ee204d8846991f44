#pragma once

#include <array>
#include <functional>

#include "runtime/proof/linear/affine.h"

namespace nncs {

/// One affine form of the coordinates, over all trajectories. Each range is off by at most `defect` times the
/// largest size of any coordinate.
struct Response {
  std::vector<Interval> calm;     ///< Per point of the grid, with the disturbances at their middles,
  std::vector<UpperBound> noise;  ///< and how much they may add.
  std::vector<Interval> over;     ///< Per cell, with them.
  /// [cell][disturbance], if asked for: what a unit of it adds, if it lasted through that cell, counted back.
  std::vector<Interval> pushes;
  UpperBound defect;
  AffineForm::Entries last;  ///< The weights of the starts at the last point.
  double work = 0;
};

/// For a step of this length from these weights: a polynomial l in the share of the step, as
/// [power][coordinate], that nearly obeys l' = A' l. Any is sound.
using Leaper = std::function<std::vector<double>(double h, std::span<const double> weights)>;

/// Follows a form back in time, l' = A' l, at a cost in proportion to the entries of l that are not yet zero.
class Responder {
 public:
  /// Steps are looked at in `parts` parts, a power of two. `start` has one interval for each coordinate. With
  /// a leaper, steps need not be as short as the fastest rate.
  Responder(const AffinePlant& plant, std::span<const Interval> start, std::size_t disturbances, int parts,
            Leaper leaper = {});

  /// The grid rises from 0. The response ends early if `stop` says so of the work so far, or it overflows.
  Response respond(const AffineForm& form, std::span<const double> grid, bool with_pushes,
                   const std::function<bool(double)>& stop);

 private:
  static constexpr int most_terms = 28;
  using Series = std::array<double, most_terms>;

  /// Polynomials in the share of the step, for the few indices that have one.
  struct Sparse {
    explicit Sparse(std::size_t size) : places(size, -1) {}
    Series& operator[](std::uint32_t index);
    void clear();

    std::vector<int> places;
    std::vector<std::uint32_t> indices;
    std::vector<Series> series;
  };

  bool expand(double h);
  bool leap(double h);
  bool is_straight(double bend, double norm);
  Interval look(double h, std::span<Interval> pushes);
  void move_on();
  [[nodiscard]] double value_at(const Series& series, int part) const;

  const AffinePlant& plant_;
  std::span<const Interval> start_;
  int parts_;
  Leaper leaper_;
  Sparse weights_;
  Sparse effects_;  ///< Of the disturbances.
  std::vector<std::pair<std::uint32_t, double>> now_;
  std::vector<double> reach_;  ///< Per end of a part.

  int terms_ = 0;
  double peak_ = 0;
  double bend_ = 0;  ///< Of the last series, beside what is allowed.
  UpperBound step_defect_;
  UpperBound defect_;
  Interval forced_;
  Interval calm_;
  UpperBound noise_;
  double work_ = 0;
};

}  // namespace nncs
