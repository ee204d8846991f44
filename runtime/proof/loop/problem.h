#pragma once

#include <array>
#include <memory>
#include <mutex>
#include <vector>

#include "model/series.h"
#include "model/triggers.h"
#include "runtime/proof/expression/evaluator.h"
#include "runtime/proof/loop/band.h"
#include "runtime/proof/loop/task.h"
#include "runtime/proof/network/packed.h"

namespace nncs {

/// What follows from a model alone, shared by all threads.
class Problem {
 public:
  Problem(const Model& source_model, KernelSource& source);

  struct Compiled {
    const KernelTable& kernels;
    Layout layout;
  };
  const Compiled& compiled(int order) const;

  /// A set has one row for each state, parameter, input and disturbance.
  [[nodiscard]] std::size_t rows() const { return first_disturbance() + model.disturbances.size(); }
  [[nodiscard]] std::size_t first_input() const { return model.start_size(); }
  [[nodiscard]] std::size_t first_disturbance() const { return first_input() + model.inputs.size(); }
  /// The fraction at which a period ends; only the last can be short.
  [[nodiscard]] Interval end_of(std::int64_t period) const {
    return period == model.horizon.step ? model.horizon.fraction : Interval{1, 1};
  }
  /// For display.
  [[nodiscard]] double time_at(std::int64_t period, double fraction) const;
  [[nodiscard]] Clock clock_at(const Instant& instant) const;
  /// The declared starts.
  [[nodiscard]] std::vector<Interval> initial_box() const;

  const Model& model;
  std::vector<PackedNetwork> networks;
  SeriesProgram series;
  Triggers triggers;
  std::vector<int> variables;           ///< See `uncertain_variables`.
  std::vector<NodeId> controller;       ///< Per input, its next value.
  std::vector<std::uint32_t> all_rows;  ///< Counting from zero.
  std::vector<bool> is_memory;          ///< Per input: the controller reads its old value.
  std::vector<bool> is_noise;           ///< Per disturbance: the controller or an event reads it.
  /// Some of the inequalities that guard a choice and read nothing but states and parameters.
  std::vector<NodeId> guards;
  std::vector<std::vector<NodeId>> switch_comparisons;  ///< Per surface of `Model::switches`.
  std::vector<bool> is_timeless;  ///< Per node: it reads nothing but parameters and constants.
  /// Per spec: of an `eventually`'s condition, or of what breaks an `always`.
  std::vector<std::vector<Band>> bands;
  std::map<NodeId, std::vector<Literal>>
      ways_to_fail;  ///< Per condition of a spec, the conjuncts of its negation.
  std::vector<Ridge> ridges;
  std::vector<std::vector<std::size_t>> states_read;  ///< Per spec.
  std::vector<bool> spec_reads_time;
  std::vector<bool> spec_calls_network;
  /// Disturbances may spread the arrival of a set over several samples, which splitting cannot undo.
  bool arrivals_fork = false;
  bool specs_read_inputs = false;
  bool specs_read_disturbances = false;
  bool start_may_be_empty = false;  ///< A box of starts may hold none that counts.
  bool plant_chooses = false;
  bool may_branch = false;
  int network_symbols = 0;  ///< Room for the errors of the networks' outputs.
  Lookout lookout;          ///< Settles the specs that have no end.
  /// Each period stands for every later one too, so `t` and `step` have no upper bound.
  bool open_clock = false;
  mutable Patchwork patchwork;

 private:
  KernelSource& source_;
  mutable std::array<std::unique_ptr<Compiled>, max_order + 1> compiled_;
  mutable std::mutex mutex_;
};

}  // namespace nncs
