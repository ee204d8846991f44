#pragma once

#include "runtime/proof/forever/lattice.h"

namespace nncs {

/// For `Lattice::metric`: that of an ellipsoid which is close to the set, widened by half a cell. In many
/// dimensions most of the cells under a thin set's box lie outside it.
std::vector<double> parting_metric(const Lattice& lattice, const Space& space, const Set& set);

}  // namespace nncs
