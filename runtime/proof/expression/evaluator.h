#pragma once

#include <array>
#include <map>
#include <memory>
#include <stdexcept>

#include <vector>

#include "model/unary.h"
#include "runtime/proof/network/patchwork.h"
#include "runtime/proof/network/tangent.h"
#include "runtime/proof/taylor/set.h"

namespace nncs {

/// A real value over a set. Without a row, the bounds are all that is known.
struct Operand {
  Bounds bounds;
  ConstRow row;
};

/// What holds on one branch: the way that some guards and choices went, and the bounds that follow.
struct Knowledge {
  struct Decision {
    NodeId node;
    std::uint32_t outcome;  ///< 0 or 1 for a comparison, a position for `argmax`, an operand for a choice, or
                            ///< as in jumps.cpp.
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

/// When a set is read.
struct Clock {
  Operand time;
  Operand step;
};

/// The values of a graph's leaves.
struct Leaves {
  /// The states, parameters, inputs and disturbances in that order, then the time and the step.
  std::vector<Operand> values;

  void assign(const Set& set, const Clock& clock, bool with_rows);
  Operand& time() { return values[values.size() - 2]; }
};

/// The most ways in which a `floor`, and a finite choice, may fork.
struct ForkLimits {
  int steps = 0;
  int choices = 0;
};

/// How to evaluate.
struct Manner {
  bool with_rows = true;  ///< Otherwise the set's bounds are all that is read.
  bool may_fork = false;  ///< Otherwise a choice that the set leaves open is enclosed.
  int spare = 0;          ///< New symbols that may be taken.
  int shared = 0;         ///< Of those, for the errors of values that are read more than once.
  bool outputs = false;   ///< The errors of networks' outputs may take any of them.
  ForkLimits ways;
  const Knowledge* knowledge = nullptr;
  /// These replace their nodes, with the middle of each offset.
  const std::vector<std::optional<Surrogate>>* surrogates = nullptr;
};

/// What an evaluator may call on. Each may be null; a tiler needs a mosaic.
struct Equipment {
  const Workers* workers = nullptr;  ///< For wide layers.
  const Tiler* tiler = nullptr;
  Mosaic* mosaic = nullptr;
  Patchwork* patchwork = nullptr;
};

/// Evaluates a graph's nodes over one set on demand, each once, in Taylor-model and in interval arithmetic.
/// `Expressions` hands it out.
class Evaluator {
 public:
  const Evaluation& evaluate(NodeId id);
  /// Gives a node that has not been read a value in place of its own.
  void preset(NodeId id, const Operand& value) {
    values_[id] = {value};
    values_[id].stamp = stamp_;
  }
  /// Writes a value's Taylor model.
  void write(Row out, const Operand& value) const;
  /// Encloses a - b, unless one of them may be undefined.
  std::optional<Interval> gap(NodeId a, NodeId b);
  [[nodiscard]] const Leaves& leaves() const { return *leaves_; }

  /// Which operand a `select` or `lookup` takes; if that is not certain, the result says why.
  Evaluation choose(NodeId id, std::uint32_t& operand);

  /// For a node to fork on: the ways it may go, and for each, rows that are at most zero where it does.
  /// `assume` records that way in `knowledge`; its rows last until the next call.
  std::vector<std::uint32_t> outcomes(NodeId id);
  std::vector<Row> assume(NodeId id, std::uint32_t outcome, Knowledge& knowledge);

  /// The function or kink that has the largest error beside its range, if that matters, and its operand.
  [[nodiscard]] std::optional<std::pair<NodeId, NodeId>> roughest_function() const;
  /// Keeps the values so far that do not depend on this node, and those of networks. Their rates are taken
  /// apart into what depends on it and what does not.
  void keep_all_but(NodeId varied);
  /// Starts an evaluation that has the kept values already. The leaves must be equal to theirs.
  Evaluator& again(const Leaves& leaves);

  /// Charges a row's variables with `weight` in proportion to their linear or square coefficients.
  void charge(ConstRow row, double weight);
  /// Charges the operands of the nonlinear operations so far with their results' relative errors.
  void charge_values();

 private:
  friend class Expressions;

  Evaluator(Space& space, const Model& model, const Graph& graph, const std::vector<PackedNetwork>& networks,
            const std::vector<Ridge>& ridges);
  void begin(const Leaves& leaves, const Manner& manner);

  [[nodiscard]] bool ready(NodeId id) const { return values_[id].stamp == stamp_; }
  [[nodiscard]] bool has_value(NodeId id) const { return ready(id) && values_[id].defined(); }
  /// An operand that did not matter was skipped, and still holds its value over some other set.
  [[nodiscard]] const Evaluation& found(NodeId id) const {
    if (!ready(id)) throw std::logic_error("a node was read that has not been evaluated");
    return values_[id];
  }

  [[nodiscard]] std::optional<std::uint32_t> decision(NodeId id) const;
  bool need(NodeId id);
  bool request(NodeId id);
  bool request_choice(NodeId id, const Node& node);
  Evaluation compute(NodeId id);
  void tighten(NodeId id, Evaluation& value) const;
  [[nodiscard]] double least_size(NodeId id) const;
  [[nodiscard]] bool is_kept_from_zero(NodeId id) const;
  Evaluation guarded_quotient(NodeId id, const Operand& a, const Operand& b);

  // Arithmetic.
  Evaluation arithmetic(NodeId id, const Operand& a, const Operand& b);
  ConstRow combine(Row out, const Operand& a, Interval first, const Operand& b, Interval second);
  Operand difference(Row out, const Operand& a, const Operand& b);
  Operand apply(Row out, Op op, const Operand& a);
  const Operand& reciprocal(NodeId id);
  ConstRow extremum(Row out, Op op, const Operand& a, const Operand& b);
  void fit_ridge(NodeId id, Operand& value);

