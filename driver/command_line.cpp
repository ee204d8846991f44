#include "driver/command_line.h"

#include <CLI/CLI.hpp>
#include <functional>

#include "driver/commands/commands.h"
#include "verifier/command/status.h"

namespace nncs {
namespace {

/// The grammar of nncsc's arguments, and the values they fill in.
class CommandLine {
 public:
  CommandLine() {
    app_.set_version_flag("--version", "nncsc " NNCS_VERSION, "Print the version");
    app_.require_subcommand(0, 1);
    app_.get_formatter()->label("SUBCOMMAND", "COMMAND");
    define_run();
    define_map();
    define_limit();
    define_check();
    define_simulate();
    define_build();
    define_emit();
    define_inspect();
    define_init();
    app_.footer(
        "Every command has its own --help.\n\nExample:\n  nncsc init policy.onnx -o spec.nncs\n  nncsc run "
        "spec.nncs");
  }

  int execute(int argc, const char* const* argv) {
    if (argc > 1) require_command(argv[1]);
    if (!parse_arguments(app_, argc, argv)) return exit_success;
    if (!chosen_) throw RenderedError(app_.help());
    return chosen_();
  }

 private:
  CLI::App& command(const std::string& name, const std::string& summary, const std::string& examples,
                    const std::function<int()>& action) {
    CLI::App& command = *app_.add_subcommand(name, summary);
    command.group("Commands")->footer("Example:\n  " + examples)->callback([this, action] {
      chosen_ = action;
    });
    return command;
  }

  /// The parser would only call a mistyped command an unexpected argument.
  void require_command(const std::string& word) {
    if (word.starts_with('-')) return;
    std::string names;
    for (const CLI::App* known : app_.get_subcommands(nullptr)) {
      if (known->get_name() == word) return;
      names.append(names.empty() ? "" : ", ").append(known->get_name());
    }
    throw InputError(
        "'" + word + "' is no command; " +
        (word.ends_with(".nncs") ? "did you mean 'nncsc run " + word + "'?" : "they are " + names));
  }

  void add_spec(CLI::App& command) {
    command.add_option("SPEC", spec_.path, "The .nncs file")->required()->type_name("");
    command.add_option("--network-path", spec_.network_paths, "Look for networks here too; repeatable")
        ->allow_extra_args(false)
        ->type_name("DIR");
    command.add_option("--set", spec_.constants, "Replace the value of a const; repeatable")
        ->allow_extra_args(false)
        ->type_name("NAME=VALUE");
  }

  static void add_output(CLI::App& command, std::string& output) {
    command.add_option("-o,--output", output, "Write here instead of to standard output")->type_name("FILE");
  }

  static void add_cpu(CLI::App& command, std::string& cpu) {
    command.add_option("--cpu", cpu, "Compile for this processor: host (default), x86-64, x86-64-v3, ...")
        ->type_name("NAME");
  }

  static void add_order(CLI::App& command, std::optional<int>& order) {
    command.add_option("--order", order, "Compile the kernels of this Taylor-model order only")
        ->check(CLI::Range(1, max_order).description(""))
        ->type_name("K");
  }

  void define_run() {
    CLI::App& run = command("run", "Decide each spec: verified (exit status 0), violated (1) or unknown (2)",
                            "nncsc run spec.nncs --json result.json --plot x,v -o flowpipe.svg",
                            [this] { return run_command(spec_, run_); });
    add_spec(run);
    add_run_options(run, run_.options);
    add_cpu(run, run_.cpu);
  }

  void define_map() {
    CLI::App& map = command("map", "Divide the starts into proved, refuted and undecided",
                            "nncsc map spec.nncs --gap 0.01 --plot x,v -o map.svg",
                            [this] { return run_command(spec_, map_); });
    add_spec(map);
    add_map_options(map, map_.options);
    add_cpu(map, map_.cpu);
  }

  void define_limit() {
    constexpr double default_limit_gap = 0.05;
    CLI::App& limit = command("limit", "Find how far a const can go with all specs verified",
                              "nncsc limit spec.nncs --of noise --from 0 --to 0.5",
                              [this] { return limit_command(spec_, limit_); });
    add_spec(limit);
    limit.add_option("--of", limit_.constant, "The const to vary")->required()->type_name("NAME");
    limit.add_option("--from", limit_.from, "A value at which the specs hold")->required()->type_name("A");
    limit.add_option("--to", limit_.to, "The furthest value to try")->required()->type_name("B");
    add_gap_option(limit, limit_.run.options, default_limit_gap,
                   "The share by which the two values may differ");
    add_run_options(limit, limit_.run.options);
    add_cpu(limit, limit_.run.cpu);
  }

