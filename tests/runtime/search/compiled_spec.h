#pragma once

#include <string>
#include <vector>

#include "codegen/jit/jit.h"
#include "frontend/frontend.h"
#include "runtime/proof/network/packed.h"

namespace nncs {

/// A spec, given as text, with all that a simulation of it needs.
struct CompiledSpec {
  explicit CompiledSpec(const std::string& text) : model(load_spec_text(text, "test.nncs").model) {}

  Model model;
  Jit jit{model};
  std::vector<PackedNetwork> networks = pack_networks(model);
  const KernelTable& kernels = jit.kernels(1);
};

}  // namespace nncs
