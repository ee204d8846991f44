#pragma once

#include <queue>

#include "runtime/search/forever/explorer.h"
#include "runtime/search/map/mapper.h"

namespace nncs {

/// Fills an atlas: chooses the parcels to try next, and halves those that fail.
class Surveyor {
 public:
  struct Brief {
    double gap = 0;  ///< The share that may stay undecided.
    int order = 1;
    bool may_cut = true;
    const Workers* workers = nullptr;
    std::function<bool()> stop;
    std::function<void(double decided)> progress;
  };
  Surveyor(const Model& model, KernelSource& kernels, Brief brief);

  /// Each goes on until the gap is met or the work is spent. The second is for a model with no horizon.
  void survey(double work) { survey(problem_, {}, work); }
  void survey(Explorer& explorer, double work);

  /// Has the parcels that were lost wait again, and returns the first.
  std::optional<Box> recall_lost();

  [[nodiscard]] std::vector<std::size_t> open_specs() const;
  [[nodiscard]] bool has_waiting() const { return !waiting_.empty(); }
  [[nodiscard]] bool has_lost() const { return !lost_.empty(); }
  [[nodiscard]] bool is_full() const;
  [[nodiscard]] const Problem& problem() const { return problem_; }
  [[nodiscard]] const Atlas& atlas() const { return atlas_; }
  [[nodiscard]] const std::vector<Shares>& shares() const { return shares_; }

 private:
  void survey(const Problem& problem, const Foresight& foresight, double work);
  void wait(std::size_t parcel);
  void follow(std::size_t index, const Mapper::Advice& advice, std::span<const std::size_t> specs);

  KernelSource& kernels_;
  Brief brief_;
  Problem problem_;
  Atlas atlas_;
  std::vector<Shares> shares_;
  std::priority_queue<std::pair<double, std::size_t>>
      waiting_;                    ///< Volume and number: the largest goes first.
  std::vector<std::size_t> lost_;  ///< Simulations show no hope for them.
};

}  // namespace nncs
