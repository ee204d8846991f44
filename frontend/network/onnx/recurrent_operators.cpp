// Recurrent layers, unrolled over a sequence of fixed length. A controller has one step, and passes the
// state.

#include <algorithm>
#include <array>
#include <utility>

#include "frontend/network/onnx/operators.h"
#include "frontend/network/wording.h"

namespace nncs::onnx {
namespace {

using Entries = std::vector<Scalar>;
using Kind = Activation::Kind;

/// One direction's weights and activations.
struct Cell {
  Circuit& circuit;
  std::size_t size = 0;
  std::span<const Scalar> input_weights;  ///< [gate][unit][input]
  std::span<const Scalar> state_weights;  ///< [gate][unit][unit]
  std::span<const Scalar> biases;         ///< [input or state][gate][unit]
  std::span<const Scalar> peepholes;      ///< [gate][unit]
  std::span<const Kind> activations;
  bool linear_before_reset = false;

  /// A gate's weights times `x` and `h`, each with its bias unless it is empty, plus a b, in any order.
  [[nodiscard]] Scalar sum(std::size_t gate, std::size_t unit, const Entries& x, const Entries& h,
                           Scalar a = {}, Scalar b = {}) const {
    const std::size_t row = gate * size + unit;
    Entries values{a};
    Entries weights{b};
    const auto append = [&](const Entries& source, std::span<const Scalar> matrix, Scalar bias) {
      if (source.empty()) return;
      values.insert(values.end(), source.begin(), source.end());
      std::ranges::copy(matrix.subspan(row * source.size(), source.size()), std::back_inserter(weights));
      values.push_back(bias);
      weights.push_back(exactly(1));
    };
    append(x, input_weights, biases[row]);
    append(h, state_weights, biases[biases.size() / 2 + row]);
    return circuit.dot(values, weights);
  }

  [[nodiscard]] Scalar activate(std::size_t which, Scalar x) const {
    return circuit.activated(builtin_activation(activations[which]), x);
  }

