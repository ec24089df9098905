#include <random>

#include "algebra/factored_svd.hpp"
#include "meap/linalg.hpp"
#include "runtime/check.hpp"

namespace meap {
namespace {

using namespace algebra;

constexpr double kInfinity = std::numeric_limits<double>::infinity();
// Enough to find a singular value that stands 1% clear of a dense spectrum.
constexpr Index kLanczosSteps = 28;
// The estimated condition must be this far inside the cutoff for the rank to count as full.
constexpr double kRankMargin = 2;

// The largest eigenvalue of a positive definite operator, from below, by the Lanczos iteration.
// `apply` works in place. Overflow gives infinity.
template <class T>
double largest_eigenvalue(Index n, const std::function<void(Column<T>&)>& apply) {
  const Index steps = std::min(n, kLanczosSteps);
  Dense<T> basis(n, steps);
  RealVector diagonal = RealVector::Zero(steps), off_diagonal(steps);
  Column<T> x(n), overlaps(steps);
  std::minstd_rand random;
  for (Index i = 0; i < n * kParts<T>; ++i) doubles(x.data())[i] = random() / 0x1p30 - 1;
  double length = x.norm();
  Index size = 0;
  do {
    basis.col(size) = x *= 1 / length;
    apply(x);
    // Twice is enough to keep the basis orthogonal.
    for (int pass = 0; pass < 2; ++pass) {
      overlaps.setZero();
      add_adjoint_product(basis.leftCols(size + 1), x.data(), overlaps.data());
      diagonal(size) += std::real(overlaps(size));
      overlaps = -overlaps;
      add_product(basis.leftCols(size + 1), overlaps.data(), x.data());
    }
    off_diagonal(size++) = length = x.norm();
    if (!std::isfinite(length)) return kInfinity;
  } while (size < steps && length > 1e-12 * diagonal(0));
  return tridiagonal_eigen(diagonal.head(size), off_diagonal.head(size - 1), 1).values(0);
}

// x = r r^H x, in one pass over the upper triangle.
template <class T>
void multiply_by_gram(const Dense<T>& r, Column<T>& x) {
  constexpr Index kGroup = 8;
  Column<T> result = Column<T>::Zero(x.size());
  for (Index j = 0; j < r.cols(); j += kGroup) {
    const Index end = std::min(r.cols(), j + kGroup);
    T overlaps[kGroup] = {};
    add_adjoint_product(r.block(0, j, end, end - j), x.data(), overlaps);
    add_product(r.block(0, j, end, end - j), overlaps, result.data());
  }
  x.swap(result);
}

// The condition of an upper triangle, or infinity if the diagonal shows that it reaches `limit`.
template <class T>
double estimate_condition(const Dense<T>& r, double limit, int threads) {
  const RealVector pivots = r.diagonal().real().cwiseAbs();
  if (pivots.minCoeff() <= pivots.maxCoeff() / limit) return kInfinity;
  const std::function<void(Column<T>&)> operators[] = {
      [&](Column<T>& x) {
        solve_triangular<T>(r, Triangle::upper, Op::adjoint, Side::left, x, 1);
        solve_triangular<T>(r, Triangle::upper, Op::none, Side::left, x, 1);
      },
      [&](Column<T>& x) { multiply_by_gram<T>(r, x); }};
  double norms[2];
  parallel_for(2, r.rows() < 64 ? 1 : threads, [&](Index i, int) {
    norms[i] = std::sqrt(largest_eigenvalue<T>(r.rows(), operators[i]));
  });
  return std::max(1.0, norms[0] * norms[1]);
}

void check(const LeastSquaresOptions& options) {
  const double cutoff = options.cutoff.value_or(0);
  require(cutoff >= 0 && cutoff < 1, "cutoff must be at least 0 and below 1, not ", cutoff);
  require(options.max_rank.value_or(1) >= 1, "max_rank must be at least 1, not ",
          options.max_rank.value_or(1));
  require(options.damping >= 0 && options.damping < kInfinity,
          "damping must be finite and at least 0, not ", options.damping);
}

}  // namespace

template <class T>
struct LeastSquares<T>::Factors {
  Index rows, columns;
  int threads;
  ScaledQr<T> qr;
  // Of the triangle, where that cannot simply be solved with.
  std::optional<FactoredSvd<T>> svd{};
  RealVector inverse_values{};
  Index rank = 0;
  double condition = kInfinity;
  RealVector singular_values{};

