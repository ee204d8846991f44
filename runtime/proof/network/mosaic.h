#pragma once

#include <deque>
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
  /// Runs the network over tiles, which so far have their parents' bounds. They may turn out to be empty.
  void enclose(std::vector<std::size_t> chosen);
  void spend(double work) { work_ += work; }

  /// Starts with one tile, not yet enclosed. False if the inputs are all constant, or too many or too large.
  bool begin(const Space& outer, std::size_t network, std::span<const Signal> inputs, const Workers* workers);
  /// Encloses an output in a row with these slopes in y, and returns its range.
  Interval conclude(Space& outer, std::size_t output, std::span<const double> slopes, Row out);

 private:
  /// What one thread needs to enclose tiles.
  struct Bench {
    explicit Bench(const Mosaic& mosaic);
    Space space;
    Propagator propagator;
    Rows inputs;
    Rows outputs;
    std::vector<Signal> signals;
  };

  UpperBound reach_along(std::span<const double> direction);
  bool load(Bench& bench, const std::vector<Interval>& box) const;
  void enclose(Bench& bench, Tile& tile) const;

  const KernelTable& kernels_;
  const Layout& layout_;
  const Tuning& tuning_;
  const Model& model_;
  const std::vector<PackedNetwork>& networks_;
  std::deque<Bench> benches_;
  const Workers* workers_ = nullptr;
  double work_ = 0;
  double tile_work_ = 0;  ///< Of the last one.
  std::size_t network_ = 0;
  std::span<const Signal> inputs_;
  std::vector<std::size_t> varying_;
  std::vector<int> places_;  ///< Of the terms that some input has. The axes read these, then the radii.
  PrincipalAxes axes_;
  std::vector<Tile> tiles_;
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
