// Outputs that are the position of a largest score. The layers compute the scores, and the caller picks.

#include <algorithm>

#include "frontend/network/circuit/circuit.h"

namespace nncs {

void Circuit::note_order(std::span<const Scalar> values, std::span<const Scalar> scores) {
  // Rounding may tie what the scores tell apart.
  if (float32 || std::ranges::any_of(values, &Scalar::is_constant)) return;
  for (std::size_t i = 0; i < values.size(); ++i) ranks_[values[i].signal] = {values[0].signal, scores[i]};
}

Scalar Circuit::pick(std::span<const Scalar> scores, Readout::Kind kind) {
  spend(8 * scores.size());
  Pick pick{{scores.begin(), scores.end()}, kind};
  const auto is_ranked = [&](Scalar x) {
    return ranks_.contains(x.signal) && ranks_.at(x.signal).group == ranks_.at(scores[0].signal).group;
  };
  if (std::ranges::all_of(scores, is_ranked)) {
    for (Scalar& score : pick.scores) score = ranks_.at(score.signal).score;
  }
  const auto signal = static_cast<std::uint32_t>(signals_.size());
  signals_.push_back({form_of({}), {}});
  picks_[signal] = std::move(pick);
  return {{}, signal};
}

bool Circuit::holds_pick(std::span<const Scalar> values) const {
  return !picks_.empty() && std::ranges::any_of(values, [&](Scalar x) { return picks_.contains(x.signal); });
}

Network Circuit::finish(std::span<const Scalar> outputs) {
  if (!holds_pick(outputs)) return lay_out(outputs);
  std::vector<Scalar> values;
  std::vector<Readout> readouts;
  for (const Scalar& output : outputs) {
    const auto found = picks_.find(output.signal);
    const Pick pick = found == picks_.end() ? Pick{{output}} : found->second;
    spend(pick.scores.size());
    readouts.push_back({pick.kind, static_cast<std::uint32_t>(values.size()),
                        static_cast<std::uint32_t>(pick.scores.size())});
    values.insert(values.end(), pick.scores.begin(), pick.scores.end());
  }
  Network network = lay_out(values);
  network.readouts = std::move(readouts);
  return network;
}

}  // namespace nncs
