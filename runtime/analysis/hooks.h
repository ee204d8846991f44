#pragma once

#include <functional>
#include <vector>

#include "runtime/proof/ledger/ledger.h"
#include "runtime/proof/loop/problem.h"
#include "runtime/schedule/executor.h"

// Where an analysis can be spread over processes, or kept across them.

namespace nncs {

/// The pieces of a wave that are still to be tried. Any thread may call its functions.
struct Batch {
  std::vector<const Piece*> pieces;
  std::function<PieceReport(const Piece&)> process;     ///< Tries a piece in this process.
  std::function<void(std::size_t, PieceReport)> enter;  ///< Takes the report on `pieces[i]`, once.
  std::function<bool()> halted;
};

/// Shares pieces between this process and others.
class Distributor {
 public:
  virtual ~Distributor() = default;
  /// Returns once every piece is entered or the batch is halted, and enters nothing after that.
  virtual void run(const Batch& batch, Executor& executor) = 0;
  /// Whether one of the processes was asked to stop.
  [[nodiscard]] virtual bool interrupted() const = 0;
};

/// Keeps the state of an analysis for a later one.
class Journal {
 public:
  virtual ~Journal() = default;
  /// Replaces a fresh ledger by the one that was kept, if there is one.
  virtual void resume(const Problem& problem, Ledger& ledger) = 0;
  /// Calls `snapshot` now and then, from any thread, until `unfollow` returns.
  virtual void follow(std::function<Ledger()> snapshot) = 0;
  virtual void unfollow() noexcept = 0;
  virtual void record_end(const Ledger& ledger, bool out_of_effort) = 0;
};

}  // namespace nncs
