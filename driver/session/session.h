#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "driver/session/limit_search.h"
#include "frontend/frontend.h"
#include "frontend/network/supplied.h"
#include "report/csv.h"
#include "report/picture/scene.h"
#include "runtime/analysis/map.h"
#include "verifier/command/options.h"

// nncsc inside another program's process. Nothing here prints, handles a signal or leaves a thread behind,
// any number of threads may call it at once, and the caller's floating-point environment does not matter.
// Bad input is an `InputError`.

namespace nncs {

class ParsedSpec;

/// One call's networks and options. Of the options, those that name files are not read.
struct Request {
  SuppliedNetworks networks;
  RunOptions options;
  std::atomic<bool> interrupt = false;  ///< Ends the call soon after it is set.
};

/// A finished analysis, with all that its pictures need.
struct Analysed {
  Model model;  ///< As analysed.
  Result result;
  Timings timings;
  std::shared_ptr<KernelSource> kernels;
  bool full = false;
  std::string warnings;

  /// `axes` are as for `--plot`. Of the request, only the threads, the timeout and the interrupt count.
  [[nodiscard]] Scene plot(const std::string& axes, const Request& request) const;
  [[nodiscard]] std::string report(const Request& request) const;
};

struct Mapped {
  Model model;
  MapResult map;
  Timings timings;
  std::string warnings;
};

struct Limited {
  LimitResult limit;
  std::string warnings;
};

/// Trajectories, with the columns of `nncsc simulate`.
struct Simulated {
  std::vector<std::string> columns;
  std::vector<double> values;  ///< Row by row.
  std::size_t states = 0;      ///< How many columns after `t` are states.
  std::string warnings;
};

/// A counterexample, as `read_counterexample` finds it.
struct Replay {
  std::string json;
  std::optional<std::string> spec;
};

/// A spec that is parsed once, and whose kernels stay loaded while its networks keep their shapes.
class Session {
 public:
  /// Without `text`, it reads the file. Relative paths keep to the folder that is current now.
  Session(const std::filesystem::path& path, std::optional<std::string> text, LoadOptions options);
  ~Session();

  [[nodiscard]] const std::string& text() const { return text_; }
  [[nodiscard]] const std::vector<std::string>& networks() const;
  /// See `ParsedSpec`.
  std::map<std::string, int> inputs_of_pending(const Request& request);

  Analysed verify(const Request& request);
  /// The options have a gap.
  Mapped map(const Request& request);
  Limited limit(const Request& request, const LimitQuestion& question);
  Simulated simulate(const Request& request, const CsvOptions& options, const std::optional<Replay>& replay);

 private:
  Loaded load(const Request& request);

  std::filesystem::path path_;
  std::filesystem::path base_;
  std::string text_;
  LoadOptions options_;
  std::unique_ptr<ParsedSpec> parsed_;
  KernelStore store_;
};

}  // namespace nncs
