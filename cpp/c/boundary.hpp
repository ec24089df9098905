// What every function of the C interface does with exceptions, pointers and names.
#pragma once

#include <algorithm>
#include <initializer_list>
#include <memory>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include "meap/meap.h"
#include "runtime/check.hpp"

namespace meap::c {

// An error with a status of its own. An InputError is MEAP_BAD_INPUT.
struct Failure : std::runtime_error {
  Failure(meap_status code, const std::string& message) : runtime_error(message), status(code) {}
  meap_status status;
};

// Records the exception that is being handled, for meap_last_error.
meap_status report_exception() noexcept;

template <class Work>
meap_status guarded(const Work& work) noexcept {
  try {
    work();
    return MEAP_OK;
  } catch (...) {
    return report_exception();
  }
}

template <class T>
T* given(T* pointer, const char* name) {
  require(pointer != nullptr, name, " must not be NULL");
  return pointer;
}

// Points `*handle` at a new one that holds make(), or at NULL if that fails.
template <class Handle, class Make>
meap_status create(Handle** handle, const Make& make) noexcept {
  return guarded([&] {
    *given(handle, "the place for the new handle") = nullptr;
    *handle = new Handle(make());
  });
}

// The number of values in an array of this shape. Throws unless an array can have it.
Index checked_size(std::initializer_list<int64_t> shape, const char* name);

// A caller's array of shape (rows, columns), which Eigen sees transposed.
template <class Plain, class Double>
auto mapped(Double* values, int64_t rows, int64_t columns, const char* name) {
  checked_size({rows, columns}, name);
  constexpr bool kConst = std::is_const_v<Double>;
  using Scalar = std::conditional_t<kConst, const typename Plain::Scalar, typename Plain::Scalar>;
  return Eigen::Map<std::conditional_t<kConst, const Plain, Plain>>(
      reinterpret_cast<Scalar*>(given(values, name)), columns, rows);
}

// A copy of frequencies in hertz, each above 0.
RealVector frequencies_of(int64_t count, const double* frequencies);

inline double wavenumber_of(double frequency) { return 2 * kPi * frequency / kSpeedOfLight; }

inline RealVector doubles_of(MatrixView values) {
  const Matrix plain = values;
  return Eigen::Map<const RealVector>(reinterpret_cast<const double*>(plain.data()),
                                      2 * plain.size());
}

inline RealVector single(double value) { return RealVector::Constant(1, value); }

inline RealVector decibels(const RealVector& powers) {
  return 10 * powers.array().max(1e-30).log10();
}

// One entry of a table of names.
template <class Value>
struct Named {
  const char* name;
  Value value;
};

// The entry with this name. The error lists the names that there are.
template <class Value, std::size_t kCount>
const Value& named(const Named<Value> (&table)[kCount], const char* name, const char* what) {
  std::string known;
  for (const auto& entry : table) {
    if (std::string_view(given(name, what)) == entry.name) return entry.value;
    known.append(known.empty() ? "" : ", ").append(entry.name);
  }
  throw InputError(std::string(what) + " is '" + name + "'; it must be one of " + known);
}

template <class Handle>
using Getter = Named<RealVector (*)(const Handle&)>;

// The whole of a _get function.
template <class Handle, std::size_t kCount>
meap_status get(const Getter<Handle> (&table)[kCount], const Handle* handle, const char* name,
                double* values, int64_t capacity, int64_t* count) noexcept {
  return guarded([&] {
    if (count != nullptr) *count = 0;
    const RealVector found = named(table, name, "the name")(*given(handle, "the handle"));
    if (count != nullptr) *count = found.size();
    if (values == nullptr) return;
    require(capacity >= found.size(), "'", name, "' has ", found.size(),
            " doubles, but the capacity is ", capacity);
    std::copy(found.begin(), found.end(), values);
  });
}

// A list, with the text that a _text function hands out.
class List {
 public:
  List(std::vector<std::string> entries = {});
  // Empty lines and carriage returns are dropped.
  static List from_lines(const std::string& text);

  const std::vector<std::string>& entries() const { return entries_; }
  Index size() const { return static_cast<Index>(entries_.size()); }
  // The place of an entry, or -1.
  Index find(const std::string& entry) const;
  const char* text() const { return text_.c_str(); }

 private:
  std::vector<std::string> entries_;
  std::string text_;
};

// The whole of a _text function.
template <class Handle, std::size_t kCount>
meap_status get_text(const Named<List Handle::*> (&table)[kCount], const Handle* handle,
                     const char* name, const char** text) noexcept {
  return guarded([&] {
    *given(text, "text") = "";
    *text = (given(handle, "the handle")->*named(table, name, "the name")).text();
  });
}

}  // namespace meap::c
