#include "frontend/frontend.h"

#include "frontend/limits.h"
#include "frontend/lower/lower.h"
#include "frontend/syntax/program.h"
#include "frontend/text/decode.h"
#include "model/error.h"

namespace nncs {
namespace {

/// Empty if the first release refused the program.
std::vector<Model> lower_as_released(const syntax::Program& program, const LoadOptions& options,
                                     bool corrected) {
  Corrections corrections(corrected, false);
  Diagnostics diagnostics;
  std::vector<Model> models;
  try {
    models.push_back(lower(program, options.network_paths, corrections, diagnostics));
  } catch (const Abandonment&) {
    return {};
  }
  if (diagnostics.failed()) return {};
  return models;
}

/// `read_bytes` gives the spec as it is stored, or throws an `InputError`.
template <class ReadBytes>
Loaded load_from(const ReadBytes& read_bytes, const std::filesystem::path& path, const LoadOptions& options) {
  syntax::Program program;
  Diagnostics diagnostics;
  Source& source = program.sources.emplace_back(Source{path.string()});
  Model model;
  bool complete = false;
  try {
    try {
      source.text = decode_text(read_bytes(), source.name);
    } catch (const InputError& error) {
      std::string_view message = error.what();
      if (message.starts_with(source.name + ": ")) message.remove_prefix(source.name.size() + 2);
      diagnostics.fatal({{&source}, std::string(message)});
    }
    if (syntax::read_program(program, options.constants, diagnostics)) {
      Corrections corrections;
      model = lower(program, options.network_paths, corrections, diagnostics);
      complete = !diagnostics.failed();
      const bool may_be_old = complete && !corrections.novel();
      if (may_be_old && corrections.applied()) model.uncorrected = lower_as_released(program, options, false);
      if (may_be_old && std::ranges::any_of(model.networks, &Network::is_matrix))
        model.written_out = lower_as_released(program, options, true);
    }
  } catch (const Abandonment&) {
    complete = false;
  }
  std::string report = diagnostics.render(options.colour);
  if (complete) return {std::move(model), std::move(report)};
  if (!diagnostics.failed()) throw std::logic_error("the spec was refused without a reason");
  report.pop_back();
  throw InputError(report);
}

}  // namespace

Loaded load_spec(const std::filesystem::path& path, const LoadOptions& options) {
  return load_from([&] { return read_file(path, limits::source_bytes); }, path, options);
}

Loaded load_spec_text(std::string text, const std::filesystem::path& path, const LoadOptions& options) {
  return load_from([&] { return std::move(text); }, path, options);
}

}  // namespace nncs
