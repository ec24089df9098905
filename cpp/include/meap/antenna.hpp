// From a test antenna's S-parameters to its pattern, over a band: everything that
// `meap reconstruct` does once probes and frequencies are matched to the calibration's.
//
// F counts the measured frequencies, P the calibration's probes and N the modes. Errors are ratios
// of power, and intervals hold the truth with 95% probability. Bad input throws InputError.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "meap/band.hpp"

namespace meap {

// The calibrated room, at the F measured frequencies.
struct CalibratedRoom {
  RealVector frequencies;  // F, in hertz; they are fitted together only if they ascend
  // The calibration at frequency i. Only the calling thread asks, in ascending runs, and it keeps
  // only a few, so they may be read from disk.
  std::function<std::shared_ptr<const Calibration>(Index i)> calibration;

  // Each of these may be empty.
  RealVector noise_gain;     // F: the references' mean 1 / |1 - S11|^2
  RealVector gain_variance;  // F: of the complex gain between the references and a later sweep
  Matrix leakage;            // P x F: S21 that bypasses the antenna

  // What no measurement in the room can reveal.
  double level_variance = 0;  // of ln(power), from the reference antenna's efficiency
  double turn_variance = 0;   // rad^2 about each axis, of a turn common to all references
  // In m^2 along each axis, of a common shift. That only moves the origin, so no error counts it.
  double shift_variance = 0;
  // In rad^2, of the feed cable's phase from one pose to the next.
  double cable_variance = 0;
};

// The test antenna in one pose.
struct Sweep {
  Matrix s21;                 // probes x F
  Matrix s11;                 // probes x F, 1 x F, or empty if it was not recorded
  std::vector<Index> probes;  // the calibration's probe for each row; empty means all, in order
  Pose pose;
  double port_impedance = 50;
  // `s21` holds voltages per ampere, from which leakage is already gone, and there is no S11.
  bool per_ampere = false;
};

struct AntennaOptions {
  Method method = Method::automatic;
  std::vector<Index> modes;  // as in ReconstructionOptions
  bool symmetrize = false;
  // F, in ohms, for Method::power: the radiation resistance. If empty, the measured feed
  // resistance.
  RealVector resistance;
  // Fit the frequencies together where that predicts left-out data better. It applies to
  // Method::automatic without `modes` or `symmetrize`.
  bool whole_band = true;
  int threads = 0;
  // Called on the calling thread with the steps done and their total. It may throw to stop.
  std::function<void(Index done, Index total)> progress;
  // Replaces the solving of each frequency alone, to spread it over other machines. It gets some of
  // the F frequencies and a request for each, and returns what `reconstruct` in band.hpp would.
  std::function<std::vector<Reconstruction>(const std::vector<Index>&, const std::vector<Request>&)>
      solve_elsewhere;
};

// Each names something on which the user should act. docs/method.md explains them.
enum class Warning {
  dead_probe,
  antenna_too_large,
  room_changed,
  wrong_pose,
  no_phase,
  wrong_room,
  method_contradicted,
  symmetry_contradicted,
  too_few_probes,
  large_error,
  unchecked,
  narrow_resonance,
  missing_s11,
  efficiency_above_one,
};

// Its name as written above.
const char* warning_code(Warning warning);

struct Diagnosis {
  Warning warning;
  std::vector<Index> frequencies;  // where it applies, ascending
  std::vector<Index> subjects;     // the probes for `dead_probe`, the sweeps for `wrong_pose`
};

struct AntennaResult {
  std::vector<Reconstruction> frequencies;  // F
  std::vector<Index> probes;        // that of each voltage that was used, through all the sweeps
  std::vector<bool> whole_band;     // F: whether the estimate there drew on other frequencies
  RealVector radiation_resistance;  // F, in ohms
  RealMatrix radiation_resistance_interval;  // 2 x F: low and high, as all intervals here

  // These are empty without S11.
  Vector impedance;           // F, in ohms; freed of the room's ripple where `whole_band` is set
  RealVector incident_power;  // F, in watts: what must be offered to drive 1 A
  RealVector efficiency;      // F: radiated over accepted power, never clipped to 1
  RealVector gain;            // F, at the peak, as a ratio
  RealMatrix efficiency_interval, gain_interval;
  // The same over the offered power, so with the mismatch.
  RealMatrix total_efficiency_interval, realised_gain_interval;

  std::vector<Diagnosis> diagnoses;
};

AntennaResult reconstruct_antenna(const CalibratedRoom& room, const std::vector<Sweep>& sweeps,
                                  const AntennaOptions& options = {});

}  // namespace meap
