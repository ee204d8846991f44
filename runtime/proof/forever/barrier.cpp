#include "runtime/proof/forever/barrier.h"

#include <map>

#include "runtime/proof/loop/record.h"

namespace nncs {
namespace {

/// Without one of its terms, if that is given.
Interval sum_over(const Box& box, const Wall& wall, const void* left_out = nullptr) {
  Interval sum;
  for (const auto& term : wall.weights) {
    if (&term != left_out) sum = sum + point(term.second) * box.at(term.first);
  }
  return sum;
}

/// Keeps of a box what gives the wall's sum one of these values. False if that is nothing.
bool narrow(Box& box, const Wall& wall, Interval values) {
  for (const auto& term : wall.weights) {
    const Interval allowed = (values - sum_over(box, wall, &term)) / point(term.second);
    Interval& range = box.at(term.first);
    if (allowed.lo > range.hi || allowed.hi < range.lo) return false;
    range = intersect(range, allowed);
  }
  return true;
}

/// Whoever reaches a wall from inside has been in this layer just before.
Interval layer_at(const Wall& wall) { return {std::nextafter(wall.limit, -infinity), wall.limit}; }

}  // namespace

/// That a wall's rate is at most zero in its layer, or else that one node is in order everywhere.
class Barrier::Claim {
 public:
  Claim(const Barrier& barrier, const Effort& effort, const Wall* face, NodeId node)
      : problem_(barrier.problem_),
        model_(problem_.model),
        face_(face),
        node_(node),
        space_(problem_.compiled(effort.order).kernels, problem_.compiled(effort.order).layout,
               static_cast<int>(problem_.rows()) + 1, barrier.tuning_),
        expressions_(space_, model_, problem_.series.graph, problem_.networks, problem_.ridges),
        rows_(problem_.rows() + 2, space_.stride()) {
    space_.work = 30.0 * static_cast<double>(problem_.series.graph.nodes.size() + barrier.walls_.size());
    std::vector<NodeId> roots(face == nullptr ? 1 : 0, node);
    std::vector<bool> is_read(barrier.hull_.size() + 1);
    for (std::size_t i = 0; face != nullptr && i < face->weights.size(); ++i) {
      roots.push_back(model_.plant[face->weights[i].first]);
      is_read[face->weights[i].first] = i > 0;
    }
    const std::vector<bool> used = reachable(model_.graph, roots);
    for (NodeId id = 0; id < used.size(); ++id) {
      const Node& leaf = model_.graph.nodes[id];
      if (used[id] && is_leaf(leaf.op) && leaf.op != Op::constant) is_read[model_.leaf_index(leaf)] = true;
    }
    for (std::size_t i = 0; i < barrier.hull_.size(); ++i) {
      if (is_read[i] && (face == nullptr || i != face->weights[0].first)) free_.push_back(i);
    }
    for (const Wall& wall : barrier.walls_) {
      if (std::ranges::any_of(wall.weights, [&](const auto& term) -> bool { return is_read[term.first]; }))
        near_.push_back(&wall);
    }
    space_.use_symbols(std::max(static_cast<int>(free_.size()) - space_.layout().variables, 0));
    leaves_.values.assign(barrier.hull_.size() + 1, {{{0, 1}}});  // The last stays: `step`.
  }

  Check check(const Box& whole, const Cutter& cut) {
    add(whole);
    while (!parts_.empty() && !(parts_.begin()->first <= 0)) {
      const Part worst = std::move(parts_.extract(parts_.begin()).mapped());
      const std::optional<std::size_t> position = cut(worst, free_, space_.work);
      if (!position) return {std::nullopt, space_.work};
      const Interval range = worst.box[free_.at(*position)];
      for (const Interval half : {Interval{range.lo, mid(range)}, Interval{mid(range), range.hi}}) {
        Box box = worst.box;
        box[free_[*position]] = half;
        add(std::move(box));
      }
    }
    return {parts_.empty() ? infinity : -parts_.begin()->first, space_.work};
  }

 private:
  void add(Box box) {
    space_.work += 100.0 * static_cast<double>(near_.size()) + 2.0 * static_cast<double>(box.size());
    for (int round = 0; round < 2; ++round) {
      if (face_ != nullptr && !narrow(box, *face_, layer_at(*face_))) return;
      for (const Wall* wall : near_) {
        if (!narrow(box, *wall, {-infinity, wall->limit})) return;
      }
    }
    Part part{std::move(box), entire, std::vector<double>(free_.size())};
    Evaluator& evaluator = over(part.box);
    const Operand value = face_ != nullptr ? rate(evaluator) : fault(evaluator);
    if (value.bounds.range.hi < infinity) part.value = value.bounds.range;
    for (std::size_t i = 0; value.row && i < free_.size(); ++i)
      part.slopes[i] = coordinate_of(space_.layout(), value.row, i);
    parts_.emplace(part.value.hi, std::move(part));
  }

  /// Each free entry has a coordinate. A wall's first state follows from its others.
  Evaluator& over(const Box& box) {
    for (std::size_t i = 0; i < box.size(); ++i) leaves_.values[i] = {{box[i]}};
    for (std::size_t i = 0; i < free_.size(); ++i) {
      space_.span(rows_[i + 1], i, box[free_[i]]);
      leaves_.values[free_[i]].row = rows_[i + 1];
    }
    if (face_ != nullptr && face_->weights.size() > 1) {
      const auto [first, weight] = face_->weights[0];
      std::vector<Term> terms;
      for (const auto& [state, other] : std::span(face_->weights).subspan(1))
        terms.push_back(scaled(leaves_.values[state].row, point(-other) / point(weight)));
      space_.sum(rows_[free_.size() + 1], terms);
      Space::shift(rows_[free_.size() + 1], layer_at(*face_) / point(weight));
      leaves_.values[first].row = rows_[free_.size() + 1];
    }
    return expressions_.over(leaves_);
  }

