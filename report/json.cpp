#include "report/json.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <nlohmann/json.hpp>

#include "model/error.h"
#include "report/decimal.h"
#include "report/json_text.h"
#include "runtime/proof/arithmetic/interval.h"
#include "runtime/proof/forever/stretch.h"

namespace nncs {
namespace {

using Json = nlohmann::json;

// Writing.

/// JSON has no infinity, so the list stops at the first box that would need one.
std::string boxes_json(const std::vector<TimedBox>& boxes, bool spans) {
  const auto end = std::ranges::find_if_not(boxes, [](const TimedBox& box) {
    constexpr double largest = std::numeric_limits<double>::max();
    return std::ranges::all_of(box.states, [](Interval x) { return x.lo > -largest && x.hi < largest; });
  });
  return json_rows(static_cast<std::size_t>(end - boxes.begin()), [&](std::size_t row) {
    const auto& [from, to, box] = boxes[row];
    const std::string time =
        spans ? '[' + shortest_decimal(from) + ", " + shortest_decimal(to) + ']' : shortest_decimal(from);
    return R"({"time": )" + time + R"(, "lo": )" +
           json_array(box.size(), [&](std::size_t i) { return decimal_below(box[i].lo); }) + R"(, "hi": )" +
           json_array(box.size(), [&](std::size_t i) { return decimal_above(box[i].hi); }) + '}';
  });
}

std::string signal_json(const Model& model, const Scenario& scenario) {
  const std::size_t count = model.disturbances.size();
  std::vector<std::string> signals;
  std::vector<std::string> readings;
  signals.reserve(count);
  for (std::size_t d = 0; d < count; ++d) {
    const auto value = [&](std::size_t i) { return shortest_decimal(scenario.disturbances[i * count + d]); };
    signals.push_back(
        json_member(model.disturbances[d].name, json_array(scenario.disturbances.size() / count, value)));
    if (!scenario.is_read_apart(d, count)) continue;
    const auto reading = [&](std::size_t period) {
      return shortest_decimal(scenario.reading(period, d, count));
    };
    readings.push_back(json_member(model.disturbances[d].name, json_array(model.periods(), reading)));
  }
  std::vector members{json_member("segments", std::to_string(scenario.segments)),
                      json_member("values", json_object(signals))};
  if (!readings.empty()) members.push_back(json_member("readings", json_object(readings)));
  return json_object(members);
}

std::string counterexample_json(const Model& model, const Counterexample& example) {
  std::vector<std::string> start;
  start.reserve(model.start_size());
  for (std::size_t i = 0; i < model.start_size(); ++i) {
    const Variable& variable = model.start_variable(i);
    const double value = variable.varies() ? example.scenario.start[i] : variable.lo.nearest;
    start.push_back(json_member(variable.name, shortest_decimal(value)));
  }
  std::vector members{json_member("initial", json_object(start)),
                      json_member("time", shortest_decimal(example.time))};
  if (!model.disturbances.empty()) {
    members.push_back(json_member("disturbances", signal_json(model, example.scenario)));
  }
  return json_object(members);
}

/// A side that does not matter has no bounds.
std::string invariant_json(const Model& model, const std::vector<Box>& sets) {
  return json_rows(sets.size(), [&](std::size_t row) {
    const auto ends = [&](bool upper) {
      return json_array(model.start_size() + model.inputs.size(), [&](std::size_t i) {
        const Interval side = sets[row][i];
        return !is_finite(side) ? "null" : upper ? decimal_above(side.hi) : decimal_below(side.lo);
      });
    };
    return json_object({json_member("lo", ends(false)), json_member("hi", ends(true))});
  });
}

std::string closure_json(const Model& model, const Closure& closure) {
  const auto name = [&](std::size_t i) {
    return json_string(i < model.start_size() ? model.start_variable(i).name
                                              : model.inputs[i - model.start_size()].name);
  };
  return json_object({json_member("time", shortest_decimal(closure.time)),
                      json_member("variables", json_array(model.start_size() + model.inputs.size(), name)),
                      json_member("at_rest", closure.at_rest ? "true" : "false"),
                      json_member("sets", invariant_json(model, closure.sets))});
}

std::string spec_json(const Model& model, const Spec& spec, const SpecResult& outcome) {
  std::vector members{json_member("name", json_string(spec.name)),
                      json_member("verdict", json_string(verdict_name(outcome.verdict)))};
  if (outcome.margin && std::isfinite(*outcome.margin)) {
    members.push_back(json_member("margin", decimal_below(*outcome.margin)));
  }
  if (outcome.simulated_margin)
    members.push_back(json_member("simulated_margin", shortest_decimal(*outcome.simulated_margin)));
  if (outcome.closure) members.push_back(json_member("invariant", closure_json(model, *outcome.closure)));
  if (outcome.counterexample) {
    members.push_back(json_member("counterexample", counterexample_json(model, *outcome.counterexample)));
  }
  if (outcome.verdict == Verdict::unknown) {
    members.push_back(json_member("reason", json_string(outcome.reason)));
    members.push_back(json_member("advice", json_string(outcome.advice)));
    members.push_back(json_member("share_proved", shortest_decimal(outcome.share_proved)));
    members.push_back(json_member("time_reached", shortest_decimal(outcome.time_reached)));

    if (outcome.gap) members.push_back(json_member("gap", shortest_decimal(*outcome.gap)));
    if (!outcome.source.empty()) members.push_back(json_member("source", json_string(outcome.source)));
  }
  return json_object(members);
}

// Reading.

/// Beyond any stretch that an analysis chooses.
constexpr std::uint64_t most_replayed_periods = 1U << 21U;

double read_value(const Json& json, const Variable& variable) {
  if (!json.is_number()) throw InputError("the value of '" + variable.name + "' is not a number");
  const auto value = json.get<double>();
  if (variable.start) return value;
  if (!variable.choices.empty() && variable.choices_in({value, value}).empty())
    throw InputError(variable.name + " = " + shortest_decimal(value) + " is none of the declared choices");
  if (value < variable.lo.bounds.lo || value > variable.hi.bounds.hi) {
    throw InputError(variable.name + " = " + shortest_decimal(value) + " is outside the declared [" +
                     shortest_decimal(variable.lo.nearest) + ", " + shortest_decimal(variable.hi.nearest) +
                     "]");
  }
  return value;
}

const Json& read_member(const Json& object, const std::string& name) {
  if (!object.contains(name)) throw InputError("'" + name + "' is missing");
  return object[name];
}

void read_signal(const Model& model, const Json& signal, Scenario& scenario) {
  const Json& segments = read_member(signal, "segments");
  const auto parts = segments.is_number_unsigned() ? segments.get<std::uint64_t>() : 0;
  if (!std::has_single_bit(parts) || parts > (model.discrete ? 1 : 1U << 20U)) {
    throw InputError("'segments' must be a power of two, and 1 for a discrete plant");
  }
  scenario.segments = static_cast<int>(parts);
  const Json& signals = read_member(signal, "values");
  const std::size_t count = model.disturbances.size();
  const std::size_t length = static_cast<std::size_t>(model.periods()) * parts;
  for (std::size_t d = 0; d < count; ++d) {
    const Variable& variable = model.disturbances[d];
    const Json& values = read_member(signals, variable.name);
    if (!values.is_array() || values.size() != length) {
      throw InputError("'" + variable.name + "' needs " + std::to_string(length) +
                       " values up to the horizon");
    }
    scenario.disturbances.resize(length * count);
    for (std::size_t i = 0; i < length; ++i)
      scenario.disturbances[i * count + d] = read_value(values[i], variable);
  }
  if (signals.size() != count) throw InputError("it has disturbances that the spec does not declare");
}

/// A disturbance that is not listed is read as in each period's first segment.
void read_readings(const Model& model, const Json& listed, Scenario& scenario) {
  if (!listed.is_object()) throw InputError("'readings' must list values by the names of disturbances");
  const std::size_t count = model.disturbances.size();
  const auto periods = static_cast<std::size_t>(model.periods());
  std::vector<double> readings(periods * count);
  for (std::size_t i = 0; i < readings.size(); ++i)
    readings[i] = scenario.reading(i / count, i % count, count);
  for (const auto& [name, values] : listed.items()) {
    const auto variable = std::ranges::find(model.disturbances, name, &Variable::name);
    if (variable == model.disturbances.end())
      throw InputError("it has readings of '" + name + "', which the spec does not declare");
    if (!values.is_array() || values.size() != periods)
      throw InputError("'" + name + "' needs " + std::to_string(periods) + " readings, one per period");
    for (std::size_t period = 0; period < periods; ++period)
      readings[period * count + (variable - model.disturbances.begin())] =
          read_value(values[period], *variable);
  }
  scenario.readings = std::move(readings);
}

Counterexample read_example(const Model& model, const Json& json) {
  Counterexample example{.time = read_member(json, "time").get<double>()};
  const Json& initial = read_member(json, "initial");
  for (std::size_t i = 0; i < model.start_size(); ++i) {
    const Variable& variable = model.start_variable(i);
    example.scenario.start.push_back(read_value(read_member(initial, variable.name), variable));
  }
  if (initial.size() != model.start_size()) throw InputError("it has states that the spec does not declare");
  if (!model.disturbances.empty() || json.contains("disturbances")) {
    const Json& signal = read_member(json, "disturbances");
    read_signal(model, signal, example.scenario);
    if (signal.contains("readings")) read_readings(model, signal["readings"], example.scenario);
  }
  return example;
}

/// Null if there is none.
const Json* find_example(const Json& result, const std::optional<std::string>& name) {
  for (const Json& spec : result.at("specs")) {
    if ((!name || spec.at("name") == *name) && spec.contains("counterexample"))
      return &spec["counterexample"];
  }
  return nullptr;
}

}  // namespace

std::string result_json(const Model& model, const Result& result, const Timings& timings) {
  const auto spec = [&](std::size_t i) { return spec_json(model, model.specs[i], result.specs[i]); };
  const auto state = [&](std::size_t i) { return json_string(model.states[i].name); };
  std::vector members{json_member("format", std::to_string(result_format)),
                      json_member("verdict", json_string(verdict_name(result.verdict()))),
                      json_member("specs", json_rows(result.specs.size(), spec)),
                      json_member("states", json_array(model.states.size(), state)),
                      json_member("samples", boxes_json(result.samples, false)),
                      json_member("flowpipe", boxes_json(result.flowpipe, true)),
                      json_member("pieces", std::to_string(result.pieces)),
                      json_member("order", std::to_string(result.order)),
                      json_member("seconds", timings_json(timings))};
  if (model.forever) {
    members.push_back(
        json_member("stretch", json_object({json_member("periods", std::to_string(result.periods)),
                                            json_member("period", shortest_decimal(result.period))})));
  }
  return json_document(members);
}

Model model_for_replay(const Model& model, std::string_view json, const std::string& file) {
  if (!model.forever) return model;
  const Json result = Json::parse(json, nullptr, false);
  const Json stretch = result.is_object() ? result.value("stretch", Json::object()) : Json::object();
  if (stretch.contains("periods") && stretch.contains("period") && stretch["periods"].is_number_unsigned() &&
      stretch["period"].is_number()) {
    const auto periods = stretch["periods"].get<std::uint64_t>();
    const auto period = stretch["period"].get<double>();
    if (periods <= most_replayed_periods &&
        (period == model.period.nearest || (period > 0 && has_free_period(model))))
      return with_stretch(model, static_cast<std::int64_t>(periods), period);
  }
  throw InputError(file + ": has no 'stretch' that fits the 'horizon forever' of " + model.path);
}

Counterexample read_counterexample(const Model& model, std::string_view json, const std::string& file,
                                   const std::optional<std::string>& spec) {
  try {
    const Json result = Json::parse(json);
    if (!result.contains("format") || result["format"] != result_format) {
      throw InputError(file + ": not a result of `nncsc run --json` in format " +
                       std::to_string(result_format));
    }
    const Json* example = find_example(result, spec);
    if (example == nullptr) {
      throw InputError(file + ": holds no counterexample" + (spec ? " to a spec named '" + *spec + "'" : ""));
    }
    try {
      return read_example(model, *example);
    } catch (const InputError& error) {
      throw InputError(file + ": the counterexample does not fit " + model.path + ": " + error.what());
    }
  } catch (const Json::exception& error) {
    const std::string_view message = error.what();  // "[identifier] text"
    throw InputError(
        file + ": not a result of `nncsc run --json`:" + std::string(message.substr(message.find(']') + 1)));
  }
}

}  // namespace nncs
