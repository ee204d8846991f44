#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

#include "runtime/proof/kernel/interface.h"

namespace nncs {

/// One value per trajectory, laid out as the kernels expect a vector. An undefined value is NaN.
struct alignas(lanes * sizeof(double)) LaneValues : std::array<double, lanes> {};

/// Bit i stands for lane i.
using LaneSet = std::uint32_t;
inline constexpr LaneSet every_lane = (1U << lanes) - 1;
inline constexpr double no_value = std::numeric_limits<double>::quiet_NaN();

inline bool has_lane(LaneSet set, std::size_t lane) { return (set >> lane & 1U) != 0; }

/// Applies `f` lane by lane. The result is a fresh value, so the loop vectorises with no alias check.
template <class F, class... Operands>
inline LaneValues per_lane(F f, const Operands&... operands) {
  LaneValues result;
  // Unrolled, the result stays in registers.
#pragma GCC unroll 8
  for (std::size_t i = 0; i < lanes; ++i) result[i] = f(operands[i]...);
  return result;
}

inline LaneValues in_every_lane(double value) {
  return per_lane([value] { return value; });
}

template <class Predicate>
inline LaneSet lanes_where(Predicate holds, const LaneValues& values) {
  LaneSet set = 0;
  for (std::size_t i = 0; i < lanes; ++i) set |= static_cast<LaneSet>(holds(values[i])) << i;
  return set;
}

/// Where each kind of leaf lies in the `leaves` of `KernelTable::plant`. The states come first.
struct LeafOffsets {
  std::size_t params = 0;
  std::size_t inputs = 0;
  std::size_t disturbances = 0;
  std::size_t time = 0;
  std::size_t step = 0;
  std::size_t size = 0;

  LeafOffsets() = default;
  explicit LeafOffsets(const Model& model)
      : params(model.states.size()),
        inputs(model.start_size()),
        disturbances(inputs + model.inputs.size()),
        time(disturbances + model.disturbances.size()),
        step(time + 1),
        size(step + 1) {}
};

/// The inputs' next values.
inline std::vector<NodeId> controller_roots(const Model& model) {
  std::vector<NodeId> roots;
  roots.reserve(model.inputs.size());
  for (const Input& input : model.inputs) roots.push_back(input.next);
  return roots;
}

/// Marks the leaves that `roots` read.
inline std::vector<bool> leaves_read(const Model& model, const std::vector<NodeId>& roots) {
  const std::vector<bool> used = reachable(model.graph, roots);
  std::vector<bool> read(LeafOffsets(model).size);
  for (std::size_t id = 0; id < used.size(); ++id) {
    const Node& node = model.graph.nodes[id];
    if (used[id] && node.op >= Op::state && node.op <= Op::step) read[model.leaf_index(node)] = true;
  }
  return read;
}

}  // namespace nncs
