// Sparse least squares as a choice of model. A support costs its misfit, plus a price for each
// column that is set by the noise. The search grows a support greedily, prunes it again, and keeps
// the cheapest one on the way down. It starts once from nothing and once from the lasso's columns,
// since each finds solutions that the other misses.
#include "meap/sparse.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/dense.hpp"
#include "runtime/parallel.hpp"
#include "solvers/lasso.hpp"
#include "solvers/system.hpp"

namespace meap {
namespace {

using algebra::Op;
using Support = std::vector<Index>;

// The chance that noise alone earns some column a place.
constexpr double kFalseAlarm = 0.02;
// A misfit below this share of |b|^2 is rounding.
constexpr double kExact = 1e-26;
// A unit column with less squared length than this outside the support lies within its span.
constexpr double kDependent = 1e-14;
constexpr int kMaxRounds = 8;

// The columns and b have unit length, or are zero.
struct Problem {
  Matrix a;
  Vector b;
  RealVector max_coefficients;
  std::optional<double> noise_power;
  int threads;

  // A wide problem must leave some rows over, or any support would fit.
  Index max_size() const { return a.cols() < a.rows() ? a.cols() : (3 * a.rows() + 3) / 4; }

  // Complex Gaussian noise gives each column an exponential share of power. This is the multiple
  // of the mean that the luckiest of `candidates` exceeds with probability kFalseAlarm.
  static double threshold(Index candidates) {
    return std::log(static_cast<double>(candidates) / kFalseAlarm);
  }

  // With the noise unknown, the same test on the ratio of successive misfits, whose law is beta.
  double cost(Index size, double misfit) const {
    misfit = std::max(misfit, kExact);
    double total = noise_power ? misfit / *noise_power : std::log(misfit);
    for (Index k = 0; k < size; ++k) {
      total += threshold(a.cols() - k) / (noise_power ? 1 : static_cast<double>(a.rows() - k - 1));
    }
    return total;
  }
};

// Least squares on a growing support, by modified Gram-Schmidt: a(support) = Q R.
class SupportFit {
 public:
  SupportFit(const Problem& problem, const Support& start)
      : problem_(problem),
        rest_(problem.a),
        residual_(problem.b),
        r_(problem.max_size(), problem.a.cols()),
        inverse_(Matrix::Zero(problem.max_size(), problem.max_size())),
        projections_(problem.max_size()) {
    for (const Index column : start) {
      if (rest_.col(column).squaredNorm() > kDependent) add(column);
    }
  }

  const Support& support() const { return support_; }
  double misfit() const { return residual_.squaredNorm(); }

  Vector coefficients() const {
    return multiply(inverse_.topLeftCorner(size(), size()), Op::none, projections_.head(size()));
  }

  // Adds the column that lowers the misfit most, until no further one could pay its price.
  void grow() {
    const double enough = problem_.noise_power.value_or(kExact);
    while (size() < problem_.max_size() && misfit() > enough) {
      const Vector overlaps = multiply(rest_, Op::adjoint, residual_);
      Index best = -1;
      double best_gain = 0;
      for (Index j = 0; j < rest_.cols(); ++j) {
        const double length = rest_.col(j).squaredNorm(), power = std::norm(overlaps(j));
        if (length <= kDependent || power <= best_gain * length) continue;
        if (std::sqrt(power) > length * problem_.max_coefficients(j)) continue;
        best = j;
        best_gain = power / length;
      }
      if (best < 0) return;
      add(best);
    }
  }

  // Drops the least useful column again and again, and returns the cheapest support met.
  // Row i of R^-1 points along the part of the fit that column i alone provides.
  Support pruned() const {
    Matrix duals = inverse_.topLeftCorner(size(), size()).adjoint();
    Support kept = support_, best;
    Vector fit = projections_.head(size());
    double left = misfit(), best_cost = problem_.cost(0, problem_.b.squaredNorm());
    for (Index count = size(); count > 0; --count) {
      poll_interrupt();
      const Vector x = multiply(duals.leftCols(count), Op::adjoint, fit);
      Index weakest = 0;
      double least = std::numeric_limits<double>::infinity();
      bool allowed = true;
      for (Index i = 0; i < count; ++i) {
        const double loss = std::norm(x(i)) / duals.col(i).squaredNorm();
        if (loss < least) least = loss, weakest = i;
        allowed = allowed && std::norm(x(i)) <= std::pow(problem_.max_coefficients(kept[i]), 2);
      }
      const double cost = problem_.cost(count, left);
      if (allowed && cost < best_cost) best_cost = cost, best = kept;

      const Vector direction = duals.col(weakest).normalized();
      project_out(duals.leftCols(count), direction);
      project_out(fit, direction);
      left += least;
      duals.col(weakest) = duals.col(count - 1);
      kept[weakest] = kept.back();
      kept.pop_back();
    }
    std::sort(best.begin(), best.end());
    return best;
  }

