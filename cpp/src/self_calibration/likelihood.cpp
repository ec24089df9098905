#include "self_calibration/likelihood.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/dense.hpp"
#include "estimation/indexing.hpp"
#include "runtime/check.hpp"

namespace meap::self_calibration {

using algebra::multiply;
using algebra::Op;
using algebra::Triangle;
using estimation::all;
using estimation::at;

namespace {

// Leakage is told from an antenna's own signal only if it can be measured to this share of that.
constexpr double kMeasurableLeakage = 1e-2;

// Replaces a positive definite matrix by the inverse of its Cholesky factor, and gives ln det.
double whiten(Matrix& matrix) {
  require(algebra::cholesky(matrix, 1), "the references' measurements are not finite");
  const double log_determinant = 2 * matrix.diagonal().real().array().log().sum();
  matrix = algebra::invert_triangular(matrix, Triangle::lower, 1);
  return log_determinant;
}

Matrix covariance_of(const Matrix& gram, const RealVector& excess, const Nuisance& nuisance) {
  Matrix covariance = gram.array() + nuisance.leakage;
  covariance.diagonal().array() += nuisance.noise + excess.array();
  return covariance;
}

}  // namespace

Matrix whitener_of(const Matrix& samples, const RealVector& excess, const Nuisance& nuisance) {
  Matrix whitener = covariance_of(algebra::gram(samples, Op::adjoint, 1), excess, nuisance);
  whiten(whitener);
  return whitener;
}

Score& Score::operator+=(const Score& other) {
  cost += other.cost;
  error += other.error;
  probes += other.probes;
  return *this;
}

Likelihood::Likelihood(const Matrix& samples, const ProbeRows& rows, const RealVector& excess,
                       Nuisance start, bool with_leakage)
    : rows_(rows), nuisance_(start) {
  if (!with_leakage) nuisance_.leakage = 0;
  const Matrix gram = algebra::gram(samples, Op::adjoint, 1);
  for (int round = 0;; ++round) {
    factor(gram, excess);
    if (fitted_.probes == 0) return;
    const Nuisance next = improved(excess, with_leakage);
    const double floor = nuisance_.noise / static_cast<double>(gram.rows());
    const double change =
        std::max(std::abs(std::log(next.noise / nuisance_.noise)),
                 0.25 * std::abs(std::log((next.leakage + floor) / (nuisance_.leakage + floor))));
    if (change < 0.05 || round == 12) return;
    nuisance_ = next;
  }
}

void Likelihood::factor(const Matrix& gram, const RealVector& excess) {
  const Index count = gram.rows(), probes = rows_.s21.rows();
  Matrix whitener = covariance_of(gram, excess, nuisance_);
  const double log_determinant = whiten(whitener);
  inverse_ = algebra::gram(whitener, Op::adjoint, 1);
  solved_ = multiply(inverse_, Op::none, rows_.s21, Op::adjoint, 1);
  const RealVector expected = expected_error();

  absent_ = Matrix::Zero(count, count);
  weights_ = RealVector::Zero(probes);
  fitted_ = held_out_ = {};
  for (Index p = 0; p < probes; ++p) {
    const double power = rows_.s21.row(p).squaredNorm();
    if (power == 0) continue;
    double cost = log_determinant, present = static_cast<double>(count);
    if (!rows_.missing->empty() && !(*rows_.missing)[p].empty()) {
      // With W = K^-1, the inverse for the values that are present is W - W_.m W_mm^-1 W_m. .
      const std::vector<Index>& gaps = (*rows_.missing)[p];
      const Matrix across = inverse_(at(gaps), all);
      Matrix corner = across(all, at(gaps));
      cost += whiten(corner);
      present -= static_cast<double>(gaps.size());
      const Matrix taken =
          algebra::gram(multiply(corner, Op::none, across, Op::none, 1), Op::adjoint, 1);
      solved_.col(p) -= multiply(taken, Op::none, rows_.s21.row(p), Op::adjoint, 1);
      if (!rows_.held_out[p]) absent_ += taken;
    }
    const double form = rows_.s21.row(p).transpose().cwiseProduct(solved_.col(p)).sum().real();
    if (!(form > 0)) continue;
    const double error = solved_.col(p).cwiseAbs2().dot(expected.cwiseAbs2()) / power;
    (rows_.held_out[p] ? held_out_ : fitted_) +=
        {cost + present * std::log(form / power), error, 1};
    if (!rows_.held_out[p]) weights_(p) = present / form;
  }
}

// The noise takes MacKay's fixed-point step (Neural Computation 4, 1992): the power left over for
// each spare direction, against the power in each direction that the room fills. The leakage is one
// direction, so its best value has a closed form.
Nuisance Likelihood::improved(const RealVector& excess, bool with_leakage) {
  const double probes = fitted_.probes, values = probes * static_cast<double>(inverse_.rows());
  const RealVector diagonal = probes * inverse_.diagonal().real() - absent_.diagonal().real();
  RealVector powers = RealVector::Zero(inverse_.rows());
  double along = 0, total = 0;
  for (Index p = 0; p < weights_.size(); ++p) {
    if (weights_(p) == 0) continue;
    powers += weights_(p) * solved_.col(p).cwiseAbs2();
    along += weights_(p) * std::norm(solved_.col(p).sum());
    total += values / probes;
    if (!rows_.missing->empty()) total -= static_cast<double>((*rows_.missing)[p].size());
  }
  const double reach = inverse_.sum().real(), leakage = nuisance_.leakage;
  const RealVector noise = excess.array() + nuisance_.noise;
  const double room_power = total - noise.dot(powers) - leakage * along;
  const double room_directions = total - noise.dot(diagonal) - leakage * reach * probes;
  Nuisance next{nuisance_.noise, 0};
  if (room_power > 0 && room_directions > 0) {
    next.noise *= powers.sum() / diagonal.sum() * room_directions / room_power;
  }
  next.noise = std::clamp(next.noise, kLeastNoise, 1e2);

  const double kept = std::max(1 - leakage * reach, 1e-12), unknown = kept / reach;
  leakage_evidence_ = unknown < kMeasurableLeakage ? along / (probes * reach * kept) : 0;
  if (with_leakage) next.leakage = std::clamp((leakage_evidence_ - 1) * unknown, 0.0, 1e2);
  return next;
}

Matrix Likelihood::slope() const {
  return fitted_.probes * inverse_ - absent_ - algebra::gram(solutions(), Op::none, 1);
}

RealVector Likelihood::surprise() const {
  RealVector sum = RealVector::Zero(solved_.rows());
  for (Index p = 0; p < weights_.size(); ++p) sum += weights_(p) * solved_.col(p).cwiseAbs2();
  return sum.cwiseProduct(expected_error());
}

Vector Likelihood::leakage() const { return nuisance_.leakage * solved_.colwise().sum().adjoint(); }

}  // namespace meap::self_calibration
