#pragma once

#include <vector>

#include "model/model.h"
#include "runtime/proof/kernel/buffer.h"
#include "runtime/proof/kernel/interface.h"

namespace nncs {

/// A layer laid out for its dense kernel. Neurons past the layer's last have zero weights and bias.
struct PackedLayer {
  const Layer* layer = nullptr;
  int kernel = 0;  ///< Index into `KernelTable::dense`.
  int blocks = 0;
  Buffer weights;  ///< [block][input][lane]
  Buffer bias;     ///< [block][lane]
  /// Per block, the activation that its neurons share; `custom` if they differ.
  std::vector<Activation::Kind> kinds;
  Buffer radii;  ///< Empty, or [block][place among an output's radii][lane].
  Buffer rows;   ///< Only for a narrow layer: the weights as [output][block of inputs][lane].

  [[nodiscard]] bool is_narrow() const { return !rows.empty(); }
  /// An odd stride spreads blocks over the cache's sets.
  [[nodiscard]] std::int64_t weight_stride() const { return std::int64_t{layer->inputs | 1} * lanes; }
};

using PackedNetwork = std::vector<PackedLayer>;

/// One entry per network of the model, which must outlive the result.
std::vector<PackedNetwork> pack_networks(const Model& model);

}  // namespace nncs
