// The model is y = W x + e. The coefficients are sqrt(prior) x, y holds the voltages over each
// probe's noise, W = U diag(s) V^H is the stored SVD, and e is white with the power `noise`.
//
// 1. With x white of the power `signal`, both powers maximise the marginal likelihood (MacKay,
//    "Bayesian interpolation", 1992). For r = noise / signal, the posterior has the mean
//    V diag(s / (s^2 + r)) U^H y and the variances signal (1 - |V|^2 (s^2 / (s^2 + r))).
// 2. From those, each group of modes learns a variance d of its own: learn_spectrum.
// 3. x moves to (W^H W + noise / d)^-1 W^H y, the posterior mean for those variances, in
//    move_to_penalty. settle_variance approximates the posterior variances that go with it.
//
// The figures beside the constants come from studies/estimator_constants.py. They are changes of
// the mean error over 120 small antennas, with 12 to 100 probes and noise from -60 to -30 dB.
#include "estimation/posterior.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "estimation/groups.hpp"
#include "estimation/marginal_likelihood.hpp"

namespace meap::estimation {

using Eigen::ArrayXd;

namespace {

// The calibration's forecast of the noise weighs as much as this many spare voltages, which makes
// it a conjugate prior. Without it the error is 0.9 dB higher; from 1 to 20 it moves by 0.1 dB. A
// small weight lets the voltages overrule the forecast soon, as they must in a changed room.
constexpr double kForecastWeight = 2;
// The prior on ln(a group's power / the references') is normal with this deviation. Learning
// nothing costs 5.6 dB, and 1.75 costs 0.7 dB. 5 would gain 0.6 dB, but on ideal antennas, in which
// whole groups are exactly zero.
constexpr double kSpectrumSpread = 2.5;
// It is summed on a grid in steps of 1, which reaches further down than up since small antennas
// lack whole groups. A wider or a finer grid changes the error by under 0.05 dB.
constexpr double kLowestLog = -9, kHighestLog = 5;
constexpr int kSpectrumSteps = 15;
// After this many rounds, the summed variance is within 0.25 dB of the fixed point's.
constexpr int kSettlingRounds = 20;
// Conjugate gradients stop once the distance from the solution is about 1% of the error of one
// well-measured mode. The limit on their steps only bounds the time.
constexpr double kSettledEnergy = 1e-4;
constexpr int kMostIterations = 60;

// right diag(filter) right^H x, over as many columns as the filter has.
Vector filtered(const Factors& factors, const ArrayXd& filter, const Vector& x, int threads) {
  Vector along = project(factors, Vectors::right, x, filter.size(), threads);
  along.array() *= filter;
  return combine(factors, Vectors::right, along, threads);
}

// The variance of x in each group. `estimate` z is what the data alone say of each mode, with the
// others integrated out, and `precision` p is its inverse variance: the posterior with the mode's
// own prior divided out, as in expectation propagation (Minka, 2001). Taking a group's z as
// independent, its variance d has the log-likelihood
//   -sum [ln(1 + d p) + |z|^2 p / (1 + d p)].
// The d returned is that whose shrinkage d p / (1 + d p), at the group's mean p, is the posterior
// mean of the shrinkage: E[d / (1 + d p)] / E[1 / (1 + d p)].
ArrayXd learn_spectrum(const Vector& estimate, const ArrayXd& precision, double signal) {
  const ArrayXd logs = ArrayXd::LinSpaced(kSpectrumSteps, kLowestLog, kHighestLog);
  const ArrayXd candidates = signal * logs.exp();
  ArrayXd variance(estimate.size());
  for_each_group(estimate.size(), [&](bool, int, Index first, Index size) {
    ArrayXd score = -0.5 * (logs / kSpectrumSpread).square(), product = ArrayXd::Ones(logs.size());
    for (Index i = first; i < first + size; ++i) {
      const ArrayXd total = 1 + candidates * precision(i);
      score -= std::norm(estimate(i)) * precision(i) / total;
      product *= total;
      if ((i - first) % 8 == 7 || i + 1 == first + size) {
        score -= product.log();
        product.setOnes();
      }
    }
    const ArrayXd weights =
        (score - score.maxCoeff()).exp() / (1 + candidates * precision.segment(first, size).mean());
    variance.segment(first, size) = (weights * candidates).sum() / weights.sum();
  });
  return variance;
}

// The posterior variances v after the prior changes to d, without a new factorisation. What is
// still unknown of the other modes acts as noise on each one, as in a large random system (Tse and
// Hanly, "Linear multiuser receivers", 1999). With `strength` c the mean |W|^2 of each column,
//   1 / v = 1 / d + p (noise + c . before) / (noise + c . v),
// which is iterated from v = before. It is exact where the voltages determine every mode well.
ArrayXd settle_variance(const ArrayXd& precision, const ArrayXd& before, const ArrayXd& prior,
                        const ArrayXd& strength, double noise) {
  const double disturbed = noise + (strength * before).sum();
  ArrayXd variance = before;
  for (int i = 0; i < kSettlingRounds; ++i) {
    variance = 1 / (precision * (disturbed / (noise + (strength * variance).sum())) + 1 / prior);
  }
  return variance;
}

// Moves x from the solution for the penalty `ratio` on every mode to that for `penalty`, by
// conjugate gradients. The preconditioner is the old inverse (W^H W + ratio)^-1, which the SVD
// gives, times `scale` on both sides so that its diagonal is near the new one's.
void move_to_penalty(const Factors& factors, const ArrayXd& gains, double ratio,
                     const ArrayXd& penalty, const ArrayXd& scale, double noise, Vector& x,
                     int threads) {
  const ArrayXd kept = gains / (gains + ratio);
  const auto precondition = [&](const Vector& r) -> Vector {
    const Vector scaled = r.array() * scale;
    return (scaled - filtered(factors, kept, scaled, threads)).array() * (scale / ratio);
  };
  Vector residual = x.array() * (ratio - penalty), direction = precondition(residual);
  double energy = residual.dot(direction).real();
  // The energy estimates how far the cost is from its minimum, and one mode's noise adds `noise`.
  for (int i = 0; i < kMostIterations && energy > kSettledEnergy * noise; ++i) {
    Vector image = filtered(factors, gains, direction, threads);
    image.array() += direction.array() * penalty;
    const double step = energy / direction.dot(image).real();
    x += step * direction;
    residual -= step * image;
    const Vector next = precondition(residual);
    const double previous = std::exchange(energy, residual.dot(next).real());
    direction = next + energy / previous * direction;
  }
}

// Each voltage's leave-one-out error over its expected size: |r|^2 / (noise (1 - h)), where r is
// its residual and h its entry on the diagonal of the hat matrix U diag(1 - shed) U^H.
RealVector probe_surprise(const Factors& factors, const ArrayXd& shed, const Vector& along,
                          const Vector& outside, double noise, int threads) {
  const Vector left_over = along.array() * shed;
  const Vector residual = outside + combine(factors, Vectors::left, left_over, threads);
  ArrayXd diagonal = combine_squares(factors, Vectors::left, shed, threads);
  if (shed.size() < outside.size()) {
    const RealVector ones = RealVector::Ones(shed.size());
    diagonal += (1 - combine_squares(factors, Vectors::left, ones, threads).array()).max(1e-12);
  }
  return residual.array().abs2() / (diagonal * noise);
}

}  // namespace

double expected_noise(const Factors& factors, const RealVector& mode_power, double noise_gain,
                      double share) {
  return share * factors.noise * (noise_gain + mode_power.dot(factors.noise_transfer)) +
         factors.channel_power * mode_power.dot(factors.unresolved);
}

RealVector undetermined_share(const Factors& factors, double ratio, int threads) {
  const ArrayXd gains = factors.values.head(reliable_rank(factors)).array().square();
  if (gains.size() == factors.prior.size()) {
    return combine_squares(factors, Vectors::right, ratio / (gains + ratio), threads);
  }
  return (1 - combine_squares(factors, Vectors::right, gains / (gains + ratio), threads).array())
      .max(1e-15);
}

Posterior infer(const Factors& factors, VectorView voltages, double noise_gain, int threads) {
  const Index rank = reliable_rank(factors), count = voltages.size();
  const ArrayXd values = factors.values.head(rank), gains = values.square();
  const Vector y = voltages.array() * factors.probe_noise.array().rsqrt();
  const Vector along = project(factors, Vectors::left, y, rank, threads);
  Vector outside = Vector::Zero(count);
  if (rank < count) outside = y - combine(factors, Vectors::left, along, threads);

  const RealVector typical = factors.prior * (y.squaredNorm() / gains.sum());
  const double forecast = expected_noise(factors, typical, noise_gain, 1 - factors.coherent_share);
  const Levels levels =
      fit_levels({gains, along.cwiseAbs2(), 1, outside.squaredNorm() + kForecastWeight * forecast,
                  static_cast<double>(count - rank) + kForecastWeight},
                 least_noise(factors));
  const double ratio = levels.ratio();
  const Vector weighted = along.array() * (values / (gains + ratio));
  Vector x = combine(factors, Vectors::right, weighted, threads);

  const ArrayXd before = levels.signal * undetermined_share(factors, ratio, threads).array();
  const ArrayXd found = (1 - before / levels.signal).max(1e-12), precision = found / before;
  const ArrayXd prior = learn_spectrum(x.array() / found, precision, levels.signal);
  const ArrayXd strength =
      combine_squares(factors, Vectors::right, gains, threads) / static_cast<double>(count);
  const ArrayXd variance = settle_variance(precision, before, prior, strength, levels.noise);
  // The iteration works with the Gram matrix, and below its rounding the prior has no say.
  if (least_noise(factors) == kGramNoise || ratio > kGramNoise * gains(0)) {
    move_to_penalty(factors, gains, ratio, levels.noise / prior, (variance / before).sqrt(),
                    levels.noise, x, threads);
  }

  const ArrayXd shed = ratio / (gains + ratio);
  // Rounding in the factors sets a floor under what can be expected of exact data.
  const double expected = expected_noise(factors, typical, std::max(noise_gain, 1.0), 1) +
                          1e-12 * y.squaredNorm() / static_cast<double>(count);
  return {x.array() * factors.prior.array().sqrt(),
          variance * factors.prior.array(),
          levels.noise,
          levels.noise / expected,
          static_cast<double>(count - rank) + shed.sum(),
          probe_surprise(factors, shed, along, outside, levels.noise, threads)};
}

Vector predict(const Factors& factors, VectorView coefficients, int threads) {
  const Vector x =
      (factors.prior.array() > 0).select(coefficients.array() * factors.prior.array().rsqrt(), 0);
  Vector along = project(factors, Vectors::right, x, factors.values.size(), threads);
  along.array() *= factors.values.array();
  const Vector y = combine(factors, Vectors::left, along, threads);
  return y.array() * factors.probe_noise.array().sqrt();
}

}  // namespace meap::estimation
