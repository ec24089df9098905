// Reflectors in the compact WY form of Schreiber and Van Loan, and the QR factorisation.
#include "algebra/blocked/householder.hpp"

namespace meap::algebra {
namespace {

constexpr Index kLeafPanel = 12;
constexpr Index kReflectedColumns = 112;

Index block_width(Index rows, Index columns) {
  return std::min(rows, columns) < 200 ? 24 : std::min(rows, columns) < 1600 ? 48 : 96;
}

// Replaces b by (I - v op(t) v^H) b.
template <class T>
void reflect(In<T> v, In<T> t, Op op, InOut<T> b, int threads) {
  const Dense<T> overlap = multiply<T>(v, Op::adjoint, b, Op::none, threads);
  multiply<T>(b, v, Op::none, multiply<T>(t, op, overlap, Op::none, threads), Op::none, threads, -1,
              1);
}

// Fills column j of t, which is zero, from the overlaps of reflector j with those before it.
template <class T>
void extend_factor(InOut<T> t, Index j, T tau, const T* overlaps) {
  add_product(t.block(0, 0, j, j), overlaps, &t(0, j));
  for (Index i = 0; i < j; ++i) t(i, j) *= -tau;
  t(j, j) = tau;
}

// Factors a tall panel, leaving its triangle in `a`. `v` and `t` start as zero.
template <class T>
void factor_panel(InOut<T> a, InOut<T> v, InOut<T> t, int threads) {
  const Index rows = a.rows(), width = a.cols();
  if (width <= kLeafPanel) {
    for (Index j = 0; j < width; ++j) {
      T overlaps[kLeafPanel] = {}, weights[kLeafPanel] = {};
      add_adjoint_product(v.block(0, 0, rows, j), &a(0, j), overlaps);
      add_adjoint_product(t.block(0, 0, j, j), overlaps, weights);
      for (T& weight : weights) weight = -weight;
      add_product(v.block(0, 0, rows, j), weights, &a(0, j));
      std::copy_n(&a(j, j), rows - j, &v(j, j));
      const Reflector<T> reflector = make_reflector(&v(j, j), rows - j);
      a(j, j) = reflector.beta;
      std::fill_n(overlaps, j, T(0));
      add_adjoint_product(v.block(j, 0, rows - j, j), &v(j, j), overlaps);
      extend_factor<T>(t, j, reflector.tau, overlaps);
    }
    return;
  }
  const Index half = kLeafPanel * ceil_div(width, 2 * kLeafPanel), rest = width - half,
              low = rows - half;
  auto v1 = v.block(0, 0, rows, half), v2 = v.block(half, half, low, rest);
  auto t1 = t.block(0, 0, half, half), t2 = t.block(half, half, rest, rest);
  factor_panel<T>(a.block(0, 0, rows, half), v1, t1, threads);
  reflect<T>(v1, t1, Op::adjoint, a.block(0, half, rows, rest), threads);
  factor_panel<T>(a.block(half, half, low, rest), v2, t2, threads);
  const Dense<T> overlap =
      multiply<T>(v.block(half, 0, low, half), Op::adjoint, v2, Op::none, threads);
  multiply<T>(t.block(0, half, half, rest), multiply<T>(t1, Op::none, overlap, Op::none, 1),
              Op::none, t2, Op::none, 1, -1);
}

}  // namespace

template <class T>
Reflector<T> make_reflector(T* x, Index size) {
  Eigen::Map<RealVector> tail(doubles(x + 1), (size - 1) * kParts<T>);
  const T alpha = x[0];
  const double tail_power = tail.squaredNorm();
  x[0] = 1;
  if (tail_power < 1e-290) {
    tail.setZero();
    if (std::imag(alpha) == 0 || std::abs(alpha) < 1e-290) return {0, std::real(alpha), 0};
    const double beta = -std::copysign(std::abs(alpha), std::real(alpha));
    return {(beta - alpha) / beta, beta, 0};
  }
  const double beta = -std::copysign(std::sqrt(std::norm(alpha) + tail_power), std::real(alpha));
  const T factor = conj(alpha - beta) / std::norm(alpha - beta);
  Eigen::Map<Column<T>>(x + 1, size - 1) *= factor;
  return {(beta - alpha) / beta, beta, factor};
}

template <class T>
Reflectors<T> gather_reflectors(In<T> vectors, const Column<T>& tau, int threads) {
  const Index count = tau.size(), width = block_width(vectors.rows(), count);
  Reflectors<T> q;
  q.blocks.resize(ceil_div(count, width));
  parallel_for(ceil_div(count, width), count < 200 ? 1 : threads, [&](Index index, int) {
    const Index first = index * width, size = std::min(width, count - first);
    auto& [v, t] = q.blocks[index];
    v = vectors.block(first, first, vectors.rows() - first, size);
    for (Index j = 0; j < size; ++j) std::fill_n(&v(0, j), j, T(0));
    const Dense<T> overlaps = gram<T>(v, Op::adjoint, 1);
    t.setZero(size, size);
    for (Index j = 0; j < size; ++j) extend_factor<T>(t, j, tau(first + j), &overlaps(0, j));
  });
  return q;
}

template <class T>
void Reflectors<T>::apply(Op op, InOut<T> b, int threads) const {
  for_pieces(b.cols(), kReflectedColumns, threads, [&](Index first, Index size) {
    for (std::size_t i = 0; i < blocks.size(); ++i) {
      const auto& [v, t] = blocks[op == Op::none ? blocks.size() - 1 - i : i];
      reflect<T>(v, t, op, b.block(b.rows() - v.rows(), first, v.rows(), size), threads);
    }
  });
}

template <class T>
Qr<T> qr(Dense<T> a, int threads) {
  const Index rows = a.rows(), columns = a.cols(), width = block_width(rows, columns);
  Qr<T> result;
  auto& blocks = result.q.blocks;
  blocks.resize(ceil_div(columns, width));
  const auto factor = [&](Index first) {
    const Index size = std::min(width, columns - first);
    auto& [v, t] = blocks[first / width];
    v.setZero(rows - first, size);
    t.setZero(size, size);
    factor_panel<T>(a.block(first, first, rows - first, size), v, t, threads);
  };
  if (columns > 0) factor(0);
  for (Index first = 0; first + width < columns; first += width) {
    // One task updates and factors the next panel, while the others update the columns beyond it.
    const auto& block = blocks[first / width];
    const Index next = first + width, beyond = std::min(columns, next + width);
    const Index piece = columns - beyond > 8 * width ? 2 * width : width;
    const int team = rows * columns < 20'000 ? 1 : threads;
    parallel_for(1 + ceil_div(columns - beyond, piece), team, [&](Index task, int) {
      const Index begin = task == 0 ? next : beyond + (task - 1) * piece;
      const Index end = task == 0 ? beyond : std::min(columns, begin + piece);
      reflect<T>(block.v, block.t, Op::adjoint, a.block(first, begin, rows - first, end - begin),
                 team);
      if (task == 0) factor(next);
    });
  }
  result.r.resize(columns, columns);
  for_pieces(columns, 256, threads, [&](Index first, Index size) {
    for (Index j = first; j < first + size; ++j) {
      std::fill_n(std::copy_n(&a(0, j), j + 1, &result.r(0, j)), columns - j - 1, T(0));
    }
  });
  return result;
}

#define MEAP_INSTANTIATE(T)                                                  \
  template Reflector<T> make_reflector<T>(T*, Index);                        \
  template Reflectors<T> gather_reflectors<T>(In<T>, const Column<T>&, int); \
  template struct Reflectors<T>;                                             \
  template Qr<T> qr<T>(Dense<T>, int);
MEAP_INSTANTIATE(double)
MEAP_INSTANTIATE(Complex)
#undef MEAP_INSTANTIATE

}  // namespace meap::algebra
