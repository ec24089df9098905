// U and z are fitted in turn, each with a normal prior that is learned by marginal likelihood, as
// in variational principal components (Bishop, ICANN 1999). Rotating U and z together after each
// round speeds this up greatly (Luttinen and Ilin, Neurocomputing 73, 2010).
#include "band/joint_fit.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

#include "algebra/dense.hpp"
#include "band/smoothing.hpp"
#include "runtime/parallel.hpp"

namespace meap::band {
namespace {

using algebra::multiply;
using algebra::Op;

// A Yagi with three elements needs three patterns to -60 dB over a band of 12%.
constexpr Index kMostPatterns = 5, kMostTerms = 7;
using Small =
    Eigen::Matrix<Complex, Eigen::Dynamic, Eigen::Dynamic, 0, kMostPatterns, kMostPatterns>;

// A stretch counts as about this many independent samples of the calibration's error. Half or twice
// as many change the result by a decibel or two.
constexpr double kIndependentFrequencies = 25;
// The fit starts as if the noise were at -23 dB, and lowers it and the floor under the prior by
// 1 dB in each round. Starting at the true noise leaves it stuck for far longer.
constexpr double kFirstNoise = 5e-3, kCooling = 0.8;
// The rounds in which the mixture, the slips and the currents are first fitted, and in which
// patterns without power are first dropped.
constexpr int kFreeMixture = 4, kFreeSlips = 8, kFreeCurrents = 10, kFirstPruning = 25;
constexpr int kLeastRounds = 40, kMostRounds = 80;
// A pattern is dropped if its power is below this share of what is unknown of them all.
constexpr double kNoPower = 0.05;

Matrix inverse_of(Matrix positive, int threads) {
  if (!positive.allFinite() || !algebra::cholesky(positive, threads)) throw Unstable{};
  return algebra::gram(algebra::invert_triangular(positive, algebra::Triangle::lower, threads),
                       Op::adjoint, threads);
}

Matrix product(const Matrix& a, const Matrix& b) { return multiply(a, Op::none, b, Op::none, 1); }

Matrix hermitian_power(const Matrix& a, double exponent) {
  if (!a.allFinite()) throw Unstable{};
  const algebra::Eigensystem<> eigen = algebra::hermitian_eigen(a, 1);
  const double least = 1e-14 * std::abs(eigen.values(0)) + 1e-200;
  const RealVector values = eigen.values.array().max(least).pow(exponent);
  return product(eigen.vectors * values.asDiagonal(), eigen.vectors.adjoint());
}

// a b a^H
Matrix sandwich(const Matrix& a, const Matrix& b) { return product(product(a, b), a.adjoint()); }

Index term_count(const Stretch& stretch) { return std::min(kMostTerms, (stretch.count() + 1) / 2); }

Index pattern_count(const Stretch& stretch) { return std::min(kMostPatterns, term_count(stretch)); }

}  // namespace

JointFit::JointFit(const Stretch& stretch, const Matrix& start, double cable_variance, int threads)
    : stretch_(stretch),
      threads_(threads),
      measured_(stretch.rows(), stretch.count()),
      terms_(polynomials(stretch.x, term_count(stretch))),
      prior_(stretch.spectrum, pattern_count(stretch)),
      state_{{}, {}, {}, {}, {}, {}, {}, Slips(stretch, cable_variance), {}} {
  const Index count = stretch.count(), rank = pattern_count(stretch);
  for (Index f = 0; f < count; ++f) measured_.col(f) = stretch.at[f].measured;
  // The level starts as each rough pattern's size, in the phase of what they all share.
  const RealVector sizes = start.colwise().norm().cwiseMax(1e-100);
  const Matrix shapes = start * sizes.cwiseInverse().asDiagonal();
  const Vector common =
      algebra::hermitian_eigen(algebra::gram(shapes, Op::none, threads), threads).vectors.col(0);
  state_.levels.resize(count);
  for (Index f = 0; f < count; ++f) {
    state_.levels(f) = std::polar(sizes(f), std::arg(common.dot(shapes.col(f))));
  }
  state_.basis = Matrix::Zero(stretch.modes(), rank);
  state_.basis.col(0) = common;
  state_.mixtures = terms_.leftCols(rank).transpose();
  state_.spreads.assign(count, Matrix::Zero(rank, rank));
  state_.roughness = 1e-3 * Matrix::Identity(rank, rank);
  state_.term_variances = RealMatrix::Ones(rank, terms_.cols());
  state_.slipped = Matrix::Zero(stretch.rows(), count);
  use_rows(RealVector::Ones(stretch.rows()));
  forecast_noise();
}

void JointFit::run(const std::function<void(double)>& advance) {
  Matrix before;
  double cooled = 1;
  for (int round = 0; round < kMostRounds; ++round, cooled *= kCooling) {
    poll_interrupt();
    advance(static_cast<double>(round) / kMostRounds);
    weigh(kFirstNoise * cooled);
    if (round == kFreeCurrents) prior_.place_currents(threads_);
    fit_basis(cooled);
    fit_mixtures(round < kFreeMixture, true);
    if (round >= kFreeSlips) fit_slips(true);
    learn_excess();
    if (round < kFreeMixture) continue;
    reorder(round >= kFirstPruning);

    // Stop when thirty more steps like this one would move it by less than its uncertainty.
    const Matrix now = patterns();
    if (round >= kLeastRounds) {
      double moved = 0, unknown = 0;
      for (Index f = 0; f < now.cols(); ++f) {
        moved += (now.col(f) - before.col(f)).squaredNorm() / now.col(f).squaredNorm();
        unknown += variance(f).sum() / now.col(f).squaredNorm();
      }
      if (moved < 1e-3 * unknown) {
        break;
      }
    }
    before = now;
  }
}

JointFit::Outcome JointFit::outcome() const {
  Matrix found = patterns();
  Matrix residuals = measured_ - state_.slipped - heard(found);
  if (!residuals.allFinite()) throw Unstable{};
  return {std::move(found), std::move(residuals)};
}

JointFit::Outcome JointFit::refit(const RealVector& used) {
  const State whole = state_;
  use_rows(used);
  for (int round = 0; round < 2; ++round) {
    poll_interrupt();
    fit_basis(-1);
    fit_mixtures(false, false);
    fit_slips(false);
  }
  Outcome found = outcome();
  state_ = whole;
  return found;
}

RealVector JointFit::variance(Index frequency) const {
  const Index modes = stretch_.modes(), rank = state_.basis.cols();
  const auto z = state_.mixtures.col(frequency);
  RealVector sum = RealVector::Zero(modes);
  for (Index i = 0; i < rank; ++i) {
    for (Index j = 0; j < rank; ++j) {
      const auto shared = state_.covariance.block(i * modes, j * modes, modes, modes).diagonal();
      sum += (z(i) * std::conj(z(j)) * shared +
              state_.spreads[frequency](i, j) *
                  state_.basis.col(i).cwiseProduct(state_.basis.col(j).conjugate()))
                 .real();
    }
  }
  return sum.cwiseMax(0) * std::norm(state_.levels(frequency));
}

double JointFit::variance_along(Index frequency, const Vector& g) const {
  const Vector stacked = product(g, state_.mixtures.col(frequency).adjoint()).reshaped();
  const Vector seen = product(state_.basis.adjoint(), g);
  const Complex sum = stacked.dot(product(state_.covariance, stacked).col(0)) +
                      seen.dot(product(state_.spreads[frequency], seen).col(0));
  return sum.real() * std::norm(state_.levels(frequency));
}

double JointFit::spare_share() const {
  const auto count = static_cast<double>(stretch_.count());
  const double taken =
      count + state_.basis_freedom + state_.mixture_freedom + state_.slips.freedom();
  return std::max(0.02, 1 - taken / static_cast<double>(measured_.size()));
}

Matrix JointFit::patterns() const {
  return product(state_.basis, state_.mixtures * state_.levels.asDiagonal());
}

Matrix JointFit::heard(const Matrix& patterns) const {
  Matrix voltages(stretch_.rows(), stretch_.count());
  for (Index f = 0; f < stretch_.count(); ++f) {
    multiply(voltages.col(f), stretch_.at[f].channel, Op::none, patterns.col(f), Op::none, 1);
  }
  return voltages;
}

void JointFit::use_rows(const RealVector& used) {
  used_ = used;
  grams_.resize(stretch_.modes() * stretch_.modes(), stretch_.count());
  parallel_for(stretch_.count(), threads_, [&](Index f, int) {
    grams_.col(f) =
        algebra::gram(used.asDiagonal() * stretch_.at[f].channel, Op::adjoint, 1).reshaped();
  });
}

// The calibration's error is partly the same at neighbouring frequencies, since the room changes
// little between them. So it counts several times over, more so the denser the sweep.
void JointFit::weigh(double least_noise) {
  const RealVector power = measured_.cwiseAbs2().colwise().mean();
  const double repeats = static_cast<double>(stretch_.count()) / kIndependentFrequencies;
  const double factor = excess_ + repeats * std::min(excess_, 1.0);
  const double dense = std::max(1.0, repeats / 4);
  weights_ = (factor * forecast_).cwiseMax(least_noise * dense * power).cwiseInverse();
}

void JointFit::fit_basis(double floor) {
  const Index modes = stretch_.modes(), count = stretch_.count(), rank = state_.basis.cols();
  Matrix pairs(count, rank * (rank + 1) / 2), pulled(modes, count);
  for (Index f = 0; f < count; ++f) {
    const auto z = state_.mixtures.col(f);
    const double weight = weights_(f) * std::norm(state_.levels(f));
    for (Index j = 0, pair = 0; j < rank; ++j) {
      for (Index i = j; i < rank; ++i) {
        pairs(f, pair++) = weight * (std::conj(z(i)) * z(j) + state_.spreads[f](j, i));
      }
    }
    const Vector data = used_.cwiseProduct(measured_.col(f) - state_.slipped.col(f));
    multiply(pulled.col(f), stretch_.at[f].channel, Op::adjoint, data, Op::none, 1,
             weights_(f) * std::conj(state_.levels(f)));
  }
  const Matrix blocks = multiply(grams_, Op::none, pairs, Op::none, threads_);
  Matrix normal = Matrix::Zero(rank * modes, rank * modes);
  std::vector<Matrix> precisions;
  for (Index j = 0, pair = 0; j < rank; ++j) {
    for (Index i = j; i < rank; ++i) {
      normal.block(i * modes, j * modes, modes, modes) = blocks.col(pair++).reshaped(modes, modes);
    }
    precisions.push_back(inverse_of(prior_.covariance(j), threads_));
    normal.block(j * modes, j * modes, modes, modes) += precisions[j];
  }
  state_.covariance = inverse_of(std::move(normal), threads_);
  const Matrix right = multiply(pulled, Op::none, state_.mixtures, Op::adjoint, 1);
  state_.basis = product(state_.covariance, right.reshaped()).reshaped(modes, rank);
  if (floor < 0) return;

  Matrix pulls(modes, rank);
  std::vector<Matrix> reaches;
  state_.basis_freedom = static_cast<double>(rank * modes);
  for (Index j = 0; j < rank; ++j) {
    const Matrix unknown =
        multiply(precisions[j], Op::none,
                 state_.covariance.block(j * modes, j * modes, modes, modes), Op::none, threads_);
    state_.basis_freedom -= unknown.trace().real();
    pulls.col(j) = product(precisions[j], state_.basis.col(j));
    reaches.push_back(precisions[j] -
                      multiply(unknown, Op::none, precisions[j], Op::none, threads_));
  }
  prior_.learn(pulls, reaches, floor, threads_);
}

void JointFit::fit_mixtures(bool levels_only, bool learn) {
  const Index count = stretch_.count(), rank = state_.basis.cols(), terms = terms_.cols();
  // All that the rows say of g z: the normal equations `overlaps` (g z) = `pulls`.
  std::vector<Small> overlaps(count);
  Matrix pulls(rank, count);
  parallel_for(count, threads_, [&](Index f, int) {
    const Matrix each = used_.asDiagonal() * product(stretch_.at[f].channel, state_.basis);
    overlaps[f] = each.adjoint().lazyProduct(each);
    pulls.col(f) = each.adjoint().lazyProduct(measured_.col(f) - state_.slipped.col(f));
  });
  const Small unit = Small::Identity(rank, rank);
  for (int pass = 0; pass < 2; ++pass) {
    for (Index f = 0; f < count; ++f) {
      const Small z = state_.mixtures.col(f);
      state_.levels(f) = z.col(0).dot(pulls.col(f)) / (z.adjoint() * overlaps[f] * z)(0).real();
    }
    if (levels_only) return;

    // The rough part has the covariance W, and is integrated out: a precision J becomes
    // (J^-1 + W)^-1. Letting it change the level too lets g and z move together.
    std::vector<Small> roughs(count), precisions(count);
    Matrix marginal(rank, count), normal = Matrix::Zero(rank * terms, rank * terms);
    for (Index f = 0; f < count; ++f) {
      const Small z = state_.mixtures.col(f);
      const Small precision = overlaps[f] * (weights_(f) * std::norm(state_.levels(f)));
      roughs[f] = Small(state_.roughness) + 1e-2 * z * z.adjoint();
      const Small root = roughs[f].llt().matrixL();
      const Small inner = unit + root.adjoint() * precision * root;
      const Small passed = unit - precision * root * inner.llt().solve(Small(root.adjoint()));
      precisions[f] = passed * precision;
      marginal.col(f) = passed * Small(pulls.col(f)) * (weights_(f) * std::conj(state_.levels(f)));
      for (Index p = 0; p < terms; ++p) {
        for (Index q = p; q < terms; ++q) {
          normal.block(q * rank, p * rank, rank, rank) +=
              terms_(f, p) * terms_(f, q) * precisions[f];
        }
      }
    }
    normal.diagonal() += state_.term_variances.reshaped().cwiseInverse();
    const Matrix covariance = inverse_of(std::move(normal), 1);
    const Matrix right = product(marginal, terms_.cast<Complex>());
    const Matrix coefficients = product(covariance, right.reshaped()).reshaped(rank, terms);
    const Matrix smooth = product(coefficients, terms_.transpose().cast<Complex>());

    Small pulled = Small::Zero(rank, rank), reached = 1e-9 * unit;
    state_.mixture_freedom = 0;
    for (Index f = 0; f < count; ++f) {
      Small unsure = Small::Zero(rank, rank);  // the covariance of the polynomial's value
      for (Index p = 0; p < terms; ++p) {
        for (Index q = 0; q < terms; ++q) {
          unsure += terms_(f, p) * terms_(f, q) * covariance.block(q * rank, p * rank, rank, rank);
        }
      }
      const Small &rough = roughs[f], &precision = precisions[f];
      const Small pull = Small(marginal.col(f)) - precision * Small(smooth.col(f));
      const Small z = Small(smooth.col(f)) + rough * pull, left = unit - rough * precision;
      // A change along z itself is g's, and so is no uncertainty of the shape.
      const Small along = z.adjoint() * overlaps[f], across = unit - z * along / (along * z)(0);
      const Small spread = left * rough + left * unsure * left.adjoint();
      const Small kept = across * spread * across.adjoint();
      state_.mixtures.col(f) = z;
      state_.spreads[f] = kept;
      state_.mixture_freedom +=
          (kept * overlaps[f]).trace().real() * weights_(f) * std::norm(state_.levels(f));
      pulled += pull * pull.adjoint();
      reached += precision - precision * unsure * precision;
    }
    if (!learn) continue;
    // The roughness W becomes the solution of W' reached W' = W pulled W.
    const Matrix root = hermitian_power(reached, 0.5), inverse = hermitian_power(reached, -0.5);
    state_.roughness =
        sandwich(inverse, hermitian_power(sandwich(product(root, state_.roughness), pulled), 0.5));
    state_.roughness.diagonal().array() += 1e-10 + 1e-12 * state_.roughness.trace().real();
    state_.term_variances =
        coefficients.cwiseAbs2() + covariance.diagonal().real().reshaped(rank, terms);
    state_.polynomial = coefficients;
    state_.polynomial_covariance = covariance;
  }
}

void JointFit::fit_slips(bool learn) {
  if (stretch_.sweep_ends.size() == 1) return;
  const Matrix found = patterns();
  state_.slipped = state_.slips.fit(stretch_, found, measured_ - heard(found),
                                    used_.lazyProduct(weights_.transpose()), learn);
}

void JointFit::forecast_noise() {
  const Matrix found = patterns();
  forecast_ = 1e-8 * measured_.cwiseAbs2().colwise().mean();
  for (Index f = 0; f < stretch_.count(); ++f) {
    const Equations& own = stretch_.at[f];
    forecast_(f) += own.receiver_noise + found.col(f).cwiseAbs2().dot(own.channel_error);
  }
}

// The forecast depends on the pattern. An excess over an older one would make the fit oscillate.
void JointFit::learn_excess() {
  forecast_noise();
  const RealVector errors = outcome().residuals.cwiseAbs2().colwise().mean();
  excess_ = std::max(1e-2, errors.cwiseQuotient(forecast_).mean() / spare_share());
}

// Mixes the patterns so that z has unit covariance and the patterns are independent under their
// prior, strongest first, with unit power in all. That leaves b as it is.
void JointFit::reorder(bool prune) {
  const Index modes = stretch_.modes(), rank = state_.basis.cols();
  Matrix moments = algebra::gram(state_.mixtures, Op::none, 1), pooled = prior_.covariance(0);
  for (const Matrix& spread : state_.spreads) moments += spread;
  moments /= static_cast<double>(stretch_.count());
  for (Index j = 1; j < rank; ++j) pooled += prior_.covariance(j);
  const Matrix metric = inverse_of(std::move(pooled), threads_);
  Matrix sizes = sandwich(state_.basis.adjoint(), metric);
  const auto block = [&](Index i, Index j) {
    return state_.covariance.block(i * modes, j * modes, modes, modes);
  };
  for (Index i = 0; i < rank; ++i) {
    for (Index j = 0; j < rank; ++j)
      sizes(i, j) += metric.conjugate().cwiseProduct(block(j, i)).sum();
  }
  const Matrix root = hermitian_power(moments, 0.5), aligned = sandwich(root, sizes);
  if (!aligned.allFinite()) throw Unstable{};
  const algebra::Eigensystem<> eigen = algebra::hermitian_eigen(aligned, 1);
  Matrix forward = product(root, eigen.vectors);
  const RealVector powers = product(state_.basis, forward).colwise().squaredNorm();
  const double unknown = state_.covariance.trace().real();
  const Index kept = rank - (prune && rank > 1 &&
                             powers(rank - 1) < kNoPower * std::min(unknown, 1e-3 * powers.sum()));
  const Matrix back =
      product(eigen.vectors.leftCols(kept).adjoint(), hermitian_power(moments, -0.5));
  forward = Matrix(forward.leftCols(kept) / std::sqrt(powers.sum()));

  Matrix half = Matrix::Zero(rank * modes, kept * modes);
  Matrix covariance = Matrix::Zero(kept * modes, kept * modes);
  for (Index a = 0; a < kept; ++a) {
    for (Index j = 0; j < rank; ++j) {
      half.middleCols(a * modes, modes) +=
          std::conj(forward(j, a)) * state_.covariance.middleCols(j * modes, modes);
    }
  }
  for (Index a = 0; a < kept; ++a) {
    for (Index i = 0; i < rank; ++i) {
      covariance.middleRows(a * modes, modes) += forward(i, a) * half.middleRows(i * modes, modes);
    }
  }
  state_.covariance = std::move(covariance);
  state_.basis = product(state_.basis, forward);
  state_.levels *= std::sqrt(powers.sum());
  state_.mixtures = product(back, state_.mixtures);
  const Small small = back;
  for (Matrix& spread : state_.spreads) spread = small * Small(spread) * small.adjoint();
  state_.roughness = sandwich(back, state_.roughness);
  state_.term_variances = product(back, state_.polynomial).cwiseAbs2();
  for (Index q = 0; q < terms_.cols(); ++q) {
    const auto own = state_.polynomial_covariance.block(q * rank, q * rank, rank, rank);
    state_.term_variances.col(q) += sandwich(back, own).diagonal().real();
  }
  prior_.rescale(
      eigen.values.head(kept).cwiseMax(0).cwiseQuotient(sizes.diagonal().head(kept).real()) /
      powers.sum());
}

}  // namespace meap::band
