// Replaces the estimates of single frequencies by joint ones, where those predict better.
#pragma once

#include <functional>
#include <vector>

#include "band/voltages.hpp"

namespace meap::band {

struct Estimates {
  std::vector<Reconstruction> at;
  std::vector<bool> joint;  // whether each drew on other frequencies
  // Whether the antenna changes too fast there for the sweep, so that it was left as measured.
  std::vector<bool> narrow;
  Vector impedance;  // empty without S11
};

struct Span {
  Index first, count;
};

// The stretches of frequencies that are fitted together: separate bands stay apart, and a wide band
// is cut into equal parts. None has more than `most` frequencies.
std::vector<Span> spans(const RealVector& frequencies, Index most);

// An antenna's S11 without the room's ripple. `shifts` is as in `smooth_reflection`.
Vector free_space_s11(const RealVector& frequencies, Vector s11, const Matrix& shifts);

// `alone` has each frequency's own result. `advance` is told the share that is done.
Estimates estimate_band(const CalibratedRoom& room, const Voltages& voltages,
                        const AntennaOptions& options, std::vector<Reconstruction> alone,
                        const std::function<void(double)>& advance);

// Whether `estimate_band` can do more than pass on what it is given.
bool tries_whole_band(const CalibratedRoom& room, const AntennaOptions& options);

}  // namespace meap::band
