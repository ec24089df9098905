// Triangular solves and the Cholesky factor. Each halves its matrix until nearly all the work is in
// matrix products.
#include "algebra/primitives.hpp"
#include "runtime/check.hpp"

namespace meap::algebra {
namespace {

constexpr Index kLeafTriangle = 12;
constexpr Index kSolvedColumns = 112;

Index first_half(Index n) { return kLeafTriangle * ceil_div(n, 2 * kLeafTriangle); }

// Without the checks for infinity that std::complex makes.
double times(double a, double b) { return a * b; }
Complex times(Complex a, Complex b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

template <class T>
void substitute(In<T> t, Op op, bool forward, InOut<T> b) {
  const Index n = t.rows();
  const auto place = [&](Index step) { return forward ? step : n - 1 - step; };
  T lower[kLeafTriangle][kLeafTriangle];
  for (Index i = 0; i < n; ++i) {
    for (Index j = 0; j <= i; ++j) {
      const T entry = op == Op::none ? t(place(i), place(j)) : t(place(j), place(i));
      lower[i][j] = op == Op::adjoint ? conj(entry) : entry;
    }
    const T pivot = lower[i][i];
    lower[i][i] = std::imag(pivot) == 0 ? T(1 / std::real(pivot)) : T(1) / pivot;
  }
  T x[kLeafTriangle];
  for (Index column = 0; column < b.cols(); ++column) {
    for (Index i = 0; i < n; ++i) {
      T rest = b(place(i), column);
      for (Index j = 0; j < i; ++j) rest -= times(lower[i][j], x[j]);
      b(place(i), column) = x[i] = times(rest, lower[i][i]);
    }
  }
}

template <class T>
void solve_left(In<T> t, Triangle triangle, Op op, InOut<T> b, int threads) {
  const bool lower = triangle == Triangle::lower, forward = lower == (op == Op::none);
  const Index n = t.rows();
  if (n <= kLeafTriangle) return substitute<T>(t, op, forward, b);
  const Index half = first_half(n), rest = n - half;
  const auto coupling = lower ? t.block(half, 0, rest, half) : t.block(0, half, half, rest);
  const Index first = forward ? 0 : half, first_size = forward ? half : rest;
  const Index second = forward ? half : 0, second_size = n - first_size;
  auto solved = b.middleRows(first, first_size), unsolved = b.middleRows(second, second_size);
  solve_left<T>(t.block(first, first, first_size, first_size), triangle, op, solved, threads);
  multiply<T>(unsolved, coupling, op, solved, Op::none, threads, -1, 1);
  solve_left<T>(t.block(second, second, second_size, second_size), triangle, op, unsolved, threads);
}

template <class T>
bool factor_leaf(InOut<T> a) {
  for (Index j = 0; j < a.rows(); ++j) {
    const double pivot = std::real(a(j, j));
    if (!(pivot > 0)) return false;
    const double root = std::sqrt(pivot);
    a(j, j) = root;
    for (Index i = j + 1; i < a.rows(); ++i) {
      a(i, j) /= root;
      for (Index k = j + 1; k <= i; ++k) a(i, k) -= times(a(i, j), conj(a(k, j)));
    }
  }
  return true;
}

template <class T>
bool factor(InOut<T> a, int threads) {
  if (a.rows() <= kLeafTriangle) return factor_leaf<T>(a);
  const Index half = first_half(a.rows()), rest = a.rows() - half;
  auto top = a.block(0, 0, half, half), side = a.block(half, 0, rest, half);
  auto bottom = a.block(half, half, rest, rest);
  if (!factor<T>(top, threads)) return false;
  solve_triangular<T>(top, Triangle::lower, Op::adjoint, Side::right, side, threads);
  update_lower<T>(bottom, side, Op::none, side, Op::adjoint, threads, -1);
  return factor<T>(bottom, threads);
}

}  // namespace

template <class T>
void solve_triangular(In<T> t, Triangle triangle, Op op, Side side, InOut<T> b, int threads) {
  require(t.rows() == t.cols() && t.rows() == (side == Side::left ? b.rows() : b.cols()),
          "the shapes in a triangular solve do not match");
  if (side == Side::left) {
    return for_pieces(b.cols(), kSolvedColumns, threads, [&](Index first, Index size) {
      solve_left<T>(t, triangle, op, b.middleCols(first, size), threads);
    });
  }
  for_pieces(b.rows(), kSolvedColumns, threads, [&](Index first, Index size) {
    Dense<T> turned = b.middleRows(first, size).transpose();
    if (op == Op::adjoint) turned = turned.conjugate();
    solve_left<T>(t, triangle, op == Op::none ? Op::transpose : Op::none, turned, threads);
    if (op == Op::adjoint) turned = turned.conjugate();
    b.middleRows(first, size) = turned.transpose();
  });
}

template <class T>
Dense<T> invert_triangular(In<T> t, Triangle triangle, int threads) {
  const Index n = t.rows();
  Dense<T> inverse(n, n);
  // Pieces run from the longest columns to the shortest.
  for_pieces(n, n > 2 * kSolvedColumns ? kSolvedColumns : 32, threads, [&](Index done, Index size) {
    const bool lower = triangle == Triangle::lower;
    const Index first = lower ? done : n - done - size, top = lower ? done : 0, height = n - done;
    inverse.middleCols(first, size).setZero();
    for (Index j = first; j < first + size; ++j) inverse(j, j) = 1;
    solve_left<T>(t.block(top, top, height, height), triangle, Op::none,
                  inverse.block(top, first, height, size), threads);
  });
  return inverse;
}

template <class T>
bool cholesky(InOut<T> a, int threads) {
  if (!factor<T>(a, threads)) return false;
  for (Index j = 1; j < a.cols(); ++j) std::fill_n(&a(0, j), j, T(0));
  return true;
}

#define MEAP_INSTANTIATE(T)                                                    \
  template void solve_triangular<T>(In<T>, Triangle, Op, Side, InOut<T>, int); \
  template Dense<T> invert_triangular<T>(In<T>, Triangle, int);                \
  template bool cholesky<T>(InOut<T>, int);
MEAP_INSTANTIATE(double)
MEAP_INSTANTIATE(Complex)
#undef MEAP_INSTANTIATE

}  // namespace meap::algebra
