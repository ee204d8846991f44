#include <algorithm>

#include "tests/runtime/analysis/random/hybrid.h"
#include "tests/runtime/analysis/random/policy_file.h"
#include "tests/runtime/analysis/random/system.h"

// Operands that draw from the dice are named one by one, since the order in which C++ evaluates arguments
// is the compiler's choice.

namespace nncs::test {
namespace {

using Terms = std::vector<Term>;

struct Scope {
  Terms leaves;
  bool may_choose = false;
  bool may_fail = false;  ///< Functions may leave their domains.
  bool may_call = false;
};

Statement assignment(const System& system, std::size_t input, const Term& value) {
  return {system.inputs[input].name + " = " + value.text + ";",
          [input, value](Point& point) { point.inputs[input] = value.value(point); }};
}

/// With as many arms as guards there is no `otherwise`.
Statement cases(const Terms& guards, const std::vector<Statement>& arms) {
  std::string text = "cases {";
  for (std::size_t i = 0; i < arms.size(); ++i)
    text += "\n    " + (i < guards.size() ? guards[i].text : "otherwise") + " -> " + arms[i].text;
  return {text + " }", [guards, arms](Point& point) {
            std::size_t taken = 0;
            while (taken < guards.size() && !holds(guards[taken], point)) ++taken;
            if (taken < arms.size()) arms[taken].run(point);
          }};
}

class Generator {
 public:
  Generator(const Recipe& recipe, std::uint64_t numbers)
      : recipe_(recipe), shape_(recipe.seed), numbers_(recipe.seed ^ (numbers + 1) * 0x9e3779b97f4a7c15) {}

  System build() && {
    declare();
    if (has(Feature::shaped_starts)) shape_starts();
    write_controller();
    write_plant();
    if (!system_.discrete && has(Feature::switches)) add_border(system_, shape_, numbers_);
    if (!system_.discrete && has(Feature::events)) add_jumps(system_, has(Feature::noise), shape_, numbers_);
    for (int i = 0; i < (has(Feature::arrivals) ? 8 : 3); ++i) write_claim();
    system_.settings = numbers_.among<std::string>(
        {"", "", "", "", "symbols = 8;", "tolerance = 0.5;", "fit = taylor;", "fit = bernstein;"});
    return std::move(system_);
  }

 private:
  [[nodiscard]] bool has(Feature feature) const { return recipe_.has(feature); }
  Term number(long lo, long hi) { return constant(numbers_.between(lo, hi)); }
  Term signed_number(long lo, long hi) {
    const long size = numbers_.between(lo, hi);
    return constant(numbers_.one_in(2) ? size : -size);
  }
  Term scaled(const Term& term, long most = 999) { return signed_number(most / 8, most) * term; }

  void add_range(std::vector<Range>& ranges, const std::string& stem, long reach, long width) {
    const long lo = numbers_.between(-reach, reach) - width / 2;
    const std::string number = std::to_string(ranges.size());
    const bool is_entry = has(Feature::vectors) && stem == "x";
    ranges.push_back({stem + (is_entry ? "[" + number + "]" : number), lo, lo + width,
                      has(Feature::choices) && (stem == "p" || stem == "w")});
  }

  static Terms variables(const std::vector<Range>& ranges, std::vector<Real> Point::* group) {
    Terms terms;
    for (std::size_t i = 0; i < ranges.size(); ++i) terms.push_back(variable(ranges[i].name, group, i));
    return terms;
  }

  void declare() {
    system_.discrete = has(Feature::discrete);
    system_.period = numbers_.among<long>({50, 100, 130, 250, 300, 500});
    system_.horizon = system_.period * numbers_.between(1, system_.period > 200 ? 6 : 12);
    if (!system_.discrete && numbers_.one_in(3)) system_.horizon -= numbers_.between(1, system_.period - 1);
    const long width = numbers_.among<long>({4, 40, 200, 600});
    auto some_width = [&] { return numbers_.between(width / 2, width); };
    for (int i = 0; i < recipe_.states; ++i)
      add_range(system_.states, "x", 900, shape_.one_in(4) ? 0 : some_width());
    if (has(Feature::params)) add_range(system_.params, "p", 900, some_width());
    for (long i = shape_.between(1, 2); i > 0; --i) add_range(system_.inputs, "u", 500, 0);
    if (has(Feature::memory)) {
      const long mode = 1000 * numbers_.between(0, 2);
      system_.inputs.push_back({"mode", mode, mode});
    }
    for (long i = has(Feature::disturbance) || has(Feature::noise) ? shape_.between(1, 2) : 0; i > 0; --i)
      add_range(system_.disturbances, "w", 50, numbers_.among<long>({2, 30, 200}));
    states_ = variables(system_.states, &Point::states);
    inputs_ = variables(system_.inputs, &Point::inputs);
    disturbances_ = variables(system_.disturbances, &Point::disturbances);
    held_ = variables(system_.params, &Point::params);
    sensed_ = joined(joined(states_, states_), held_);
    held_ = joined(held_, inputs_);
    if (has(Feature::time)) sensed_.push_back(time_);
  }

