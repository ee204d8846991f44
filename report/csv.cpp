#include "report/csv.h"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <iterator>

#include "model/error.h"
#include "runtime/search/simulation/admission.h"
#include "runtime/search/simulation/trajectory.h"

namespace nncs {
namespace {

constexpr SimulationLimits csv_limits{.tolerance = 1e-11, .spare_steps = 1 << 20, .sliding_stride = 0x1p-14};
constexpr std::int64_t default_csv_rows = 100;
/// A batch of trajectories is held in memory.
constexpr double most_csv_values = 2e7;
constexpr int most_csv_warnings = 5;

RowPlan csv_rows(const Model& model, const CsvOptions& options) {
  if (options.rows_between.value_or(0) < 0)
    throw InputError("the number of rows between samples cannot be negative");
  if (model.discrete) return {};
  const int between =
      options.rows_between.value_or(static_cast<int>((default_csv_rows - 1) / model.periods()));
  const double rows = (between + 1.0) * static_cast<double>(model.periods());
  if (between > 0 && rows * static_cast<double>(model.observables.size()) > most_csv_values) {
    throw InputError(
        fmt::format("{} rows between samples make {:.0f} rows per trajectory; ask for fewer", between, rows));
  }
  return {.between = between};
}

void check_replayed_value(const Variable& variable, double value) {
  if (!variable.uncertain || (value >= variable.lo.bounds.lo && value <= variable.hi.bounds.hi)) return;
  throw InputError(fmt::format("the scenario has {} = {}, outside its declared interval [{}, {}]",
                               variable.name, value, variable.lo.nearest, variable.hi.nearest));
}

void check_replayed(const Model& model, const Scenario& scenario) {
  if (scenario.start.size() != model.start_size()) {
    throw InputError(
        fmt::format("the scenario starts with {} values, but the spec has {} states and parameters",
                    scenario.start.size(), model.start_size()));
  }
  const int most_segments = model.discrete ? 1 : 1 << 20;
  if (scenario.segments < 1 || scenario.segments > most_segments ||
      !std::has_single_bit(static_cast<unsigned>(scenario.segments))) {
    throw InputError(fmt::format("the scenario has {} segments per period; that must be {}",
                                 scenario.segments,
                                 model.discrete ? "1 for a discrete plant" : "a power of two, up to 2^20"));
  }
  const std::size_t count = model.disturbances.size();
  const std::size_t expected = model.periods() * scenario.segments * count;
  if (scenario.disturbances.size() != expected) {
    throw InputError(fmt::format("the scenario has {} disturbance values, but the spec's horizon needs {}",
                                 scenario.disturbances.size(), expected));
  }
  if (!scenario.readings.empty() && scenario.readings.size() != model.periods() * count) {
    throw InputError(fmt::format("the scenario has {} readings, but the spec's horizon needs {}",
                                 scenario.readings.size(), model.periods() * count));
  }
  for (std::size_t i = 0; i < scenario.readings.size(); ++i)
    check_replayed_value(model.disturbances[i % count], scenario.readings[i]);
  for (std::size_t i = 0; i < model.start_size(); ++i)
    check_replayed_value(model.start_variable(i), scenario.start[i]);
  for (std::size_t i = 0; i < expected; ++i)
    check_replayed_value(model.disturbances[i % count], scenario.disturbances[i]);
}

class TableWriter {
 public:
  /// Disturbances that `replayed` reads apart from their signals get a second column.
  TableWriter(const Model& model, const KernelTable& kernels, const CsvOptions& options,
              const TableSink& sink, const Scenario& replayed = {})
      : model_(model),
        kernels_(kernels),
        sink_(sink),
        plan_(csv_rows(model, options)),
        time_(model.observables.size() - 1),
        networks_(pack_networks(model)),
        simulator_(model, networks_, kernels, csv_limits) {
    std::vector<std::string> header{"trajectory", "t"};
    const auto add = [&](const std::string& name) { header.push_back(name); };
    for (std::size_t i = 0; i < time_; ++i) add(model.observables[i].name);
    for (const Variable& variable : model.params) add(variable.name);
    for (const Variable& variable : model.disturbances) add(variable.name);
    const std::size_t count = model.disturbances.size();
    const std::size_t first_reading = time_ + 1 + model.params.size() + count;
    for (std::size_t column = 0; column < first_reading; ++column) {
      if (column != time_) columns_.push_back(column);
    }
    for (std::size_t w = 0; w < count; ++w) {
      if (!replayed.is_read_apart(w, count)) continue;
      add(model.disturbances[w].name + " as read");
      columns_.push_back(first_reading + w);
    }
    sink.header(header);
  }

