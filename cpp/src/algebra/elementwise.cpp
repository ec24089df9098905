#include "algebra/elementwise.hpp"

#include "algebra/primitives.hpp"
#include "runtime/pages.hpp"

namespace meap::algebra {
namespace {

// Entries that are worth a task of their own.
constexpr Index kPieceEntries = 200'000;

template <class Task>
void for_each_column(MatrixView matrix, int threads, const Task& task) {
  for_pieces(matrix.cols(), 1 + kPieceEntries / (1 + matrix.rows()), threads,
             [&](Index first, Index size) {
               for (Index j = first; j < first + size; ++j) task(j);
             });
}

}  // namespace

RealVector squared_times(MatrixView matrix, const RealVector& weights, int threads) {
  RealVector result = RealVector::Zero(matrix.rows());
  const Index piece = std::max<Index>(512, kPieceEntries / (1 + weights.size()));
  for_pieces(matrix.rows(), piece, threads, [&](Index first, Index size) {
    double* sums = result.data() + first;
    for (Index k = 0; k < weights.size(); ++k) {
      const double *x = doubles(matrix.col(k).data() + first), weight = weights(k);
      for (Index i = 0; i < size; ++i) {
        sums[i] += weight * (x[2 * i] * x[2 * i] + x[2 * i + 1] * x[2 * i + 1]);
      }
    }
  });
  return result;
}

RealVector row_powers(MatrixView matrix, int threads) {
  return squared_times(matrix, RealVector::Ones(matrix.cols()), threads);
}

RealVector column_powers(MatrixView matrix, const RealVector& weights, int threads) {
  const RealVector twice = weights.transpose().replicate<2, 1>().reshaped();
  RealVector result(matrix.cols());
  for_each_column(matrix, threads, [&](Index j) {
    const Eigen::Map<const RealVector> parts(doubles(matrix.col(j).data()), twice.size());
    result(j) = parts.cwiseAbs2().dot(twice);
  });
  return result;
}

void scale(MatrixView matrix, const RealVector& rows, const RealVector& columns,
           Eigen::Ref<Matrix> result, int threads) {
  for_each_column(matrix, threads, [&](Index j) {
    for (Index i = 0; i < matrix.rows(); ++i) result(i, j) = matrix(i, j) * (rows(i) * columns(j));
  });
}

Matrix scaled_columns(MatrixView matrix, const RealVector& columns, int threads) {
  Matrix result = large_matrix(matrix.rows(), matrix.cols());
  scale(matrix, RealVector::Ones(matrix.rows()), columns, result, threads);
  return result;
}

}  // namespace meap::algebra
