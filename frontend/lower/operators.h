#pragma once

#include <functional>
#include <span>
#include <string_view>

#include "frontend/graph/builder.h"
#include "frontend/lower/value.h"
#include "frontend/syntax/tree.h"

// The operators of the language on shaped values. A misfit is rejected at the builder's site.

namespace nncs {

/// Rejects a condition; `user` names what needs numbers.
void require_real(const GraphBuilder& builder, const Value& value, std::string_view user);

/// `op` on each entry.
Value map_entries(GraphBuilder& builder, Op op, Value value);

/// `op` on each pair of entries; a number pairs with every entry.
Value zip_entries(GraphBuilder& builder, Op op, const Value& a, const Value& b);

/// The same for any operation.
Value broadcast(GraphBuilder& builder, const Value& a, const Value& b,
                const std::function<NodeId(NodeId, NodeId)>& combine);

/// Rejects a size that is past the limit.
void require_entries(GraphBuilder& builder, std::size_t entries);

/// Arithmetic or a comparison. A comparison of vectors holds if it holds for every entry, and `!=` is the
/// negation of `==`.
Value apply_operator(GraphBuilder& builder, syntax::Operator op, const Value& a, const Value& b);

/// `value in [lo, hi]`
Value lies_within(GraphBuilder& builder, const Value& value, const Value& lo, const Value& hi);

/// `[parts...]`: a matrix of them if `as_rows` or they are vectors, else a vector.
Value stack(GraphBuilder& builder, std::span<const Value> parts, bool as_rows);

/// `value[position]`
Value pick(GraphBuilder& builder, const Value& value, const Value& position);

/// `yes` where `condition` holds, else `no`. Both are conditions, or neither is.
Value choose(GraphBuilder& builder, NodeId condition, const Value& yes, const Value& no);

}  // namespace nncs
