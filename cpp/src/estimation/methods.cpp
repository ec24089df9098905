#include "estimation/methods.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/dense.hpp"
#include "estimation/groups.hpp"
#include "estimation/health.hpp"
#include "estimation/indexing.hpp"
#include "meap/constrained.hpp"
#include "meap/linalg.hpp"
#include "meap/sparse.hpp"
#include "runtime/check.hpp"

namespace meap::estimation {
namespace {

using algebra::multiply;
using algebra::Op;
using Modes = std::vector<Index>;

Matrix pick_rows(const Matrix& matrix, const Modes& modes) { return matrix(at(modes), all); }

Index size_of(const Modes& modes) { return static_cast<Index>(modes.size()); }

LeastSquares<Complex> factored(const Matrix& matrix, int threads) {
  LeastSquaresOptions options;
  options.cutoff = 1e-12;
  options.threads = threads;
  return LeastSquares<Complex>(matrix, options);
}

Vector times(const Matrix& matrix, const Vector& vector) {
  return multiply(matrix, Op::none, vector, Op::none, 1);
}

// T = V A^+, then a = T^+ v, over modes that both steps must determine.
Estimate through_channel(const Rows& rows, const Modes& modes, int threads) {
  require(!modes.empty(), "the calibration resolves no modes; add references and probes");
  const auto references = factored(pick_rows(rows.coefficients, modes).transpose(), threads);
  require(references.rank() == size_of(modes), "there are ", modes.size(),
          " modes, but the references span only ", references.rank(),
          "; add references in other poses, choose fewer modes, or use the method auto");
  const Matrix channel = references.solve(rows.voltages.transpose()).transpose();
  const auto probes = factored(channel, threads);
  require(probes.rank() == size_of(modes), "there are ", modes.size(),
          " modes, but the probes tell only ", probes.rank(),
          " apart; add probes or poses, choose fewer modes, or use the method auto or sparse");
  const Vector coefficients = probes.solve(rows.measured);
  return {coefficients, {}, times(channel, coefficients)};
}

// (V A^-1)^-1 = A V^-1 needs only V to be square.
Estimate by_inversion(const Rows& rows, const Modes& named, const Modes& modes, int threads) {
  const Index probes = rows.voltages.rows(), references = rows.voltages.cols();
  if (probes == references) {
    const auto inverse = factored(rows.voltages, threads);
    if (inverse.rank() == probes) {
      const Vector weights = inverse.solve(rows.measured);
      return {
          times(pick_rows(rows.coefficients, modes), weights), {}, times(rows.voltages, weights)};
    }
  }
  require(probes == size_of(named), "the method inverse needs as many probes as modes, or as ",
          "independent references, but there are ", probes, " probes, ", named.size(),
          " modes and ", references, " references; use the method lstsq or auto");
  Estimate estimate = through_channel(rows, named, threads);
  if (named.size() != modes.size()) {
    Vector padded = Vector::Zero(rows.coefficients.rows());
    padded(at(named)) = estimate.coefficients;
    estimate.coefficients = padded;
  }
  return estimate;
}

// Combinations of the references whose voltages stand above their noise. Any others cancel in the
// probes but not in the pattern, and would only amplify the noise.
template <class T>
algebra::Svd<T> above_noise(algebra::In<T> voltages, double noise, int threads) {
  algebra::Svd<T> svd = algebra::svd<T>(voltages, threads);
  const double edge = std::sqrt(noise) * (std::sqrt(voltages.rows()) + std::sqrt(voltages.cols()));
  const double floor = std::max(edge, 1e-12 * svd.values(0));
  const Index rank = std::max<Index>(1, (svd.values.array() > floor).count());
  return {svd.u.leftCols(rank), svd.values.head(rank), svd.v.leftCols(rank)};
}

Estimate by_complex_weights(const Rows& rows, const Matrix& patterns,
                            const ReconstructionOptions& options) {
  const int threads = options.threads;
  const auto svd = above_noise<Complex>(rows.voltages, rows.factors.noise, threads);
  const Matrix shape = multiply(patterns, Op::none, svd.v, Op::none, threads);
  const Vector along = multiply(svd.u, Op::adjoint, rows.measured, Op::none, threads);
  Vector weights = along.array() / svd.values.array();
  bool unique = true;
  if (options.method == Method::power) {
    require(options.squared_norm > 0 && std::isfinite(options.squared_norm),
            "the method power needs a radiation resistance above zero");
    const Matrix diagonal = svd.values.cast<Complex>().asDiagonal();
    const auto solution = least_squares_on_ellipsoid(
        diagonal, along, shape, std::sqrt(options.squared_norm), Unknowns::complex, threads);
    weights = solution.x;
    unique = solution.unique;
  }
  return {times(shape, weights), {}, times(svd.u, weights.cwiseProduct(svd.values)), !unique};
}

Estimate by_real_weights(const Rows& rows, const Matrix& patterns, double noise,
                         const ReconstructionOptions& options) {
  const int threads = options.threads;
  RealMatrix stacked(2 * rows.voltages.rows(), rows.voltages.cols());
  stacked << rows.voltages.real(), rows.voltages.imag();
  RealVector measured(stacked.rows());
  measured << rows.measured.real(), rows.measured.imag();
  const auto svd = above_noise<double>(stacked, rows.factors.noise / 2, threads);
  const Matrix spread = (svd.v * svd.values.cwiseInverse().asDiagonal()).cast<Complex>();
  Vector weights = times(spread, (svd.u.transpose() * measured).cast<Complex>());
  if (options.method == Method::unit_weights) {
    weights = least_squares_on_sphere(rows.voltages, rows.measured, 1, Unknowns::real, threads).x;
    return {times(patterns, weights), {}, times(rows.voltages, weights)};
  }
  const Matrix response = multiply(patterns, Op::none, spread, Op::none, threads);
  return {times(patterns, weights), response.rowwise().squaredNorm() * (noise / 2),
          times(rows.voltages, weights)};
}

Estimate by_sparsity(const Rows& rows, const Modes& modes, const Posterior& automatic,
                     int threads) {
  const RealVector weights = rows.factors.probe_noise.array().rsqrt();
  const Matrix channel = rows.channel(all, at(modes));
  const Matrix whitened = weights.asDiagonal() * channel;
  const Vector measured = weights.asDiagonal() * rows.measured;
  SparseOptions options;
  options.threads = threads;
  options.noise = std::sqrt(automatic.noise);
  options.max_coefficient =
      3 * std::sqrt(automatic.coefficients.squaredNorm() + automatic.variance.sum());
  SparseSolution solution = sparse_least_squares(whitened, measured, options);
  if (!solution.sparse) {
    // With no voltages to spare, `automatic` cannot see noise that the references lacked.
    options.noise.reset();
    solution = sparse_least_squares(whitened, measured, options);
  }
  require(!solution.support.empty(),
          "no mode stands out, so this pattern is not sparse; use the method auto");
  Estimate estimate{solution.x, {}, times(channel, solution.x), !solution.sparse};
  Matrix factor = algebra::gram(Matrix(whitened(all, at(solution.support))), Op::adjoint, threads);
  if (algebra::cholesky(factor, threads)) {
    const Matrix inverse = algebra::invert_triangular(factor, algebra::Triangle::lower, threads);
    const RealVector variance = inverse.colwise().squaredNorm() * (solution.noise * solution.noise);
    // What was left out lies just under the noise, and can add about as much again.
    estimate.variance = RealVector::Constant(size_of(modes), variance.sum() / modes.size());
    estimate.variance(at(solution.support)) += variance;
  }
  return estimate;
}

// The column of a mode that the references hardly excite is mostly error, and would fit anything.
Modes calibrated_modes(const Factors& factors) {
  const RealVector unresolved = group_means(factors.unresolved);
  Modes modes;
  for (Index i = 0; i < unresolved.size(); ++i) {
    if (unresolved(i) < 0.5) modes.push_back(i);
  }
  require(!modes.empty(), "the references determine no modes; add references in other poses");
  return modes;
}

// The default estimator with no prior power outside the modes.
Estimate within_modes(const Rows& rows, const Modes& modes, int threads) {
  Factors factors = without_channel(rows.factors);
  factors.prior.setZero();
  factors.prior(at(modes)) = rows.factors.prior(at(modes));
  factor_channel(rows.channel, factors, threads);
  const Posterior posterior = infer(factors, rows.measured, rows.noise_gain, threads);
  return {posterior.coefficients(at(modes)), posterior.variance(at(modes)),
          predict(factors, posterior.coefficients, threads)};
}

}  // namespace

Estimate apply_method(const Rows& rows, const Posterior& automatic,
                      const ReconstructionOptions& options) {
  const Index count = rows.factors.prior.size();
  const bool named = !options.modes.empty();
  Modes modes = named ? options.modes : first_indices(count);
  Estimate part;
  switch (options.method) {
    case Method::automatic:
      if (!named) {
        return {automatic.coefficients,
                {},
                predict(rows.factors, automatic.coefficients, options.threads)};
      }
      part = within_modes(rows, modes, options.threads);
      break;
    case Method::inverse: {
      const bool given = named || rows.voltages.rows() == count;
      part = by_inversion(rows, given ? modes : resolved_modes(rows.factors, options.threads),
                          modes, options.threads);
      break;
    }
    case Method::least_squares:
      if (!named) modes = resolved_modes(rows.factors, options.threads);
      part = through_channel(rows, modes, options.threads);
      break;
    case Method::weights:
    case Method::power:
      part = by_complex_weights(rows, pick_rows(rows.coefficients, modes), options);
      break;
    case Method::real_weights:
    case Method::unit_weights:
      part = by_real_weights(rows, pick_rows(rows.coefficients, modes), automatic.noise, options);
      break;
    case Method::sparse:
      if (!named) modes = calibrated_modes(rows.factors);
      part = by_sparsity(rows, modes, automatic, options.threads);
      break;
    default:
      throw InputError("unknown reconstruction method");
  }
  Estimate whole{Vector::Zero(count), {}, part.fitted, part.contradicted};
  whole.coefficients(at(modes)) = part.coefficients;
  if (part.variance.size() > 0) {
    whole.variance = RealVector::Zero(count);
    whole.variance(at(modes)) = part.variance;
  }
  return whole;
}

// Real currents give a(l,-m) = (-1)^m conj(a(l,m)) in the electric block, and the opposite sign in
// the magnetic block. Their phase against the feed current is fitted.
Vector symmetrized(const Vector& coefficients) {
  Vector mirror(coefficients.size());
  for_each_group(coefficients.size(), [&](bool magnetic, int l, Index first, Index) {
    for (int m = -l; m <= l; ++m) {
      const double sign = (m + magnetic) % 2 == 0 ? 1 : -1;
      mirror(first + l + m) = sign * std::conj(coefficients(first + l - m));
    }
  });
  return (coefficients + std::polar(1.0, std::arg(mirror.dot(coefficients))) * mirror) / 2;
}

}  // namespace meap::estimation
