#pragma once

#include <optional>
#include <string>

namespace CLI {
class App;
}  // namespace CLI

namespace nncs {

/// The options that `nncsc run` and a standalone verifier share.
struct RunOptions {
  std::optional<std::string> json;
  std::optional<std::string> plot;  ///< "X,Y"
  std::optional<std::string> plot_file;
  std::optional<std::string> report;
  std::optional<std::string> checkpoint;
  bool full = false;
  bool no_split = false;
  int threads = 1;
  std::optional<double> timeout;
  std::optional<int> order;
  std::optional<double> gap;  ///< Of a map or a limit.
};

void add_run_options(CLI::App& app, RunOptions& options);

inline constexpr double default_map_gap = 0.01;

/// Sets the gap to `usual`, and lets `--gap` replace it.
void add_gap_option(CLI::App& app, RunOptions& options, double usual, const std::string& meaning);
void add_map_options(CLI::App& app, RunOptions& options);

/// Parses a command line. False if that was all there is to do, as for `--help`. Throws an `InputError` on
/// bad usage.
bool parse_arguments(CLI::App& app, int argc, const char* const* argv);

/// The same for a standalone verifier of `spec`, with `version` as the text of `--version`. The options have
/// a gap if it is to draw a map.
std::optional<RunOptions> parse_verifier_arguments(const std::string& program, const std::string& spec,
                                                   const std::string& version, int argc,
                                                   const char* const* argv);

}  // namespace nncs
