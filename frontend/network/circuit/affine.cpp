// The affine part of a circuit.

#include <algorithm>
#include <utility>

#include "frontend/network/circuit/circuit.h"
#include "frontend/network/size_limits.h"
#include "model/error.h"

namespace nncs {
namespace {

/// What a signal or a neuron costs besides its terms.
constexpr std::size_t work_per_signal = 8;

[[noreturn]] void refuse_infinite() {
  throw InputError("a weight is infinite, or becomes too large for a double");
}

inline Ball checked(Ball value) {
  if (!value.finite()) refuse_infinite();
  return value;
}

}  // namespace

void Circuit::allow_file(std::size_t bytes) { file_bytes_ += bytes; }

void Circuit::spend(std::size_t work) {
  const std::size_t allowed = (network_limits::free_work + network_limits::work_per_byte * file_bytes_) *
                              (float32 ? network_limits::float32_work : 1);
  if (work > allowed - work_) {
    throw InputError("the network expands to more than " + std::to_string(allowed) +
                     " numbers, the limit for a file of this size");
  }
  work_ += work;
}

std::vector<Scalar> Circuit::add_inputs(std::size_t count) {
  if (count > network_limits::width - inputs_) {
    throw InputError("the network has more than " + std::to_string(network_limits::width) +
                     " inputs, the limit");
  }
  inputs_ += count;
  std::vector<Scalar> inputs;
  for (std::size_t i = 0; i < count; ++i) {
    inputs.push_back(make_neuron(0, {}, {}));
    neurons_.back().depth = 0;
  }
  return inputs;
}

Circuit::Form Circuit::form_of(Scalar x) const {
  if (!x.is_constant()) return signals_[x.signal].form;
  return {std::make_shared<const std::vector<Term>>(), checked(x.constant)};
}

std::uint32_t Circuit::depth_after(const Form& form) const {
  std::uint32_t deepest = 0;
  for (const Term& term : *form.terms) deepest = std::max(deepest, neurons_[term.neuron].depth);
  return deepest + 1;
}

Scalar Circuit::make_signal(Form form, const Recipe& recipe) {
  checked(form.bias);
  if (form.terms->empty()) return {form.bias};
  spend(work_per_signal);
  signals_.push_back({std::move(form), recipe});
  return {{}, static_cast<std::uint32_t>(signals_.size() - 1)};
}

Scalar Circuit::make_neuron(std::uint32_t activation, Scalar x, const Recipe& recipe) {
  Neuron neuron{form_of(x), activation};
  spend(work_per_signal + neuron.form.terms->size() / 4);
  neuron.depth = depth_after(neuron.form);
  const Term itself{static_cast<std::uint32_t>(neurons_.size()), {1}};
  neurons_.push_back(std::move(neuron));
  sum_position_.push_back(0);
  return make_signal({std::make_shared<const std::vector<Term>>(1, itself), {}}, recipe);
}

void Circuit::accumulate(Ball factor, Scalar x, Ball& bias) {
  if (x.is_constant()) {
    bias = bias + factor * x.constant;
    return;
  }
  const double stretch = signals_[x.signal].form.stretch;
  accumulate_form(stretch > 0 ? factor * Ball{1, stretch} : factor, x, bias);
}

void Circuit::accumulate_form(Ball factor, Scalar x, Ball& bias) {
  if (factor.is(0)) {
    signals_[x.signal].erased = true;
    return;
  }
  const Form& form = signals_[x.signal].form;
  if (!form.bias.is(0)) bias = bias + factor * form.bias;
  spend(form.terms->size());
  for (const Term& term : *form.terms) {
    std::uint32_t& position = sum_position_[term.neuron];
    if (position == 0) {
      sum_terms_.push_back({term.neuron, factor * term.weight});
      position = static_cast<std::uint32_t>(sum_terms_.size());
    } else {
      Ball& weight = sum_terms_[position - 1].weight;
      weight = weight + factor * term.weight;
    }
  }
}

Scalar Circuit::take_sum(Ball bias, const Recipe& recipe) {
  for (const Term& term : sum_terms_) {
    sum_position_[term.neuron] = 0;
    if (term.weight.is(0)) neurons_[term.neuron].erased = true;
  }
  std::erase_if(sum_terms_, [](const Term& term) { return checked(term.weight).is(0); });
  Form form{std::make_shared<const std::vector<Term>>(sum_terms_), bias};
  sum_terms_.clear();
  return make_signal(std::move(form), recipe);
}

Scalar Circuit::weighted_sum(Ball p, Scalar a, Ball q, Scalar b, const Recipe& recipe) {
  if (a.is_constant() && b.is_constant()) return {checked(p * a.constant + q * b.constant)};
  if (const double stretch = b.is_constant() ? signals_[a.signal].form.stretch : 0; stretch > 0) {
    // p F (1 + d) + c = (p F + c / (1 + d)) (1 + d), and 1 / (1 + d) is within |d| (1 + 2 |d|) of 1.
    Ball bias = q * b.constant * Ball{1, safe_radius(stretch * (1 + 2 * stretch))};
    accumulate_form(p, a, bias);
    return stretched(take_sum(bias, recipe), stretch);
  }
  if (p.is(1) && b.is_constant()) {
    const Form& form = signals_[a.signal].form;
    return make_signal({form.terms, form.bias + q * b.constant}, recipe);
  }
  Ball bias;
  accumulate(p, a, bias);
  accumulate(q, b, bias);
  return take_sum(bias, recipe);
}

Scalar Circuit::add(Scalar a, Scalar b) {
  if (a.is_constant()) std::swap(a, b);
  return weighted_sum({1}, a, {1}, b, {Op::add, a, b});
}

Scalar Circuit::sub(Scalar a, Scalar b) { return weighted_sum({1}, a, {-1}, b, {Op::sub, a, b}); }

Scalar Circuit::sum(std::span<const Scalar> terms) {
  spend(terms.size());
  Ball bias;
  for (const Scalar& term : terms) accumulate({1}, term, bias);
  return take_sum(bias, {});
}

Scalar Circuit::set_apart(Scalar x) {
  return x.is_constant() ? x : make_neuron(intern(builtin_activation(Activation::Kind::linear)), x, {});
}

void Circuit::prepare_map(std::span<Scalar> inputs, std::size_t readers, std::size_t fan_in) {
  // A sum errs in proportion to its terms, which may be far smaller than the parts that they are made of.
  const auto has_parts = [&](Scalar x) {
    return !x.is_constant() &&
           (signals_[x.signal].form.terms->size() > 1 || signals_[x.signal].form.bias.mid != 0);
  };
  if (float32 && std::ranges::any_of(inputs, has_parts)) {
    for (Scalar& x : inputs) x = set_apart(x);
  }
  std::size_t signals = 0;
  std::size_t terms = 0;
  for (const Scalar& x : inputs) {
    if (x.is_constant()) continue;
    ++signals;
    terms += signals_[x.signal].form.terms->size();
  }
  // Scalings, and functions made of two or three ReLUs, always fold.
  if (terms <= 3 * signals) return;
  const std::size_t each = (terms + signals - 1) / signals;
  constexpr std::size_t cheap = std::size_t{1} << 20U;
  const bool no_larger = readers * each <= terms + readers * fan_in;
  if (no_larger && readers * fan_in <= cheap / each) return;
  for (Scalar& x : inputs) x = set_apart(x);
}

Scalar Circuit::dot(std::span<const Scalar> a, std::span<const Scalar> b) {
  spend(a.size() / 4 + 1);
  if (float32) {
    std::vector<Scalar> left(a.begin(), a.end());
    std::vector<Scalar> right(b.begin(), b.end());
    for (std::size_t k = 0; k < a.size(); ++k) {
      if (!a[k].is_constant() && !b[k].is_constant())
        left[k] = mul(a[k], std::exchange(right[k], exactly(1)));
    }
    return rounded_dot(left, right);
  }
  Scalar products;
  for (std::size_t k = 0; k < a.size(); ++k) {
    if (!a[k].is_constant() && !b[k].is_constant()) products = add(products, mul(a[k], b[k]));
  }
  Ball bias;
  accumulate({1}, products, bias);
  for (std::size_t k = 0; k < a.size(); ++k) {
    if (a[k].is_constant()) {
      accumulate(a[k].constant, b[k], bias);
    } else if (b[k].is_constant()) {
      accumulate(b[k].constant, a[k], bias);
    }
  }
  return take_sum(bias, {});
}

std::vector<Scalar> Circuit::dense(std::vector<Scalar> x, std::span<const double> weights,
                                   std::span<const double> bias, const Activation& activation) {
  prepare_map(x, bias.size(), x.size());
  std::uint32_t depth = 1;
  for (const Scalar& input : x) depth = std::max(depth, depth_after(form_of(input)));
  const std::size_t first_neuron = neurons_.size();
  std::vector<Scalar> y;
  if (float32) {
    x.push_back(exactly(1));
    std::vector<Scalar> row(x.size());
    for (std::size_t j = 0; j < bias.size(); ++j) {
      for (std::size_t k = 0; k + 1 < x.size(); ++k)
        row[k] = stored(exactly(weights[j * (x.size() - 1) + k]));
      row.back() = stored(exactly(bias[j]));
      y.push_back(activated(activation, rounded_dot(row, x)));
    }
  }
  for (std::size_t j = 0; j < bias.size() && !float32; ++j) {
    Ball sum{bias[j]};
    for (std::size_t k = 0; k < x.size(); ++k) accumulate({weights[j * x.size() + k]}, x[k], sum);
    y.push_back(apply(activation, take_sum(sum, {})));
  }
  // A neuron whose weights are all zero stays with its layer, rather than being copied up from the first.
  for (std::size_t id = first_neuron; id < neurons_.size(); ++id) neurons_[id].depth = depth;
  return y;
}

}  // namespace nncs
