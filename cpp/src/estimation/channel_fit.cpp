#include "estimation/channel_fit.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "algebra/elementwise.hpp"
#include "estimation/indexing.hpp"
#include "estimation/orders.hpp"
#include "estimation/ridge.hpp"
#include "runtime/check.hpp"
#include "runtime/pages.hpp"
#include "runtime/parallel.hpp"

namespace meap::estimation {
namespace {

using algebra::multiply;
using algebra::Op;

// Enough residual columns to tell what kind of noise they hold.
constexpr Index kNoiseSamples = 24;

// Plain least squares stands in for the ridge under these conditions, with G = A A^H.
// Rounding grows with the condition of G, and stays under 1e-10.
constexpr double kMostGramCondition = 1e6;
// The ridge would shrink no mode's column by more than the first of these, and all directions
// together by no more than the second. It would then change the channel's error by under 0.1 dB.
constexpr double kMostShrinkage = 1e-4, kMostTotalShrinkage = 0.02;
// That is judged before the fit, on this many probes and at least this many spare references.
constexpr Index kTrialProbes = 8, kFewestTrialSpare = 4;
// Without a ridge, a reference that alone excites some mode has no leave-one-out error.
constexpr double kLeastDiagonal = 1e-3;

// The independent problems that the references make.
class Classes {
 public:
  explicit Classes(const References& references)
      : references_(references),
        table_(references.turntable),
        count_(table_.settings.size() > 0 ? table_.steps : 1),
        width_(references.voltages.cols() / count_),
        modes_(modes_by_class(source().rows(), count_)) {}

  Index count() const { return count_; }
  Index width() const { return width_; }
  Index mode_count() const { return source().rows(); }
  const std::vector<Index>& modes(Index c) const { return modes_[c]; }

  // The place of each reference once the classes are joined.
  std::vector<Index> columns() const {
    std::vector<Index> columns = first_indices(count_ * width_);
    if (count_ == 1) return columns;
    if (!table_.places.empty()) columns = table_.places;
    for (Index& place : columns) place = place % count_ * width_ + place / count_;
    return columns;
  }

  // Side by side, `width` columns for each class.
  Matrix voltages(int threads) const {
    const Matrix& measured = references_.voltages;
    if (count_ == 1) {
      return algebra::scaled_columns(measured, RealVector::Ones(measured.cols()), threads);
    }
    const std::vector<Index> places = columns();
    std::vector<Index> sources(places.size());
    for (Index i = 0; i < measured.cols(); ++i) sources[places[i]] = i;
    return split_steps(measured, sources, count_, threads);
  }

  // Calls task(class, its coefficients).
  template <class Task>
  void for_each(int threads, const Task& task) const {
    if (count_ == 1) return task(0, source());
    const double scale = std::sqrt(static_cast<double>(count_));
    parallel_for(count_, threads,
                 [&](Index c, int) { task(c, Matrix(scale * source()(at(modes_[c]), all))); });
  }

  // Each class's columns of the channel, put in their places.
  void place(Index c, Matrix part, Matrix& channel) const {
    if (count_ == 1) {
      channel = std::move(part);
    } else {
      for (Index i = 0; i < part.cols(); ++i) channel.col(modes_[c][i]) = part.col(i);
    }
  }

  Matrix empty_channel() const {
    return large_matrix(references_.voltages.rows(), count_ == 1 ? 0 : mode_count());
  }

 private:
  const Matrix& source() const {
    return table_.settings.size() > 0 ? table_.settings : references_.coefficients;
  }