  void shape_starts() {
    if (has(Feature::params) && !has(Feature::vectors)) {
      const Term shape = smooth(held_[0]);
      system_.states.back() = {.name = system_.states.back().name,
                               .start = scaled(held_[0], 500) + constant(300) * shape};
    }
    Term away = constant(0);
    for (std::size_t i = 0; i < states_.size(); ++i) {
      const Range& range = system_.states[i];
      const Term offset = states_[i] - constant(range.lo + range.hi) / constant(2000);
      if (!range.start)
        away = away + (shape_.one_in(2) ? scaled(offset) : number(500, 9000) * power(offset, 2000));
    }
    system_.assumption = compare(away, "<=", number(1, 30));
  }

  Term jump(const Scope& scope, const Term& a, const Term& b) {
    switch (shape_.between(0, 4)) {
      case 0:
        return remainder(a, number(200, 1500));
      case 1:
        return constant(300) * angle(a, b + signed_number(200, 900));
      case 2:
        return conditional(guard(scope, true, false), a, b);
      default: {
        const Term steps = number(1000, shape_.one_in(2) ? 4000 : 90000);
        const std::string name = shape_.among<std::string>({"floor", "ceil", "round", "sign"});
        return stepped(name, steps * a + signed_number(1, 499)) / steps;
      }
    }
  }

  static Terms joined(Terms terms, const Terms& more) {
    terms.insert(terms.end(), more.begin(), more.end());
    return terms;
  }

  Term smooth(const Term& a) {
    const Term positive = number(200, 1500) + power(a, 2000);
    switch (shape_.between(0, 11)) {
      case 0:
        return power(a, shape_.among<long>({2000, 2000, 3000}));
      case 1:
        return call("exp", constant(-500) * power(a, 2000));
      case 2:
        return call(shape_.among<std::string>({"sqrt", "log"}), positive);
      case 3:
        return a / positive;
      case 4:
        return power(positive, shape_.among<long>({-1000, 300, -1500}));
      case 6:
        return call(shape_.one_in(2) ? "sinh" : "cosh", call("sin", a));
      case 5:
        return call(shape_.among<std::string>({"tan", "asin", "acos"}), constant(900) * call("sin", a));
      default:
        return call(shape_.among<std::string>({"sin", "cos", "tanh", "sigmoid", "atan", "erf"}),
                    scaled(a, 2500));
    }
  }

  Term kink(const Term& a, const Term& b) {
    switch (shape_.between(0, 6)) {
      case 0:
        return least(a, b);
      case 1:
        return greatest(a, b);
      case 2:
        return call("sqrt", call("abs", a));
      case 3:
        return call("hard_tanh", scaled(a, 3000));
      default:
        return call(shape_.one_in(2) ? "abs" : "relu", a + signed_number(1, 500));
    }
  }

  Terms several(const Scope& scope, long count, int depth) {
    Terms terms;
    while (count-- > 0) terms.push_back(expression(scope, depth));
    return terms;
  }

  Term winner(const Scope& scope) {
    Terms scores = several(scope, 2, 1);
    scores.push_back(shape_.one_in(3) ? scores[0] : signed_number(1, 300));
    return position(scores, shape_.one_in(2));
  }

  Term table(const Scope& scope, const Term& index) {
    Terms entries = several(scope, 2, 0);
    entries.insert(entries.begin() + shape_.between(0, 2), signed_number(1, 999));
    return lookup(entries, index);
  }

