#include "runtime/search/forever/snapshot.h"

#include "runtime/proof/lanes/approximate.h"

namespace nncs {
namespace {

std::vector<NodeId> compared_values(const Model& model) {
  std::vector<NodeId> sides;
  for (const Surface& surface : model.surfaces) sides.insert(sides.end(), {surface.left, surface.right});
  return sides;
}

}  // namespace

Camera::Camera(const Model& model, const KernelTable& kernels, Simulator& simulator)
    : rows_(LeafOffsets(model).disturbances),
      surfaces_(model.surfaces.size()),
      sides_(model.graph, compared_values(model), LeafOffsets(model), lane_function(kernels.vector_width),
             simulator.network_call()) {}

void Camera::focus(const SampleView& view) { sides_.run(view.leaves, view.alive); }

Snapshot Camera::take(const SampleView& view, std::size_t lane) const {
  Snapshot point(rows_ + surfaces_);
  for (std::size_t r = 0; r < rows_; ++r) point[r] = view.leaves[r][lane];
  for (std::size_t s = 0; s < surfaces_; ++s)
    point[rows_ + s] = sides_.result(2 * s)[lane] - sides_.result(2 * s + 1)[lane];
  return point;
}

}  // namespace nncs
