#include "self_calibration/arrivals.hpp"

#include <Eigen/LU>
#include <cmath>

namespace meap::self_calibration {
namespace {

using Pair = Eigen::Matrix2cd;

// The prior counts as this many probes in an isotropic room. It keeps every direction in play when
// there are few data, and is a few percent of the usual amount.
constexpr double kIsotropicRows = 10;

// Of a positive definite matrix, by the Cayley-Hamilton theorem.
Pair square_root(const Pair& matrix) {
  const double root = std::sqrt(std::abs(matrix.determinant()));
  return (matrix + root * Pair::Identity()) / std::sqrt(matrix.trace().real() + 2 * root);
}

}  // namespace

Matrix Arrivals::apply(const Matrix& samples, bool adjoint) const {
  const auto count = static_cast<Index>(roots_.size());
  Matrix factors(count, 4), result(samples.rows(), samples.cols());
  for (Index s = 0; s < count; ++s) {
    const Pair root = adjoint ? Pair(roots_[s].adjoint()) : roots_[s];
    factors.row(s) << root(0, 0), root(0, 1), root(1, 0), root(1, 1);
  }
  for (Index r = 0; r < samples.cols(); ++r) {
    for (Index h = 0; h < 2; ++h) {
      result.col(r).segment(h * count, count) =
          factors.col(2 * h).cwiseProduct(samples.col(r).head(count)) +
          factors.col(2 * h + 1).cwiseProduct(samples.col(r).tail(count));
    }
  }
  return result;
}

Matrix Arrivals::weigh(const Matrix& samples) const { return apply(samples, true); }

Matrix Arrivals::unweigh(const Matrix& weighed) const { return apply(weighed, false); }

Matrix Arrivals::blocks(const Matrix& a, const Matrix& b) {
  const Index count = a.rows() / 2;
  Matrix sums = Matrix::Zero(count, 4);
  for (Index r = 0; r < a.cols(); ++r) {
    for (Index i = 0; i < 4; ++i) {
      sums.col(i) += a.col(r)
                         .segment(i % 2 * count, count)
                         .cwiseProduct(b.col(r).segment(i / 2 * count, count).conjugate());
    }
  }
  return sums.transpose().reshaped(2, 2 * count);
}

// Each covariance is multiplied by heard over expected power, as in sparse Bayesian learning
// (Tipping, J. Mach. Learn. Res. 1, 2001).
void Arrivals::learn(const Matrix& heard, const Matrix& expected, double rows,
                     const Matrix& typical) {
  for (std::size_t s = 0; s < roots_.size(); ++s) {
    const auto column = static_cast<Index>(2 * s);
    const Pair due = expected.middleCols<2>(column), got = heard.middleCols<2>(column);
    // The references may send nothing in a direction, or nothing in one polarisation.
    const Pair slack = (1e-3 * due.trace().real() + 1e-9 * rows) * Pair::Identity();
    const Pair scale = roots_[s] * square_root(due + slack).inverse();
    const Pair next = scale * (got + slack) * scale.adjoint();
    roots_[s] = square_root(rows * next + kIsotropicRows * Pair::Identity());
  }
  const double level = typical.norm() / weigh(typical).norm();
  for (Pair& root : roots_) root *= level;
}

}  // namespace meap::self_calibration
