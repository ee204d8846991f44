#pragma once

#include <array>
#include <memory>
#include <vector>

#include "runtime/proof/network/propagator.h"
#include "runtime/proof/taylor/rows.h"
#include "runtime/proof/taylor/set.h"

namespace nncs {

/// A real value over a set. Without a row, the bounds are all that is known.
struct Operand {
  Bounds bounds;
  const double* row = nullptr;
};

/// What holds on one branch: the way that some guards and choices went, and the bounds that follow.
struct Knowledge {
  struct Decision {
    NodeId node;
    std::uint32_t outcome;  ///< 0 or 1 for a comparison, a position for `argmax`, an operand for a choice.
    bool operator==(const Decision&) const = default;
  };
  struct Fact {
    NodeId node;
    Bounds limit;
    bool upper;
  };
  std::vector<Decision> decisions;
  std::vector<Fact> facts;

  void clear() {
    decisions.clear();
    facts.clear();
  }
};

/// A node's value. For a condition the bounds are its margin, which is positive where it holds.
struct Evaluation : Operand {
  enum class Status : std::uint8_t { defined, undefined, fork };
  Status status = Status::defined;
  Truth truth = Truth::maybe;
  /// The node that is undefined, the one to fork on, or a comparison that leaves a condition open.
  NodeId culprit = no_node;
  bool sole = false;      ///< The condition is equivalent to that comparison,
  bool inverted = false;  ///< or to its negation.
  std::uint32_t stamp = 0;

  [[nodiscard]] bool defined() const { return status == Status::defined; }
};

/// Evaluates a graph's nodes over a set on demand, each once, in Taylor-model and in interval arithmetic.
class Evaluator {
 public:
  /// What to do with a choice that the set leaves open.
  enum class Doubt : std::uint8_t { fork, enclose };

  /// The graph is the model's, with any nodes appended.
  Evaluator(Space& space, const Model& model, const Graph& graph, const std::vector<PackedNetwork>& networks);

  /// The states, parameters, inputs and disturbances in that order, then the time and the step.
  std::vector<Operand> leaves;
  Operand& time() { return leaves[leaves.size() - 2]; }
  Operand& step() { return leaves.back(); }
  /// Sets the first leaves to a set's entries.
  void load(const Set& set, bool with_rows = true);

  /// Forgets all values. `surrogates` replace their nodes, with the middle of each offset.
  void begin(Doubt doubt, const Knowledge* knowledge = nullptr,
             const std::vector<std::optional<Surrogate>>* surrogates = nullptr);
  const Evaluation& evaluate(NodeId id);
  /// Writes a value's Taylor model.
  void write(double* out, const Operand& value) const;
  /// Has a node's row computed in this place, if it needs one of its own.
  void place(NodeId id, double* row) { homes_[id] = row; }

  /// Which operand a `select` or `lookup` takes; if that is not certain, the result says why.
  Evaluation choose(NodeId id, std::uint32_t& operand);

  /// For a node to fork on: the ways it may go, and for each, rows that are at most zero where it does.
  /// `assume` records that way in `knowledge`; its rows last until the next call.
  std::vector<std::uint32_t> outcomes(NodeId id);
  std::vector<double*> assume(NodeId id, std::uint32_t outcome, Knowledge& knowledge);

  /// For wide layers; may be null.
  Executor* executor = nullptr;
  /// Per variable, its part in the errors made since this was last cleared, weighted by their relative size.
  std::vector<double> blame;
  /// Charges a row's variables with `weight` in proportion to their linear coefficients.
  void charge(const double* row, double weight);
  /// Charges the operands of the nonlinear operations since `begin` with their results' relative errors.
  void charge_values();

 private:
  [[nodiscard]] bool ready(NodeId id) const { return values_[id].stamp == stamp_; }
  [[nodiscard]] const Knowledge::Decision* decision(NodeId id) const;
  bool need(NodeId id);
  bool request(NodeId id);
  bool request_choice(NodeId id, const Node& node);
  Evaluation compute(NodeId id);
  void tighten(NodeId id, Evaluation& value) const;

  // Arithmetic.
  Evaluation arithmetic(NodeId id, const Operand& a, const Operand& b);
  const double* combine(double* out, const Operand& a, Interval first, const Operand& b, Interval second);
  Operand difference(double* out, const Operand& a, const Operand& b);
  Operand apply(double* out, Op op, const Operand& a);
  const double* extremum(double* out, Op op, const Operand& a, const Operand& b);
  Evaluation call_network(NodeId id);

  // Conditions and choices.
  Evaluation comparison(NodeId id);
  [[nodiscard]] Evaluation connective(const Node& node) const;
  Evaluation selection(NodeId id);
  std::optional<Operand> blend(NodeId id, const Evaluation& condition);
  Bounds bounds_given(NodeId id, const Node& comparison, bool holds, int depth);
  Evaluation position_of_largest(NodeId id);
  Evaluation table_entry(NodeId id);
  [[nodiscard]] std::optional<std::pair<std::uint32_t, std::uint32_t>> operands_in_reach(
      const Node& lookup) const;

  struct NetworkCall {
    Rows rows;
    std::vector<Interval> ranges;
  };

  Space& space_;
  const Model& model_;
  const Graph& graph_;
  Propagator propagator_;
  Rows rows_;
  Rows spare_;
  std::vector<double*> homes_;
  std::vector<Evaluation> values_;
  std::vector<std::unique_ptr<NetworkCall>> calls_;
  std::vector<Signal> signals_;
  std::vector<NodeId> stack_;
  std::vector<std::uint32_t> candidates_;
  Buffer constraints_;
  std::array<std::unique_ptr<UnaryFunction>, static_cast<std::size_t>(Op::max)> functions_;
  const Knowledge* knowledge_ = nullptr;
  const std::vector<std::optional<Surrogate>>* surrogates_ = nullptr;
  Doubt doubt_ = Doubt::enclose;
  std::uint32_t stamp_ = 0;
};

inline Evaluation value_of(const Operand& operand) { return {operand}; }
inline Evaluation undefined_at(NodeId id) { return {{}, Evaluation::Status::undefined, Truth::maybe, id}; }
inline Evaluation fork_at(NodeId id) { return {{}, Evaluation::Status::fork, Truth::maybe, id}; }

/// A value that is known exactly gains nothing from a Taylor model.
inline bool is_exact(const Bounds& bounds) {
  return bounds.range.lo == bounds.range.hi || bounds.is_rational();
}

}  // namespace nncs
