#include <chrono>
#include <thread>

#include "common.hpp"

namespace meap::bindings {
namespace {

// Before 3.14, Python ends a daemon thread that asks for the GIL during shutdown by unwinding its
// stack, which aborts the process at the first destructor. The thread waits for the exit instead.
void take_gil(PyThreadState* thread) {
  try {
    PyEval_RestoreThread(thread);
  } catch (...) {
    for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
  }
}

auto signal_poll() {
  using Clock = std::chrono::steady_clock;
  return [thread = PyThreadState_Get(), last = Clock::now()]() mutable {
    if (Clock::now() - last < std::chrono::milliseconds(100)) return;
    take_gil(thread);
    std::exception_ptr raised;
    if (PyErr_CheckSignals() != 0) raised = std::make_exception_ptr(py::error_already_set());
    PyEval_SaveThread();
    if (raised) std::rethrow_exception(raised);
    last = Clock::now();
  };
}

void raise_in_python(std::exception_ptr thrown) {
  try {
    std::rethrow_exception(thrown);
  } catch (const InputError& error) {
    py::set_error(py::module_::import("meap._errors").attr("InputError"), error.what());
  }
}

}  // namespace

Unlocked::Unlocked() : interrupts_(signal_poll()), thread_(PyEval_SaveThread()) {}

Unlocked::~Unlocked() { take_gil(thread_); }

PYBIND11_MODULE(_core, module) {
  py::register_local_exception_translator(raise_in_python);
  module.attr("SPEED_OF_LIGHT") = kSpeedOfLight;
  module.attr("FREE_SPACE_IMPEDANCE") = kFreeSpaceImpedance;
  module.def("default_threads", default_threads);
  module.def("set_default_threads", set_default_threads, "threads"_a);
  module.def("instruction_set", instruction_set);
  module.def("supported_instruction_sets", supported_instruction_sets);
  register_sphere(module.def_submodule("sphere"));
  register_pose(module.def_submodule("pose"));
  register_linalg(module.def_submodule("linalg"));
  register_solvers(module.def_submodule("solvers"));
  register_calibration(module.def_submodule("calibration"));
  register_self_calibration(module.def_submodule("self_calibration"));
  register_antenna(module.def_submodule("antenna"));
  register_room(module.def_submodule("room"));
  register_design(module.def_submodule("design"));
  register_text(module.def_submodule("text"));
}

}  // namespace meap::bindings
