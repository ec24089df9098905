// Named NumPy arrays with frequency as their first axis. A column-major matrix appears transposed.
#pragma once

#include <pybind11/numpy.h>

#include <algorithm>
#include <cstring>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "common.hpp"
#include "runtime/pages.hpp"
#include "runtime/parallel.hpp"

namespace meap::bindings {

// Copies between one member of each frequency's struct and the named array.
class Table {
 public:
  Table(py::dict arrays, Index count) : arrays_(std::move(arrays)), count_(count) {}

  template <class T>
  void put(const char* name, Index row, const T& value) const {
    auto [data, shape] = block_of(value);
    using Values = Array<std::decay_t<decltype(*data)>>;
    const bool shared = row == kShared;
    if (!shared) shape.insert(shape.begin(), count_);
    if (row <= 0) arrays_[name] = Values(shape);
    Values array = py::object(arrays_[name]);
    if (!std::equal(shape.begin(), shape.end(), array.shape())) fail(name);
    const Index size = shared ? array.size() : array.size() / count_;
    std::copy_n(data, size, array.mutable_data() + (shared ? 0 : row * size));
  }

  template <class T>
  void get(const char* name, Index row, T& value) const {
    using Values = Array<std::decay_t<decltype(*block_of(value).first)>>;
    const Values array = py::object(arrays_[name]);
    const bool shared = row == kShared;
    const auto axes = static_cast<Index>(block_of(value).second.size());
    const Index all = axes + (shared ? 0 : 1);
    if (array.ndim() != all || (!shared && array.shape(0) != count_)) fail(name);
    if constexpr (!std::is_arithmetic_v<T>) {
      value.resize(array.shape(all - 1), axes == 2 ? array.shape(all - 2) : 1);
    }
    const Index size = shared ? array.size() : array.size() / count_;
    const auto* from = array.data() + (shared ? 0 : row * size);
    auto* to = block_of(value).first;
    if (!deferring_ || shared || axes < 2) {
      std::copy_n(from, size, to);
      return;
    }
    prefer_large_pages(to, sizeof(*to) * static_cast<std::size_t>(size));
    held_.push_back(array);
    for (Index first = 0; first < size; first += kPiece) {
      const auto bytes = sizeof(*from) * static_cast<std::size_t>(std::min(kPiece, size - first));
      copies_.push_back({from + first, to + first, bytes});
    }
  }

  // From now on `get` only sizes each frequency's matrices, which may be moved but not read, and
  // `finish` fills them on all threads. That needs no GIL.
  void defer() { deferring_ = true; }
  void finish() const {
    parallel_for(static_cast<Index>(copies_.size()), 0, [&](Index i, int) {
      std::memcpy(copies_[i].to, copies_[i].from, copies_[i].bytes);
    });
  }

  // One frequency, as a Source and a Sink of estimation/stored.hpp.
  struct Row {
    const Table& table;
    Index index;

    bool has(const char* name) const { return table.arrays_.contains(name); }
    template <class T>
    void get(const char* name, T& value) const {
      table.get(name, index, value);
    }
    template <class T>
    void get_shared(const char* name, T& value) const {
      table.get(name, kShared, value);
    }
    template <class T>
    void put(const char* name, const T& value) const {
      table.put(name, index, value);
    }
    template <class T>
    void put_shared(const char* name, const T& value) const {
      if (index == 0) table.put(name, kShared, value);
    }
  };

  Row row(Index index) const { return {*this, index}; }

 private:
  template <class T>
  using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

  static constexpr Index kShared = -1, kPiece = 1 << 16;

  struct Copy {
    const void* from;
    void* to;
    std::size_t bytes;
  };

  // A view of a number, vector or matrix as a block of values.
  template <class T>
  static auto block_of(T& value) {
    if constexpr (std::is_arithmetic_v<std::remove_const_t<T>>) {
      return std::pair(&value, std::vector<Index>{});
    } else if constexpr (T::ColsAtCompileTime == 1) {
      return std::pair(value.data(), std::vector<Index>{value.size()});
    } else {
      return std::pair(value.data(), std::vector<Index>{value.cols(), value.rows()});
    }
  }

  static void fail(const char* name) { throw InputError(std::string(name) + " has a wrong shape"); }

  py::dict arrays_;
  Index count_;
  bool deferring_ = false;
  mutable std::vector<Copy> copies_;
  mutable std::vector<py::object> held_;
};

}  // namespace meap::bindings
