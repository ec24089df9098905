// Telling a reference that was mounted again from a room that has changed.
#pragma once

#include <vector>

#include "meap/pose.hpp"
#include "meap/types.hpp"

namespace meap {

// One reference at one frequency, as it was calibrated and as it is measured now.
struct Revisit {
  double wavenumber = 0;  // in rad/m
  Matrix channel;         // P x N
  Vector coefficients;    // N, as posed then
  Vector before;          // P voltages per ampere
  // P each. They give the voltages s21 / (1 - s11), so s21 has no leakage and is in their unit.
  Vector s21, s11;
};

// Voltages are relative to the RMS of `before` at their frequency.
struct Remount {
  Eigen::Vector3d turn = Eigen::Vector3d::Zero();   // a rotation vector, about the room's origin
  Eigen::Vector3d shift = Eigen::Vector3d::Zero();  // in metres, after the turn
  double cable_phase = 0;                           // one way, at the mean wavenumber
  Matrix explained;  // P x F: the change that the turn and the shift make
  Matrix residuals;  // P x F: what is left of the measured change
};

// The one turn, shift and cable phase that best explain the change at all frequencies. Each probe's
// errors count with its weight; none means equal weights. The move should be under a quarter of a
// wavelength.
Remount fit_remount(const std::vector<Revisit>& band, const RealVector& weights = {});

}  // namespace meap
