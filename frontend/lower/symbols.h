#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "frontend/lower/builtins.h"
#include "frontend/lower/value.h"
#include "frontend/syntax/tree.h"

namespace nncs {

/// Where a name is looked up from. A body sees what was declared above it, wherever it is expanded, and the
/// standard library sees nothing of the user's.
struct Viewpoint {
  std::size_t declared = SIZE_MAX;
  bool library = false;
};

/// What a name of the top level stands for.
struct Symbol {
  enum class Kind : std::uint8_t {
    builtin,
    constant,
    function,
    state,
    param,
    disturbance,
    input,
    let,
    network
  };
  Kind kind = Kind::builtin;
  Range name;  ///< In its declaration; without a source if built in.
  Value value;
  /// Of its first entry among the variables of its kind; or among the networks, or the names of its `let`.
  std::uint32_t index = 0;
  const Builtin* builtin = nullptr;
  const syntax::Function* function = nullptr;
  const syntax::Binding* binding = nullptr;  ///< Of a `let`.
  int inputs = 0;                            ///< Of a network.
  int outputs = 0;
  bool partial = false;  ///< Whether a neuron of the network may be undefined.
  Viewpoint viewpoint;   ///< Of its declaration.
  bool broken = false;   ///< Its declaration has an error, so its uses are passed over in silence.
  bool pending = false;  ///< A network that is yet to be given, so its calls are passed over in silence.
  bool used = false;
  bool has_size = false;  ///< A variable that is declared as a vector.

  [[nodiscard]] bool is_callable() const {
    return kind == Kind::function || kind == Kind::network ||
           (kind == Kind::builtin && builtin->arguments != 0);
  }

  /// As results name it.
  [[nodiscard]] std::string entry_name(std::size_t i) const {
    return concat(name.text(), has_size || value.size() > 1 ? concat("[", i, "]") : "");
  }
  /// "a state", "an input", ...
  [[nodiscard]] std::string_view description() const;

  /// Points to the declaration, unless there is none.
  [[nodiscard]] std::vector<Note> declaration() const;
};

/// The names of the top level. The user's hide the standard library's, which hide the built-in ones.
class Globals {
 public:
  Globals();

  /// Rejects a name that is declared twice. The symbol stays where it is for good.
  Symbol& declare(Symbol symbol);

  /// A hidden symbol is preferred if only it can be used as asked, so `sum(v)` works beside a state `sum`.
  Symbol* find(std::string_view name, Viewpoint viewpoint, bool callable);

  [[nodiscard]] std::vector<std::string_view> names(bool callable) const;
  [[nodiscard]] const std::deque<Symbol>& symbols() const { return symbols_; }

  /// Keeps, for a name that is not visible, where it is declared and why that is of no use here.
  void remember(const Range& name, std::string_view reason);

  /// Everything that may help with a name that `find` does not know.
  [[nodiscard]] Diagnostic explain_unknown(const Range& name, bool callable,
                                           std::vector<std::string_view> more_names = {}) const;

 private:
  struct Memory {
    Range name;
    std::string_view reason;
  };

  std::deque<Symbol> symbols_;
  std::unordered_map<std::string_view, std::vector<Symbol*>> by_name_;
  std::unordered_map<std::string_view, Memory> remembered_;
};

/// A `let` of the controller or the plant, or a parameter of a function.
struct Local {
  Range name;
  std::optional<Value> value;
  std::string flaw;         ///< Why there is no value; empty if that has been reported.
  bool from_cases = false;  ///< Made in the arms of a `cases`; a new `let` may replace it.
};

/// The local names of one block, in the order they were made, and the blocks around it.
class Scope {
 public:
  explicit Scope(const Scope* outer = nullptr) : outer_(outer) {}

  void define(Local local);
  [[nodiscard]] const Local* find_here(std::string_view name) const;
  [[nodiscard]] const Local* find(std::string_view name) const;
  [[nodiscard]] const std::vector<Local>& locals() const { return locals_; }
  [[nodiscard]] std::vector<std::string_view> names() const;

 private:
  const Scope* outer_;
  std::vector<Local> locals_;
  std::unordered_map<std::string_view, std::size_t> positions_;
};

}  // namespace nncs
