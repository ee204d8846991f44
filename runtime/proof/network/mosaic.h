#pragma once

#include <deque>
#include <span>
#include <vector>

#include "runtime/proof/network/propagator.h"
#include "runtime/proof/network/tile.h"

namespace nncs {

/// What a mosaic has found over a box of a network's inputs x. Each reading lies within its range, and within
/// its offset plus its slopes times x less the box's middle.
struct Patch {
  std::vector<Interval> box;
  std::vector<Interval> offsets;
  std::vector<Interval> slopes;  ///< [reading][input]
  std::vector<Interval> ranges;
  std::vector<Interval> outputs;  ///< The range of each.
  std::size_t tiles = 0;          ///< That it took.
};

/// Bounds a network's distance from one linear function over a whole set of inputs. Neuron by neuron, errors
/// add up that cancel in truth; over a small tile of the inputs there are few of them. The inputs are written
/// in coordinates y, each in [-1, 1], and the tiles cover the y that the set can reach.
class Mosaic {
 public:
  /// Tiles are enclosed with these kernels.
  Mosaic(const KernelTable& kernels, const Layout& layout, const Tuning& tuning, const Model& model,
         const std::vector<PackedNetwork>& networks);

  // For a `Tiler`.
  [[nodiscard]] const Network& network() const { return model_.networks[network_]; }
  [[nodiscard]] std::span<const Signal> inputs() const { return inputs_; }
  [[nodiscard]] const std::vector<Tile>& tiles() const { return tiles_; }
  /// What is bounded: the outputs, or one weighted sum of them.
  [[nodiscard]] std::size_t readings() const { return weights_.empty() ? network().outputs() : 1; }
  /// y in terms of numbers in [-1, 1], and the inputs in terms of y.
  [[nodiscard]] const PrincipalAxes& axes() const { return axes_; }
  /// Of the terms that some input has, rising. The axes read these, then the radii.
  [[nodiscard]] const std::vector<int>& places() const { return places_; }
  /// The inputs that are not constant: one for each coordinate.
  [[nodiscard]] const std::vector<std::size_t>& varying() const { return varying_; }
  /// Leaves the lower half in a tile's place, and appends the upper.
  void halve(std::size_t tile, std::size_t coordinate);
  /// Gives a tile a fence, and empties its box if the set stays short of it.
  void fence(std::size_t tile, std::span<const double> direction);
  /// Runs the network over tiles, which so far have their parents' bounds. They may turn out to be empty.
  void enclose(std::vector<std::size_t> chosen);
  void spend(double work) { work_ += work; }

  /// Starts with one tile, not yet enclosed. False if the inputs are all constant, or too many or too large.
  /// Their rows have this many `terms`. `weights` is empty, or has one for each output. Any `patches` hold
  /// all of the inputs' ranges; they are then the tiles, and stay as they are.
  bool begin(int terms, std::size_t network, std::span<const Signal> inputs, std::span<const double> weights,
             const Workers* workers, std::span<const Patch* const> patches = {});
  [[nodiscard]] bool is_patched() const { return is_patched_; }
  /// For inputs without rows, and slopes as [reading][coordinate].
  Patch summarise(std::span<const double> slopes);
  double take_work() { return std::exchange(work_, 0); }
  /// Encloses a reading in a row with these slopes in y, and returns its range.
  Interval conclude(Space& outer, std::size_t reading, std::span<const double> slopes, Row out);

 private:
  /// What one thread needs to enclose tiles.
  struct Bench {
    explicit Bench(const Mosaic& mosaic);
    Space space;
    Propagator propagator;
    Narrower narrower;
    Rows inputs;
    Rows outputs;
    std::vector<Signal> signals;
  };

  [[nodiscard]] Tile tile_for(const Patch& patch) const;
  /// Returns a reading's distance from a line, and its range.
  std::pair<Interval, Interval> measure(std::size_t reading, std::span<const double> slopes);
  UpperBound reach_along(std::span<const double> direction);
  bool load(Bench& bench, const std::vector<Interval>& box) const;
  [[nodiscard]] std::shared_ptr<const Kinks> first_kinks() const;
  void propagate(Bench& bench, Tile& tile) const;
  void narrow(Narrower& narrower, Tile& tile) const;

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
  std::span<const double> weights_;
  std::vector<std::size_t> varying_;
  std::vector<int> places_;
  PrincipalAxes axes_;
  std::vector<Tile> tiles_;
  bool is_patched_ = false;
  Buffer terms_;
};

/// Patches end at the origin plus each whole multiple of the pitch.
struct Ruler {
  double origin = 0;
  double pitch = 0;
};

/// What a mosaic is for.
struct Purpose {
  NodeId call = 0;
  bool is_patch = false;
  std::vector<int> noise;  ///< The places of the terms that were drawn for this sample.
};

/// Decides where a mosaic is worth making, and shapes it. Several threads may use it at once.
class Tiler {
 public:
  virtual ~Tiler() = default;
  /// `plain` is an output as the layers enclose it, or none if they could not.
  [[nodiscard]] virtual bool wants_tiles(ConstRow plain) const = 0;
  /// If all that counts of a call is one sum of its outputs, their weights, of which one is 1.
  [[nodiscard]] virtual std::span<const double> weights(NodeId call) const = 0;
  /// One for each input, if the call is to be bounded by patches.
  [[nodiscard]] virtual std::vector<Ruler> rulers(NodeId call, std::span<const Signal> inputs) const = 0;
  /// Returns the slopes to use, as [reading][coordinate].
  [[nodiscard]] virtual std::vector<double> lay(Mosaic& mosaic, const Purpose& purpose) const = 0;
};

}  // namespace nncs
