#include "meap/calibration.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "algebra/elementwise.hpp"
#include "estimation/groups.hpp"
#include "estimation/health.hpp"
#include "estimation/indexing.hpp"
#include "estimation/orders.hpp"
#include "estimation/posterior.hpp"
#include "estimation/rescattering.hpp"
#include "estimation/ridge.hpp"
#include "meap/turntable.hpp"
#include "runtime/check.hpp"

namespace meap {

using namespace estimation;
using algebra::multiply;
using algebra::Op;

namespace {

// A turntable's coefficients are kept for every step up to this many entries, 64 MiB.
constexpr Index kMostKeptEntries = Index{1} << 22;

void check_posing(const Posing& posing, Index count) {
  require(static_cast<Index>(posing.poses.size()) == count && at(posing.antenna_of).size() == count,
          "each of the ", count, " references needs a pose and an antenna");
  require(posing.gains.size() == 0 || posing.gains.size() == count, "there are ",
          posing.gains.size(), " gains for ", count, " references");
  for (const Index antenna : posing.antenna_of) {
    require(antenna >= 0 && antenna < posing.antennas.cols(), "there is no antenna ", antenna);
  }
  check_degree(posing.degree);
}

Matrix coefficients_of(const Posing& posing, const std::vector<Index>& references, int threads) {
  Matrix posed(mode_count(posing.degree), at(references).size());
  for (Index antenna = 0; antenna < posing.antennas.cols(); ++antenna) {
    std::vector<Pose> poses;
    std::vector<Index> columns;
    for (Index i = 0; i < posed.cols(); ++i) {
      if (posing.antenna_of[references[i]] != antenna) continue;
      poses.push_back(posing.poses[references[i]]);
      columns.push_back(i);
    }
    posed(all, at(columns)) =
        apply_poses(posing.antennas.col(antenna), poses, posing.wavenumber, posing.degree, threads);
  }
  if (posing.gains.size() == 0) return posed;
  for (Index i = 0; i < posed.cols(); ++i) posed.col(i) *= posing.gains(references[i]);
  return posed;
}

// Fills `turntable` if the poses are even steps, and otherwise `coefficients`.
void apply_posing(References& references, int threads) {
  const Posing& posing = references.posing;
  const Index count = references.voltages.cols();
  check_posing(posing, count);
  EvenSteps even =
      find_even_steps(posing.poses, posing.antenna_of, posing.degree, posing.wavenumber, count);
  std::vector<Index> starts(count / even.steps);
  for (Index i = 0; i < count && even.steps > 1; ++i) {
    if (even.places[i] % even.steps == 0) starts[even.places[i] / even.steps] = i;
  }
  for (Index i = 0; i < posing.gains.size() && even.steps > 1; ++i) {
    if (posing.gains(i) == posing.gains(starts[even.places[i] / even.steps])) continue;
    even = {1, {}, "the gains differ from step to step"};
  }
  references.turntable = {};
  if (even.steps > 1) {
    references.turntable = {coefficients_of(posing, starts, threads), even.steps,
                            std::move(even.places)};
    return;
  }
  require(mode_count(posing.degree) * count <= kMostEntries, count, " references of degree ",
          posing.degree, " fit in memory only as a turntable's even steps, but ", even.obstacle);
  references.coefficients = coefficients_of(posing, first_indices(count), threads);
}

void check_turntable(const Turntable& table, Index count) {
  require(table.steps >= 1 && table.steps <= count && table.settings.cols() * table.steps == count,
          "there are ", table.settings.cols(), " settings of ", table.steps,
          " steps, but voltages for ", count, " references");
  std::vector<Index> places = table.places;
  std::sort(places.begin(), places.end());
  require(places.empty() || places == first_indices(count),
          "each step of each setting must be the place of one reference");
}

// Checks the references, and fills in their other forms. Returns each mode's summed power.
RealVector complete(References& references, int threads) {
  if (references.coefficients.size() > 0) {
    references.posing = {};
    references.turntable = {};
  }
  if (!references.posing.poses.empty()) apply_posing(references, threads);
  const Matrix& settings = references.turntable.settings;
  const Index count = references.voltages.cols(), shifts = references.impedance_shifts.size();
  const bool turned = settings.size() > 0;
  if (turned) check_turntable(references.turntable, count);
  const Index steps = turned ? references.turntable.steps : 1;
  const Matrix& given = turned ? settings : references.coefficients;
  check_references(given, references.voltages, threads, steps);
  require(shifts == 0 || shifts == count, "there are ", shifts, " impedance shifts for ", count,
          " references");
  require_finite(references.impedance_shifts, "the impedance shifts");
  require(references.test_steps >= 1 &&
              references.test_steps <= kMostEntries / references.voltages.rows(),
          "a test antenna cannot have ", references.test_steps, " steps");
  if (turned && settings.rows() * count <= kMostKeptEntries) {
    references.coefficients = posed_coefficients(references, count);
  }
  return algebra::row_powers(given, threads) * static_cast<double>(steps);
}

RealVector mean_spectrum(const RealVector& mode_power, Index references) {
  const RealVector power = group_means(mode_power) / static_cast<double>(references);
  return power.cwiseMax(1e-16 * power.maxCoeff());
}

// A wrong pose or a drifting gain leaves a residual that looks like some pattern, so it lies along
// the channel's strong directions, while receiver noise has none that it prefers. Such an error
// passes into the result without showing in the test antenna's residual.
double coherent_share(const Factors& factors, Matrix residual, int threads) {
  const Index rank = reliable_rank(factors);
  residual = factors.probe_noise.cwiseSqrt().cwiseInverse().asDiagonal() * residual;
  const double total = residual.squaredNorm();
  if (total == 0) return 0;
  const Matrix along =
      multiply(factors.left.leftCols(rank), Op::adjoint, residual, Op::none, threads);
  const RealVector gains = factors.values.head(rank).cwiseAbs2();
  const RealVector powers = along.rowwise().squaredNorm();
  const auto others = static_cast<double>(residual.rows() - rank);
  // With no other directions, the difference would be rounding, and the fit would believe it.
  const double outside = others > 0 ? std::max(0.0, total - powers.sum()) : 0;
  const Levels levels = fit_levels({gains, powers, 1, outside, others});
  const double coherent = levels.signal * gains.sum();
  return coherent / (coherent + levels.noise * static_cast<double>(residual.rows()));
}

void check_stored(const Factors& factors, Index probes, Index modes, Index references) {
  const Index rank = std::min(probes, modes);
  const auto fits = [](const auto& array, Index rows, Index cols = 1) {
    return array.rows() == rows && array.cols() == cols && array.allFinite();
  };
  const bool factored = factors.left.size() > 0;
  require(!factored || (fits(factors.left, probes, rank) && fits(factors.right, modes, rank) &&
                        fits(factors.values, rank)),
          "the stored factors do not have the shapes of the references");
  require(fits(factors.probe_noise, probes) && fits(factors.prior, modes) &&
              fits(factors.noise_transfer, modes) && fits(factors.unresolved, modes) &&
              factors.echo_weights.size() <= references,
          "the stored factors do not have the shapes of the references");
  require((!factored || factors.values(0) > 0) && factors.prior.minCoeff() > 0 &&
              factors.probe_noise.minCoeff() > 0 && factors.noise > 0 &&
              factors.channel_power > 0 && factors.coherent_share >= 0 &&
              factors.coherent_share <= 1 && factors.echo_level >= 0,
          "the stored factors hold impossible values");
}

}  // namespace

Calibration::Calibration(References references, int threads) : references_(std::move(references)) {
  const RealVector mode_power = complete(references_, threads);
  ChannelFit fit = fit_channel(references_, mode_power, threads);
  cross_validate(fit, references_.voltages, health_, threads);
  fit.residual = Matrix();
  factors_.prior = mean_spectrum(mode_power, references_.voltages.cols());
  factors_.probe_noise = std::move(fit.probe_noise);
  factors_.noise_transfer = std::move(fit.noise_transfer);
  factors_.unresolved = std::move(fit.unresolved);
  factors_.noise = fit.levels.noise;
  factors_.channel_power = fit.levels.signal;
  factors_.solver = fit.solver;
  require(!fit.channel.isZero(0),
          "the voltages have nothing in common with the references' patterns");
  factor_steps(fit.channel, threads);
  factor_channel(std::move(fit.channel), factors_, threads);
  if (health_.spare_references >= 0.5) {
    factors_.coherent_share = coherent_share(factors_, std::move(fit.noise_samples), threads);
    turned_.coherent_share = factors_.coherent_share;
  }
  fit_echoes(references_, factors_, threads);
  static_cast<Reach&>(health_) =
      assess_reach(turned_.orders ? turned_ : factors_, health_.noise, threads);
}

Calibration::Calibration(References references, Factors factors, Health health, int threads)
    : references_(std::move(references)), factors_(std::move(factors)), health_(std::move(health)) {
  require(references_.posing.poses.empty() ||
              references_.posing.degree == degree_of(factors_.prior.size()),
          "the stored factors do not have the degree of the references");
  const Index modes = complete(references_, threads).size();
  check_stored(factors_, references_.voltages.rows(), modes, references_.voltages.cols());
  if (factors_.left.size() > 0) {
    if (references_.test_steps > 1) factor_steps(channel(threads), threads);
  } else {
    Matrix fitted = refit_channel(references_, factors_, threads);
    factor_steps(fitted, threads);
    factor_channel(std::move(fitted), factors_, threads);
  }
  // A file may state the reach of the whole band and the planned poses, not of this frequency.
  static_cast<Reach&>(health_) =
      assess_reach(turned_.orders ? turned_ : factors_, health_.noise, threads);
}

void Calibration::factor_steps(const Matrix& channel, int threads) {
  if (references_.test_steps == 1) return;
  turned_ =
      for_steps(factors_, first_indices(channel.rows()), first_indices(references_.test_steps));
  factor_by_order(channel, turned_, threads);
}

Matrix Calibration::channel(int threads) const {
  Matrix channel = whitened_channel(factors_, threads);
  algebra::scale(channel, factors_.probe_noise.cwiseSqrt(), factors_.prior.array().rsqrt(), channel,
                 threads);
  return channel;
}

double Calibration::surprise(VectorView coefficients, VectorView voltages) const {
  require(coefficients.size() == factors_.prior.size() &&
              voltages.size() == factors_.probe_noise.size(),
          "the calibration needs ", factors_.prior.size(), " coefficients and ",
          factors_.probe_noise.size(), " voltages");
  const RealVector errors = (voltages - predict(factors_, coefficients, 0)).cwiseAbs2();
  const double expected = expected_noise(factors_, coefficients.cwiseAbs2(), 1, 1) +
                          1e-12 * voltages.cwiseAbs2().mean();
  return errors.cwiseQuotient(factors_.probe_noise).mean() / expected;
}

}  // namespace meap
