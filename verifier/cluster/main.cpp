#include <cstdlib>
#include <future>

#include "model/serialise.h"
#include "runtime/schedule/thread_pool.h"
#include "verifier/cluster/coordinator.h"
#include "verifier/cluster/stop_signals.h"
#include "verifier/cluster/worker.h"
#include "verifier/command/run.h"
#include "verifier/command/status.h"
#include "verifier/command/verifier.h"

// The verifier of `nncsc build --mpi`. On each rank the main thread exchanges messages, and another does what
// a plain verifier's main thread does.

extern "C" const nncs::Embedded nncs_embedded;

namespace nncs {
namespace {

message::Ready introduction(const Model& model, const RunOptions& options) {
  return {nncs_embedded.version, identity_of(model, analysis_options(options)), options.threads};
}

bool has_returned(const std::future<int>& part) {
  return part.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
}

/// An exception must not unwind past a thread that is waiting for messages.
void exchange_or_abort(World& world, const std::function<void(int, Message)>& receive,
                       const std::function<bool()>& finished) {
  try {
    world.exchange(receive, finished);
  } catch (const std::exception& error) {
    World::abort(error.what());
  }
}

int coordinate(World& world, int argc, const char* const* argv) {
  Coordinator coordinator(world);
  std::future<int> part = std::async(std::launch::async, [&] {
    const int status =
        verifier_main(nncs_embedded, argc, argv, [&](const Model& model, const RunOptions& options) {
          coordinator.begin(introduction(model, options));
          return &coordinator;
        });
    coordinator.dismiss();
    return status;
  });
  exchange_or_abort(
      world, [&](int rank, Message message) { coordinator.receive(rank, std::move(message)); },
      [&] { return has_returned(part) && coordinator.finished(); });
  return part.get();
}

/// Rank 0 has accepted the command line by now, so nothing here prints.
void work_on_pieces(World& world, Worker& worker, int argc, const char* const* argv) {
  const Model model = deserialise({nncs_embedded.model, static_cast<std::size_t>(nncs_embedded.model_size)});
  const RunOptions options =
      parse_verifier_arguments(argv[0], model.path, nncs_embedded.version, argc, argv).value();
  EmbeddedKernels kernels(nncs_embedded);
  const Problem problem(model, kernels);
  Refiner refiner(problem, {options.full, !options.no_split, options.order});
  ThreadPool executor(options.threads);
  world.send(0, introduction(model, options));
  worker.work(refiner, executor);
}

/// Always succeeds, so that the launcher's exit status is that of rank 0.
int assist(World& world, int argc, const char* const* argv) {
  Worker worker(world);
  std::future<int> part = std::async(std::launch::async, [&] {
    try {
      if (worker.await_begin()) work_on_pieces(world, worker, argc, argv);
    } catch (const InputError& error) {
      world.send(0, message::Failure{error.what(), true});
    } catch (const std::exception& error) {
      world.send(0, message::Failure{error.what(), false});
    }
    worker.leave();
    return exit_success;
  });
  exchange_or_abort(
      world, [&](int /*rank*/, Message message) { worker.receive(std::move(message)); },
      [&] {
        worker.pass_on_signal();
        return has_returned(part);
      });
  return part.get();
}

}  // namespace
}  // namespace nncs

int main(int argc, char** argv) {
  // Open MPI's mpirun gives each rank a terminal, even if its own output goes to a file.
  if (std::getenv("OMPI_COMM_WORLD_SIZE") != nullptr) ::setenv("NO_COLOR", "1", 1);
  nncs::catch_stop_signals();
  nncs::World world;
  try {
    return world.rank() == 0 ? nncs::coordinate(world, argc, argv) : nncs::assist(world, argc, argv);
  } catch (const std::exception& error) {
    nncs::World::abort(error.what());
  }
}
