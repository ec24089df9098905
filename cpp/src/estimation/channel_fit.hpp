// The channel from the references, with what cross-validation needs of the fit.
//
// References on a turntable are fitted one class of orders at a time (see orders.hpp), with one
// noise and one ridge for all classes. Other references are the case of a single class.
#pragma once

#include "estimation/marginal_likelihood.hpp"
#include "meap/calibration.hpp"

namespace meap::estimation {

// H is the hat matrix, which gives the fitted voltages as V H.
struct ChannelFit {
  Matrix channel;  // P x N
  Solver solver;
  Levels levels;
  RealVector probe_noise, noise_transfer, unresolved;  // see Factors
  double spare_references;                             // the trace of I - H

  // These two have the references in the fit's own order, in which `columns` finds each.
  Matrix residual;      // V (I - H)
  RealVector diagonal;  // of I - H. A residual over its entry is the leave-one-out error
  std::vector<Index> columns;

  // Some columns of V (I - H)^2. The second factor removes what the ridge left of the signal.
  Matrix noise_samples;
};

// `mode_power` is the sum of |a|^2 over the references, for each mode.
ChannelFit fit_channel(const References& references, const RealVector& mode_power, int threads);

// The same channel, bit for bit, from what that fit learned.
Matrix refit_channel(const References& references, const Factors& factors, int threads);

}  // namespace meap::estimation
