#pragma once

#include "runtime/picture/figure.h"
#include "runtime/picture/reach.h"
#include "runtime/picture/samples.h"

namespace nncs {

/// Draws all that is known of the closed loop on two axes.
Figure draw_projection(const Subject& subject, const Samples& samples, Axes axes, const Reach& reach,
                       const FigureFormat& format);

/// "v against x", for a figure's title.
std::string projection_title(const Model& model, Axes axes);

}  // namespace nncs
