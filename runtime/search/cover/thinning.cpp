#include "runtime/search/cover/thinning.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <numeric>

namespace nncs {
namespace {

/// A direction in which the symbols are thinner than this share of a row counts as that thick.
constexpr double thinnest = 1e-3;
/// Hosts that are more nearly parallel than this count as one.
constexpr double least_sine_squared = 1e-9;
/// A symbol this much shorter than the mean goes straight to the basis.
constexpr double negligible_length = 1e-5;
/// The basis is chosen for its angles, with this power of the length to break ties.
constexpr double basis_length_power = 0.1;
constexpr double least_basis_sine = 1e-4;

struct Candidate {
  int symbol = 0;
  std::array<int, 2> hosts{};
  std::array<double, 2> shares{};  ///< Of unit vectors.
  double loss = 0;
};

/// The symbols as vectors, in coordinates in which together they are round.
class Bundle {
 public:
  Bundle(const Layout& layout, const Set& set) {
    std::vector<ConstRow> rows;
    for (std::size_t r = 0; r < set.size(); ++r) {
      if (set[r].symbol_norm() > tiny && set[r].symbol_norm() < largest_magnitude) rows.push_back(set[r]);
    }
    units_.resize(set.symbols, std::ssize(rows));
    for (Eigen::Index i = 0; i < units_.cols(); ++i)
      units_.col(i) =
          Eigen::VectorXd::Map(rows[i].symbols(layout), set.symbols) / double{rows[i].symbol_norm()};
    const Eigen::ArrayXd weights = 1 / (units_.rowwise().norm().array() + tiny);
    Eigen::MatrixXd shape = units_.transpose().lazyProduct((units_.array().colwise() * weights).matrix());
    shape.diagonal().array() += thinnest * thinnest;
    const Eigen::MatrixXd factor = shape.llt().matrixL();
    for (Eigen::Index i = 0; i < units_.cols(); ++i) {
      for (Eigen::Index j = 0; j < i; ++j) units_.col(i) -= factor(i, j) * units_.col(j);
      units_.col(i) /= factor(i, i);
    }
    lengths_ = units_.rowwise().norm();
    units_.array().colwise() /= lengths_ + tiny;
    box_cost_ = std::sqrt(static_cast<double>(rows.size()));
    shortest_ = negligible_length * lengths_.mean();
    choose_basis();
  }

  [[nodiscard]] int rows() const { return static_cast<int>(units_.cols()); }
  [[nodiscard]] bool has(int symbol) const { return lengths_[symbol] > 0; }

  [[nodiscard]] bool is_negligible(int symbol) const { return lengths_[symbol] < shortest_; }
  [[nodiscard]] bool in_basis(int symbol) const { return std::ranges::count(basis_, symbol) > 0; }

  /// The first host is the most nearly parallel one, and the second is the best beside it.
  Candidate best_for(int symbol) {
    cosines_with(symbol, own_);
    int first = 0;
    own_.abs().maxCoeff(&first);
    const double near = own_[first];
    cosines_with(first, other_);
    other_[symbol] = 0;
    sines_ = (1 - other_.square()).max(least_sine_squared);
    shares_ = (own_ - near * other_) / sines_;
    losses_ = (near - shares_ * other_).abs() + shares_.abs() +
              box_cost_ * (1 - near * near - shares_.square() * sines_).max(0).sqrt();
    int second = 0;
    const double loss = losses_.minCoeff(&second);
    if (!has(first) || !(loss < box_cost_))
      return {symbol, {symbol, symbol}, {}, (box_cost_ - 1) * lengths_[symbol]};
    const double share = has(second) ? shares_[second] : 0;
    return {symbol,
            {first, has(second) ? second : first},
            {near - share * other_[second], share},
            (loss - 1) * lengths_[symbol]};
  }

