// A problem with one row for each measured voltage, when these are not just the calibration's
// probes in order. A probe in a pose has the row T D(pose).
#pragma once

#include <optional>

#include "meap/calibration.hpp"

namespace meap::estimation {

// Throws unless each observation is finite and names probes that exist, once each.
void check_observations(const std::vector<Observation>& observations, Index probes);

// Whether the calibration's own factors serve these observations.
bool fits_as_calibrated(const std::vector<Observation>& observations, Index probes);

// All the voltages, one observation after another.
Vector stacked_voltages(const std::vector<Observation>& observations);

struct Stack {
  Matrix channel;
  Factors factors;
  Matrix reference_voltages;  // in these rows; empty for Method::automatic
};

// The factors of all the rows, by order, if the observations are even steps about z and the method
// can use them. The channel is that of step 0, and is filled in only if `options` name modes.
std::optional<Stack> stack_by_order(const Calibration& calibration,
                                    const std::vector<Observation>& observations,
                                    const ReconstructionOptions& options);

// Even steps of an antenna that is tilted or off the table's axis split by order only in the
// table's frame. If the general solution would be slow, this gives them in that frame.
struct OnTable {
  std::vector<Observation> observations;
  Pose setting;  // the antenna's pose at step 0
};
std::optional<OnTable> in_table_frame(const Calibration& calibration,
                                      const std::vector<Observation>& observations,
                                      const ReconstructionOptions& options);

// `coefficients` are the references', which Method::automatic does not need.
Stack stack(const Calibration& calibration, const std::vector<Observation>& observations,
            const ReconstructionOptions& options, const Matrix& coefficients);

// Coefficients in the room's frame, for an antenna with these in its own.
Vector as_mounted(const Vector& coefficients, const Pose& pose, double wavenumber);

}  // namespace meap::estimation
