// The equations of a stretch of frequencies, with one row for each measured voltage.
#pragma once

#include <vector>

#include "band/voltages.hpp"

namespace meap::band {

// At one frequency: measured = channel b + noise, where b is the pattern for a unit incident wave.
// Unlike the pattern for 1 A it has no poles where the feed current vanishes. Each row is divided
// by its probe's relative noise.
struct Equations {
  Matrix channel;
  Vector measured;
  RealVector row_scale;  // by which each row was divided
  double receiver_noise;
  // The error power that the fitted channel adds to a row for unit power in each mode,
  RealVector channel_error;
  // and the factor by which the references' relative errors pass into that mode's.
  RealVector noise_transfer;
  RealVector unresolved;  // the share of each mode that the references leave unknown
};

struct Stretch {
  Index first = 0;  // among the measured frequencies
  RealVector x, wavenumbers;
  std::vector<Equations> at;
  std::vector<Index> sweep_ends;  // the row after each sweep's last
  std::vector<Index> probes;      // of each row

  RealVector spectrum;  // the references' share of power in a mode of each degree and kind
  Matrix shifts;        // frequencies x references: References::impedance_shifts, or no columns
  // The power of each reference's error that is the same at all frequencies, as that of a wrong
  // pose is, over the reference's own power. No number of frequencies averages it away.
  double persistent_error = 0;

  Index count() const { return static_cast<Index>(at.size()); }
  Index modes() const { return spectrum.size(); }
  Index rows() const { return static_cast<Index>(probes.size()); }
};

// The highest degree of which the calibration knows enough to be worth fitting.
int known_degree(const Factors& factors);

// The memory that a fit takes at each frequency.
double bytes_each(Index rows, int degree);

Stretch gather(const CalibratedRoom& room, const Voltages& voltages, Index first, Index count,
               int degree, int threads);

}  // namespace meap::band
