// Generalised least squares, with the ripple's covariance taken from its samples. Echoes come from
// a metre or more away, so they hold no slow variation, and a curve is told from them far better
// than from white noise. The denominator is found by the iteration of Sanathanan and Koerner (IEEE
// Trans. Automatic Control 8, 1963).
#include "band/smoothing.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "algebra/dense.hpp"
#include "runtime/parallel.hpp"

namespace meap::band {
namespace {

using algebra::multiply;
using algebra::Op;

constexpr Index kMostPoles = 8;
// The share of the ripple's power that its samples are not trusted to describe.
constexpr double kUnlikeEchoes = 1e-2;
// A value stands out if its error has this many times the expected power. For normal errors that
// happens once in e^16, and the margin allows for an antenna that is more sensitive to echoes.
constexpr double kStandsOut = 16;

// Multiplies by the inverse root of diag(white) + echoes echoes^H / count.
class Whitening {
 public:
  Whitening(const Matrix& echoes, const RealVector& white) : scale_(white.array().rsqrt()) {
    if (echoes.isZero(0)) return;
    const double root = std::sqrt(static_cast<double>(echoes.cols()));
    const algebra::Svd<> svd = algebra::gram_svd((scale_ / root).asDiagonal() * echoes, 1);
    const Index rank = (svd.values.array() > std::max(0.3, 1e-5 * svd.values(0))).count();
    shapes_ = svd.u.leftCols(rank);
    removed_ = 1 - (1 + svd.values.head(rank).array().square()).rsqrt();
  }

  Matrix operator()(const Matrix& columns) const {
    Matrix scaled = scale_.asDiagonal() * columns;
    if (removed_.size() == 0) return scaled;
    const Matrix along =
        removed_.asDiagonal() * multiply(shapes_, Op::adjoint, scaled, Op::none, 1);
    multiply(scaled, shapes_, Op::none, along, Op::none, 1, -1.0, 1.0);
    return scaled;
  }

