#pragma once

#include "runtime/proof/linear/response.h"

namespace nncs {

/// For a small and stiff plant, the polynomials of least defect. Empty where a series does as well.
Leaper least_defect_leaper(const AffinePlant& plant);

}  // namespace nncs
