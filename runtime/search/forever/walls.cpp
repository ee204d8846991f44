#include "runtime/search/forever/walls.h"

#include <map>

#include "runtime/proof/linear/affine.h"
#include "runtime/search/tuning.h"

namespace nncs {
namespace {

/// A wall that fails moves out by this share of the way that it has come from the middle of the starts.
/// Along a chain the overshoots multiply, so there is a finer level.
constexpr std::array strides{0.05, 0.005};
constexpr std::size_t shortest_chain = 10;
/// A set's steps cost the cube of the states, and from here on more than all the walls.
constexpr std::size_t many_states = 100;
/// A start that is a point is taken to be this share of the others wide.
constexpr double least_width = 0.02;
/// How far ahead a slanted wall looks, in the time that its rate takes to cross the starts.
constexpr std::array lookaheads{0.5, 1.0, 2.0};
/// A rate with more terms makes walls that are seldom of use, and dear to check.
constexpr std::size_t most_terms = 4;

/// A part is not cut finer than this share of its region.
constexpr double finest_share = 1.0 / 128;
/// While the walls move, one that has survived this many cuts is taken to hold.
constexpr int hasty_cuts = 100;
constexpr int thorough_cuts = 20000;
/// Of the steepest slope, what each entry is credited with when one is chosen to cut.
constexpr double blind_share = 0.1;
/// Of a wall, over that of its first place.
constexpr double farthest_reach = 1e4;

class Mason {
 public:
  Mason(const Surroundings& around, const Piece& whole)
      : around_(around), problem_(around.problem), model_(problem_.model), whole_(whole) {
    for (std::size_t s = 0; s < model_.specs.size(); ++s) {
      if (whole.aims[s].open && Barrier::suits(model_.specs[s])) hopes_.push_back(model_.specs[s].condition);
    }
    draw_walls();
  }

  Trial build(bool full, double& work) {
    // The cheap checks bring the walls near their places, so that few of the dear ones are in vain.
    const bool stands = settle(hasty_cuts) && settle(thorough_cuts);
    work += work_;
    return Trial(Barrier(problem_, default_tuning, stands ? walls_ : std::vector<Wall>()), whole_, full,
                 flowpipe_slots(model_), effort(thorough_cuts));
  }

 private:
  /// A state x cannot be stopped at a wall if its rate is another state. So x + s x' gets walls too, for a
  /// few s.
  void draw_walls() {
    double widest = 0;
    for (std::size_t i = 0; i < model_.states.size(); ++i) widest = std::max(widest, width(whole_.start[i]));
    for (std::size_t i = 0; i < model_.states.size(); ++i)
      sizes_.push_back(std::max(width(whole_.start[i]), least_width * (widest > 0 ? widest : 1)) / 2);
    const std::vector<bool> is_affine = affine_nodes(model_);
    for (std::uint32_t i = 0; i < model_.states.size(); ++i) {
      add_walls({{i, 1}});
      if (!is_affine[model_.plant[i]]) continue;
      std::map<std::uint32_t, double> rate;
      double speed = 0;
      for (const auto& [j, weight] :
           affine_form(model_, std::array{std::pair(model_.plant[i], point(1))}).coordinates) {
        if (j == i || j >= sizes_.size() || contains(weight, 0)) continue;
        rate[j] = mid(weight);
        speed += magnitude(weight) * sizes_[j];
      }
      if (rate.empty() || rate.size() > most_terms) continue;
      for (const double lookahead : lookaheads) {
        std::map<std::uint32_t, double> weights{{i, 1}};
        for (const auto& [j, weight] : rate) weights[j] = weight * lookahead * sizes_[i] / speed;
        add_walls(weights);
      }
    }
  }

  void add_walls(const std::map<std::uint32_t, double>& weights) {
    for (const double side : {1, -1}) {
      Wall wall;
      double middle = 0;
      double reach = 0;
      for (const auto& [i, weight] : weights) {
        wall.weights.emplace_back(i, side * weight);
        middle += side * weight * mid(whole_.start[i]);
        reach += std::abs(weight) * sizes_[i];
      }
      wall.limit = middle + (1 + 1e-6) * reach + 1e-12 * std::abs(middle);
      walls_.push_back(std::move(wall));
      spans_.push_back({middle, middle + farthest_reach * reach});
    }
  }

