// Lays a circuit out as a chain of layers.

#include <algorithm>
#include <set>
#include <utility>

#include "frontend/network/circuit/circuit.h"
#include "frontend/network/domain.h"
#include "frontend/network/size_limits.h"
#include "model/error.h"

namespace nncs {

/// Layer d holds the neurons of depth d, and a linear copy of each shallower one that a later layer reads.
class Circuit::Layering {
 public:
  /// `outputs` are the neurons of the last layer, and `checks` are shallower ones to evaluate as well.
  /// Neurons that neither depend on are left out.
  Layering(Circuit& circuit, std::vector<std::uint32_t> outputs, std::span<const std::uint32_t> checks,
           std::uint32_t depth)
      : circuit_(circuit), neurons_(circuit.neurons_), rows_(depth + 1), column_(neurons_.size()) {
    std::vector<std::uint32_t> last_reader(neurons_.size());
    const auto note_reads = [&](const Neuron& reader) {
      for (const Term& term : *reader.form.terms) {
        last_reader[term.neuron] = std::max(last_reader[term.neuron], reader.depth);
      }
    };
    for (const std::uint32_t id : checks) last_reader[id] = neurons_[id].depth + 1;
    for (const std::uint32_t id : outputs) note_reads(neurons_[id]);
    for (std::size_t id = neurons_.size(); id-- > 0;) {
      if (last_reader[id] > 0) note_reads(neurons_[id]);
    }
    for (std::uint32_t id = 0; id < neurons_.size(); ++id) {
      if (neurons_[id].depth == 0) rows_[0].push_back(id);
      circuit_.spend(last_reader[id] > neurons_[id].depth ? last_reader[id] - neurons_[id].depth : 0);
      for (std::uint32_t d = std::max(neurons_[id].depth, 1U); d < last_reader[id]; ++d)
        rows_[d].push_back(id);
    }
    // The analysis treats neighbouring neurons together when they share their activation.
    for (std::uint32_t d = 1; d < depth; ++d) {
      std::ranges::sort(rows_[d], {}, [&](std::uint32_t id) { return std::pair(activation_at(id, d), id); });
    }
    rows_[depth] = std::move(outputs);
  }

  Network build() {
    // A depth has no neurons if all weights of the next one are zero.
    std::vector<std::uint32_t> depths;
    for (std::uint32_t d = 0; d < rows_.size(); ++d) {
      if (!rows_[d].empty()) depths.push_back(d);
    }
    std::size_t weights = 0;
    for (std::size_t i = 1; i < depths.size(); ++i) {
      refuse_above(rows_[depths[i]].size(), network_limits::width, "neurons in one layer");
      weights += rows_[depths[i]].size() * rows_[depths[i - 1]].size();
    }
    refuse_above(weights, network_limits::weights, "weights");
    circuit_.spend(weights / 4);
    for (std::size_t i = 1; i < depths.size(); ++i)
      network_.layers.push_back(build_layer(rows_[depths[i - 1]], depths[i]));
    return std::move(network_);
  }

  static void refuse_above(std::size_t count, std::size_t limit, const std::string& things) {
    if (count <= limit) return;
    throw InputError("the network has " + std::to_string(count) + " " + things + ", where the limit is " +
                     std::to_string(limit));
  }

 private:
  [[nodiscard]] std::uint32_t activation_at(std::uint32_t id, std::uint32_t depth) const {
    return neurons_[id].depth == depth ? neurons_[id].activation : 0;
  }

  std::uint32_t renumbered(std::uint32_t activation) {
    const auto [entry, is_new] =
        numbers_.try_emplace(activation, static_cast<std::uint32_t>(network_.activations.size()));
    if (is_new) network_.activations.push_back(circuit_.activations_[activation]);
    return entry->second;
  }

  Layer build_layer(const std::vector<std::uint32_t>& sources, std::uint32_t depth) {
    const std::vector<std::uint32_t>& rows = rows_[depth];
    for (std::size_t k = 0; k < sources.size(); ++k) column_[sources[k]] = k;
    Layer layer{static_cast<int>(sources.size()), static_cast<int>(rows.size()),
                std::vector<double>(sources.size() * rows.size()), std::vector<double>(rows.size())};
    const bool with_radii = circuit_.float32;
    if (with_radii) layer.radii.resize(layer.radii_per_output() * rows.size());
    for (std::size_t j = 0; j < rows.size(); ++j) {
      const Neuron& neuron = neurons_[rows[j]];
      double* row = &layer.weights[j * sources.size()];
      layer.activations.push_back(renumbered(activation_at(rows[j], depth)));
      if (neuron.depth < depth) {
        row[column_[rows[j]]] = 1;
        continue;
      }
      const double stretch = neuron.form.stretch;
      const auto note_radius = [&](std::size_t k, Ball number, double& largest) {
        if (with_radii) layer.radii[j * layer.radii_per_output() + k] = number.radius;
        largest = std::max(largest, (number * Ball{1, stretch}).radius);
      };
      for (const Term& term : *neuron.form.terms) {
        row[column_[term.neuron]] = term.weight.mid;
        note_radius(column_[term.neuron], term.weight, layer.weight_radius);
      }
      layer.bias[j] = neuron.form.bias.mid;
      note_radius(sources.size(), neuron.form.bias, layer.bias_radius);
      if (with_radii) layer.radii[(j + 1) * layer.radii_per_output() - 1] = stretch;
    }
    return layer;
  }