  /// `values`, fit to be multiplied by the weights of this many gates.
  [[nodiscard]] Entries prepared(Entries values, std::size_t gates) const {
    circuit.prepare_map(values, gates * size, values.size());
    return values;
  }
};

/// The hidden state, and for an LSTM the cell state.
using Memory = std::array<Entries, 2>;

void rnn_step(const Cell& cell, const Entries& x, Memory& memory) {
  const Entries h = cell.prepared(memory[0], 1);
  for (std::size_t j = 0; j < cell.size; ++j) memory[0][j] = cell.activate(0, cell.sum(0, j, x, h));
}

void gru_step(const Cell& cell, const Entries& x, Memory& memory) {
  enum Gate : std::uint8_t { update, reset, candidate };
  Circuit& c = cell.circuit;
  const Entries h = cell.prepared(memory[0], 3);
  Entries resets(cell.size);
  for (std::size_t j = 0; j < cell.size; ++j) {
    resets[j] = cell.activate(0, cell.sum(reset, j, x, h));
    if (!cell.linear_before_reset) resets[j] = c.rounded(c.mul(resets[j], h[j]));
  }
  if (!cell.linear_before_reset) resets = cell.prepared(resets, 1);
  for (std::size_t j = 0; j < cell.size; ++j) {
    const Scalar kept = cell.activate(0, cell.sum(update, j, x, h));
    const Scalar fresh = cell.activate(
        1, cell.linear_before_reset ? cell.sum(candidate, j, x, {}, resets[j], cell.sum(candidate, j, {}, h))
                                    : cell.sum(candidate, j, x, resets));
    // (1 - z) f + z h = f + z (h - f), with one product. In either form no term has over four roundings.
    const auto loose = [&](Scalar value) { return c.rounded(value, 4); };
    memory[0][j] = c.rounded(c.add(loose(fresh), c.rounded(c.mul(kept, c.sub(loose(h[j]), loose(fresh))))));
  }
}

void lstm_step(const Cell& cell, const Entries& x, Memory& memory) {
  enum Gate : std::uint8_t { input, output, forget, candidate };
  Circuit& c = cell.circuit;
  const Entries h = cell.prepared(memory[0], 4);
  for (std::size_t j = 0; j < cell.size; ++j) {
    Scalar& stored = memory[1][j];
    const auto gate = [&](Gate which) {
      return cell.activate(0, cell.sum(which, j, x, h, stored, cell.peepholes[which * cell.size + j]));
    };
    const Entries gates{gate(forget), gate(input)};
    stored = c.dot(gates, Entries{stored, cell.activate(1, cell.sum(candidate, j, x, h))});
    const Scalar shown = gate(output);
    memory[0][j] = c.rounded(c.mul(shown, cell.activate(2, stored)));
  }
}

struct CellKind {
  std::int64_t gates = 1;
  std::size_t states = 1;
  std::vector<Kind> activations;
  void (*step)(const Cell&, const Entries&, Memory&) = nullptr;
  bool linear_before_reset = false;
};

/// Those of each direction in turn.
std::vector<Kind> read_activations(Call& call, const CellKind& kind, std::size_t directions) {
  const std::size_t count = kind.activations.size() * directions;
  const std::optional<Words> names = call.take<Words>("activations");
  // The default of RNN names two whatever the direction.
  if (names && names->size() != count && (kind.gates > 1 || names->size() != 2))
    throw InputError("it should name " + count_of(count, "activation"));
  std::vector<Kind> activations;
  for (std::size_t i = 0; i < count; ++i) {
    if (!names) {
      activations.push_back(kind.activations[i % kind.activations.size()]);
      continue;
    }
    const std::string& name = (*names)[i];
    if (name != "Relu" && name != "Tanh" && name != "Sigmoid")
      throw InputError("the activation " + excerpt(name) + " is not supported; Relu, Tanh and Sigmoid are");
    activations.push_back(name == "Relu" ? Kind::relu : name == "Tanh" ? Kind::tanh : Kind::sigmoid);
  }
  // None of the three has a parameter.
  call.ignore("activation_alpha");
  call.ignore("activation_beta");
  return activations;
}

/// Input `i`, which must have this shape, or zeros if it is left out.
Tensor shaped_input(Call& call, std::size_t i, const Shape& shape) {
  if (!call.has_input(i)) return make_tensor(shape, call.input(0).type, call.circuit);
  if (call.input(i).shape != shape)
    throw InputError("input " + std::to_string(i + 1) + " should have the shape " + show(shape) +
                     ", but has " + show(call.input(i).shape));
  return reshaped(call.input(i), shape, call.circuit);
}

/// Part `i` of `parts` equal ones.
template <class Source>
auto part_of(Source& entries, std::int64_t i, std::int64_t parts) {
  const std::size_t size = entries.size() / parts;
  return std::span(entries).subspan(i * size, size);
}

std::vector<Tensor> unroll(Call& call, const CellKind& kind) {
  Circuit& c = call.circuit;
  if (call.opset < 7)
    throw InputError("it is supported from opset 7 on, which settles how its weights are laid out");
  const bool batch_first = call.opset >= 14 && call.whole("layout", 0) != 0;
  const auto swapped = [&](const Tensor& x) { return batch_first ? transposed(x, {1, 0, 2}, c) : x; };
  const std::string direction = call.take<std::string>("direction").value_or("forward");
  if (direction != "forward" && direction != "reverse" && direction != "bidirectional")
    throw InputError("the direction " + excerpt(direction) + " is unknown");
  if (call.input(0).rank() != 3 || call.input(0).entries.empty() || call.input(1).rank() != 3 ||
      call.input(2).rank() != 3 || call.input(2).entries.empty())
    throw InputError("its input and its two weights should each have three axes, none empty");

  const Tensor x = swapped(call.input(0));
  const std::int64_t steps = x.shape[0];
  const std::int64_t batch = x.shape[1];
  const std::int64_t ways = direction == "bidirectional" ? 2 : 1;
  const std::int64_t size = call.input(2).shape[2];
  if (call.whole("hidden_size", size) != size)
    throw InputError("hidden_size differs from the weights' shape");
  if (call.has_input(4) && call.whole_input(4) != Shape(batch, steps))
    throw InputError("sequences shorter than the input are not supported");
  const Tensor input_weights = shaped_input(call, 1, {ways, kind.gates * size, x.shape[2]});
  const Tensor state_weights = shaped_input(call, 2, {ways, kind.gates * size, size});
  const Tensor biases = shaped_input(call, 3, {ways, 2 * kind.gates * size});
  const Tensor peepholes = shaped_input(call, 7, {ways, 3 * size});
  const std::vector<Kind> activations = read_activations(call, kind, ways);

  std::vector<Tensor> results{make_tensor({steps, ways, batch, size}, x.type, c)};
  for (std::size_t s = 0; s < kind.states; ++s)
    results.push_back(swapped(
        shaped_input(call, 5 + s, batch_first ? Shape{batch, ways, size} : Shape{ways, batch, size})));
  for (std::int64_t run = 0; run < ways * batch; ++run) {
    const std::int64_t way = run / batch;
    const Cell cell{c,
                    static_cast<std::size_t>(size),
                    part_of(input_weights.entries, way, ways),
                    part_of(state_weights.entries, way, ways),
                    part_of(biases.entries, way, ways),
                    part_of(peepholes.entries, way, ways),
                    part_of(activations, way, ways),
                    kind.linear_before_reset};
    const auto state = [&](std::size_t s) { return part_of(results[1 + s].entries, run, ways * batch); };
    Memory memory;
    for (std::size_t s = 0; s < kind.states; ++s) memory[s].assign(state(s).begin(), state(s).end());
    for (std::int64_t i = 0; i < steps; ++i) {
      const std::int64_t t = way == 1 || direction == "reverse" ? steps - 1 - i : i;
      const std::span<const Scalar> now = part_of(x.entries, t * batch + run % batch, steps * batch);
      kind.step(cell, cell.prepared({now.begin(), now.end()}, kind.gates), memory);
      std::ranges::copy(memory[0], results[0].entries.begin() + (t * ways * batch + run) * size);
    }
    for (std::size_t s = 0; s < kind.states; ++s) {
      for (std::size_t j = 0; j < cell.size; ++j)
        call.carried.emplace_back(std::exchange(state(s)[j], memory[s][j]), memory[s][j]);
    }
  }
  if (batch_first) results[0] = transposed(results[0], {2, 0, 1, 3}, c);
  for (std::size_t s = 0; s < kind.states; ++s) results[1 + s] = swapped(results[1 + s]);
  results.resize(std::min(results.size(), call.outputs));
  return results;
}

std::vector<Tensor> rnn(Call& call) { return unroll(call, {1, 1, {Kind::tanh}, rnn_step}); }

std::vector<Tensor> gru(Call& call) {
  return unroll(call,
                {3, 1, {Kind::sigmoid, Kind::tanh}, gru_step, call.whole("linear_before_reset", 0) != 0});
}

std::vector<Tensor> lstm(Call& call) {
  if (call.whole("input_forget", 0) != 0) throw InputError("input_forget is not supported");
  return unroll(call, {4, 2, {Kind::sigmoid, Kind::tanh, Kind::tanh}, lstm_step});
}

constexpr auto recurrent_table =
    std::to_array<Operator>({{"GRU", 6, gru}, {"LSTM", 8, lstm}, {"RNN", 6, rnn}});

}  // namespace

std::span<const Operator> recurrent_operators() { return recurrent_table; }

}  // namespace nncs::onnx
