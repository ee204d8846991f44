#include "frontend/parsed_spec.h"

#include <algorithm>
#include <utility>

#include "frontend/lower/lower.h"
#include "frontend/source/words.h"
#include "model/error.h"

namespace nncs {

ParsedSpec::ParsedSpec(std::string text, const std::filesystem::path& path, LoadOptions options,
                       std::filesystem::path base)
    : options_(std::move(options)), base_(std::move(base)) {
  if (!syntax::parse_spec([&] { return std::move(text); }, path, options_.constants, program_, of_syntax_))
    of_syntax_.refuse(options_.colour);
  SuppliedNetworks pending;
  for (const syntax::Declaration& declaration : program_.declarations) {
    if (const auto* file = std::get_if<syntax::NetworkFile>(&declaration)) {
      pending.try_emplace(networks_.emplace_back(file->name.text()));
    } else if (const auto* written = std::get_if<syntax::InlineNetwork>(&declaration)) {
      networks_.emplace_back(written->name.text());
    }
  }
  inputs_of_pending(pending);
}

std::map<std::string, int> ParsedSpec::inputs_of_pending(const SuppliedNetworks& supplied) {
  NetworkSources sources = sources_for(supplied);
  lower_with(sources);
  return std::move(sources.pending_inputs);
}

Loaded ParsedSpec::load(const SuppliedNetworks& supplied) {
  for (const auto& [name, network] : supplied) {
    if (std::holds_alternative<PendingNetwork>(network))
      throw InputError(concat("the network ", quote(name), " has not been given"));
  }
  NetworkSources sources = sources_for(supplied);
  return lower_with(sources);
}

NetworkSources ParsedSpec::sources_for(const SuppliedNetworks& supplied) {
  for (const auto& [name, network] : supplied) {
    if (std::ranges::count(networks_, name) > 0) continue;
    std::string known;
    for (const std::string& other : networks_) known += concat(known.empty() ? "" : ", ", quote(other));
    throw InputError(concat(program_.sources.front().name, " declares no network ", quote(name), "; it has ",
                            known.empty() ? "none" : known));
  }
  return {.base = base_, .folders = options_.network_paths, .supplied = &supplied, .memory = &memory_};
}

Loaded ParsedSpec::lower_with(NetworkSources& sources) {
  Diagnostics diagnostics = of_syntax_;
  Corrections corrections;
  Model model = lower_or_refuse(program_, sources, corrections, diagnostics, options_.colour);
  return {std::move(model), diagnostics.render(options_.colour)};
}

}  // namespace nncs
