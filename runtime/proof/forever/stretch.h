#pragma once

#include <cstdint>

#include "model/model.h"

// A model with no horizon is followed for a stretch of time, whose length is the analysis's choice.

namespace nncs {

/// Whether its periods only serve to cut time, and no spec names a time, so that any period will do.
bool has_free_period(const Model& model);

/// The model with a first stretch of so many periods, or as many as the times in its specs need. The window
/// of an `eventually always`, which no proof reads, becomes the last quarter.
Model with_stretch(Model model, std::int64_t periods);

/// The same after a change of a free period, which is a positive double.
Model with_stretch(Model model, std::int64_t periods, double period);

}  // namespace nncs
