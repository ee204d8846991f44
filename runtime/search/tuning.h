#pragma once

#include <vector>

#include "model/model.h"
#include "runtime/proof/tuning.h"

namespace nncs {

inline constexpr Tuning default_tuning{
    // A symbol costs a column in every later product, and a radius this small barely wraps.
    .promote_beside_symbols = 0x1p-9,
    // Rounding alone stays below this.
    .promote_beside_polynomial = 0x1p-26,
    // At most half of that share is won, for a pass over both rows.
    .least_product_share = 0.2,
    // Well below the budget, so that the next reduction is not due at once.
    .reduce_to = 2.0 / 3,
    // A symbol along one coordinate loses nothing when boxed, yet of two such the smaller should go first.
    .box_credit = 0.9,
    // The axes mix all rows, which pays only if their box is clearly smaller.
    .least_axes_gain = 1.1,
    // The second round sees the nonlinear terms over the smaller domain; a third gains next to nothing.
    .contraction_rounds = 2,
    // A cut costs a symbol and blurs the other rows, so a shallow one is not made.
    .widest_cut = 0.85,
    .least_cut_benefit = 0.02,
    // A model that is mostly remainder, and far wider than its range, is worse than none.
    .widest_remainder = 2,

    // Unless the inputs are clearly correlated, their own box is the better start.
    .least_mosaic_gain = 1.1,
    // The first tiles take memory by the square of this.
    .most_kinks = 2500,
    // Each thread may have a mosaic.
    .mosaic_bytes = std::size_t{64} << 20,

    // Without a limit the cost would grow with the square of the depth and the cube of the width.
    .carried_symbols = 640,
    // That costs the square of the width, and is then due every ten layers at most.
    .widest_rotated_layer = 64,
    // Above rounding, below any fit's error.
    .promote_in_layer = 0x1p-22,
    // Beyond this the products cost more than splitting does.
    .coupled_columns = 2,
    // Finding them is not vectorised as widely as a layer's product.
    .direction_cost = 60,
    // Many inputs are readings of a few states.
    .few_inputs = 12,
    .negligible_direction = 0.005,
    // About 30 microseconds, the cost of waking a thread.
    .products_per_task = 1.5e6,

    // Below this the operations one by one lose next to nothing.
    .ridge_curvature = 0.1,

    // A larger jump widens the set by more than a fork costs.
    .largest_blended_jump = 0.1,
    // Enough for a clamp of a scaled value; the cost doubles with each level.
    .guard_depth = 4,
    // Far cheaper than a fork.
    .most_masked_nodes = 200,
    // An open guard should steer the splitting only where no fit is poor.
    .guard_blame = 0.05,
    // Cuts and joins move the variables that matter into symbols, and leave those that do not.
    .least_blamed_share = 0.01,
    // About 50 microseconds.
    .work_per_task = 50e3,
    // Enough to balance a few dozen threads.
    .most_tasks = 128,

    // Beyond this the series of a root converges too slowly.
    .smooth_root_ratio = 16,
    // Mostly validates in the first round, at little cost in width.
    .box_padding = 0.2,
    // It widens only a third-order term.
    .deviation_slack = 0.1,

    // Each costs a step.
    .most_shortenings = 12,
    .search_depth = 7,
    // A step that approaches a surface without end still covers a fifth of its length.
    .least_approach = 0.25,
    // What follows a crossing is read over the whole step, which is then a small error.
    .shortest_crossing = 0x1p-14,
    // A wide set that grazes a surface gains nothing from shorter steps.
    .shortest_grazing = 0x1p-7,
    // The plant may be many times faster after an event than before.
    .first_slice = 0.125,
    // The approach and the crossing then take a step each.
    .least_creep = 0.5,
    // Errors do not decay while the first members stand still.
    .most_creep = 8,
    .creeping_symbols = 1,
    // The time to the surface is guessed from one rate for all.
    .creep_share = 0.6,
    // A step or two before the members have to be at one time.
    .least_delay = 0x1p-8,
    // The series is read outside its step, where its errors grow with a power of this.
    .widest_crossing_time = 4,
    // More than follow from one another in any real mechanism.
    .most_jumps = 48,

    // Enough to resolve a curved boundary to 1/256 of the box, at the cost of a few steps.
    .most_cells = 256,
    .cuts_per_state = 8,
    // A reading that fails then takes about as long as one through a wide network with its rates.
    .least_error_for_cases = 0.02,
    .finest_case = 0.015,
    .most_cases = 100,
    .most_halvings = 512,

    // A margin's error falls with the square of the part, so it is at rounding level by then.
    .most_parts = 400,
    .shortest_part = 0x1p-24,
    // This only places the time of a failure.
    .most_domain_parts = 100,
    .shortest_domain_part = 0x1p-12,
    // The other conditions need hold only in the parts in which the band is crossed.
    .band_parts = 4,
    // Some tenths of a second, which resolves a curved boundary in two or three variables.
    .most_start_boxes = 20000,
};

/// Where bounds matter as well as verdicts: for all time, in a map, and for the full enclosure.
int usual_order(const Model& model);

/// The orders that an analysis may ask for unless one is forced, rising. The usual one is among them.
std::vector<int> automatic_orders(const Model& model);

/// The usual one, unless another is forced.
inline int first_order(const Model& model, std::optional<int> forced) {
  return forced.value_or(model.settings.order.value_or(usual_order(model)));
}

/// The order for the many small cells of a cover, and tiles of a mosaic.
inline int cell_order(const Model& model) { return model.settings.order.value_or(1); }

/// The first scout has two to this power of cells.
inline constexpr int first_cover = 4;

/// What an analysis may spend, in the units of `Space::work`.
double effort_limit(const Model& model);
/// Whoever sets a time and no effort has said how long the answer may take.
bool timeout_lifts_effort(const Model& model);

/// Of simulating a batch, in the same units: for one period of a plant that takes one step, and to the
/// horizon.
double period_cost(const Model& model);
double batch_cost(const Model& model);

/// Parts per period in the result's flowpipe.
int flowpipe_slots(const Model& model);

}  // namespace nncs
