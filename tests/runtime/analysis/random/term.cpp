#include "tests/runtime/analysis/random/term.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace nncs::test {
namespace {

/// The reference's own errors are far below this, so it decides any wider gap correctly.
constexpr Real closest_call = 1e-7L;

using Function = Real (*)(Real);

Function function_named(const std::string& name) {
  static const std::map<std::string, Function> functions{
      {"sin", sinl},
      {"cos", cosl},
      {"tan", tanl},
      {"asin", asinl},
      {"acos", acosl},
      {"atan", atanl},
      {"exp", expl},
      {"log", logl},
      {"sqrt", sqrtl},
      {"tanh", tanhl},
      {"erf", erfl},
      {"sinh", sinhl},
      {"cosh", coshl},
      {"abs", fabsl},
      {"linear", [](Real x) { return x; }},
      {"relu", [](Real x) { return fmaxl(x, 0); }},
      {"sigmoid", [](Real x) { return 1 / (1 + expl(-x)); }},
      {"leaky_relu", [](Real x) { return x > 0 ? x : x / 100; }},
      {"hard_tanh", [](Real x) { return std::clamp<Real>(x, -1, 1); }},
      {"elu", [](Real x) { return x > 0 ? x : expm1l(x); }},
      {"softplus", [](Real x) { return fmaxl(x, 0) + log1pl(expl(-fabsl(x))); }},
      {"softsign", [](Real x) { return x / (1 + fabsl(x)); }},
      {"swish", [](Real x) { return x / (1 + expl(-x)); }},
      {"gelu", [](Real x) { return x * (1 + erfl(x / sqrtl(2))) / 2; }},
  };
  return functions.at(name);
}

Real checked(Real value, Point& point) {
  if (std::isfinite(value)) return value;
  point.undefined = true;
  return 0;
}

using Operation = Real (*)(Real, Real);

Term binary(std::string text, const Term& a, const Term& b, Operation operation) {
  return {std::move(text), [first = a.value, second = b.value, operation](Point& point) {
            return checked(operation(first(point), second(point)), point);
          }};
}

Term infix(const Term& a, const std::string& symbol, const Term& b, Operation operation) {
  return binary("(" + a.text + " " + symbol + " " + b.text + ")", a, b, operation);
}

}  // namespace

Term constant(long thousandths) {
  const std::string digits = std::to_string(std::abs(thousandths) / 1000) + "." +
                             std::to_string(1000 + std::abs(thousandths) % 1000).substr(1);
  return {thousandths < 0 ? "(-" + digits + ")" : digits,
          [value = static_cast<Real>(thousandths) / 1000](Point&) { return value; }};
}

Term variable(const std::string& name, std::vector<Real> Point::* group, std::size_t index) {
  return {name, [group, index](Point& point) { return (point.*group)[index]; }};
}

Term operator+(const Term& a, const Term& b) {
  return infix(a, "+", b, [](Real x, Real y) { return x + y; });
}

Term operator-(const Term& a, const Term& b) {
  return infix(a, "-", b, [](Real x, Real y) { return x - y; });
}

Term operator*(const Term& a, const Term& b) {
  return infix(a, "*", b, [](Real x, Real y) { return x * y; });
}

Term operator/(const Term& a, const Term& b) {
  return infix(a, "/", b, [](Real x, Real y) { return x / y; });
}

Term power(const Term& base, long thousandths) {
  const Operation square = [](Real x, Real) { return x * x; };
  return infix(base, "^", constant(thousandths), thousandths == 2000 ? square : powl);
}

Term call(const std::string& name, const Term& a) {
  return {name + "(" + a.text + ")", [function = function_named(name), operand = a.value](Point& point) {
            return checked(function(operand(point)), point);
          }};
}

Real apply_function(const std::string& name, Real x, Point& point) {
  return checked(function_named(name)(x), point);
}

Term least(const Term& a, const Term& b) {
  return binary("min(" + a.text + ", " + b.text + ")", a, b, fminl);
}

Term greatest(const Term& a, const Term& b) {
  return binary("max(" + a.text + ", " + b.text + ")", a, b, fmaxl);
}

