// The echoes that return to the mount.
//
// By reciprocity they shift the feed impedance by a^T G a, with one matrix G for the room. The
// references' S11 samples that form, and kernel regression carries it over to a test antenna.
#pragma once

#include "meap/calibration.hpp"

namespace meap::estimation {

// Fills `echo_weights` and `echo_level`.
void fit_echoes(const References& references, Factors& factors, int threads);

// The expected |impedance shift / radiation resistance|^2 of an antenna as it is mounted.
double expected_echo(const References& references, const Factors& factors, VectorView mounted);

// The error, relative to the pattern's power, from the antenna scattering an echo again.
double rescattering_error(double echo, double directivity);

}  // namespace meap::estimation
