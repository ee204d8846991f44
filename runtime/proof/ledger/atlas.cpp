#include "runtime/proof/ledger/atlas.h"

#include "runtime/proof/forever/live_rows.h"
#include "runtime/proof/loop/branch.h"

namespace nncs {
namespace {

/// A side's ends are doubles, but for those that stand for the declared ones.
Interval length_of(const Variable& variable, Interval side) {
  if (!variable.choices.empty()) return point(static_cast<double>(variable.choices_in(side).size()));
  return (side.hi == variable.hi.bounds.hi ? variable.hi.bounds : point(side.hi)) -
         (side.lo == variable.lo.bounds.lo ? variable.lo.bounds : point(side.lo));
}

std::optional<std::array<Interval, 2>> halves_of(const Variable& variable, Interval side) {
  if (variable.choices.empty()) {
    const double middle = mid(side);
    if (!(std::max(side.lo, variable.lo.bounds.hi) < middle &&
          middle < std::min(side.hi, variable.hi.bounds.lo)))
      return std::nullopt;
    return {{{{side.lo, middle}, {middle, side.hi}}}};
  }
  const std::span<const Number> choices = variable.choices_in(side);
  const std::size_t half = choices.size() / 2;
  if (half == 0 || !(choices[half - 1].bounds.hi < choices[half].bounds.lo)) return std::nullopt;
  return {{{{side.lo, choices[half - 1].bounds.hi}, {choices[half].bounds.lo, side.hi}}}};
}

/// Whether the spec asks the same from any sample on as from time 0, of a loop that carries nothing over but
/// its states and params.
bool is_recurrent(const Problem& problem, const Spec& spec) {
  const Model& model = problem.model;
  const auto is_plain = [](const Variable& state) { return !state.start && state.choices.empty(); };
  return spec.endless && (spec.lasting || spec.from == Instant{}) && !reads_clock(problem) &&
         !reads(model.graph, spec.roots(), Op::input) && model.events.empty() &&
         std::ranges::count(problem.is_memory, true) == 0 && std::ranges::all_of(model.states, is_plain);
}

}  // namespace

void Parcel::admit(ClosedLoop& loop, Guide& guide) {
  if (counts_ == Truth::maybe) counts_ = loop.counts(start_, guide);
}

Findings Parcel::settle(ClosedLoop& loop, std::vector<Goal> goals, const Scenario* signal, Guide& guide) {
  Task task{.start = start_, .goals = std::move(goals), .scenario = signal};
  if (signal != nullptr) {
    std::erase_if(task.goals, [](const Goal& goal) { return !goal.refute; });
    task.unpinned.resize(1 + loop.problem().model.disturbances.size());
    task.unpinned[0] = true;
  }
  Findings found = loop.follow(task, guide);
  for (std::size_t g = 0; g < task.goals.size(); ++g) {
    if (found.goals[g].proved)
      verdicts_.at(task.goals[g].spec) = task.goals[g].refute ? Verdict::violated : Verdict::verified;
  }
  return found;
}

Atlas::Atlas(const Problem& problem) : size_(problem.model.start_size()), parcels_{Parcel()} {
  parcels_[0].start_ = problem.initial_box();
  for (const Variable& state : problem.model.states)
    inner_.push_back({state.lo.bounds.hi, state.hi.bounds.lo});
  for (const Spec& spec : problem.model.specs) recurs_.push_back(is_recurrent(problem, spec));
  parcels_[0].verdicts_.assign(recurs_.size(), Verdict::unknown);
}

bool Atlas::halve(const Model& model, std::size_t parcel, std::size_t entry) {
  const Parcel whole = parcels_.at(parcel);
  const Variable& variable = model.start_variable(entry);
  const auto halves = halves_of(variable, whole.start_.at(entry));
  if (!halves) return false;
  parcels_.push_back(whole);
  nodes_[whole.node_] = {entry, *halves, nodes_.size()};
  for (const auto& [place, side] :
       {std::pair(parcel, (*halves)[0]), std::pair(parcels_.size() - 1, (*halves)[1])}) {
    parcels_[place].start_[entry] = side;
    parcels_[place].node_ = nodes_.size();
    nodes_.emplace_back();
    parcels_[place].volume_ =
        whole.volume_ * length_of(variable, side) / length_of(variable, whole.start_[entry]);
  }
  return true;
}

void Atlas::publish() {
  for (const Parcel& parcel : parcels_) {
    if (parcel.counts_ == Truth::yes) nodes_[parcel.node_].verdicts = parcel.verdicts_;
  }
}

// Between the halves of a param's finite choices lies no value that it takes.
bool Atlas::lies_in(const Box& box, std::size_t node, std::size_t spec, Verdict verdict) const {
  const auto& [entry, sides, halves, verdicts] = nodes_[node];
  if (halves == 0) return !verdicts.empty() && verdicts[spec] == verdict;
  if (box[entry].hi <= sides[0].hi) return lies_in(box, halves, spec, verdict);
  return lies_in(box, halves + 1, spec, verdict) &&
         (box[entry].lo >= sides[1].lo || lies_in(box, halves, spec, verdict));
}

Verdict Atlas::verdict_on(const Box& box, std::size_t spec) const {
  if (!recurs_[spec]) return Verdict::unknown;

  // A declared end need not be a double, and then the outer box is more than what was proved.
  for (std::size_t i = 0; i < inner_.size(); ++i) {
    if (!(inner_[i].lo <= box[i].lo && box[i].hi <= inner_[i].hi)) return Verdict::unknown;
  }
  for (const Verdict verdict : {Verdict::verified, Verdict::violated}) {
    if (lies_in(box, 0, spec, verdict)) return verdict;
  }
  return Verdict::unknown;
}

void Atlas::receive(const Muster& muster) const {
  Box box(size_);
  for (Branch& branch : muster.branches) {
    for (std::size_t i = 0; i < box.size(); ++i) box[i] = branch.set.known[i].range;
    for (std::size_t g = 0; g < branch.goals.size(); ++g) {
      const auto [spec, refute] = muster.task.goals[g];
      if (branch.finished && branch.goals[g].open() &&
          verdict_on(box, spec) == (refute ? Verdict::violated : Verdict::verified))
        branch.goals[g] = {.proved = true};
    }
  }
}

// With v the volume that surely counts and has the verdict, s that which may count and has it, and r all else
// that may count, the share is at least (v + s) / (v + s + r) >= v / (v + r).
Shares Atlas::shares(std::size_t spec) const {
  const auto share_of = [&](Verdict verdict) {
    double sure = 0;
    double rest = 0;
    for (const Parcel& parcel : parcels_) {
      if (parcel.verdicts_[spec] != verdict && parcel.counts_ != Truth::no)
        rest = add_up(rest, parcel.volume_.hi);
      if (parcel.verdicts_[spec] == verdict && parcel.counts_ == Truth::yes)
        sure = add_down(sure, parcel.volume_.lo);
    }
    return sure > 0 ? div_down(sure, add_up(sure, rest)) : 0;
  };
  const double verified = share_of(Verdict::verified);
  const double violated = share_of(Verdict::violated);
  return {verified, violated, add_up(add_up(1, -verified), -violated)};
}

}  // namespace nncs