  // Networks.
  struct NetworkCall {
    Rows rows;
    std::vector<Interval> ranges;
    bool is_constant = false;  ///< Its ranges hold for good.
    std::unique_ptr<Tangent> tangent;
    /// Per input whose rate is not kept, what the call gives if that alone has the rate 1; then what the kept
    /// rates give.
    std::vector<Rows> parts;
    bool has_parts = false;
  };
  void list_signals(const Node& call);
  bool find_parts(const Node& node, NetworkCall& call);
  void rates_from_parts(const Node& node, NetworkCall& call);
  bool call_with_rates(const Node& node, NetworkCall& call);
  Evaluation call_network(NodeId id);
  Evaluation call_on_constants(NodeId id);
  bool call_with_tiles(NodeId id);
  [[nodiscard]] std::vector<int> noise_places() const;
  void use_mosaic_for_sum(NetworkCall& call, std::span<const double> weights, std::span<const double> slopes);

  // Jumps.
  Evaluation leaf(NodeId id);
  Evaluation rounded_down(NodeId id);
  Evaluation angle(NodeId id);
  std::optional<Operand> turned_angle(Row out, const Operand& y, const Operand& x, double direction);
  std::vector<std::uint32_t> jump_outcomes(NodeId id);
  /// The value on which a jumping node depends, and where that lies for an outcome.
  [[nodiscard]] std::pair<NodeId, Bounds> jump_cause(NodeId id, std::uint32_t outcome) const;
  Bounds steps_of(const Operand& a);

  // Operands that do not matter.
  NodeId dominant_operand(NodeId id);
  std::optional<Bounds> over_all_arms(NodeId id, int& budget);
  std::optional<Truth> truth_by_bounds(NodeId id, int& budget);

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

  Space& space_;
  const Model& model_;
  const Graph& graph_;
  const std::vector<PackedNetwork>& networks_;
  Propagator propagator_;
  Rows rows_;
  Rows spare_;
  std::vector<Row> homes_;
  std::vector<int> readers_;
  std::vector<bool> is_dear_;  ///< Per node: it needs a fit or a choice, and calls no network.
  std::vector<Evaluation> values_;
  struct Rough {
    Bounds bounds;
    std::uint32_t stamp = 0;
    NodeId dominant = no_node;
    std::uint32_t dominant_stamp = 0;
  };
  std::vector<Rough> rough_;  ///< What `over_all_arms` and `dominant_operand` have found.
  std::vector<std::unique_ptr<NetworkCall>> calls_;
  std::vector<bool> is_kept_;  ///< Per node.
  bool is_repeat_ = false;     ///< This evaluation began with `again`.
  std::vector<Signal> signals_;

  std::vector<NodeId> stack_;
  std::vector<std::uint32_t> candidates_;
  Buffer constraints_;
  std::array<std::unique_ptr<UnaryFunction>, static_cast<std::size_t>(Op::max)> functions_;
  const Leaves* leaves_ = nullptr;
  Manner manner_;
  Equipment equipment_;
  std::vector<const Ridge*> ridges_;  ///< Per node.
  std::map<NodeId, UnaryFunction> ridge_functions_;
  struct Reciprocal {
    Rows row;
    Evaluation value;
  };
  std::map<NodeId, Reciprocal> reciprocals_;  ///< Of divisors, which quotients often share.
  std::vector<double> blame_;
  std::uint32_t stamp_ = 0;
};

/// A graph and the room to evaluate it. Each of `at` and `over` ends the evaluation before it.
class Expressions {
 public:
  /// The graph is the model's, with any nodes appended.
  Expressions(Space& space, const Model& model, const Graph& graph,
              const std::vector<PackedNetwork>& networks, const std::vector<Ridge>& ridges)
      : space_(space), evaluator_(space, model, graph, networks, ridges) {}

  Evaluator& at(const Set& set, const Clock& clock, const Manner& manner = {}) {
    space_.use_symbols(set.symbols, manner.spare);
    leaves_.assign(set, clock, manner.with_rows);
    return over(leaves_, manner);
  }
  /// For rows over the symbols that the space has in use. The leaves must last as long as the evaluation.
  Evaluator& over(const Leaves& leaves, const Manner& manner = {}) {
    evaluator_.begin(leaves, manner);
    return evaluator_;
  }

  /// Has a node's row computed in this place, if it needs one of its own.
  void place(NodeId id, Row row) { evaluator_.homes_[id] = row; }
  void equip(const Equipment& equipment) { evaluator_.equipment_ = equipment; }
  void charge(ConstRow row, double weight) { evaluator_.charge(row, weight); }
  /// Adds each variable's part in the errors since the last call, weighted by their relative size.
  void take_blame(std::vector<double>& total) {
    for (std::size_t v = 0; v < total.size(); ++v) total[v] += std::exchange(evaluator_.blame_[v], 0);
  }

 private:
  Space& space_;
  Evaluator evaluator_;
  Leaves leaves_;
};

inline Evaluation value_of(const Operand& operand) { return {operand}; }
inline Evaluation undefined_at(NodeId id) { return {{}, Evaluation::Status::undefined, Truth::maybe, id}; }
inline Evaluation fork_at(NodeId id) { return {{}, Evaluation::Status::fork, Truth::maybe, id}; }

/// A value that is known exactly gains nothing from a Taylor model.
inline bool is_exact(const Bounds& bounds) {
  return bounds.range.lo == bounds.range.hi || bounds.is_rational();
}

}  // namespace nncs