  Simulator& simulator() { return simulator_; }

  void write(std::span<const Scenario> scenarios) {
    for (const Trajectory& trajectory : record_trajectories(model_, kernels_, simulator_, scenarios, plan_)) {
      for (std::size_t row = 0; row < trajectory.rows(); ++row) write_row(trajectory, row);
      if (trajectory.end != Trajectory::End::horizon && ++ended_early_ <= most_csv_warnings) warn(trajectory);
      ++written_;
    }
  }

  [[nodiscard]] std::string warnings() const {
    if (ended_early_ <= most_csv_warnings) return warnings_;
    return fmt::format("{}warning: {} more end before the horizon\n", warnings_,
                       ended_early_ - most_csv_warnings);
  }

 private:
  void write_row(const Trajectory& trajectory, std::size_t row) {
    row_.assign({static_cast<double>(written_), trajectory.at(row, time_)});
    for (const std::size_t column : columns_) row_.push_back(trajectory.at(row, column) + 0.0);  // No "-0".
    sink_.row(row_);
  }

  void warn(const Trajectory& trajectory) {
    const double time = trajectory.rows() == 0 ? 0 : trajectory.at(trajectory.rows() - 1, time_);
    warnings_ += fmt::format("warning: trajectory {} ends after t = {}: {}\n", written_, time,
                             trajectory.end == Trajectory::End::too_stiff
                                 ? "the plant is too stiff to simulate further"
                                 : "it leaves a function's domain or escapes to infinity");
  }

  const Model& model_;
  const KernelTable& kernels_;
  const TableSink& sink_;
  RowPlan plan_;
  std::size_t time_;                  ///< The column that holds it.
  std::vector<std::size_t> columns_;  ///< Those that follow it.
  std::vector<PackedNetwork> networks_;
  Simulator simulator_;
  std::vector<double> row_;
  std::string warnings_;
  int written_ = 0;
  int ended_early_ = 0;
};

TableSink as_csv(const TextSink& sink) {
  const auto header = [&sink](const std::vector<std::string>& names) {
    std::string line;
    for (const std::string& name : names)
      line += name.find(',') == std::string::npos ? name + ',' : '"' + name + "\",";
    line.back() = '\n';
    sink(line);
  };
  const auto row = [&sink, line = std::string()](std::span<const double> values) mutable {
    line.clear();
    for (const double value : values) {
      if (!std::isnan(value)) fmt::format_to(std::back_inserter(line), "{}", value);
      line += ',';
    }
    line.back() = '\n';
    sink(line);
  };
  return {header, row};
}

}  // namespace

std::string tabulate_samples(const Model& model, const KernelTable& kernels, const CsvOptions& options,
                             const TableSink& sink) {
  if (options.count < 1) throw InputError("the number of trajectories must be at least 1");
  TableWriter writer(model, kernels, options, sink);
  const ScenarioSpace space(model, {}, model.periods());
  Admission admission(model, space, writer.simulator());
  Dice dice(options.seed);
  std::vector<Scenario> batch;
  for (int i = 0; i < options.count; ++i) {
    std::optional<Scenario> scenario = admission.sample(i, dice);
    if (!scenario)
      throw RenderedError(model.origins[model.assumptions.back().origin].place +
                          ": error: no start to simulate was found that satisfies the assumptions");
    batch.push_back(std::move(*scenario));
    if (batch.size() < lanes && i + 1 < options.count) continue;
    writer.write(batch);
    batch.clear();
  }
  return writer.warnings();
}

std::string tabulate_replay(const Model& model, const KernelTable& kernels, const Scenario& scenario,
                            const CsvOptions& options, const TableSink& sink) {
  check_replayed(model, scenario);
  TableWriter writer(model, kernels, options, sink, scenario);
  writer.write({&scenario, 1});
  return writer.warnings();
}

std::string write_samples_csv(const Model& model, const KernelTable& kernels, const CsvOptions& options,
                              const TextSink& sink) {
  return tabulate_samples(model, kernels, options, as_csv(sink));
}

std::string write_replay_csv(const Model& model, const KernelTable& kernels, const Scenario& scenario,
                             const CsvOptions& options, const TextSink& sink) {
  return tabulate_replay(model, kernels, scenario, options, as_csv(sink));
}

}  // namespace nncs
