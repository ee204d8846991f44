#pragma once

#include <memory>
#include <span>
#include <vector>

#include "runtime/proof/arithmetic/interval.h"
#include "runtime/proof/lanes/block.h"
#include "runtime/proof/network/packed.h"

namespace nncs {

/// A network of ReLU and linear neurons, as far as it is not linear over some box of coordinates y. Its
/// *columns* are the number 1, the coordinates, and for each neuron with argument a and value f(a) the number
/// f(a) - slope a. Each argument is linear in the columns before it, and the last stage holds the outputs.
/// With all slopes 0 that is the network itself.
struct Kinks {
  struct Neuron {
    double slope = 0;
    double radius = 0;  ///< The argument is within this of its row.
    Interval range = entire;
    bool bends = false;  ///< ReLU, not linear.
  };

  /// Neurons that do not read each other. Their rows cover `columns` columns from `first` on.
  struct Stage {
    const double* rows = nullptr;
    std::size_t count = 0;
    std::size_t first = 0;
    std::size_t columns = 0;
    const Layer* layer = nullptr;  ///< If the rows are its weights: for the bias and the radii.
  };

  Kinks() = default;
  Kinks(const Kinks&) = delete;
  Kinks& operator=(const Kinks&) = delete;

  std::vector<Stage> stages;
  std::vector<Neuron> neurons;
  Buffer numbers;  ///< The rows that are no layer's.
};

[[nodiscard]] bool is_piecewise_linear(const Network& network);

/// Such a network between two linear maps. `inputs` has a row of 1 + `coordinates` entries for each of
/// `bounds`, which give their radii and ranges, and `readings` has rows over the network's outputs.
std::shared_ptr<const Kinks> whole_network(const Network& network, std::size_t coordinates,
                                           std::span<const double> inputs,
                                           std::span<const Kinks::Neuron> bounds,
                                           std::span<const double> readings);

/// Drops the neurons that keep their sign over a smaller box. That takes time by the cube of those that were
/// left, whatever the size of the network.
class Narrower {
 public:
  enum class Outcome : std::uint8_t { bounded, empty, overflow };

  explicit Narrower(const LaneRoutines& routines) : routines_(routines) {}

  /// `box` is within [-1, 1] and within the box of `wider`, with exact middles and half-widths.
  Outcome narrow(const Kinks& wider, std::span<const Interval> box);

  // These tell of the last box, if it was `bounded`.
  /// An output lies in the sum of these slopes times y, plus the interval returned.
  Interval line(std::size_t output, std::span<double> slopes) const;
  [[nodiscard]] Interval range(std::size_t output) const;
  /// Adds each coordinate's part in the widths of those intervals.
  void blame(std::span<double> parts) const;
  [[nodiscard]] std::size_t bytes() const { return sizeof(double) * used_; }
  [[nodiscard]] std::shared_ptr<const Kinks> keep() const;

  double work = 0;

 private:
  void begin(const Kinks& wider, std::span<const Interval> box);
  Outcome pass(const Kinks::Stage& stage, const Kinks::Neuron* neurons, bool is_last);
  void carry(std::size_t column, const double* row, std::size_t length, double factor);
  [[nodiscard]] const double* row_of(std::size_t output) const;

  const LaneRoutines& routines_;
  std::size_t coordinates_ = 0;
  Kinks made_;  ///< Without the stages' pointers.
  std::size_t used_ = 0;
  /// Each new column lies within its half of its middle.
  std::size_t columns_ = 0;
  Buffer middles_;
  Buffer halves_;
  /// The old columns that are not zero, in terms of the new.
  std::vector<StairRow> carried_;
  Buffer stairs_;
  std::size_t next_column_ = 0;
  /// Per old column, its size, and what its carried row and any rounding in a sum over it can be off by.
  Buffer sizes_;
  Buffer errors_;
  double rounding_ = 0;
  Buffer products_;
  Buffer sums_;
};

}  // namespace nncs
