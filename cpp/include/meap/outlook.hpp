// What a calibration will be able to measure, judged from several of its frequencies together.
//
// Each function takes calibrations of one room, with the same probes and modes. Bad input throws
// InputError.
#pragma once

#include <vector>

#include "meap/calibration.hpp"

namespace meap {

// The reach for a test antenna in `poses`, which is the same at all these frequencies.
Reach joint_reach(const std::vector<const Calibration*>& calibrations, RealVectorView wavenumbers,
                  const std::vector<Pose>& poses, int threads = 0);

// Echoes make a probe hear the modes differently at each frequency. Without them, more frequencies
// tell no more modes apart than one does.
struct ChannelRanks {
  Index modes;     // those whose channel is known well enough to be counted
  Index alone;     // how many combinations of them the best single frequency hears
  Index together;  // and all the frequencies
};

ChannelRanks channel_ranks(const std::vector<const Calibration*>& calibrations, int threads = 0);

// Health::leave_one_out as it would be with perfect poses and little noise. It is large only if the
// references are too few. Their coefficients are N x R.
double unspanned_share(MatrixView coefficients, int threads = 0);

}  // namespace meap
