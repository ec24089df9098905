#pragma once

#include <cstddef>

#include "meap/types.hpp"

namespace meap {

// Asks for large pages under memory that has not been written yet, as NumPy does. Faulting small
// ones in can take as long as the work on a large matrix. It does nothing outside Linux.
void prefer_large_pages(void* data, std::size_t bytes);

// An unwritten matrix on such pages.
inline Matrix large_matrix(Index rows, Index cols) {
  Matrix matrix(rows, cols);
  prefer_large_pages(matrix.data(), sizeof(Complex) * static_cast<std::size_t>(matrix.size()));
  return matrix;
}

}  // namespace meap