 private:
  RealVector scale_, removed_;
  Matrix shapes_;
};

// The least-squares solution of a x = b, with a ridge at the level of rounding.
Matrix regress(const Matrix& a, const Matrix& b) {
  Matrix normal = algebra::gram(a, Op::adjoint, 1), x = multiply(a, Op::adjoint, b, Op::none, 1);
  normal.diagonal().array() += 1e-14 * normal.trace().real() + 1e-300;
  if (!normal.allFinite() || !algebra::cholesky(normal, 1)) return Matrix::Zero(x.rows(), x.cols());
  for (const Op op : {Op::none, Op::adjoint}) {
    algebra::solve_triangular(normal, algebra::Triangle::lower, op, algebra::Side::left, x, 1);
  }
  return x;
}

struct Curve {
  Matrix values;
  double misfit = std::numeric_limits<double>::infinity();  // chi-squared
  double delay = 0;
  Index poles = 0;
};

// exp(-j delay x) N(x) / D(x), where N has one degree more than D.
Curve fit_curve(const RealVector& x, const Matrix& basis, const Matrix& values, Index poles,
                double delay, const Whitening& whiten) {
  const Index count = x.size(), outputs = values.cols(), terms = poles + 2;
  const Vector turn = (x * Complex(0, -delay)).array().exp();
  const Matrix above = turn.asDiagonal() * basis.leftCols(terms);
  Vector inverse = Vector::Ones(count);  // 1 / D
  Curve best;
  for (int round = 0; round < 6; ++round) {
    // Each output's numerator is projected out, which leaves one small problem for D.
    const Matrix free = whiten(inverse.asDiagonal() * above);
    Matrix rows(count * outputs, poles + 1);
    for (Index c = 0; c < outputs; ++c) {
      Matrix own =
          whiten(inverse.cwiseProduct(values.col(c)).asDiagonal() * basis.leftCols(poles + 1));
      multiply(own, free, Op::none, regress(free, own), Op::none, 1, -1.0, 1.0);
      rows.middleRows(c * count, count) = own;
    }
    const Matrix below = regress(rows.rightCols(poles), rows.leftCols(1));
    inverse =
        (1 - multiply(basis.middleCols(1, poles), Op::none, below, Op::none, 1).array()).inverse();
    if (!inverse.allFinite()) break;
    const Matrix shapes = inverse.asDiagonal() * above;
    Matrix fitted =
        multiply(shapes, Op::none, regress(whiten(shapes), whiten(values)), Op::none, 1);
    const double misfit = whiten(fitted - values).squaredNorm(), before = best.misfit;
    if (misfit < before) best = {std::move(fitted), misfit, delay, poles};
    if (round > 1 && !(misfit < 0.98 * before)) break;
  }
  return best;
}

// The mean slope of the phase, from the steps that are short enough to be sure of.
double mean_delay(const RealVector& x, const Matrix& values) {
  const Index count = x.size();
  double turned = 0, weight = 1e-300;
  for (Index i = 1; i < count; ++i) {
    const double step = x(i) - x(i - 1);
    if (step * static_cast<double>(count - 1) > 4) continue;
    const Complex overlap = values.row(i - 1).dot(values.row(i));
    turned += std::abs(overlap) * std::arg(overlap);
    weight += std::abs(overlap) * step;
  }
  return -turned / weight;
}

// The curve that is best by Akaike's criterion, with the noise's scale free to rise. Every antenna
// has a resonance, and where echoes are slow its curvature would pass for ripple, so there is
// always one pole.
Curve best_curve(const RealVector& x, const Matrix& values, const Whitening& whiten) {
  const auto count = static_cast<double>(x.size());
  const auto cost = [&](const Curve& curve) {
    const auto unknowns = static_cast<double>(curve.poles * (values.cols() + 1));
    return std::min(curve.misfit, count) + count * std::log(std::max(1.0, curve.misfit / count)) +
           2 * unknowns;
  };
  const Matrix basis = polynomials(x, kMostPoles + 2).cast<Complex>();
  const double slope = mean_delay(x, values);
  Curve best;
  for (Index poles = 1; poles <= std::min({kMostPoles, x.size() / 4, best.poles + 3}); ++poles) {
    poll_interrupt();
    // Resonances turn the phase too, so the delay is searched until poles can stand in for it.
    const int reach = poles <= 2 ? 4 : 1;
    const double centre = poles <= 2 ? slope : best.delay;
    for (int step = -reach; step <= reach; ++step) {
      Curve curve = fit_curve(x, basis, values, poles, centre + step, whiten);
      if (cost(curve) < cost(best)) best = std::move(curve);
    }
  }
  return best;
}

// The error power that a fit of `terms` smooth unknowns passes on, summed over the frequencies.
double passed_error(const RealVector& x, Index terms, const RealVector& size,
                    const Whitening& whiten) {
  const Matrix shapes = size.asDiagonal() * polynomials(x, terms).cast<Complex>();
  Matrix normal = algebra::gram(whiten(shapes), Op::adjoint, 1);
  if (!algebra::cholesky(normal, 1)) return std::numeric_limits<double>::infinity();
  Matrix spread = shapes.adjoint();
  algebra::solve_triangular(normal, algebra::Triangle::lower, Op::none, algebra::Side::left, spread,
                            1);
  return spread.squaredNorm();
}

}  // namespace

RealVector centred(RealVectorView frequencies) {
  const double low = frequencies(0), high = frequencies(frequencies.size() - 1);
  return (2 * frequencies.array() - low - high) / (high - low);
}

RealMatrix polynomials(const RealVector& x, Index count) {
  RealMatrix basis = RealMatrix::Ones(x.size(), count);
  if (count > 1) basis.col(1) = x;
  for (Index i = 2; i < count; ++i) {
    const auto n = static_cast<double>(i);
    basis.col(i) =
        ((2 * n - 1) * x.cwiseProduct(basis.col(i - 1)) - (n - 1) * basis.col(i - 2)) / n;
  }
  for (Index i = 1; i < count; ++i) basis.col(i) *= std::sqrt(2 * static_cast<double>(i) + 1);
  return basis;
}

Smoothed smooth(const RealVector& x, const Matrix& values, const Matrix& echoes,
                const RealVector& noise) {
  const Index count = x.size();
  RealVector ripple = RealVector::Zero(count);
  if (echoes.cols() > 0) ripple = echoes.cwiseAbs2().rowwise().mean();
  const RealVector white = noise + kUnlikeEchoes * ripple;
  const Whitening whiten(echoes, white);
  const Curve curve = best_curve(x, values, whiten);
  Smoothed result{values, std::vector<bool>(count, true), 1};
  if (curve.values.size() == 0) return result;

  // For normal errors the median power is ln 2 times the mean.
  const RealVector expected = ripple + white;
  const RealVector errors = (values - curve.values).rowwise().squaredNorm().cwiseQuotient(expected);
  RealVector sorted = errors;
  std::nth_element(sorted.begin(), sorted.begin() + count / 2, sorted.end());
  const double usual = std::max(1.0, sorted(count / 2) / std::log(2.0));
  // Where the ripple is known and most values miss by far more, no curve describes the response.
  if (echoes.cols() > 0 && usual > kStandsOut) return result;
  std::fill(result.kept.begin(), result.kept.end(), false);
  for (Index peak = 0; peak < count; ++peak) {
    if (errors(peak) <= kStandsOut * usual) continue;
    for (const Index step : {-1, 1}) {
      for (Index i = peak; i >= 0 && i < count && errors(i) > usual; i += step) {
        result.kept[i] = true;
      }
    }
  }
  for (Index i = 0; i < count; ++i) {
    if (!result.kept[i]) result.values.row(i) = curve.values.row(i);
  }
  // One more pole could be there unseen.
  const Index terms = std::min(count, 2 * curve.poles + 4);
  result.remaining =
      std::min(1.0, passed_error(x, terms, expected.cwiseSqrt(), whiten) / expected.sum());
  return result;
}

Smoothed smooth_reflection(const RealVector& x, const Vector& s11, const Matrix& shifts) {
  // A shift d of the impedance, in units of the resistance, moves S11 by d (1 - |S11|^2) / 2.
  const RealVector sensitivity = (1 - s11.array().abs2()).max(0.02) / 2;
  return smooth(x, s11, sensitivity.asDiagonal() * shifts, RealVector::Constant(x.size(), 1e-8));
}

}  // namespace meap::band
