// Blocked reduction to bidiagonal form. The products with the left and the right reflector share
// one pass over the matrix, as in Howell, Demmel, Fulton, Hammarling and Marmol (2008).
#include "algebra/blocked/householder.hpp"

namespace meap::algebra {
namespace {

constexpr Index kSweptColumns = 4;

// Within a panel, the matrix being reduced is a - left right^H. Each step adds the columns (u, x)
// to `left` and (y, v) to `right`, where u and v are its reflectors.
template <class T>
class BidiagonalReduction {
 public:
  BidiagonalReduction(Dense<T>& a, int threads)
      : a_(a),
        n_(a.rows()),
        threads_(threads),
        width_(n_ < 200    ? 16
               : n_ < 1600 ? 24
                           : 48),
        left_(n_, width_),
        right_(n_, width_),
        sums_(n_, resident_parts(n_ * n_ * sizeof(T))),
        weights_(width_, 2) {}

  // Clears column c below the diagonal, and leaves the reflector there.
  Reflector<T> reduce_column(Index c) {
    if (used_ == width_) {
      multiply<T>(a_.block(c, c, n_ - c, n_ - c), left_.bottomRows(n_ - c), Op::none,
                  right_.bottomRows(n_ - c), Op::adjoint, threads_, -1, 1);
      used_ = 0;
    }
    for (Index k = 0; k < used_; ++k) weights_(k, 0) = -conj(right_(c, k));
    add_product(left_.block(c, 0, n_ - c, used_), weights_.data(), &a_(c, c));
    return make_reflector(&a_(c, c), n_ - c);
  }

  // Applies that reflector, then clears row c beyond the superdiagonal with one left in `v`.
  Reflector<T> reduce_row(Index c, T column_tau, T* v) {
    const Index top = c + 1, size = n_ - top;
    const T* u = &a_(c, c);
    overlap_pending(left_.block(c, 0, size + 1, used_), u);
    for (Index k = 0; k < used_; ++k) weights_(k, 1) = -conj(left_(c, k));
    const Index parts = resident_parts(size * size * sizeof(T));
    for_resident_parts(parts, c % 2 == 1, threads_, [&](Index part) {
      sweep(c, column_tau, part * size / parts, (part + 1) * size / parts, v, &sums_(0, part));
    });
    std::copy_n(u + 1, size, &left_(top, used_));
    ++used_;

    const Reflector<T> reflector = make_reflector(v, size);
    T* x = &left_(top, used_);
    std::fill_n(x, size, T(0));
    const std::vector<T> factors(parts, reflector.tau * reflector.tail_factor);
    add_product(sums_.block(0, 0, size, parts), factors.data(), x);
    add_product(a_.block(top, top, size, 1), &reflector.tau, x);
    overlap_pending(right_.block(top, 0, size, used_), v);
    for (Index k = 0; k < used_; ++k) weights_(k, 0) *= reflector.tau;
    add_product(left_.block(top, 0, size, used_), weights_.data(), x);
    std::copy_n(v, size, &right_(top, used_));
    ++used_;
    return reflector;
  }

 private:
  void overlap_pending(const Eigen::Block<Dense<T>>& pending, const T* vector) {
    weights_.col(0).setZero();
    add_adjoint_product(pending, vector, weights_.data());
    weights_.col(0) = -weights_.col(0);
  }

  // For some of the columns beyond c: finds y and the adjoint of the updated row c, and sums the
  // columns weighted by that row. The very first column is left out, as v(0) is not in proportion.
  void sweep(Index c, T tau, Index first, Index end, T* row, T* sum) {
    const Index top = c + 1, size = n_ - top;
    T* y = &right_(top, used_);
    std::fill(y + first, y + end, T(0));
    std::fill(row + first, row + end, T(0));
    std::fill_n(sum, size, T(0));
    const auto pending = right_.block(top + first, 0, end - first, used_);
    add_product(pending, &weights_(0, 0), y + first);
    add_product(pending, &weights_(0, 1), row + first);
    const Index groups = ceil_div(end - first, kSweptColumns);
    for (Index group = 0; group < groups; ++group) {
      const Index begin = first + (c % 2 == 1 ? groups - 1 - group : group) * kSweptColumns;
      const Index stop = std::min(end, begin + kSweptColumns), from = std::max<Index>(begin, 1);
      add_adjoint_product(a_.block(c, top + begin, size + 1, stop - begin), &a_(c, c), y + begin);
      for (Index j = begin; j < stop; ++j) {
        y[j] *= tau;
        row[j] += conj(a_(c, top + j)) - y[j];
      }
      if (from < stop) add_product(a_.block(top, top + from, size, stop - from), row + from, sum);
    }
  }

  Dense<T>& a_;
  const Index n_;
  const int threads_;
  const Index width_;
  Index used_ = 0;
  Dense<T> left_, right_, sums_, weights_;
};

}  // namespace

template <class T>
Bidiagonal<T> bidiagonalize(Dense<T> a, int threads) {
  const Index n = a.rows();
  if (n == 0) return {};
  Bidiagonal<T> result{RealVector(n), RealVector(n - 1), {}, {}};
  Column<T> left_tau(n), right_tau(n - 1);
  Dense<T> right_vectors(n - 1, n - 1);
  BidiagonalReduction<T> reduction(a, threads);
  for (Index c = 0; c < n; ++c) {
    const Reflector<T> column = reduction.reduce_column(c);
    result.diagonal(c) = column.beta;
    left_tau(c) = column.tau;
    if (c + 1 == n) break;
    const Reflector<T> row = reduction.reduce_row(c, column.tau, &right_vectors(c, c));
    result.off_diagonal(c) = row.beta;
    right_tau(c) = row.tau;
  }
  result.left = gather_reflectors<T>(a, left_tau, threads);
  result.right = gather_reflectors<T>(right_vectors, right_tau, threads);
  return result;
}

template Bidiagonal<double> bidiagonalize<double>(RealMatrix, int);
template Bidiagonal<Complex> bidiagonalize<Complex>(Matrix, int);

}  // namespace meap::algebra
