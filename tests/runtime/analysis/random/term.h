#pragma once

#include <functional>
#include <string>
#include <vector>

// The pieces of a random spec. Each is its text together with its meaning, so that the reference owes
// nothing to the frontend, the IR or the runtime.

namespace nncs::test {

using Real = long double;

/// All that an expression may read, and what its evaluation has met.
struct Point {
  Real time = 0;
  int step = 0;
  std::vector<Real> states;
  std::vector<Real> params;
  std::vector<Real> inputs;
  std::vector<Real> disturbances;
  std::vector<Real> outputs;  ///< Of the network.
  Real side = 0;              ///< Of the plant's switch: 1, -1, or between them while it slides.
  bool undefined = false;     ///< A function was outside its domain.
  bool fragile = false;       ///< A choice was too close to call.
};

/// A real expression, or a condition, whose value is then positive where it holds.
struct Term {
  std::string text;
  std::function<Real(Point&)> value;
};

struct Statement {
  std::string text;
  std::function<void(Point&)> run;
};

/// Numbers are whole thousandths, which a decimal states exactly.
Term constant(long thousandths);
Term variable(const std::string& name, std::vector<Real> Point::* group, std::size_t index);

Term operator+(const Term& a, const Term& b);
Term operator-(const Term& a, const Term& b);
Term operator*(const Term& a, const Term& b);
Term operator/(const Term& a, const Term& b);
Term power(const Term& base, long thousandths);
/// A built-in function of one argument, or an activation of the standard library.
Term call(const std::string& name, const Term& a);
Real apply_function(const std::string& name, Real x, Point& point);
Term least(const Term& a, const Term& b);
Term greatest(const Term& a, const Term& b);
/// `floor`, `ceil`, `round` or `sign`.
Term stepped(const std::string& name, const Term& a);
Term remainder(const Term& a, const Term& b);
Term angle(const Term& y, const Term& x);
Term conditional(const Term& condition, const Term& yes, const Term& no);
/// `der(a)`, where the states have these derivatives.
Term rate(const Term& a, const std::vector<Term>& plant);
/// `argmax` or `argmin`. Scores with the same text tie exactly.
Term position(const std::vector<Term>& scores, bool largest);
Term lookup(const std::vector<Term>& table, const Term& index);

/// `<`, `<=`, `>` or `>=`.
Term compare(const Term& a, const std::string& relation, const Term& b);
/// Those, `==` or `!=`, for operands that are whole thousandths, so that ties are decided.
Term compare_exactly(const Term& a, const std::string& relation, const Term& b);
Term both(const Term& a, const Term& b);
Term either(const Term& a, const Term& b);
Term negation(const Term& a);
Term implication(const Term& a, const Term& b);
bool holds(const Term& condition, Point& point);

/// The texts, with commas between them, in square brackets.
std::string vector_text(const std::vector<Term>& terms);

}  // namespace nncs::test
