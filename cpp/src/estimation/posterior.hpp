// The default estimator: the posterior mean of the coefficients, from a factored channel.
#pragma once

#include "estimation/channel_svd.hpp"
#include "meap/calibration.hpp"

namespace meap::estimation {

// The error power in a probe's voltage for an antenna with this power in each mode: the receiver's
// noise, and the error of the fitted channel. `share` is the part of Factors::noise that counts.
double expected_noise(const Factors& factors, const RealVector& mode_power, double noise_gain,
                      double share);

// For each mode, the share of its prior variance that the voltages leave, at a given ratio of
// noise to the prior's scale.
RealVector undetermined_share(const Factors& factors, double ratio, int threads);

struct Posterior {
  Vector coefficients;
  RealVector variance;  // of each coefficient, given the fitted channel
  double noise;         // power in a voltage of average quality
  double misfit, spare_voltages;
  RealVector surprise;
};

// Costs O(voltages x modes).
Posterior infer(const Factors& factors, VectorView voltages, double noise_gain, int threads);

// The voltages that the factored channel gives for some coefficients.
Vector predict(const Factors& factors, VectorView coefficients, int threads);

}  // namespace meap::estimation
