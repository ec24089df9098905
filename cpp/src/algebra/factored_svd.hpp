// The steps of least squares: scaling, QR, and an SVD whose vectors need not be formed.
#pragma once

#include <functional>

#include "algebra/primitives.hpp"

namespace meap::algebra {

template <class T>
using Strided = Eigen::Ref<const Dense<T>, 0, Eigen::Stride<Eigen::Dynamic, Eigen::Dynamic>>;

// The QR factors of a / scale, or of its adjoint if `a` is wide.
template <class T>
struct ScaledQr : Qr<T> {
  double scale;
  bool wide;
};

// Throws InputError if `a` is not finite.
template <class T>
ScaledQr<T> scaled_qr(const Strided<T>& a, int threads);

// Replaces b by its product with a unitary matrix (Op::none) or with its adjoint.
template <class T>
using Unitary = std::function<void(Op op, InOut<T> b, int threads)>;

// a = u diag(values) v^H, with the values unordered and of either sign.
template <class T>
struct FactoredSvd {
  Unitary<T> u, v;
  RealVector values;
};

// For a square matrix that has been scaled.
template <class T>
FactoredSvd<T> factored_svd(Dense<T> a, int threads);

}  // namespace meap::algebra
