// A test antenna's S-parameters as voltages per ampere, and the solving of each frequency alone.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "meap/antenna.hpp"

namespace meap::band {

struct SweepVoltages {
  Index number;               // among the sweeps that were given
  Matrix values;              // probes x F, per ampere
  std::vector<Index> probes;  // of each row
  Pose pose;
  Vector current;         // F: 1 - S11 at the first sweep's port impedance, or ones without S11
  RealVector noise_gain;  // F: as in Observation
};

struct Voltages {
  std::vector<SweepVoltages> sweeps;
  bool has_s11 = false;
  double port_impedance = 50;

  // The probe of each voltage, through all the sweeps.
  std::vector<Index> probes() const;
  // The voltage after each sweep's last.
  std::vector<Index> sweep_ends() const;
  // The mean over the sweeps of the measured impedance.
  Complex impedance(Index frequency) const;
  // A copy without these probes and the sweeps of these numbers.
  Voltages without(const std::vector<Index>& probes, const std::vector<Index>& numbers) const;
};

// Checks the input, takes the leakage away and divides by the feed current.
Voltages per_ampere(const CalibratedRoom& room, const std::vector<Sweep>& sweeps);

std::shared_ptr<const Calibration> calibration_at(const CalibratedRoom& room, Index frequency);

ReconstructionOptions options_at(const CalibratedRoom& room, const Voltages& voltages,
                                 const AntennaOptions& options, Index frequency);

// Reconstructs each of these frequencies by itself. `advance` is told the share that is done.
std::vector<Reconstruction> solve_alone(const CalibratedRoom& room, const Voltages& voltages,
                                        const AntennaOptions& options,
                                        const std::vector<Index>& frequencies,
                                        const std::function<void(double)>& advance = {});

}  // namespace meap::band