  Operand rate(Evaluator& evaluator) {
    Interval range;
    std::vector<Term> terms;
    for (const auto& [state, weight] : face_->weights) {
      const Evaluation& slope = evaluator.evaluate(model_.plant[state]);
      if (!slope.defined()) return {{entire}};
      range = range + point(weight) * slope.bounds.range;
      if (slope.row) terms.push_back(scaled(slope.row, weight));
    }
    if (terms.size() < face_->weights.size()) return {{range}};

    space_.sum(rows_[0], terms);
    return {{intersect(range, space_.tight_range(rows_[0]))}, rows_[0]};
  }

  Operand fault(Evaluator& evaluator) const {
    const Evaluation value = evaluator.evaluate(node_);
    if (!value.defined()) return {{entire}};
    if (!is_condition(model_.graph.nodes[node_].op)) return {};
    const Interval shortfall = -value.bounds.range;
    if (value.truth == Truth::yes) return {{point(std::min(shortfall.hi, 0.0))}};
    return {{hull(shortfall, point(std::max(shortfall.hi, tiny)))},
            value.culprit != no_node ? evaluator.evaluate(value.culprit).row : ConstRow()};
  }

  const Problem& problem_;
  const Model& model_;
  const Wall* face_;
  NodeId node_;
  Space space_;
  Expressions expressions_;
  Rows rows_;
  Leaves leaves_;
  std::vector<std::size_t> free_;
  std::vector<const Wall*> near_;
  std::multimap<double, Part, std::greater<>> parts_;
};

bool Barrier::suits(const Problem& problem) {
  const Model& model = problem.model;
  const auto is_derived = [](const Variable& variable) { return variable.start.has_value(); };
  return !model.discrete && model.periods() == 1 && model.inputs.empty() && model.events.empty() &&
         !model.forever && !problem.lookout && std::ranges::none_of(model.states, is_derived) &&
         std::ranges::none_of(model.params, is_derived);
}

Barrier::Barrier(const Problem& problem, const Tuning& tuning, std::vector<Wall> walls)
    : problem_(problem), tuning_(tuning), walls_(std::move(walls)), hull_(problem.initial_box()) {
  const Model& model = problem.model;
  std::fill_n(hull_.begin(), model.states.size(), entire);
  for (const Variable& variable : model.disturbances) hull_.push_back(variable.range());
  hull_.push_back({0, problem.clock_at(model.horizon).time.bounds.range.hi});
  for (const Wall& wall : walls_) narrow(hull_, wall, {-infinity, wall.limit});
}

Barrier::Check Barrier::press(std::size_t wall, const Effort& effort) const {
  return Claim(*this, effort, &walls_.at(wall), no_node).check(hull_, effort.cutter());
}

Barrier::Check Barrier::read(NodeId node, const Effort& effort) const {
  return Claim(*this, effort, nullptr, node).check(hull_, effort.cutter());
}

bool Barrier::holds_starts() const {
  const Box starts = problem_.initial_box();
  return std::ranges::all_of(walls_, [&](const Wall& wall) {
    std::int64_t last = -1;
    for (const auto& [state, weight] : wall.weights) {
      if (state <= std::exchange(last, state) || state >= problem_.model.states.size() ||
          !std::isnormal(weight))
        return false;
    }
    return last >= 0 && sum_over(starts, wall).hi < wall.limit;
  });
}

Findings Barrier::prove(std::span<const std::size_t> specs, int slots, const Effort& effort) const {
  const Model& model = problem_.model;
  const std::size_t states = model.states.size();
  Findings found{.goals = std::vector<GoalState>(specs.size(), {.doubt = {Doubt::Cause::too_wide}})};
  const auto is_bounded = [](Interval range) { return magnitude(range) < largest_magnitude; };
  if (!suits(problem_) || !holds_starts() || !std::ranges::all_of(hull_, is_bounded)) return found;
  const std::size_t musts = walls_.size() + states;
  std::vector<Check> checks(musts + specs.size());
  for_each_task(effort.workers, checks.size(), [&](std::size_t i) {
    if (i < walls_.size()) {
      checks[i] = press(i, effort);
    } else if (i < musts) {
      checks[i] = read(model.plant[i - walls_.size()], effort);
    } else if (const Spec& spec = model.specs[specs[i - musts]]; suits(spec)) {
      checks[i] = read(spec.condition, effort);
    }
  });
  for (const Check& check : checks) found.work += check.work;
  found.complete = std::ranges::all_of(std::span(checks).first(musts),
                                       [](const Check& check) { return check.margin.has_value(); });
  if (!found.complete) return found;
  for (std::size_t g = 0; g < specs.size(); ++g) {
    if (const std::optional<double> margin = checks[musts + g].margin)
      found.goals[g] = {.proved = true, .margin = *margin};
  }
  found.tube = empty_tube(model, slots);
  for (std::vector<Interval>* boxes : {&found.tube.samples, &found.tube.slots}) {
    for (std::size_t i = 0; i < boxes->size(); ++i) (*boxes)[i] = hull_[i % states];
  }
  return found;
}

}  // namespace nncs
