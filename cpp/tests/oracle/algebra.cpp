// The blocked algebra against Eigen's, which shares no arithmetic with it.
#include <doctest/doctest.h>

#include "../matrices.hpp"
#include "meap/linalg.hpp"

#define MEAP_EIGEN_NAMESPACE meap::algebra::oracle
#include "algebra/eigen/definitions.hpp"

using namespace meap;
using namespace meap::algebra;

namespace {

// Sizes on both sides of the leaves, panels and blocks of the factorisations.
constexpr Index kSizes[] = {1, 2, 12, 13, 25, 49, 113};

// Singular values that fall evenly over `decades`.
template <class T>
Dense<T> graded(Index rows, Index columns, double decades) {
  Svd<T> parts = oracle::svd<T>(random_matrix<T>(rows, columns), 1);
  const Index n = parts.values.size();
  for (Index j = 0; j < n; ++j) parts.u.col(j) *= std::pow(10.0, -decades * j / n);
  return oracle::multiply<T>(parts.u, Op::none, parts.v, Op::adjoint, 1);
}

}  // namespace

TEST_CASE_TEMPLATE("products, Cholesky factors and solves are Eigen's", T, double, Complex) {
  for (const Index n : kSizes) {
    const Dense<T> a = random_matrix<T>(n, 2 * n + 1), b = random_matrix<T>(n, n);
    Dense<T> ours = gram<T>(a, Op::none, 2), theirs = oracle::gram<T>(a, Op::none, 1);
    CHECK(close<T>(ours, theirs));
    REQUIRE((cholesky<T>(ours, 2) && oracle::cholesky<T>(theirs, 1)));
    CHECK(close<T>(ours, theirs));
    CHECK(close<T>(invert_triangular<T>(ours, Triangle::lower, 2),
                   oracle::invert_triangular<T>(ours, Triangle::lower, 1)));
    for (const Op op : kOps) {
      CHECK(
          close<T>(multiply<T>(b, op, a, Op::none, 2), oracle::multiply<T>(b, op, a, Op::none, 1)));
      for (const Side side : {Side::left, Side::right}) {
        Dense<T> x = b, expected = b;
        solve_triangular<T>(ours, Triangle::lower, op, side, x, 2);
        oracle::solve_triangular<T>(ours, Triangle::lower, op, side, expected, 1);
        CHECK(close<T>(x, expected));
      }
    }
  }
}

TEST_CASE_TEMPLATE("triangles, eigenvalues and singular values are Eigen's", T, double, Complex) {
  for (const Index n : kSizes) {
    for (const double decades : {0, 3, 12, 30}) {
      CAPTURE(n);
      CAPTURE(decades);
      const Dense<T> a = graded<T>(n + 7, n, decades);
      // The rows of r are fixed only up to their signs.
      CHECK(close<double>(qr<T>(a, 2).r.cwiseAbs(), oracle::qr<T>(a, 1).r.cwiseAbs(), 1e-12));
      const RealVector values = oracle::singular_values<T>(a, 1);
      CHECK(close<double>(svd<T>(a, 2).values, values));
      CHECK(close<double>(singular_values<T>(a.adjoint(), 2), values));
      CHECK(close<double>(gram_svd<T>(a, 2).values, values, 1e-7));

      const Dense<T> hermitian = a.topRows(n) + a.topRows(n).adjoint();
      const Tridiagonal<T> reduced = oracle::tridiagonalize<T>(hermitian, 1);
      CHECK(close<double>(
          hermitian_eigen<T>(hermitian, 2).values,
          oracle::tridiagonal_eigen(reduced.diagonal, reduced.off_diagonal, 1).values));
    }
  }
}

TEST_CASE_TEMPLATE("least squares gives Eigen's pseudo-inverse", T, double, Complex) {
  for (const Index n : kSizes) {
    for (const Index rows : {n, n + 20, (n + 1) / 2}) {
      for (const Index rank : {std::min(rows, n), (std::min(rows, n) + 1) / 2}) {
        const Dense<T> a = oracle::multiply<T>(graded<T>(rows, rank, 1), Op::none,
                                               graded<T>(rank, n, 1), Op::none, 1);
        const Dense<T> b = random_matrix<T>(rows, 3);
        const Svd<T> parts = oracle::svd<T>(a, 1);
        Dense<T> weights = oracle::multiply<T>(parts.u.leftCols(rank), Op::adjoint, b, Op::none, 1);
        for (Index i = 0; i < rank; ++i) weights.row(i) /= parts.values(i);
        LeastSquaresOptions options;
        options.cutoff = 1e-10;
        const LeastSquares<T> solver(a, options);
        CHECK(solver.rank() == rank);
        CHECK(close<T>(solver.solve(b),
                       oracle::multiply<T>(parts.v.leftCols(rank), Op::none, weights, Op::none, 1),
                       1e-11));
      }
    }
  }
}
