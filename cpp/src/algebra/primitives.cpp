// The steps that both back ends share.
#include <numeric>

#include "algebra/factored_svd.hpp"
#include "runtime/check.hpp"

namespace meap::algebra {

std::vector<Index> descending_order(const RealVector& values) {
  std::vector<Index> order(values.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](Index i, Index j) {
    return values(i) != values(j) ? values(i) > values(j) : i < j;
  });
  return order;
}

template <class T>
ScaledQr<T> scaled_qr(const Strided<T>& a, int threads) {
  const bool wide = a.rows() < a.cols();
  Dense<T> tall(std::max(a.rows(), a.cols()), std::min(a.rows(), a.cols()));
  const Index rows = tall.rows(), piece = std::max<Index>(16, 50'000 / (rows + 1));
  const Index down = wide ? a.outerStride() : a.innerStride();
  const Index across = wide ? a.innerStride() : a.outerStride();
  RealVector largest = RealVector::Zero(tall.cols());
  for_pieces(tall.cols(), piece, threads, [&](Index first, Index size) {
    constexpr Index kBand = 32;  // Rows that are copied together, for the cache's sake.
    for (Index top = 0; top < rows; top += kBand) {
      for (Index j = first; j < first + size; ++j) {
        for (Index i = top; i < std::min(rows, top + kBand); ++i) {
          const T entry = a.data()[i * down + j * across];
          tall(i, j) = wide ? conj(entry) : entry;
        }
      }
    }
    largest(first) = largest_part(&tall(0, first), rows * size);
  });
  require_finite(largest, "the matrix");
  const double scale = binary_scale(largest_part(largest.data(), largest.size()));
  tall *= 1 / scale;
  return {qr<T>(std::move(tall), threads), scale, wide};
}

template ScaledQr<double> scaled_qr<double>(const Strided<double>&, int);
template ScaledQr<Complex> scaled_qr<Complex>(const Strided<Complex>&, int);

}  // namespace meap::algebra
