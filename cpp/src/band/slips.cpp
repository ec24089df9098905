#include "band/slips.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/dense.hpp"
#include "meap/modes.hpp"

namespace meap::band {
namespace {

using algebra::multiply;
using algebra::Op;

// Learning starts from a pose set by hand: 2 degrees, and a sixtieth of a wavelength.
constexpr double kFirstTurn = 0.035, kFirstShift = 0.1, kLeastFirstCable = 0.02;

// The derivative of a turn about an axis (0 to 2) or of a shift along one (3 to 5).
Matrix generator(int kind, Index modes) {
  const Matrix unit = Matrix::Identity(modes, modes);
  const auto moved = [&](double size) {
    if (kind >= 3) return translate(unit, size * Eigen::Vector3d::Unit(kind - 3), degree_of(modes));
    const Eigen::Vector3d euler[] = {{-kPi / 2, size, kPi / 2}, {0, size, 0}, {size, 0, 0}};
    return rotate(unit, euler[kind]);
  };
  return (moved(1e-4) - moved(-1e-4)) / 2e-4;
}

}  // namespace

Slips::Slips(const Stretch& stretch, double cable_variance)
    : values_(Values::Zero(kKinds, stretch.sweep_ends.size())) {
  variances_ << Eigen::Vector3d::Constant(kFirstTurn * kFirstTurn),
      Eigen::Vector3d::Constant(kFirstShift * kFirstShift),
      std::max(cable_variance, kLeastFirstCable * kLeastFirstCable);
  if (values_.cols() == 1) return;
  const Index modes = stretch.modes();
  generators_.resize(6 * modes, modes);
  for (int kind = 0; kind < 6; ++kind) {
    generators_.middleRows(kind * modes, modes) = generator(kind, modes);
  }
  // A matched antenna's current changes by half the relative shift of its impedance.
  if (stretch.shifts.size() > 0) ripple_ = stretch.shifts.cwiseAbs2().mean() / 4;
}

Matrix Slips::fit(const Stretch& stretch, const Matrix& patterns, const Matrix& residuals,
                  const RealMatrix& weights, bool learn) {
  const Index sweeps = values_.cols(), modes = stretch.modes();
  Matrix added = Matrix::Zero(residuals.rows(), residuals.cols());
  if (sweeps == 1) return added;
  const auto each_sweep = [&](const auto& visit) {
    for (Index s = 0, row = 0; s < sweeps; row = stretch.sweep_ends[s++]) {
      visit(s, row, stretch.sweep_ends[s] - row);
    }
  };

  const Matrix changes = multiply(generators_, Op::none, patterns, Op::none, 1);
  std::vector<Matrix> slopes;
  RealMatrix normals = RealMatrix::Zero(kKinds, kKinds * sweeps);
  Values pulls = Values::Zero(kKinds, sweeps);
  for (Index f = 0; f < stretch.count(); ++f) {
    Matrix moves(modes, kKinds);
    moves << changes.col(f).reshaped(modes, 6), Complex(0, 1) * patterns.col(f);
    moves.rightCols(4) *= stretch.wavenumbers(f) / stretch.wavenumbers.mean();
    slopes.push_back(multiply(stretch.at[f].channel, Op::none, moves, Op::none, 1));
    const Matrix weighted = 2 * weights.col(f).asDiagonal() * slopes.back();
    each_sweep([&](Index s, Index row, Index count) {
      const auto own = weighted.middleRows(row, count).adjoint();
      normals.middleCols(kKinds * s, kKinds) +=
          own.lazyProduct(slopes.back().middleRows(row, count)).real();
      pulls.col(s) += own.lazyProduct(residuals.col(f).segment(row, count)).real();
    });
  }
  Eigen::Matrix<double, kKinds, 1> found = Eigen::Matrix<double, kKinds, 1>::Zero();
  for (Index s = 0; s < sweeps; ++s) {
    RealMatrix normal = normals.middleCols(kKinds * s, kKinds);
    normal.diagonal() += variances_.cwiseInverse();
    if (!normal.allFinite() || !algebra::cholesky<double>(normal, 1)) continue;
    const RealMatrix covariance = algebra::gram<double>(
        algebra::invert_triangular<double>(normal, algebra::Triangle::lower, 1), Op::adjoint, 1);
    values_.col(s) = covariance.lazyProduct(pulls.col(s));
    found.array() += 1 - covariance.diagonal().array() / variances_.array();
  }
  // What all poses share belongs to the pattern.
  values_.colwise() -= values_.rowwise().mean().eval();
  found *= 1 - 1 / static_cast<double>(sweeps);
  freedom_ = found.sum() / 2;
  for (int first = 0; learn && first < kKinds; first += 3) {
    // MacKay's step, which may no more than halve a variance.
    const int size = std::min(3, kKinds - first);
    const double next = values_.middleRows(first, size).squaredNorm() /
                        std::max(1e-9, found.segment(first, size).sum());
    variances_.segment(first, size).setConstant(std::max({next, variances_(first) / 2, 1e-8}));
  }

  for (Index f = 0; f < stretch.count(); ++f) {
    each_sweep([&](Index s, Index row, Index count) {
      auto own = added.col(f).segment(row, count);
      own = slopes[f].middleRows(row, count).lazyProduct(values_.col(s).cast<Complex>());
      const Vector left = residuals.col(f).segment(row, count) - own;
      const Vector heard =
          stretch.at[f].measured.segment(row, count) - residuals.col(f).segment(row, count);
      const Vector weighted = ripple_ * weights.col(f).segment(row, count).cwiseProduct(heard);
      const double known = weighted.dot(heard).real();
      own += heard * (weighted.dot(left) / (1 + known));
      freedom_ += known / (1 + known) * (1 - 1 / static_cast<double>(sweeps));
    });
  }
  return added;
}

double Slips::cable_phase(const Stretch& stretch, Index sweep, Index frequency) const {
  return (values_(kKinds - 1, sweep) - values_(kKinds - 1, 0)) * stretch.wavenumbers(frequency) /
         stretch.wavenumbers.mean();
}

double Slips::common_turn_variance() const {
  return values_.cols() == 1 ? 0 : variances_(0) / static_cast<double>(values_.cols());
}

}  // namespace meap::band
