#include "verifier/command/status.h"

#include <csignal>
#include <new>
#include <string>
#include <tuple>

#include "report/descriptor.h"

namespace nncs {

void print_note(std::string_view text) {
  if (text.empty()) return;
  std::ignore = write_all(STDERR_FILENO, text) && (text.ends_with('\n') || write_all(STDERR_FILENO, "\n"));
}

int guarded_main(std::string_view program, const std::function<int()>& body) {
  // Past `ulimit -f` a write then fails as on a full disk, and its partial file is removed.
  std::signal(SIGXFSZ, SIG_IGN);
  const std::string prefix = std::string(program) + ": ";
  try {
    return body();
  } catch (const RenderedError& error) {
    print_note(error.what());
    return exit_bad_input;
  } catch (const InputError& error) {
    print_note(prefix + "error: " + error.what());
    return exit_bad_input;
  } catch (const std::bad_alloc&) {
    print_note(prefix + "error: out of memory");
  } catch (const std::exception& error) {
    print_note(prefix + "internal error: " + error.what());
  }
  return exit_internal_error;
}

}  // namespace nncs
