// Fisher's information on the unknowns, which takes the Hessian's place in Newton's method.
//
// It needs no data, so it is smooth in frequency and a few frequencies give it. It is also exactly
// zero along the changes that the room could imitate, which keeps the posterior spreads honest.
#pragma once

#include "self_calibration/arrivals.hpp"
#include "self_calibration/model.hpp"

namespace meap::self_calibration {

// Adds that of so many probes to the lower triangle, for the first few polynomial `terms`.
// `whitener` is from `whitener_of`.
void add_information(const Model& model, const Fields& fields, const Arrivals& arrivals,
                     const Matrix& whitener, double probes, Index terms, RealMatrix& information,
                     int threads);

}  // namespace meap::self_calibration
