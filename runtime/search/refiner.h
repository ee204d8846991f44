#pragma once

#include <functional>
#include <optional>
#include <variant>
#include <vector>

#include "runtime/proof/ledger/trial.h"
#include "runtime/search/diagnosis.h"
#include "runtime/search/tactics.h"

namespace nncs {

/// What the command line asks of the search, beside the model's settings.
struct Wishes {
  bool full = false;
  bool split = true;
  std::optional<int> order;
};

/// Tries one piece, looks for counterexamples in it, and decides what to try next. What it reports depends on
/// the piece alone. Several threads may use it at once.
class Refiner {
 public:
  Refiner(const Problem& problem, const Wishes& wishes);

  [[nodiscard]] Piece whole_set() const;
  [[nodiscard]] std::vector<int> orders_on_offer() const;
  /// `workers` may be null. `stop` is polled often. The piece is given up past `allowance` work.
  PieceReport process(const Piece& piece, const Workers* workers, const std::function<bool()>& stop,
                      double allowance = infinity);
  /// Encloses a piece with the blame of pairs, and does no more.
  Findings glance(const Piece& piece, const std::function<bool()>& stop);
  /// Whether some start satisfies the condition of an `assume`.
  Truth find_start(NodeId assumption, const std::function<bool()>& stop);

  struct Hunt {
    std::optional<Refutation> proof;
    Finding worst;
    double work = 0;
  };
  Hunt hunt(const Search& search, bool proves = true);

  /// A short search in a spec that `spent` work has proved, for its true margin.
  Hunt cross_check(std::size_t spec, double proved_margin, double spent, const std::function<bool()>& stop);

  /// A last and longer search for a counterexample to a spec that `spent` work could not prove: in the whole
  /// set, and then in a region that has resisted.
  std::variant<Refutation, Diagnosis> examine(std::size_t spec, const Box& region, double spent,
                                              const std::function<bool()>& stop);

 private:
  struct Attempt;

  void falsify_open_specs(Attempt& attempt);
  [[nodiscard]] std::optional<std::size_t> variable_to_split(const Attempt& attempt,
                                                             std::optional<std::size_t> after = {}) const;
  [[nodiscard]] bool is_reviewed(int depth) const;
  std::optional<double> margin_at_centre(Attempt& attempt, Precision precision);
  bool raise_order(Precision& precision) const;
  bool try_higher_order(const Attempt& attempt, Hints& next) const;
  bool try_higher_level(const Attempt& attempt, Hints& next) const;
  [[nodiscard]] bool is_fine(const Piece& piece) const;
  std::optional<std::size_t> lean(Attempt& attempt);
  bool splitting_can_help(Attempt& attempt, Hints& next, const Doubt& doubt);

  void plan_scout(Attempt& attempt) const;
  [[nodiscard]] PieceReport try_walls(const Surroundings& around, const Piece& scout) const;
  PieceReport plan_next(Attempt& attempt);

  const Problem& problem_;
  const Model& model_;
  ClosedLoop loop_;
  std::vector<int> orders_;
  int cell_order_;
  bool may_cut_;
  bool split_;
  bool full_;
};

}  // namespace nncs
