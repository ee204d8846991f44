#include "runtime/proof/plant/chord.h"

namespace nncs {

Chord::Chord(Space& space, Expressions& expressions, const SeriesProgram& program)
    : space_(space),
      expressions_(expressions),
      roots_(program.roots),
      rows_(2 * roots_.size(), space.stride()) {}

void Chord::begin(const Leaves& start, const Manner& manner, int symbols) {
  start_ = &start;
  manner_ = manner;
  symbols_ = symbols;
  rates_.clear();
}

bool Chord::aim(const LinearFlow& flow, std::size_t size) {
  const std::size_t states = roots_.size();
  if (!has_read()) {
    space_.count_symbols(symbols_);
    Evaluator& evaluator = expressions_.over(*start_, manner_);
    for (std::size_t i = 0; i < states; ++i) {
      const Evaluation& rate = evaluator.evaluate(roots_[i]);
      rates_.push_back(rate.defined() ? rate.bounds.range : entire);
      if (rate.defined()) evaluator.write(rows_[i], rate);
    }
  }
  if (!std::ranges::all_of(rates_, is_finite) || !std::ranges::all_of(flow.mean, is_finite)) return false;
  for (std::size_t i = 0; i < states; ++i) {
    terms_.clear();
    for (std::size_t j = 0; j < states; ++j) terms_.push_back(scaled(rows_[j], flow.mean[i * size + j]));
    space_.sum(rows_[states + i], terms_);
    if (size > states) Space::shift(rows_[states + i], flow.mean[i * size + states]);
  }
  return true;
}

}  // namespace nncs
