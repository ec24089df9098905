#include "file.hpp"

#include <zlib.h>

#include <cerrno>
#include <cstring>
#include <fstream>
#include <random>

#ifdef _WIN32
#include <io.h>
#else
#include <unistd.h>
#endif

namespace meap::c::hdf5 {
namespace {

namespace fs = std::filesystem;

std::recursive_mutex library_mutex;

Failure file_error(const std::string& path, const std::string& message) {
  return {MEAP_BAD_FILE, path + ": " + message};
}

Id type_of(Number number) {
  if (number == Number::real) return Id(H5Tcopy(H5T_NATIVE_DOUBLE));
  Id type(H5Tcreate(H5T_COMPOUND, sizeof(Complex)));
  H5Tinsert(type, "r", 0, H5T_NATIVE_DOUBLE);
  H5Tinsert(type, "i", sizeof(double), H5T_NATIVE_DOUBLE);
  return type;
}

Id text_type(std::size_t width) {
  Id type(H5Tcopy(H5T_C_S1));
  H5Tset_size(type, width);
  H5Tset_strpad(type, H5T_STR_NULLPAD);
  H5Tset_cset(type, H5T_CSET_UTF8);
  return type;
}

bool is_text(hid_t type) {
  return H5Tget_class(type) == H5T_STRING && H5Tis_variable_str(type) == 0;
}

bool is_real(hid_t type) {
  return H5Tget_class(type) == H5T_FLOAT || H5Tget_class(type) == H5T_INTEGER;
}

bool is_complex(hid_t type) {
  if (H5Tget_class(type) != H5T_COMPOUND || H5Tget_nmembers(type) != 2) return false;
  return H5Tget_member_index(type, "r") >= 0 && H5Tget_member_index(type, "i") >= 0 &&
         H5Tget_member_class(type, 0) == H5T_FLOAT && H5Tget_member_class(type, 1) == H5T_FLOAT;
}

std::size_t count_of(const Shape& shape) {
  std::size_t count = 1;
  for (const hsize_t length : shape) count *= length;
  return count;
}

// A scalar or a vector is a single row.
std::size_t rows_of(const Shape& shape) { return shape.size() > 1 ? shape[0] : 1; }

std::vector<std::uint32_t> checksums_of(const void* data, std::size_t bytes, std::size_t rows) {
  std::vector<std::uint32_t> sums(rows);
  for (std::size_t row = 0; row < rows; ++row) {
    const Bytef* start = static_cast<const Bytef*>(data) + row * (bytes / rows);
    sums[row] = static_cast<std::uint32_t>(crc32_z(0, start, bytes / rows));
  }
  return sums;
}

// Files are replaced whole and never changed, and locks fail on many network drives.
Id unlocked_access() {
  Id list(H5Pcreate(H5P_FILE_ACCESS));
#if H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && !H5_VERSION_GE(1, 11, 0))
  H5Pset_file_locking(list, false, true);
#endif
  return list;
}

// A slip in a file's name must not cost a measurement. A damaged .h5 file may be replaced.
fs::path replaceable(const std::string& path, const std::string& kind) {
  std::error_code error;
  const fs::path target = fs::weakly_canonical(fs::absolute(fs::u8path(path), error), error);
  const fs::file_status status = fs::status(target, error);
  if (!target.has_filename() || (fs::exists(status) && !fs::is_regular_file(status))) {
    throw file_error(path, "this is a folder or a device; give the name of a file to write");
  }
  fs::create_directories(target.parent_path(), error);
  if (!fs::exists(status)) return target;
  if ((status.permissions() & fs::perms::owner_write) == fs::perms::none) {
    throw file_error(path, "this file is write-protected; give another name");
  }
  bool same = true;
  try {
    if (fs::file_size(target, error) > 0) same = Reader(path).kind() == kind;
  } catch (const Failure&) {
    same = target.extension() == ".h5" || target.extension() == ".hdf5";
  }
  if (same) return target;
  throw file_error(path, "this exists and is not a " + kind + "; give another name, or delete it");
}

fs::path beside(const fs::path& target) {
  return target.parent_path() / (".meap." + std::to_string(std::random_device()()) + ".part");
}

Id created(const fs::path& path) {
  const Id list = unlocked_access();
  H5Pset_libver_bounds(list, H5F_LIBVER_V18, H5F_LIBVER_V18);
  errno = 0;
  return Id(H5Fcreate(path.u8string().c_str(), H5F_ACC_EXCL, H5P_DEFAULT, list));
}

bool on_disk(hid_t file) {
  void* descriptor = nullptr;
  if (H5Fflush(file, H5F_SCOPE_LOCAL) < 0) return false;
  if (H5Fget_vfd_handle(file, H5P_DEFAULT, &descriptor) < 0) return false;
#ifdef _WIN32
  return _commit(*static_cast<int*>(descriptor)) == 0;
#else
  return fsync(*static_cast<int*>(descriptor)) == 0;
#endif
}

}  // namespace

Access::Access() : lock_(library_mutex) {
  H5Eget_auto2(H5E_DEFAULT, &printer_, &printer_data_);
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
}

Access::~Access() { H5Eset_auto2(H5E_DEFAULT, printer_, printer_data_); }

Id::~Id() {
  const Access access;
  if (id_ >= 0) H5Idec_ref(id_);
}

Reader::Reader(std::string path) : path_(std::move(path)), file_(open()) {
  const auto single_value = [&](hid_t attribute) {
    return H5Sget_simple_extent_npoints(Id(H5Aget_space(attribute))) == 1;
  };
  const Id format(H5Aopen(file_, "format", H5P_DEFAULT)), type(H5Aget_type(format));
  char label[64] = {};
  if (!is_text(type) || H5Tget_size(type) >= sizeof label || !single_value(format) ||
      H5Aread(format, type, label) < 0 || std::strncmp(label, "meap ", 5) != 0) {
    fail("this is an HDF5 file, but not one that meap wrote");
  }
  kind_ = label + 5;
  const Id version(H5Aopen(file_, "version", H5P_DEFAULT));
  if (!single_value(version) || H5Aread(version, H5T_NATIVE_INT, &version_) < 0 || version_ < 1) {
    damaged("it has no valid format version");
  }
}

Id Reader::open() const {
  std::error_code error;
  const fs::path path = fs::u8path(path_);
  if (!fs::is_regular_file(path, error)) fail("there is no such file");
  std::ifstream stream(path, std::ios::binary);
  if (!stream) fail("this file cannot be read");
  char signature[8] = {};
  stream.read(signature, sizeof signature);
  if (std::memcmp(signature, "\x89HDF\r\n\x1a\n", sizeof signature) != 0) {
    fail("this is not an HDF5 file; if it is compressed, unpack it first");
  }
  Id file(H5Fopen(path_.c_str(), H5F_ACC_RDONLY, unlocked_access()));
  if (file >= 0) return file;
  // HDF5 insists on a lock if the caller already has the file open with one.
  Id locked(H5Fopen(path_.c_str(), H5F_ACC_RDONLY, H5P_DEFAULT));
  if (locked < 0) damaged("it cannot be opened");
  return locked;
}

void Reader::expect(const std::string& kind, int version) const {
  if (kind_ != kind) fail("this file holds a " + kind_ + ", but a " + kind + " is needed");
  if (version_ <= version) return;
  fail("this " + kind + " has format version " + std::to_string(version_) +
       ", newer than the version " + std::to_string(version) +
       " that meap " MEAP_VERSION " reads; upgrade meap");
}

void Reader::fail(const std::string& message) const { throw file_error(path_, message); }

void Reader::damaged(const std::string& detail) const {
  fail("the HDF5 file is damaged or cut short (" + detail + "); copy or make it again");
}

bool Reader::has(const std::string& name) const {
  if (datasets_.count(name) > 0) return true;
  for (std::size_t end = 0; end != std::string::npos;) {
    end = name.find('/', end + 1);
    const std::string part = name.substr(0, end);
    const htri_t exists = H5Lexists(file_, part.c_str(), H5P_DEFAULT);
    if (exists == 0) return false;
    H5L_info_t link;
    if (exists < 0 || H5Lget_info(file_, part.c_str(), &link, H5P_DEFAULT) < 0) {
      damaged("'" + name + "' cannot be looked up");
    }
    if (link.type != H5L_TYPE_HARD) fail("'" + name + "' is a link, and meap follows no links");
  }
  return true;
}

Reader::Dataset Reader::open_dataset(const std::string& name) const {
  const std::string quoted = "'" + name + "'";
  Id id(has(name) ? H5Dopen2(file_, name.c_str(), H5P_DEFAULT) : -1);
  if (id < 0) damaged("it lacks the dataset " + quoted);
  const Id layout(H5Dget_create_plist(id));
  if (H5Pget_layout(layout) == H5D_VIRTUAL || H5Pget_external_count(layout) != 0) {
    fail(quoted + " is kept in another file, and meap follows no links");
  }
  if (H5Pget_nfilters(layout) != 0)
    fail(quoted + " is compressed; undo that with `h5repack -f NONE`");
  const Id space(H5Dget_space(id));
  Id type(H5Dget_type(id));
  const int axes = H5Sget_simple_extent_ndims(space);
  if (axes < 0 || H5Sget_simple_extent_type(space) == H5S_NULL) damaged(quoted + " is empty");
  Shape shape(axes);
  H5Sget_simple_extent_dims(space, shape.data(), nullptr);
  hsize_t file_size = 0;
  H5Fget_filesize(file_, &file_size);
  double bytes = static_cast<double>(H5Tget_size(type));
  for (const hsize_t length : shape) bytes *= static_cast<double>(length);
  const bool too_long = axes > 0 && *std::max_element(shape.begin(), shape.end()) > file_size;
  if (too_long || bytes > static_cast<double>(std::min(H5Dget_storage_size(id), file_size))) {
    damaged(quoted + " claims a larger shape than it holds");
  }
  return {std::move(id), std::move(type), std::move(shape), {}};
}

const Reader::Dataset& Reader::dataset(const std::string& name) {
  if (const auto known = datasets_.find(name); known != datasets_.end()) return known->second;
  Dataset found = open_dataset(name);
  // A program other than meap may leave the checksums out.
  if (has("crc32/" + name)) {
    const Dataset sums = open_dataset("crc32/" + name);
    if (sums.shape != Shape{rows_of(found.shape)}) damaged("'" + name + "' has too few checksums");
    found.checksums.resize(sums.shape[0]);
    if (!found.checksums.empty() && H5Dread(sums.id, H5T_NATIVE_UINT32, H5S_ALL, H5S_ALL,
                                            H5P_DEFAULT, found.checksums.data()) < 0) {
      damaged("the checksums of '" + name + "' cannot be read");
    }
  }
  return datasets_.emplace(name, std::move(found)).first->second;
}

Shape Reader::shape(const std::string& name) { return dataset(name).shape; }

// As the file holds them, which is what the checksums cover. `row` needs two axes or more.
std::vector<char> Reader::stored_bytes(const std::string& name, std::optional<hsize_t> row) {
  const Dataset& set = dataset(name);
  Shape start(set.shape.size()), extent = set.shape;
  if (row) start[0] = *row, extent[0] = 1;
  std::vector<char> bytes(count_of(extent) * H5Tget_size(set.type));
  if (bytes.empty()) return bytes;
  const Id space(H5Dget_space(set.id));
  const Id memory(H5Screate_simple(static_cast<int>(extent.size()), extent.data(), nullptr));
  if (row)
    H5Sselect_hyperslab(space, H5S_SELECT_SET, start.data(), nullptr, extent.data(), nullptr);
  if (H5Dread(set.id, set.type, memory, space, H5P_DEFAULT, bytes.data()) < 0) {
    damaged("'" + name + "' cannot be read");
  }
  if (set.checksums.empty()) return bytes;
  const auto sums = checksums_of(bytes.data(), bytes.size(), rows_of(extent));
  if (!std::equal(sums.begin(), sums.end(), set.checksums.begin() + row.value_or(0))) {
    damaged("the values of '" + name + "' do not match their checksum");
  }
  return bytes;
}

std::vector<double> Reader::numbers(const std::string& name, Number number,
                                    std::optional<hsize_t> row) {
  const Dataset& set = dataset(name);
  const bool paired = is_complex(set.type);
  if (paired ? number != Number::complex : !is_real(set.type)) {
    damaged("'" + name + "' holds values of a wrong type");
  }
  if (row && (set.shape.empty() || *row >= set.shape[0])) damaged("'" + name + "' is too short");
  const bool by_rows = set.shape.size() > 1;
  std::vector<char> bytes = stored_bytes(name, by_rows ? row : std::nullopt);
  const std::size_t width = H5Tget_size(set.type);
  if (row && !by_rows) bytes = {bytes.begin() + *row * width, bytes.begin() + (*row + 1) * width};

  const std::size_t count = bytes.size() / width, parts = paired ? 2 : 1;
  std::vector<double> values(count * (number == Number::complex ? 2 : 1));
  if (count == 0) return values;
  bytes.resize(count * std::max(width, parts * sizeof(double)));
  std::vector<char> background(paired ? bytes.size() : 0);
  if (H5Tconvert(set.type, type_of(paired ? Number::complex : Number::real), count, bytes.data(),
                 paired ? background.data() : nullptr, H5P_DEFAULT) < 0) {
    damaged("'" + name + "' holds values of a wrong type");
  }
  for (std::size_t i = 0; i < count; ++i) {
    std::memcpy(&values[i * (values.size() / count)], &bytes[i * parts * sizeof(double)],
                parts * sizeof(double));
  }
  if (!std::all_of(values.begin(), values.end(), [](double x) { return std::isfinite(x); })) {
    damaged("'" + name + "' holds NaN or infinity");
  }
  return values;
}

std::vector<std::string> Reader::texts(const std::string& name) {
  const Dataset& set = dataset(name);
  if (!is_text(set.type) || set.shape.size() != 1) damaged("'" + name + "' is not a list of texts");
  const std::vector<char> bytes = stored_bytes(name, {});
  const std::size_t width = H5Tget_size(set.type);
  std::vector<std::string> values;
  for (auto start = bytes.begin(); start != bytes.end(); start += width) {
    values.emplace_back(start, std::find(start, start + width, '\0'));
  }
  return values;
}

Writer::Temporary::~Temporary() {
  std::error_code ignored;
  fs::remove(path, ignored);
}

Writer::Writer(std::string path, const std::string& kind, int version)
    : path_(std::move(path)),
      target_(replaceable(path_, kind)),
      temporary_{beside(target_)},
      file_(created(temporary_.path)) {
  check(file_ >= 0);
  const std::string format = "meap " + kind, author = "meap " MEAP_VERSION;
  const std::int64_t number = version;
  attribute("format", text_type(format.size()), format.data());
  attribute("version", H5T_NATIVE_INT64, &number);
  attribute("written_by", text_type(author.size()), author.data());
}

void Writer::check(bool done) const {
  if (done) return;
  const std::string cause = errno == 0 ? "" : ": " + std::generic_category().message(errno);
  throw file_error(path_, "this file cannot be written" + cause);
}

void Writer::attribute(const char* name, hid_t type, const void* value) {
  const Id made(H5Acreate2(file_, name, type, Id(H5Screate(H5S_SCALAR)), H5P_DEFAULT, H5P_DEFAULT));
  check(H5Awrite(made, type, value) >= 0);
}

void Writer::plain(const std::string& name, hid_t type, const Shape& shape, const void* values) {
  const Id space(H5Screate_simple(static_cast<int>(shape.size()), shape.data(), nullptr));
  const Id links(H5Pcreate(H5P_LINK_CREATE));
  H5Pset_create_intermediate_group(links, 1);
  Id made(H5Dcreate2(file_, name.c_str(), type, space, links, H5P_DEFAULT, H5P_DEFAULT));
  check(count_of(shape) == 0 || H5Dwrite(made, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) >= 0);
  check(H5Dclose(made.release()) >= 0);
}

void Writer::summed(const std::string& name, hid_t type, const Shape& shape, const void* values) {
  plain(name, type, shape, values);
  const auto sums = checksums_of(values, count_of(shape) * H5Tget_size(type), rows_of(shape));
  plain("crc32/" + name, H5T_NATIVE_UINT32, {sums.size()}, sums.data());
}

void Writer::numbers(const std::string& name, Number number, const Shape& shape,
                     const void* values) {
  summed(name, type_of(number), shape, values);
}

void Writer::flag(const std::string& name, bool value) {
  const std::uint8_t stored = value;
  summed(name, H5T_NATIVE_UINT8, {}, &stored);
}

void Writer::texts(const std::string& name, const std::vector<std::string>& values) {
  std::size_t width = 1;
  for (const std::string& value : values) width = std::max(width, value.size() + 1);
  std::string padded;
  for (const std::string& value : values) padded.append(value).append(width - value.size(), '\0');
  summed(name, text_type(width), {values.size()}, padded.data());
}

void Writer::finish() {
  check(on_disk(file_));
  check(H5Fclose(file_.release()) >= 0);
  std::error_code error;
  if (const fs::file_status old = fs::status(target_, error); fs::exists(old)) {
    fs::permissions(temporary_.path, old.permissions(), error);
  }
  fs::rename(temporary_.path, target_, error);
  if (error) throw file_error(path_, "this file cannot be written: " + error.message());
}

}  // namespace meap::c::hdf5
