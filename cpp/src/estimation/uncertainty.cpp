// Each figure's logarithm is taken as linear in the coefficients' errors, and so as normal.
#include "estimation/uncertainty.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "estimation/groups.hpp"
#include "meap/multipath.hpp"

namespace meap::estimation {
namespace {

// Along a ridge, such as a dipole's equator, the highest point is where the error is highest. The
// truth then lies lower than the same error at one fixed direction would put it. Round a ring, a
// normal ripple of RMS order m exceeds u deviations with the probability Q(u) + m exp(-u^2 / 2)
// (Rice, Bell System Technical Journal 24, 1945). With equal power in the orders from -4 to 4,
// m^2 is 20 / 3, and the probability is 2.5% at this u.
constexpr double kRidgeHeight = 3.06;
constexpr double kRidgeAllowance = kRidgeHeight - kNormal95;
// At such a crest the ripple curves by u m^2 deviations. A peak that is sharper is no ridge.
constexpr double kRippleCurvature = kRidgeHeight * 20 / 3;

double directivity(const Peak& peak, const Vector& coefficients) {
  return 4 * kPi * peak.power / coefficients.squaredNorm();
}

// How slowly ln |E|^2 falls away from the peak: its least second derivative over the bearings.
double least_curvature(const Vector& coefficients, const Peak& peak) {
  const double step = 0.1 / degree_of(coefficients.size());
  const double sine = std::sin(peak.theta), cosine = std::cos(peak.theta);
  RealVector theta(6), phi(6);
  for (int i = 0; i < 6; ++i) {
    const double south = step * std::cos(i * kPi / 3), east = step * std::sin(i * kPi / 3);
    const double outward = sine + south * cosine;
    theta(i) = std::atan2(std::hypot(outward, east), cosine - south * sine);
    phi(i) = peak.phi + std::atan2(east, outward);
  }
  const RealVector squares = evaluate(coefficients, theta, phi, 1).cwiseAbs2();
  const RealVector fall = 1 - (squares.head(6) + squares.tail(6)).array() / peak.power;
  double mean = 0;
  Complex swing = 0;
  for (int i = 0; i < 6; ++i) {
    mean += fall(i) / 6;
    swing += fall(i) * std::polar(1.0, 2 * i * kPi / 3) / 3.0;
  }
  return 2 * std::max(0.0, mean - std::abs(swing)) / (step * step);
}

// The gradient of |E|^2 at the peak: the coefficients that send most of that field that way.
Vector matched_antenna(const Vector& coefficients, const Peak& peak) {
  const RealVector theta = RealVector::Constant(1, peak.theta);
  const RealVector phi = RealVector::Constant(1, peak.phi);
  const Matrix gain = evaluate(coefficients, theta, phi, 1).conjugate();
  return transposed_channel(degree_of(coefficients.size()), theta, phi, gain.topRows(1),
                            gain.bottomRows(1), 1)
      .conjugate();
}

// The variance of ln(power) that is common to all directions. Half of an unmodelled error is taken
// to lie along the pattern itself.
double level_variance(const Belief& belief, double power) {
  return belief.unmodelled() / power + 2 * belief.gain_variance + belief.level_variance;
}

// The intervals of the directivity and of the peak's power.
std::pair<Interval, Interval> peak_intervals(const Belief& belief, const Peak& peak) {
  const Vector& a = belief.mean;
  const double power = a.squaredNorm();
  // An unmodelled error has only a few shapes, which tend to change the peak, so it counts twice.
  const RealVector more = group_means(a.cwiseAbs2()) * (2 * belief.unmodelled() / power);
  const auto variance = [&](const Vector& gradient) {
    return 2 * (belief.variance_along(gradient) + gradient.cwiseAbs2().dot(more));
  };
  const Vector of_peak = matched_antenna(a, peak) / peak.power, of_ratio = of_peak - a / power;
  const double unknown = (belief.variance.sum() + more.sum()) / power;
  // The square counts where the gradient vanishes, as it does for a pure dipole mode.
  const double deviation = std::sqrt(variance(of_ratio) + unknown * unknown);
  const double flatness = least_curvature(a, peak) / (kRippleCurvature * deviation + 1e-300);
  const double ridge = kRidgeAllowance * deviation / (1 + flatness * flatness);
  const auto around = [&](double centre, double spread) -> Interval {
    return {centre * std::exp(-kNormal95 * spread - ridge),
            centre * std::exp(std::min(10.0, kNormal95 * spread))};
  };
  Interval ratio = around(directivity(peak, a), deviation);
  ratio.low = std::max(1.0, ratio.low);
  return {ratio, around(peak.power, std::sqrt(variance(of_peak) + unknown * unknown +
                                              level_variance(belief, power)))};
}

Interval squared_norm_interval(const Belief& belief) {
  const double unknown = belief.variance.sum(), centre = belief.mean.squaredNorm() + unknown;
  // The power in undetermined modes is itself a guess from a learned prior, good to about half.
  const double variance = 2 * belief.variance_along(belief.mean) + belief.variance.squaredNorm() +
                          unknown * unknown / 4 + centre * centre * level_variance(belief, centre);
  const double factor = std::exp(std::min(10.0, kNormal95 * std::sqrt(variance) / centre));
  return {centre / factor, centre * factor};
}

Interval including(Interval interval, double value) {
  return {std::min(interval.low, value), std::max(interval.high, value)};
}

}  // namespace

double unexplained_share(double relative_noise, double misfit) {
  return relative_noise * std::max(0.0, 1 - kUsualMisfit / misfit);
}

double angular_spread(const RealVector& mode_power) {
  double sum = 0;
  for_each_group(mode_power.size(), [&](bool, int l, Index first, Index size) {
    sum += l * (l + 1.0) * mode_power.segment(first, size).sum();
  });
  return sum / mode_power.sum();
}

void assess(const Belief& belief, const Peak& believed, Reconstruction& result, int threads) {
  const Vector& a = result.coefficients;
  const double power = belief.mean.squaredNorm(), whole = power + belief.variance.sum();
  const double distance = (a - belief.mean).squaredNorm(), share = power / whole;
  const double turned = belief.turn_variance * angular_spread(belief.mean.cwiseAbs2());
  ErrorCauses& causes = result.causes;
  causes = {std::max(0.0, belief.variance.sum() - belief.from_poses) / whole,
            belief.from_poses / whole + turned * share,
            belief.level_variance / 4 * share,
            belief.gain_variance * share,
            belief.rescattering / whole,
            (belief.misfit + distance) / whole};
  result.error = causes.noise + causes.poses + causes.reference + causes.drift +
                 causes.rescattering + causes.misfit;

  const Peak peak = distance == 0 ? believed : find_peak(a, threads);
  const auto [of_directivity, of_peak] = peak_intervals(belief, believed);
  result.directivity = directivity(peak, a);
  result.directivity_interval = including(of_directivity, result.directivity);
  result.peak_interval = including(of_peak, peak.power);
  result.squared_norm_interval = including(squared_norm_interval(belief), a.squaredNorm());
  // The error's power spreads over 4 pi and four real components, one of which changes |E|. All of
  // an error along the pattern is in its own polarisation, which doubles that part's share. An
  // error of the level is in phase with the field too, which doubles it again.
  const double along = belief.unmodelled() / 2 + (causes.drift + 3 * causes.reference) * whole;
  result.field_margin = kNormal95 * std::sqrt((result.error * whole + along) / (16 * kPi));
}

}  // namespace meap::estimation
