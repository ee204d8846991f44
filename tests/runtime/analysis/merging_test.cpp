#include "runtime/search/cover/merging.h"

#include "codegen/jit/jit.h"
#include "frontend/frontend.h"
#include "runtime/proof/loop/start.h"
#include "runtime/search/tactics.h"
#include "runtime/search/tuning.h"
#include "tests/runtime/analysis/support.h"

namespace nncs::test {
namespace {

TEST_CASE("merging: it stops when asked, while it compares and while it joins") {
  const Model model =
      load_spec_text("state x in [0, 1]; plant { next x = x; } horizon 1;", "test.nncs").model;
  Jit jit(model, {"host", kernel_cache()});
  const Problem problem(model, jit);
  const std::function<bool()> never;
  const Tactics tactics = Tactics::for_centre({problem, never}, {1, 1}, false);
  Workspace room(problem, default_tuning, tactics.means());
  room.follow(tactics);
  const Box start = problem.initial_box();
  const Branch branch{.set = initial_set(room, {.start = start})};

  constexpr std::size_t count = 1000;
  int polls = 0;
  const auto left_if_stopped_at = [&](int last_poll) {
    polls = 0;
    std::vector<Branch> branches(count, branch);
    Cover::change(room, branches, [&](Cover& cover) {
      merge_branches(cover, problem, 1, [&] { return ++polls >= last_poll; });
    });
    return branches.size();
  };
  CHECK(left_if_stopped_at(std::numeric_limits<int>::max()) == 1);
  const std::size_t midway = left_if_stopped_at(3 * polls / 4);
  CHECK(midway > count / 4);
  CHECK(midway < count);
  CHECK(left_if_stopped_at(1) == count);
}

}  // namespace
}  // namespace nncs::test
