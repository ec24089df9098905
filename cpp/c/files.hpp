// meap's own files. hdf5/ defines these functions, or no_hdf5.cpp if that component is not built.
#pragma once

#include "calibration.hpp"
#include "pattern.hpp"

namespace meap::c {

meap_calibration read_calibration(const std::string& path);
void write_pattern(const meap_pattern& pattern, const std::string& path);

}  // namespace meap::c
