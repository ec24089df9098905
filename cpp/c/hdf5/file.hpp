// meap's HDF5 files, with the checks that python/meap/_io/hdf5.py makes. docs/stored-files.md gives
// the layout. Every fault throws a Failure with MEAP_BAD_FILE that names the file.
#pragma once

#include <hdf5.h>

#include <filesystem>
#include <map>
#include <mutex>
#include <optional>
#include <utility>

#include "../boundary.hpp"

namespace meap::c::hdf5 {

using Shape = std::vector<hsize_t>;

// Hold one during any use of HDF5, which may not be safe for threads, and prints its errors.
class Access {
 public:
  Access();
  ~Access();

 private:
  std::lock_guard<std::recursive_mutex> lock_;
  H5E_auto2_t printer_ = nullptr;
  void* printer_data_ = nullptr;
};

// Owns an identifier of any kind. It is negative if the call that made it failed.
class Id {
 public:
  explicit Id(hid_t id) : id_(id) {}
  Id(Id&& other) noexcept : id_(other.release()) {}
  ~Id();
  operator hid_t() const { return id_; }
  hid_t release() { return std::exchange(id_, -1); }

 private:
  hid_t id_;
};

enum class Number { real, complex };

// Its methods need an Access.
class Reader {
 public:
  explicit Reader(std::string path);

  const std::string& kind() const { return kind_; }
  int version() const { return version_; }
  // Throws unless the file is of this kind, and of no later version.
  void expect(const std::string& kind, int version) const;

  bool has(const std::string& name) const;
  Shape shape(const std::string& name);
  // All the values, or those at one index of the first axis. They are finite.
  std::vector<double> numbers(const std::string& name, Number number,
                              std::optional<hsize_t> row = {});
  std::vector<std::string> texts(const std::string& name);

  [[noreturn]] void damaged(const std::string& detail) const;

 private:
  struct Dataset {
    Id id, type;
    Shape shape;
    std::vector<std::uint32_t> checksums;
  };

  [[noreturn]] void fail(const std::string& message) const;
  Id open() const;
  Dataset open_dataset(const std::string& name) const;
  const Dataset& dataset(const std::string& name);
  std::vector<char> stored_bytes(const std::string& name, std::optional<hsize_t> row);

  std::string path_, kind_;
  int version_ = 0;
  Id file_;
  std::map<std::string, Dataset> datasets_;
};

// The file takes the place of `path` only when `finish` succeeds.
class Writer {
 public:
  Writer(std::string path, const std::string& kind, int version);

  void numbers(const std::string& name, Number number, const Shape& shape, const void* values);
  void flag(const std::string& name, bool value);
  void texts(const std::string& name, const std::vector<std::string>& values);
  void finish();

 private:
  struct Temporary {
    std::filesystem::path path;
    ~Temporary();
  };

  void check(bool done) const;
  void attribute(const char* name, hid_t type, const void* value);
  void plain(const std::string& name, hid_t type, const Shape& shape, const void* values);
  void summed(const std::string& name, hid_t type, const Shape& shape, const void* values);

  Access access_;
  std::string path_;
  std::filesystem::path target_;
  Temporary temporary_;
  Id file_;
};

}  // namespace meap::c::hdf5
