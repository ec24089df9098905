// What is wrong with a result, by its most likely cause.
#pragma once

#include <functional>
#include <vector>

#include "band/whole_band.hpp"

namespace meap::band {

// The frequencies below `count` at which the condition holds.
std::vector<Index> frequencies_where(Index count, const std::function<bool(Index)>& condition);

// Appends to `result.diagnoses`.
void diagnose(const CalibratedRoom& room, const std::vector<Sweep>& sweeps,
              const AntennaOptions& options, const std::vector<bool>& narrow,
              AntennaResult& result);

}  // namespace meap::band