  Term expression(const Scope& scope, int depth) {
    if (depth == 0) {
      const Term leaf = shape_.among(scope.leaves);
      return shape_.one_in(2) ? leaf : scaled(leaf);
    }
    const Term a = expression(scope, depth - 1);
    const Term b = expression(scope, static_cast<int>(shape_.between(0, depth - 1)));
    if (has(Feature::kinks) && shape_.one_in(3)) return kink(a, b);
    if (has(Feature::jumps) && scope.may_choose && shape_.one_in(3)) return jump({scope.leaves}, a, b);
    if (network_ && scope.may_call && shape_.one_in(2)) return network_(a, b);
    if (has(Feature::memory) && shape_.one_in(8)) return a + table(scope, inputs_.back());
    if (has(Feature::tables) && scope.may_choose && shape_.one_in(4)) return table(scope, winner(scope));
    if (has(Feature::domains) && scope.may_fail && shape_.one_in(3)) {
      const Term operand = a + number(300, 1500);
      return shape_.one_in(3) ? b / operand
                              : call(shape_.among<std::string>({"sqrt", "log", "asin"}), operand);
    }
    switch (shape_.between(0, 5)) {
      case 0:
        return a + b;
      case 1:
        return a - b;
      case 2:
        return a * b;
      default:
        return smooth(a);
    }
  }

  std::string relation() { return shape_.among<std::string>({"<", "<=", ">", ">="}); }

  /// `t` is left out where the guard has to hold for a whole period.
  Term guard(const Scope& scope, bool reads_time, bool compound = true) {
    if (compound && shape_.one_in(3)) {
      const Term a = guard(scope, reads_time, false);
      const Term b = guard(scope, reads_time, false);
      const Term whole = shape_.one_in(2) ? both(a, b) : shape_.one_in(2) ? either(a, b) : implication(a, b);
      return shape_.one_in(3) ? negation(whole) : whole;
    }
    const std::string any = shape_.one_in(2) ? relation() : shape_.among<std::string>({"==", "!="});
    if (has(Feature::memory) && shape_.one_in(3))
      return compare_exactly(inputs_.back(), any, constant(1000 * numbers_.between(0, 2)));
    if (has(Feature::time) && shape_.one_in(3)) {
      const long step = numbers_.between(1, 4);
      return reads_time ? compare_exactly(time_, any, constant(step * system_.period))
                        : compare_exactly(step_, any, constant(step * 1000));
    }
    const Term subject = expression(scope, static_cast<int>(shape_.between(0, 1)));
    const std::string how = relation();
    return compare(subject, how, signed_number(1, 500));
  }

  /// Arms that meet where the guard changes, or very nearly.
  Statement saturation(const Scope& scope, std::size_t input) {
    const Term wanted = expression(scope, 1);
    const long level = numbers_.between(20, 600);
    const long jump = numbers_.among<long>({0, 0, 1, -3, 10, -20});
    return cases({compare(wanted, ">", constant(level)), compare(wanted, "<=", constant(-level))},
                 {assignment(system_, input, constant(level + jump)),
                  assignment(system_, input, constant(-level)), assignment(system_, input, wanted)});
  }

  Statement control(Scope scope, std::size_t input, int depth) {
    const bool is_mode = system_.inputs[input].name == "mode";
    if (depth > 0 && (is_mode || has(Feature::guards)) && shape_.one_in(3 - depth)) {
      if (!is_mode && shape_.one_in(3)) return saturation(scope, input);
      Terms guards;
      std::vector<Statement> arms;
      for (long i = shape_.between(1, depth); i > 0; --i) guards.push_back(guard(scope, true));
      for (std::size_t i = shape_.one_in(4) ? 1 : 0; i <= guards.size(); ++i)
        arms.push_back(control(scope, input, depth - 1));
      return cases(guards, arms);
    }
    if (is_mode) {
      const bool by_score = has(Feature::tables) && shape_.one_in(2);
      return assignment(system_, input, by_score ? winner(scope) : constant(1000 * shape_.between(0, 2)));
    }
    scope.may_fail = true;
    return assignment(system_, input, expression(scope, static_cast<int>(shape_.between(0, 2))));
  }

  using NetworkRun = std::function<std::vector<Real>(const Terms&, Point&)>;

