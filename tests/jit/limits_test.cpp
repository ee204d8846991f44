#include <doctest/doctest.h>

#include "codegen/jit/jit.h"
#include "model/error.h"

namespace nncs {
namespace {

Model model_of_size(int states, int operations) {
  Model model;
  model.states.assign(states, {"x", number_of(0), number_of(1), true});
  NodeId node = model.graph.add(Op::state);
  for (int i = 0; i < operations; ++i) node = model.graph.add(Op::sin, {node});
  model.plant.assign(states, node);
  return model;
}

void check_not_compiled(const Model& model, int order, const std::string& cause) {
  std::string message;
  try {
    Jit(model).kernels(order);
  } catch (const InputError& error) {
    message = error.what();
  }
  CAPTURE(message);
  CHECK(message.find(cause) != std::string::npos);
}

TEST_CASE("what would take too long to compile is refused with its limit") {
  check_not_compiled(model_of_size(12, 1), 8, "limit of 20000 monomials");
  check_not_compiled(model_of_size(1, 30000), 2, "limit of 20000 operations");
}

}  // namespace
}  // namespace nncs
