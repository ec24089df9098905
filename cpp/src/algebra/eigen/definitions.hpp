// The functions of dense.hpp and factored_svd.hpp, by Eigen's own products and decompositions.
//
// They are defined in the namespace MEAP_EIGEN_NAMESPACE. backend.cpp makes them the core's, and
// the tests hold them beside the blocked ones as an oracle, so none of them calls another.
#pragma once

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/QR>
#include <Eigen/SVD>

#include "algebra/factored_svd.hpp"
#include "runtime/check.hpp"

namespace MEAP_EIGEN_NAMESPACE {

// A copy keeps the number of Eigen's products that are compiled to one.
template <class T>
Dense<T> applied(In<T> a, Op op) {
  if (op == Op::none) return a;
  return op == Op::adjoint ? Dense<T>(a.adjoint()) : Dense<T>(a.transpose());
}

template <class T>
Dense<T> product_of(In<T> a, Op op_a, In<T> b, Op op_b, int threads) {
  const Dense<T> left = applied<T>(a, op_a), right = applied<T>(b, op_b);
  require(left.cols() == right.rows(), "the shapes in a matrix product do not match");
  Dense<T> c(left.rows(), right.cols());
  for_pieces(c.cols(), 256, threads, [&](Index first, Index size) {
    c.middleCols(first, size).noalias() = left * right.middleCols(first, size);
  });
  return c;
}

template <class T>
void add_scaled(InOut<T> c, const Dense<T>& term, T alpha, T beta) {
  require(term.rows() == c.rows() && term.cols() == c.cols(),
          "the shapes in a matrix product do not match");
  if (beta == T(0)) c.setZero();
  c = alpha * term + beta * c;
}

// The product of I - conj(h(j)) v v^H, where v is column j of `packed` from the diagonal down.
template <class T>
Reflectors<T> reflectors_of(In<T> packed, const Column<T>& h) {
  constexpr Index kWidth = 32;
  Reflectors<T> q;
  for (Index first = 0; first < h.size(); first += kWidth) {
    const Index size = std::min(kWidth, h.size() - first);
    const Dense<T> v = packed.block(first, first, packed.rows() - first, size)
                           .template triangularView<Eigen::UnitLower>();
    const Dense<T> overlaps = product_of<T>(v, Op::adjoint, v, Op::none, 1);
    Dense<T> t = Dense<T>::Zero(size, size);
    for (Index j = 0; j < size; ++j) {
      t(j, j) = conj(h(first + j));
      t.col(j).head(j) = -t(j, j) * t.topLeftCorner(j, j).lazyProduct(overlaps.col(j).head(j));
    }
    q.blocks.push_back({v, std::move(t)});
  }
  return q;
}

template <class T>
Svd<T> decomposed(const Dense<T>& a, bool vectors) {
  require_finite(a, "the matrix");
  if (a.size() == 0) return {Dense<T>(a.rows(), 0), {}, Dense<T>(a.cols(), 0)};
  const Eigen::BDCSVD<Dense<T>> found(a, vectors ? Eigen::ComputeThinU | Eigen::ComputeThinV : 0);
  if (!vectors) return {{}, found.singularValues(), {}};
  return {found.matrixU(), found.singularValues(), found.matrixV()};
}

template <class T>
void multiply(InOut<T> c, In<T> a, Op op_a, In<T> b, Op op_b, int threads, Scalar<T> alpha,
              Scalar<T> beta) {
  add_scaled<T>(c, product_of<T>(a, op_a, b, op_b, threads), alpha, beta);
}

template <class T>
Dense<T> multiply(In<T> a, Op op_a, In<T> b, Op op_b, int threads) {
  return product_of<T>(a, op_a, b, op_b, threads);
}

template <class T>
void update_lower(InOut<T> c, In<T> a, Op op_a, In<T> b, Op op_b, int threads, double alpha) {
  add_scaled<T>(c, product_of<T>(a, op_a, b, op_b, threads), alpha, 1);
}

template <class T>
Dense<T> gram(In<T> a, Op op, int threads) {
  const Dense<T> factor = applied<T>(a, op);
  const Dense<T> g = product_of<T>(factor, Op::none, factor, Op::adjoint, threads);
  return (g + g.adjoint()) / 2;
}

template <class T>
bool cholesky(InOut<T> a, int) {
  const Eigen::LLT<Dense<T>> factored(a);
  a = factored.matrixL();
  return factored.info() == Eigen::Success && a.allFinite();
}

// Replaces b by the solution for the named triangle of t.
template <class T>
void substitute_in(const Dense<T>& t, bool lower, Dense<T>& b) {
  if (b.size() == 0) return;
  if (lower) return t.template triangularView<Eigen::Lower>().solveInPlace(b);
  t.template triangularView<Eigen::Upper>().solveInPlace(b);
}

template <class T>
void solve_triangular(In<T> t, Triangle triangle, Op op, Side side, InOut<T> b, int) {
  require(t.rows() == t.cols() && t.rows() == (side == Side::left ? b.rows() : b.cols()),
          "the shapes in a triangular solve do not match");
  const Op turn = side == Side::left ? Op::none : Op::transpose;
  const bool lower = (triangle == Triangle::lower) == ((op == Op::none) == (turn == Op::none));
  Dense<T> x = applied<T>(b, turn);
  substitute_in<T>(applied<T>(applied<T>(t, op), turn), lower, x);
  b = applied<T>(x, turn);
}

template <class T>
Dense<T> invert_triangular(In<T> t, Triangle triangle, int) {
  Dense<T> inverse = Dense<T>::Identity(t.rows(), t.cols());
  substitute_in<T>(t, triangle == Triangle::lower, inverse);
  return inverse;
}

template <class T>
Qr<T> qr(Dense<T> a, int) {
  const Eigen::HouseholderQR<Dense<T>> found(a);
  return {reflectors_of<T>(found.matrixQR(), found.hCoeffs()),
          found.matrixQR().topRows(a.cols()).template triangularView<Eigen::Upper>()};
}

template <class T>
Tridiagonal<T> tridiagonalize(In<T> a, int) {
  const Index n = a.rows();
  if (n < 2) return {a.diagonal().real(), {}, {}};
  const Dense<T> lower = a.template triangularView<Eigen::Lower>();
  const double scale = binary_scale(largest_part(lower.data(), lower.size()));
  const Eigen::Tridiagonalization<Dense<T>> found(lower / scale);
  return {
      scale * found.diagonal(), scale * found.subDiagonal(),
      reflectors_of<T>(found.packedMatrix().bottomRows(n - 1), found.householderCoefficients())};
}

Eigensystem<double> tridiagonal_eigen(const RealVector& diagonal, const RealVector& off_diagonal,
                                      int) {
  if (diagonal.size() == 0) return {};
  const double scale =
      binary_scale(std::max(largest_part(diagonal.data(), diagonal.size()),
                            largest_part(off_diagonal.data(), off_diagonal.size())));
  // Eigen's iteration can stall on entries whose squares underflow.
  const auto scaled = [&](double x) { return std::abs(x / scale) < 1e-100 ? 0 : x / scale; };
  Eigen::SelfAdjointEigenSolver<RealMatrix> found;
  found.computeFromTridiagonal(diagonal.unaryExpr(scaled), off_diagonal.unaryExpr(scaled));
  if (found.info() != Eigen::Success) throw std::runtime_error("the eigenvalues did not converge");
  return {scale * found.eigenvalues().reverse(), found.eigenvectors().rowwise().reverse()};
}

template <class T>
Svd<T> svd(In<T> a, int) {
  return decomposed<T>(a, true);
}

template <class T>
RealVector singular_values(In<T> a, int) {
  return decomposed<T>(a, false).values;
}

template <class T>
FactoredSvd<T> factored_svd(Dense<T> a, int) {
  const auto unitary = [](Dense<T> vectors) -> Unitary<T> {
    return [held = std::move(vectors)](Op op, InOut<T> b, int threads) {
      b = product_of<T>(held, op, b, Op::none, threads);
    };
  };
  Svd<T> found = decomposed<T>(a, true);
  return {unitary(std::move(found.u)), unitary(std::move(found.v)), std::move(found.values)};
}

}  // namespace MEAP_EIGEN_NAMESPACE
