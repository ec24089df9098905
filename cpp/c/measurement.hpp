#pragma once

#include "calibration.hpp"

struct meap_measurement {
  meap::RealVector frequencies;
  std::vector<meap::Sweep> sweeps{};    // with the caller's order of probes and frequencies
  std::vector<meap::c::List> probes{};  // for each sweep; empty means the calibration's
};

namespace meap::c {

struct Matched {
  CalibratedRoom room;
  std::vector<Sweep> sweeps;
};

// The calibration at the measured frequencies, and the sweeps at its probes in use.
Matched matched(const meap_calibration& calibration, const meap_measurement& measurement);

}  // namespace meap::c