  /// It has two outputs.
  NetworkRun write_network(const std::string& name, std::size_t width, bool may_fail) {
    std::vector<std::pair<std::string, std::vector<Terms>>> layers;  // A neuron's bias follows its weights.
    system_.networks += "network " + name + " {\n  input " + std::to_string(width) + ";\n";
    const bool is_all_relu = shape_.one_in(4);
    for (long left = shape_.between(1, 3); left >= 0; --left) {
      const bool partial = may_fail && shape_.one_in(3);
      const auto activation =
          partial       ? shape_.among<std::string>({"log", "sqrt"})
          : is_all_relu ? std::string(left == 0 ? "linear" : "relu")
          : shape_.one_in(3)
              ? shape_.among<std::string>(
                    {"leaky_relu", "hard_tanh", "elu", "softplus", "softsign", "swish", "gelu", "sin", "abs"})
              : shape_.among<std::string>({"relu", "tanh", "sigmoid", left == 0 ? "linear" : "relu"});
      std::vector<Terms> neurons(left == 0 ? 2 : shape_.between(2, 10));
      Terms rows;
      Terms biases;
      for (Terms& neuron : neurons) {
        for (std::size_t i = 0; i < width; ++i)
          neuron.push_back(shape_.one_in(8) ? constant(0) : signed_number(1, width > 4 ? 700 : 1500));
        rows.push_back({vector_text(neuron)});
        biases.push_back(neuron.emplace_back(partial ? number(500, 3000) : signed_number(1, 500)));
      }
      width = neurons.size();
      system_.networks += "  dense " + std::to_string(width) + " " + activation +
                          " { weights = " + vector_text(rows) + "; bias = " + vector_text(biases) + "; }\n";
      layers.emplace_back(activation, std::move(neurons));
    }
    system_.networks += "}\n";
    return [layers](const Terms& seen, Point& point) {
      std::vector<Real> values;
      for (const Term& term : seen) values.push_back(term.value(point));
      for (const auto& [activation, neurons] : layers) {
        std::vector<Real> next;
        for (const Terms& neuron : neurons) {
          Real sum = neuron.back().value(point);
          for (std::size_t i = 0; i + 1 < neuron.size(); ++i) sum += neuron[i].value(point) * values[i];
          next.push_back(apply_function(activation, sum, point));
        }
        values = std::move(next);
      }
      return values;
    };
  }

  /// Returns its outputs.
  Terms write_policy(const Scope& scope) {
    const Terms seen = several(scope, shape_.between(1, 3), 0);
    if (has(Feature::policy_file)) {
      system_.controller.push_back(write_policy_file(system_, seen, shape_, numbers_));
    } else {
      const NetworkRun run = write_network("net", seen.size(), has(Feature::domains));
      system_.controller.push_back({"pre { let seen = " + vector_text(seen) + "; }\n  let out = net(seen);",
                                    [seen, run](Point& point) { point.outputs = run(seen, point); }});
    }
    return {variable("out[0]", &Point::outputs, 0), variable("out[1]", &Point::outputs, 1)};
  }

  void write_controller() {
    Scope scope{sensed_, true};
    if (has(Feature::noise)) {
      for (std::size_t i = 0; i < 2 * states_.size(); ++i)
        scope.leaves[i] = scope.leaves[i] + shape_.among(disturbances_);
    }
    if (has(Feature::memory)) scope.leaves = joined(scope.leaves, inputs_);
    if (has(Feature::network)) {
      Terms outputs = write_policy(scope);
      if (shape_.one_in(3)) outputs = {outputs[0] + signed_number(100, 1500) * outputs[1]};
      // A network that nothing reads is not run, and one that is multiplied by zero is.
      if (has(Feature::domains)) {
        system_.inputs.push_back({"unused", 0, 0});
        system_.controller.push_back(
            assignment(system_, system_.inputs.size() - 1, constant(0) * outputs[0]));
      }
      scope.leaves = joined(joined(outputs, outputs), {shape_.among(scope.leaves)});
    }
    for (std::size_t input = 0; input < inputs_.size(); ++input)
      system_.controller.push_back(control(scope, input, 2));
  }

  Term right_side(const Scope& scope, std::size_t state) {
    Term change = scaled(expression(scope, static_cast<int>(shape_.between(1, 2))));
    change = change + scaled(states_[(state + 1) % states_.size()], 1500);
    change = change - number(100, 1500) * states_[state];
    if (state == 0 || shape_.one_in(2)) change = change + inputs_[state % inputs_.size()];
    if (has(Feature::disturbance) && (state == 0 || shape_.one_in(2)))
      change = change + shape_.among(disturbances_);
    const std::string& name = states_[state].text;
    if (!system_.discrete) return {name + "' = " + change.text + ";", change.value};
    const Term next = states_[state] + number(100, 500) * change;
    return {"next " + name + " = " + next.text + ";", next.value};
  }

  void write_plant() {
    Scope scope{joined(sensed_, {inputs_[0]}), system_.discrete, true, true};
    if (has(Feature::plant_network)) {
      network_ = [run = write_network("learned", 2, false)](const Term& a, const Term& b) -> Term {
        return {"learned(concat(" + a.text + ", " + b.text + "))[1]",
                [=](Point& point) { return run({a, b}, point)[1]; }};
      };
    }
    if (has(Feature::disturbance)) scope.leaves.push_back(disturbances_[0]);
    for (std::size_t state = 0; state < states_.size(); ++state) {
      Term side = right_side(scope, state);
      if (has(Feature::plant_guards) && (state == 0 || shape_.one_in(3))) {
        const Term condition = guard({system_.discrete ? scope.leaves : held_, true}, system_.discrete);
        const Term other = right_side(scope, state);
        side = {
            "cases {\n    " + condition.text + " -> " + side.text + "\n    otherwise -> " + other.text + " }",
            [=](Point& point) { return (holds(condition, point) ? side : other).value(point); }};
      }
      system_.plant.push_back(side);
    }
  }

