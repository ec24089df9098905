// The likelihood of one frequency's S21, with the room integrated out.
//
// A probe hears s = t X + leakage + noise, where X holds the references' fields. Rich multipath
// makes the entries of t independent, so s is Gaussian, with a covariance in proportion to
//   K = X^H X + leakage 1 1^T + diag(noise + excess).
// Each probe keeps the scale that suits it best, so that a dead one has no weight. Its cost is then
//   R ln(s K^-1 s^H) + ln det K.
#pragma once

#include <vector>

#include "meap/types.hpp"

namespace meap::self_calibration {

// Over the power that a reference of the mean norm gives.
struct Nuisance {
  double noise = 1e-2, leakage = 0;
};

// No real campaign is quieter, and the grid's aliasing must stay below it.
inline constexpr double kLeastNoise = 1e-6;

struct ProbeRows {
  Matrix s21;                                      // P x R, zero where it is missing
  const std::vector<std::vector<Index>>* missing;  // for each probe, or none
  std::vector<bool> held_out;                      // P: judged, but not fitted
};

// Sums over probes.
struct Score {
  double cost = 0;   // the negative log-likelihood, less a constant
  double error = 0;  // of each value as predicted from the other references, over their power
  double probes = 0;

  Score& operator+=(const Score& other);
};

// L^-1, where K = L L^H.
Matrix whitener_of(const Matrix& samples, const RealVector& excess, const Nuisance& nuisance);

class Likelihood {
 public:
  // Finds the best nuisance values, from `start`. `excess` is the further noise of each reference.
  Likelihood(const Matrix& samples, const ProbeRows& rows, const RealVector& excess, Nuisance start,
             bool with_leakage);

  const Nuisance& nuisance() const { return nuisance_; }
  const Score& fitted() const { return fitted_; }
  const Score& held_out() const { return held_out_; }

  // R x P: K^-1 s^H over each fitted probe's scale. X times it estimates the channel's adjoint.
  Matrix solutions() const { return solved_ * weights_.cwiseSqrt().asDiagonal(); }
  // The Hermitian matrix G for which the fitted cost changes by tr(G dK).
  Matrix slope() const;

  // R: summed over the fitted probes, each reference's prediction error over its expected size.
  RealVector surprise() const;
  // R: that expected size.
  RealVector expected_error() const { return inverse_.diagonal().real().cwiseInverse(); }

  // The power along the leakage's direction over what is expected without it: about 1 if none.
  double leakage_evidence() const { return leakage_evidence_; }
  // P: its posterior mean.
  Vector leakage() const;

 private:
  void factor(const Matrix& gram, const RealVector& excess);
  Nuisance improved(const RealVector& excess, bool with_leakage);

  const ProbeRows& rows_;
  Nuisance nuisance_;
  Matrix inverse_;      // of K
  Matrix absent_;       // what the missing values take from the fitted probes' sum of K^-1
  Matrix solved_;       // R x P: K^-1 s^H
  RealVector weights_;  // P: one over each probe's scale; zero if it is held out or silent
  Score fitted_, held_out_;
  double leakage_evidence_ = 0;
};

}  // namespace meap::self_calibration
