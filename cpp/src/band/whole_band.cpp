#include "band/whole_band.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "algebra/dense.hpp"
#include "band/joint_fit.hpp"
#include "band/smoothing.hpp"
#include "estimation/rescattering.hpp"
#include "estimation/uncertainty.hpp"
#include "meap/modes.hpp"
#include "runtime/check.hpp"
#include "runtime/parallel.hpp"

namespace meap::band {
namespace {

using algebra::multiply;
using algebra::Op;

constexpr Index kFewestFrequencies = 5, kFolds = 8;
// The cost grows as the sixth power of the degree.
constexpr int kHighestJointDegree = 13;
constexpr double kMostBytes = 6e8;
// A stretch spans no more than this ratio of frequencies.
constexpr double kWidestRatio = 1.3;
// A single frequency leaves the joint fit if that predicts it this many times worse.
constexpr double kLocallyWorse = 4;
// A matched antenna's current changes by half the relative shift of its impedance, and a test
// antenna may be 3 dB more sensitive to echoes than the references. Too high a figure costs little.
constexpr double kReflectionRipple = 1.5, kPatternRipple = 0.7;

double median_of(RealVector values) {
  std::nth_element(values.begin(), values.begin() + values.size() / 2, values.end());
  return values(values.size() / 2);
}

// How the fit fares on rows that it has not seen.
struct Validation {
  RealMatrix errors;     // rows x frequencies: the power of each row's error when it was left out
  RealVector jackknife;  // the variance of b, from how it moves as rows are left out
};

// Whole probes are left out where there are enough, since a probe's errors are much the same at
// neighbouring frequencies and would vouch for each other.
Validation validate(JointFit& fit, const Stretch& stretch, const Matrix& patterns) {
  std::map<Index, Index> numbers;
  for (const Index probe : stretch.probes) numbers.emplace(probe, numbers.size());
  const bool by_probe = numbers.size() >= 4;
  const Index folds =
      std::min(kFolds, by_probe ? static_cast<Index>(numbers.size()) : stretch.rows());
  Validation found{RealMatrix::Zero(stretch.rows(), stretch.count()),
                   RealVector::Zero(stretch.count())};
  for (Index fold = 0; fold < folds; ++fold) {
    RealVector used(stretch.rows());
    for (Index row = 0; row < used.size(); ++row) {
      used(row) = (by_probe ? numbers[stretch.probes[row]] : row) % folds != fold;
    }
    const JointFit::Outcome rest = fit.refit(used);
    found.errors += (1 - used.array()).matrix().asDiagonal() * rest.residuals.cwiseAbs2();
    found.jackknife += (rest.patterns - patterns).colwise().squaredNorm();
  }
  found.jackknife *= 1 - 1 / static_cast<double>(folds);
  return found;
}

// The noise to expect in a row. A fit to wrong data fills modes that the calibration hardly knows,
// and so would excuse itself; no more is allowed than twice that of an antenna like the references.
double fair_forecast(const Stretch& stretch, const JointFit& fit, Index f) {
  const Equations& own = stretch.at[f];
  const double heard = own.channel.colwise().squaredNorm().dot(stretch.spectrum);
  const double usual = own.measured.squaredNorm() / heard * stretch.spectrum.dot(own.channel_error);
  const double rounding = 1e-8 * own.measured.cwiseAbs2().mean();
  return std::min(fit.forecast()(f), own.receiver_noise + 2 * usual + rounding);
}

// With fewer voltages than modes, a frequency alone fits anything, a failed probe or another room's
// data included. So a joint fit that was turned down still has to say that the data do not fit.
void pass_on_misfit(const Stretch& stretch, const JointFit& fit, const Matrix& residuals,
                    const Validation& checked, Estimates& estimates) {
  if (stretch.rows() >= stretch.modes()) return;
  for (Index f = 0; f < stretch.count(); ++f) {
    Reconstruction& own = estimates.at[stretch.first + f];
    const double noise = residuals.col(f).cwiseAbs2().mean() / fit.spare_share();
    // An estimate better than -20 dB has voltages enough to check itself.
    const double misfit = noise / fair_forecast(stretch, fit, f);
    if (own.error < 1e-2 || misfit <= std::max(own.misfit, estimation::kUsualMisfit)) continue;
    own.misfit = misfit;
    own.probe_surprise = checked.errors.col(f) / checked.errors.col(f).mean();
    own.spare_voltages = static_cast<double>(stretch.rows()) * fit.spare_share();
    const double more = std::max(0.0, std::min(1.0, own.left_out) - own.error);
    own.causes.misfit += more;
    own.error += more;
  }
}

// The power beyond the fitted degree, if it goes on falling as it does over the last two.
double truncated_power(const RealVector& mode_power) {
  const int degree = degree_of(mode_power.size());
  if (degree < 3) return 0;
  const auto power_of = [&](int l) {
    return mode_power.reshaped(block_size(degree), 2)
        .middleRows(mode_index(l, -l), 2 * l + 1)
        .sum();
  };
  return power_of(degree) * std::min(1.0, power_of(degree) / (power_of(degree - 1) + 1e-300)) / 2;
}

// The mean S11 of the sweeps, without the phases that the cable added on the way out and back.
Vector mean_reflection(const Voltages& voltages, const Stretch& stretch, const Slips& slips) {
  const auto sweeps = static_cast<Index>(voltages.sweeps.size());
  Vector sum = Vector::Zero(stretch.count());
  for (Index s = 0; s < sweeps; ++s) {
    for (Index f = 0; f < stretch.count(); ++f) {
      sum(f) += (1.0 - voltages.sweeps[s].current(stretch.first + f)) *
                std::polar(1.0, -2 * slips.cable_phase(stretch, s, f));
    }
  }
  return sum / static_cast<double>(sweeps);
}

// The phase that each pattern shares with the one before it, as a unit factor.
Vector common_phases(const Matrix& patterns) {
  Vector phases = Vector::Ones(patterns.cols());
  for (Index f = 1; f < phases.size(); ++f) {
    phases(f) = phases(f - 1) * std::polar(1.0, std::arg(patterns.col(f - 1).dot(patterns.col(f))));
  }
  return phases;
}

// The patterns freed of the room's ripple, in an orthonormal basis of the few that there are.
Smoothed smooth_patterns(const Stretch& stretch, const JointFit& fit, const Matrix& patterns,
                         const Matrix& shifts, const RealVector& noise) {
  const Matrix basis = algebra::svd(fit.basis(), 1).u;
  const Vector sizes = common_phases(patterns).cwiseProduct(patterns.colwise().norm().transpose());
  Smoothed found =
      smooth(stretch.x, multiply(patterns, Op::transpose, basis.conjugate(), Op::none, 1),
             sizes.asDiagonal() * shifts * kPatternRipple, noise);
  found.values = multiply(basis, Op::none, found.values, Op::transpose, 1);
  return found;
}

void fit_stretch(const CalibratedRoom& room, const Voltages& voltages,
                 const AntennaOptions& options, const Stretch& stretch, Estimates& estimates,
                 const std::function<void(double)>& advance) {
  const Index count = stretch.count(), first = stretch.first;
  const auto rows = static_cast<double>(stretch.rows());
  const auto sweeps = static_cast<double>(voltages.sweeps.size());
  Matrix start(stretch.modes(), count);
  RealVector power(count), alone(count);
  for (Index f = 0; f < count; ++f) {
    const Reconstruction& own = estimates.at[first + f];
    start.col(f) = with_degree(own.coefficients, degree_of(stretch.modes())) *
                   voltages.sweeps[0].current(first + f);
    power(f) = stretch.at[f].measured.cwiseAbs2().mean();
    alone(f) = own.left_out;
  }
  JointFit fit(stretch, start, room.cable_variance, options.threads);
  fit.run(advance);
  const JointFit::Outcome fitted = fit.outcome();
  const Validation checked = validate(fit, stretch, fitted.patterns);
  const RealVector left_out = checked.errors.colwise().mean().transpose().cwiseQuotient(power);
  const double usual = median_of(left_out);
  if (!(median_of(left_out.cwiseQuotient(alone)) < 1)) {
    return pass_on_misfit(stretch, fit, fitted.residuals, checked, estimates);
  }

  // Echoes differ from pose to pose, so several poses average them down.
  const Matrix shifts = stretch.shifts / std::sqrt(sweeps);
  const RealVector sizes = fitted.patterns.colwise().squaredNorm();
  const RealVector level_noise =
      (fit.excess() / rows * fit.forecast()).cwiseQuotient(power).cwiseProduct(sizes);
  const Smoothed patterns = smooth_patterns(stretch, fit, fitted.patterns, shifts, level_noise);
  Smoothed s11{Vector::Zero(count), std::vector<bool>(count), 0};
  if (voltages.has_s11) {
    // An echo leaves through the antenna and comes back through it, so it has twice its phase.
    const Vector twice = common_phases(fitted.patterns).array().square();
    s11 = smooth_reflection(stretch.x, mean_reflection(voltages, stretch, fit.slips()),
                            twice.asDiagonal() * shifts * kReflectionRipple);
  }
  const auto kept = std::count(patterns.kept.begin(), patterns.kept.end(), true);

  RealMatrix variances(stretch.modes(), count);
  for (Index f = 0; f < count; ++f) variances.col(f) = fit.variance(f);
  // A residual below the calibration's forecast may mean less noise, or that the fit took the rest
  // for pattern, as it does with too few references. This takes the middle, in decibels.
  const double hidden = 1 / std::sqrt(std::min(1.0, fit.excess()));
  const double posterior =
      hidden * variances.colwise().sum().transpose().cwiseQuotient(sizes).mean();
  const double jackknife = checked.jackknife.cwiseQuotient(sizes).mean();
  // The posterior holds what no probe sees, and the jackknife what the model of the noise misses.
  const double inflation = hidden * (1 + jackknife / posterior);

  // Wrong reference poses mislead all probes alike, so leaving some out cannot show them, and the
  // joint fit amplifies them. Where they matter, it must promise a third of the error.
  double persistent = 0, truncated = 0, before = 0;
  for (Index f = 0; f < count; ++f) {
    const RealVector shares =
        fitted.patterns.col(f).cwiseAbs2() / (sizes(f) * static_cast<double>(count));
    persistent += stretch.persistent_error * shares.dot(stretch.at[f].noise_transfer);
    truncated += truncated_power(shares);
    before += estimates.at[first + f].error / static_cast<double>(count);
  }
  const double promised = persistent + truncated + posterior + jackknife;
  if (4 * persistent > jackknife && 3 * promised > before) return;

  std::vector<char> joint(count);
  parallel_for(count, options.threads, [&](Index f, int) {
    Reconstruction& result = estimates.at[first + f];
    if (left_out(f) > kLocallyWorse * std::max(usual, alone(f))) return;
    const Equations& own = stretch.at[f];
    const ReconstructionOptions known = options_at(room, voltages, options, first + f);
    const Complex current = 1.0 - s11.values(f, 0);
    const Vector a = patterns.values.col(f) / current;
    const RealVector mode_power = a.cwiseAbs2();
    const Peak peak = find_peak(a, 1);
    const double size = mode_power.sum(), errors = fitted.residuals.col(f).cwiseAbs2().mean();
    const double noise = errors / fit.spare_share(),
                 misfit = noise / fair_forecast(stretch, fit, f);
    const double remaining = patterns.kept[f] ? 1 : patterns.remaining;
    const double echo = result.impedance_shift * result.impedance_shift;
    const RealVector from_poses =
        stretch.spectrum * (stretch.persistent_error * mode_power.dot(own.noise_transfer));
    const estimation::Belief belief{
        a,
        variances.col(f) * (inflation / std::norm(current)) + from_poses +
            mode_power * (remaining * level_noise(f) / sizes(f)),
        from_poses.sum(),
        estimation::rescattering_error(echo, 4 * kPi * peak.power / size) * remaining * size,
        estimation::unexplained_share(noise / power(f), misfit) * size +
            truncated_power(mode_power) + mode_power.dot(own.unresolved),
        known.gain_variance,
        known.level_variance,
        known.turn_variance + fit.slips().common_turn_variance(),
        [&](const Vector& g) {
          return (fit.variance_along(f, g) - g.cwiseAbs2().dot(variances.col(f))) * inflation /
                 std::norm(current);
        }};
    const int degree = degree_of(result.coefficients.size());
    result.coefficients = a;
    estimation::assess(belief, peak, result, 1);
    result.coefficients = with_degree(a, degree);
    result.impedance_shift *= std::sqrt(s11.kept[f] ? 1 : s11.remaining);
    result.probe_residuals = fitted.residuals.col(f).cwiseProduct(own.row_scale).cwiseAbs2() /
                             own.measured.cwiseProduct(own.row_scale).cwiseAbs2().mean();
    result.residual = result.probe_residuals.mean();
    result.probe_surprise = checked.errors.col(f) / checked.errors.col(f).mean();
    result.misfit = misfit;
    result.spare_voltages = rows * fit.spare_share();
    result.left_out = left_out(f);
    if (voltages.has_s11) {
      estimates.impedance(first + f) = voltages.port_impedance * (2.0 / current - 1.0);
    }
    joint[f] = true;
  });
  for (Index f = 0; f < count; ++f) {
    estimates.joint[first + f] = joint[f];
    estimates.narrow[first + f] = patterns.kept[f] && 5 * kept < count;
  }
}

// Whether nearly every frequency's own pattern has less than half in common with the next one's,
// by far more than their errors explain. No smooth model can serve them, so none need be tried.
bool unrelated_neighbours(const std::vector<Reconstruction>& alone, Index first, Index count) {
  Index unrelated = 0;
  for (Index f = first + 1; f < first + count; ++f) {
    const Vector &a = alone[f - 1].coefficients, &b = alone[f].coefficients;
    if (a.size() != b.size()) return false;
    const double apart = 1 - std::norm(a.dot(b)) / (a.squaredNorm() * b.squaredNorm());
    unrelated += apart > std::max(0.5, 10 * (alone[f - 1].error + alone[f].error));
  }
  return 10 * unrelated >= 9 * (count - 1);
}

}  // namespace

std::vector<Span> spans(const RealVector& frequencies, Index most) {
  const Index count = frequencies.size();
  std::vector<Span> found;
  std::vector<Span> pending{{0, count}};
  while (!pending.empty()) {
    const Span span = pending.back();
    pending.pop_back();
    const auto own = frequencies.segment(span.first, span.count);
    const double low = own(0), high = own(span.count - 1);
    const double parts =
        std::ceil(std::max(std::log(high / low) / std::log(kWidestRatio),
                           static_cast<double>(span.count) / static_cast<double>(most)));
    Index cut = 0;
    if (span.count > 1) {
      // Bands are separate if the gap between them is wider than both together and than 5%.
      const RealVector steps = own.tail(span.count - 1) - own.head(span.count - 1);
      Index widest = 0;
      const double gap = steps.maxCoeff(&widest);
      if (gap > 0.05 * low && (2 * gap > high - low || (parts > 1 && gap > 5 * median_of(steps)))) {
        cut = widest + 1;
      } else if (parts > 1) {
        cut = std::clamp<Index>((own.array() < low * std::pow(high / low, 1 / parts)).count(), 1,
                                std::min(most, span.count - 1));
      }
    }
    if (cut == 0) {
      found.push_back(span);
    } else {
      pending.push_back({span.first + cut, span.count - cut});
      pending.push_back({span.first, cut});
    }
  }
  return found;
}

Vector free_space_s11(const RealVector& frequencies, Vector s11, const Matrix& shifts) {
  require(s11.size() == frequencies.size() && shifts.rows() == s11.size() && s11.size() > 0,
          "S11 and its shifts need a row for each frequency");
  for (const auto& [first, count] : spans(frequencies, frequencies.size())) {
    if (count < kFewestFrequencies) continue;
    s11.segment(first, count) =
        smooth_reflection(centred(frequencies.segment(first, count)), s11.segment(first, count),
                          shifts.middleRows(first, count))
            .values;
  }
  return s11;
}

bool tries_whole_band(const CalibratedRoom& room, const AntennaOptions& options) {
  const RealVector& f = room.frequencies;
  const bool ascending = (f.tail(f.size() - 1).array() > f.head(f.size() - 1).array()).all();
  return options.whole_band && ascending && options.method == Method::automatic &&
         options.modes.empty() && !options.symmetrize &&
         room.frequencies.size() >= kFewestFrequencies;
}

Estimates estimate_band(const CalibratedRoom& room, const Voltages& voltages,
                        const AntennaOptions& options, std::vector<Reconstruction> alone,
                        const std::function<void(double)>& advance) {
  const Index count = room.frequencies.size(), rows = voltages.sweep_ends().back();
  Estimates estimates{std::move(alone), std::vector<bool>(count), std::vector<bool>(count),
                      Vector(voltages.has_s11 ? count : 0)};
  for (Index f = 0; f < estimates.impedance.size(); ++f) {
    estimates.impedance(f) = voltages.impedance(f);
  }
  if (!tries_whole_band(room, options) || rows < 2) return estimates;
  for (const Span& band : spans(room.frequencies, count)) {
    if (band.count < kFewestFrequencies) continue;
    if (unrelated_neighbours(estimates.at, band.first, band.count)) continue;
    const int degree = known_degree(calibration_at(room, band.first + band.count - 1)->factors());
    if (degree > kHighestJointDegree) continue;
    const auto most = static_cast<Index>(kMostBytes / bytes_each(rows, degree)) + 1;
    for (const Span& span : spans(room.frequencies.segment(band.first, band.count), most)) {
      if (span.count < kFewestFrequencies) continue;
      const Index first = band.first + span.first;
      try {
        fit_stretch(
            room, voltages, options,
            gather(room, voltages, first, span.count, degree, options.threads), estimates,
            [&](double share) {
              advance((static_cast<double>(first) + share * static_cast<double>(span.count)) /
                      static_cast<double>(count));
            });
      } catch (const Unstable&) {
        // Each frequency's own estimate stands.
      }
    }
  }
  return estimates;
}

}  // namespace meap::band
