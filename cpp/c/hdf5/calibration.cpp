#include "../files.hpp"
#include "estimation/stored.hpp"
#include "file.hpp"
#include "runtime/parallel.hpp"

namespace meap::c {
namespace {

using hdf5::Number;

// A larger calibration stays on disk, and is read a frequency at a time.
constexpr double kInMemoryBytes = 256 << 20;

// Fills a number, vector or matrix from a dataset, or from one index of its first axis.
template <class T>
void fill(hdf5::Reader& file, const std::string& name, T& value, std::optional<hsize_t> row = {}) {
  const hdf5::Shape shape = file.shape(name);
  const auto expect_axes = [&](std::size_t axes) {
    if (shape.size() != axes + row.has_value()) file.damaged("'" + name + "' has a wrong shape");
  };
  if constexpr (std::is_arithmetic_v<T>) {
    expect_axes(0);
    const double number = file.numbers(name, Number::real, row).at(0);
    if (std::is_integral_v<T> && std::abs(number) > 2e9)
      file.damaged("'" + name + "' is too large");
    value = static_cast<T>(number);
  } else {
    constexpr bool kVector = T::ColsAtCompileTime == 1;
    expect_axes(kVector ? 1 : 2);
    const std::vector<double> numbers = file.numbers(
        name, std::is_same_v<typename T::Scalar, double> ? Number::real : Number::complex, row);
    value.resize(shape.back(), kVector ? 1 : shape[shape.size() - 2]);
    std::copy(numbers.begin(), numbers.end(), reinterpret_cast<double*>(value.data()));
  }
}

// The Source of estimation/stored.hpp.
struct FrequencySource {
  hdf5::Reader& file;
  hsize_t row, rows;

  bool has(const char* name) { return file.has(name); }

  template <class T>
  void get(const char* name, T& value) {
    fill(file, name, value, row);
    if (file.shape(name)[0] != rows) file.damaged("'" + std::string(name) + "' has a wrong shape");
  }

  template <class T>
  void get_shared(const char* name, T& value) {
    fill(file, name, value);
  }
};

struct StoredBand {
  std::shared_ptr<hdf5::Reader> file;
  Index frequencies, probes;

  Calibration at(Index f) const {
    try {
      const auto parts = [&] {
        const hdf5::Access access;
        FrequencySource source{*file, static_cast<hsize_t>(f), static_cast<hsize_t>(frequencies)};
        return stored::read(source);
      };
      Calibration calibration = stored::restore(parts(), 0);
      require(calibration.references().voltages.rows() == probes, "its probes and labels differ");
      return calibration;
    } catch (const InputError& error) {
      file->damaged(error.what());
    }
  }
};

double bytes_of(const Calibration& calibration) {
  const References& references = calibration.references();
  const Factors& factors = calibration.factors();
  const Index values = references.coefficients.size() + references.voltages.size() +
                       factors.left.size() + factors.right.size();
  return static_cast<double>(values * sizeof(Complex));
}

// All but the calibration at each frequency.
meap_calibration read_record(hdf5::Reader& file) {
  const hdf5::Access access;
  file.expect("calibration", stored::kCalibrationVersion);
  meap_calibration made{
      {}, file.texts("measured_probes"), file.texts("probes"), file.texts("findings/codes")};
  CalibratedRoom& room = made.room;
  fill(file, "frequencies_hz", room.frequencies);
  fill(file, "noise_gain", room.noise_gain);
  fill(file, "gain_variance", room.gain_variance);
  if (file.version() >= 2) {
    fill(file, "leakage", room.leakage);
    fill(file, "level_variance", room.level_variance);
    fill(file, "turn_variance", room.turn_variance);
    fill(file, "shift_variance", room.shift_variance);
    fill(file, "cable_variance", room.cable_variance);
  }
  const Index count = room.frequencies.size(), probes = made.probes.size();
  bool possible = count > 0 && probes > 0 && room.frequencies.minCoeff() > 0 &&
                  room.noise_gain.size() == count && room.gain_variance.size() == count;
  possible &=
      room.leakage.size() == 0 || (room.leakage.rows() == probes && room.leakage.cols() == count);
  for (const std::string& label : made.probes.entries())
    possible &= made.measured_probes.find(label) >= 0;
  if (!possible) file.damaged("its frequencies or probes are impossible");
  if (std::min({room.level_variance, room.turn_variance, room.shift_variance,
                room.cable_variance}) < 0) {
    file.damaged("it holds a negative variance");
  }
  return made;
}

std::shared_ptr<hdf5::Reader> opened(const std::string& path) {
  const hdf5::Access access;
  return std::make_shared<hdf5::Reader>(path);
}

}  // namespace

meap_calibration read_calibration(const std::string& path) {
  const std::shared_ptr<hdf5::Reader> file = opened(path);
  meap_calibration made = read_record(*file);
  const StoredBand band{file, made.room.frequencies.size(), made.probes.size()};
  const Calibration first = band.at(0);
  if (band.frequencies > 1 && bytes_of(first) * band.frequencies > kInMemoryBytes) {
    made.room.calibration = [band](Index f) {
      return std::make_shared<const Calibration>(band.at(f));
    };
    return made;
  }
  std::vector<Calibration> all(band.frequencies, first);
  parallel_for(band.frequencies - 1, 0, [&](Index f, int) { all[f + 1] = band.at(f + 1); });
  made.room.calibration = held(std::move(all));
  return made;
}

}  // namespace meap::c
