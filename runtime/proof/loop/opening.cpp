#include "runtime/proof/loop/opening.h"

#include "runtime/proof/loop/assign.h"
#include "runtime/proof/loop/surfaces.h"

namespace nncs {
namespace {

/// Visits each branch, and those that it is forked into, which `visit` appends.
template <class Visit>
void for_each_branch(std::vector<Branch>& branches, Visit visit) {
  const auto is_gone = [](const Branch& branch) { return branch.phase == Branch::Phase::empty; };
  for (std::size_t i = 0; i < branches.size();) {
    visit(i);
    if (is_gone(branches[i])) {
      branches.erase(branches.begin() + static_cast<std::ptrdiff_t>(i));
    } else {
      ++i;
    }
  }
}

void separate_choices(Workspace& room, std::vector<Branch>& branches) {
  const Model& model = room.problem.model;
  for (std::size_t i = 0; i < model.start_size() && !branches.empty(); ++i) {
    const Variable& variable = model.start_variable(i);
    if (!variable.choices.empty() && variable.choices_in(branches[0].set.known[i].range).empty())
      branches.clear();
  }
  for (NodeId id = 0; id < model.graph.nodes.size(); ++id) {
    const Node& node = model.graph.nodes[id];
    if ((node.op != Op::state && node.op != Op::param) || model.variable_of(node).choices.empty()) continue;
    for_each_branch(branches, [&](std::size_t i) {
      Evaluator& evaluator = room.read(branches[i].set, {}, {});
      if (evaluator.outcomes(id).size() > 1)
        fork(room, branches, i, {&evaluator, Evaluation::Status::fork, id});
    });
  }
}

/// A branch that can be forked no further keeps its starts that do not count, which is safe for a proof.
Doubt apply_assumption(Workspace& room, const Task& task, std::vector<Branch>& branches) {
  const NodeId assumption = room.problem.model.assumptions.back().condition;
  const bool single = task.pins(0);
  Doubt doubt;
  for_each_branch(branches, [&](std::size_t i) {
    Evaluator& evaluator = room.read(branches[i].set, {},
                                     {.may_fork = !single,
                                      .spare = 1,
                                      .ways = room.guide->means().ways,
                                      .knowledge = &branches[i].knowledge});
    const Evaluation& condition = evaluator.evaluate(assumption);
    if (condition.defined() && condition.truth == Truth::yes) return;
    if (condition.status == Evaluation::Status::undefined || single) {
      doubt = {Doubt::Cause::undefined, 0, condition.culprit};
    } else if (condition.defined() && condition.truth == Truth::no) {
      branches[i].phase = Branch::Phase::empty;
    } else if (!fork(room, branches, i, {&evaluator, Evaluation::Status::fork, condition.culprit}) &&
               !condition.defined()) {
      doubt = {Doubt::Cause::branches, 0, condition.culprit};
    }
  });
  return doubt;
}

Doubt compute_starts(Workspace& room, std::vector<Branch>& branches) {
  const Model& model = room.problem.model;
  // The observables begin with the states.
  std::vector<NodeId> roots(model.states.size());
  for (std::size_t i = 0; i < roots.size(); ++i)
    roots[i] = model.states[i].start.value_or(model.observables[i].node);
  Doubt doubt;
  for_each_branch(branches, [&](std::size_t i) {
    while (const std::optional<Snag> snag = assign(room, branches[i], {}, roots, room.problem.all_rows)) {
      if (snag->status == Evaluation::Status::undefined) {
        doubt = {Doubt::Cause::undefined, 0, snag->node};
        return;
      }
      if (fork(room, branches, i, *snag)) return;
      branches[i].crowded = true;
    }
  });
  return doubt;
}

}  // namespace

Doubt open_start(Workspace& room, const Task& task, std::vector<Branch>& branches) {
  const Model& model = room.problem.model;
  Doubt doubt;
  if (room.problem.start_may_be_empty) separate_choices(room, branches);
  if (!model.assumptions.empty()) doubt = apply_assumption(room, task, branches);
  if (!doubt &&
      std::ranges::any_of(model.states, [](const Variable& state) { return state.start.has_value(); }))
    doubt = compute_starts(room, branches);
  for (Branch& branch : branches) branch.forget_choices();
  return doubt;
}

// A member on a surface may have either sign there: it may have yet to fire, or count as across already.
bool open_cell(Workspace& room, const Task& task, Branch& branch) {
  const Model& model = room.problem.model;
  if (model.events.empty()) return true;
  branch.standing = {task.signs, std::vector<Signs>(model.surfaces.size()),
                     std::vector<bool>(model.events.size())};
  Evaluator& evaluator = room.read(branch.set, room.problem.clock_at({task.first_period}), {.spare = 2});
  Sieve sieve(room);
  for (std::size_t s = 0; s < model.surfaces.size(); ++s) {
    NodeId culprit = no_node;
    const Signs seen = signs_over(evaluator, model.surfaces[s], culprit);
    if (seen == 0) continue;
    Signs& signs = branch.standing.signs.at(s);
    if ((seen & sign::zero) == 0) signs &= seen;
    if (signs == 0) return false;
    if ((seen & ~(signs | sign::zero)) != 0) sieve.require(evaluator, model.surfaces[s], signs);
  }
  return sieve.apply(branch.set, 2);
}

}  // namespace nncs
