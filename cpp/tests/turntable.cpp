#include "meap/turntable.hpp"

#include <doctest/doctest.h>

#include <cmath>

#include "meap/modes.hpp"

namespace meap {
namespace {

constexpr int kTableDegree = 3;

// Each column of `antennas` in even steps, by the general rotation.
Matrix in_steps(const Matrix& antennas, Index steps) {
  Matrix turned(antennas.rows(), antennas.cols() * steps);
  for (Index i = 0; i < turned.cols(); ++i) {
    turned.col(i) = rotate(antennas.col(i / steps), {2 * kPi * (i % steps) / steps, 0, 0});
  }
  return turned;
}

TEST_CASE("a turntable gives the general calibration, with orders alone or aliased") {
  for (const Index steps : {3, 7, 10}) {
    const Matrix channel = Matrix::Random(14, mode_count(kTableDegree));
    const Matrix settings = Matrix::Random(channel.cols(), 15);
    const Vector antenna = Vector::Random(channel.cols());
    References general;
    general.coefficients = in_steps(settings, steps);
    general.voltages =
        channel.lazyProduct(general.coefficients) + 1e-4 * Matrix::Random(14, 15 * steps);
    const Calibration room(turntable_references(settings, general.voltages, steps));
    CHECK((room.channel() - Calibration(general).channel()).norm() < 1e-10);
    CHECK(room.health().supported_degree == kTableDegree);
    const Matrix heard = channel.lazyProduct(in_steps(antenna, steps));
    CHECK((room.reconstruct(turntable_observations(heard)).coefficients - antenna).norm() < 1e-3);
  }
}

TEST_CASE("a calibration finds even steps in its poses, and does without them") {
  References references;
  Posing& posing = references.posing;
  posing = {Matrix::Random(mode_count(2), 1), {}, {}, {}, 50, kTableDegree};
  for (const int step : {3, 0, 4, 1, 2}) {
    for (int setting = 0; setting < 12; ++setting) {
      const double angle = 2 * kPi * step / 5 + setting, radius = 0.002 * setting;
      posing.poses.push_back({{angle + 1, 0.2 + 0.2 * setting, 0.7 * setting},
                              {radius * std::cos(angle), radius * std::sin(angle), 0.01}});
      posing.antenna_of.push_back(0);
    }
  }
  const Matrix posed = apply_poses(posing.antennas.col(0), posing.poses, 50, kTableDegree);
  references.voltages = Matrix(Matrix::Random(8, posed.rows())).lazyProduct(posed);
  const Calibration even(references);
  CHECK(even.references().turntable.steps == 5);
  CHECK((posed_coefficients(even.references(), 60) - posed).norm() < 1e-12);

  posing.poses[7].euler(0) += 1e-3;
  CHECK(Calibration(references).references().turntable.steps == 1);
  CHECK_THROWS_AS(Calibration(turntable_references(posed, references.voltages, 7)), InputError);
}

}  // namespace
}  // namespace meap
