// Every method is judged against the default one, which assumes least. A method that adds
// knowledge, such as real weights, is credited with it only while the two agree.
#include <algorithm>
#include <cmath>
#include <functional>

#include "estimation/health.hpp"
#include "estimation/methods.hpp"
#include "estimation/observations.hpp"
#include "estimation/rescattering.hpp"
#include "estimation/uncertainty.hpp"
#include "meap/calibration.hpp"
#include "meap/modes.hpp"
#include "meap/turntable.hpp"
#include "runtime/check.hpp"

namespace meap {
namespace {

using namespace estimation;

// Two estimates disagree if their distance is this many times its expected size,
constexpr double kDisagreement = 6;
// and above -35 dB, since no real antenna meets an assumption exactly.
constexpr double kNegligible = 3e-4;
// With fewer references or voltages to spare, the noise cannot be measured. The error figures then
// assume -40 dB, though the estimate itself still takes the data as exact.
constexpr double kFewestSpare = 0.5, kAssumedNoise = 1e-4;

void check(const ReconstructionOptions& options, Index count) {
  const std::vector<Index>& modes = options.modes;
  require(std::adjacent_find(modes.begin(), modes.end(), std::greater_equal<>()) == modes.end(),
          "the modes must be in ascending order, each of them once");
  require(modes.empty() || (modes.front() >= 0 && modes.back() < count),
          "the modes must lie within the calibration's degree, ", degree_of(count));
  for (const double each : {options.gain_variance, options.level_variance, options.turn_variance}) {
    require(each >= 0 && std::isfinite(each),
            "gain_variance, level_variance and turn_variance cannot be negative");
  }
}

// Errors in the references' poses pass into the result as the references' own spectrum.
RealVector pose_variance(const Factors& factors, const Vector& coefficients) {
  const double each = factors.noise * factors.coherent_share *
                      static_cast<double>(factors.probe_noise.size()) /
                      factors.values.squaredNorm();
  return factors.prior * (each * coefficients.cwiseAbs2().dot(factors.noise_transfer));
}

double mean_power(const Rows& rows) {
  return rows.measured.cwiseAbs2().cwiseQuotient(rows.factors.probe_noise).mean();
}

// For references that did not show their noise.
void assume_noise(const Rows& rows, Posterior& posterior, int threads) {
  const Factors& factors = rows.factors;
  const double share = kAssumedNoise * (1 + factors.prior.dot(factors.noise_transfer));
  const double noise = share * mean_power(rows), count = static_cast<double>(rows.measured.size());
  posterior.misfit = 1 / (1 / posterior.misfit + noise / posterior.noise);
  if (posterior.spare_voltages >= kFewestSpare) return;
  const double level = count * mean_power(rows) / factors.values.squaredNorm();
  const RealVector lost = undetermined_share(factors, noise / level, threads);
  posterior.variance = posterior.variance.cwiseMax(level * factors.prior.cwiseProduct(lost));
}

bool disagrees(const Vector& estimate, const Belief& belief, double own_error = 0) {
  const double expected = belief.variance.sum() + belief.unmodelled() + own_error;
  return (estimate - belief.mean).squaredNorm() >
         std::max(kDisagreement * expected, kNegligible * belief.mean.squaredNorm());
}

// Applies the method and its options, and narrows the belief by what they rightly assume.
Estimate choose(const Rows& rows, const Posterior& automatic, const RealVector& shared_variance,
                const ReconstructionOptions& options, Belief& belief, Reconstruction& result) {
  Estimate estimate = apply_method(rows, automatic, options);
  require(estimate.coefficients.allFinite() && estimate.coefficients.norm() > 0,
          "the chosen modes explain none of the voltages");
  // The echo shifts the feed resistance that `power` imposes, and the field by half as much.
  const double shift = options.method == Method::power ? result.impedance_shift / 2 : 0;
  result.method_contradicted =
      estimate.contradicted ||
      disagrees(estimate.coefficients, belief, shift * shift * belief.mean.squaredNorm());
  if (!result.method_contradicted && estimate.variance.size() > 0) {
    belief.mean = estimate.coefficients;
    belief.variance = estimate.variance + shared_variance;
  }
  if (options.symmetrize) {
    const Vector symmetric = symmetrized(belief.mean);
    result.symmetry_contradicted = disagrees(symmetric, belief);
    if (!result.symmetry_contradicted) belief.mean = symmetric;
    estimate.coefficients = symmetrized(estimate.coefficients);
    estimate.fitted = predict(rows.factors, estimate.coefficients, options.threads);
  }
  return estimate;
}

Reconstruction solve(const Calibration& calibration, const Rows& rows,
                     const std::vector<Observation>& observations,
                     const ReconstructionOptions& options) {
  const auto poses = static_cast<double>(observations.size());
  Posterior automatic = infer(rows.factors, rows.measured, rows.noise_gain, options.threads);
  if (calibration.health().spare_references < kFewestSpare)
    assume_noise(rows, automatic, options.threads);
  const Vector& mean = automatic.coefficients;
  require(mean.norm() > 0, "the voltages fit no pattern that the calibration knows");

  // The echo differs from pose to pose, so several poses average it down.
  double echo = 0;
  for (const Observation& observation : observations) {
    if (calibration.factors().echo_weights.size() == 0) break;
    echo += expected_echo(calibration.references(), calibration.factors(),
                          as_mounted(mean, observation.pose, options.wavenumber)) /
            (poses * poses);
  }
  const Peak peak = find_peak(mean, options.threads);
  const double power = mean.squaredNorm();
  const double noise = automatic.noise / mean_power(rows);
  const RealVector shared_variance = pose_variance(calibration.factors(), mean) / poses;
  Belief belief{mean,
                automatic.variance + shared_variance,
                shared_variance.sum(),
                rescattering_error(echo, 4 * kPi * peak.power / power) * power,
                unexplained_share(noise, automatic.misfit) * (power + automatic.variance.sum()),
                options.gain_variance,
                options.level_variance,
                options.turn_variance};

  Reconstruction result{};
  result.impedance_shift = std::sqrt(echo);
  const Estimate estimate = choose(rows, automatic, shared_variance, options, belief, result);
  result.coefficients = estimate.coefficients;
  assess(belief, belief.mean == mean ? peak : find_peak(belief.mean, options.threads), result,
         options.threads);
  result.probe_residuals =
      (rows.measured - estimate.fitted).cwiseAbs2() / rows.measured.cwiseAbs2().mean();
  result.residual = result.probe_residuals.mean();
  result.probe_surprise = automatic.surprise;
  result.misfit = automatic.misfit;
  result.spare_voltages = automatic.spare_voltages;
  // Generalised cross-validation (Golub, Heath and Wahba, Technometrics 21, 1979).
  result.left_out = automatic.surprise.mean() * noise * static_cast<double>(rows.measured.size()) /
                    std::max(automatic.spare_voltages, 1e-300);
  result.reach = calibration.health();
  if (&rows.factors != &calibration.factors() || calibration.references().test_steps > 1) {
    result.reach = assess_reach(rows.factors, calibration.health().noise, options.threads);
  }
  return result;
}

}  // namespace

Reconstruction Calibration::reconstruct(VectorView voltages,
                                        const ReconstructionOptions& options) const {
  Observation observation;
  observation.voltages = voltages;
  return reconstruct(std::vector<Observation>{observation}, options);
}

Reconstruction Calibration::reconstruct(const std::vector<Observation>& observations,
                                        const ReconstructionOptions& options) const {
  const Index probes = references_.voltages.rows();
  check_observations(observations, probes);
  check(options, factors_.prior.size());
  const Vector measured = stacked_voltages(observations);
  require(measured.norm() > 1e-60, "the voltages are all zero");
  require(measured.norm() < 1e60, "the voltages are absurdly large");
  double noise_gain = 0;
  for (const Observation& observation : observations) {
    noise_gain += observation.noise_gain / static_cast<double>(observations.size());
  }
  if (const auto table = in_table_frame(*this, observations, options)) {
    // A change of frame keeps every figure of the result but the coefficients.
    Reconstruction result = reconstruct(table->observations, options);
    result.coefficients = undo_pose(result.coefficients, table->setting, options.wavenumber,
                                    degree_of(factors_.prior.size()), options.threads);
    return result;
  }
  const bool lacking = references_.coefficients.size() == 0 && options.method != Method::automatic;
  const Matrix made =
      lacking ? posed_coefficients(references_, references_.voltages.cols()) : Matrix();
  const Matrix& coefficients = lacking ? made : references_.coefficients;
  if (fits_as_calibrated(observations, probes)) {
    const bool needs_channel = options.method == Method::sparse ||
                               (options.method == Method::automatic && !options.modes.empty());
    const Matrix whole = needs_channel ? channel(options.threads) : Matrix();
    return solve(*this, {coefficients, references_.voltages, whole, measured, factors_, noise_gain},
                 observations, options);
  }
  std::optional<Stack> by_order = stack_by_order(*this, observations, options);
  const Stack rows =
      by_order ? std::move(*by_order) : stack(*this, observations, options, coefficients);
  return solve(
      *this,
      {coefficients, rows.reference_voltages, rows.channel, measured, rows.factors, noise_gain},
      observations, options);
}

}  // namespace meap