  void truncate(double cutoff, Index max_rank, double damping) {
    svd = factored_svd<T>(std::move(qr.r), threads);
    const RealVector sizes = svd->values.cwiseAbs();
    const std::vector<Index> order = descending_order(sizes);
    const double largest = sizes(order.front()), smallest = sizes(order.back());
    condition = smallest > 0 ? largest / smallest : kInfinity;
    singular_values.resize(sizes.size());
    for (Index i = 0; i < sizes.size(); ++i) singular_values(i) = qr.scale * sizes(order[i]);
    inverse_values.setZero(sizes.size());
    damping /= qr.scale;
    for (rank = 0; rank < max_rank && sizes(order[rank]) > cutoff * largest; ++rank) {
      const double value = svd->values(order[rank]);
      inverse_values(order[rank]) = 1 / (value + damping * (damping / value));
    }
  }

  // Applies the (pseudo-)inverse of the triangle, or of its adjoint for a wide matrix.
  void solve_square(InOut<T> b) const {
    if (!svd) {
      const Op op = qr.wide ? Op::adjoint : Op::none;
      return solve_triangular<T>(qr.r, Triangle::upper, op, Side::left, b, threads);
    }
    (qr.wide ? svd->v : svd->u)(Op::adjoint, b, threads);
    for (Index j = 0; j < b.cols(); ++j) {
      for (Index i = 0; i < b.rows(); ++i) b(i, j) *= inverse_values(i);
    }
    (qr.wide ? svd->u : svd->v)(Op::none, b, threads);
  }
};

template <class T>
LeastSquares<T>::LeastSquares(const View& a, const LeastSquaresOptions& options) {
  require(a.size() > 0, "the matrix must not be empty, but it is ", a.rows(), " x ", a.cols());
  check(options);
  const Index n = std::min(a.rows(), a.cols()),
              max_rank = std::min(n, options.max_rank.value_or(n));
  const double cutoff = options.cutoff.value_or(kEpsilon * std::max(a.rows(), a.cols()));
  Factors factors{a.rows(), a.cols(), options.threads, scaled_qr<T>(a, options.threads)};
  const double limit = 1 / (kRankMargin * std::max(cutoff, kEpsilon));
  if (max_rank == n && options.damping == 0 && !options.singular_values) {
    factors.condition = estimate_condition<T>(factors.qr.r, limit, options.threads);
    factors.rank = n;
  }
  if (factors.condition >= limit) factors.truncate(cutoff, max_rank, options.damping);
  if (!options.singular_values) factors.singular_values.resize(0);
  factors_ = std::make_shared<const Factors>(std::move(factors));
}

template <class T>
typename LeastSquares<T>::Dense LeastSquares<T>::solve(const View& b) const {
  const Factors& factors = *factors_;
  const Index rows = factors.rows, columns = factors.columns;
  require(b.rows() == rows, "the right-hand side has ", b.rows(), " rows, but the matrix has ",
          rows);
  Dense work = Dense::Zero(std::max(rows, columns), b.cols());
  work.topRows(rows) = b;
  RealVector scales(b.cols());
  for (Index j = 0; j < b.cols(); ++j) {
    const double largest = largest_part(&work(0, j), rows);
    require(std::isfinite(largest),
            "the right-hand side must be finite, but NaN or infinity was found");
    scales(j) = binary_scale(largest);
    work.col(j) *= 1 / scales(j);
  }
  if (!factors.qr.wide) factors.qr.q.apply(Op::adjoint, work, factors.threads);
  factors.solve_square(work.topRows(std::min(rows, columns)));
  if (factors.qr.wide) factors.qr.q.apply(Op::none, work, factors.threads);

  Dense x = work.topRows(columns);
  for (Index j = 0; j < x.cols(); ++j) {
    const int exponent = std::ilogb(scales(j)) - std::ilogb(factors.qr.scale);
    double* parts = doubles(&x(0, j));
    for (Index i = 0; i < columns * kParts<T>; ++i) parts[i] = std::ldexp(parts[i], exponent);
  }
  require(
      std::isfinite(largest_part(x.data(), x.size())),
      "the solution is too large for double precision; rescale the problem or raise the cutoff");
  return x;
}

template <class T>
Index LeastSquares<T>::rank() const {
  return factors_->rank;
}

template <class T>
double LeastSquares<T>::condition() const {
  return factors_->condition;
}

template <class T>
const RealVector& LeastSquares<T>::singular_values() const {
  return factors_->singular_values;
}

template class LeastSquares<double>;
template class LeastSquares<Complex>;

}  // namespace meap
