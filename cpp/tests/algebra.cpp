// The dense algebra against plain loops and the identities that define each factorisation.
#include <doctest/doctest.h>

#include "matrices.hpp"

using namespace meap;
using namespace meap::algebra;

namespace {

// Eigen finds eigenvalues by QR iteration, whose error grows to n epsilon: 6e-14 at these sizes.
#ifdef MEAP_EIGEN_ALGEBRA
constexpr double kEigenvalueError = 6e-14;
#else
constexpr double kEigenvalueError = 2e-14;
#endif

template <class T>
Dense<T> with(Op op, const Dense<T>& a) {
  if (op == Op::none) return a;
  return op == Op::adjoint ? Dense<T>(a.adjoint()) : Dense<T>(a.transpose());
}

// On plain doubles, since Eigen and std::complex are very slow under the sanitisers.
template <class T>
Dense<T> product(const Dense<T>& a, const Dense<T>& b) {
  constexpr Index kParts = sizeof(T) / sizeof(double);
  Dense<T> c = Dense<T>::Zero(a.rows(), b.cols());
  const Index length = kParts * a.rows();
  for (Index j = 0; j < b.cols(); ++j) {
    double* to = reinterpret_cast<double*>(c.data()) + j * length;
    for (Index k = 0; k < a.cols(); ++k) {
      const double* from = reinterpret_cast<const double*>(a.data()) + k * length;
      const double re = std::real(b(k, j)), im = std::imag(b(k, j));
      for (Index i = 0; i < length; ++i) to[i] += re * from[i];
      for (Index i = 0; kParts == 2 && i < length; i += 2) {
        to[i] -= im * from[i + 1];
        to[i + 1] += im * from[i];
      }
    }
  }
  return c;
}

template <class T>
bool orthonormal(const Dense<T>& q) {
  return close<T>(gram<T>(q, Op::adjoint, 1), Dense<T>::Identity(q.cols(), q.cols()));
}

template <class T>
Dense<T> compose(Dense<T> u, const RealVector& values, const Dense<T>& v) {
  for (Index j = 0; j < u.cols(); ++j) u.col(j) *= values(j);
  return multiply<T>(u, Op::none, v, Op::adjoint, 1);
}

template <class T>
Dense<T> random_of_rank(Index rows, Index columns, Index rank) {
  return product<T>(random_matrix<T>(rows, rank), random_matrix<T>(rank, columns));
}

bool descending(const RealVector& values) {
  return std::is_sorted(values.begin(), values.end(), std::greater<>());
}

void check_tridiagonal(const RealVector& d, const RealVector& e) {
  RealMatrix full = d.asDiagonal();
  full.diagonal(1) = full.diagonal(-1) = e;
  const Eigensystem<double> system = tridiagonal_eigen(d, e, 2);
  CHECK(descending(system.values));
  CHECK(orthonormal<double>(system.vectors));
  CHECK(close<double>(compose<double>(system.vectors, system.values, system.vectors), full));
}

struct Shape {
  Index rows, columns, inner;
};

}  // namespace

TEST_CASE_TEMPLATE("products match plain loops", T, double, Complex) {
  const Shape shapes[] = {{1, 1, 1}, {5, 1, 7},    {1, 6, 3},     {3, 2, 1},    {4, 3, 0},
                          {0, 3, 2}, {23, 9, 200}, {401, 37, 50}, {600, 1, 301}};
  for (const Shape& shape : shapes) {
    const Dense<T> a = random_matrix<T>(shape.rows, shape.inner);
    const Dense<T> b = random_matrix<T>(shape.inner, shape.columns);
    const Dense<T> ab = product<T>(a, b), factors = random_matrix<T>(2, 1);
    const Dense<T> square = product<T>(a, a.adjoint());
    for (const Op op_a : kOps) {
      CHECK(close<T>(gram<T>(with<T>(op_a, a), op_a, 2), square));
      for (const Op op_b : kOps) {
        const Dense<T> left = with<T>(op_a, a), right = with<T>(op_b, b);
        CHECK(close<T>(multiply<T>(left, op_a, right, op_b, 2), ab));
        Dense<T> frame = random_matrix<T>(shape.rows + 2, shape.columns + 2), expected = frame;
        auto inside = expected.block(1, 1, shape.rows, shape.columns);
        inside = factors(0) * ab + factors(1) * inside;
        multiply<T>(frame.block(1, 1, shape.rows, shape.columns), left, op_a, right, op_b, 3,
                    factors(0), factors(1));
        CHECK(close<T>(frame, expected));
      }
    }
  }
  CHECK_THROWS_AS(multiply<T>(Dense<T>(2, 3), Op::none, Dense<T>(2, 3), Op::none, 1), InputError);
}