  void carry_out(const Candidate& candidate, std::vector<Absorption>& plan) {
    const int symbol = candidate.symbol;
    rest_ = units_.row(symbol);
    const auto give = [&](int host, double share) {
      if (share == 0) return;
      rest_ -= share * units_.row(host);
      plan.push_back({symbol, host, share * lengths_[symbol] / lengths_[host]});
      lengths_[host] += std::abs(share) * lengths_[symbol];
    };
    for (std::size_t k = 0; k < candidate.hosts.size(); ++k) give(candidate.hosts[k], candidate.shares[k]);
    for (std::size_t k = basis_.size(); k-- > 0;)
      give(basis_[k], rest_.dot(duals_.row(static_cast<Eigen::Index>(k))));
    lengths_[symbol] = 0;
    units_.row(symbol).setZero();
  }

 private:
  /// Gram-Schmidt with pivoting. Each dual is orthogonal to the earlier members and has product 1 with its
  /// own.
  void choose_basis() {
    Eigen::MatrixXd rests = units_;
    duals_.resize(units_.cols(), units_.cols());
    const Eigen::ArrayXd weights = (lengths_ < shortest_).select(0, lengths_.pow(basis_length_power));
    for (Eigen::Index k = 0; k < units_.cols(); ++k) {
      int best = 0;
      const double score = (rests.rowwise().norm().array() * weights).maxCoeff(&best);
      rest_ = rests.row(best);
      if (!(score > 0 && rest_.norm() > least_basis_sine)) break;
      basis_.push_back(best);
      duals_.row(k) = rest_ / rest_.squaredNorm();
      own_ = rests.lazyProduct(duals_.row(k).transpose());
      for (Eigen::Index i = 0; i < units_.cols(); ++i) rests.col(i) -= rest_[i] * own_.matrix();
    }
  }

  void cosines_with(int symbol, Eigen::ArrayXd& cosines) const {
    cosines.setZero(units_.rows());
    for (Eigen::Index i = 0; i < units_.cols(); ++i) cosines += units_(symbol, i) * units_.col(i).array();
    cosines[symbol] = 0;
  }

  Eigen::MatrixXd units_;  ///< One row per symbol.
  Eigen::ArrayXd lengths_;
  double box_cost_ = 1;  ///< The mean width of a unit vector's box, beside its own.
  double shortest_ = 0;
  std::vector<int> basis_;
  Eigen::MatrixXd duals_;
  Eigen::RowVectorXd rest_;
  Eigen::ArrayXd own_;
  Eigen::ArrayXd other_;
  Eigen::ArrayXd sines_;
  Eigen::ArrayXd shares_;
  Eigen::ArrayXd losses_;
};

}  // namespace

void plan_thinning(Space& space, const Set& set, int target, std::vector<Absorption>& plan) {
  Bundle bundle(space.layout(), set);
  if (bundle.rows() < 2) return;
  std::vector<Candidate> queue;
  for (int s = 0; s < set.symbols; ++s) {
    if (bundle.has(s) && bundle.is_negligible(s)) bundle.carry_out({s}, plan);
  }
  for (int s = 0; s < set.symbols; ++s) {
    if (bundle.has(s) && !bundle.in_basis(s)) queue.push_back(bundle.best_for(s));
  }
  const auto dearer = [](const Candidate& a, const Candidate& b) { return a.loss > b.loss; };
  std::ranges::make_heap(queue, dearer);
  std::vector<bool> stale(set.symbols);
  auto searches = static_cast<double>(queue.size());
  while (std::ssize(queue) > std::max(target - 2 * bundle.rows(), 0)) {
    std::ranges::pop_heap(queue, dearer);
    const Candidate next = queue.back();
    if (stale[next.symbol] || !bundle.has(next.hosts[0]) || !bundle.has(next.hosts[1])) {
      stale[next.symbol] = false;
      queue.back() = bundle.best_for(next.symbol);
      std::ranges::push_heap(queue, dearer);
      ++searches;
      continue;
    }
    queue.pop_back();
    bundle.carry_out(next, plan);
    for (int host : next.hosts) stale[host] = true;
  }
  space.work += 1000 + searches * (60 + set.symbols * (3 + 0.5 * bundle.rows()));
}

}  // namespace nncs