 private:
  Index size() const { return static_cast<Index>(support_.size()); }

  Vector multiply(MatrixView a, Op op, VectorView v) const {
    return algebra::multiply(a, op, v, Op::none, problem_.threads);
  }

  // Removes the unit `direction` from each column, and returns columns^H direction.
  Vector project_out(Eigen::Ref<Matrix> columns, const Vector& direction) const {
    Vector overlaps = multiply(columns, Op::adjoint, direction);
    algebra::multiply(columns, direction, Op::none, overlaps, Op::adjoint, problem_.threads, -1, 1);
    return overlaps;
  }

  void add(Index column) {
    poll_interrupt();
    const Index k = size();
    const double pivot = rest_.col(column).norm();
    const Vector direction = rest_.col(column) * (1 / pivot);
    r_.row(k) = project_out(rest_, direction).adjoint();
    projections_(k) = std::conj(project_out(residual_, direction)(0));
    inverse_.col(k).head(k) =
        multiply(inverse_.topLeftCorner(k, k), Op::none, r_.col(column).head(k)) * (-1 / pivot);
    inverse_(k, k) = 1 / pivot;
    support_.push_back(column);
  }

  const Problem& problem_;
  Support support_;
  // What the columns and b have outside the support's span.
  Matrix rest_;
  Vector residual_;
  // Q^H a, R^-1 and Q^H b.
  Matrix r_, inverse_;
  Vector projections_;
};

struct Model {
  Support support;
  Vector coefficients;
  double misfit, cost;
};

// Grows and prunes from `start` for as long as that lowers the cost.
Model search(const Problem& problem, const Support& start) {
  Model best{{}, {}, 0, std::numeric_limits<double>::infinity()};
  std::optional<SupportFit> fit(std::in_place, problem, start);
  for (int round = 0; round < kMaxRounds; ++round) {
    fit->grow();
    const Support support = fit->pruned();
    if (round > 0 && support == best.support) break;
    fit.emplace(problem, support);
    const double cost = problem.cost(static_cast<Index>(fit->support().size()), fit->misfit());
    if (cost >= best.cost) break;
    best = {fit->support(), fit->coefficients(), fit->misfit(), cost};
  }
  return best;
}

Model cheapest_model(const Problem& problem) {
  Model greedy = search(problem, {});
  const double level =
      std::sqrt(problem.noise_power.value_or(0) * Problem::threshold(problem.a.cols()));
  // The lasso's noise includes its own shrinkage, so half the level suits a start that is pruned.
  const Support start =
      solvers::lasso_columns(problem.a, problem.b, level / 2, problem.max_size(), problem.threads);
  Model convex = search(problem, start);
  return convex.cost < greedy.cost ? convex : greedy;
}

// Scales the values to unit length unless they are zero, and returns their length before.
double normalise(Eigen::Ref<Vector> values) {
  const double scale = solvers::scale_of(values);
  for (Complex& value : values) value /= scale;
  const double length = values.norm();
  values.normalize();
  return scale * length;
}

}  // namespace

SparseSolution sparse_least_squares(MatrixView a, VectorView b, const SparseOptions& options) {
  solvers::check_system(a, b);
  const double noise = options.noise.value_or(0);
  require(std::isfinite(noise) && noise >= 0, "noise must be finite and not negative, not ", noise);
  require(options.max_coefficient > 0, "max_coefficient must be positive, not ",
          options.max_coefficient);

  Problem problem{a, b, RealVector(a.cols()), std::nullopt, options.threads};
  const double b_length = normalise(problem.b);
  if (b_length == 0) return {Vector::Zero(a.cols()), {}, 0, true};
  RealVector lengths(a.cols());
  for (Index j = 0; j < a.cols(); ++j) {
    lengths(j) = normalise(problem.a.col(j));
    problem.max_coefficients(j) =
        lengths(j) > 0 ? options.max_coefficient * (lengths(j) / b_length) : 0;
  }
  if (options.noise) problem.noise_power = std::max(std::pow(noise / b_length, 2), kExact);

  const Model model = cheapest_model(problem);
  const auto size = static_cast<Index>(model.support.size());
  Vector x = Vector::Zero(a.cols());
  for (Index i = 0; i < size; ++i) {
    x(model.support[i]) = model.coefficients(i) * (b_length / lengths(model.support[i]));
  }
  require(x.allFinite(), "the solution overflows; scale a and b");

  const double power = model.misfit / static_cast<double>(std::max<Index>(a.rows() - size, 1));
  const bool explained = size > 0 && power <= 4 * problem.noise_power.value_or(power);
  const bool identifiable = a.cols() < a.rows() || 2 * size <= a.rows();
  return {x, model.support, b_length * std::sqrt(power), explained && identifiable};
}

}  // namespace meap
