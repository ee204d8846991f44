#pragma once

#include <vector>

#include "frontend/lower/workspace.h"

namespace nncs {

/// Sets `Model::settings` from the fields of every `settings` block.
class SettingsReader {
 public:
  explicit SettingsReader(Workspace& workspace) : workspace_(workspace) {}

  void read(const syntax::Field& field);

 private:
  Workspace& workspace_;
  std::vector<Range> given_;
};

}  // namespace nncs
