#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "model/graph.h"
#include "model/network.h"
#include "model/number.h"

namespace nncs {

/// A state, parameter or disturbance, and the interval it is declared in.
struct Variable {
  std::string name;
  Number lo;
  Number hi;
  bool uncertain = false;       ///< False if both ends are the same real number.
  std::vector<Number> choices;  ///< If it has finitely many values: these, rising from `lo` to `hi`.
  /// Of a state that starts at a function of the params and of states that have none. The rest is then zero.
  std::optional<NodeId> start;

  /// Whether it differs between trajectories.
  [[nodiscard]] bool varies() const { return uncertain || start; }
  /// Holds the declared interval.
  [[nodiscard]] Interval range() const { return {lo.bounds.lo, hi.bounds.hi}; }
  /// The choices that may lie in `part`.
  [[nodiscard]] std::span<const Number> choices_in(Interval part) const {
    const auto first =
        std::ranges::partition_point(choices, [&](const Number& c) { return c.bounds.hi < part.lo; });
    return {first,
            std::find_if(first, choices.end(), [&](const Number& c) { return c.bounds.lo > part.hi; })};
  }
};

struct Input {
  std::string name;
  Number initial;
  NodeId next = 0;  ///< Its value once the controller has run.
};

/// The time `(step + fraction) * period`. `fraction` holds a number in [0, 1); it is exactly [0, 0] at a
/// sample, and has `lo > 0` and `hi <= 1` anywhere else.
struct Instant {
  std::int64_t step = 0;
  Interval fraction;
  double time = 0;  ///< For display.

  [[nodiscard]] bool at_sample() const { return fraction.hi == 0; }
  bool operator==(const Instant&) const = default;
};

/// What an `A until B` asks beside `eventually B`.
struct Until {
  NodeId before = 0;   ///< A.
  NodeId waiting = 0;  ///< A, or `A or B`. It is enough that this holds up to an instant at which B does.
};

/// `never C` is `always not C`, and `C at T` is `always C` over the window [T, T].
struct Spec {
  enum class Kind : std::uint8_t { always, eventually };
  std::string name;
  std::string text;  ///< As written, after the colon.
  Kind kind = Kind::always;
  NodeId condition = 0;  ///< Reads a disturbance only through a derivative along the plant.
  /// The window, ends included, within the horizon. It holds at least one instant that counts. `from == to`
  /// only if both are the same real time, and an end equals `Model::horizon` only if it is the horizon.
  Instant from;
  Instant to;
  bool samples_only = false;  ///< Only samples and the horizon count. Always set for a discrete plant.
  Ratio earliest;             ///< The times of `from` and `to`, if they are rational.
  Ratio latest;
  std::optional<Until> until;
  bool endless = false;  ///< Under `horizon forever`: the window has no end, and `to` is `Model::horizon`.
  bool lasting = false;  ///< An `eventually always`.

  /// All that it reads.
  [[nodiscard]] std::vector<NodeId> roots() const {
    return until ? std::vector{condition, until->before, until->waiting} : std::vector{condition};
  }
};

/// A `when`. It fires where its condition turns from false to true.
struct Event {
  NodeId condition = 0;  ///< Reads no disturbance.
  /// The rows that it sets, as `Model::leaf_index` counts them, and their values afterwards.
  std::vector<std::uint32_t> targets;
  std::vector<NodeId> values;
  std::uint32_t origin = 0;
};

/// Where two values that a `when` or a continuous plant compares are equal.
struct Surface {
  NodeId left = 0;
  NodeId right = 0;
  /// The states and the time that they read, as `Model::leaf_index` counts them, and the derivative of left
  /// less right by each.
  std::vector<std::uint32_t> leaves;
  std::vector<NodeId> slopes;
};

/// An `assume`.
struct Assumption {
  NodeId condition = 0;  ///< It and those above it hold. Reads what a `Variable::start` may.
  std::uint32_t origin = 0;
};

/// Something to plot or tabulate.
struct Observable {
  std::string name;
  NodeId node = 0;  ///< A real value that reads no disturbance.
};

/// The polynomials tried for a function of a Taylor model.
enum class FitFamily : std::uint8_t { minimax, taylor, bernstein };

inline constexpr int max_order = 8;

/// What `settings { ... }` overrides.
struct Settings {
  std::optional<int> order;         ///< Of the Taylor models, 1 to `max_order`.
  std::optional<int> symbols;       ///< Remainder symbols kept, 8 to 4096.
  std::optional<double> tolerance;  ///< Time-truncation error per period over the set's radius, in (0, 1).
  double effort = 1;                ///< Multiplies the default effort limit; positive.
  bool split = true;
  FitFamily fit = FitFamily::minimax;
};

/// An expression's place in a spec, for messages at run time.
struct Origin {
  std::string place;  ///< FILE:LINE:COLUMN
  std::string text;
};

/// The IR: all that the code generator and the runtime know of a spec.
struct Model {
  std::string path;
  std::string source;                ///< The spec's text, in UTF-8.
  std::vector<std::string> imports;  ///< The files it imports, directly or not.

