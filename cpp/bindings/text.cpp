#include <pybind11/numpy.h>

#include "common.hpp"
#include "runtime/check.hpp"
#include "text/rows.hpp"

namespace meap::bindings {
namespace {

template <class T>
py::array_t<T> to_array(std::vector<T>& values) {
  auto* owned = new std::vector<T>(std::move(values));
  const py::capsule owner(owned, [](void* held) { delete static_cast<std::vector<T>*>(held); });
  return py::array_t<T>(static_cast<py::ssize_t>(owned->size()), owned->data(), owner);
}

py::bytes unify_line_ends(const py::bytes& data) {
  const std::string_view body = data;
  std::string unified;
  {
    const Unlocked released;
    unified = text::unify_line_ends(body);
  }
  return unified;
}

py::tuple scan_numbers(const py::bytes& data, std::size_t start, char comment, bool comma,
                       std::size_t most, bool finite, std::size_t needed) {
  const std::string_view body = std::string_view(data).substr(start);
  text::NumberLines found;
  {
    const Unlocked released;
    found = text::scan_numbers(body, comment, comma, most, finite, needed);
  }
  return py::make_tuple(to_array(found.values), to_array(found.widths), to_array(found.lines),
                        start + found.end, found.end_line);
}

py::tuple scan_table(const py::bytes& data, std::size_t start, char delimiter,
                     const std::string& kinds, const std::string& header, std::size_t most_values,
                     std::size_t most_labels) {
  const std::string_view body = std::string_view(data).substr(start);
  text::TableRows rows;
  {
    const Unlocked released;
    rows = text::scan_table(body, delimiter, kinds, header, most_values, most_labels);
  }
  static constexpr const char* kFaults[] = {"", "number", "few", "many", "quote", "marks", "size"};
  return py::make_tuple(to_array(rows.values), to_array(rows.lines), rows.labels, rows.remarks,
                        rows.remark_lines,
                        py::make_tuple(kFaults[static_cast<int>(rows.fault)], rows.fault_line,
                                       rows.fault_column, py::bytes(rows.fault_cell)));
}

std::string format_table(const py::array_t<double, py::array::c_style>& values,
                         const std::string& kinds, const std::vector<std::string>& labels) {
  require(values.ndim() == 2 && static_cast<std::size_t>(values.shape(1)) == kinds.size(),
          "values must have one column for each kind");
  const double* first = values.data();
  const auto rows = static_cast<std::size_t>(values.shape(0));
  const Unlocked released;
  return text::format_table(first, rows, kinds, labels);
}

}  // namespace

void register_text(py::module_ module) {
  module.def("unify_line_ends", unify_line_ends);
  module.def("scan_numbers", scan_numbers);
  module.def("scan_table", scan_table);
  module.def("format_table", format_table);
}

}  // namespace meap::bindings
