#pragma once

#include "estimation/channel_fit.hpp"
#include "meap/calibration.hpp"

namespace meap::estimation {

// Fills the leave-one-out figures, from the fit's residual.
void cross_validate(const ChannelFit& fit, MatrixView voltages, Health& health, int threads);

// What the factored channel can measure. `relative_noise` is Health::noise.
Reach assess_reach(const Factors& factors, double relative_noise, int threads);

// The noise power in a voltage for an antenna like the references.
double typical_noise(const Factors& factors);

// The modes of the groups that are recovered by more than half, ascending.
std::vector<Index> resolved_modes(const Factors& factors, int threads);

}  // namespace meap::estimation
