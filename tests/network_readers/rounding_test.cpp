#include <mpfr.h>

#include "frontend/network/circuit/circuit.h"
#include "tests/network_readers/support.h"

namespace nncs::test {
namespace {

/// Wide enough for any sum or product of two doubles to be exact.
class Precise {
 public:
  Precise(double x = 0) {  // NOLINT(google-explicit-constructor): it stands in for a double.
    mpfr_init2(value_, 4400);
    mpfr_set_d(value_, x, MPFR_RNDN);
  }
  Precise(const Precise& other) : Precise() { mpfr_set(value_, other.value_, MPFR_RNDN); }
  Precise& operator=(const Precise&) = delete;
  ~Precise() { mpfr_clear(value_); }

  Precise operator+(const Precise& b) const { return combine(mpfr_add, b); }
  Precise operator-(const Precise& b) const { return combine(mpfr_sub, b); }
  Precise operator*(const Precise& b) const { return combine(mpfr_mul, b); }
  Precise operator/(const Precise& b) const { return combine(mpfr_div, b); }
  Precise through(int (*function)(mpfr_ptr, mpfr_srcptr, mpfr_rnd_t)) const {
    Precise result;
    function(result.value_, value_, MPFR_RNDN);
    return result;
  }
  [[nodiscard]] bool within(Ball ball) const {
    return mpfr_lessequal_p((*this - ball.mid).through(mpfr_abs).value_, Precise(ball.radius).value_) != 0;
  }

 private:
  Precise combine(int (*function)(mpfr_ptr, mpfr_srcptr, mpfr_srcptr, mpfr_rnd_t), const Precise& b) const {
    Precise result;
    function(result.value_, value_, b.value_, MPFR_RNDN);
    return result;
  }
  mpfr_t value_;
};

TEST_CASE("ball arithmetic encloses the ends of its operands, from subnormal to huge") {
  std::seed_seq seed{1};
  std::mt19937 random(seed);
  const auto number = [&] {
    const int reach = random() % 2 == 0 ? 4 : 1070;
    return std::ldexp(std::uniform_real_distribution(-1.0, 1.0)(random),
                      std::uniform_int_distribution(-reach, std::min(reach, 1023))(random));
  };
  const auto ball = [&] { return Ball{number(), random() % 2 == 0 ? 0 : std::abs(number())}; };
  const auto end = [&](Ball x) { return Precise(x.mid) + (random() % 2 == 0 ? x.radius : -x.radius); };
  int checked = 0;
  int missed = 0;
  const auto check = [&](const Precise& truth, Ball result) {
    checked += result.finite() ? 1 : 0;
    missed += result.finite() && !truth.within(result) ? 1 : 0;
  };
  for (int trial = 0; trial < 20000; ++trial) {
    const Ball a = ball();
    const Ball b = ball();
    check(end(a) + end(b), a + b);
    check(end(a) * end(b), a * b);
    check(Precise(1) / end(a), reciprocal(a));
    if (a.mid > a.radius) check(end(a).through(mpfr_sqrt), ball_function(Op::sqrt, a));
  }
  CHECK(checked > 50000);
  CHECK(missed == 0);
}

TEST_CASE("functions of constants are enclosed tightly") {
  const Precise x = 0.7;
  for (const auto& [op, truth] : std::vector<std::pair<Op, Precise>>{
           {Op::exp, x.through(mpfr_exp)},
           {Op::log, x.through(mpfr_log)},
           {Op::tanh, x.through(mpfr_tanh)},
           {Op::atan, x.through(mpfr_atan)},
           {Op::erf, x.through(mpfr_erf)},
           {Op::relu, x},
           {Op::sigmoid, Precise(1) / (Precise(-0.7).through(mpfr_exp) + 1)}}) {
    CAPTURE(name_of(op));
    CHECK(truth.within(ball_function(op, {0.7})));
    CHECK(ball_function(op, {0.7}).radius < 1e-15);
  }
}

TEST_CASE("a folded layer's radii cover its true weights") {
  const Network network = parse_network("1 1 1 1  Affine Affine  0.1 0.7  0.3 0.9  0.2 1.1", "net");
  REQUIRE(outline(network) == "1 linear");
  const Layer& layer = network.layers[0];
  const Precise weight = Precise(0.1) * 0.3 * 1.1;
  const Precise bias = (Precise(0.7) * 0.3 + 0.9 - 0.2) * 1.1;
  CHECK(weight.within({layer.weights[0], layer.weight_radius}));
  CHECK(bias.within({layer.bias[0], layer.bias_radius}));
  CHECK_FALSE(weight.within({layer.weights[0]}));
  CHECK_FALSE(bias.within({layer.bias[0]}));
  CHECK(layer.weight_radius + layer.bias_radius < 1e-15);
}

TEST_CASE("a weight that cancels in floating point only is kept") {
  // 1e17 + 1 - 1e17
  const Network network = parse_network("1 1 1 3  Affine Affine  1e17 0 1 0 -1e17 0  1 1 1 0  0 1", "net");
  REQUIRE(network.layers.size() == 1);
  CHECK(Precise(1).within({network.layers[0].weights[0], network.layers[0].weight_radius}));
}

}  // namespace
}  // namespace nncs::test
