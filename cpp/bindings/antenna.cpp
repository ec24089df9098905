// Reconstruction of a test antenna. Results are named arrays with frequency as their first axis.
#include "meap/antenna.hpp"

#include <algorithm>
#include <optional>

#include "band/smoothing.hpp"
#include "band/whole_band.hpp"
#include "common.hpp"
#include "estimation/stored.hpp"
#include "table.hpp"

namespace meap::bindings {
namespace {

template <class R, class Visit>
void visit_reconstruction(R& result, Visit visit) {
  visit("coefficients", result.coefficients);
  visit("error", result.error);
  visit("directivity", result.directivity);
  visit("directivity/low", result.directivity_interval.low);
  visit("directivity/high", result.directivity_interval.high);
  visit("squared_norm/low", result.squared_norm_interval.low);
  visit("squared_norm/high", result.squared_norm_interval.high);
  visit("peak/low", result.peak_interval.low);
  visit("peak/high", result.peak_interval.high);
  visit("field_margin", result.field_margin);
  visit("impedance_shift", result.impedance_shift);
  visit("residual", result.residual);
  visit("probe_residuals", result.probe_residuals);
  visit("probe_surprise", result.probe_surprise);
  visit("misfit", result.misfit);
  visit("spare_voltages", result.spare_voltages);
  visit("left_out", result.left_out);
  visit("method_contradicted", result.method_contradicted);
  visit("symmetry_contradicted", result.symmetry_contradicted);
  visit("causes/noise", result.causes.noise);
  visit("causes/poses", result.causes.poses);
  visit("causes/reference", result.causes.reference);
  visit("causes/drift", result.causes.drift);
  visit("causes/rescattering", result.causes.rescattering);
  visit("causes/misfit", result.causes.misfit);
  stored::visit_reach(result.reach, visit);
}

py::dict as_arrays(const std::vector<Reconstruction>& results) {
  py::dict arrays;
  const Table table(arrays, static_cast<Index>(results.size()));
  Index row = 0;
  for (const Reconstruction& result : results) {
    visit_reconstruction(result, [&](const char* name, auto& from) { table.put(name, row, from); });
    ++row;
  }
  return arrays;
}

std::vector<Reconstruction> from_arrays(const py::dict& arrays) {
  std::vector<Reconstruction> results(py::len(arrays["error"]));
  const Table table(arrays, static_cast<Index>(results.size()));
  Index row = 0;
  for (Reconstruction& result : results) {
    visit_reconstruction(result, [&](const char* name, auto& to) { table.get(name, row, to); });
    ++row;
  }
  return results;
}

// A Request as plain values, which can be pickled.
using Triple = Eigen::Vector3d;
using PlainObservation = std::tuple<Vector, std::vector<Index>, Triple, Triple, double>;
using PlainRequest =
    std::tuple<std::vector<PlainObservation>, Method, std::vector<Index>, bool, RealVector>;

PlainRequest plain(const Request& request) {
  std::vector<PlainObservation> observations;
  for (const Observation& each : request.observations) {
    observations.emplace_back(each.voltages, each.probes, each.pose.euler, each.pose.offset,
                              each.noise_gain);
  }
  const ReconstructionOptions& own = request.options;
  RealVector numbers(5);
  numbers << own.squared_norm, own.gain_variance, own.wavenumber, own.level_variance,
      own.turn_variance;
  return {observations, own.method, own.modes, own.symmetrize, numbers};
}

py::dict solve_requests(const std::vector<const Calibration*>& rooms,
                        const std::vector<PlainRequest>& given) {
  std::vector<Request> requests;
  for (const auto& [observations, method, modes, symmetrize, n] : given) {
    if (n.size() != 5) throw InputError("a request comes from another version of meap");
    requests.push_back({{}, {method, modes, symmetrize, n(0), n(1), n(2), 0, n(3), n(4)}});
    for (const auto& [voltages, probes, euler, offset, noise_gain] : observations) {
      requests.back().observations.push_back({voltages, probes, {euler, offset}, noise_gain});
    }
  }
  std::vector<Reconstruction> results;
  {
    const Unlocked released;
    results = reconstruct(rooms, requests);
  }
  return as_arrays(results);
}

// Keeps Python's calibrations alive while the core holds them. They are let go only at the next
// request, when this thread has the GIL anyway.
class Lender {
 public:
  explicit Lender(py::object source) : source_(std::move(source)) {}