  void define_check() {
    add_spec(command("check", "Report a spec's errors and warnings, and nothing else",
                     "nncsc check spec.nncs --network-path networks",
                     [this] { return check_command(spec_); }));
  }

  void define_simulate() {
    CLI::App& simulate = command(
        "simulate", "Write sample trajectories, or a counterexample, as CSV",
        "nncsc simulate spec.nncs --count 20 -o samples.csv\n  nncsc simulate spec.nncs --replay result.json",
        [this] { return simulate_command(spec_, simulate_); });
    add_spec(simulate);
    add_output(simulate, simulate_.output);
    CsvOptions& csv = simulate_.csv;
    CLI::Option* count =
        simulate.add_option("--count", csv.count, "Trajectories: the centre, corners, then random starts")
            ->type_name("N")
            ->capture_default_str();
    CLI::Option* seed = simulate.add_option("--seed", csv.seed, "Of the random starts and disturbances")
                            ->type_name("N")
                            ->capture_default_str();
    simulate.add_option("--rows-between", csv.rows_between, "Rows between two samples of a continuous plant")
        ->type_name("N");
    CLI::Option* replay = simulate
                              .add_option("--replay", simulate_.replay,
                                          "Simulate the first counterexample in this result of run --json")
                              ->type_name("FILE")
                              ->excludes(count, seed);
    simulate.add_option("--spec", simulate_.spec, "Replay the counterexample to this spec")
        ->type_name("NAME")
        ->needs(replay);
  }

  void define_build() {
    CLI::App& build =
        command("build", "Write a standalone verifier that holds the spec and its networks",
                "nncsc build spec.nncs --cpu x86-64-v3 -o verifier\n  ./verifier --json result.json",
                [this] { return build_command(spec_, build_); });
    add_spec(build);
    build.add_option("-o,--output", build_.output, "The program to write")->required()->type_name("FILE");
    add_cpu(build, build_.cpu);
    add_order(build, build_.order);
    build.add_flag("--object", build_.object_only, "Write the object file, for a build system to link");
    build.add_flag("--mpi", build_.mpi, "Make a verifier that mpirun can spread over many machines")
        ->excludes("--object");
    build.add_option("--depfile", build_.depfile, "Also write a Make rule that lists the files read")
        ->type_name("FILE");
  }

  void define_emit() {
    CLI::App& emit = command("emit", "Print a stage of the compilation", "nncsc emit asm spec.nncs --order 3",
                             [this] { return emit_command(spec_, emit_); });
    emit.add_option("STAGE", emit_.stage, "ir (the model), llvm or asm (its kernels)")
        ->required()
        ->check(CLI::IsMember({"ir", "llvm", "asm"}).description(""))
        ->type_name("");
    add_spec(emit);
    add_output(emit, emit_.output);
    add_cpu(emit, emit_.cpu);
    add_order(emit, emit_.order);
  }

  void define_inspect() {
    CLI::App& inspect =
        command("inspect", "Print a network file's tensors, layers and sizes", "nncsc inspect policy.onnx",
                [this] { return inspect_command(network_, tensors_); });
    inspect.add_option("NETWORK", network_, "ONNX, .nnet, Verisig YAML, POLAR, Sherlock or RINO text")
        ->required()
        ->type_name("");
    inspect.add_option("--output", tensors_, "Take this ONNX tensor as an output; repeatable")
        ->type_name("NAME")
        ->allow_extra_args(false);
  }

  void define_init() {
    CLI::App& init = command("init", "Write a starter spec", "nncsc init policy.onnx -o cart.nncs",
                             [this] { return init_command(init_); });
    init.add_option("NETWORK", init_.network, "A network to write the spec around")->type_name("");
    init.add_option("-o,--output", init_.output, "The new file (default: spec.nncs); - is standard output")
        ->type_name("FILE");
  }

  CLI::App app_{"Proves neural-network controlled systems safe, or finds a trajectory that is not.", "nncsc"};
  std::function<int()> chosen_;
  SpecArguments spec_;
  RunArguments run_;
  RunArguments map_;
  LimitArguments limit_;
  SimulateArguments simulate_;
  BuildArguments build_;
  EmitArguments emit_;
  InitArguments init_;
  std::string network_;
  std::vector<std::string> tensors_;
};

}  // namespace

int nncsc_main(int argc, const char* const* argv) {
  return guarded_main("nncsc", [&] { return CommandLine().execute(argc, argv); });
}

}  // namespace nncs
