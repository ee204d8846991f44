#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "frontend/corrections.h"
#include "frontend/network/circuit/ball.h"
#include "model/network.h"

namespace nncs {

/// A value in a network: a constant, or a signal of a `Circuit`.
struct Scalar {
  static constexpr std::uint32_t no_signal = UINT32_MAX;
  Ball constant;
  std::uint32_t signal = no_signal;
  std::int32_t residue = 0;  ///< Of a 64-bit integer that is no double: the number less `constant.mid`.

  [[nodiscard]] bool is_constant() const { return signal == no_signal; }
};

inline Scalar exactly(double value) { return {{value, 0}}; }

/// Runs a network's computation on symbols and then lays it out as a chain of layers. Every reader works
/// through this class, so it is the one place where affine maps are folded and their rounding is accounted
/// for. A signal is an affine form in neurons; a neuron is an activation of such a form.
///
/// Members throw an `InputError` without a place if a number stops being finite or a limit is passed.
class Circuit {
 public:
  Corrections corrections;

  /// Allows the work that a file of this size may ask for.
  void allow_file(std::size_t bytes);
  /// Accounts for computing or storing this many numbers.
  void spend(std::size_t work);

  std::vector<Scalar> add_inputs(std::size_t count);

  Scalar add(Scalar a, Scalar b);
  Scalar sub(Scalar a, Scalar b);
  Scalar mul(Scalar a, Scalar b);
  /// The divisor must be constant, or both must be functions of the same one signal.
  Scalar div(Scalar a, Scalar b);
  /// Here and in `min` and `clip`, an infinite bound stands for none.
  Scalar max(Scalar a, Scalar b);
  Scalar min(Scalar a, Scalar b);
  Scalar abs(Scalar x);
  /// min(max(x, lo), hi).
  Scalar clip(Scalar x, Ball lo, Ball hi);
  /// `op` is an elementary function or `relu`.
  Scalar apply(Op op, Scalar x);
  Scalar apply(const Activation& activation, Scalar x);
  /// `y`, which was computed from `x` and constants alone, as one neuron with an activation of this name.
  Scalar fuse(const std::string& name, Scalar x, Scalar y);

  /// To be called on the inputs of an affine map with `readers` outputs that has `fan_in` terms in each.
  /// Where folding it into the map before would enlarge the network, it makes them a layer of their own.
  void prepare_map(std::span<Scalar> inputs, std::size_t readers, std::size_t fan_in);
  Scalar dot(std::span<const Scalar> a, std::span<const Scalar> b);
  /// activation(W x + b), with one row of W per entry of b.
  std::vector<Scalar> dense(std::vector<Scalar> x, std::span<const double> weights,
                            std::span<const double> bias, const Activation& activation);

  /// The layers and activations that `outputs` need, and the neurons that have no effect on them only because
  /// their weight is or becomes zero, if those may be undefined.
  Network finish(std::span<const Scalar> outputs);

 private:
  struct Term {
    std::uint32_t neuron = 0;
    Ball weight;
  };
  struct Form {
    std::shared_ptr<const std::vector<Term>> terms;  ///< Of distinct neurons. Never null.
    Ball bias;
  };
  /// How an entry-by-entry operation made a signal; `Op::argument` if none did.
  struct Recipe {
    Op op = Op::argument;
    Scalar a;
    Scalar b;
  };
  struct Signal {
    Form form;
    Recipe recipe;
    bool erased = false;  ///< It has been multiplied by zero.
  };
  struct Neuron {
    Form form;
    std::uint32_t activation = 0;
    std::uint32_t depth = 0;  ///< 0 for an input, else more than that of any neuron it reads.
    bool erased = false;      ///< Its weight has cancelled in some sum.
  };
  class Layering;

  [[nodiscard]] Form form_of(Scalar x) const;
  [[nodiscard]] std::uint32_t depth_after(const Form& form) const;
  Scalar make_signal(Form form, const Recipe& recipe);
  Scalar make_neuron(std::uint32_t activation, Scalar x, const Recipe& recipe);
  /// sum += factor * x, where sum has its terms in `sum_terms_`.
  void accumulate(Ball factor, Scalar x, Ball& bias);
  Scalar take_sum(Ball bias, const Recipe& recipe);
  Scalar weighted_sum(Ball p, Scalar a, Ball q, Scalar b, const Recipe& recipe);
  Scalar extremum(Op op, Scalar a, Scalar b);
  /// Extends a set of neurons by all that they read.
  void mark_sources(std::vector<bool>& marked) const;
  /// The neurons that may be undefined and that were erased, or are read by one that was, apart from those
  /// that `outputs` read.
  [[nodiscard]] std::vector<std::uint32_t> domain_checks(std::span<const std::uint32_t> outputs) const;
  std::uint32_t intern(const Activation& activation);
  /// `recipe` as one neuron, if its operands come from one signal in a few entry-by-entry operations. That is
  /// the latest such signal, or `root` if one is given.
  std::optional<Scalar> try_fuse(const Recipe& recipe, const std::string& name,
                                 std::uint32_t root = Scalar::no_signal);

  std::vector<Signal> signals_;
  std::vector<Neuron> neurons_;
  std::vector<Activation> activations_;
  std::map<std::string, std::uint32_t> custom_activations_;  ///< By their graph's bytes.
  std::vector<Term> sum_terms_;
  std::vector<std::uint32_t> sum_position_;  ///< Per neuron, 1 + its place in `sum_terms_`, or 0.
  std::size_t inputs_ = 0;
  std::size_t work_ = 0;
  std::size_t file_bytes_ = 0;
};

/// One of the kinds other than `custom`, with its name.
Activation builtin_activation(Activation::Kind kind);

}  // namespace nncs
