// The updates are the convex bounds of Wipf, Owen, Attias, Sekihara and Nagarajan (NeuroImage 49,
// 2010), who locate currents in the brain in the same way. Each raises the marginal likelihood.
#include "band/current_prior.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>

#include "algebra/dense.hpp"
#include "estimation/groups.hpp"
#include "meap/pose.hpp"

namespace meap::band {
namespace {

using algebra::multiply;
using algebra::Op;
using Eigen::Matrix3d;

// A current at k r radiates degrees up to about k r + 3 above -50 dB.
constexpr double kDegreeMargin = 2.8;
// Points lie a twelfth of a wavelength apart, or further to keep to 500 of them. Beyond this degree
// they would be too far apart to stand for the currents between them.
constexpr double kFinestStep = 0.55, kStepsInRadius = 5;
constexpr int kHighestGridDegree = 9;

Matrix3d matrix_power(const Matrix3d& symmetric, double exponent) {
  Eigen::SelfAdjointEigenSolver<Matrix3d> eigen;
  eigen.computeDirect(symmetric);
  const double least = 1e-12 * std::abs(eigen.eigenvalues()(2)) + 1e-200;
  const Eigen::Vector3d values = eigen.eigenvalues().array().max(least).pow(exponent);
  return eigen.eigenvectors() * values.asDiagonal() * eigen.eigenvectors().transpose();
}

double bounded_ratio(double pulled, double reached) {
  return reached > 0 ? std::clamp(pulled / reached, 0.1, 10.0) : 1.0;
}

}  // namespace

CurrentPrior::CurrentPrior(const RealVector& spectrum, Index patterns)
    : first_(spectrum.size(), patterns), strengths_(RealVector::Zero(patterns)) {
  for (Index j = 0; j < patterns; ++j) {
    first_.col(j) = spectrum * std::pow(0.1, static_cast<double>(j));
  }
  spectra_ = first_;
}

void CurrentPrior::place_currents(int threads) {
  const int degree = degree_of(spectra_.rows());
  if (degree > kHighestGridDegree) return;
  const double radius = std::max(degree, 5) - kDegreeMargin;
  const double step = std::max(kFinestStep, radius / kStepsInRadius), half = std::sqrt(0.5);
  Matrix axes = Matrix::Zero(mode_count(1), 3);
  axes.topRows(3) << half, Complex(0, half), 0, 0, 0, 1, -half, Complex(0, half), 0;
  std::vector<Eigen::Vector3d> points;
  const int reach = static_cast<int>(radius / step + 1e-9);
  for (int i = -reach; i <= reach; ++i) {
    for (int j = -reach; j <= reach; ++j) {
      for (int k = -reach; k <= reach; ++k) {
        if (i * i + j * j + k * k <= reach * reach)
          points.emplace_back(i * step, j * step, k * step);
      }
    }
  }
  Matrix dipoles(spectra_.rows(), 3 * points.size());
  for (const Eigen::Vector3d& point : points) {
    dipoles.middleCols(3 * currents_.size(), 3) = translate(axes, point, degree, 1);
    currents_.push_back(Matrix3d::Identity() *
                        std::exp(-2.5 * point.squaredNorm() / (radius * radius)));
  }
  dipoles_ = std::make_shared<const Matrix>(std::move(dipoles));
  sum_currents(threads);
  strengths_ = spectra_.colwise().sum() / shared_.trace().real();
  spectra_ *= 0.01;
}

void CurrentPrior::sum_currents(int threads) {
  Matrix weighted(dipoles_->rows(), dipoles_->cols());
  for (std::size_t i = 0; i < currents_.size(); ++i) {
    weighted.middleCols(3 * i, 3) = dipoles_->middleCols(3 * i, 3).lazyProduct(currents_[i]);
  }
  shared_ = multiply(weighted, Op::none, *dipoles_, Op::adjoint, threads);
}

Matrix CurrentPrior::covariance(Index pattern) const {
  if (!dipoles_) return spectra_.col(pattern).cast<Complex>().asDiagonal();
  Matrix sum = strengths_(pattern) * shared_;
  sum.diagonal() += spectra_.col(pattern);
  return sum;
}

void CurrentPrior::learn(const Matrix& pulls, const std::vector<Matrix>& reaches, double floor,
                         int threads) {
  const Index modes = spectra_.rows();
  for (Index j = 0; j < spectra_.cols(); ++j) {
    estimation::for_each_group(modes, [&](bool, int, Index first, Index size) {
      const double ratio = bounded_ratio(pulls.col(j).segment(first, size).squaredNorm(),
                                         reaches[j].diagonal().segment(first, size).real().sum());
      // Without currents to share the power, MacKay's undamped step converges faster.
      spectra_.col(j).segment(first, size) *= dipoles_ ? std::sqrt(ratio) : ratio;
    });
    spectra_.col(j) = spectra_.col(j).cwiseMax(floor * first_.col(j)).cwiseMax(1e-11);
  }
  if (!dipoles_) return;

  Matrix reach = Matrix::Zero(modes, modes);
  const Matrix pulled = multiply(*dipoles_, Op::adjoint, pulls, Op::none, threads) *
                        strengths_.cwiseSqrt().asDiagonal();
  for (Index j = 0; j < spectra_.cols(); ++j) {
    reach += strengths_(j) * reaches[j];
    const Vector image = multiply(shared_, Op::none, pulls.col(j), Op::none, 1);
    strengths_(j) *= std::sqrt(bounded_ratio(pulls.col(j).dot(image).real(),
                                             reaches[j].reshaped().dot(shared_.reshaped()).real()));
  }
  const Matrix reached = multiply(reach, Op::none, *dipoles_, Op::none, threads);
  double largest = 0;
  for (std::size_t i = 0; i < currents_.size(); ++i) {
    // G becomes the solution of G' Z G' = G B G.
    const auto own = pulled.middleRows(3 * i, 3);
    const Matrix3d b = own.lazyProduct(own.adjoint()).real();
    const Matrix3d z =
        dipoles_->middleCols(3 * i, 3).adjoint().lazyProduct(reached.middleCols(3 * i, 3)).real();
    const Matrix3d root = matrix_power(z, 0.5), inverse = matrix_power(z, -0.5);
    Matrix3d& g = currents_[i];
    g = inverse * matrix_power(root * g * b * g * root, 0.5) * inverse;
    largest = std::max(largest, g.trace());
  }
  // A direction or a point that has died out can come back.
  for (Matrix3d& g : currents_) g.diagonal().array() += 1e-4 * g.trace() + 1e-12 * largest;
  sum_currents(threads);
}

void CurrentPrior::rescale(const RealVector& factors) {
  const Index count = factors.size();
  spectra_ = RealMatrix(spectra_.leftCols(count) * factors.asDiagonal());
  strengths_ = RealVector(strengths_.head(count).cwiseProduct(factors));
}

}  // namespace meap::band
