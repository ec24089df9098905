// Signal and noise levels by maximum marginal likelihood.
#pragma once

#include "meap/types.hpp"

namespace meap::estimation {

// An SVD through the Gram matrix has trustworthy vectors for values down to `kGramCutoff` of the
// largest, and rounding that acts as noise of `kGramNoise` times the largest squared value.
inline constexpr double kGramCutoff = 1e-6, kGramNoise = 1e-15;
// The same two for a true SVD.
inline constexpr double kTrueSvdCutoff = 1e-13, kTrueSvdNoise = 1e-28;
// Noise above this share of the largest squared value hides 99% of what the Gram matrix loses.
inline constexpr double kNearlyExact = 100 * kGramCutoff * kGramCutoff;
// Up to this condition number, the Gram matrix costs at most half of the digits.
inline constexpr double kGramCondition = 1e4;

// Data split along orthogonal directions, in which the variance is signal * gain + noise.
struct Components {
  RealVector gains;        // the largest above zero
  RealVector powers;       // the sum of |data|^2 along each direction
  double samples = 1;      // how many values each of those sums holds
  double noise_power = 0;  // the same two for the directions that hold only noise
  double noise_samples = 0;
};

struct Levels {
  double signal, noise;
  double ratio() const { return noise / signal; }
};

// Data that are explained about as well without noise get the least that rounding allows.
Levels fit_levels(const Components& data, double least_noise = kGramNoise);

}  // namespace meap::estimation
