// Calibration of a room at one frequency, and reconstruction of an antenna in it.
//
// N counts modes (see modes.hpp), R references and P probes. Coefficients are for 1 A at the feed.
// Voltages are per ampere too, in any unit that references and test antennas share. Errors and
// levels are ratios of power, not decibels. Bad input throws InputError.
#pragma once

#include <memory>
#include <vector>

#include "meap/pose.hpp"
#include "meap/types.hpp"

namespace meap {

// References as a few antennas in many poses, which takes far less room than their coefficients.
struct Posing {
  Matrix antennas;                // one in each column, in its own frame
  std::vector<Index> antenna_of;  // R: each reference's column
  std::vector<Pose> poses;        // R
  Vector gains;                   // R or none: a factor on each reference's coefficients
  double wavenumber = 0;          // in rad/m
  int degree = 0;                 // of the posed coefficients
};

// References as S settings, each turned about z through even steps. See turntable.hpp.
struct Turntable {
  Matrix settings;  // N x S: the coefficients at step 0
  Index steps = 1;  // step k is turned by 2 pi k / steps
  // R: each reference's setting times `steps`, plus its step. Empty means that order.
  std::vector<Index> places;
};

// Give one of `coefficients`, `posing` and `turntable`. A Calibration fills in the others where
// they apply, but leaves `coefficients` empty for a turntable if they exceed 2^22 entries.
struct References {
  Matrix coefficients;  // N x R, as posed, at their full degree
  Matrix voltages;      // P x R
  // R or none: each pose's feed impedance less the antenna's mean, over its radiation resistance.
  // They measure the echoes that return to the mount, which enter the estimated error.
  Vector impedance_shifts;
  Posing posing = {};
  Turntable turntable = {};
  // The even steps in which test antennas will be turned. They are factored ahead, and Health's
  // reach is theirs. Antennas can still be measured in any other way.
  Index test_steps = 1;
};

// How the channel was fitted. The fit takes the quickest way that the data allow.
enum class Solver {
  gram,           // ridge regression, by an SVD through the Gram matrix
  svd,            // the same by a true SVD, for data that are nearly exact
  least_squares,  // no ridge, for well-conditioned references with little noise
};

struct OrderFactors;

// All that reconstruction needs besides the references. It is plain data, so it can be stored.
// With T the channel, diag(probe_noise)^-1/2 T diag(prior)^1/2 = left diag(values) right^H.
struct Factors {
  Matrix left;                // P x min(P, N)
  RealVector values;          // min(P, N), descending
  Matrix right;               // N x min(P, N)
  RealVector prior;           // N: the references' mean power in a mode of that degree and kind
  RealVector probe_noise;     // P: each probe's noise power over the mean
  RealVector noise_transfer;  // N: how much of the references' noise reaches that mode's column
  RealVector unresolved;      // N: the share of that column which the references leave unknown
  double noise = 0;           // mean power of a reference voltage's error
  double coherent_share = 0;  // its share that imitates a pattern, as wrong poses and drift do
  double channel_power = 0;   // mean |T|^2
  Vector echo_weights;        // up to R: they predict a test antenna's impedance shift
  double echo_level = 0;      // mean |impedance shift|^2
  Solver solver = Solver::gram;

