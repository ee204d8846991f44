#include "runtime/proof/lanes/routines.h"

namespace nncs {

using Vector2 = double __attribute__((vector_size(16)));
constinit const LaneRoutines lane_routines_2 = Routines<Vector2>::table();

}  // namespace nncs
