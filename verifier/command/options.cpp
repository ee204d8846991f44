#include "verifier/command/options.h"

#include <CLI/CLI.hpp>
#include <cmath>
#include <cstdlib>
#include <sstream>

#include <fmt/format.h>

#include "model/error.h"
#include "runtime/schedule/available.h"
#include "verifier/files/output_file.h"

namespace nncs {
namespace {

constexpr int max_threads = 1024;

/// CLI11's own range check lets NaN through.
std::string check_seconds(const std::string& text) {
  char* end = nullptr;
  const double seconds = std::strtod(text.c_str(), &end);
  return *end == '\0' && seconds > 0 && std::isfinite(seconds)
             ? ""
             : "'" + text + "' is no positive number of seconds";
}

}  // namespace

void add_run_options(CLI::App& app, RunOptions& options) {
  // It reads several files, and nncsc defines these options for several commands.
  static const int available = available_threads();
  options.threads = available;
  app.add_option("--json", options.json, "Write the result as JSON; - is standard output")->type_name("FILE");
  app.add_flag("--full", options.full, "Enclose up to the horizon even if the verdicts are known earlier");
  app.add_option("--threads", options.threads,
                 "Threads to use (default: one per processor that the process may use)")
      ->check(CLI::Range(1, max_threads).description(""))
      ->type_name("N");
  app.add_option("--timeout", options.timeout, "Answer 'unknown' after this long")
      ->check(check_seconds)
      ->type_name("SECONDS");
  app.add_option("--order", options.order, "Use Taylor models of this order only")
      ->check(CLI::Range(1, max_order).description(""))
      ->type_name("K");
  app.add_flag("--no-split", options.no_split, "Keep the initial set in one piece");
  CLI::Option* plot =
      app.add_option("--plot", options.plot, "Draw the flowpipe over two of: a state, an input, a let, t")
          ->type_name("X,Y");
  CLI::Option* file =
      app.add_option("-o,--output", options.plot_file, "Where the plot goes")->type_name("FILE.svg");
  plot->needs(file);
  file->needs(plot);
  app.add_option("--report", options.report, "Write a page of results and pictures")->type_name("FILE.html");
  app.add_option("--checkpoint", options.checkpoint, "Keep the progress in this file, and resume from it")
      ->type_name("FILE");
}

void add_gap_option(CLI::App& app, RunOptions& options, double usual, const std::string& meaning) {
  options.gap = usual;
  app.add_option("--gap", options.gap, fmt::format("{} (default: {})", meaning, usual))
      ->check([](const std::string& text) -> std::string {
        char* end = nullptr;
        const double share = std::strtod(text.c_str(), &end);
        return *end == '\0' && share > 0 && share < 1 ? "" : "'" + text + "' is no share between 0 and 1";
      })
      ->type_name("SHARE");
}

void add_map_options(CLI::App& app, RunOptions& options) {
  add_gap_option(app, options, default_map_gap, "The share of the starts that may stay undecided");
  add_run_options(app, options);
  app.get_option("--plot")->description("Draw the map over one or two uncertain starts or params");
}

bool parse_arguments(CLI::App& app, int argc, const char* const* argv) {
  try {
    app.parse(argc, argv);
    return true;
  } catch (const CLI::Success& done) {
    std::ostringstream text;
    app.exit(done, text, text);
    OutputFile("-").write(text.str());
  } catch (const CLI::ParseError& error) {
    std::string command = app.get_name();
    for (const CLI::App* chosen : app.get_subcommands()) command += ' ' + chosen->get_name();
    throw InputError(std::string(error.what()) + "\nSee '" + command + " --help'.");
  }
  return false;
}

std::optional<RunOptions> parse_verifier_arguments(const std::string& program, const std::string& spec,
                                                   const std::string& version, int argc,
                                                   const char* const* argv) {
  CLI::App app("Decides the specs of " + spec + ", which is built in with its networks.", program);
  app.set_version_flag("--version", version, "Print the spec and the network checksums that it holds");
  app.footer(
      "Exit status: 0 verified, 1 violated, 2 unknown, 3 bad usage, 4 internal error.\n\nExample:\n  " +
      program + " --timeout 60 --json result.json\n  " + program + " map --gap 0.01 --json map.json");
  RunOptions options;
  const std::string_view command = argc > 1 ? argv[1] : "";
  if (command == "limit")
    throw InputError("'limit' changes a constant, which takes the compiler: use 'nncsc limit'");
  const int skipped = command == "map" ? 1 : 0;
  (skipped > 0 ? add_map_options : add_run_options)(app, options);
  if (!parse_arguments(app, argc - skipped, argv + skipped)) return std::nullopt;
  return options;
}

}  // namespace nncs
