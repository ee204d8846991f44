#include <cmath>
#include <utility>
#include <vector>

#include "tests/runtime/analysis/support.h"

namespace nncs::test {
namespace {

/// The first state's least and greatest value are known at every time.
struct ClosedForm {
  const char* name;
  const char* text;
  long double (*lo)(long double);
  long double (*hi)(long double);
  double excess;  ///< How much wider than the truth the last sample's box may be.
};

using T = long double;

std::vector<ClosedForm> closed_forms() {
  return {
      {"decay", "state x in [1, 2]; controller every 0.5 {} plant { x' = -x; } horizon 5;",
       [](T t) { return expl(-t); }, [](T t) { return 2 * expl(-t); }, 1e-4},
      {"one start", "state x = 1; controller every 1 {} plant { x' = x; } horizon 3;", expl, expl, 1e-5},
      {"coarse steps",
       "state x in [1, 2]; controller every 1 {} plant { x' = x; } horizon 3; settings { tolerance = 0.9; }",
       expl, [](T t) { return 2 * expl(t); }, 30},
      {"oscillator",
       "state x = 0; state v in [1, 1.001]; controller every 2 {} plant { x' = v; v' = -x; } horizon 21;",
       [](T t) { return fminl(sinl(t), 1.001L * sinl(t)); },
       [](T t) { return fmaxl(sinl(t), 1.001L * sinl(t)); }, 1e-4},
      {"logistic", "state x in [0.1, 0.12]; controller every 0.5 {} plant { x' = x*(1 - x); } horizon 4;",
       [](T t) { return 1 / (1 + 9 * expl(-t)); }, [](T t) { return 0.12L / (0.12L + 0.88L * expl(-t)); },
       1e-3},
      {"tangent", "state x in [0, 0.01]; controller every 0.25 {} plant { x' = 1 + x^2; } horizon 1.2;", tanl,
       [](T t) { return tanl(t + atanl(0.01L)); }, 1e-3},
      {"time", "state x = 0; controller every 1 {} plant { x' = cos(3*t); } horizon 4;",
       [](T t) { return sinl(3 * t) / 3; }, [](T t) { return sinl(3 * t) / 3; }, 1e-3},
      {"param", "state x = 1; param k in [1, 1.1]; controller every 0.5 {} plant { x' = -k*x; } horizon 2;",
       [](T t) { return expl(-1.1L * t); }, [](T t) { return expl(-t); }, 1e-3},
      {"root", "state x in [1, 1.21]; controller every 0.5 {} plant { x' = -sqrt(x); } horizon 1.5;",
       [](T t) { return powl(1 - t / 2, 2); }, [](T t) { return powl(1.1L - t / 2, 2); }, 1e-2},
      {"kink", "state x = 1; controller every 0.3 {} plant { x' = -max(x, 0.5); } horizon 1.5;",
       [](T t) { return t < logl(2) ? expl(-t) : (1 + logl(2) - t) / 2; },
       [](T t) { return t < logl(2) ? expl(-t) : (1 + logl(2) - t) / 2; }, 1e-4},
      {"kink in the set", "state x in [-1, 1]; controller every 0.25 {} plant { x' = abs(x); } horizon 1;",
       [](T t) { return -expl(-t); }, expl, 1.5},
      {"damped disturbance",
       "state x = 0; disturbance w in [-1, 2]; controller every 0.5 {} plant { x' = w - x; } horizon 3;",
       [](T t) { return expm1l(-t); }, [](T t) { return -2 * expm1l(-t); }, 0.1},
      {"growing disturbance", "state x = 0; disturbance w in [-1, 1]; plant { x' = w + 2*x; } horizon 1;",
       [](T t) { return -expm1l(2 * t) / 2; }, [](T t) { return expm1l(2 * t) / 2; }, 0.1},
      {"integrated disturbance",
       "state x = 0; state v = 0; disturbance w in [-1, 1]; plant { x' = v; v' = w; } horizon 2;",
       [](T t) { return -t * t / 2; }, [](T t) { return t * t / 2; }, 0.2},
      {"shared disturbance",
       "state x = 0; state y = 0; disturbance w in [-1, 1]; plant { x' = w + y; y' = w; } horizon 1;",
       [](T t) { return -t - t * t / 2; }, [](T t) { return t + t * t / 2; }, 0.1},
      {"shared disturbance with growth",
       "state x = 0; state y = 0; disturbance w in [-1, 1]; plant { x' = w + x; y' = w; } horizon 1;",
       [](T t) { return -expm1l(t); }, expm1l, 0.1},
      {"shared disturbance with an uncertain gain",
       R"(state x = 0; state y = 0; param p in [0.9, 1]; disturbance w in [-1, 1];
          plant { x' = p*w; y' = w; } horizon 1;)",
       [](T t) { return -t; }, [](T t) { return t; }, 0.1},
      {"shared disturbance with a kink",
       R"(state x = 0; state y = 0; state z in [-0.1, 0.1]; disturbance w in [-1, 1];
          plant { x' = w + abs(z); y' = w; z' = 0; } horizon 1;)",
       [](T t) { return -t; }, [](T t) { return 1.1L * t; }, 0.1},
      {"root at zero", "state x = 0; state y in [0, 1]; plant { x' = sqrt(abs(y)) - y; y' = 0; } horizon 1;",
       [](T) { return 0.0L; }, [](T t) { return t / 4; }, 0.5},
      {"branches",
       R"(state x in [-1, 1]; input u;
          controller every 1 { cases { x > 0 -> u = 1; otherwise -> u = -2; } } plant { x' = u; } horizon 3;)",
       [](T t) { return -1 - 2 * t; }, [](T t) { return 1 + t; }, 1e-6},
      {"merged branches",
       R"(state x = 0; disturbance w in [-1, 1]; input u;
          controller every 1 { cases { w > 0 -> u = 1; otherwise -> u = 0; } }
          plant { x' = u; } horizon 40;)",
       [](T) { return 0.0L; }, [](T t) { return t; }, 1},
      {"held input",
       "state x in [1, 2]; input u; controller every 0.5 { u = -x; } plant { x' = u; } horizon 3.2;",
       [](T t) { return exp2l(-floorl(2 * t)) * (1 - fmodl(t, 0.5L)); },
       [](T t) { return exp2l(1 - floorl(2 * t)) * (1 - fmodl(t, 0.5L)); }, 1e-9},
  };
}

}  // namespace

TEST_CASE("closed forms lie inside the boxes, which follow one another and end tight") {
  for (const ClosedForm& form : closed_forms()) {
    const std::string name = form.name;
    CAPTURE(name);
    const Result result = analyse_text(form.text, {{.full = true, .split = false}});
    REQUIRE(!result.flowpipe.empty());
    REQUIRE(result.flowpipe.back().to == result.samples.back().to);
    double reached = 0;
    for (const TimedBox& box : result.flowpipe) CHECK(box.from == std::exchange(reached, box.to));
    for (const auto* boxes : {&result.samples, &result.flowpipe}) {
      for (const TimedBox& box : *boxes) {
        T outside = -1;
        for (int i = 0; i <= 64; ++i) {
          const T t = box.from + (T{box.to} - box.from) * i / 64;
          outside = std::max({outside, box.states[0].lo - form.lo(t), form.hi(t) - box.states[0].hi});
        }
        CAPTURE(box.from);
        CHECK(outside <= 1e-14L);  // The boxes' times are rounded.
      }
    }
    const TimedBox& last = result.samples.back();
    CHECK(last.to == std::stod(std::string(form.text).substr(std::string(form.text).find("horizon") + 8)));
    CHECK(last.states[0].hi - last.states[0].lo - (form.hi(last.to) - form.lo(last.to)) <= form.excess);
  }
}

}  // namespace nncs::test
