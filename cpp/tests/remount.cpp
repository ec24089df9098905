#include "meap/remount.hpp"

#include <doctest/doctest.h>

#include "meap/modes.hpp"

namespace meap {
namespace {

TEST_CASE("a remount's turn, shift and cable phase are found, in spite of a probe without weight") {
  const Pose move{Eigen::Vector3d(0, 0.1, 0), Eigen::Vector3d(0.003, -0.002, 0.004)};
  const Complex s11(0.3, 0.2);
  std::vector<Revisit> band;
  for (const double k : {48.0, 50.0, 52.0}) {
    const Matrix channel = Matrix::Random(8, mode_count(3));
    const Vector antenna = Vector::Random(mode_count(3));
    const Complex delay = std::polar(1.0, 0.05 * k / 50);
    Vector s21 = channel.lazyProduct(apply_pose(antenna, move, k, 3)) * (1.0 - s11) * delay;
    s21(2) = 0;
    band.push_back({k, channel, antenna, channel.lazyProduct(antenna), s21,
                    Vector::Constant(8, s11 * delay * delay)});
  }
  RealVector weights = RealVector::Ones(8);
  weights(2) = 0;
  const Remount found = fit_remount(band, weights);
  CHECK((found.turn - Eigen::Vector3d(0, 0.1, 0)).norm() < 1e-5);
  CHECK((found.shift - move.offset).norm() < 1e-6);
  CHECK(found.cable_phase == doctest::Approx(0.05));
  CHECK(found.residuals.row(2).norm() > 1e3 * found.residuals.row(3).norm());
  CHECK_THROWS_AS(fit_remount(band, RealVector::Ones(3)), InputError);
}

}  // namespace
}  // namespace meap
