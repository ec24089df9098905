// Blocked reduction of a Hermitian matrix, after Dongarra, Hammarling and Sorensen (1989).
#include <utility>

#include "algebra/blocked/householder.hpp"

namespace meap::algebra {
namespace {

constexpr Index kMirroredColumns = 8;

// Within a panel, the matrix being reduced is a - left right^H. Each step adds the columns (v, w)
// to `left` and (w, v) to `right`.
template <class T>
class HermitianReduction {
 public:
  HermitianReduction(Dense<T>& a, int threads)
      : a_(a),
        n_(a.rows()),
        threads_(threads),
        width_(n_ < 200    ? 16
               : n_ < 1600 ? 32
                           : 64),
        left_(n_, width_),
        right_(n_, width_),
        sums_(n_, resident_parts(n_ * n_ * sizeof(T) / 2)),
        weights_(width_) {}

  // Brings column c up to date, from the diagonal down.
  void refresh(Index c) {
    if (used_ == width_) {
      update_lower<T>(a_.block(c, c, n_ - c, n_ - c), left_.bottomRows(n_ - c), Op::none,
                      right_.bottomRows(n_ - c), Op::adjoint, threads_, -1);
      used_ = 0;
    }
    for (Index k = 0; k < used_; ++k) weights_(k) = -conj(left_(c, k ^ 1));
    add_product(left_.block(c, 0, n_ - c, used_), weights_.data(), &a_(c, c));
  }

  // Applies the reflector v to both sides of the rows and columns from `top`.
  void reflect(Index top, const T* v, T tau) {
    const Index size = n_ - top;
    const Eigen::Map<const Column<T>> vector(v, size);
    Eigen::Map<Column<T>> w(times_current(top, v), size);
    T overlap = 0;
    add_adjoint_product(vector, w.data(), &overlap);
    const T factors[] = {-0.5 * std::norm(tau) * std::real(overlap), tau};
    T* added = &left_(top, used_ + 1);
    std::copy_n(v, size, &left_(top, used_));
    std::fill_n(added, size, T(0));
    add_product(vector, &factors[0], added);
    add_product(w, &factors[1], added);
    std::copy_n(added, size, &right_(top, used_));
    std::copy_n(v, size, &right_(top, used_ + 1));
    used_ += 2;
  }

 private:
  T* times_current(Index top, const T* v) {
    const Index size = n_ - top, parts = resident_parts(size * size * sizeof(T) / 2);
    const bool backward = top % 2 == 1;
    // Parts have equal work, and the first also takes the pending columns.
    const auto start = [&](Index part) {
      const double rest = (size + 3.0 * used_) * size * (parts - part) / parts;
      return std::max<Index>(0, size - static_cast<Index>(std::sqrt(rest)));
    };
    for_resident_parts(parts, backward, threads_, [&](Index part) {
      const Index first = start(part), end = start(part + 1);
      T* y = &sums_(0, part);
      std::fill(y + first, y + size, T(0));
      const Index groups = ceil_div(end - first, kMirroredColumns);
      for (Index group = 0; group < groups; ++group) {
        const Index j = first + (backward ? groups - 1 - group : group) * kMirroredColumns;
        matrix_vector_kernel<T>().add_hermitian_product(
            size - j, std::min(kMirroredColumns, end - j), doubles(&a_(top + j, top + j)), n_,
            doubles(v + j), doubles(y + j));
      }
      if (part == 0) subtract_pending(top, v, y);
    });
    for (Index part = 1; part < parts; ++part) {
      const Index first = start(part);
      sums_.col(0).segment(first, size - first) += sums_.col(part).segment(first, size - first);
    }
    return sums_.data();
  }

  void subtract_pending(Index top, const T* v, T* y) {
    const auto pending = left_.block(top, 0, n_ - top, used_);
    weights_.setZero();
    add_adjoint_product(pending, v, weights_.data());
    for (Index k = 0; k < used_; k += 2) {
      weights_(k + 1) = -std::exchange(weights_(k), -weights_(k + 1));
    }
    add_product(pending, weights_.data(), y);
  }

  Dense<T>& a_;
  const Index n_;
  const int threads_;
  const Index width_;
  Index used_ = 0;
  Dense<T> left_, right_, sums_;
  Column<T> weights_;
};

}  // namespace

template <class T>
Tridiagonal<T> tridiagonalize(In<T> matrix, int threads) {
  const Index n = matrix.rows();
  if (n == 0) return {};
  double largest = 0;
  for (Index j = 0; j < n; ++j) {
    largest = std::max(largest, largest_part(matrix.col(j).data() + j, n - j));
  }
  const double scale = binary_scale(largest);
  Dense<T> a(n, n);
  for_pieces(n, 256, threads, [&](Index first, Index size) {
    for (Index j = first; j < first + size; ++j) {
      std::fill_n(&a(0, j), j, T(0));
      a.col(j).tail(n - j) = matrix.col(j).tail(n - j) * (1 / scale);
    }
  });

  Tridiagonal<T> result{RealVector(n), RealVector(n - 1), {}};
  Column<T> tau(n - 1);
  HermitianReduction<T> reduction(a, threads);
  for (Index c = 0; c < n; ++c) {
    reduction.refresh(c);
    result.diagonal(c) = scale * std::real(a(c, c));
    if (c + 1 == n) break;
    const Reflector<T> reflector = make_reflector(&a(c + 1, c), n - c - 1);
    result.off_diagonal(c) = scale * reflector.beta;
    tau(c) = reflector.tau;
    reduction.reflect(c + 1, &a(c + 1, c), reflector.tau);
  }
  result.q = gather_reflectors<T>(a.block(1, 0, n - 1, n - 1), tau, threads);
  return result;
}

template Tridiagonal<double> tridiagonalize<double>(In<double>, int);
template Tridiagonal<Complex> tridiagonalize<Complex>(In<Complex>, int);

}  // namespace meap::algebra
