#pragma once

#include "runtime/proof/ledger/atlas.h"
#include "runtime/search/map/sounding.h"

namespace nncs {

/// Tries one parcel, and says what to do with it next. Several threads may use it at
/// once.
class Mapper {
 public:
  Mapper(const Problem& problem, Foresight foresight, int order, const std::function<bool()>& stop);

  struct Advice {
    std::optional<std::size_t> entry;  ///< Of the start, along which to halve it.
    bool lost = false;                 ///< Simulations show no hope for it.
    double work = 0;
  };

  /// For these specs.
  Advice process(Parcel& parcel, std::span<const std::size_t> specs);

 private:
  void try_goals(Parcel& parcel, std::vector<Goal> goals, const Scenario* signal, std::vector<double>& scores,
                 Advice& advice);
  void refute_with_noise(Parcel& parcel, std::size_t spec, std::vector<double>& scores, Advice& advice);
  [[nodiscard]] std::optional<std::size_t> entry_to_halve(const Box& start,
                                                          const std::vector<double>& scores) const;

  Surroundings around_;
  Foresight foresight_;
  Precision precision_;
  ClosedLoop loop_;
  std::vector<bool> relevant_;  ///< Per row.
};

}  // namespace nncs
