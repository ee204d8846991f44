#pragma once

#include <exception>
#include <optional>
#include <string>
#include <thread>

#include "runtime/analysis/hooks.h"
#include "verifier/checkpoint/format.h"
#include "verifier/files/output_file.h"

namespace nncs {

/// Keeps an analysis in a file, which at every moment is a whole checkpoint. `resume` throws an `InputError`,
/// and writes nothing, if the file exists and is no checkpoint of this analysis.
class Checkpoint final : public Journal {
 public:
  /// `file` is the checked output at `path`. `note` prints a line, and may be called from another thread.
  Checkpoint(std::string path, OutputFile file, AnalysisOptions options, void (*note)(std::string_view));

  void resume(const Problem& problem, Ledger& ledger) override;
  void follow(std::function<Ledger()> snapshot) override;
  void unfollow() noexcept override;
  void record_end(const Ledger& ledger, bool out_of_effort) override;

  /// Throws if the end could not be recorded. `record_end` does not, as the verdicts would be lost too.
  void confirm_end() const;

 private:
  /// Nothing if there is no file, or if its proofs are superseded; a copy of it is then kept.
  [[nodiscard]] std::optional<SavedRun> read() const;
  void write(Ledger ledger, bool out_of_effort);
  void write_regularly(const std::stop_token& stop, const std::function<Ledger()>& snapshot);

  std::string path_;
  OutputFile file_;
  AnalysisOptions options_;
  void (*note_)(std::string_view);
  std::optional<CheckpointFormat> format_;
  double allowance_ = 0;
  std::string written_;
  std::exception_ptr failure_;
  std::jthread writer_;
};

}  // namespace nncs
