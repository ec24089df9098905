#include "meap/pose.hpp"

#include "common.hpp"
#include "meap/dipole.hpp"
#include "meap/power.hpp"
#include "runtime/check.hpp"

namespace meap::bindings {
namespace {

using Triple = Eigen::Vector3d;
using Triples = Eigen::Ref<const Eigen::Matrix<double, Eigen::Dynamic, 3, Eigen::RowMajor>>;

std::vector<Pose> poses_of(Triples euler, Triples offset) {
  require(euler.rows() == offset.rows(), "there are ", euler.rows(), " rotations but ",
          offset.rows(), " offsets");
  std::vector<Pose> poses;
  for (Index i = 0; i < euler.rows(); ++i) poses.push_back({euler.row(i), offset.row(i)});
  return poses;
}

template <auto function, class Extent>
auto many_poses(VectorView antenna, Triples euler, Triples offset, double wavenumber, Extent extent,
                int threads) {
  return function(antenna, poses_of(euler, offset), wavenumber, extent, threads);
}

RealVector band_power(MatrixView coefficients, RealVectorView wavenumbers) {
  require(coefficients.cols() == wavenumbers.size(), "each column needs one wavenumber");
  RealVector watts(wavenumbers.size());
  for (Index f = 0; f < watts.size(); ++f) {
    watts(f) = radiated_power(coefficients.col(f), wavenumbers(f))(0);
  }
  return watts;
}

Vector dipole(double kl, double theta, double phi, int degree) {
  return dipole_coefficients({kl, theta, phi}, degree);
}

Matrix field(double kl, double axis_theta, double axis_phi, RealVectorView theta,
             RealVectorView phi) {
  return dipole_field({kl, axis_theta, axis_phi}, theta, phi);
}

}  // namespace

void register_pose(py::module_ module) {
  module.def("rotate", rotate, "coefficients"_a, "euler"_a, "threads"_a, unlocked);
  module.def("translate", translate, "coefficients"_a, "k_offset"_a, "degree"_a, "threads"_a,
             unlocked);
  module.def("translated_degree", translated_degree, "degree"_a, "k_distance"_a);
  module.def("apply_poses", many_poses<apply_poses, int>, "antenna"_a, "euler"_a, "offset"_a,
             "wavenumber"_a, "degree"_a, "threads"_a, unlocked);
  module.def("posed_degree", many_poses<posed_degree, double>, "antenna"_a, "euler"_a, "offset"_a,
             "wavenumber"_a, "share"_a, "threads"_a, unlocked);
  module.def("dipole", dipole, "kl"_a, "theta"_a, "phi"_a, "degree"_a, unlocked);
  module.def("dipole_field", field, "kl"_a, "axis_theta"_a, "axis_phi"_a, "theta"_a, "phi"_a,
             unlocked);
  module.def("radiated_power", band_power, "coefficients"_a, "wavenumbers"_a, unlocked);
}

}  // namespace meap::bindings
