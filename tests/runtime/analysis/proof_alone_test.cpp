// False specs that a search refutes at once, so that only here would a wrong proof of them show.

#include "codegen/jit/jit.h"
#include "frontend/frontend.h"
#include "runtime/proof/loop/closed_loop.h"
#include "runtime/search/tactics.h"
#include "runtime/search/tuning.h"
#include "tests/runtime/analysis/support.h"

namespace nncs::test {
namespace {

/// One enclosure for one spec, with no search for a counterexample.
Findings prove_alone(const std::string& system, const std::string& claim, Precision precision) {
  const Model model = load_spec_text(system + "spec s: " + claim + ";", "test.nncs").model;
  Jit jit(model, {"host", kernel_cache()});
  const Problem problem(model, jit);
  const std::function<bool()> never;
  Tactics tactics = Tactics::for_centre({problem, never}, precision, false);
  const std::size_t spec = 0;
  return ClosedLoop(problem, default_tuning).prove(problem.initial_box(), {&spec, 1}, 0, tactics);
}

/// Returns the work of the proof.
double check_proof_alone(const std::string& system, const std::string& wrong, const std::string& right,
                         Precision precision) {
  CHECK_FALSE(prove_alone(system, wrong, precision).goals[0].proved);
  const Findings found = prove_alone(system, right, precision);
  CHECK(found.goals[0].proved);
  return found.work;
}

TEST_CASE("proof alone: a blended switch keeps its jump") {
  // Just below zero, y is 0.
  check_proof_alone(
      R"(state x in [-1, 0.001], y = 0; input u; controller every 1 { u = if x <= 0 then x else 2*x + 0.01; }
      plant { next x = x; next y = u - x; } horizon 1;)",
      "y - 0.005*(x + 1) >= -0.002 at end", "y >= -0.02 at end", {1});
}

TEST_CASE("proof alone: the part of a set that has not arrived goes on") {
  // With the least steps, x ends at 2.
  check_proof_alone("state x = 0; disturbance w in [0.5, 1]; plant { next x = x + w; } horizon 4;",
                    "eventually x >= 2.2 at samples", "eventually x in [1.3, 2.5] at samples", {1, 1});
}

/// The second step has 6,400 branches, of three rows each.
std::string many_branches() {
  std::string choices = "0";
  for (int i = 1; i < 80; ++i) choices += ", " + std::to_string(i);
  return "state x = 0, y = 0; disturbance w in {" + choices +
         "}; plant { next x = y; next y = w; } horizon 3;";
}

TEST_CASE("proof alone: thousands of branches are merged without comparing all pairs") {
  const double work =
      check_proof_alone(many_branches(), "x + y <= 157.9 at end", "x + y <= 200 at end", {1, 2});
  // What all pairs would count as.
  CHECK(work < 4.0 * 6400 * 6400 * 3);
}

TEST_CASE("proof alone: a polynomial is bounded over halves of its variables") {
  // Its least value is -1.212, near x = y = 0.87 or near x = y = -0.87.
  const std::string system = "state x in [-1, 1], y in [-1, 1]; plant { next x = x; next y = y; } horizon 1;";
  for (const std::string tilt : {"+ 0.1*x", "- 0.1*x"}) {
    const std::string bowl = "x^4 + y^4 - x^2 - y^2 - x*y" + tilt;
    check_proof_alone(system, bowl + ">= -1.2 at 0", bowl + ">= -1.23 at 0", {4});
  }
}

TEST_CASE("proof alone: a steep function is read by cases of its operand") {
  const std::string system = "state x in [-1, 1], y in [-1, 1]; plant { next x = x; next y = y; } horizon 1;";
  for (const std::string offset : {"+ 0.1", "- 0.1"}) {
    const std::string product = "(x - y" + offset + ")*tanh(1000*(x - y))";
    check_proof_alone(system, product + ">= -0.09 at 0", product + ">= -0.12 at 0", {2});
  }
}

TEST_CASE("proof alone: a network's rate under a bang-bang law follows from its gradient") {
  // Where V >= 0.1 the rate is -1.5 (1 - V^2), which is -1.373 at most.
  check_proof_alone(R"(state x in [-0.1, 0.1], y in [-0.1, 0.1];
      network V { input 2; dense 1 tanh { weights = [[1, 2]]; bias = [0]; } }
      let u = tanh(500*(x + 2*y));
      plant { x' = -u; y' = -u/4; } horizon 0.001;)",
                    "V([x, y]) >= 0.1 implies der(V([x, y])) <= -1.39 at 0",
                    "V([x, y]) >= 0.1 implies der(V([x, y])) <= -1.2 at 0", {4});
}

TEST_CASE("proof alone: cases keep the rates that do not depend on them, and follow those that do") {
  // The rate is (1 - V^2) (0.5 x + 0.2 + y - tanh z). Where V >= 0.05 that is -0.6435 at most.
  const std::string system = R"(state x in [-0.1, 0.1], y in [-0.1, 0.1], q = 0, w = 0;
      network V { input 3; dense 1 tanh { weights = [[1, 0.001, 1]]; bias = [0]; } }
      let z = 500*x;
      plant { x' = -tanh(z); y' = 0; q' = z; w' = 0.2 + y; } horizon 0.001;)";
  const std::string rate = "der(V([x, q, w]))";
  // A value that is read twice takes a symbol, which the network has not seen.
  const std::string reread = "(" + rate + "*cos(y/100) + 0.001*(" + rate + "*cos(y/100))^2)";
  for (const std::string& value : {rate, reread}) {
    const std::string claim = "V([x, q, w]) >= 0.05 implies " + value;
    check_proof_alone(system, claim + " <= -0.65 at 0", claim + " <= -0.55 at 0", {4});
  }
}

}  // namespace
}  // namespace nncs::test
