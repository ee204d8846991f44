#pragma once

#include <array>
#include <span>
#include <vector>

#include "runtime/proof/arithmetic/bounds.h"
#include "runtime/proof/taylor/principal_axes.h"
#include "runtime/proof/taylor/space.h"

namespace nncs {

/// A set of vectors. For each member there are values of the variables and symbols at which every row
/// encloses its entry, and each entry lies within its `known` bounds too.
struct Set {
  Set() = default;
  Set(const Space& space, std::size_t size)
      : rows(size * space.stride()), stride(space.stride()), known(size) {}

  [[nodiscard]] std::size_t size() const { return known.size(); }
  Row operator[](std::size_t i) { return Row(rows.data() + i * stride); }
  ConstRow operator[](std::size_t i) const { return ConstRow(rows.data() + i * stride); }

  Buffer rows;  ///< Zero past `symbols`.
  std::size_t stride = 0;
  int symbols = 0;
  std::vector<Bounds> known;
  /// The members are at different times, and one more row holds how long each has to go to a common one.
  bool lags = false;

  [[nodiscard]] std::size_t lag() const { return size() - 1; }
  void set_lagging(bool lagging) {
    known.resize(size() - (lags ? 1 : 0) + (lagging ? 1 : 0));
    rows.resize(size() * stride);
    lags = lagging;
  }
};

/// Encloses the set in one with at most `target` symbols, or one per row if that is more.
class SymbolReducer {
 public:
  void reduce(Space& space, Set& set, int target);

 private:
  void rank_symbols(const Space& space, const Set& set);

  std::vector<std::size_t> rows_;  ///< Those that have symbols.
  std::vector<std::pair<double, int>> ranking_;
  std::vector<double> sums_;
  std::vector<double> sorted_;
  PrincipalAxes axes_;
};

/// A symbol gives up a share of its host's coefficients, which grow to make up for that.
struct Absorption {
  int symbol = 0;
  int host = 0;
  double share = 0;
};

/// Leaves only what the hosts cannot stand for in each symbol, which makes it cheap to box.
void absorb(Space& space, Set& set, std::span<const Absorption> plan);

/// Keeps the members at which a coordinate is at least zero, or at most. False if there are none.
bool keep_half(Space& space, Set& set, int coordinate, bool upper);
/// The same for one row and a variable.
void keep_half(Space& space, Row row, int variable, bool upper);

/// Shrinks the set towards its members at which every row of `constraints` may be at most zero, and returns
/// false if there are none. The constraints are over the space's symbols and are overwritten.
bool contract(Space& space, Set& set, std::span<const Row> constraints);

/// Tightens the set, given that a row over its symbols has its values in `allowed`. That row is overwritten.
void cut_along(Space& space, Set& set, Row value, Interval allowed);

/// Makes `set` hold `other` as well. A row must have room for `joined_symbols` of them.
void join(Space& space, Set& set, const Set& other);
inline int joined_symbols(int symbols, int variables) { return 2 * symbols + variables + 1; }

}  // namespace nncs
