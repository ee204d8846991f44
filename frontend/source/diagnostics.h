#pragma once

#include <cstddef>
#include <cstdint>
#include <exception>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "frontend/source/source.h"

namespace nncs {

/// A second place that helps to explain a diagnostic.
struct Note {
  Range range;
  std::string message;
};

struct Diagnostic {
  Range range;
  std::string message;
  std::string hint;  ///< What to do about it; may be empty.
  std::vector<Note> notes;
};

/// Gives up one statement or declaration. With no message, the cause has been reported already.
struct Rejection : std::exception {
  Rejection() = default;
  explicit Rejection(Diagnostic cause) : diagnostic(std::move(cause)) {}
  Diagnostic diagnostic;
};

/// Gives up the whole spec; the cause is among the diagnostics.
struct Abandonment : std::exception {};

/// Throws a `Rejection`.
[[noreturn]] void reject(const Range& range, std::string message, std::string hint = {},
                         std::vector<Note> notes = {});

/// The errors and warnings of one run.
class Diagnostics {
 public:
  /// Throws an `Abandonment` once there are too many.
  void error(Diagnostic diagnostic);
  void warning(Diagnostic diagnostic);

  /// Reports an error after which nothing more can be learned, and throws an `Abandonment`.
  [[noreturn]] void fatal(Diagnostic diagnostic);

  /// Runs `action` and reports its `Rejection`, if any. Says whether it ran to its end.
  template <class Action>
  bool attempt(const Action& action) {
    try {
      action();
      return true;
    } catch (Rejection& rejection) {
      if (!rejection.diagnostic.message.empty()) error(std::move(rejection.diagnostic));
      return false;
    }
  }

  /// Notes that a declaration cannot be read yet. As after an error, what uses it is passed over in silence.
  void postpone() { postponed_ = true; }

  [[nodiscard]] bool has_errors() const { return !errors_.empty() || last_word_; }
  /// Whether no model will come of this run.
  [[nodiscard]] bool failed() const { return has_errors() || postponed_; }

  /// The errors if there are any, else the warnings, each with its line of source and a caret.
  [[nodiscard]] std::string render(bool colour) const;
  /// Throws an `InputError` of the errors.
  [[noreturn]] void refuse(bool colour) const;

 private:
  std::vector<Diagnostic> errors_;
  std::vector<Diagnostic> warnings_;
  std::optional<Diagnostic> last_word_;  ///< The fatal error.
  bool postponed_ = false;
};

}  // namespace nncs