  [[nodiscard]] bool must_stop(double work) const {
    return work_ + work > effort_limit(model_) || (around_.stop && around_.stop());
  }

  /// `survived` is set if the cuts run out.
  [[nodiscard]] Barrier::Effort effort(int most_cuts, bool* survived = nullptr) const {
    const auto cutter = [=, this]() -> Barrier::Cutter {
      return [=, this, cuts = 0, region = Box()](const Barrier::Part& part, std::span<const std::size_t> free,
                                                 double work) mutable -> std::optional<std::size_t> {
        if (cuts == 0) region = part.box;
        if (survived != nullptr) *survived = cuts == most_cuts && !(part.value.lo > 0);
        if (cuts++ == most_cuts || part.value.lo > 0 || must_stop(work)) return std::nullopt;
        double steepest = tiny;
        for (const double slope : part.slopes) steepest = std::max(steepest, std::abs(slope));
        std::optional<std::size_t> best;
        double best_score = 0;
        for (std::size_t i = 0; i < free.size(); ++i) {
          const double share = width(part.box[free[i]]) / width(region[free[i]]);
          const double score = share * (blind_share + std::abs(part.slopes[i]) / steepest);
          if (!(share > finest_share && score > best_score)) continue;
          best = i;
          best_score = score;
        }
        return best;
      };
    };
    return {whole_.hints.precision.order, cutter, around_.workers};
  }

  bool has_hope(const Barrier& barrier) {
    std::erase_if(hopes_, [&](NodeId condition) {
      const Barrier::Check check = barrier.read(condition, effort(hasty_cuts));
      work_ += check.work;
      return !check.margin;
    });
    return !hopes_.empty() && !must_stop(0);
  }

  /// In rounds, so that the threads change nothing. Those that have failed are pressed until none does, and
  /// then all again.
  bool settle(int cuts) {
    const double stride = strides.at(std::min(whole_.hints.precision.level, wall_levels(model_) - 1));
    std::vector<std::size_t> due;
    while (true) {
      const Barrier barrier(problem_, default_tuning, walls_);
      if (!has_hope(barrier)) return false;
      const bool are_all = due.empty();
      for (std::size_t w = 0; are_all && w < walls_.size(); ++w) due.push_back(w);
      std::vector<Barrier::Check> checks(due.size());
      for_each_task(around_.workers, due.size(), [&](std::size_t i) {
        bool survived = false;
        checks[i] = barrier.press(due[i], effort(cuts, &survived));
        if (survived && cuts == hasty_cuts) checks[i].margin = 0;
      });
      std::vector<std::size_t> failed;
      for (std::size_t i = 0; i < due.size(); ++i) {
        work_ += checks[i].work;
        if (checks[i].margin) continue;
        const std::size_t w = failed.emplace_back(due[i]);
        walls_[w].limit += stride * (walls_[w].limit - spans_[w].lo);
        if (!(walls_[w].limit < spans_[w].hi)) return false;
      }
      if (are_all && failed.empty()) return true;
      due = std::move(failed);
    }
  }

  const Surroundings& around_;
  const Problem& problem_;
  const Model& model_;
  const Piece& whole_;
  std::vector<NodeId> hopes_;  ///< The open conditions that may still hold within the walls.
  std::vector<double> sizes_;  ///< Per state.
  std::vector<Wall> walls_;
  std::vector<Interval> spans_;  ///< Per wall, from the middle of the starts to as far as it may go.
  double work_ = 0;
};

}  // namespace

int wall_levels(const Model& model) { return model.states.size() < shortest_chain ? 1 : 2; }

bool may_wall_in(const Problem& problem, const Piece& whole) {
  for (std::size_t s = 0; s < problem.model.specs.size(); ++s) {
    if (whole.aims[s].open && Barrier::suits(problem.model.specs[s])) return Barrier::suits(problem);
  }
  return false;
}

bool awaits_walls(const Problem& problem, const Piece& piece) {
  return piece.depth == 0 && !piece.is_scout && piece.hints.tries == 0 &&
         problem.model.states.size() >= many_states && may_wall_in(problem, piece);
}

Trial wall_in(const Surroundings& around, const Piece& whole, bool full, double& work) {
  return Mason(around, whole).build(full, work);
}

}  // namespace nncs
