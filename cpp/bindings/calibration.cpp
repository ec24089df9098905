// Python holds one Calibration for each frequency, as a FrequencyCalibration. Arrays have frequency
// as their first axis, so a column-major matrix appears transposed.
#include <optional>

#include "common.hpp"
#include "estimation/stored.hpp"
#include "meap/band.hpp"
#include "meap/outlook.hpp"
#include "meap/references.hpp"
#include "meap/remount.hpp"
#include "runtime/parallel.hpp"
#include "table.hpp"

namespace meap::bindings {
namespace {

using Rooms = std::vector<const Calibration*>;

Index length(const py::dict& arrays) { return py::len(arrays["references/voltages"]); }

py::dict pack(const std::vector<std::reference_wrapper<const Calibration>>& rooms, bool references,
              bool factors, bool health, bool compact, bool svd) {
  py::dict arrays;
  const Table table(arrays, static_cast<Index>(rooms.size()));
  Index index = 0;
  for (const Calibration& room : rooms) {
    Table::Row row = table.row(index++);
    const auto put = [&](const char* name, const auto& value) { row.put(name, value); };
    if (references) stored::write_references(room.references(), compact, row);
    if (factors) stored::visit_levels(room.factors(), put);
    if (factors) put("factors/solver", static_cast<int>(room.factors().solver));
    if (factors && svd) stored::visit_svd(room.factors(), put);
    if (health) stored::visit_health(room.health(), put);
  }
  return arrays;
}

std::vector<Calibration> unpack(const py::dict& arrays) {
  const Index count = length(arrays);
  const Table table(arrays, count);
  std::vector<stored::Parts> parts;
  for (Index index = 0; index < count; ++index) {
    Table::Row row = table.row(index);
    parts.push_back(stored::read(row));
  }
  const Unlocked released;
  std::vector<std::optional<Calibration>> restored(count);
  parallel_for(count, 0, [&](Index i, int) {
    restored[i] = stored::restore(std::move(parts[i]), count == 1 ? 0 : 1);
  });
  std::vector<Calibration> rooms;
  for (std::optional<Calibration>& room : restored) rooms.push_back(std::move(*room));
  return rooms;
}

std::vector<Calibration> fit(const py::dict& arrays) {
  Table table(arrays, length(arrays));
  table.defer();
  std::vector<References> band;
  band.reserve(length(arrays));
  for (Index index = 0; index < length(arrays); ++index) {
    Table::Row row = table.row(index);
    band.push_back(stored::read_references(row));
  }
  const Unlocked released;
  table.finish();
  return calibrate(std::move(band));
}

auto choose_probes(const Rooms& rooms, Index count) {
  ProbeChoice choice = best_probes(rooms, count);
  return std::pair(choice.probes, std::move(choice.bits));
}

auto reach_of(const Rooms& rooms, RealVectorView wavenumbers, const RealMatrix& rows) {
  require(rows.cols() == 6, "each pose has three angles and an offset");
  std::vector<Pose> poses;
  for (const auto row : rows.rowwise()) poses.push_back({row.head<3>(), row.tail<3>()});
  const Reach reach = joint_reach(rooms, wavenumbers, poses);
  return std::tuple(reach.predicted_error, reach.supported_degree, reach.supported_size);
}

auto ranks_of(const Rooms& rooms) {
  const ChannelRanks ranks = channel_ranks(rooms);
  return std::tuple(ranks.modes, ranks.alone, ranks.together);
}

auto phases(MatrixView coefficients, MatrixView voltages, const std::vector<Index>& groups) {
  ReferencePhases found = solve_reference_phases(coefficients, voltages, groups);
  return std::pair(std::move(found.phases), std::move(found.deviations));
}

auto remount(const std::vector<std::tuple<double, Matrix, Vector, Vector, Vector, Vector>>& rows,
             const RealVector& weights) {
  std::vector<Revisit> band;
  for (const auto& [k, channel, a, before, s21, s11] : rows) {
    band.push_back({k, channel, a, before, s21, s11});
  }
  const Remount found = fit_remount(band, weights);
  return std::tuple(found.turn, found.shift, found.cable_phase, found.explained, found.residuals);
}

auto even_steps(RealMatrixView poses, const std::vector<Index>& antenna_of, int degree,
                double wavenumber) {
  require(poses.cols() == 6, "a pose is three angles and three lengths");
  std::vector<Pose> list;
  for (Index i = 0; i < poses.rows(); ++i)
    list.push_back({poses.row(i).head(3), poses.row(i).tail(3)});
  EvenSteps found = find_even_steps(list, antenna_of, degree, wavenumber, poses.rows());
  return std::tuple(found.steps, std::move(found.places), std::move(found.obstacle));
}

}  // namespace

void register_calibration(py::module_ module) {
  py::class_<Calibration>(module, "FrequencyCalibration")
      .def(
          "channel", [](const Calibration& room) { return room.channel(); }, unlocked)
      .def("coherent_share", [](const Calibration& room) { return room.factors().coherent_share; })
      .def("first_reference",
           [](const Calibration& room) { return Vector(posed_coefficients(room.references(), 1)); })
      .def("surprise", &Calibration::surprise, "coefficients"_a, "voltages"_a, unlocked)
      .def(py::pickle(
          [](const Calibration& room) { return pack({room}, true, true, true, true, true); },
          [](const py::dict& arrays) { return std::move(unpack(arrays).at(0)); }));
  module.attr("Room") = module.attr("FrequencyCalibration");  // as pickles of release 0.1 name it
  module.def("fit", fit, "arrays"_a);
  module.def("pack", pack, "rooms"_a, py::kw_only(), "references"_a = false, "factors"_a = false,
             "health"_a = false, "compact"_a = false, "svd"_a = true);
  module.def("even_steps", even_steps, "poses"_a, "antenna_of"_a, "degree"_a, "wavenumber"_a,
             unlocked);
  module.def("unpack", unpack, "arrays"_a);
  module.def("fit_remount", remount, "band"_a, "weights"_a, unlocked);
  module.def("best_probes", choose_probes, "rooms"_a, "count"_a, unlocked);
  module.def("joint_reach", reach_of, "rooms"_a, "wavenumbers"_a, "poses"_a, unlocked);
  module.def("channel_ranks", ranks_of, "rooms"_a, unlocked);
  module.def(
      "unspanned_share",
      [](const Calibration& room) { return unspanned_share(room.references().coefficients); },
      "room"_a, unlocked);
  module.def("reference_phases", phases, "coefficients"_a, "voltages"_a, "groups"_a, unlocked);
  module.def("fill_missing", fill_missing_voltages, "coefficients"_a, "voltages"_a, "missing"_a,
             "threads"_a = 0, unlocked);
}

}  // namespace meap::bindings
