#include "verifier/cluster/world.h"

#include <mpi.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdlib>
#include <list>
#include <set>

#include "verifier/command/status.h"

namespace nncs {
namespace {

constexpr int message_tag = 0;

void check_mpi(int code) {
  if (code == MPI_SUCCESS) return;
  std::array<char, MPI_MAX_ERROR_STRING> text{};
  int length = 0;
  MPI_Error_string(code, text.data(), &length);
  World::abort("MPI failed: " + std::string(text.data(), length));
}

/// A message under way. MPI points into its bytes until it is complete, so it lives in a list.
struct Transfer {
  int rank = 0;
  std::string bytes;
  MPI_Request request = MPI_REQUEST_NULL;

  bool complete() {
    int done = 0;
    check_mpi(MPI_Test(&request, &done, MPI_STATUS_IGNORE));
    return done != 0;
  }
};

void start_sending(Transfer& transfer) {
  if (!std::in_range<int>(transfer.bytes.size())) World::abort("a message is too large for MPI");
  check_mpi(MPI_Isend(transfer.bytes.data(), static_cast<int>(transfer.bytes.size()), MPI_BYTE, transfer.rank,
                      message_tag, MPI_COMM_WORLD, &transfer.request));
}

void start_receiving(std::list<Transfer>& incoming) {
  // Open MPI looks first and fetches afterwards, so one miss does not mean that nothing has come.
  for (int misses = 0; misses < 2;) {
    int found = 0;
    MPI_Message handle = MPI_MESSAGE_NULL;
    MPI_Status status;
    check_mpi(MPI_Improbe(MPI_ANY_SOURCE, message_tag, MPI_COMM_WORLD, &found, &handle, &status));
    if (found == 0) {
      ++misses;
      continue;
    }
    int size = 0;
    check_mpi(MPI_Get_count(&status, MPI_BYTE, &size));
    Transfer& transfer = incoming.emplace_back(Transfer{status.MPI_SOURCE, std::string(size, '\0')});
    check_mpi(MPI_Imrecv(transfer.bytes.data(), size, MPI_BYTE, &handle, &transfer.request));
  }
}

/// A short message may be complete before a long one that was sent earlier; it then waits its turn.
bool deliver(std::list<Transfer>& incoming, const std::function<void(int, Message)>& receive) {
  std::set<int> held_up;
  return 0 < incoming.remove_if([&](Transfer& transfer) {
    if (held_up.contains(transfer.rank) || !transfer.complete()) {
      held_up.insert(transfer.rank);
      return false;
    }
    receive(transfer.rank, unpack(std::move(transfer.bytes)));
    return true;
  });
}

}  // namespace

World::World() {
  // Without a launcher, Open MPI would start a daemon that only MPI_Comm_spawn needs.
  ::setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  int provided = MPI_THREAD_SINGLE;
  check_mpi(MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided));
  // The default handler exits with MPI's error code, which could pass for a verdict.
  check_mpi(MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN));
  if (provided < MPI_THREAD_FUNNELED) abort("this MPI library does not allow threads");
  check_mpi(MPI_Comm_rank(MPI_COMM_WORLD, &rank_));
  check_mpi(MPI_Comm_size(MPI_COMM_WORLD, &size_));
}

World::~World() { MPI_Finalize(); }

void World::abort(std::string_view reason) {
  print_note("error: " + std::string(reason));
  MPI_Abort(MPI_COMM_WORLD, exit_internal_error);
  std::_Exit(exit_internal_error);
}

void World::send(int rank, const Message& message) {
  std::string bytes = pack(message);
  {
    const std::lock_guard lock(mutex_);
    outbox_.emplace_back(rank, std::move(bytes));
  }
  posted_.notify_one();
}

void World::exchange(const std::function<void(int, Message)>& receive,
                     const std::function<bool()>& finished) {
  constexpr std::chrono::microseconds shortest_nap(250);
  constexpr std::chrono::microseconds longest_nap(1000);
  std::list<Transfer> outgoing;
  std::list<Transfer> incoming;
  for (std::chrono::microseconds nap = shortest_nap;;) {
    // Asked before the outbox is emptied, so that a last message is not left in it.
    const bool last = finished();
    {
      std::unique_lock lock(mutex_);
      posted_.wait_for(lock, nap, [&] { return !outbox_.empty(); });
      for (auto& [rank, bytes] : outbox_)
        start_sending(outgoing.emplace_back(Transfer{rank, std::move(bytes)}));
      outbox_.clear();
    }
    const bool sent = outgoing.remove_if([](Transfer& transfer) { return transfer.complete(); }) > 0;
    start_receiving(incoming);
    const bool received = deliver(incoming, receive);
    if (last && outgoing.empty()) return;
    nap = sent || received ? shortest_nap : std::min(2 * nap, longest_nap);
  }
}

}  // namespace nncs
