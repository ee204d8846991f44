#include "report/picture/projection.h"

#include <algorithm>

#include <set>

#include "report/picture/markup.h"
#include "report/picture/regions.h"
#include "runtime/proof/arithmetic/interval.h"

namespace nncs {
namespace {

/// How far the frame may grow beyond the simulations, in their sizes, for an enclosure that diverges and
/// for the border of a region.
constexpr double room_for_reach = 1;
constexpr double room_for_regions = 1.25;
constexpr double frame_margin = 0.05;

bool is_time(const Model& model, std::size_t axis) { return axis + 1 == model.observables.size(); }

bool at_horizon(const Model& model, double time) { return time >= model.horizon.time * (1 - 1e-9); }

bool strictly_within(double value, Interval range) {
  const double slack = 0.01 * (range.hi - range.lo);
  return value > range.lo + slack && value < range.hi - slack;
}

/// Takes in the first of `places` on each side of the middle of `simulated`.
void widen_to_nearest(Interval& frame, const std::vector<double>& places, Interval simulated) {
  const double middle = (simulated.lo + simulated.hi) / 2;
  Interval nearest{-HUGE_VAL, HUGE_VAL};
  for (const double place : places) {
    if (place < middle) nearest.lo = std::max(nearest.lo, place);
    if (place >= middle) nearest.hi = std::min(nearest.hi, place);
  }
  widen(frame, nearest.lo);
  widen(frame, nearest.hi);
}

/// Takes in the borders that are closed within `limit`, and the nearest of those that run along an axis.
void widen_for_region(Rectangle& frame, const Region& region, const Rectangle& simulated,
                      const Rectangle& limit) {
  const auto inside = [&](Point p) { return strictly_within(p.x, limit.x) && strictly_within(p.y, limit.y); };
  std::vector<double> vertical;
  std::vector<double> horizontal;
  for (const Polyline& line : region.border) {
    if (std::all_of(line.begin(), line.end(), inside)) {
      for (Point p : line) {
        widen(frame.x, p.x);
        widen(frame.y, p.y);
      }
    } else if (line.size() == 2) {
      if (line[0].x == line[1].x && strictly_within(line[0].x, limit.x)) vertical.push_back(line[0].x);
      if (line[0].y == line[1].y && strictly_within(line[0].y, limit.y)) horizontal.push_back(line[0].y);
    }
  }
  widen_to_nearest(frame.x, vertical, simulated.x);
  widen_to_nearest(frame.y, horizontal, simulated.y);
}

Rectangle choose_frame(const Model& model, const Samples& samples, Axes axes, const Reach& reach) {
  const Rectangle simulated{samples.extents[axes.x], samples.extents[axes.y]};
  const Rectangle limit = simulated.grown(room_for_reach);
  Rectangle frame = simulated;
  for (const auto* polygons : {&reach.decided, &reach.undecided}) {
    for (const Polygon& polygon : *polygons) {
      for (Point p : polygon) {
        widen(frame.x, std::clamp(p.x, limit.x.lo, limit.x.hi));
        widen(frame.y, std::clamp(p.y, limit.y.lo, limit.y.hi));
      }
    }
  }
  const Rectangle search = simulated.grown(room_for_regions);
  for (const Spec& spec : model.specs) {
    if (const std::optional<Region> region = spec_region(model, spec, axes, search, samples.run_network)) {
      widen_for_region(frame, *region, simulated, search);
    }
  }
  frame = frame.grown(frame_margin);
  if (is_time(model, axes.x)) frame.x = simulated.grown(0.02).x;
  if (is_time(model, axes.y)) frame.y = simulated.grown(0.02).y;
  return frame;
}

std::string region_label(const Model& model, const Spec& spec, const Region& region) {
  std::string label = region.goal ? "Goal" : "Unsafe";
  if (spec.name != (region.goal ? "goal" : "unsafe")) label += ": " + spec.name;
  if (spec.lasting) {
    label += " in the end";
  } else if (spec.from == spec.to) {
    label += " at t = " + display_number(spec.from.time);
  } else if (spec.from.time > 0 || spec.to != model.horizon) {
    label += " during [" + display_number(spec.from.time) + ", " + display_number(spec.to.time) + "]";
  }
  return region.projected ? label + " (projected)" : label;
}

void draw_regions(Figure& figure, const Model& model, const Samples& samples, Axes axes,
                  const Rectangle& frame) {
  for (const Spec& spec : model.specs) {
    // The sides that the frame cuts must fall outside it.
    const std::optional<Region> region =
        spec_region(model, spec, axes, frame.grown(0.015), samples.run_network);
    if (!region) continue;
    const Role whole = region->goal ? Role::goal : Role::unsafe;
    const Role shadow = region->goal ? Role::goal_shadow : Role::unsafe_shadow;
    const Role role = region->projected ? shadow : whole;
    figure.add_area(role, region->area, region->border);
    figure.legend().add(role, region_label(model, spec, *region));
  }
}

void draw_reach(Figure& figure, const Model& model, const Reach& reach) {
  const bool complete = at_horizon(model, reach.until);
  const std::string caveat = complete ? "" : " up to t = " + display_number(reach.until, 4);
  figure.add_union(Role::undecided, reach.undecided);
  figure.add_union(Role::reach, reach.decided);
  if (!reach.undecided.empty()) {
    figure.legend().add(Role::undecided,
                        (reach.decided.empty() ? "Undecided enclosure" : "Undecided pieces") + caveat);
    if (!reach.decided.empty()) figure.legend().add(Role::reach, "Enclosure of proved pieces");
  } else if (!reach.decided.empty()) {
    figure.legend().add(Role::reach, "Enclosure" + caveat);
  }
}

void draw_last_set(Figure& figure, const Subject& subject, Axes axes) {
  const Model& model = subject.model;
  const std::vector<TimedBox>& boxes = subject.result.samples;
  if (std::max(axes.x, axes.y) >= model.states.size() || boxes.empty() || !at_horizon(model, boxes.back().to))
    return;
  figure.add_boxes(Role::last_set, {{boxes.back().states[axes.x], boxes.back().states[axes.y]}});
  figure.legend().add(Role::last_set, "Bounds at t = " + display_number(model.horizon.time));
}

/// An axis may be a state or the time, from the closure on. The sets hold trajectories at some of the
/// samples.
void draw_invariant(Figure& figure, const Subject& subject, Axes axes, const Rectangle& frame) {
  const Model& model = subject.model;
  std::set<std::array<double, 4>> outlines;
  for (const SpecResult& spec : subject.result.specs) {
    if (!spec.closure) continue;
    for (const Box& set : spec.closure->sets) {
      const auto side = [&](std::size_t axis, Interval limits) {
        const Interval all = is_time(model, axis)         ? Interval{spec.closure->time, limits.hi}
                             : axis < model.states.size() ? set[axis]
                                                          : entire;
        return is_finite(all) ? std::optional(all) : std::nullopt;
      };
      const std::optional<Interval> x = side(axes.x, frame.x);
      const std::optional<Interval> y = side(axes.y, frame.y);
      if (x && y) outlines.insert({x->lo, x->hi, y->lo, y->hi});
    }
  }
  if (outlines.empty()) return;
  std::vector<Polygon> polygons;
  polygons.reserve(outlines.size());
  for (const auto& [left, right, bottom, top] : outlines)
    polygons.push_back({{left, bottom}, {right, bottom}, {right, top}, {left, top}});
  figure.add_union(Role::invariant, polygons);
  figure.legend().add(Role::invariant, "Invariant");
}

void draw_initial_set(Figure& figure, const Model& model, const Samples& samples, Axes axes) {
  const std::size_t states = model.states.size();
  if ((axes.x >= states && !is_time(model, axes.x)) || (axes.y >= states && !is_time(model, axes.y))) return;
  if (!model.starts_fill_box()) {
    std::vector<Rectangle> points;
    for (const Trajectory& trajectory : samples.trajectories) {
      const auto start = [&](std::size_t axis) {
        return Interval{trajectory.at(0, axis), trajectory.at(0, axis)};
      };
      if (trajectory.rows() > 0) points.push_back({start(axes.x), start(axes.y)});
    }
    figure.add_boxes(Role::initial, points);
    figure.legend().add(Role::initial, "Simulated starts");
    return;
  }
  const auto start = [&](std::size_t axis) {
    return axis < states ? Interval{model.states[axis].lo.nearest, model.states[axis].hi.nearest}
                         : Interval{};
  };
  figure.add_boxes(Role::initial, {{start(axes.x), start(axes.y)}});
  figure.legend().add(Role::initial, "Initial set");
}

/// A line breaks where a value is undefined.
void append_lines(std::vector<Polyline>& lines, const Trajectory& trajectory, Axes axes) {
  bool broken = true;
  for (std::size_t row = 0; row < trajectory.rows(); ++row) {
    const Point point{trajectory.at(row, axes.x), trajectory.at(row, axes.y)};
    const bool defined = !std::isnan(point.x) && !std::isnan(point.y);
    if (defined && broken) lines.emplace_back();
    if (defined) lines.back().push_back(point);
    broken = !defined;
  }
}

void draw_violations(Figure& figure, const Model& model, const Samples& samples, Axes axes) {
  for (const Samples::Violation& violation : samples.violations) {
    std::vector<Polyline> lines;
    append_lines(lines, violation.trajectory, axes);
    figure.add_lines(Role::counterexample, lines, model.discrete);
    if (!violation.point.empty()) figure.add_cross({violation.point[axes.x], violation.point[axes.y]});
    figure.legend().add(Role::counterexample, samples.violations.size() > 1
                                                  ? "Counterexamples"
                                                  : "Counterexample to " + model.specs[violation.spec].name);
  }
}

}  // namespace

Figure draw_projection(const Subject& subject, const Samples& samples, Axes axes, const Reach& reach,
                       const FigureFormat& format) {
  const Model& model = subject.model;
  const Rectangle frame = choose_frame(model, samples, axes, reach);
  Figure figure(format, frame, model.observables[axes.x].name, model.observables[axes.y].name);
  draw_reach(figure, model, reach);
  draw_regions(figure, model, samples, axes, frame);
  // More trajectories would hide the enclosure.
  const std::size_t shown = std::min(samples.trajectories.size(),
                                     static_cast<std::size_t>(format.width / (model.discrete ? 80 : 26)));
  std::vector<Polyline> lines;
  for (std::size_t i = 0; i < shown; ++i) append_lines(lines, samples.trajectories[i], axes);
  figure.add_lines(Role::simulation, lines, model.discrete);
  if (!lines.empty()) figure.legend().add(Role::simulation, shown > 1 ? "Simulations" : "Simulation");
  draw_invariant(figure, subject, axes, frame);
  if (at_horizon(model, reach.until)) draw_last_set(figure, subject, axes);
  draw_initial_set(figure, model, samples, axes);
  draw_violations(figure, model, samples, axes);
  return figure;
}

std::string projection_title(const Model& model, Axes axes) {
  return model.observables[axes.y].name + " against " + model.observables[axes.x].name;
}

}  // namespace nncs
