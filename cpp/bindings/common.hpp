#pragma once

#include <pybind11/complex.h>
#include <pybind11/eigen.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "meap/runtime.hpp"
#include "meap/types.hpp"

namespace meap::bindings {

namespace py = pybind11;
using namespace py::literals;

// Releases the GIL while it lives, and lets Ctrl-C stop the core.
class Unlocked {
 public:
  Unlocked();
  ~Unlocked();

 private:
  InterruptScope interrupts_;
  PyThreadState* thread_;
};

inline constexpr py::call_guard<Unlocked> unlocked{};

// Each fills the submodule of meap._core that its file is named for.
void register_sphere(py::module_ module);
void register_pose(py::module_ module);
void register_linalg(py::module_ module);
void register_solvers(py::module_ module);
void register_calibration(py::module_ module);
void register_self_calibration(py::module_ module);
void register_antenna(py::module_ module);
void register_room(py::module_ module);
void register_design(py::module_ module);
void register_text(py::module_ module);

}  // namespace meap::bindings
