#pragma once

#include "boundary.hpp"
#include "meap/antenna.hpp"
#include "meap/self_calibration.hpp"

struct meap_calibration {
  meap::CalibratedRoom room;  // at all its frequencies, which need not ascend
  meap::c::List measured_probes, probes;
  meap::c::List warning_codes{};
  std::optional<meap::SelfCalibration> learned{};
};

namespace meap::c {

// Frequencies that differ by less than this share are the same. It covers single precision and
// seven printed digits, and is far inside any room's coherence band.
inline constexpr double kSameFrequency = 5e-7;

RealVector distinct_frequencies(int64_t count, const double* frequencies);

// The room with its `calibration` fitted, and its probes numbered from 1.
meap_calibration fitted(CalibratedRoom room, std::vector<References> band);

// The `calibration` of a CalibratedRoom whose frequencies are all in memory.
std::function<std::shared_ptr<const Calibration>(Index)> held(std::vector<Calibration> band);

}  // namespace meap::c
