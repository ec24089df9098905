// Built in place of algebra/blocked when MEAP_ALGEBRA is eigen.
#define MEAP_EIGEN_NAMESPACE meap::algebra
#include "algebra/eigen/definitions.hpp"

namespace meap::algebra {

template <class T>
void Reflectors<T>::apply(Op op, InOut<T> b, int threads) const {
  for (std::size_t i = 0; i < blocks.size(); ++i) {
    const auto& [v, t] = blocks[op == Op::none ? blocks.size() - 1 - i : i];
    auto rows = b.bottomRows(v.rows());
    const Dense<T> overlap = product_of<T>(v, Op::adjoint, rows, Op::none, threads);
    rows -=
        product_of<T>(v, Op::none, product_of<T>(t, op, overlap, Op::none, 1), Op::none, threads);
  }
}

#define MEAP_INSTANTIATE(T)                                                    \
  template void multiply<T>(InOut<T>, In<T>, Op, In<T>, Op, int, T, T);        \
  template Dense<T> multiply<T>(In<T>, Op, In<T>, Op, int);                    \
  template void update_lower<T>(InOut<T>, In<T>, Op, In<T>, Op, int, double);  \
  template Dense<T> gram<T>(In<T>, Op, int);                                   \
  template bool cholesky<T>(InOut<T>, int);                                    \
  template void solve_triangular<T>(In<T>, Triangle, Op, Side, InOut<T>, int); \
  template Dense<T> invert_triangular<T>(In<T>, Triangle, int);                \
  template struct Reflectors<T>;                                               \
  template Qr<T> qr<T>(Dense<T>, int);                                         \
  template Tridiagonal<T> tridiagonalize<T>(In<T>, int);                       \
  template Svd<T> svd<T>(In<T>, int);                                          \
  template RealVector singular_values<T>(In<T>, int);                          \
  template FactoredSvd<T> factored_svd<T>(Dense<T>, int);
MEAP_INSTANTIATE(double)
MEAP_INSTANTIATE(Complex)
#undef MEAP_INSTANTIATE

}  // namespace meap::algebra
