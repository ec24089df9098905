#include "meap/self_calibration.hpp"

#include <pybind11/functional.h>

#include "common.hpp"

namespace meap::bindings {
namespace {

using PoseRows = Eigen::Matrix<double, Eigen::Dynamic, 6, Eigen::RowMajor>;

SelfCalibration learn_campaign(RealVector wavenumbers, std::vector<Matrix> antennas,
                               const PoseRows& poses, const std::vector<Index>& antenna_of,
                               const std::vector<Index>& settings, std::vector<Index> phase_groups,
                               std::vector<std::vector<Index>> missing,
                               const std::array<std::optional<double>, 4>& spreads,
                               const std::function<std::pair<Matrix, Vector>(Index)>& sweep,
                               const std::function<void(double)>& progress) {
  DeclaredCampaign campaign{std::move(wavenumbers),
                            std::move(antennas),
                            {},
                            std::move(phase_groups),
                            std::move(missing),
                            {spreads[0], spreads[1], spreads[2], spreads[3], {}}};
  for (Index r = 0; r < poses.rows(); ++r) {
    const Pose pose{poses.row(r).head<3>(), poses.row(r).tail<3>()};
    campaign.references.push_back({pose, antenna_of.at(r), settings.at(r)});
  }
  const auto read = [&](Index frequency) {
    auto [s21, s11] = sweep(frequency);
    return ReferenceSweep{std::move(s21), std::move(s11)};
  };
  return self_calibrate(campaign, read, progress);
}

PoseRows learned_poses(const SelfCalibration& learned) {
  PoseRows rows(static_cast<Index>(learned.poses.size()), 6);
  for (Index r = 0; r < rows.rows(); ++r) {
    rows.row(r) << learned.poses[r].euler.transpose(), learned.poses[r].offset.transpose();
  }
  return rows;
}

}  // namespace

void register_self_calibration(py::module_ module) {
  module.attr("MOST_REFERENCES") = kMaxSelfCalibrated;
  py::class_<SelfCalibration>(module, "SelfCalibration")
      .def_readonly("refined", &SelfCalibration::refined)
      .def_readonly("declared_error", &SelfCalibration::declared_error)
      .def_readonly("refined_error", &SelfCalibration::refined_error)
      .def_property_readonly("poses", learned_poses)
      .def_readonly("antennas", &SelfCalibration::antennas)
      .def_readonly("turns", &SelfCalibration::turns)
      .def_readonly("cable_phases", &SelfCalibration::cable_phases)
      .def_readonly("gains", &SelfCalibration::gains)
      .def_readonly("leakage", &SelfCalibration::leakage)
      .def_readonly("leakage_share", &SelfCalibration::leakage_share)
      .def_property_readonly("spreads",
                             [](const SelfCalibration& learned) {
                               const Spreads& s = learned.spreads;
                               return std::array{s.angle, s.offset, s.cable_phase, s.step, s.gain};
                             })
      .def_readonly("unexplained", &SelfCalibration::unexplained)
      .def_readonly("misplaced", &SelfCalibration::misplaced)
      .def_readonly("turn_variance", &SelfCalibration::turn_variance)
      .def_readonly("shift_variance", &SelfCalibration::shift_variance);
  module.def("self_calibrate", learn_campaign, "wavenumbers"_a, "antennas"_a, "poses"_a,
             "antenna_of"_a, "settings"_a, "phase_groups"_a, "missing"_a, "spreads"_a, "sweep"_a,
             "progress"_a, unlocked);
  module.def(
      "corrected_voltages",
      [](Matrix s21, Vector s11, RealVectorView cable_phases, RealVectorView gains,
         VectorView leakage) {
        return corrected_voltages({std::move(s21), std::move(s11)}, cable_phases, gains, leakage);
      },
      "s21"_a, "s11"_a, "cable_phases"_a, "gains"_a, "leakage"_a);
}

}  // namespace meap::bindings