  long some_time(bool on_sample) {
    if (!on_sample && numbers_.one_in(2)) return numbers_.between(0, system_.horizon);
    return std::min(system_.period * numbers_.between(0, system_.periods()), system_.horizon);
  }

  /// The kernels do not depend on the specs, so these take their form from the numbers' dice.
  void write_claim() {
    shape_ = Dice(numbers_.between(0, 1L << 40));
    const Scope scope{shape_.one_in(3) ? joined(sensed_, held_) : states_, shape_.one_in(4), false, true};
    Term a = expression(scope, static_cast<int>(shape_.among<long>({0, 0, 1, 2})));
    // The reference knows neither which signal nor which step holds at a sample.
    const bool has_rates = !system_.discrete && !system_.border && !scope.may_choose &&
                           !has(Feature::disturbance) && !has(Feature::time);
    // With a state in it the rate is no constant, whose comparison would have no part in a margin.
    if (has_rates && shape_.one_in(4)) a = rate(a + scaled(states_[0]), system_.plant);
    const Term b = expression(scope, 0);
    const Term centre = signed_number(1, 500);
    // The condition and its negation, with # for the limit.
    struct Wording {
      Term level;
      std::string yes;
      std::string no;
    };
    const auto [level, yes, no] = shape_.among<Wording>({
        {a, a.text + " <= #", a.text + " > #"},
        {constant(0) - a, a.text + " > -#", "not " + a.text + " > -#"},
        {call("abs", a - centre), a.text + " in [" + centre.text + " - #, " + centre.text + " + #]",
         "abs(" + a.text + " - " + centre.text + ") > #"},
        {greatest(a, b), a.text + " <= # and " + b.text + " < #", a.text + " > # or " + b.text + " >= #"},
        {least(a, b), a.text + " <= # or " + b.text + " < #", a.text + " > # and " + b.text + " >= #"},
    });
    Claim claim{.level = level, .to = system_.horizon, .is_interval = yes.ends_with("]")};
    std::string pattern;
    if (const long form = shape_.between(has(Feature::arrivals) ? 2 : 0, 4); form == 0) {
      claim.from = claim.to = some_time(system_.discrete);
      pattern = yes + " at " + (claim.to == system_.horizon ? "end" : constant(claim.to).text);
    } else {
      claim.eventually = form >= 3;
      claim.samples_only = shape_.one_in(has(Feature::arrivals) ? 2 : 4);
      pattern = form == 1 ? "never " + no : (claim.eventually ? "eventually " : "always ") + yes;
      if (claim.eventually && shape_.one_in(3)) {
        const Term other = expression(scope, 0);
        claim.before = other - number(0, 900);
        pattern = claim.before->text + " <= # until " + yes;
      }
      if (!shape_.one_in(3)) {
        claim.from = some_time(system_.discrete || claim.samples_only);
        claim.to = some_time(false);
        if (claim.from > claim.to) std::swap(claim.from, claim.to);
        pattern += " during [" + constant(claim.from).text + ", " + constant(claim.to).text + "]";
      }
      if (claim.samples_only) pattern += " at samples";
    }
    claim.text = [pattern](const std::string& limit) {
      std::string text;
      for (char c : pattern) text += c == '#' ? limit : std::string(1, c);
      return text;
    };
    system_.claims.push_back(std::move(claim));
  }

  Recipe recipe_;
  Dice shape_;
  Dice numbers_;
  System system_;
  std::function<Term(const Term&, const Term&)> network_;  ///< Calls the one of the plant and the claims.
  Terms states_;
  Terms inputs_;
  Terms disturbances_;
  Terms held_;    ///< The params and inputs.
  Terms sensed_;  ///< Each state twice, to make it likelier, then the params and the time.
  Term time_{"t", [](Point& point) { return point.time; }};
  Term step_{"step", [](Point& point) { return static_cast<Real>(point.step); }};
};

}  // namespace

System generate(const Recipe& recipe, std::uint64_t numbers) { return Generator(recipe, numbers).build(); }

}  // namespace nncs::test
