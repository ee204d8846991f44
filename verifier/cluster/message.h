#pragma once

#include <cstdint>
#include <string>
#include <variant>

#include "runtime/proof/ledger/piece.h"
#include "verifier/checkpoint/identity.h"

// What ranks say to each other. Rank 0 sends `Begin` unless it fails before, any number of `Task`s, and last
// `Farewell`. Another rank answers with `Ready`, an `Outcome` for each task it finishes, and last `Farewell`.

namespace nncs::message {

struct Begin {};

struct Ready {
  std::string version;  ///< The text of `--version`.
  Identity identity;
  int threads = 1;
};

struct Task {
  std::uint64_t index = 0;  ///< In the current batch.
  Piece piece;
};

struct Outcome {
  std::uint64_t index = 0;
  PieceReport report;
};

/// The rank has had a signal to stop.
struct Interrupt {};

struct Failure {
  std::string what;
  bool bad_input = false;
};

struct Farewell {};

}  // namespace nncs::message

namespace nncs {

using Message = std::variant<message::Begin, message::Ready, message::Task, message::Outcome,
                             message::Interrupt, message::Failure, message::Farewell>;

/// Bytes that only the same build may read.
std::string pack(const Message& message);
Message unpack(std::string bytes);

}  // namespace nncs
