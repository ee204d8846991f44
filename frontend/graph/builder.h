#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "frontend/constant/pool.h"
#include "frontend/corrections.h"
#include "frontend/source/diagnostics.h"
#include "model/network.h"

namespace nncs {

/// What holds of a node or of anything it reads, as a set of bits.
using Traits = unsigned;

namespace trait {
inline constexpr Traits state = 1U << 0U;
inline constexpr Traits param = 1U << 1U;
inline constexpr Traits input = 1U << 2U;
inline constexpr Traits disturbance = 1U << 3U;
inline constexpr Traits time = 1U << 4U;
inline constexpr Traits step = 1U << 5U;
inline constexpr Traits network = 1U << 6U;
inline constexpr Traits partial = 1U << 7U;   ///< May leave a function's domain.
inline constexpr Traits chooses = 1U << 8U;   ///< Holds an operation that `may_jump`.
inline constexpr Traits switches = 1U << 9U;  ///< Holds a choice that reads what `moves`.
/// Depends on a whole interval of values other than through a choice, and so is no whole number.
inline constexpr Traits spread = 1U << 10U;
inline constexpr Traits rate = 1U << 11U;  ///< Holds a `der`.

inline constexpr Traits moves = state | time | disturbance;  ///< Between the samples of a continuous plant.
inline constexpr Traits varies = moves | param | input | step | network | rate;
inline constexpr Traits all = ~0U;
}  // namespace trait

/// Builds the expression graph. Equal nodes are shared and constants are folded, but nothing that may leave a
/// function's domain is folded away. The index of a `constant` node is its `ConstantId`.
class GraphBuilder {
 public:
  /// Matrices that it makes nodes of join the `networks`.
  GraphBuilder(Corrections& corrections, Diagnostics& diagnostics, std::vector<Network>& networks);

  /// The place that new nodes and errors are attributed to.
  Range site;
  /// Set in code that a constant guard rules out, where a constant without a value is no error.
  bool unreachable = false;

  [[noreturn]] void fail(std::string message, std::string hint = {}) const;

  /// Counts `steps` against `limits::work`.
  void spend(std::size_t steps);

  NodeId constant(ConstantId id);
  NodeId whole(std::int64_t value);
  NodeId decimal(std::string_view text);
  NodeId truth(bool holds);
  NodeId leaf(Op op, std::uint32_t index, Traits traits);

  /// Arithmetic, elementary functions and kinks.
  NodeId apply(Op op, NodeId a);
  NodeId apply(Op op, NodeId a, NodeId b);

  /// `op` is `less`, `less_equal` or `equal`.
  NodeId compare(Op op, NodeId a, NodeId b);
  /// `op` is `both` or `either`.
  NodeId connect(Op op, NodeId a, NodeId b);
  NodeId negate(NodeId condition);

  NodeId select(NodeId condition, NodeId yes, NodeId no);
  NodeId argmax(const std::vector<NodeId>& scores);
  NodeId floor(NodeId a);
  NodeId atan2(NodeId y, NodeId x);
  NodeId rate(NodeId a);
  /// `position` is not a constant.
  NodeId lookup(NodeId position, std::vector<NodeId> entries);
  /// `partial` if one of its neurons may be undefined.
  std::vector<NodeId> run_network(std::uint32_t network, std::vector<NodeId> arguments, int outputs,
                                  bool partial);

  /// A matrix of constants, row by row, times a vector. Empty unless one node serves better than its terms.
  std::vector<NodeId> matrix_times(const std::vector<NodeId>& matrix, const std::vector<NodeId>& vector);
  /// The same operation on other operands.
  NodeId rebuild(NodeId id, std::vector<NodeId> args);
  /// Stores the doubles nearest to some constants, and returns a bound on their distance from the true
  /// numbers.
  double store(const std::vector<NodeId>& constants, std::vector<double>& nearest) const;
  [[nodiscard]] const Network& network(std::uint32_t index) const { return networks_[index]; }

  /// A constant `value` that is undefined wherever `operand` is.
  NodeId despite(NodeId operand, std::int64_t value);
  /// `condition`, but undefined wherever `operand` is.
  NodeId given(NodeId operand, NodeId condition);
  /// `condition` without what `given` added to its conjuncts, which it reads anyway wherever it holds.
  [[nodiscard]] NodeId where_it_holds(NodeId condition) const;

  [[nodiscard]] const Node& node(NodeId id) const { return nodes_[id]; }
  [[nodiscard]] Traits traits(NodeId id) const { return traits_[id]; }
  [[nodiscard]] std::optional<ConstantId> constant_of(NodeId id) const;
  [[nodiscard]] std::optional<std::int64_t> whole_of(NodeId id) const;
  [[nodiscard]] std::optional<bool> truth_of(NodeId id) const;
  /// The sign of `a - b`, if both are constants and it can be told.
  [[nodiscard]] std::optional<int> order_of(NodeId a, NodeId b) const;
  /// Of a `constant` node.
  [[nodiscard]] const Number& number_of(NodeId id) const { return pool_.number(nodes_[id].index); }
  /// Of a node whose `origin` is not 0.
  [[nodiscard]] const Range& site_of(NodeId id) const { return sites_[nodes_[id].origin]; }

  ConstantPool& pool() { return pool_; }

 private:
  NodeId intern(Op op, std::vector<NodeId> args, std::uint32_t index = 0, Traits own = 0);

  NodeId fold(Op op, NodeId a, NodeId b);
  NodeId multiply(NodeId a, NodeId b);
  [[nodiscard]] bool is_scaled(NodeId id) const;

  Corrections& corrections_;
  Diagnostics& diagnostics_;
  std::vector<Network>& networks_;
  std::map<std::vector<NodeId>, std::uint32_t> matrices_;  ///< By their entries, followed by their width.
  ConstantPool pool_;
  std::vector<Node> nodes_;
  std::vector<Traits> traits_;
  std::vector<Range> sites_;
  std::unordered_multimap<std::size_t, NodeId> by_hash_;
  std::unordered_map<NodeId, NodeId> where_it_holds_;
  std::int64_t work_ = 0;
};

}  // namespace nncs