  std::shared_ptr<const Calibration> operator()(Index frequency) {
    const py::gil_scoped_acquire held;
    const auto returned = [](const auto& loan) { return loan.first.expired(); };
    loans_.erase(std::remove_if(loans_.begin(), loans_.end(), returned), loans_.end());
    py::object room = source_(frequency);
    const std::shared_ptr<const Calibration> lent(room.cast<const Calibration*>(), [](auto*) {});
    loans_.emplace_back(lent, std::move(room));
    return lent;
  }

 private:
  py::object source_;
  std::vector<std::pair<std::weak_ptr<const Calibration>, py::object>> loans_;
};

// S21, S11, probes, Euler angles, offset, port impedance, and whether it is per ampere.
using PlainSweep = std::tuple<Matrix, Matrix, std::vector<Index>, Triple, Triple, double, bool>;

py::tuple antenna(const py::object& source, const py::dict& record,
                  const std::vector<PlainSweep>& given, Method method, std::vector<Index> modes,
                  bool symmetrize, RealVector resistance, bool whole_band,
                  const py::object& progress, const py::object& elsewhere) {
  Lender lender(source);
  CalibratedRoom room;
  room.calibration = std::ref(lender);
  room.frequencies = record["frequencies"].cast<RealVector>();
  room.noise_gain = record["noise_gain"].cast<RealVector>();
  room.gain_variance = record["gain_variance"].cast<RealVector>();
  room.leakage = record["leakage"].cast<Matrix>();
  room.level_variance = record["level_variance"].cast<double>();
  room.turn_variance = record["turn_variance"].cast<double>();
  room.cable_variance = record["cable_variance"].cast<double>();
  std::vector<Sweep> sweeps;
  for (const auto& [s21, s11, probes, euler, offset, port, per_ampere] : given) {
    sweeps.push_back({s21, s11, probes, {euler, offset}, port, per_ampere});
  }
  AntennaOptions options{
      method, std::move(modes), symmetrize, std::move(resistance), whole_band, 0, {}, {}};
  if (!progress.is_none()) {
    options.progress = [&](Index done, Index total) {
      const py::gil_scoped_acquire held;
      progress(done, total);
    };
  }
  if (!elsewhere.is_none()) {
    options.solve_elsewhere = [&](const std::vector<Index>& rows, const std::vector<Request>& all) {
      const py::gil_scoped_acquire held;
      py::list requests;
      for (const Request& request : all) requests.append(plain(request));
      return from_arrays(elsewhere(rows, requests));
    };
  }
  AntennaResult result;
  {
    const Unlocked released;
    result = reconstruct_antenna(room, sweeps, options);
  }
  py::dict arrays = as_arrays(result.frequencies);
  const auto by_frequency = [](const RealMatrix& ends) { return RealMatrix(ends.transpose()); };
  arrays["whole_band"] = py::array(py::cast(result.whole_band));
  arrays["radiation_resistance"] = result.radiation_resistance;
  arrays["radiation_resistance_interval"] = by_frequency(result.radiation_resistance_interval);
  if (result.impedance.size() > 0) {
    arrays["impedance"] = result.impedance;
    arrays["incident_power"] = result.incident_power;
    arrays["efficiency"] = result.efficiency;
    arrays["efficiency_interval"] = by_frequency(result.efficiency_interval);
    arrays["gain_interval"] = by_frequency(result.gain_interval);
    arrays["total_efficiency_interval"] = by_frequency(result.total_efficiency_interval);
    arrays["realised_gain_interval"] = by_frequency(result.realised_gain_interval);
  }
  py::list diagnoses;
  for (const Diagnosis& each : result.diagnoses) {
    diagnoses.append(py::make_tuple(warning_code(each.warning), each.frequencies, each.subjects));
  }
  return py::make_tuple(arrays, result.probes, diagnoses);
}

}  // namespace

void register_antenna(py::module_ module) {
  py::enum_<Method>(module, "Method")
      .value("auto", Method::automatic)
      .value("inverse", Method::inverse)
      .value("lstsq", Method::least_squares)
      .value("weights", Method::weights)
      .value("real-weights", Method::real_weights)
      .value("unit-weights", Method::unit_weights)
      .value("power", Method::power)
      .value("sparse", Method::sparse);
  module.def("solve", solve_requests, "rooms"_a, "requests"_a);
  module.def("reconstruct", antenna, "source"_a, "record"_a, "sweeps"_a, "method"_a, "modes"_a,
             "symmetrize"_a, "resistance"_a, "whole_band"_a, "progress"_a, "elsewhere"_a);
  module.def("free_space_s11", band::free_space_s11, "frequencies"_a, "s11"_a, "shifts"_a,
             unlocked);
}

}  // namespace meap::bindings
