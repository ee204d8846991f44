#include "frontend/frontend.h"

#include "frontend/limits.h"
#include "frontend/lower/lower.h"
#include "frontend/syntax/program.h"
#include "frontend/text/decode.h"

namespace nncs {
namespace {

/// Empty if the first release refused the program.
std::vector<Model> lower_as_released(const syntax::Program& program, NetworkSources& sources,
                                     bool corrected) {
  Corrections corrections(corrected, false);
  Diagnostics diagnostics;
  std::vector<Model> models;
  try {
    models.push_back(lower(program, sources, corrections, diagnostics));
  } catch (const Abandonment&) {
    return {};
  }
  if (diagnostics.failed()) return {};
  return models;
}

Loaded load_from(const std::function<std::string()>& read_bytes, const std::filesystem::path& path,
                 const LoadOptions& options) {
  syntax::Program program;
  Diagnostics diagnostics;
  if (!syntax::parse_spec(read_bytes, path, options.constants, program, diagnostics))
    diagnostics.refuse(options.colour);
  NetworkSources sources{.folders = options.network_paths};
  Corrections corrections;
  Model model = lower_or_refuse(program, sources, corrections, diagnostics, options.colour);
  const bool may_be_old = !corrections.novel();
  if (may_be_old && corrections.applied()) model.uncorrected = lower_as_released(program, sources, false);
  if (may_be_old && std::ranges::any_of(model.networks, &Network::is_matrix))
    model.written_out = lower_as_released(program, sources, true);
  return {std::move(model), diagnostics.render(options.colour)};
}

}  // namespace

Loaded load_spec(const std::filesystem::path& path, const LoadOptions& options) {
  return load_from([&] { return read_file(path, limits::source_bytes); }, path, options);
}

Loaded load_spec_text(std::string text, const std::filesystem::path& path, const LoadOptions& options) {
  return load_from([&] { return std::move(text); }, path, options);
}

}  // namespace nncs
