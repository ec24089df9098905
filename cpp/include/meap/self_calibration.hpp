// Learns from a campaign's own measurements how its references really stood: each pose's angles,
// offset and cable, each reference antenna's pattern, and the leakage past it.
//
// Every probe at every frequency sees these same few unknowns, so the room can be integrated out
// and they can be fitted by the marginal likelihood. F counts frequencies, R references, P probes
// and N modes. Bad input throws InputError.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "meap/pose.hpp"
#include "meap/types.hpp"

namespace meap {

// The work grows as the cube of the number of references, and a larger campaign is left as it is.
inline constexpr Index kMaxSelfCalibrated = 640;

struct DeclaredReference {
  Pose pose;
  Index antenna = 0;
  // References with the same number, from 0, are steps of a turntable about z, and share the error
  // of one hand setting. -1 means that it was placed by itself.
  Index setting = -1;
};

// Standard deviations of what a pose misses its declared value by.
template <class Value>
struct SpreadsOf {
  Value angle{};        // about each axis
  Value offset{};       // along each axis
  Value cable_phase{};  // at the mean frequency
  Value step{};         // of a turntable's angle
  Value gain{};         // of ln|S21|, as a cable is bent or an analyser drifts
};
using Spreads = SpreadsOf<double>;

struct DeclaredCampaign {
  RealVector wavenumbers;        // F, in rad/m
  std::vector<Matrix> antennas;  // N x F each, in its own frame, for 1 A
  std::vector<DeclaredReference> references;
  // For each antenna, or none. Between groups the phase is arbitrary at each frequency. They count
  // from 0.
  std::vector<Index> phase_groups;
  // For each probe, or none: the references that lack it.
  std::vector<std::vector<Index>> missing;
  // A stated spread guides the learning, and one of 0 rules that error out.
  SpreadsOf<std::optional<double>> spreads;
};

// The references' measurements at one frequency.
struct ReferenceSweep {
  Matrix s21;  // P x R
  Vector s11;  // R
};

struct SelfCalibration {
  // False if the campaign as declared predicts data that were left out of the fit as well. The
  // poses and antennas are then the declared ones.
  bool refined = false;
  // The error with which those data are predicted from the other references, over their power.
  double declared_error = 0, refined_error = 0;

  std::vector<Pose> poses;       // R
  std::vector<Matrix> antennas;  // N x F each, at the declared level and perhaps a higher degree
  RealMatrix turns;              // 3 x R: rotation vectors from the declared poses, in room axes
  RealVector cable_phases;       // R, at the mean frequency; they are in proportion to frequency
  RealVector gains;              // R: ln of a factor on S21
  Matrix leakage;                // P x F, in S21; no rows if none is found
  RealVector leakage_share;      // F: its power over the references'; empty if none is found
  Spreads spreads;

  // References that no pose near the declared one explains. Leave them out.
  std::vector<Index> unexplained;
  // References that are explained, but by a pose far outside the spread of the others.
  std::vector<Index> misplaced;
  // Along each axis, of a turn and a shift common to all the poses, which no data reveal.
  double turn_variance = 0, shift_variance = 0;
};

// `sweep` is called with the index of a frequency, on this thread, for a few dozen of them and, if
// there is leakage, for all. `progress` is called with the share of the work that is done. The
// result does not depend on the thread count.
SelfCalibration self_calibrate(const DeclaredCampaign& campaign,
                               const std::function<ReferenceSweep(Index)>& sweep,
                               const std::function<void(double)>& progress = {}, int threads = 0);

// The P x R voltages per ampere to calibrate from, without the leakage and the cables' changes.
// `cable_phases` are those at this frequency, and `leakage` has P values or none.
Matrix corrected_voltages(const ReferenceSweep& sweep, RealVectorView cable_phases,
                          RealVectorView gains, VectorView leakage);

}  // namespace meap
