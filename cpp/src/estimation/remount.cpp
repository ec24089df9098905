// The model is v = before + T (D a - a), with D the move. As a difference, it feels the error of
// the fitted channel T only in proportion to the move. A cable phase d is in S21 once and in S11
// twice, so it leaves the data as v = (s21 / d) / (1 - s11 / d^2).
#include "meap/remount.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Geometry>
#include <cmath>

#include "meap/modes.hpp"
#include "runtime/check.hpp"
#include "runtime/parallel.hpp"

namespace meap {
namespace {
namespace remounting {

// The turn, the shift times the mean wavenumber, and the cable's phase. All are in radians.
constexpr int kUnknowns = 7;
using Unknowns = Eigen::Matrix<double, kUnknowns, 1>;

// Their prior spread. It only holds what the data cannot show, as a dipole's turn about its axis.
constexpr double kSpread = 0.3;
constexpr double kDifference = 1e-6, kSettled = 1e-6;
constexpr int kMostSteps = 30, kMostHalvings = 8;

Pose pose_of(const Unknowns& x, double wavenumber) {
  const Eigen::Vector3d turn = x.head<3>();
  const Eigen::Quaterniond q(Eigen::AngleAxisd(turn.norm(), turn.normalized()));
  // Euler angles from a quaternion stay accurate at zero tilt.
  const double mean = std::atan2(q.z(), q.w()), half_gap = std::atan2(-q.x(), q.y());
  const double tilt = 2 * std::atan2(std::hypot(q.x(), q.y()), std::hypot(q.z(), q.w()));
  return {Eigen::Vector3d(mean + half_gap, tilt, mean - half_gap), x.segment<3>(3) / wavenumber};
}

// For each trial, a column that runs through the probes and then the frequencies.
struct Changes {
  Matrix explained, residuals;
};

Changes changes(const std::vector<Revisit>& band, const std::vector<Unknowns>& trials,
                double wavenumber) {
  const Index probes = band[0].before.size(), count = static_cast<Index>(band.size());
  const auto columns = static_cast<Index>(trials.size());
  std::vector<Pose> poses;
  for (const Unknowns& x : trials) poses.push_back(pose_of(x, wavenumber));
  Changes found{Matrix(probes * count, columns), Matrix(probes * count, columns)};
  parallel_for(count, 0, [&](Index f, int) {
    const Revisit& at = band[f];
    const double level = at.before.norm() / std::sqrt(static_cast<double>(probes));
    const Matrix moved =
        apply_poses(at.coefficients, poses, at.wavenumber, degree_of(at.coefficients.size()), 1);
    for (Index j = 0; j < columns; ++j) {
      const Complex undo = std::polar(1.0, -trials[j](6) * at.wavenumber / wavenumber);
      const Vector now = undo * at.s21.array() / (1.0 - undo * undo * at.s11.array());
      const Vector explained = at.channel.lazyProduct(Vector(moved.col(j) - at.coefficients));
      found.explained.col(j).segment(f * probes, probes) = explained / level;
      found.residuals.col(j).segment(f * probes, probes) = (now - at.before - explained) / level;
    }
  });
  return found;
}

}  // namespace remounting
}  // namespace

Remount fit_remount(const std::vector<Revisit>& band, const RealVector& weights) {
  using remounting::kDifference, remounting::kSpread, remounting::kUnknowns, remounting::Unknowns;
  require(!band.empty() && band[0].before.size() > 0, "a remount needs a frequency and a probe");
  const Index probes = band[0].before.size(), count = static_cast<Index>(band.size());
  double wavenumber = 0;
  for (const Revisit& at : band) {
    require(at.before.size() == probes && at.s21.size() == probes && at.s11.size() == probes &&
                at.channel.rows() == probes && at.channel.cols() == at.coefficients.size(),
            "each frequency needs ", probes, " probes, and a channel that fits its coefficients");
    require(at.wavenumber > 0 && at.before.norm() > 0 && at.s21.allFinite() && at.s11.allFinite(),
            "each frequency needs a wavenumber above 0, finite data and a reference that is heard");
    wavenumber += at.wavenumber / static_cast<double>(count);
  }
  require(weights.size() == 0 ||
              (weights.size() == probes && weights.minCoeff() >= 0 && weights.sum() > 0),
          "the weights must be ", probes, " values of 0 or more, not all 0");
  RealVector roots = RealVector::Ones(probes * count);
  if (weights.size()) roots = weights.cwiseSqrt().replicate(count, 1);
  const auto weighted = [&](const std::vector<Unknowns>& trials) -> Matrix {
    return roots.asDiagonal() * remounting::changes(band, trials, wavenumber).residuals;
  };

  // Gauss-Newton on |r|^2 + s |x|^2 / (2 spread^2), with s the variance of the residuals r.
  Unknowns x = Unknowns::Zero();
  for (int turn = 0; turn < remounting::kMostSteps; ++turn) {
    std::vector<Unknowns> trials(kUnknowns + 1, x);
    for (int i = 0; i < kUnknowns; ++i) trials[i + 1](i) += kDifference;
    const Matrix r = weighted(trials);
    const Matrix slopes = (r.rightCols(kUnknowns).colwise() - r.col(0)) / kDifference;
    const double misfit = r.col(0).squaredNorm();
    const double prior = (misfit / roots.squaredNorm() + 1e-12) / (2 * kSpread * kSpread);
    RealMatrix normal = slopes.adjoint().lazyProduct(slopes).real();
    normal.diagonal().array() += prior;
    const RealVector gradient = slopes.adjoint().lazyProduct(r.col(0)).real() + prior * x;
    Unknowns step = -normal.ldlt().solve(gradient);
    const auto improves = [&] {
      return weighted({x + step}).squaredNorm() + prior * (x + step).squaredNorm() <
             misfit + prior * x.squaredNorm();
    };
    int halvings = 0;
    for (; halvings < remounting::kMostHalvings && !improves(); ++halvings) step /= 2;
    if (halvings == remounting::kMostHalvings) break;
    x += step;
    if (step.norm() < remounting::kSettled) break;
  }
  const remounting::Changes found = remounting::changes(band, {x}, wavenumber);
  return {x.head<3>(), x.segment<3>(3) / wavenumber, x(6), found.explained.reshaped(probes, count),
          found.residuals.reshaped(probes, count)};
}

}  // namespace meap
