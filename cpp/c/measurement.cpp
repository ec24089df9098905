#include "measurement.hpp"

#include <iomanip>
#include <map>

#include "pattern.hpp"

using namespace meap;
using namespace meap::c;

namespace {

Matrix readings(const meap_measurement* measurement, const double* values, int64_t columns,
                const char* name) {
  const Index count = given(measurement, "measurement")->frequencies.size();
  Matrix copy = mapped<Matrix>(values, count, columns, name);
  require_finite(copy, name);
  return copy;
}

void add_sweep(meap_measurement& measurement, Sweep sweep, const char* probes, const double* pose) {
  List labels = probes == nullptr ? List() : List::from_lines(probes);
  require(probes == nullptr || labels.size() == sweep.s21.rows(), "there are ", labels.size(),
          " probe labels for ", sweep.s21.rows(), " probes; put each on a line of its own");
  if (pose != nullptr) sweep.pose = pose_of(pose);
  measurement.probes.reserve(measurement.probes.size() + 1);
  measurement.sweeps.push_back(std::move(sweep));
  measurement.probes.push_back(std::move(labels));
}

// The calibration's index and the measurement's, of each frequency or probe that both have.
struct Pairs {
  std::vector<Index> calibrated, measured;
};

Pairs frequency_pairs(const RealVector& calibrated, const RealVector& measured) {
  std::map<double, Index> known;
  std::map<double, std::pair<Index, Index>> found;
  for (Index f = 0; f < calibrated.size(); ++f) known[calibrated(f)] = f;
  for (Index f = 0; f < measured.size(); ++f) {
    const double hertz = measured(f);
    auto nearest = known.lower_bound(hertz);
    if (nearest == known.end() ||
        (nearest != known.begin() && hertz - std::prev(nearest)->first <= nearest->first - hertz)) {
      --nearest;
    }
    require(std::abs(nearest->first - hertz) <= kSameFrequency * hertz, std::setprecision(10),
            "the frequency ", hertz, " Hz is not in the calibration, whose nearest is ",
            nearest->first,
            " Hz. A room's response is never interpolated, so measure with the sweep that the "
            "references had");
    require(found.insert({nearest->first, {nearest->second, f}}).second, std::setprecision(10),
            "the frequency ", hertz, " Hz is given more than once");
  }
  Pairs pairs;
  for (const auto& entry : found) {
    pairs.calibrated.push_back(entry.second.first);
    pairs.measured.push_back(entry.second.second);
  }
  return pairs;
}

Pairs probe_pairs(const meap_calibration& calibration, const List& stated, Index count) {
  const List& all =
      count == calibration.probes.size() ? calibration.probes : calibration.measured_probes;
  const List& labels = stated.size() > 0 ? stated : all;
  require(labels.size() == count, "the measurement has ", count, " probes and the calibration ",
          all.size(), "; give their labels");
  for (Index p = 0; p < count; ++p) {
    const std::string& label = labels.entries()[p];
    require(calibration.measured_probes.find(label) >= 0, "the calibration has no probe '", label,
            "'; its first is '", all.entries()[0], "', and \"measured_probes\" lists them all");
    require(labels.find(label) == p, "the probe '", label, "' is given more than once");
  }
  Pairs pairs;
  for (Index p = 0; p < calibration.probes.size(); ++p) {
    const Index row = labels.find(calibration.probes.entries()[p]);
    if (row < 0) continue;
    pairs.calibrated.push_back(p);
    pairs.measured.push_back(row);
  }
  require(!pairs.measured.empty(), "the calibration leaves out every probe that was measured");
  return pairs;
}

}  // namespace

Matched meap::c::matched(const meap_calibration& calibration, const meap_measurement& measurement) {
  require(!measurement.sweeps.empty(), "the measurement is empty; add a sweep to it");
  const Pairs frequencies = frequency_pairs(calibration.room.frequencies, measurement.frequencies);
  Matched result{calibration.room, {}};
  CalibratedRoom& room = result.room;
  for (RealVector* series : {&room.frequencies, &room.noise_gain, &room.gain_variance}) {
    if (series->size() > 0) *series = (*series)(frequencies.calibrated).eval();
  }
  if (room.leakage.size() > 0)
    room.leakage = room.leakage(Eigen::seqN(0, room.leakage.rows()), frequencies.calibrated).eval();
  room.calibration = [at = room.calibration, rows = frequencies.calibrated](Index f) {
    return at(rows[f]);
  };
  for (std::size_t i = 0; i < measurement.sweeps.size(); ++i) {
    Sweep sweep = measurement.sweeps[i];
    const Pairs probes = probe_pairs(calibration, measurement.probes[i], sweep.s21.rows());
    sweep.probes = probes.calibrated;
    sweep.s21 = sweep.s21(probes.measured, frequencies.measured).eval();
    if (sweep.s11.size() > 0) {
      const std::vector<Index> rows =
          sweep.s11.rows() > 1 ? probes.measured : std::vector<Index>{0};
      sweep.s11 = sweep.s11(rows, frequencies.measured).eval();
    }
    result.sweeps.push_back(std::move(sweep));
  }
  return result;
}

meap_status meap_measurement_create(int64_t n_frequencies, const double* frequencies,
                                    meap_measurement** measurement) {
  return create(measurement,
                [&] { return meap_measurement{frequencies_of(n_frequencies, frequencies)}; });
}

meap_status meap_measurement_add(meap_measurement* measurement, int64_t n_probes,
                                 const char* probes, const double* s21, int64_t n_s11,
                                 const double* s11, double port_impedance, const double* pose) {
  return guarded([&] {
    require(n_s11 == 0 || n_s11 == 1 || n_s11 == n_probes, "n_s11 must be 0, 1 or the ", n_probes,
            " of n_probes, not ", n_s11);
    require(std::isfinite(port_impedance) && port_impedance > 0,
            "port_impedance must be above 0 ohms, not ", port_impedance);
    Sweep sweep;
    sweep.s21 = readings(measurement, s21, n_probes, "s21");
    if (n_s11 > 0) sweep.s11 = readings(measurement, s11, n_s11, "s11");
    sweep.port_impedance = port_impedance;
    add_sweep(*measurement, std::move(sweep), probes, pose);
  });
}

meap_status meap_measurement_add_voltages(meap_measurement* measurement, int64_t n_probes,
                                          const char* probes, const double* voltages,
                                          const double* pose) {
  return guarded([&] {
    Sweep sweep;
    sweep.s21 = readings(measurement, voltages, n_probes, "voltages");
    sweep.per_ampere = true;
    add_sweep(*measurement, std::move(sweep), probes, pose);
  });
}

void meap_measurement_free(meap_measurement* measurement) { delete measurement; }
