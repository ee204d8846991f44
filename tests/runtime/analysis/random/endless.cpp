#include "tests/runtime/analysis/random/endless.h"

namespace nncs::test {
namespace {

class EndlessGenerator {
 public:
  EndlessGenerator(unsigned traits, int states, Dice& dice) : traits_(traits), dice_(dice) {
    loop_.discrete = has(Trait::discrete);
    loop_.period = dice.among<long>({250, 500});
    for (int i = 0; i < states; ++i) {
      const long lo = dice.between(-900, 900);
      loop_.states.push_back({"x" + std::to_string(i), lo, lo + dice.between(10, 300)});
      states_.push_back(variable(loop_.states.back().name, &Point::states, i));
    }
  }

  EndlessSystem build() && {
    if (has(Trait::noise)) loop_.disturbances.push_back({"w", -dice_.between(1, 50), dice_.between(1, 50)});
    if (has(Trait::param)) loop_.params.push_back({"p", 0, dice_.between(10, 100)});
    if (has(Trait::coasting) && states_.size() > 1) {
      write_vehicle();
    } else {
      write_controller();
      if (has(Trait::hysteresis) && !loop_.discrete) add_relays();
      for (std::size_t i = 0; i < states_.size(); ++i) add_equation(states_[i], change_of(i));
    }
    if (has(Trait::drift)) {
      loop_.states.push_back({"way", 0, 0});
      add_equation(variable("way", &Point::states, states_.size()), constant(1500) + call("cos", states_[0]));
    }
    using Form = EndlessClaim::Form;
    for (const Form form : {Form::always, Form::eventually_always, Form::eventually}) {
      const Term subject = dice_.one_in(4) ? states_.back() + input_ : dice_.among(states_);
      system_.claims.push_back(
          {form, dice_.among<Term>({subject, constant(0) - subject, call("abs", subject)})});
    }
    return std::move(system_);
  }

 private:
  [[nodiscard]] bool has(Trait trait) const { return (traits_ >> static_cast<int>(trait) & 1) != 0; }
  Term number(long lo, long hi) { return constant(dice_.between(lo, hi)); }

  void write_controller() {
    loop_.inputs.push_back({"u", 0, 0});
    const Term gain = number(-400, -50);
    Term value = gain * call("tanh", has(Trait::noise) ? states_[0] + noise_ : states_[0]);
    if (has(Trait::memory)) value = value + number(100, 400) * input_;
    if (has(Trait::clock)) {
      const Term step{"step", [](Point& point) { return static_cast<Real>(point.step); }};
      const Term early = compare_exactly(step, "<", constant(1000 * dice_.between(5, 60)));
      value = value + conditional(early, number(100, 900), constant(0));
    }
    loop_.controller.push_back(
        {"u = " + value.text + ";", [value](Point& point) { point.inputs[0] = value.value(point); }});
  }

  /// Both states move with one speed, so it stops anywhere on a curve.
  void write_vehicle() {
    loop_.inputs.push_back({"u", 0, 0});
    loop_.states.push_back({"v", 0, 0});
    const Term speed = variable("v", &Point::states, states_.size());
    Term gap = states_[0] + number(100, 400) * call("abs", states_[1]);
    if (has(Trait::param)) gap = gap + variable("p", &Point::params, 0);
    const Term value = number(-900, -400) * call("tanh", gap);
    loop_.controller.push_back(
        {"u = " + value.text + ";", [value](Point& point) { point.inputs[0] = value.value(point); }});
    add_equation(states_[0], speed * (constant(1000) + number(100, 400) * call("cos", states_[1])));
    add_equation(states_[1], number(-500, 500) * call("sin", speed));
    add_equation(speed, input_ - number(1200, 2000) * speed);
    states_.push_back(speed);
  }

  /// The first state swings between two thresholds.
  void add_relays() {
    loop_.inputs.push_back({"push", 4000, 4000});
    system_.relays.push_back({compare(states_[0], ">=", number(1250, 1400)), -4000});
    system_.relays.push_back({compare(states_[0], "<=", number(-600, -200)), 4000});
  }