TEST_CASE_TEMPLATE("Cholesky factors and triangular solves", T, double, Complex) {
  for (const Index n : {1, 7, 13, 130}) {
    const Dense<T> positive = gram<T>(random_matrix<T>(n, 2 * n), Op::none, 1);
    Dense<T> lower = positive, negative = positive;
    REQUIRE(cholesky<T>(lower, 2));
    CHECK(close<T>(product<T>(lower, lower.adjoint()), positive));
    negative(n - 1, n - 1) = -1;
    CHECK_FALSE(cholesky<T>(negative, 2));

    lower *= random_matrix<T>(1, 1)(0);
    Dense<T> both = lower + lower.transpose();
    both.diagonal() = lower.diagonal();
    for (const Triangle triangle : {Triangle::lower, Triangle::upper}) {
      const Dense<T> t = with<T>(triangle == Triangle::lower ? Op::none : Op::transpose, lower);
      CHECK(close<T>(product<T>(t, invert_triangular<T>(both, triangle, 2)),
                     Dense<T>::Identity(n, n)));
      for (const Op op : kOps) {
        for (const Index count : {1, 121}) {
          const Dense<T> tall = random_matrix<T>(n, count), wide = random_matrix<T>(count, n);
          Dense<T> left = tall, right = wide;
          solve_triangular<T>(both, triangle, op, Side::left, left, 2);
          solve_triangular<T>(both, triangle, op, Side::right, right, 2);
          CHECK(close<T>(product<T>(with<T>(op, t), left), tall));
          CHECK(close<T>(product<T>(right, with<T>(op, t)), wide));
        }
      }
    }
  }
}

TEST_CASE_TEMPLATE("Hermitian eigenvectors", T, double, Complex) {
  for (const Index n : {1, 2, 9, 70, 260}) {
    for (const Index rank : {Index{0}, Index{1}, n / 2, 2 * n}) {
      Dense<T> a = random_of_rank<T>(n, n, rank);
      a += Dense<T>(a.adjoint());
      Dense<T> lower = a;
      for (Index j = 0; j < n; ++j) lower.col(j).head(j).setConstant(1e30);
      const Eigensystem<T> system = hermitian_eigen<T>(lower, 2);
      CHECK(descending(system.values));
      CHECK(orthonormal<T>(system.vectors));
      CHECK(
          close<T>(compose<T>(system.vectors, system.values, system.vectors), a, kEigenvalueError));
    }
  }
}

TEST_CASE("tridiagonal eigenvalues: a closed form, and tight clusters") {
  const Index n = 210;
  RealVector d = RealVector::Constant(n, 2), e = RealVector::Constant(n - 1, -1);
  const RealVector values = tridiagonal_eigen(d, e, 2).values;
  for (Index i = 0; i < n; ++i) {
    CHECK(std::abs(values(i) - 2 - 2 * std::cos(kPi * (i + 1) / (n + 1))) < kEigenvalueError / 2);
  }
  for (const double glue : {0.0, 1e-14, 1e-8, 1.0}) {
    for (Index i = 0; i < n; ++i) {
      d(i) = std::abs(i % 21 - 10.0);  // Wilkinson's matrices, glued together.
      if (i > 0) e(i - 1) = i % 21 == 0 ? glue : 1;
    }
    check_tridiagonal(d, e);
  }
}

TEST_CASE("tridiagonal matrices that are graded, nearly diagonal or of wild sizes") {
  for (const Index n : {17, 33, 150}) {
    for (const double decades : {0, 4, 9, 16, 40, 300}) {
      RealVector d = random_matrix<double>(n, 1), e = random_matrix<double>(n, 1);
      RealVector graded(n), wild(n);
      for (Index i = 0; i < n; ++i) {
        graded(i) = std::pow(10.0, -decades * i / n);
        wild(i) = graded(i * 7 % n);
      }
      const auto check = [&](const RealVector& diagonal, const RealVector& beside) {
        check_tridiagonal(diagonal, beside.head(n - 1));
      };
      check(d.cwiseProduct(graded), e.cwiseProduct(graded));
      check(d.cwiseProduct(graded.reverse()), e.cwiseProduct(graded.reverse()));
      check(d.cwiseProduct(wild), e.cwiseProduct(wild.reverse()));
      check(RealVector::Ones(n), e * graded(n - 1));
      check(RealVector::Zero(n), e.cwiseProduct(wild));
      check(d, e.cwiseProduct(wild));
    }
  }
}

TEST_CASE_TEMPLATE("singular value decompositions at any rank and scale", T, double, Complex) {
  const Shape shapes[] = {{1, 1, 1},    {6, 1, 1},    {1, 6, 1},   {5, 4, 0},      {30, 30, 30},
                          {40, 61, 40}, {61, 40, 12}, {33, 50, 1}, {250, 210, 180}};
  for (const Shape& shape : shapes) {
    const Dense<T> a = random_of_rank<T>(shape.rows, shape.columns, shape.inner);
    for (const double scale : {1.0, 1e-200, 1e200}) {
      const Dense<T> scaled = a * scale;
      const Svd<T> accurate = svd<T>(scaled, 2), fast = gram_svd<T>(scaled, 2);
      const RealVector values = accurate.values / scale;
      CHECK((descending(values) && descending(fast.values) && values.minCoeff() >= 0));
      CHECK((orthonormal<T>(accurate.u) && orthonormal<T>(accurate.v)));
      CHECK(orthonormal<T>(shape.rows <= shape.columns ? fast.u : fast.v));
      CHECK(close<T>(compose<T>(accurate.u, values, accurate.v), a));
      CHECK(close<T>(compose<T>(fast.u, fast.values / scale, fast.v), a));
      CHECK(close<double>(singular_values<T>(scaled, 2) / scale, values));
      CHECK(close<double>(fast.values / scale, values, 1e-8));
    }
  }
}

TEST_CASE("results do not depend on the thread count") {
  const Matrix a = random_matrix<Complex>(330, 290);
  const Svd<> accurate = svd(a, 1), fast = gram_svd(a, 1);
  for (const int threads : {2, 3, 7}) {
    CHECK(svd(a, threads).u == accurate.u);
    CHECK(gram_svd(a, threads).u == fast.u);
  }
}
