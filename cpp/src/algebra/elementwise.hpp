// Single passes over large matrices. They are threaded, since between matrix products they would
// otherwise take a sixth of a calibration's time. Results do not depend on the thread count.
#pragma once

#include "meap/types.hpp"

namespace meap::algebra {

// The product of |matrix|^2, taken entry by entry, with a vector as long as its leading columns.
RealVector squared_times(MatrixView matrix, const RealVector& weights, int threads);

// The same with all weights 1.
RealVector row_powers(MatrixView matrix, int threads);

// The sum of |matrix|^2 down each column, with a weight for each row.
RealVector column_powers(MatrixView matrix, const RealVector& weights, int threads);

// diag(rows) matrix diag(columns). `result` may be `matrix` itself.
void scale(MatrixView matrix, const RealVector& rows, const RealVector& columns,
           Eigen::Ref<Matrix> result, int threads);

// matrix diag(columns).
Matrix scaled_columns(MatrixView matrix, const RealVector& columns, int threads);

}  // namespace meap::algebra
