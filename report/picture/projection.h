#pragma once

#include "report/picture/figure.h"
#include "report/picture/reach.h"
#include "report/picture/samples.h"

namespace nncs {

/// Draws all that is known of the closed loop on two axes.
Figure draw_projection(const Subject& subject, const Samples& samples, Axes axes, const Reach& reach,
                       const FigureFormat& format);

/// "v against x", for a figure's title.
std::string projection_title(const Model& model, Axes axes);

}  // namespace nncs
