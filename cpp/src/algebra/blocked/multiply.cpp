#include "algebra/primitives.hpp"
#include "runtime/check.hpp"
#include "runtime/pages.hpp"

namespace meap::algebra {
namespace {

// Real multiplications below which a second thread costs more than it saves.
constexpr double kSerialWork = 1.5e6;
constexpr std::size_t kCacheBytes = 400'000;
// Bounds the time between polls for an interrupt.
constexpr Index kMaxTaskColumns = 2048;

template <class T>
Index rows_of(In<T> a, Op op) {
  return op == Op::none ? a.rows() : a.cols();
}

template <class T>
Index columns_of(In<T> a, Op op) {
  return op == Op::none ? a.cols() : a.rows();
}

template <class T>
kernels::Operand operand(In<T> a, Op op, Index row, Index column) {
  const Index row_step = op == Op::none ? 1 : a.outerStride();
  const Index column_step = op == Op::none ? a.outerStride() : 1;
  return {doubles(a.data() + row * row_step + column * column_step), row_step, column_step,
          op == Op::adjoint};
}

double* thread_scratch(Index size) {
  thread_local RealVector scratch;
  if (scratch.size() < size) scratch.resize(size);
  return scratch.data();
}

// c += alpha op(a) op(b) for a single column.
template <class T>
void add_column_product(InOut<T> c, In<T> a, Op op_a, In<T> b, Op op_b, T alpha, int threads) {
  Column<T> x(rows_of<T>(b, op_b));
  for (Index i = 0; i < x.size(); ++i) {
    const T entry = alpha * (op_b == Op::none      ? b(i, 0)
                             : op_b == Op::adjoint ? conj(b(0, i))
                                                   : b(0, i));
    x(i) = op_a == Op::transpose ? conj(entry) : entry;
  }
  if (op_a == Op::transpose) c = c.conjugate();
  const Index piece = std::max<Index>(op_a == Op::none ? 256 : 32, (1 << 16) / x.size());
  for_pieces(c.rows(), piece, threads, [&](Index first, Index size) {
    if (op_a == Op::none) return add_product(a.middleRows(first, size), x.data(), &c(first, 0));
    add_adjoint_product(a.middleCols(first, size), x.data(), &c(first, 0));
  });
  if (op_a == Op::transpose) c = c.conjugate();
}

enum class Mode { overwrite, add, add_lower };

template <class T>
void run_product(InOut<T> c, In<T> a, Op op_a, In<T> b, Op op_b, T alpha, Mode mode, int threads) {
  const Index rows = c.rows(), columns = c.cols(), depth = columns_of<T>(a, op_a);
  require(rows_of<T>(a, op_a) == rows && rows_of<T>(b, op_b) == depth &&
              columns_of<T>(b, op_b) == columns,
          "the shapes in a matrix product do not match");
  if (rows == 0 || columns == 0) return;
  if (mode == Mode::overwrite && (depth == 0 || columns == 1)) c.setZero();
  if (depth == 0) return;
  if (columns == 1) return add_column_product<T>(c, a, op_a, b, op_b, alpha, threads);

  const auto& kernels = kernels::product_kernels();
  const kernels::ProductKernel& kernel = kParts<T> == 1 ? kernels.real : kernels.complex;
  const double work = static_cast<double>(c.size()) * depth * kParts<T> * kParts<T>;
  const Index workers = work < kSerialWork ? 1 : worker_count(threads);
  Index row_blocks = ceil_div(rows, kernel.max_rows(depth));
  if (rows >= 48 * workers) row_blocks = workers * ceil_div(row_blocks, workers);
  const Index height = kernel.tile_rows * ceil_div(rows, kernel.tile_rows * row_blocks);
  row_blocks = ceil_div(rows, height);
  Index column_blocks = ceil_div(columns, kMaxTaskColumns);
  if (row_blocks % workers != 0) column_blocks = workers * ceil_div(column_blocks, workers);
  const Index width = kernel.tile_columns * ceil_div(columns, kernel.tile_columns * column_blocks);
  column_blocks = ceil_div(columns, width);

  const bool in_cache = (rows + depth) * columns * sizeof(T) < kCacheBytes;
  const auto run_block = [&](Index task, int) {
    // From the bottom, where a triangle has the most work.
    const Index i = (row_blocks - 1 - task / column_blocks) * height;
    const Index j = task % column_blocks * width;
    kernel.run({std::min(height, rows - i),
                std::min(width, columns - j),
                depth,
                operand<T>(a, op_a, i, 0),
                operand<T>(b, op_b, 0, j),
                doubles(&c(i, j)),
                c.outerStride(),
                {std::real(alpha), std::imag(alpha)},
                mode == Mode::overwrite,
                in_cache,
                mode == Mode::add_lower ? i - j : columns},
               thread_scratch(kernel.scratch_size));
  };
  parallel_for(row_blocks * column_blocks, static_cast<int>(workers), std::cref(run_block));
}

}  // namespace

template <class T>
void multiply(InOut<T> c, In<T> a, Op op_a, In<T> b, Op op_b, int threads, Scalar<T> alpha,
              Scalar<T> beta) {
  if (beta != T(0) && beta != T(1)) c *= beta;
  run_product<T>(c, a, op_a, b, op_b, alpha, beta == T(0) ? Mode::overwrite : Mode::add, threads);
}

template <class T>
Dense<T> multiply(In<T> a, Op op_a, In<T> b, Op op_b, int threads) {
  Dense<T> c(rows_of<T>(a, op_a), columns_of<T>(b, op_b));
  prefer_large_pages(c.data(), sizeof(T) * static_cast<std::size_t>(c.size()));
  run_product<T>(c, a, op_a, b, op_b, 1, Mode::overwrite, threads);
  return c;
}

template <class T>
void update_lower(InOut<T> c, In<T> a, Op op_a, In<T> b, Op op_b, int threads, double alpha) {
  run_product<T>(c, a, op_a, b, op_b, alpha, Mode::add_lower, threads);
}

template <class T>
Dense<T> gram(In<T> a, Op op, int threads) {
  const Index n = rows_of<T>(a, op);
  Dense<T> g(n, n);
  for_pieces(n, 256, threads,
             [&](Index first, Index size) { g.middleCols(first, size).setZero(); });
  const bool plain = op == Op::none;
  update_lower<T>(g, a, plain ? Op::none : Op::adjoint, a, plain ? Op::adjoint : Op::none, threads,
                  1);
  for_pieces(n, 256, threads, [&](Index first, Index size) {
    for (Index j = first; j < first + size; ++j) {
      for (Index i = 0; i < j; ++i) g(i, j) = conj(g(j, i));
      g(j, j) = std::real(g(j, j));
    }
  });
  if (op == Op::transpose) g = g.conjugate();
  return g;
}

#define MEAP_INSTANTIATE(T)                                                   \
  template void multiply<T>(InOut<T>, In<T>, Op, In<T>, Op, int, T, T);       \
  template Dense<T> multiply<T>(In<T>, Op, In<T>, Op, int);                   \
  template void update_lower<T>(InOut<T>, In<T>, Op, In<T>, Op, int, double); \
  template Dense<T> gram<T>(In<T>, Op, int);
MEAP_INSTANTIATE(double)
MEAP_INSTANTIATE(Complex)
#undef MEAP_INSTANTIATE

}  // namespace meap::algebra