  Graph graph;
  std::vector<Origin> origins{{}};
  std::vector<Variable> states;
  std::vector<Variable> params;
  std::vector<Variable> disturbances;
  std::vector<Input> inputs;
  std::vector<Network> networks;
  std::vector<Assumption> assumptions;

  bool discrete = false;
  /// Per state, its derivative or its next value.
  std::vector<NodeId> plant;
  std::vector<Event> events;
  std::vector<Surface> surfaces;  ///< Of their conditions.
  std::vector<Surface> switches;  ///< Some of those on which a continuous plant may slide.

  /// With no controller, a continuous plant has one period as long as the horizon and a discrete one has
  /// period 1. The controller runs at the start of each period, so not at the horizon.
  Number period;
  Instant horizon;       ///< After time 0.
  bool forever = false;  ///< Time has no end, and `horizon` is that of the first stretch.

  std::vector<Spec> specs;
  std::vector<Observable> observables;  ///< The states, the inputs, the top-level `let`s, and last `t`.
  Settings settings;

  /// The model that the first release made of this spec, if it may have misread it; at most one. It serves
  /// only to recognise that release's checkpoints.
  std::vector<Model> uncorrected;
  /// The same model with its matrix products written out, as the first release had them, if it has such a
  /// product; at most one. It too serves only checkpoints.
  std::vector<Model> written_out;

  /// How many periods start before the horizon.
  [[nodiscard]] std::int64_t periods() const { return horizon.step + (horizon.at_sample() ? 0 : 1); }

  /// The events' conditions and values.
  [[nodiscard]] std::vector<NodeId> event_roots() const {
    std::vector<NodeId> roots;
    for (const Event& event : events) {
      roots.push_back(event.condition);
      roots.insert(roots.end(), event.values.begin(), event.values.end());
    }
    return roots;
  }

  /// Whether the starts that count fill their box.
  [[nodiscard]] bool starts_fill_box() const {
    const auto plain = [](const Variable& variable) { return !variable.start && variable.choices.empty(); };
    return assumptions.empty() && std::ranges::all_of(states, plain) && std::ranges::all_of(params, plain);
  }

  /// A start has one value per state, then one per parameter.
  [[nodiscard]] std::size_t start_size() const { return states.size() + params.size(); }
  [[nodiscard]] const Variable& start_variable(std::size_t i) const {
    return i < states.size() ? states[i] : params[i - states.size()];
  }

  /// Of a leaf that is a state, a parameter or a disturbance.
  [[nodiscard]] const Variable& variable_of(const Node& leaf) const {
    return (leaf.op == Op::state ? states : leaf.op == Op::param ? params : disturbances)[leaf.index];
  }

  /// A leaf's place among the states, parameters, inputs and disturbances, then the time and the step.
  [[nodiscard]] std::size_t leaf_index(const Node& leaf) const {
    std::size_t index = leaf.op < Op::time ? leaf.index : 0;
    if (leaf.op > Op::state) index += states.size();
    if (leaf.op > Op::param) index += params.size();
    if (leaf.op > Op::input) index += inputs.size();
    if (leaf.op > Op::disturbance) index += disturbances.size();
    return leaf.op > Op::time ? index + 1 : index;
  }
};

}  // namespace nncs
