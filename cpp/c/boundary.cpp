#include "boundary.hpp"

#include <limits>
#include <new>

#include "meap/runtime.hpp"

namespace meap::c {
namespace {

// A plain array, so that running out of memory can be reported too.
thread_local char last_error[2048];

meap_status recorded(meap_status status, const char* message) {
  std::size_t size = std::min(std::string_view(message).size(), sizeof last_error - 1);
  while (size > 0 && (message[size] & 0xC0) == 0x80) --size;  // never cut within a character
  *std::copy_n(message, size, last_error) = '\0';
  return status;
}

}  // namespace

meap_status report_exception() noexcept {
  try {
    throw;
  } catch (const Failure& failure) {
    return recorded(failure.status, failure.what());
  } catch (const InputError& error) {
    return recorded(MEAP_BAD_INPUT, error.what());
  } catch (const std::bad_alloc&) {
    return recorded(MEAP_NO_MEMORY, "there is not enough memory");
  } catch (const std::exception& error) {
    return recorded(MEAP_FAILED, error.what());
  } catch (...) {
    return recorded(MEAP_FAILED, "an unknown error");
  }
}

Index checked_size(std::initializer_list<int64_t> shape, const char* name) {
  constexpr int64_t kMostValues = std::numeric_limits<Index>::max() / sizeof(Complex);
  int64_t size = 1;
  for (const int64_t length : shape) {
    require(length >= 1, "each size of ", name, " must be at least 1, but one is ", length);
    require(length <= kMostValues / size, "the sizes of ", name, " are too large");
    size *= length;
  }
  return static_cast<Index>(size);
}

RealVector frequencies_of(int64_t count, const double* frequencies) {
  const RealVector hertz = mapped<RealMatrix>(frequencies, 1, count, "frequencies");
  require(hertz.allFinite() && hertz.minCoeff() > 0, "frequencies must be finite and above 0 Hz");
  return hertz;
}

List::List(std::vector<std::string> entries) : entries_(std::move(entries)) {
  for (const std::string& entry : entries_) text_.append(text_.empty() ? "" : "\n").append(entry);
}

Index List::find(const std::string& entry) const {
  const auto found = std::find(entries_.begin(), entries_.end(), entry);
  return found == entries_.end() ? -1 : found - entries_.begin();
}

List List::from_lines(const std::string& text) {
  std::vector<std::string> lines;
  for (std::size_t start = 0, end = 0; start < text.size(); start = end + 1) {
    end = std::min(text.find_first_of("\r\n", start), text.size());
    if (end > start) lines.push_back(text.substr(start, end - start));
  }
  return lines;
}

}  // namespace meap::c

int32_t meap_abi_version(void) { return MEAP_ABI_VERSION; }

const char* meap_version(void) { return MEAP_VERSION; }

const char* meap_last_error(void) { return meap::c::last_error; }

meap_status meap_set_threads(int32_t threads) {
  return meap::c::guarded([&] { meap::set_default_threads(threads); });
}
