#include "estimation/channel_svd.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "algebra/dense.hpp"
#include "algebra/elementwise.hpp"
#include "estimation/groups.hpp"
#include "estimation/indexing.hpp"
#include "estimation/marginal_likelihood.hpp"
#include "estimation/orders.hpp"
#include "runtime/check.hpp"
#include "runtime/parallel.hpp"

namespace meap {

struct OrderFactors {
  struct Class {
    std::vector<Index> modes;
    algebra::Svd<> svd;
    std::vector<Index> ranks;  // of its values among those of all classes, ascending

    // How many of its values are among the first `rank`.
    Index within(Index rank) const {
      return std::lower_bound(ranks.begin(), ranks.end(), rank) - ranks.begin();
    }
  };
  std::vector<Class> classes;
};

namespace estimation {
namespace {

using algebra::multiply;
using algebra::Op;
using Factorise = algebra::Svd<> (*)(algebra::In<Complex>, int);

Index steps_of(const Factors& factors) { return static_cast<Index>(factors.sweep_at_step.size()); }

void factor_whole(const Matrix& whitened, Factorise factorise, Factors& factors, int threads) {
  algebra::Svd<> svd = factorise(whitened, threads);
  factors.left = std::move(svd.u);
  factors.values = std::move(svd.values);
  factors.right = std::move(svd.v);
}

void factor_classes(const Matrix& channel, Factorise factorise, Factors& factors, int threads) {
  const Index steps = steps_of(factors);
  const RealVector weights = factors.probe_noise.head(channel.rows()).array().rsqrt();
  auto orders = std::make_shared<OrderFactors>();
  for (auto& modes : modes_by_class(channel.cols(), steps)) {
    orders->classes.push_back({std::move(modes), {}, {}});
  }
  parallel_for(steps, threads, [&](Index c, int) {
    OrderFactors::Class& own = orders->classes[c];
    if (own.modes.empty()) return;
    Matrix whitened(channel.rows(), at(own.modes).size());
    for (Index i = 0; i < whitened.cols(); ++i) {
      const Index mode = own.modes[i];
      whitened.col(i) =
          channel.col(mode).array() * (weights * std::sqrt(steps * factors.prior(mode))).array();
    }
    own.svd = factorise(whitened, threads);
  });
  std::vector<std::pair<double, Index>> values;
  for (Index c = 0; c < steps; ++c) {
    for (const double value : orders->classes[c].svd.values) values.emplace_back(-value, c);
  }
  std::sort(values.begin(), values.end());
  factors.values.setZero(std::min(steps * channel.rows(), channel.cols()));
  for (Index rank = 0; rank < static_cast<Index>(values.size()); ++rank) {
    factors.values(rank) = -values[rank].first;
    orders->classes[values[rank].second].ranks.push_back(rank);
  }
  factors.orders = std::move(orders);
}

// Whether the data are so exact, and the channel so ill conditioned, that a Gram matrix's rounding
// would be the largest error. It matters only if the voltages can determine every mode.
bool needs_true_svd(const Factors& factors) {
  const RealVector& values = factors.values;
  return factors.solver != Solver::gram && values.size() == factors.prior.size() &&
         factors.noise < kNearlyExact * values(0) * values(0) &&
         values(values.size() - 1) < values(0) / kGramCondition;
}

bool resolved_by_true_svd(const Factors& factors) {
  return needs_true_svd(factors) && factors.values.minCoeff() > kTrueSvdCutoff * factors.values(0);
}

template <class Factor>
void factor_exactly_enough(Factor factor, const Matrix& matrix, Factors& factors, int threads) {
  factor(matrix, algebra::gram_svd<Complex>, factors, threads);
  require(factors.values(0) > 0, "these probes hear none of the modes");
  if (needs_true_svd(factors)) factor(matrix, algebra::svd<Complex>, factors, threads);
}

// Calls visit(class, its index, its leading vectors, their ranks).
template <class Visit>
void for_each_class(const Factors& factors, Vectors side, Index rank, int threads, Visit visit) {
  parallel_for(steps_of(factors), threads, [&](Index c, int) {
    const OrderFactors::Class& own = factors.orders->classes[c];
    const Index count = own.within(rank);
    if (count == 0) return;
    const Matrix& vectors = side == Vectors::left ? own.svd.u : own.svd.v;
    visit(own, c, vectors.leftCols(count), at(own.ranks).head(count));
  });
}

}  // namespace

void factor_channel(Matrix channel, Factors& factors, int threads) {
  if (steps_of(factors) > 0) return factor_by_order(channel, factors, threads);
  algebra::scale(channel, factors.probe_noise.array().rsqrt(), factors.prior.cwiseSqrt(), channel,
                 threads);
  factor_exactly_enough(factor_whole, channel, factors, threads);
}

void factor_by_order(const Matrix& channel, Factors& factors, int threads) {
  factor_exactly_enough(factor_classes, channel, factors, threads);
}

Matrix whitened_channel(const Factors& factors, int threads) {
  return multiply(factors.left * factors.values.asDiagonal(), Op::none, factors.right, Op::adjoint,
                  threads);
}

Factors without_channel(const Factors& factors) {
  Factors copy;
  copy.prior = factors.prior;
  copy.probe_noise = factors.probe_noise;
  copy.noise_transfer = factors.noise_transfer;
  copy.unresolved = factors.unresolved;
  copy.noise = factors.noise;
  copy.coherent_share = factors.coherent_share;
  copy.channel_power = factors.channel_power;
  copy.solver = factors.solver;
  copy.sweep_at_step = factors.sweep_at_step;
  return copy;
}

Factors for_steps(const Factors& factors, const std::vector<Index>& probes,
                  std::vector<Index> sweep_at_step) {
  Factors turned = without_channel(factors);
  turned.sweep_at_step = std::move(sweep_at_step);
  turned.probe_noise = RealVector(factors.probe_noise(at(probes))).replicate(steps_of(turned), 1);
  // As for any other poses, so that results do not depend on the path taken.
  turned.noise_transfer = group_means(factors.noise_transfer);
  turned.unresolved = group_means(factors.unresolved);
  return turned;
}

Index reliable_rank(const Factors& factors) {
  const double cutoff = resolved_by_true_svd(factors) ? kTrueSvdCutoff : kGramCutoff;
  return (factors.values.array() > cutoff * factors.values(0)).count();
}

double least_noise(const Factors& factors) {
  return resolved_by_true_svd(factors) ? kTrueSvdNoise : kGramNoise;
}

Vector project(const Factors& factors, Vectors side, VectorView x, Index rank, int threads) {
  const bool left = side == Vectors::left;
  if (!factors.orders) {
    return multiply((left ? factors.left : factors.right).leftCols(rank), Op::adjoint, x, Op::none,
                    threads);
  }
  const Index steps = steps_of(factors);
  Matrix classes;
  if (left) {
    const Eigen::Map<const Matrix> sweeps(x.data(), x.size() / steps, steps);
    classes = split_steps(sweeps, factors.sweep_at_step, steps, 1);
  }
  Vector along = Vector::Zero(rank);
  for_each_class(factors, side, rank, threads, [&](auto& own, Index c, auto vectors, auto ranks) {
    const Vector part = left ? Vector(classes.col(c)) : Vector(x(at(own.modes)));
    along(ranks) = Vector(multiply(vectors, Op::adjoint, part, Op::none, 1));
  });
  return along;
}

Vector combine(const Factors& factors, Vectors side, VectorView c, int threads) {
  const bool left = side == Vectors::left;
  if (!factors.orders) {
    return multiply((left ? factors.left : factors.right).leftCols(c.size()), Op::none, c, Op::none,
                    threads);
  }
  const Index steps = steps_of(factors), probes = factors.probe_noise.size() / steps;
  Matrix classes = Matrix::Zero(probes, left ? steps : 0);
  Vector sum = Vector::Zero(left ? probes * steps : factors.prior.size());
  for_each_class(factors, side, c.size(), threads,
                 [&](auto& own, Index index, auto vectors, auto ranks) {
                   const Vector part = multiply(vectors, Op::none, Vector(c(ranks)), Op::none, 1);
                   if (left) {
                     classes.col(index) = part;
                   } else {
                     sum(at(own.modes)) = part;
                   }
                 });
  if (!left) return sum;
  join_steps(classes, steps, 1);
  for (Index k = 0; k < steps; ++k) {
    sum.segment(factors.sweep_at_step[k] * probes, probes) = classes.col(k);
  }
  return sum;
}

RealVector combine_squares(const Factors& factors, Vectors side, const RealVector& w, int threads) {
  const bool left = side == Vectors::left;
  if (!factors.orders) {
    return algebra::squared_times(left ? factors.left : factors.right, w, threads);
  }
  const Index steps = steps_of(factors);
  RealMatrix classes = RealMatrix::Zero(factors.probe_noise.size() / steps, left ? steps : 0);
  RealVector sum = RealVector::Zero(factors.prior.size());
  for_each_class(factors, side, w.size(), threads,
                 [&](auto& own, Index c, auto vectors, auto ranks) {
                   const RealVector part = algebra::squared_times(vectors, w(ranks), 1);
                   if (left) {
                     classes.col(c) = part;
                   } else {
                     sum(at(own.modes)) = part;
                   }
                 });
  // Each class has an equal share in each step.
  if (left) sum = RealVector(classes.rowwise().mean()).replicate(steps, 1);
  return sum;
}

}  // namespace estimation
}  // namespace meap
