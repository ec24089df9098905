// The change of basis that splits a turntable's K steps into K classes of azimuthal orders.
//
// Step k hears v(k) = sum over m of T_m a_m exp(-2 pi j m k / K). So the unitary transform
//   w(c) = K^-1/2 sum over k of v(k) exp(+2 pi j c k / K)
// gives w(c) = K^1/2 T_c a_c, which holds only the modes with m = c modulo K. Noise that is white
// over the steps stays white, so every estimate and likelihood is that of the whole problem.
#pragma once

#include <vector>

#include "meap/types.hpp"

namespace meap::estimation {

// The most entries in a matrix that is formed only because a problem does not split: 4 GiB.
inline constexpr Index kMostEntries = Index{1} << 28;

// Beyond this many, such a matrix takes tens of seconds to factor.
inline constexpr Index kSlowEntries = Index{1} << 24;

// The ascending modes of each class. With more steps than orders, some classes have none.
std::vector<std::vector<Index>> modes_by_class(Index modes, Index steps);

// For S settings, `columns` says where setting s at step k is, in its entry k S + s. The result has
// class c in the S columns from c S.
Matrix split_steps(MatrixView voltages, const std::vector<Index>& columns, Index steps,
                   int threads);

// The inverse, in place. It leaves step k in the S columns from k S.
void join_steps(Matrix& classes, Index steps, int threads);

}  // namespace meap::estimation
