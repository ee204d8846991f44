#include "runtime/search/slant.h"

#include <Eigen/Core>
#include <bit>
#include <numeric>
#include <random>

#include "runtime/search/ladder.h"

namespace nncs {
namespace {

/// The search then adds a tenth at most.
constexpr std::size_t pieces_before_slant = 16;
constexpr std::size_t sampled_pieces = 2;
/// The moments take time by the square of the variables. With more, few of them are ever cut.
constexpr std::size_t most_slanted_variables = 32;
/// A parallelotope overshoots the initial set, and at its faces half of it is wasted. So a slab must promise
/// to save this many times the pieces, and each of its weights that many.
constexpr double least_slab_gain = 3;
constexpr double least_weight_gain = 1.1;
/// Where only margin is lacking, the worst start mostly lies on such a face.
constexpr double least_gain_for_margin = 8;
/// Shares of the largest moment. A variable with less than the first is seldom cut, so nothing is saved below
/// it.
constexpr double unnoticed_moment = 1e-3;
constexpr double least_share_for_pivot = 0.1;
/// In volume. A longer piece is first cut along its length, which parts its overshooting ends from the rest.
constexpr double most_upright_growth = 8;
/// A share is then good to a few percent, and a sum of many to far less.
constexpr int volume_samples = 128;

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// Of the slopes of what errs in a piece, by variables that range over the sides of `unit`.
MatrixXd moments_of(const Problem& problem, const Piece& piece, const Findings& found, const Box& unit) {
  const Index count = std::ssize(problem.variables);
  VectorXd scale(count);
  for (Index v = 0; v < count; ++v) {
    const int entry = problem.variables[v];
    const bool is_continuous =
        problem.model.start_variable(entry).choices.empty() && width(piece.start[entry]) > 0;
    scale[v] = is_continuous ? width(unit[entry]) / width(piece.start[entry]) : 0;
  }
  const MatrixXd moments =
      scale.asDiagonal() * MatrixXd::Map(&found.blame[count], count, count) * scale.asDiagonal();
  return moments / (moments.trace() + tiny);
}

/// One step of a Cholesky factorisation: what moves with the pivot goes into its slab. The cuts that a
/// variable needs go by the root of the moment that it has left.
struct Tilt {
  Index pivot = 0;
  VectorXd weights;
  double gain = 1;

  Tilt() = default;
  Tilt(const MatrixXd& moments, Index chosen, double floor)
      : pivot(chosen), weights(VectorXd::Zero(moments.rows())) {
    for (Index v = 0; v < moments.rows(); ++v) {
      const double weight = moments(v, pivot) / moments(pivot, pivot);
      const double saved =
          std::sqrt((moments(v, v) + floor) / (moments(v, v) - weight * moments(v, pivot) + floor));
      if (v == pivot || !(saved > least_weight_gain)) continue;
      weights[v] = weight;
      gain *= saved;
    }
  }

