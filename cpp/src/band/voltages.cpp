#include "band/voltages.hpp"

#include <algorithm>
#include <cmath>

#include "estimation/indexing.hpp"
#include "runtime/check.hpp"

namespace meap::band {
namespace {

// Calibrations are held in blocks of about this many entries, which take 32 MB.
constexpr Index kBlockEntries = Index{1} << 21;
constexpr Index kMostInBlock = 64;

void check_room(const CalibratedRoom& room) {
  const Index count = room.frequencies.size();
  require(count > 0, "there must be at least one frequency");
  require(room.frequencies.allFinite() && room.frequencies.minCoeff() > 0,
          "the frequencies must be above 0 Hz");
  for (const Index size : {room.noise_gain.size(), room.gain_variance.size(),
                           room.leakage.size() ? room.leakage.cols() : 0}) {
    require(size == 0 || size == count, "the room has ", count,
            " frequencies, but its noise gain, gain variance or leakage has ", size);
  }
  require_finite(room.leakage, "the leakage");
  require(room.cable_variance >= 0, "cable_variance cannot be negative");
}

void check_sweep(const Sweep& sweep, const CalibratedRoom& room) {
  const Index count = room.frequencies.size(), rows = sweep.s21.rows();
  require(rows > 0 && sweep.s21.cols() == count, "S21 must have a column for each of the ", count,
          " frequencies, but is ", rows, " by ", sweep.s21.cols());
  require(sweep.probes.empty() || static_cast<Index>(sweep.probes.size()) == rows, "there are ",
          rows, " voltages for ", sweep.probes.size(), " probes");
  require_finite(sweep.s21, "the voltages");
  require(sweep.port_impedance > 0 && std::isfinite(sweep.port_impedance),
          "the port impedance must be above 0 ohm");
  if (sweep.s11.size() == 0) return;
  require(!sweep.per_ampere, "voltages per ampere take no S11");
  require(sweep.s11.cols() == count && (sweep.s11.rows() == 1 || sweep.s11.rows() == rows),
          "S11 must have one row or those of S21, and a column for each frequency");
  require_finite(sweep.s11, "S11");
  require((sweep.s11.array() != Complex(1)).all(),
          "S11 is exactly 1, an open circuit, so no current feeds the antenna");
}

Index entries(const Calibration& calibration) {
  const References& references = calibration.references();
  const Factors& factors = calibration.factors();
  return references.coefficients.size() + references.voltages.size() + factors.left.size() +
         factors.right.size();
}

}  // namespace

std::vector<Index> Voltages::probes() const {
  std::vector<Index> all;
  for (const SweepVoltages& each : sweeps) {
    all.insert(all.end(), each.probes.begin(), each.probes.end());
  }
  return all;
}

std::vector<Index> Voltages::sweep_ends() const {
  std::vector<Index> ends;
  Index end = 0;
  for (const SweepVoltages& each : sweeps) ends.push_back(end += each.values.rows());
  return ends;
}

Complex Voltages::impedance(Index frequency) const {
  Complex sum = 0;
  for (const SweepVoltages& each : sweeps) sum += 2.0 / each.current(frequency) - 1.0;
  return sum * port_impedance / static_cast<double>(sweeps.size());
}

Voltages Voltages::without(const std::vector<Index>& dropped,
                           const std::vector<Index>& numbers) const {
  const auto has = [](const std::vector<Index>& list, Index value) {
    return std::find(list.begin(), list.end(), value) != list.end();
  };
  Voltages rest{{}, has_s11, port_impedance};
  for (const SweepVoltages& each : sweeps) {
    std::vector<Index> rows, kept;
    for (Index row = 0; row < each.values.rows(); ++row) {
      if (has(dropped, each.probes[row])) continue;
      rows.push_back(row);
      kept.push_back(each.probes[row]);
    }
    if (rows.empty() || has(numbers, each.number)) continue;
    rest.sweeps.push_back({each.number, each.values(estimation::at(rows), estimation::all), kept,
                           each.pose, each.current, each.noise_gain});
  }
  return rest;
}

Voltages per_ampere(const CalibratedRoom& room, const std::vector<Sweep>& sweeps) {
  check_room(room);
  require(!sweeps.empty(), "there must be at least one sweep");
  const Index count = room.frequencies.size();
  Voltages made{{}, sweeps.front().s11.size() > 0, sweeps.front().port_impedance};
  for (const Sweep& sweep : sweeps) {
    check_sweep(sweep, room);
    require(made.has_s11 == (sweep.s11.size() > 0),
            "only some poses have S11; record it in all of them or in none");
    SweepVoltages own{static_cast<Index>(made.sweeps.size()),
                      sweep.s21,
                      sweep.probes,
                      sweep.pose,
                      Vector::Ones(count),
                      RealVector::Ones(count)};
    if (own.probes.empty()) own.probes = estimation::first_indices(sweep.s21.rows());
    if (!sweep.per_ampere) {
      for (Index row = 0; row < own.values.rows() && room.leakage.size() > 0; ++row) {
        const Index probe = own.probes[row];
        require(probe >= 0 && probe < room.leakage.rows(), "there is no probe ", probe, " among ",
                room.leakage.rows());
        own.values.row(row) -= room.leakage.row(probe);
      }
      // Voltages are in units of 50 V, whatever the analyser's impedance.
      own.values *= sweep.port_impedance / 50;
      if (made.has_s11) {
        const Matrix currents = 1 - sweep.s11.array();
        own.values.array() /= currents.replicate(own.values.rows() / currents.rows(), 1).array();
        const Vector mean = currents.colwise().mean();
        const double ratio = sweep.port_impedance / made.port_impedance;
        own.noise_gain = mean.cwiseAbs2().cwiseInverse();
        own.current = 2 * (ratio * (2 * mean.array().inverse() - 1) + 1).inverse();
      }
      if (room.noise_gain.size() > 0) own.noise_gain.array() /= room.noise_gain.array();
    }
    made.sweeps.push_back(std::move(own));
  }
  return made;
}

std::shared_ptr<const Calibration> calibration_at(const CalibratedRoom& room, Index frequency) {
  auto calibration = room.calibration ? room.calibration(frequency) : nullptr;
  require(calibration != nullptr, "a calibration is missing");
  return calibration;
}

ReconstructionOptions options_at(const CalibratedRoom& room, const Voltages& voltages,
                                 const AntennaOptions& options, Index frequency) {
  ReconstructionOptions own;
  own.method = options.method;
  own.modes = options.modes;
  own.symmetrize = options.symmetrize;
  own.wavenumber = 2 * kPi * room.frequencies(frequency) / kSpeedOfLight;
  own.gain_variance = room.gain_variance.size() > 0 ? room.gain_variance(frequency) : 0;
  own.level_variance = room.level_variance;
  own.turn_variance = room.turn_variance;
  if (options.method == Method::power) {
    const bool given = options.resistance.size() > 0;
    require(given ? options.resistance.size() == room.frequencies.size() : voltages.has_s11,
            "the method 'power' needs S11, or a resistance for each frequency");
    const double ohms =
        given ? options.resistance(frequency) : voltages.impedance(frequency).real();
    own.squared_norm = ohms * kFreeSpaceImpedance * own.wavenumber * own.wavenumber;
  }
  return own;
}

std::vector<Reconstruction> solve_alone(const CalibratedRoom& room, const Voltages& voltages,
                                        const AntennaOptions& options,
                                        const std::vector<Index>& frequencies,
                                        const std::function<void(double)>& advance) {
  std::vector<Reconstruction> results;
  while (results.size() < frequencies.size()) {
    std::vector<Index> block;
    std::vector<Request> requests;
    std::vector<std::shared_ptr<const Calibration>> held;
    std::vector<const Calibration*> calibrations;
    for (Index size = 0; size < kBlockEntries && static_cast<Index>(block.size()) < kMostInBlock &&
                         results.size() + block.size() < frequencies.size();) {
      const Index i = frequencies[results.size() + block.size()];
      block.push_back(i);
      requests.push_back({{}, options_at(room, voltages, options, i)});
      for (const SweepVoltages& each : voltages.sweeps) {
        requests.back().observations.push_back(
            {each.values.col(i), each.probes, each.pose, each.noise_gain(i)});
      }
      if (options.solve_elsewhere) continue;
      held.push_back(calibration_at(room, i));
      calibrations.push_back(held.back().get());
      size += entries(*held.back());
    }
    std::vector<Reconstruction> solved = options.solve_elsewhere
                                             ? options.solve_elsewhere(block, requests)
                                             : reconstruct(calibrations, requests, options.threads);
    require(solved.size() == block.size(), "solve_elsewhere must answer each request");
    std::move(solved.begin(), solved.end(), std::back_inserter(results));
    if (advance) {
      advance(static_cast<double>(results.size()) / static_cast<double>(frequencies.size()));
    }
  }
  return results;
}

}  // namespace meap::band
