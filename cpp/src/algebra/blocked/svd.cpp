// The accurate SVD: QR, reduction to bidiagonal form, and QR iteration.
#include "algebra/blocked/householder.hpp"
#include "algebra/blocked/qr_iteration.hpp"
#include "algebra/factored_svd.hpp"

namespace meap::algebra {
namespace {

// A unitary matrix: reflectors times rotations.
template <class T>
struct SingularVectors {
  Reflectors<T> reflectors;
  Rotations rotations;

  void operator()(Op op, InOut<T> b, int threads) const {
    if (op != Op::none) reflectors.apply(op, b, threads);
    Dense<T> turned = b.transpose();
    Eigen::Map<RealMatrix> parts(doubles(turned.data()), turned.rows() * kParts<T>, turned.cols());
    rotations.apply_right(op == Op::none ? Op::transpose : Op::none, parts, threads);
    b = turned.transpose();
    if (op == Op::none) reflectors.apply(op, b, threads);
  }
};

template <class T>
struct SvdSteps {
  SingularVectors<T> u, v;
  RealVector values;
};

template <class T>
SvdSteps<T> svd_steps(Dense<T> a, int threads) {
  Bidiagonal<T> reduced = bidiagonalize<T>(std::move(a), threads);
  SvdSteps<T> result{{std::move(reduced.left), {}}, {std::move(reduced.right), {}}, {}};
  result.values = diagonalize_bidiagonal(reduced.diagonal, reduced.off_diagonal,
                                         &result.u.rotations, &result.v.rotations);
  return result;
}

// The singular vectors as columns in `order`, with `rows` rows, the added ones zero.
template <class T>
Dense<T> expand(const SingularVectors<T>& vectors, const std::vector<Index>& order, Index rows,
                int threads) {
  const auto n = static_cast<Index>(order.size());
  RealMatrix rotated = RealMatrix::Identity(n, n);
  vectors.rotations.apply_right(Op::none, rotated, threads);
  Dense<T> result = Dense<T>::Zero(rows, n);
  for (Index j = 0; j < n; ++j) std::copy_n(&rotated(0, order[j]), n, &result(0, j));
  vectors.reflectors.apply(Op::none, result.topRows(n), threads);
  return result;
}

}  // namespace

template <class T>
FactoredSvd<T> factored_svd(Dense<T> a, int threads) {
  SvdSteps<T> steps = svd_steps<T>(std::move(a), threads);
  return {std::move(steps.u), std::move(steps.v), std::move(steps.values)};
}

template <class T>
Svd<T> svd(In<T> a, int threads) {
  ScaledQr<T> start = scaled_qr<T>(a, threads);
  const SvdSteps<T> factors = svd_steps<T>(std::move(start.r), threads);
  const Index n = factors.values.size();
  const std::vector<Index> order = descending_order(factors.values.cwiseAbs());
  Svd<T> result{expand(factors.u, order, std::max(a.rows(), a.cols()), threads), RealVector(n),
                expand(factors.v, order, n, threads)};
  start.q.apply(Op::none, result.u, threads);
  for (Index j = 0; j < n; ++j) {
    const double value = factors.values(order[j]);
    result.values(j) = start.scale * std::abs(value);
    if (value < 0) result.v.col(j) = -result.v.col(j);
  }
  if (start.wide) result.u.swap(result.v);
  return result;
}

template <class T>
RealVector singular_values(In<T> a, int threads) {
  ScaledQr<T> start = scaled_qr<T>(a, threads);
  const Bidiagonal<T> reduced = bidiagonalize<T>(std::move(start.r), threads);
  RealVector values =
      diagonalize_bidiagonal(reduced.diagonal, reduced.off_diagonal, nullptr, nullptr);
  for (double& value : values) value = start.scale * std::abs(value);
  std::sort(values.data(), values.data() + values.size(), std::greater<>());
  return values;
}

#define MEAP_INSTANTIATE(T)                               \
  template FactoredSvd<T> factored_svd<T>(Dense<T>, int); \
  template Svd<T> svd<T>(In<T>, int);                     \
  template RealVector singular_values<T>(In<T>, int);
MEAP_INSTANTIATE(double)
MEAP_INSTANTIATE(Complex)
#undef MEAP_INSTANTIATE

}  // namespace meap::algebra
