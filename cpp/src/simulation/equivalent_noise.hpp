// Estimation through a large random channel.
#pragma once

#include "meap/types.hpp"

namespace meap::simulation {

// From `rows` voltages with this noise, each unknown is seen as if alone, through the noise that
// this returns: that of the voltages and the errors of all the rest, shared out over the rows (Tse
// and Hanly, "Linear multiuser receivers", 1999). Each variance stands for `counts` unknowns.
double equivalent_noise(RealVectorView variances, RealVectorView counts, double noise, Index rows);

}  // namespace meap::simulation