  /// The slopes l become l - weights l_pivot, and the pivot is used up.
  void apply_to(MatrixXd& moments) const {
    MatrixXd change = MatrixXd::Identity(moments.rows(), moments.rows());
    change.col(pivot) = -weights;
    change.row(pivot).setZero();
    moments = change * moments * change.transpose();
  }
};

/// Weights above 1 would overshoot the pivot's side by more than its length.
Tilt best_tilt(const MatrixXd& moments, double largest) {
  Tilt best;
  for (Index pivot = 0; pivot < moments.rows(); ++pivot) {
    if (!(moments(pivot, pivot) > least_share_for_pivot * largest)) continue;
    Tilt tilt(moments, pivot, unnoticed_moment * largest);
    tilt.gain /= std::max(tilt.weights.cwiseAbs().maxCoeff(), 1.0);
    if (tilt.gain > best.gain) best = std::move(tilt);
  }
  return best;
}

std::vector<Slab> slabs_for(const Problem& problem, MatrixXd moments, const Box& unit, double least_gain) {
  std::vector<Slab> slabs;
  const double largest = moments.diagonal().maxCoeff();
  for (Tilt tilt; (tilt = best_tilt(moments, largest)).gain > least_gain; tilt.apply_to(moments)) {
    // The earlier slabs read its entry.
    Slab& slab = *slabs.insert(slabs.begin(), {static_cast<std::size_t>(problem.variables[tilt.pivot]),
                                               std::vector<double>(unit.size())});
    for (Index v = 0; v < moments.rows(); ++v) {
      const int entry = problem.variables[v];
      if (tilt.weights[v] != 0)
        slab.weights[entry] = tilt.weights[v] * width(unit[slab.entry]) / width(unit[entry]);
    }
  }
  return slabs;
}

bool may_slant(const Problem& problem) {
  return problem.variables.size() >= 2 && problem.variables.size() <= most_slanted_variables;
}

}  // namespace

bool needs_slant(const Ledger& ledger) {
  const std::size_t count = ledger.waiting.size();
  if (count < pieces_before_slant) return false;
  // Pieces that are far too wide blame nothing. While none proves anything, each wave doubles them.
  const bool has_quadrupled = std::has_single_bit(count) && std::countr_zero(count) % 2 == 0;
  const bool is_untouched =
      ledger.finished == 0 && std::ranges::all_of(ledger.specs, [](const SpecTally& tally) {
        return tally.share_proved == 0 || tally.share_proved == 1;
      });
  return !ledger.slanted || (is_untouched && has_quadrupled && ledger.waiting.back().slabs.empty());
}

Slant find_slant(Refiner& refiner, const Problem& problem, const std::vector<Piece>& waiting,
                 const Workers& workers, const std::function<bool()>& stop) {
  Slant slant;
  const Index count = std::ssize(problem.variables);
  if (!may_slant(problem)) return slant;
  const Box& unit = waiting.back().start;
  const auto sample = [&](std::size_t i) -> const Piece& {
    return waiting[(1 + i) * waiting.size() / (sampled_pieces + 1)];
  };
  std::vector<Findings> found(sampled_pieces);
  for_each_task(&workers, sampled_pieces, [&](std::size_t i) { found[i] = refiner.glance(sample(i), stop); });
  MatrixXd moments = MatrixXd::Zero(count, count);
  for (std::size_t i = 0; i < sampled_pieces; ++i) {
    moments += moments_of(problem, sample(i), found[i], unit);
    slant.work += found[i].work;
  }
  slant.slabs =
      slabs_for(problem, moments, unit, lacks_only_margin(waiting) ? least_gain_for_margin : least_slab_gain);
  return slant;
}

Slant find_own_slant(Refiner& refiner, const Problem& problem, const Piece& piece,
                     const std::function<bool()>& stop) {
  if (!may_slant(problem) || !piece.slabs.empty()) return {};
  const Findings found = refiner.glance(piece, stop);
  return {slabs_for(problem, moments_of(problem, piece, found, piece.start), piece.start, least_slab_gain),
          found.work};
}

void apply_slant(Ledger& ledger, std::span<const Slab> slabs) {
  ledger.slanted = true;
  if (slabs.empty()) return;
  // The upright cuts so far would only multiply the slabs.
  if (ledger.finished == 0) {
    ledger.join_waiting();
    ledger.waiting[0].depth = 1;
    for (std::size_t s = 0; s < ledger.specs.size(); ++s) {
      if (ledger.waiting[0].aims[s].open && !ledger.specs[s].scouted) ledger.specs[s].share_proved = 0;
    }
  }
  for (Piece& piece : ledger.waiting) {
    if (!piece.slabs.empty()) continue;
    for (const Slab& slab : slabs) piece.lean(slab.entry, slab.weights);
  }
}

bool is_better_upright(const Problem& problem, const Piece& piece) {
  const Box whole = problem.initial_box();
  bool overshoots = false;
  double growth = 1;
  for (const Slab& slab : piece.slabs) {
    const Interval side = piece.start[slab.entry];
    overshoots = overshoots || side.lo == whole[slab.entry].lo || side.hi == whole[slab.entry].hi;
    growth *= width(side) / width(slab.range);
  }
  return overshoots && !(growth > most_upright_growth);
}

double volume_share(const Problem& problem, const Piece& piece) {
  // The C library takes a short analysis longer to page in than to call.
  if (piece.slabs.empty()) return piece.depth == 0 ? 1 : std::ldexp(1.0, -piece.depth);
  // Points of the parallelotope, whose volume is the product of its sides.
  Box sides = piece.start;
  for (const Slab& slab : piece.slabs) sides[slab.entry] = slab.range;
  std::minstd_rand dice(std::hash<double>()(mid(piece.slabs[0].range)));
  std::vector<double> point(sides.size());
  int inside = 0;
  for (int sample = 0; sample < volume_samples; ++sample) {
    std::ranges::transform(sides, point.begin(), [&](Interval side) {
      return side.lo + width(side) * static_cast<double>(dice()) / std::minstd_rand::max();
    });
    bool is_inside = true;
    for (const Slab& slab : piece.slabs) {
      point[slab.entry] -= std::inner_product(point.begin(), point.end(), slab.weights.begin(), 0.0);
      is_inside = is_inside && contains(piece.start[slab.entry], point[slab.entry]);
    }
    inside += is_inside ? 1 : 0;
  }
  double share = static_cast<double>(inside) / volume_samples;
  const Box whole = problem.initial_box();
  for (const int entry : problem.variables) share *= width(sides[entry]) / width(whole[entry]);
  return share;
}

}  // namespace nncs
