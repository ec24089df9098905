// Finds probes that have failed since the calibration, and poses that are not as declared.
#pragma once

#include <functional>
#include <vector>

#include "band/voltages.hpp"

namespace meap::band {

struct Faults {
  std::vector<Index> probes, sweeps;

  bool any() const { return !probes.empty() || !sweeps.empty(); }
};

// Reconstructs some or all frequencies from these voltages.
using Solver = std::function<std::vector<Reconstruction>(const Voltages&)>;

// The probes and sweeps without which the rest fit. `solved` is what `solve` gives for `voltages`.
// `silent` are probes to try all at once, however many they are.
Faults find_faults(const Voltages& voltages, const std::vector<Reconstruction>& solved,
                   const std::vector<Index>& silent, const Solver& solve);

// Those that hear far less at these frequencies than the references lead one to expect. They may
// only lie in a fade.
std::vector<Index> silent_probes(const CalibratedRoom& room, const Voltages& voltages,
                                 const std::vector<Index>& frequencies);

// The mean of Reconstruction::misfit.
double mean_misfit(const std::vector<Reconstruction>& solved);

}  // namespace meap::band