  // For sweeps in even steps, these replace `left` and `right`. They are never stored.
  std::vector<Index> sweep_at_step;
  std::shared_ptr<const OrderFactors> orders;
};

// What a set of P voltages can measure.
struct Reach {
  double predicted_error = 0;    // for an antenna like the references
  RealVector singular_values;    // min(P, N), for such an antenna, over the noise
  Index degrees_of_freedom = 0;  // how many of them exceed 1
  double entropy = 0;            // bits that they carry
  int supported_degree = 0;      // the highest that is resolved; 0 if none is
  double supported_size = 0;     // the largest k r at which any antenna is recovered to -20 dB
};

// How good a calibration is. Its reach is that of all the probes, in References::test_steps.
struct Health : Reach {
  double leave_one_out = 0;       // error of each reference as predicted from the others
  RealVector by_reference;        // R: the same, over the mean power
  RealVector by_probe;            // P: the same, over that probe's power
  RealVector reference_surprise;  // R: each one's error over its expected size; about 1
  double noise = 0;               // Factors::noise over the mean power
  double spare_references = 0;    // how many the fit leaves over to measure the noise
};

enum class Method {
  automatic,      // Bayesian estimate that learns the noise and the antenna's spectrum
  inverse,        // inverts a square channel, or square reference voltages
  least_squares,  // channel and coefficients by least squares
  weights,        // a complex combination of the references
  real_weights,   // a real one
  unit_weights,   // a real one of unit length
  power,          // the complex one that radiates `squared_norm`
  sparse,         // the fewest modes that explain the voltages
};

struct ReconstructionOptions {
  Method method = Method::automatic;
  // Ascending indices of the modes that the antenna may have. If empty, `inverse` and
  // `least_squares` take those that the calibration resolves, and other methods take all.
  std::vector<Index> modes;
  // Assume currents that are all in phase.
  bool symmetrize = false;
  // For Method::power: sum |a|^2, which is the radiation resistance times eta0 k^2.
  double squared_norm = 0;
  // Variance of the complex gain between calibration and test, relative to 1.
  double gain_variance = 0;
  // In rad/m; needed only for poses with an offset.
  double wavenumber = 0;
  int threads = 0;
  // Variance of ln(power), from the uncertainty of the reference antenna's efficiency.
  double level_variance = 0;
  // In rad^2 about each axis, of a turn that is common to all the references.
  double turn_variance = 0;
};

// One sweep of the probes with the test antenna in one pose.
struct Observation {
  Vector voltages;
  // The calibration's probe for each voltage. Empty means all, in order.
  std::vector<Index> probes;
  Pose pose;
  // Receiver noise power in these voltages over that in the references'. Dividing by the feed
  // current raises it for a badly matched antenna.
  double noise_gain = 1;
};

struct Interval {
  double low, high;
};

// The parts of the expected error, by cause.
struct ErrorCauses {
  double noise;         // receiver noise, and what the probes and references leave undetermined
  double poses;         // of the references, one by one and in common, and of the test antenna
  double reference;     // the reference antenna's efficiency
  double drift;         // of the gain since the calibration
  double rescattering;  // echoes that the antenna scatters again
  double misfit;        // what the model does not explain
};

// Intervals hold the truth with 95% probability.
struct Reconstruction {
  Vector coefficients;  // N, in the antenna's own frame
  double error;         // expected |a - a_true|^2 / |a_true|^2
  double directivity;   // at the peak
  Interval directivity_interval;
  Interval squared_norm_interval;  // of sum |a|^2
  double field_margin;             // of |k r E| in any one direction
  double impedance_shift;          // RMS change that the room makes, over the radiation resistance

  double residual;             // |v - T a|^2 / |v|^2
  RealVector probe_residuals;  // for each voltage, over the mean power
  RealVector probe_surprise;   // each voltage's error as predicted from the others; about 1
  // The noise in these voltages over what the calibration leads one to expect. It is far above 1
  // if the antenna is too large for the calibration, or the room has changed.
  double misfit;
  double spare_voltages;  // how many the fit leaves over to check it
  Reach reach;            // of the probes and poses that were used
  // The data deny what the method or `symmetrize` assumes.
  bool method_contradicted, symmetry_contradicted;

  ErrorCauses causes;      // they add up to `error`
  Interval peak_interval;  // of the largest |k r E|^2
  // The error with which voltages are predicted from the others, over their mean power.
  double left_out;
};

// Immutable once made, and safe to share between threads.
class Calibration {
 public:
  // Fits and factors the channel: O(n^3) for n modes, references and probes.
  explicit Calibration(References references, int threads = 0);

  // Restores one from the parts of an earlier one. If `left`, `values` and `right` are empty, they
  // are computed again, at a part of the cost of a fit.
  Calibration(References references, Factors factors, Health health, int threads = 0);

  const References& references() const { return references_; }
  const Factors& factors() const { return factors_; }
  const Health& health() const { return health_; }

  // Those for all the probes in References::test_steps, if there are several.
  const Factors& turned_factors() const { return turned_; }

  // The P x N map from coefficients to voltages.
  Matrix channel(int threads = 0) const;

  // From P voltages. The default method costs O(P N).
  Reconstruction reconstruct(VectorView voltages, const ReconstructionOptions& options = {}) const;

  // From some of the probes or several poses, which takes a factorisation of its own. For even
  // steps about the antenna's z axis, the default method does that by order; see turntable.hpp.
  Reconstruction reconstruct(const std::vector<Observation>& observations,
                             const ReconstructionOptions& options = {}) const;

  // The error with which the P voltages of a known antenna are predicted, over its expected size.
  double surprise(VectorView coefficients, VectorView voltages) const;

 private:
  void factor_steps(const Matrix& channel, int threads);

  References references_;
  Factors factors_, turned_;
  Health health_;
};

}  // namespace meap
