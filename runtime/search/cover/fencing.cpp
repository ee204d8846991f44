#include "runtime/search/cover/fencing.h"

#include <Eigen/Cholesky>

namespace nncs {
namespace {

/// The set's edges are rounded off by this share of a tile's size, so that a direction does not stick to
/// them.
constexpr double rounding_off = 1;
/// A tile that is this many times its own extent inside its parent's fence keeps that.
constexpr double deep_inside = 2;

using Eigen::Index;
constexpr int most_rows = most_coordinates;
using Coordinates = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, most_rows>;
using Moments = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, most_rows, most_rows>;

}  // namespace

Fencer::Fencer(Mosaic& mosaic)
    : mosaic_(mosaic),
      terms_(Eigen::MatrixXd::Map(mosaic.axes().directions(), static_cast<Index>(mosaic.axes().padded()),
                                  std::ssize(mosaic.varying()))),
      moments_(terms_.transpose().lazyProduct(terms_)),
      is_box_((terms_.cwiseAbs().rowwise().sum() - terms_.cwiseAbs().rowwise().maxCoeff()).sum() < 1e-6) {
  moments_.diagonal().array() += 1e-9;
  const Moments inverse =
      Eigen::LLT<Moments>(moments_).solve(Moments::Identity(terms_.cols(), terms_.cols()));
  lengths_ = terms_.lazyProduct(inverse).cwiseProduct(terms_).rowwise().sum().cwiseAbs().cwiseSqrt();
}

void Fencer::project(const double* direction) {
  along_ = direction[0] * terms_.col(0);
  for (Index j = 1; j < terms_.cols(); ++j) along_ += direction[j] * terms_.col(j);
}

double Fencer::reach_along(std::span<const double> direction) {
  mosaic_.spend(20 + 0.2 * static_cast<double>(terms_.size()));
  project(direction.data());
  return along_.lpNorm<1>();
}

/// The tile misses the set if its middle is outside their sum. The normal of that sum on the way to the
/// middle has the least 1-norm in its terms, which each tile approaches by one step of reweighted least
/// squares from its parent.
void Fencer::fence(std::size_t tile) {
  const Tile& it = mosaic_.tiles()[tile];
  if (is_box_ || it.box.empty()) return;
  const Index size = terms_.cols();
  Coordinates middle(size);
  Coordinates halves(size);
  for (Index j = 0; j < size; ++j) {
    middle[j] = mid(it.box[j]);
    halves[j] = 0.5 * width(it.box[j]);
  }
  Coordinates normal = it.fence.empty() ? Coordinates(Eigen::LLT<Moments>(moments_).solve(middle))
                                        : Coordinates(Coordinates::Map(it.fence.data(), size));
  if (!it.fence.empty() && normal.dot(middle) + deep_inside * normal.cwiseAbs().dot(halves) < it.reach)
    return;
  Moments system(size, size);

  project(normal.data());
  const double blur = rounding_off * halves.mean();
  weights_ = (along_.array().abs() +
              (blur * along_.norm() / std::sqrt(static_cast<double>(size))) * lengths_.array() + tiny)
                 .inverse();
  for (Index j = 0; j < size; ++j) {
    along_ = weights_ * terms_.col(j).array();
    for (Index k = j; k < size; ++k) system(k, j) = along_.dot(terms_.col(k));
    system(j, j) += halves[j] / (std::abs(normal[j]) + blur * normal.cwiseAbs().mean() + tiny);
  }
  normal = Eigen::LLT<Moments>(system).solve(middle);
  normal /= normal.lpNorm<1>() + tiny;
  mosaic_.spend(200 + (2 + 0.1 * static_cast<double>(size * (size + 4))) *
                          static_cast<double>(terms_.rows() + size));
  mosaic_.fence(tile, {normal.data(), it.box.size()});
}

}  // namespace nncs