  Term change_of(std::size_t i) {
    Term change = number(-1500, -800) * states_[i];
    if (states_.size() > 1)
      change = change + (i == 0 ? number(200, 700) : number(-700, -200)) * call("sin", states_[1 - i]);
    if (i > 0) return change;
    change = change + input_;
    if (has(Trait::two_wells))
      change = change + number(1000, 1500) * call("tanh", constant(3000) * states_[0]);
    if (has(Trait::noise)) change = change + noise_;
    if (has(Trait::param)) change = change + variable("p", &Point::params, 0);
    return system_.relays.empty() ? change : change + variable("push", &Point::inputs, 1);
  }

  void add_equation(const Term& state, const Term& change) {
    const Term side = loop_.discrete ? state + constant(400) * change : change;
    loop_.plant.push_back(
        {(loop_.discrete ? "next " + state.text : state.text + "'") + " = " + side.text + ";", side.value});
  }

  unsigned traits_;
  Dice& dice_;
  EndlessSystem system_;
  System& loop_ = system_.loop;
  std::vector<Term> states_;
  Term input_ = variable("u", &Point::inputs, 0);
  Term noise_ = variable("w", &Point::disturbances, 0);
};

std::vector<Real> right_sides(const System& loop, Point& point) {
  std::vector<Real> sides;
  sides.reserve(loop.plant.size());
  for (const Term& equation : loop.plant) sides.push_back(equation.value(point));
  return sides;
}

/// One step of Runge and Kutta.
Point flowed(const System& loop, const Point& from, Real h) {
  Point probe = from;
  Point to = from;
  to.time += h;
  for (const auto& [weight, reach] :
       {std::pair(1, 0.5L), std::pair(2, 0.5L), std::pair(2, 1.0L), std::pair(1, 0.0L)}) {
    const std::vector<Real> slopes = right_sides(loop, probe);
    for (std::size_t i = 0; i < slopes.size(); ++i) {
      to.states[i] += h * weight / 6 * slopes[i];
      probe.states[i] = from.states[i] + h * reach * slopes[i];
    }
  }
  return to;
}

/// Stops at a relay that switches on the way, and goes on from there.
void flow_past_relays(const EndlessSystem& system, Point& point, Real h, LongPath& path) {
  Point next = flowed(system.loop, point, h);
  for (const Relay& relay : system.relays) {
    if (relay.condition.value(point) >= 0 || relay.condition.value(next) < 0) continue;
    Real before = 0;
    Real after = h;
    while (after - before > 1e-9L) {
      Point middle = flowed(system.loop, point, (before + after) / 2);
      (relay.condition.value(middle) < 0 ? before : after) = (before + after) / 2;
    }
    point = flowed(system.loop, point, after);
    point.inputs.back() = relay.value / 1000.0L;
    path.moments.push_back(point);
    next = flowed(system.loop, point, h - after);
  }
  point = std::move(next);
}

}  // namespace

std::string EndlessSystem::text() const {
  std::string text = loop.text();
  const std::size_t horizon = text.find("horizon ");
  text.replace(horizon, text.find(';', horizon) - horizon, "horizon forever");
  for (const Relay& relay : relays)
    text += "when " + relay.condition.text + " { " + loop.inputs.back().name + " = " +
            constant(relay.value).text + "; }\n";
  const std::vector<std::string> words{"always ", "eventually ", "eventually always "};
  for (std::size_t i = 0; i < claims.size(); ++i) {
    text += "spec s" + std::to_string(i) + ": " + words[static_cast<std::size_t>(claims[i].form)] +
            claims[i].level.text + " <= " + constant(claims[i].limit).text + ";\n";
  }
  return text;
}

EndlessSystem generate_endless(unsigned traits, int states, Dice& dice) {
  return EndlessGenerator(traits, states, dice).build();
}

LongPath follow_for(const EndlessSystem& system, Point point, int periods, const Weather& weather) {
  constexpr int steps_per_period = 8;
  const System& loop = system.loop;
  LongPath path;
  for (const int last = point.step + periods; point.step < last; ++point.step) {
    point.time = point.step * loop.period / 1000.0L;
    path.samples.push_back(point);
    path.moments.push_back(point);
    weather(point, false);
    for (const Statement& statement : loop.controller) statement.run(point);
    for (int step = 0; step < (loop.discrete ? 1 : steps_per_period); ++step) {
      path.moments.push_back(point);
      weather(point, true);
      if (loop.discrete) {
        point.states = right_sides(loop, point);
      } else {
        flow_past_relays(system, point, loop.period / 1000.0L / steps_per_period, path);
      }
    }
  }
  return path;
}

}  // namespace nncs::test
