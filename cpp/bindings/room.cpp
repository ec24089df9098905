#include "meap/room.hpp"

#include "common.hpp"

namespace meap::bindings {

void register_room(py::module_ module) {
  module.attr("MAX_REFLECTIONS") = kMaxReflections;
  module.def(
      "image_echoes",
      [](const Eigen::Vector3d& size, const Eigen::Vector3d& antenna,
         const std::array<Complex, 6>& permittivity, RealMatrixView positions, RealMatrixView axes,
         int reflections) {
        Echoes echoes = image_echoes({size, antenna, permittivity}, positions, axes, reflections);
        return std::tuple(std::move(echoes.theta), std::move(echoes.phi), std::move(echoes.length),
                          std::move(echoes.gain_theta), std::move(echoes.gain_phi));
      },
      unlocked);
}

}  // namespace meap::bindings
