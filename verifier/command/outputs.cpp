#include "verifier/command/outputs.h"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <cctype>

#include "report/terminal.h"
#include "verifier/command/status.h"

namespace nncs {
namespace {

bool names_another_format(const std::filesystem::path& plot) {
  std::string extension = plot.extension();
  for (char& letter : extension) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  constexpr std::array others{".eps", ".gif", ".jpeg", ".jpg", ".pdf", ".png", ".tiff", ".webp"};
  return std::ranges::count(others, extension) > 0;
}

}  // namespace

bool RunOutputs::wants_colour() const {
  return nncs::wants_colour(take_standard_output ? STDERR_FILENO : STDOUT_FILENO);
}

void RunOutputs::print(std::string_view text) const {
  if (take_standard_output) {
    print_note(text);
  } else {
    OutputFile("-").write(text);
  }
}

RunOutputs check_outputs(const RunOptions& options, const Provenance& provenance) {
  std::vector<OutputFile> all;
  const auto check = [&](const std::optional<std::string>& path) -> std::optional<OutputFile> {
    if (!path) return std::nullopt;
    const OutputFile file(*path, provenance.files);
    if (std::ranges::any_of(all, [&](const OutputFile& other) { return file.collides_with(other); })) {
      throw InputError("two outputs would both go to '" + *path + "'");
    }
    return all.emplace_back(file);
  };
  if (options.plot_file && names_another_format(*options.plot_file))
    print_note("warning: '" + *options.plot_file + "' will hold SVG, the only format of plots\n");
  return {check(options.json), check(options.plot_file), check(options.report), check(options.checkpoint),
          std::ranges::any_of(all, &OutputFile::is_standard_output)};
}

}  // namespace nncs
