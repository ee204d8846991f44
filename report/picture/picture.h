#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <string_view>

#include "report/picture/scene.h"
#include "runtime/proof/kernel/interface.h"
#include "runtime/proof/ledger/result.h"
#include "runtime/schedule/executor.h"

namespace nncs {

/// Two indices into `Model::observables`.
struct Axes {
  std::size_t x = 0;
  std::size_t y = 0;
  bool operator==(const Axes&) const = default;
};

/// Reads the `X,Y` of `--plot`. Throws an `InputError` that lists the choices; call it before the analysis.
Axes plot_axes(const Model& model, std::string_view names);

/// A finished analysis. Pictures enclose its leaves again, so ask for `AnalysisOptions::keep_leaves`;
/// without leaves they show the result's boxes.
struct Subject {
  const Model& model;
  const Result& result;
  KernelSource& kernels;
  Executor& executor;
  /// If set, polled from several threads. Once it says so, the picture makes do with the result's boxes.
  std::function<bool()> stop;
};

/// An SVG file: the reachable set, simulated trajectories, the specs' regions and the counterexamples.
std::string plot_svg(const Subject& subject, Axes axes);
/// The same picture as data.
Scene plot_scene(const Subject& subject, Axes axes);

/// One HTML page that needs no other file.
std::string report_html(const Subject& subject);

}  // namespace nncs