  const References& references_;
  const Turntable& table_;
  Index count_, width_;
  std::vector<std::vector<Index>> modes_;
};

ChannelFit blank_fit(const Classes& classes, Solver solver, int threads) {
  ChannelFit fit{};
  fit.solver = solver;
  fit.channel = classes.empty_channel();
  fit.noise_transfer.setZero(classes.mode_count());
  fit.unresolved.setZero(classes.mode_count());
  fit.residual = classes.voltages(threads);
  fit.columns = classes.columns();
  return fit;
}

// From classes to references. Each class has an equal share in each step of a setting.
void join_classes(const Classes& classes, const RealMatrix& diagonals, ChannelFit& fit,
                  int threads) {
  fit.diagonal = RealVector(diagonals.rowwise().mean()).replicate(classes.count(), 1);
  if (classes.count() > 1) join_steps(fit.residual, classes.count(), threads);
}

// References spread evenly over the campaign, in the fit's order.
std::vector<Index> sampled_columns(const ChannelFit& fit) {
  const Index references = fit.residual.cols(), count = std::min(kNoiseSamples, references);
  std::vector<Index> columns;
  for (Index i = 0; i < count; ++i) columns.push_back(fit.columns[i * references / count]);
  return columns;
}

// The ridge, by the SVD of each class.

std::vector<algebra::Svd<>> class_bases(const Classes& classes, Solver solver, int threads) {
  std::vector<algebra::Svd<>> bases(classes.count());
  classes.for_each(threads, [&](Index c, const Matrix& a) {
    if (a.size() == 0) {
      bases[c].v.resize(a.cols(), 0);
    } else {
      bases[c] = solver == Solver::svd ? algebra::svd(a, threads) : algebra::gram_svd(a, threads);
    }
  });
  double largest = 0;
  for (const auto& basis : bases) {
    if (basis.values.size() > 0) largest = std::max(largest, basis.values(0));
  }
  const double cutoff = largest * (solver == Solver::svd ? kTrueSvdCutoff : kGramCutoff);
  for (auto& basis : bases) truncate(basis, cutoff);
  return bases;
}

// Whether the Gram matrix's rounding may be what limits the fit.
bool wants_true_svd(const Classes& classes, const std::vector<algebra::Svd<>>& bases,
                    const ChannelFit& fit) {
  double largest = 0, least = INFINITY;
  Index rank = 0;
  for (const auto& basis : bases) {
    if (basis.values.size() == 0) continue;
    largest = std::max(largest, basis.values(0));
    least = std::min(least, basis.values.minCoeff());
    rank += basis.values.size();
  }
  const bool too_few = rank == fit.residual.cols() && rank < classes.mode_count();
  return fit.levels.ratio() < kNearlyExact * largest * largest &&
         !(too_few && least > largest / kGramCondition);
}

// Empty if the solver is not exact enough for the data.
std::optional<ChannelFit> fit_ridge(const Classes& classes, Solver solver, int threads) {
  ChannelFit fit = blank_fit(classes, solver, threads);
  const Index count = classes.count(), width = classes.width();
  const auto voltages = [&](Index c) { return fit.residual.middleCols(c * width, width); };
  std::vector<algebra::Svd<>> bases = class_bases(classes, solver, threads);
  std::vector<std::optional<Ridge>> ridges(count);
  parallel_for(count, threads,
               [&](Index c, int) { ridges[c].emplace(bases[c], voltages(c), solver, threads); });
  std::vector<Ridge*> together;
  for (std::optional<Ridge>& ridge : ridges) together.push_back(&*ridge);
  Ridge::learn(together);
  fit.levels = ridges[0]->levels();
  fit.probe_noise = ridges[0]->probe_noise();
  for (const Ridge* ridge : together) fit.spare_references += ridge->spare_references();
  if (solver == Solver::gram && wants_true_svd(classes, bases, fit)) return {};

  const std::vector<Index> sampled = sampled_columns(fit);
  std::vector<Index> settings;
  for (const Index column : sampled) settings.push_back(column % width);
  std::vector<Matrix> samples(count);
  RealMatrix diagonals(width, count);
  parallel_for(count, threads, [&](Index c, int) {
    const Ridge& ridge = *ridges[c];
    fit.noise_transfer(at(classes.modes(c))) = ridge.noise_transfer();
    fit.unresolved(at(classes.modes(c))) = ridge.unresolved();
    diagonals.col(c) = ridge.residual_diagonal();
    ridge.remove_own_fit(voltages(c));
    samples[c] =
        multiply(voltages(c), Op::none, ridge.residual_columns(settings), Op::none, threads);
    classes.place(c, ridge.channel(), fit.channel);
    ridges[c].reset();
    bases[c] = {};
  });
  fit.noise_samples.setZero(samples[0].rows(), samples[0].cols());
  for (Index c = 0; c < count; ++c) {
    for (Index i = 0; i < samples[c].cols(); ++i) {
      const double angle = -2 * kPi * (c * (sampled[i] / width) % count) / count;
      fit.noise_samples.col(i) += samples[c].col(i) * std::polar(1 / std::sqrt(count), angle);
    }
  }
  join_classes(classes, diagonals, fit, threads);
  return fit;
}

// Least squares, by Cholesky's factor of each class. With A A^H = L L^H, the rows of B = L^-1 A are
// orthonormal, H = B^H B, and T = V B^H L^-1. It takes half the time of the ridge.

// Products with a lower triangle skip its zeros in strips of this size.
constexpr Index kStrip = 96;

Matrix lower_times(const Matrix& lower, const Matrix& matrix, int threads) {
  const Index n = lower.rows(), strips = (n + kStrip - 1) / kStrip;
  Matrix product(n, matrix.cols());
  parallel_for(strips, threads, [&](Index strip, int) {
    const Index end = n - strip * kStrip, size = std::min(kStrip, end);
    multiply(product.middleRows(end - size, size), lower.block(end - size, 0, size, end), Op::none,
             matrix.topRows(end), Op::none, 1);
  });
  return product;
}

Matrix times_lower(const Matrix& matrix, const Matrix& lower, int threads) {
  const Index n = lower.rows();
  Matrix product(matrix.rows(), n);
  parallel_for((n + kStrip - 1) / kStrip, threads, [&](Index strip, int) {
    const Index first = strip * kStrip, size = std::min(kStrip, n - first);
    multiply(product.middleCols(first, size), matrix.rightCols(n - first), Op::none,
             lower.block(first, first, n - first, size), Op::none, 1);
  });
  return product;
}

// L^-1, unless the Gram matrix is singular.
std::optional<Matrix> inverse_factor(const Matrix& coefficients, int threads) {
  if (coefficients.size() == 0) return Matrix();
  Matrix factor = algebra::gram(coefficients, Op::none, threads);
  if (!algebra::cholesky(factor, threads)) return {};
  return algebra::invert_triangular(factor, algebra::Triangle::lower, threads);
}

// What a few probes say of the ridge that the whole fit would choose.
struct Trial {
  double noise = 0, signal = 0;  // the powers of their residuals, and of their rows of T
};

Trial try_probes(MatrixView voltages, const Matrix& coefficients, const Matrix& inverse,
                 int threads) {
  const Index count = std::min(kTrialProbes, voltages.rows());
  Matrix heard(voltages.cols(), count);
  for (Index i = 0; i < count; ++i) {
    heard.col(i) = voltages.row(i * voltages.rows() / count).adjoint();
  }
  const Matrix along =
      multiply(inverse, Op::none, multiply(coefficients, Op::none, heard, Op::none, threads),
               Op::none, threads);
  return {std::abs(heard.squaredNorm() - along.squaredNorm()),
          multiply(inverse, Op::adjoint, along, Op::none, threads).squaredNorm()};
}

// Empty if a ridge would make a difference.
std::optional<ChannelFit> fit_least_squares(const Classes& classes, const RealVector& mode_power,
                                            int threads) {
  const Index count = classes.count(), width = classes.width(), modes = classes.mode_count();
  const auto spare = static_cast<double>(count * width - modes);
  bool possible = spare >= kFewestTrialSpare &&
                  mode_power.maxCoeff() * mode_power.cwiseInverse().mean() < kMostGramCondition;
  for (Index c = 0; c < count; ++c) possible &= at(classes.modes(c)).size() <= width;
  if (!possible) return {};

  ChannelFit fit = blank_fit(classes, Solver::least_squares, threads);
  const auto voltages = [&](Index c) { return fit.residual.middleCols(c * width, width); };
  std::vector<std::optional<Matrix>> inverses(count);
  std::vector<Trial> trials(count);
  classes.for_each(threads, [&](Index c, const Matrix& a) {
    inverses[c] = inverse_factor(a, threads);
    if (!inverses[c]) return;
    fit.noise_transfer(at(classes.modes(c))) =
        algebra::column_powers(*inverses[c], RealVector::Ones(a.rows()), threads);
    trials[c] = try_probes(voltages(c), a, *inverses[c], threads);
  });
  Trial trial;
  double trace = 0;  // the largest of G^-1 in any class
  for (Index c = 0; c < count; ++c) {
    if (!inverses[c]) return {};
    trial = {trial.noise + trials[c].noise, trial.signal + trials[c].signal};
    trace = std::max(trace, fit.noise_transfer(at(classes.modes(c))).sum());
  }
  const double ratio = (trial.noise / spare) / (trial.signal / static_cast<double>(modes));
  if (!(mode_power.maxCoeff() * trace < kMostGramCondition && ratio * trace < kMostTotalShrinkage &&
        ratio * fit.noise_transfer.maxCoeff() < kMostShrinkage)) {
    return {};
  }

  const Index probes = fit.residual.rows();
  RealMatrix diagonals(width, count), heard(probes, count), left_over(probes, count);
  classes.for_each(threads, [&](Index c, const Matrix& a) {
    const Matrix basis = lower_times(*inverses[c], a, threads);
    const Matrix along = multiply(voltages(c), Op::none, basis, Op::adjoint, threads);
    multiply(voltages(c), along, Op::none, basis, Op::none, threads, -1, 1);
    classes.place(c, times_lower(along, *inverses[c], threads), fit.channel);
    diagonals.col(c) =
        1 - algebra::column_powers(basis, RealVector::Ones(a.rows()), threads).array();
    left_over.col(c) = algebra::row_powers(voltages(c), threads);
    heard.col(c) = left_over.col(c) + algebra::row_powers(along, threads);
    inverses[c].reset();
  });
  join_classes(classes, diagonals, fit, threads);
  if (fit.diagonal.minCoeff() < kLeastDiagonal) return {};

  // The levels that maximise the marginal likelihood, in the limit of no ridge.
  const RealVector missed = left_over.rowwise().sum();
  const double mean_heard = heard.sum() / static_cast<double>(probes);
  fit.probe_noise = relative_noise(missed, mean_heard, spare);
  const RealVector weights = fit.probe_noise.cwiseInverse() / static_cast<double>(probes);
  fit.levels = {algebra::row_powers(fit.channel, threads).dot(weights) / static_cast<double>(modes),
                std::max(missed.dot(weights) / spare, kTrueSvdNoise * mean_heard)};
  fit.spare_references = spare;
  fit.noise_samples = fit.residual(all, at(sampled_columns(fit)));
  return fit;
}

}  // namespace

ChannelFit fit_channel(const References& references, const RealVector& mode_power, int threads) {
  const Classes classes(references);
  std::optional<ChannelFit> fit = fit_least_squares(classes, mode_power, threads);
  if (!fit) fit = fit_ridge(classes, Solver::gram, threads);
  if (!fit) fit = fit_ridge(classes, Solver::svd, threads);
  return std::move(*fit);
}

Matrix refit_channel(const References& references, const Factors& factors, int threads) {
  const Classes classes(references);
  const Matrix all_voltages = classes.voltages(threads);
  const auto voltages = [&](Index c) {
    return all_voltages.middleCols(c * classes.width(), classes.width());
  };
  Matrix channel = classes.empty_channel();
  if (factors.solver == Solver::least_squares) {
    classes.for_each(threads, [&](Index c, const Matrix& a) {
      const std::optional<Matrix> inverse = inverse_factor(a, threads);
      require(inverse.has_value(), "the stored factors are not those of the references");
      const Matrix basis = lower_times(*inverse, a, threads);
      const Matrix along = multiply(voltages(c), Op::none, basis, Op::adjoint, threads);
      classes.place(c, times_lower(along, *inverse, threads), channel);
    });
    return channel;
  }
  const std::vector<algebra::Svd<>> bases = class_bases(classes, factors.solver, threads);
  const double ratio = factors.noise / factors.channel_power;
  parallel_for(classes.count(), threads, [&](Index c, int) {
    const Matrix along = multiply(voltages(c), Op::none, bases[c].v, Op::none, threads);
    classes.place(c, ridge_channel(bases[c], along, ratio, threads), channel);
  });
  return channel;
}

}  // namespace meap::estimation
