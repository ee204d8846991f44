#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "runtime/search/simulation/lane_values.h"

namespace nncs {

/// The exact `t` and `step`, where they are known: at a sample.
struct ExactClock {
  Ratio time;
  Ratio step;
};

/// Evaluates some nodes of a graph in floating point, for `lanes` trajectories at once.
///
/// A condition's value is its margin, which is never zero: positive if it holds, negative if not. A
/// comparison gives the difference of its sides, `and` the least margin and `or` the greatest.
class LaneProgram {
 public:
  /// Runs the network of that index on the inputs of some calls, which follow one another, as do their
  /// outputs.
  using NetworkCall = std::function<void(std::uint32_t network, std::size_t calls,
                                         std::span<const LaneValues>, std::span<LaneValues>)>;

  /// The size of the margin of a comparison whose sides are equal.
  static constexpr double tie = 1e-300;
  /// The size of the margin of a constant condition, or of an equation that holds.
  static constexpr double certain = 1e300;

  /// An activation's `argument` is leaf 0.
  LaneProgram(const Graph& graph, const std::vector<NodeId>& roots, const LeafOffsets& offsets,
              LaneFunction apply, NetworkCall call = {});

  /// Evaluates the roots for the `wanted` lanes. A network runs only if one of them needs it.
  void run(const LaneValues* leaves, LaneSet wanted = every_lane, const ExactClock& clock = {});

  [[nodiscard]] const LaneValues& result(std::size_t root) const { return values_[roots_[root]]; }
  /// Each lane's result less that of lane 0. For a condition, that of the comparison which decides it in lane
  /// 0, taken side by side: a large constant on one side would round a small change of the other away.
  [[nodiscard]] LaneValues change(std::size_t root) const;

 private:
  using Slot = std::uint32_t;
  struct Instruction {
    Op op;
    bool on_clock;        ///< Is arithmetic on nothing but `t`, `step` and constants.
    std::uint32_t index;  ///< A leaf's offset; otherwise as in `Node`.
    std::uint32_t first;  ///< Into `operands_`.
    std::uint32_t count;
    std::uint32_t outputs = 0;  ///< Of a network: how many are read, and where they lie in `outputs_`.
    std::uint32_t first_output = 0;
  };
  struct Demand {
    Slot slot;
    LaneSet wanted;
  };

  [[nodiscard]] std::span<const Slot> operands(const Instruction& instruction) const {
    return {operands_.data() + instruction.first, instruction.count};
  }
  void form_batches();
  void run_batch(std::span<const Slot> calls);
  void compute(Slot slot);
  void compute_exactly(Slot slot, const ExactClock& clock);
  [[nodiscard]] LaneValues choose(const Instruction& instruction) const;
  [[nodiscard]] LaneSet readers(const Instruction& instruction, std::size_t operand) const;
  void demand(Slot root, LaneSet wanted);

  LaneFunction apply_;
  NetworkCall call_;
  std::vector<Instruction> code_;
  std::vector<Slot> operands_;
  std::vector<Slot> roots_;
  std::vector<Slot> eager_;  ///< What changes from run to run and reads no network.
  std::vector<Slot> lazy_;   ///< What reads a network.
  /// Calls of one network that every run needs, and whose operands are eager.
  std::vector<std::vector<Slot>> batches_;
  std::vector<LaneValues> values_;
  std::vector<LaneValues> arguments_;
  std::vector<LaneValues> outputs_;
  std::vector<Ratio> exact_;
  std::vector<LaneSet> known_;  ///< The lanes in which a slot's value is up to date.
  std::vector<Demand> pending_;
};

}  // namespace nncs
