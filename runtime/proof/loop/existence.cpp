#include "runtime/proof/loop/existence.h"

#include <map>

#include "runtime/proof/loop/start.h"

namespace nncs {
namespace {

class StartFinder {
 public:
  StartFinder(Workspace& room, NodeId assumption)
      : room_(room),
        model_(room.problem.model),
        assumption_(assumption),
        bands_(find_bands(model_, {assumption})),
        whole_(room.problem.initial_box()) {}

  Truth run() {
    std::multimap<double, Box, std::greater<>> open{{0, whole_}};
    bool lost = false;
    for (int tries = 0; !open.empty(); ++tries) {
      if (tries >= room_.space.tuning().most_start_boxes || room_.guide->stop_requested())
        return Truth::maybe;
      const Box box = std::move(open.extract(open.begin()).mapped());
      if (!read_box(box)) continue;
      if (has_start(box)) return Truth::yes;
      const std::optional<std::size_t> entry = widest(box);
      lost = lost || !entry;
      if (!entry) continue;
      for (Interval half :
           {Interval{box[*entry].lo, mid(box[*entry])}, Interval{mid(box[*entry]), box[*entry].hi}})
        open.emplace(promise_, box)->second[*entry] = half;
    }
    return lost ? Truth::maybe : Truth::no;
  }

 private:
  Evaluator& over(const Task& task) {
    set_ = initial_set(room_, task);
    return room_.read(set_, {}, {});
  }

  /// False if no start in the box counts.
  bool read_box(const Box& box) {
    for (std::size_t i = 0; i < box.size(); ++i) {
      const Variable& variable = model_.start_variable(i);
      if (!variable.choices.empty() && variable.choices_in(box[i]).empty()) return false;
    }
    Evaluator& evaluator = over({box});
    const Evaluation condition = evaluator.evaluate(assumption_);
    if (condition.defined() && condition.truth == Truth::no) return false;
    promise_ = condition.defined() ? condition.bounds.range.hi : 0;
    const ConstRow row = condition.defined() && condition.culprit != no_node
                             ? evaluator.evaluate(condition.culprit).row
                             : ConstRow();
    slopes_.assign(box.size(), 0);
    for (std::size_t v = 0; v < room_.problem.variables.size() && row; ++v)
      slopes_[room_.problem.variables[v]] = row.linear(v);
    crossable_.clear();
    for (const Band& band : bands_) {
      const bool others_hold =
          std::ranges::all_of(band.others, [&](Literal other) { return surely(evaluator, other); });
      if (others_hold && position_in(band, evaluator)) crossable_.push_back(&band);
    }
    return true;
  }

  /// Tries the centre and the two corners that the slopes point to. The points share their finite choices, so
  /// a value that is on either side of a band at two of them is inside it somewhere between.
  bool has_start(const Box& box) {
    std::vector<int> sides(crossable_.size());
    for (const double direction : {0, 1, -1}) {
      const std::optional<Scenario> scenario = point_of(box, direction);
      if (!scenario) return false;
      Evaluator& evaluator = over({.scenario = &*scenario});
      if (surely(evaluator, {assumption_})) return true;
      // A point is a decimal within an ulp of its double, and so in the box if it is not on a face.
      if (!is_inside(*scenario, box)) continue;
      for (std::size_t b = 0; b < sides.size(); ++b) {
        const Interval position = position_in(*crossable_[b], evaluator).value_or(entire);
        sides[b] |=
            (position.hi < crossable_[b]->below ? 1 : 0) | (position.lo > crossable_[b]->above ? 2 : 0);
        if (sides[b] == 3) return true;
      }
    }
    return false;
  }

  [[nodiscard]] std::optional<Scenario> point_of(const Box& box, double direction) const {
    Scenario scenario;
    for (std::size_t i = 0; i < box.size(); ++i) {
      const Variable& variable = model_.start_variable(i);
      const Interval allowed = variable.uncertain ? admissible_values(variable) : entire;
      if (allowed.lo > allowed.hi) return std::nullopt;
      const double pull = direction * slopes_[i];
      const Interval inner = crossable_.empty() || width(box[i]) == 0
                                 ? box[i]
                                 : Interval{next_up(box[i].lo), next_down(box[i].hi)};
      const double value = std::clamp(pull > 0   ? inner.hi
                                      : pull < 0 ? inner.lo
                                                 : mid(box[i]),
                                      allowed.lo, allowed.hi);
      scenario.start.push_back(variable.choices.empty() ? value
                                                        : variable.choices_in(box[i]).front().nearest);
    }
    return scenario;
  }

  [[nodiscard]] bool is_inside(const Scenario& scenario, const Box& box) const {
    return std::ranges::all_of(room_.problem.variables, [&](int i) {
      return !model_.start_variable(i).choices.empty() ||
             (box[i].lo < scenario.start[i] && scenario.start[i] < box[i].hi);
    });
  }

  /// Among the entries that the condition reads, as a share of the declared interval.
  [[nodiscard]] std::optional<std::size_t> widest(const Box& box) const {
    const std::vector<bool> read = reachable(model_.graph, {assumption_});
    std::optional<std::size_t> best;
    double most = 0;
    for (NodeId id = 0; id < read.size(); ++id) {
      const Node& node = model_.graph.nodes[id];
      if (!read[id] || (node.op != Op::state && node.op != Op::param)) continue;
      const std::size_t i = model_.leaf_index(node);
      const bool divisible = box[i].lo < mid(box[i]) && mid(box[i]) < box[i].hi &&
                             model_.variable_of(node).choices_in(box[i]).size() != 1;
      if (!divisible || !(width(box[i]) > most * width(whole_[i]))) continue;
      most = width(box[i]) / width(whole_[i]);
      best = i;
    }
    return best;
  }

  Workspace& room_;
  const Model& model_;
  NodeId assumption_;
  std::vector<Band> bands_;
  Box whole_;
  Set set_;
  // Of the last box.
  double promise_ = 0;
  std::vector<double> slopes_;
  std::vector<const Band*> crossable_;
};

}  // namespace

Truth find_start(Workspace& room, NodeId assumption) { return StartFinder(room, assumption).run(); }

}  // namespace nncs
