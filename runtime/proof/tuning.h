#pragma once

#include <cstddef>
#include <functional>

// What the proof core is told from outside and cannot be harmed by. Any values give true bounds; the search
// holds the good ones, each with its reason.

namespace nncs {

struct Tuning {
  // Sets.
  /// A radius becomes a symbol once it exceeds these shares of the row's symbols and of its polynomial.
  double promote_beside_symbols;
  double promote_beside_polynomial;
  double least_product_share;  ///< Of its radius, from which a product's symbols are looked at one by one.
  double reduce_to;            ///< The share of the symbol budget that a reduction leaves.
  double box_credit;           ///< The share of a symbol's largest entry that boxing it is taken not to lose.
  double least_axes_gain;      ///< The factor per row by which principal axes must shrink the symbols' box.
  int contraction_rounds;
  double widest_cut;         ///< A cut must leave at most this share of its value's range,
  double least_cut_benefit;  ///< and narrow the rows by this much in all.
  /// An assigned model is replaced by its range if its remainder exceeds this many widths of that.
  double widest_remainder;

  // Networks.
  double least_mosaic_gain;  ///< As `least_axes_gain`, for the box of a mosaic's inputs.
  int most_kinks;            ///< Neurons of a network whose tiles drop those that keep their sign.
  std::size_t mosaic_bytes;  ///< For what the tiles keep of it.
  int carried_symbols;       ///< Neuron symbols that go through a layer's full product.
  int widest_rotated_layer;  ///< Up to this width, the symbols past that limit are boxed along their axes.
  double promote_in_layer;   ///< A neuron's radius becomes a symbol above this share of its spread.
  double coupled_columns;    ///< Directions are coupled up to this many times the columns without them.
  /// Of rewriting one symbol of one input in one direction, in multiplications by a weight.
  double direction_cost;
  /// With more inputs than this, a direction below this share of their symbols goes into their radii.
  int few_inputs;
  double negligible_direction;
  double products_per_task;  ///< Multiply-adds of a layer that are worth another thread.

  // Expressions.
  double
      ridge_curvature;  ///< A function of one value is fitted whole if this share of its model is not linear.

  // Choices.
  double largest_blended_jump;  ///< Of a switch that is enclosed as one function, over what its slope spans.
  int guard_depth;              ///< How far down an arm the bounds of its guard are followed.
  int most_masked_nodes;        ///< That are read in intervals to see whether a choice needs no fork.
  double guard_blame;           ///< What an open guard or kink counts for, beside a relative error of 1.
  double
      least_blamed_share;  ///< Variables with less than this share in a value are not blamed in full for it.
  bool blames_pairs = false;  ///< See `Findings::blame`.

  double work_per_task;    ///< Of a period, from which its branches go to other threads.
  std::size_t most_tasks;  ///< That they are dealt into.

  // The plant.
  double smooth_root_ratio;  ///< A root whose operand's ends are further apart than this counts as a kink.
  double box_padding;        ///< Of a step's trial box, as a share of the distance covered.
  double deviation_slack;    ///< By which the bound on a deviation's growth is raised until it holds.

  // Events.
  int most_shortenings;      ///< Of one step, to keep a crossing apart from the flow before and after it.
  int search_depth;          ///< Halvings of a step in which the crossing's ends are sought.
  double least_approach;     ///< A step ends before a crossing if that leaves it this many times as long.
  double shortest_crossing;  ///< The least share of a step that it is shortened to for that,
  double shortest_grazing;   ///< and to tell which way a surface is crossed.
  double first_slice;        ///< The same for the first step of a crossing that takes several.
  double least_creep;        ///< In steps: a set creeps up to a surface if it would take longer to cross,
  double most_creep;         ///< but not as long as this,
  double creeping_symbols;   ///< and its gap's symbols are below this share of its polynomial.
  double creep_share;        ///< Of their way behind the first, that the members make up in a step at most.
  double least_delay;        ///< Of the common time of a set that lags, in periods.
  double widest_crossing_time;  ///< In steps: beyond this the time of a crossing gets no Taylor model.
  int most_jumps;               ///< Crossings and firings of one trajectory in one step.

  // Specs.
  int most_cells;                ///< Of a box in which a condition is read,
  int cuts_per_state;            ///< and how often each state is halved for them.
  double least_error_for_cases;  ///< Of a function, over its range, at which a condition is read by cases of
                                 ///< its operand,
  double finest_case;            ///< the least share of that range in one,
  int most_cases;                ///< and how many are tried.
  int most_halvings;             ///< Of the variables, in one reading.

  int most_parts;         ///< Of a step in which a condition is read,
  double shortest_part;   ///< and their least share of it.
  int most_domain_parts;  ///< The same for finding where a condition may be undefined.
  double shortest_domain_part;
  int band_parts;        ///< Of a step, over which the crossing of a band is followed.
  int most_start_boxes;  ///< In which a start is sought that satisfies the assumptions.
};

/// Threads that may be used. No result depends on them.
struct Workers {
  int threads = 1;
  /// Calls the task for each number below the count, and returns when all have.
  std::function<void(std::size_t, const std::function<void(std::size_t)>&)> for_each;
};

/// `workers` may be null.
inline void for_each_task(const Workers* workers, std::size_t count,
                          const std::function<void(std::size_t)>& task) {
  if (workers != nullptr && count > 1) return workers->for_each(count, task);
  for (std::size_t i = 0; i < count; ++i) task(i);
}

}  // namespace nncs
