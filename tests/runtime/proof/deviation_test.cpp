#include "runtime/proof/plant/deviation.h"

#include <doctest/doctest.h>

#include <cmath>
#include <numeric>

#include "tests/runtime/proof/property.h"

namespace nncs {
namespace {

using Vector = std::vector<long double>;

constexpr int segments = 16;

/// Each kind of term is often missing and signs often agree, as a bound is reached only then.
Deviation random_deviation(Draw& draw, std::size_t states, std::size_t disturbances) {
  Deviation deviation(states, disturbances);
  const double least = draw.one_in(2) ? 0 : -1;
  const auto fill = [&](std::vector<Interval>& entries) {
    const double blur = draw.one_in(2) ? 0 : draw.uniform(0, 0.5);
    for (Interval& entry : entries)
      entry = draw.one_in(4) ? Interval{} : around(draw.uniform(least, 1), blur);
  };
  deviation.jacobian.resize(states * states);
  fill(deviation.jacobian);
  fill(deviation.effects);
  if (draw.one_in(3)) {
    for (UpperBound& kink : deviation.kinks) kink = exact_size(draw.uniform());
  }
  return deviation;
}

/// e after some time under e' = J e + drive, by its series.
void advance(Vector& e, const std::vector<double>& jacobian, const Vector& drive, long double time) {
  Vector term = e;
  for (int k = 1; k < 12; ++k) {
    Vector next = k == 1 ? drive : Vector(e.size());
    for (std::size_t i = 0; i < e.size(); ++i) {
      for (std::size_t j = 0; j < e.size(); ++j) next[i] += jacobian[i * e.size() + j] * term[j];
      e[i] += next[i] *= time / k;
    }
    term = next;
  }
}

void expect_within(Draw& draw, const Deviation& deviation, const Vector& e, double share) {
  for (std::size_t i = 0; i < e.size(); ++i) {
    expect_at_most(static_cast<double>(fabsl(e[i])),
                   share * (deviation.total(i) + (1 - share) * deviation.bulge(i)) + 1e-15,
                   "a state's deviation");
  }
  for (int trial = 0; trial < 4; ++trial) {
    Vector direction(e.size());
    for (long double& entry : direction) entry = draw.uniform();
    long double reach = 1e-15;
    for (std::size_t i = 0; i < e.size(); ++i) reach += fabsl(direction[i]) * double{deviation.rest(i)};
    for (std::size_t p = 0; p < deviation.pushes(); ++p) {
      long double along = 0;
      for (std::size_t i = 0; i < e.size(); ++i) along += direction[i] * deviation.push(p, i);
      reach += fabsl(along);
    }
    expect(fabsl(std::inner_product(e.begin(), e.end(), direction.begin(), 0.0L)) <= reach,
           "the pushes reach it");
  }
}

TEST_CASE("deviations hold whatever the Jacobian, the effects and the signals do within a step") {
  for_all(3000, [](Draw& draw) {
    const auto states = static_cast<std::size_t>(Draw::choose(1, 3));
    Deviation deviation = random_deviation(draw, states, Draw::choose(0, 2));
    const double length = draw.uniform(0.01, 1.5);
    if (!deviation.bound(length, draw.one_in(2) ? 0.001 : 0.1)) {
      expect(length > 0.3, "a short step is bounded");
      return;
    }
    const bool steady = !draw.one_in(3);
    const auto pick = [&](Interval range) { return steady ? range.hi : draw.within(range); };
    Vector e(states);
    std::vector<double> jacobian(states * states);
    for (int segment = 1; segment <= segments; ++segment) {
      std::ranges::transform(deviation.jacobian, jacobian.begin(), pick);
      Vector drive(states);
      for (std::size_t i = 0; i < states; ++i) drive[i] = pick({-deviation.kinks[i], deviation.kinks[i]});
      for (std::size_t first = 0; first < deviation.effects.size(); first += states) {
        const double signal = pick({-1, 1});
        for (std::size_t i = 0; i < states; ++i) drive[i] += signal * pick(deviation.effects[first + i]);
      }
      advance(e, jacobian, drive, static_cast<long double>(length) / segments);
      expect_within(draw, deviation, e, static_cast<double>(segment) / segments);
    }
  });
}

TEST_CASE("deviations of a lag exceed the truth by less than the square of the step") {
  for (double length : {0.4, 0.1, 0.01}) {
    Deviation deviation(1, 1);
    deviation.jacobian = {point(-1)};
    deviation.effects = {point(1)};
    REQUIRE(deviation.bound(length, 0.1));
    CHECK(deviation.total(0) >= -std::expm1(-length));
    CHECK(deviation.total(0) <= -std::expm1(-length) * (1 + 0.1 * length * length));
  }
}

}  // namespace
}  // namespace nncs
