#include "estimation/ridge.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/elementwise.hpp"
#include "meap/modes.hpp"
#include "runtime/check.hpp"

namespace meap::estimation {

using algebra::multiply;
using algebra::Op;

namespace {

void require_level(MatrixView values, const char* name, int threads) {
  const double norm = std::sqrt(algebra::row_powers(values, threads).sum());
  if (!std::isfinite(norm)) require_finite(values, name);
  require(norm > 1e-60, name, " are all zero");
  require(norm < 1e60, name, " are absurdly large");
}

}  // namespace

void check_references(MatrixView coefficients, MatrixView voltages, int threads, Index steps) {
  degree_of(coefficients.rows());
  require(coefficients.cols() * steps == voltages.cols(), "there are coefficients for ",
          coefficients.cols(), " references, but voltages for ", voltages.cols());
  require(voltages.size() > 0, "a calibration needs at least one reference and one probe");
  require_level(coefficients, "the reference coefficients", threads);
  require_level(voltages, "the reference voltages", threads);
}

algebra::Svd<> reference_basis(MatrixView coefficients, int threads) {
  algebra::Svd<> basis = algebra::gram_svd(coefficients, threads);
  truncate(basis, kGramCutoff * basis.values(0));
  return basis;
}

void truncate(algebra::Svd<>& basis, double cutoff) {
  const Index rank = (basis.values.array() > cutoff).count();
  basis.u.conservativeResize(Eigen::NoChange, rank);
  basis.v.conservativeResize(Eigen::NoChange, rank);
  basis.values.conservativeResize(rank);
}

Matrix ridge_channel(const algebra::Svd<>& basis, MatrixView projected, double ratio, int threads) {
  const RealVector filter = basis.values.array() / (basis.values.array().square() + ratio);
  return multiply(algebra::scaled_columns(projected, filter, threads), Op::none, basis.u,
                  Op::adjoint, threads);
}

// The logarithms are drawn towards their mean by the share of their spread that chance explains
// (James and Stein, 1961). That of a mean of n powers has the variance 1/n + 1/(2 n^2).
RealVector relative_noise(const RealVector& residual, double heard, double samples) {
  // Differences at the level of rounding say nothing about the probes.
  Eigen::ArrayXd logs = (residual.array() + 1e-13 * heard).log();
  logs -= logs.mean();
  const double chance = 1 / samples + 0.5 / (samples * samples), spread = logs.square().mean();
  const RealVector noise = (logs * (spread > chance ? 1 - chance / spread : 0.0)).exp();
  // A probe that reads exact zeros must not outweigh the others.
  const RealVector bounded = noise.cwiseMax(1e-3 * noise.mean());
  return bounded / bounded.mean();
}

Ridge::Ridge(const algebra::Svd<>& basis, MatrixView voltages, int threads)
    : Ridge(basis, voltages, Solver::gram, threads) {
  learn({this});
}

Ridge::Ridge(const algebra::Svd<>& basis, MatrixView voltages, Solver solver, int threads)
    : basis_(basis),
      solver_(solver),
      threads_(threads),
      projected_(multiply(voltages, Op::none, basis.v, Op::none, threads)),
      gains_(basis.values.cwiseAbs2()),
      heard_(algebra::row_powers(voltages, threads)),
      outside_(RealVector::Zero(voltages.rows())) {
  if (complete()) return;
  if (solver == Solver::gram) {
    outside_ = (heard_ - algebra::row_powers(projected_, threads)).cwiseMax(0);
    return;
  }
  // A difference of powers would lose half of the digits.
  Matrix rest = voltages;
  multiply(rest, projected_, Op::none, basis.v, Op::adjoint, threads, -1, 1);
  outside_ = algebra::row_powers(rest, threads);
}

void Ridge::learn(const std::vector<Ridge*>& parts) {
  const Index probes = parts[0]->projected_.rows();
  fit(parts, RealVector::Ones(probes));
  double spare = 0, squares = 0, heard = 0;
  RealVector left_over = RealVector::Zero(probes);
  for (const Ridge* part : parts) {
    const RealVector& shed = part->shed_;
    spare += part->spare_references();
    squares += part->spare_references() - shed.sum() + shed.squaredNorm();
    heard += part->heard_.mean();
    left_over += algebra::squared_times(part->projected_, shed.cwiseAbs2(), part->threads_);
    left_over += part->outside_;
  }
  if (spare >= 1) fit(parts, relative_noise(left_over, heard, spare * spare / squares));
}

void Ridge::fit(const std::vector<Ridge*>& parts, const RealVector& probe_noise) {
  const RealVector weights = probe_noise.cwiseInverse();
  const auto probes = static_cast<double>(weights.size());
  Index rank = 0;
  for (const Ridge* part : parts) rank += part->gains_.size();
  Components data{RealVector(rank), RealVector(rank), probes};
  Index first = 0;
  for (const Ridge* part : parts) {
    const Index size = part->gains_.size();
    data.gains.segment(first, size) = part->gains_;
    data.powers.segment(first, size) =
        algebra::column_powers(part->projected_, weights, part->threads_);
    data.noise_power += part->outside_.dot(weights);
    data.noise_samples += probes * static_cast<double>(part->basis_.v.rows() - size);
    first += size;
  }
  const Levels levels =
      fit_levels(data, parts[0]->solver_ == Solver::svd ? kTrueSvdNoise : kGramNoise);
  for (Ridge* part : parts) {
    part->levels_ = levels;
    part->probe_noise_ = probe_noise;
    part->shed_ = levels.ratio() / (part->gains_.array() + levels.ratio());
  }
}

double Ridge::spare_references() const {
  return shed_.sum() + static_cast<double>(basis_.v.rows() - gains_.size());
}

Matrix Ridge::channel() const {
  return ridge_channel(basis_, projected_, levels_.ratio(), threads_);
}

// With a complete basis the residual can be far below rounding in V, so it is never subtracted.
void Ridge::remove_fit(Eigen::Ref<Matrix> voltages, MatrixView projected) const {
  const RealVector filter = shed_.array() - (complete() ? 0.0 : 1.0);
  multiply(voltages, algebra::scaled_columns(projected, filter, threads_), Op::none, basis_.v,
           Op::adjoint, threads_, 1.0, complete() ? 0 : 1);
}

Matrix Ridge::residual(MatrixView voltages) const {
  Matrix result = voltages;
  remove_fit(result, multiply(voltages, Op::none, basis_.v, Op::none, threads_));
  return result;
}

void Ridge::remove_own_fit(Eigen::Ref<Matrix> voltages) const { remove_fit(voltages, projected_); }

Matrix Ridge::residual_columns(const std::vector<Index>& columns) const {
  const auto count = static_cast<Index>(columns.size());
  Matrix chosen = Matrix::Zero(count, basis_.v.rows()), projected(count, gains_.size());
  for (Index i = 0; i < count; ++i) {
    chosen(i, columns[i]) = 1;
    projected.row(i) = basis_.v.row(columns[i]);
  }
  remove_fit(chosen, projected);
  return chosen.adjoint();
}

RealVector Ridge::residual_diagonal() const {
  if (complete()) return algebra::squared_times(basis_.v, shed_, threads_);
  return (1 - algebra::squared_times(basis_.v, 1 - shed_.array(), threads_).array()).max(1e-14);
}

RealVector Ridge::noise_transfer() const {
  return algebra::squared_times(
      basis_.u, gains_.array() / (gains_.array() + levels_.ratio()).square(), threads_);
}

RealVector Ridge::unresolved() const {
  return (1 - algebra::squared_times(basis_.u, 1 - shed_.array().square(), threads_).array())
      .max(0.0);
}

}  // namespace meap::estimation
