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
  [[nodiscard]] bool is(double value) const { return is_constant() && constant.is(value); }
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
  /// Whether the network is also to cover runs in float32. Set it before anything is computed.
  bool float32 = false;

  /// Allows the work that a file of this size may ask for.
  void allow_file(std::size_t bytes);
  /// Accounts for computing or storing this many numbers.
  void spend(std::size_t work);

  std::vector<Scalar> add_inputs(std::size_t count);

  Scalar add(Scalar a, Scalar b);
  Scalar sub(Scalar a, Scalar b);
  Scalar sum(std::span<const Scalar> terms);
  Scalar mul(Scalar a, Scalar b);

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

  /// The position of the first or the last largest score. It can only be moved about and become an output.
  Scalar pick(std::span<const Scalar> scores, Readout::Kind kind);
  [[nodiscard]] bool holds_pick(std::span<const Scalar> values) const;
  /// Notes that the signals `values` are ordered among themselves as `scores` are.
  void note_order(std::span<const Scalar> values, std::span<const Scalar> scores);

  // The steps of the file's own graph. The members above are exact; with `float32`, these and `dot` and
  // `dense` widen their results to hold all that rounding can make of them. Otherwise they add nothing.

  /// A floating-point number of the file, or an input.
  Scalar stored(Scalar x);
  /// `x` after this many roundings.
  Scalar rounded(Scalar x, std::size_t times = 1);
  /// The value of a function that is not correctly rounded, with this many times the error of an activation.
  Scalar approximated(Scalar x, double times = 1);
  /// `apply`, with the error of that activation.
  Scalar activated(const Activation& activation, Scalar x);
  /// a + b, or a - b if `op` says so. Where one is a sum, the other may be added anywhere among its terms.
  Scalar rounded_sum(Scalar a, Scalar b, Op op = Op::add);
  /// a / b, by a division or by a product with the reciprocal.
  Scalar rounded_quotient(Scalar a, Scalar b);
  /// A sum of this many terms plus a bias, which may be added anywhere among them.
  Scalar with_bias(Scalar sum, std::size_t terms, Scalar bias);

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
    double stretch = 0;  ///< The value is the sum times 1 + d, with |d| at most this. Zero unless `float32`.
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
    bool erased = false;         ///< It has been multiplied by zero.
    std::uint32_t summands = 0;  ///< With `float32`, of the sum that it is.
  };
  struct Neuron {
    Form form;
    std::uint32_t activation = 0;
    std::uint32_t depth = 0;  ///< 0 for an input, else more than that of any neuron it reads.
    bool erased = false;      ///< Its weight has cancelled in some sum.
    bool watched = false;     ///< Its size decides whether some step overflows in float32.
  };
  struct Pick {
    std::vector<Scalar> scores;
    Readout::Kind kind = Readout::Kind::value;
  };
  struct Rank {
    std::uint32_t group = 0;
    Scalar score;
  };
  class Layering;

  [[nodiscard]] Form form_of(Scalar x) const;
  [[nodiscard]] std::uint32_t depth_after(const Form& form) const;
  Scalar make_signal(Form form, const Recipe& recipe);
  Scalar make_neuron(std::uint32_t activation, Scalar x, const Recipe& recipe);
  /// sum += factor * x, where sum has its terms in `sum_terms_`.
  void accumulate(Ball factor, Scalar x, Ball& bias);
  /// The same without the stretch of `x`, which is a signal.
  void accumulate_form(Ball factor, Scalar x, Ball& bias);
  Scalar take_sum(Ball bias, const Recipe& recipe);
  Scalar weighted_sum(Ball p, Scalar a, Ball q, Scalar b, const Recipe& recipe);
  Scalar extremum(Op op, Scalar a, Scalar b);
  /// The sum of the sizes of the weights and the bias, radii included, but for rounding.
  [[nodiscard]] double gain_of(Scalar x) const;
  [[nodiscard]] std::uint32_t summands_of(Scalar x) const {
    return x.is_constant() ? 0 : signals_[x.signal].summands;
  }
  /// Notes a step with the result `x`, in which no value exceeds `gain` times the largest neuron, or `gain`.
  Scalar watch(Scalar x, double gain);
  /// x (1 + d) + e, for any |d| <= `relative` and |e| <= `absolute`.
  Scalar perturbed(Scalar x, double relative, double absolute);
  /// `x`, which was just made, times 1 + d for any |d| <= `stretch`.
  Scalar stretched(Scalar x, double stretch);
  /// The sum of products in any order, in float32. One of each pair is constant.
  Scalar rounded_dot(std::span<const Scalar> a, std::span<const Scalar> b);
  [[nodiscard]] double float32_limit() const;
  /// `x` as a neuron of its own.
  Scalar set_apart(Scalar x);
  Network lay_out(std::span<const Scalar> outputs);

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
  std::map<std::uint32_t, Scalar> reciprocals_;              ///< By signal, as are the next two.
  std::map<std::uint32_t, Pick> picks_;
  std::map<std::uint32_t, Rank> ranks_;
  double gain_ = 1;  ///< The largest that `watch` was told.
  std::vector<Term> sum_terms_;
  std::vector<std::uint32_t> sum_position_;  ///< Per neuron, 1 + its place in `sum_terms_`, or 0.
  std::size_t inputs_ = 0;
  std::size_t work_ = 0;
  std::size_t file_bytes_ = 0;
};

/// One of the kinds other than `custom`, with its name.
Activation builtin_activation(Activation::Kind kind);

}  // namespace nncs
