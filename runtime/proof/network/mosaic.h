#pragma once

#include <span>
#include <vector>

#include "runtime/proof/network/propagator.h"

namespace nncs {

/// Bounds a network's distance from one linear function over a whole set of inputs. Neuron by neuron, errors
/// add up that cancel in truth; over a small tile of the inputs there are few of them. The inputs are written
/// in coordinates y, each in [-1, 1], and the tiles cover the y that the set can reach.
class Mosaic {
 public:
  /// A box of y, over which each output lies within `offsets` + `slopes` y, and within `ranges`.
  struct Tile {
    std::vector<Interval> box;
    std::vector<Interval> offsets;
    std::vector<double> slopes;  ///< [output][coordinate]
    std::vector<Interval> ranges;
  };

  /// Tiles are enclosed with these kernels.
  Mosaic(const KernelTable& kernels, const Layout& layout, const Tuning& tuning, const Model& model,
         const std::vector<PackedNetwork>& networks);

  // For a `Tiler`.
  [[nodiscard]] const Network& network() const { return model_.networks[network_]; }
  [[nodiscard]] const std::vector<Tile>& tiles() const { return tiles_; }
  /// y in terms of numbers in [-1, 1], and the inputs in terms of y.
  [[nodiscard]] const PrincipalAxes& axes() const { return axes_; }
  /// The inputs that are not constant: one for each coordinate.
  [[nodiscard]] const std::vector<std::size_t>& varying() const { return varying_; }
  /// Leaves the lower half in a tile's place, and appends the upper.
  void halve(std::size_t tile, std::size_t coordinate);
  /// Empties a tile's box if the set stays short of it in this direction.
  bool discard(std::size_t tile, std::span<const double> direction);
  /// Runs the network over a tile, which so far has its parent's bounds. It may turn out to be empty.
  void enclose(std::size_t tile);
  void spend(double work) { space_.work += work; }

  /// Starts with one tile, not yet enclosed. False if the inputs are all constant, or too many or too large.
  bool begin(const Space& outer, std::size_t network, std::span<const Signal> inputs);
  /// Encloses an output in a row with these slopes in y, and returns its range.
  Interval conclude(Space& outer, std::size_t output, std::span<const double> slopes, Row out);

 private:
  UpperBound reach_along(std::span<const double> direction);

  const Model& model_;
  Space space_;
  Propagator propagator_;
  std::size_t network_ = 0;
  std::span<const Signal> inputs_;
  std::vector<std::size_t> varying_;
  std::vector<int> places_;  ///< Of the terms that some input has. The axes read these, then the radii.
  PrincipalAxes axes_;
  std::vector<Tile> tiles_;
  Rows rows_;  ///< A tile's inputs.
  Rows results_;
  std::vector<Signal> signals_;
  Buffer terms_;
};

/// Decides where a mosaic is worth making, and shapes it. Several threads may use it at once.
class Tiler {
 public:
  virtual ~Tiler() = default;
  /// `plain` is an output as the layers enclose it, or none if they could not.
  [[nodiscard]] virtual bool wants_tiles(ConstRow plain) const = 0;
  /// Returns the slopes to use, as [output][coordinate].
  [[nodiscard]] virtual std::vector<double> lay(Mosaic& mosaic) const = 0;
};

}  // namespace nncs
