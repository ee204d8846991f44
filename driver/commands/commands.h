#pragma once

#include <optional>
#include <string>
#include <vector>

#include "model/model.h"
#include "report/csv.h"
#include "verifier/command/options.h"

// One function per command of nncsc. Each returns the exit status, or throws an `InputError`.

namespace nncs {

/// What every command that reads a spec is given.
struct SpecArguments {
  std::string path;
  std::vector<std::string> network_paths;
  std::vector<std::string> constants;  ///< NAME=VALUE
};

/// Prints the spec's warnings, and throws its errors as a `RenderedError`.
Model load_model(const SpecArguments& spec, bool warn = true);

struct RunArguments {
  std::string cpu = "host";
  RunOptions options;
};
/// Draws a map if the options have a gap.
int run_command(const SpecArguments& spec, const RunArguments& arguments);

struct LimitArguments {
  std::string constant;
  double from = 0;
  double to = 0;
  RunArguments run;
};
int limit_command(const SpecArguments& spec, const LimitArguments& arguments);

int check_command(const SpecArguments& spec);

struct SimulateArguments {
  std::string output = "-";
  CsvOptions csv;
  std::optional<std::string> replay;  ///< A JSON result.
  std::optional<std::string> spec;    ///< Whose counterexample to replay.
};
int simulate_command(const SpecArguments& spec, const SimulateArguments& arguments);

struct BuildArguments {
  std::string output;
  std::string cpu = "host";
  std::optional<int> order;
  bool object_only = false;
  bool mpi = false;
  std::optional<std::string> depfile;
};
int build_command(const SpecArguments& spec, const BuildArguments& arguments);

struct EmitArguments {
  std::string stage;  ///< ir, llvm or asm
  std::string output = "-";
  std::string cpu = "host";
  std::optional<int> order;
};
int emit_command(const SpecArguments& spec, const EmitArguments& arguments);

int inspect_command(const std::string& network, const std::vector<std::string>& outputs);

struct InitArguments {
  std::optional<std::string> network;
  std::string output = "spec.nncs";
};
int init_command(const InitArguments& arguments);

}  // namespace nncs
