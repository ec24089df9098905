// Every build exports the same functions, so that one program can load any of them.
#include "files.hpp"

namespace meap::c {
namespace {

Failure lacks_hdf5(const std::string& path) {
  return {MEAP_UNAVAILABLE,
          path + ": this build of meap has no HDF5 component; build it with -DMEAP_HDF5=ON"};
}

}  // namespace

meap_calibration read_calibration(const std::string& path) { throw lacks_hdf5(path); }

void write_pattern(const meap_pattern&, const std::string& path) { throw lacks_hdf5(path); }

}  // namespace meap::c