Term stepped(const std::string& name, const Term& a) {
  return {name + "(" + a.text + ")", [name, operand = a.value](Point& point) -> Real {
            const Real x = operand(point) + (name == "round" ? 0.5L : 0);
            point.fragile = point.fragile || fabsl(name == "sign" ? x : x - roundl(x)) < 100 * closest_call;
            return name == "sign" ? copysignl(1, x) : name == "ceil" ? ceill(x) : floorl(x);
          }};
}

Term remainder(const Term& a, const Term& b) {
  return {"mod(" + a.text + ", " + b.text + ")", (a - b * stepped("floor", a / b)).value};
}

Term angle(const Term& y, const Term& x) {
  return {"atan2(" + y.text + ", " + x.text + ")", [y, x](Point& point) {
            const Real height = y.value(point);
            const Real front = x.value(point);
            point.fragile =
                point.fragile || (fabsl(height) < closest_call && front < 0) || hypotl(height, front) < 0.01L;
            return atan2l(height, front);
          }};
}

Term conditional(const Term& condition, const Term& yes, const Term& no) {
  return {"(if " + condition.text + " then " + yes.text + " else " + no.text + ")",
          [=](Point& point) { return (holds(condition, point) ? yes : no).value(point); }};
}

Term rate(const Term& a, const std::vector<Term>& plant) {
  return {"der(" + a.text + ")", [a, plant](Point& point) {
            const Real here = a.value(point);
            const auto difference = [&](Real h) {
              Point moved = point;
              for (std::size_t i = 0; i < plant.size(); ++i) moved.states[i] += h * plant[i].value(point);
              return (a.value(moved) - here) / h;
            };
            const Real ahead = difference(1e-9L);
            const Real behind = difference(-1e-9L);
            point.fragile = point.fragile || point.undefined || fabsl(ahead - behind) > closest_call;
            return (ahead + behind) / 2;
          }};
}

Term position(const std::vector<Term>& scores, bool largest) {
  return {(largest ? "argmax(" : "argmin(") + vector_text(scores) + ")", [scores, largest](Point& point) {
            std::vector<Real> values;
            values.reserve(scores.size());
            for (const Term& score : scores) values.push_back((largest ? 1 : -1) * score.value(point));
            const auto best = std::ranges::max_element(values) - values.begin();
            for (std::size_t i = 0; i < values.size(); ++i) {
              if (values[best] - values[i] < closest_call && scores[i].text != scores[best].text)
                point.fragile = true;
            }
            return static_cast<Real>(best);
          }};
}

Term lookup(const std::vector<Term>& table, const Term& index) {
  return {vector_text(table) + "[" + index.text + "]",
          [table, index](Point& point) { return table.at(std::lround(index.value(point))).value(point); }};
}

Term compare(const Term& a, const std::string& relation, const Term& b) {
  return {"(" + a.text + " " + relation + " " + b.text + ")", (relation[0] == '<' ? b - a : a - b).value};
}

Term compare_exactly(const Term& a, const std::string& relation, const Term& b) {
  return {compare(a, relation, b).text, [gap = (a - b).value, relation](Point& point) -> Real {
            const long difference = std::lround(1000 * gap(point));
            const char sign = difference < 0 ? '<' : (difference > 0 ? '>' : '=');
            return (relation == "!=" ? sign != '=' : relation.find(sign) != std::string::npos) ? 1 : -1;
          }};
}

Term both(const Term& a, const Term& b) { return infix(a, "and", b, fminl); }
Term either(const Term& a, const Term& b) { return infix(a, "or", b, fmaxl); }

Term negation(const Term& a) {
  return {"(not " + a.text + ")", [operand = a.value](Point& point) { return -operand(point); }};
}

Term implication(const Term& a, const Term& b) {
  return infix(a, "implies", b, [](Real x, Real y) { return fmaxl(-x, y); });
}

bool holds(const Term& condition, Point& point) {
  const Real margin = condition.value(point);
  point.fragile = point.fragile || fabsl(margin) < closest_call;
  return margin > 0;
}

std::string vector_text(const std::vector<Term>& terms) {
  std::string text;
  for (const Term& term : terms) text += (text.empty() ? "[" : ", ") + term.text;
  return text + "]";
}

}  // namespace nncs::test
