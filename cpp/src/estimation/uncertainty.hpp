// From the uncertainty of the coefficients to that of the figures.
#pragma once

#include <algorithm>
#include <functional>

#include "meap/calibration.hpp"
#include "meap/field.hpp"

namespace meap::estimation {

inline constexpr double kNormal95 = 1.96;
// Noise up to this many times the calibration's forecast can be chance.
inline constexpr double kUsualMisfit = 4;

// What is believed of the true coefficients: a mean, and independent kinds of error.
struct Belief {
  Vector mean;
  RealVector variance;  // of each coefficient
  double from_poses;    // the part of its sum that wrong poses cause
  // The powers of two errors that the linear model cannot hold.
  double rescattering, misfit;
  double gain_variance, level_variance, turn_variance;  // as in ReconstructionOptions
  // Given g, what the coefficients' correlations add to the variance of g^H a. Empty if unknown.
  std::function<double(const Vector&)> correlated = {};

  double variance_along(const Vector& g) const {
    return std::max(0.0, g.cwiseAbs2().dot(variance) + (correlated ? correlated(g) : 0));
  }
  double unmodelled() const { return rescattering + misfit; }
};

// Power that the channel cannot explain was radiated in modes that the calibration lacks. This is
// its share, from the noise over the voltages' mean power and from Reconstruction::misfit.
double unexplained_share(double relative_noise, double misfit);

// The mean of l (l + 1) over the power in each mode. It is also the sum over three axes of the
// squared change of the pattern for each radian of a turn.
double angular_spread(const RealVector& mode_power);

// Fills the error, the directivity and the intervals of `result.coefficients`, which may differ
// from the belief's mean. `believed` is the peak of that mean.
void assess(const Belief& belief, const Peak& believed, Reconstruction& result, int threads);

}  // namespace meap::estimation
