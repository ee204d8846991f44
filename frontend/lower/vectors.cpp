#include "frontend/limits.h"
#include "frontend/lower/evaluator.h"
#include "frontend/lower/names.h"
#include "frontend/lower/operators.h"

// The evaluator's lists, indices and regions.
namespace nncs {

using syntax::Expression;

namespace {

bool is_bracketed(const Expression& expression) {
  return expression.kind == Expression::Kind::list || expression.kind == Expression::Kind::comprehension;
}

Value column_of(const Value& matrix, std::size_t column) {
  Value result;
  for (std::size_t i = 0; i < matrix.rows(); ++i)
    result.entries.push_back(matrix.entries[i * matrix.columns + column]);
  return result;
}

}  // namespace

Value Evaluator::evaluate_list(const Expression& list, const Frame& frame) {
  // [[1], [2]] is a matrix, though [a, b] is a vector where a and b are vectors of one entry.
  return stack(builder_, evaluate_operands(list, frame), is_bracketed(list.operands[0]));
}

std::int64_t Evaluator::evaluate_whole(const Expression& expression, const Frame& frame,
                                       std::string_view subject) {
  const Value value = evaluate(expression, frame);
  locate(expression.range, frame);
  const std::optional<std::int64_t> whole =
      value.is_number() ? builder_.whole_of(value.entries[0]) : std::nullopt;
  if (!whole) builder_.fail(concat(subject, " must be a constant whole number"));
  return *whole;
}

Value Evaluator::evaluate_comprehension(const Expression& list, const Frame& frame) {
  const std::int64_t from = evaluate_whole(list.operands[1], frame, "an end of the range");
  const std::int64_t to = evaluate_whole(list.operands[2], frame, "an end of the range");
  locate(list.range, frame);
  if (to <= from)
    builder_.fail(concat("the range ", from, ":", to, " is empty"),
                  "its second end is left out, and a vector has at least one entry");
  const auto count = static_cast<std::size_t>(to - from);
  require_entries(builder_, count);
  Scope counter(frame.scope);
  std::vector<Value> parts;
  for (std::int64_t i = from; i < to; ++i) {
    counter.define({list.word, Value::number(builder_.whole(i))});
    parts.push_back(evaluate(list.operands[0], {&counter, frame.viewpoint, frame.caller}));
    locate(list.range, frame);
    if (i == from) require_entries(builder_, count * parts[0].size());
    if (parts.back().size() != parts[0].size()) break;
  }
  return stack(builder_, parts, is_bracketed(list.operands[0]));
}

Portion Evaluator::evaluate_slice(const Expression& slice, std::size_t rows, const Frame& frame) {
  const auto end = [&](const Expression& written, std::int64_t otherwise) {
    return written.kind == Expression::Kind::blank ? otherwise
                                                   : evaluate_whole(written, frame, "an end of a slice");
  };
  const auto size = static_cast<std::int64_t>(rows);
  const std::int64_t from = end(slice.operands[0], 0);
  const std::int64_t to = end(slice.operands[1], size);
  locate(slice.range, frame);
  if (from >= 0 && from < to && to <= size)
    return {static_cast<std::size_t>(from), static_cast<std::size_t>(to - from)};
  if (builder_.unreachable)
    return {0, static_cast<std::size_t>(std::clamp<std::int64_t>(to - from, 1, size))};
  builder_.fail(
      concat("the slice ", from, ":", to,
             from >= 0 && to >= 0 && to <= from ? " is empty" : " is out of range"),
      concat("its second end is left out, so all ", counted(rows, "entry is", "entries are"), " 0:", rows));
}

Portion Evaluator::rows_at(const Expression& position, std::size_t rows, const Context& context) {
  if (!check_names(position, context.scope, globals_, {}, diagnostics_)) throw Rejection();
  context_ = context;
  if (position.kind == Expression::Kind::slice) return evaluate_slice(position, rows, {context.scope});
  const std::int64_t index = evaluate_whole(position, {context.scope}, "the index of an entry that is set");
  if (index >= 0 && static_cast<std::size_t>(index) < rows) return {static_cast<std::size_t>(index), 1};
  if (builder_.unreachable) return {0, 1};
  builder_.fail(concat("the index ", index, " is out of range"), concat("indices run from 0 to ", rows - 1));
}

Value Evaluator::evaluate_index(const Expression& index, const Frame& frame) {
  Value result = evaluate(index.operands[0], frame);
  for (const Expression& operand : std::span(index.operands).subspan(1)) {
    if (operand.kind == Expression::Kind::slice) {
      const auto [first, count] = evaluate_slice(operand, result.rows(), frame);
      require_real(builder_, result, "a slice");
      const std::size_t width = result.size() / result.rows();
      const std::span kept = std::span(result.entries).subspan(first * width, count * width);
      result.entries = std::vector(kept.begin(), kept.end());
      continue;
    }
    const Value position = evaluate(operand, frame);
    locate(index.range, frame);
    result = pick(builder_, result, position);
  }
  return result;
}

/// Whether a matrix holds one interval per row, and not two corners. For two entries both have one shape.
bool Evaluator::means_rows(const Expression& within, const Value& subject, const Value& box,
                           const Frame& frame) {
  if (box.columns != 2 || box.rows() != subject.size() || !subject.is_vector()) return false;
  if (box.rows() != 2) return true;
  const auto rises = [&](std::size_t from, std::size_t to) {
    return !(builder_.order_of(box.entries[from], box.entries[to]) > 0);
  };
  const Expression& written = within.operands[0];
  if (written.kind == Expression::Kind::list || !rises(0, 1) || !rises(2, 3)) return false;
  if (!rises(0, 2) || !rises(1, 3)) return true;
  const Symbol* symbol = written.kind == Expression::Kind::name
                             ? globals_.find(written.word.text(), frame.viewpoint, false)
                             : nullptr;
  if (symbol != nullptr && symbol->has_size && box.entries[1] != box.entries[2]) {
    diagnostics_.warning(
        {builder_.site,
         "this is read as the box from the first corner to the second, not as one interval per entry",
         concat("for the latter, write '", written.word.text(), "[0] in [a, b] and ", written.word.text(),
                "[1] in [c, d]'")});
  }
  return false;
}

Value Evaluator::evaluate_within(const Expression& within, const Frame& frame) {
  const Value subject = evaluate(within.operands[0], frame);
  const Expression& region = within.operands[1];
  if (region.kind == Expression::Kind::choices) {
    NodeId any = builder_.truth(false);
    for (const Value& choice : evaluate_operands(region, frame))
      any = builder_.connect(Op::either, any,
                             apply_operator(builder_, syntax::Operator::equal, subject, choice).entries[0]);
    return Value::condition(any);
  }
  std::vector<Value> ends;
  std::optional<Value> box;
  if (region.kind == Expression::Kind::list && region.operands.size() == 2) {
    ends = evaluate_operands(region, frame);
    if (ends[0].is_vector() && ends[1].is_vector() && ends[0].size() == 2 && ends[1].size() == 2)
      box = stack(builder_, ends, true);
  } else {
    box = evaluate(region, frame);
    if (box->rows() == 2) ends = {box->row(0), box->row(1)};
  }
  locate(within.range, frame);
  if (box && means_rows(within, subject, *box, frame)) ends = {column_of(*box, 0), column_of(*box, 1)};
  if (ends.empty()) {
    locate(region.range, frame);
    builder_.fail(concat("this is no interval for ", subject.shape()),
                  "give its two ends, or one row of two ends for each entry");
  }
  return lies_within(builder_, subject, ends[0], ends[1]);
}

}  // namespace nncs
