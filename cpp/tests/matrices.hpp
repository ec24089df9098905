// What the tests of the algebra share.
#pragma once

#include <random>

#include "algebra/dense.hpp"

namespace meap::algebra {

inline constexpr Op kOps[] = {Op::none, Op::adjoint, Op::transpose};

template <class T>
Dense<T> random_matrix(Index rows, Index columns) {
  static std::mt19937 generator;
  Dense<T> a(rows, columns);
  auto* parts = reinterpret_cast<double*>(a.data());
  const Index count = a.size() * (sizeof(T) / sizeof(double));
  for (Index i = 0; i < count; ++i) parts[i] = generator() / 0x1p31 - 1;
  return a;
}

template <class T>
bool close(const Dense<T>& a, const Dense<T>& b, double tolerance = 2e-14) {
  return a.rows() == b.rows() && a.cols() == b.cols() && (a - b).norm() <= tolerance * b.norm();
}

}  // namespace meap::algebra