  Circuit& circuit_;
  const std::vector<Neuron>& neurons_;
  std::vector<std::vector<std::uint32_t>> rows_;  ///< Per depth, its neurons; the inputs come first.
  std::vector<std::size_t> column_;               ///< Per neuron, its place in the layer being read.
  std::map<std::uint32_t, std::uint32_t> numbers_;
  Network network_;
};

void Circuit::mark_sources(std::vector<bool>& marked) const {
  for (std::size_t id = neurons_.size(); id-- > 0;) {
    if (!marked[id]) continue;
    for (const Term& term : *neurons_[id].form.terms) marked[term.neuron] = true;
  }
}

std::vector<std::uint32_t> Circuit::domain_checks(std::span<const std::uint32_t> outputs) const {
  std::vector<bool> partial;
  partial.reserve(activations_.size());
  for (const Activation& activation : activations_) partial.push_back(may_be_undefined(activation));
  if (std::ranges::count(partial, true) == 0) return {};

  std::vector<bool> read(neurons_.size());
  for (const std::uint32_t id : outputs) read[id] = true;
  mark_sources(read);
  std::vector<bool> erased(neurons_.size());
  for (std::size_t id = 0; id < neurons_.size(); ++id) erased[id] = neurons_[id].erased;
  // Signals that differ by a constant share their terms.
  std::set<const std::vector<Term>*> seen;
  for (const Signal& signal : signals_) {
    if (!signal.erased || !seen.insert(signal.form.terms.get()).second) continue;
    for (const Term& term : *signal.form.terms) erased[term.neuron] = true;
  }
  mark_sources(erased);

  std::vector<std::uint32_t> checks;
  for (std::uint32_t id = 0; id < neurons_.size(); ++id) {
    if (erased[id] && !read[id] && partial[neurons_[id].activation]) checks.push_back(id);
  }
  return checks;
}

Network Circuit::lay_out(std::span<const Scalar> outputs) {
  if (inputs_ == 0 || outputs.empty()) throw InputError("the network has no inputs or no outputs");
  Layering::refuse_above(outputs.size(), network_limits::width, "outputs");
  const std::uint32_t linear = intern(builtin_activation(Activation::Kind::linear));

  // Each output gets a linear neuron. One that merely copies a neuron can be replaced by it, if that neuron
  // is deep enough to be in the last layer.
  std::vector<std::uint32_t> last;
  std::vector<std::uint32_t> copied;
  std::uint32_t depth = 1;
  for (const Scalar& output : outputs) {
    make_neuron(linear, output, {});
    const Neuron& neuron = neurons_.back();
    const std::vector<Term>& terms = *neuron.form.terms;
    const bool is_copy =
        terms.size() == 1 && terms[0].weight.is(1) && neuron.form.bias.is(0) && neuron.form.stretch == 0;
    last.push_back(static_cast<std::uint32_t>(neurons_.size() - 1));
    copied.push_back(is_copy ? terms[0].neuron : last.back());
    depth = std::max(depth, neurons_[copied.back()].depth);
  }
  std::vector<std::uint32_t> checks = domain_checks(last);
  if (!checks.empty() && !corrections.apply()) checks.clear();
  for (std::uint32_t id = 0; id < neurons_.size(); ++id) {
    if (neurons_[id].watched) checks.push_back(id);
  }
  for (const std::uint32_t id : checks) depth = std::max(depth, neurons_[id].depth + 1);
  Layering::refuse_above(depth, network_limits::layers, "layers");
  for (std::size_t j = 0; j < last.size(); ++j) {
    neurons_[last[j]].depth = depth;
    if (neurons_[copied[j]].depth == depth) last[j] = copied[j];
  }
  Network network = Layering(*this, std::move(last), checks, depth).build();
  if (float32) network.float32_limit = float32_limit();
  return network;
}

}  // namespace nncs
