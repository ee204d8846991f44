#include "verifier/checkpoint/checkpoint.h"

#include <fcntl.h>

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <fstream>
#include <mutex>
#include <system_error>

#include "model/error.h"
#include "report/descriptor.h"
#include "runtime/search/tuning.h"

namespace nncs {
namespace {

using Seconds = std::chrono::duration<double>;

/// A kill loses at most a tenth of a short run or 5 s of a long one, unless writing would then take more than
/// 2 % of the time.
Seconds pause_after(Seconds running, Seconds writing) {
  return std::max(std::clamp(running / 10, Seconds(0.1), Seconds(5)), 50 * writing);
}

/// A rename outlasts a power cut only once its folder is on the disk. Not every folder can be opened or
/// synchronised; the previous checkpoint is then what a power cut leaves.
void synchronise_folder_of(const std::filesystem::path& file) {
  std::error_code ignored;
  const std::filesystem::path folder = std::filesystem::canonical(file, ignored).parent_path();
  const Descriptor descriptor(::open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (descriptor) ::fsync(descriptor.get());
}

/// Copies a file to a name beside it that is not taken, and returns that name.
std::string copy_aside(const std::string& path) {
  for (int attempt = 1;; ++attempt) {
    std::string copy = path + ".superseded" + (attempt == 1 ? "" : "-" + std::to_string(attempt));
    std::error_code error;
    if (std::filesystem::exists(std::filesystem::symlink_status(copy, error))) continue;
    if (std::filesystem::copy_file(path, copy, error)) return copy;
    throw InputError("holds proofs that have to be made again, and cannot be copied to '" + copy +
                     "': " + error.message());
  }
}

/// A killed run keeps its limit, so that it ends as it would have. One that used it up gets as much again.
void renew_effort(SavedRun& run, double allowance) {
  Ledger& ledger = run.ledger;
  const bool settled = !ledger.specs.empty() && std::ranges::all_of(ledger.specs, [](const SpecTally& tally) {
    return tally.counterexample || tally.given_up;
  });
  if (settled) return;
  if (allowance != run.allowance) ledger.work_limit += allowance - run.allowance;
  if (run.out_of_effort) ledger.work_limit = std::max(ledger.work_limit, ledger.work + allowance);
}

/// A piece that is given up is not kept, so more effort can help it only from the start.
bool gave_up_for_effort(const Ledger& ledger) {
  return std::ranges::any_of(ledger.specs, [](const SpecTally& tally) {
    const Doubt::Cause cause = tally.given_up.cause;
    return !tally.counterexample && (cause == Doubt::Cause::effort || cause == Doubt::Cause::stiff);
  });
}

}  // namespace

Checkpoint::Checkpoint(std::string path, OutputFile file, AnalysisOptions options,
                       void (*note)(std::string_view))
    : path_(std::move(path)), file_(std::move(file)), options_(std::move(options)), note_(note) {
  if (!file_.is_regular())
    throw InputError("a checkpoint must be a file of its own, which '" + path_ + "' is not");
}

std::optional<SavedRun> Checkpoint::read() const {
  std::ifstream file(path_, std::ios::binary);
  if (!file) {
    if (errno == ENOENT) return std::nullopt;
    throw InputError("cannot read '" + path_ + "': " + std::generic_category().message(errno));
  }
  try {
    std::optional<SavedRun> run = format_->decode(file);
    if (!run) {
      note_(
          "starting afresh: '" + path_ +
          "' matches this spec as an earlier release read it, which has been corrected since, so its proofs "
          "have to be made again. The old file is kept as '" +
          copy_aside(path_) + "'");
    }
    return run;
  } catch (const InputError& error) {
    throw InputError("cannot resume: '" + path_ + "' " + error.what() +
                     ". It is left as it is; to start afresh, give --checkpoint another name");
  }
}

void Checkpoint::resume(const Problem& problem, Ledger& ledger) {
  format_.emplace(problem, options_);
  allowance_ = effort_limit(problem.model);
  // Whoever resumes may ask for pictures.
  ledger.keep_leaves = true;
  if (std::optional<SavedRun> run = read()) {
    if (allowance_ > run->allowance && gave_up_for_effort(run->ledger)) {
      note_("starting afresh: '" + path_ + "' holds a piece that was given up at the lower effort");
    } else {
      renew_effort(*run, allowance_);
      ledger = std::move(run->ledger);
      note_("resuming from '" + path_ + "': " + std::to_string(ledger.finished) + " of " +
            std::to_string(ledger.finished + std::ssize(ledger.unfinished())) + " pieces finished");
    }
  }
  write(ledger, false);
}

void Checkpoint::write(Ledger ledger, bool out_of_effort) {
  std::string bytes = format_->encode({allowance_, out_of_effort, std::move(ledger)});
  if (bytes == written_) return;
  file_.write(bytes, OutputFile::Mode::atomic);
  synchronise_folder_of(path_);
  written_ = std::move(bytes);
}

void Checkpoint::write_regularly(const std::stop_token& stop, const std::function<Ledger()>& snapshot) {
  const auto now = std::chrono::steady_clock::now;
  const auto started = now();
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any alarm;
  bool failing = false;
  for (Seconds writing{};;) {
    if (alarm.wait_for(lock, stop, pause_after(now() - started, writing),
                       [&] { return stop.stop_requested(); }))
      return;
    const auto before = now();
    try {
      write(snapshot(), false);
      failing = false;
    } catch (const std::exception& error) {
      if (!std::exchange(failing, true))
        note_(std::string("warning: the checkpoint is falling behind: ") + error.what());
    }
    writing = now() - before;
  }
}

void Checkpoint::follow(std::function<Ledger()> snapshot) {
  writer_ = std::jthread(
      [this, take = std::move(snapshot)](const std::stop_token& stop) { write_regularly(stop, take); });
}

void Checkpoint::unfollow() noexcept { writer_ = {}; }

void Checkpoint::record_end(const Ledger& ledger, bool out_of_effort) {
  unfollow();
  try {
    write(ledger, out_of_effort);
  } catch (const InputError&) {
    failure_ = std::current_exception();
  }
}

void Checkpoint::confirm_end() const {
  if (failure_) std::rethrow_exception(failure_);
}

}  // namespace nncs
