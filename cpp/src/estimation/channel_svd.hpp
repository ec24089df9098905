// The SVD of the whitened channel, held whole or by azimuthal order (see orders.hpp).
#pragma once

#include "meap/calibration.hpp"

namespace meap::estimation {

// Fills the SVD from a channel and the `prior` and `probe_noise` in `factors`. If they have
// `sweep_at_step`, the channel is that of the sweep at step 0, and the SVD is that of all sweeps.
void factor_channel(Matrix channel, Factors& factors, int threads);

// The latter case, which leaves the channel as it is.
void factor_by_order(const Matrix& channel, Factors& factors, int threads);

// diag(probe_noise)^-1/2 T diag(prior)^1/2, for factors that are held whole.
Matrix whitened_channel(const Factors& factors, int threads);

// A copy without the SVD, to factor another channel into.
Factors without_channel(const Factors& factors);

// The same for sweeps of these probes in even steps.
Factors for_steps(const Factors& factors, const std::vector<Index>& probes,
                  std::vector<Index> sweep_at_step);

// How many of the singular vectors can be trusted.
Index reliable_rank(const Factors& factors);

// The least noise, over the largest squared singular value, that rounding in the SVD allows.
double least_noise(const Factors& factors);

// With U the leading singular vectors on one side, as many as `rank` or as the vector is long:
enum class Vectors { left, right };
// U^H x.
Vector project(const Factors& factors, Vectors side, VectorView x, Index rank, int threads);
// U c.
Vector combine(const Factors& factors, Vectors side, VectorView c, int threads);
// |U|^2 w, with each entry of U squared by itself.
RealVector combine_squares(const Factors& factors, Vectors side, const RealVector& w, int threads);

}  // namespace meap::estimation
