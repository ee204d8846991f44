#include "runtime/proof/lanes/routines.h"

namespace nncs {

using Vector8 = double __attribute__((vector_size(64)));
constinit const LaneRoutines lane_routines_8 = Routines<Vector8>::table();

}  // namespace nncs
