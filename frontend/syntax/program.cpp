#include "frontend/syntax/program.h"

#include <algorithm>
#include <filesystem>
#include <set>

#include "frontend/limits.h"
#include "frontend/syntax/parse.h"
#include "frontend/text/decode.h"
#include "model/error.h"
#include "stdlib/stdlib.h"

namespace nncs::syntax {
namespace {

/// The same for every way to name one file.
std::string identity_of(const std::filesystem::path& path) {
  std::error_code failure;
  const std::filesystem::path canonical = std::filesystem::weakly_canonical(path, failure);
  return (failure ? path.lexically_normal() : canonical).string();
}

class ProgramReader {
 public:
  ProgramReader(Program& program, Diagnostics& diagnostics) : program_(program), diagnostics_(diagnostics) {}

  bool read(const Source& source) {
    bytes_ += source.text.size();
    if (bytes_ > limits::source_bytes) {
      diagnostics_.fatal(
          {{&source},
           concat("a spec and its imports may have at most ", limits::source_bytes >> 20U, " MiB of text"),
           "keep a large network in a file of its own: network name from \"file\";"});
    }
    std::optional<std::vector<Declaration>> declarations = parse_file(source, diagnostics_);
    if (!declarations) return false;
    bool good = true;
    open_.push_back(source.library ? std::string() : identity_of(source.name));
    for (Declaration& declaration : *declarations) {
      if (const auto* import = std::get_if<Import>(&declaration)) {
        good &= diagnostics_.attempt([&] {
          const Source* imported = import->module ? open_module(*import) : open_file(*import);
          if (imported != nullptr && !read(*imported)) throw Rejection();
        });
      } else {
        program_.declarations.push_back(std::move(declaration));
      }
    }
    open_.pop_back();
    return good;
  }

 private:
  /// Null if it has been read before.
  const Source* open_module(const Import& import) {
    std::vector<std::string_view> names;
    std::string listed;
    for (const LibraryModule& module : standard_library()) {
      if (module.name == import.target) {
        if (!modules_.insert(module.name).second) return nullptr;
        return &program_.sources.emplace_back(Source{import.target, std::string(module.text), true});
      }
      names.push_back(module.name);
      listed += concat(module.name, ", ");
    }
    const std::string guess = did_you_mean(import.target, names);
    reject(import.range, concat("the standard library has no module ", quote(import.target)),
           guess.empty() ? concat("it has ", listed, "and a file is named in double quotes") : guess);
  }

  /// Null if it has been read before.
  const Source* open_file(const Import& import) {
    const std::filesystem::path path =
        std::filesystem::path(import.range.source->name).parent_path() / import.target;
    const std::string identity = identity_of(path);
    if (std::ranges::find(open_, identity) != open_.end()) {
      reject(import.range, concat(import.range.text(), " imports itself, directly or through other files"));
    }
    if (!files_.insert(identity).second) return nullptr;
    if (open_.size() > limits::import_depth) {
      reject(import.range, concat("imports are nested more than ", limits::import_depth, " deep"));
    }
    try {
      program_.sources.push_back(
          {path.string(), decode_text(read_file(path, limits::source_bytes), path.string())});
    } catch (const InputError& error) {
      reject(import.range, error.what());
    }
    program_.imports.push_back(path.string());
    return &program_.sources.back();
  }

  Program& program_;
  Diagnostics& diagnostics_;
  std::vector<std::string> open_;  ///< Identities, from the spec down to the file being read.
  std::set<std::string> files_;
  std::set<std::string_view> modules_;
  std::size_t bytes_ = 0;
};

bool read_program(Program& program, const std::vector<std::pair<std::string, std::string>>& replacements,
                  Diagnostics& diagnostics) {
  bool good = ProgramReader(program, diagnostics).read(program.sources.front());
  for (const auto& [name, value] : replacements) {
    Source& source = program.sources.emplace_back(Source{"--set"});
    try {
      source.text = decode_text(concat(name, "=", value), source.name);
    } catch (const InputError& error) {
      diagnostics.fatal({{&source}, error.what()});
    }
    std::optional<Constant> replacement = parse_replacement(source, diagnostics);
    good = good && replacement.has_value();
    if (replacement) program.replacements.push_back(std::move(*replacement));
  }
  return good;
}

}  // namespace

bool parse_spec(const std::function<std::string()>& read_bytes, const std::filesystem::path& path,
                const std::vector<std::pair<std::string, std::string>>& replacements, Program& program,
                Diagnostics& diagnostics) {
  Source& source = program.sources.emplace_back(Source{path.string()});
  try {
    try {
      source.text = decode_text(read_bytes(), source.name);
    } catch (const InputError& error) {
      std::string_view message = error.what();
      if (message.starts_with(source.name + ": ")) message.remove_prefix(source.name.size() + 2);
      diagnostics.fatal({{&source}, std::string(message)});
    }
    return read_program(program, replacements, diagnostics);
  } catch (const Abandonment&) {
    return false;
  }
}

}  // namespace nncs::syntax
