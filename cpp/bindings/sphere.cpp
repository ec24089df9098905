// Arrays have one coefficient vector, field or probe in each row, as NumPy users expect.
#include <pybind11/numpy.h>

#include <memory>
#include <utility>

#include "common.hpp"
#include "meap/field.hpp"
#include "meap/modes.hpp"
#include "meap/multipath.hpp"
#include "meap/transform.hpp"

namespace meap::bindings {
namespace {

template <class Scalar>
using Rows = py::array_t<Scalar, py::array::c_style | py::array::forcecast>;

// The rows of an array as the columns of a matrix.
template <class Scalar>
auto columns(const Rows<Scalar>& rows) {
  if (rows.ndim() != 2) throw InputError("the array must have two axes");
  using Columns = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;
  return Eigen::Map<const Columns>(rows.data(), rows.shape(1), rows.shape(0));
}

// The system clears each page of a large new array, which can take a fifth as long as the transform
// that fills it. So when Python drops a result, its memory serves for the next. Needs the GIL.
class Results {
 public:
  Rows<Complex> make(Index rows, Index length) {
    // NumPy allocates, because it asks for huge pages. A batch could be too large to keep.
    if (rows != 1 || length < kLeastKept) return Rows<Complex>({rows, length});
    auto loan = std::make_unique<Loan>(Loan{std::exchange(*spare_, {}), spare_});
    if (!loan->memory) loan->memory = Rows<Complex>(length);
    Complex* values = loan->memory.cast<Rows<Complex>>().mutable_data();
    const py::capsule owner(loan.get(), [](void* pointer) {
      const std::unique_ptr<Loan> ended(static_cast<Loan*>(pointer));
      if (const auto spare = ended->lender.lock()) *spare = std::move(ended->memory);
    });
    loan.release();
    return Rows<Complex>({rows, length}, values, owner);
  }

 private:
  static constexpr Index kLeastKept = 65536;  // A megabyte. Allocators keep less by themselves.

  struct Loan {
    py::object memory;
    std::weak_ptr<py::object> lender;
  };

  std::shared_ptr<py::object> spare_ = std::make_shared<py::object>();
};

struct BoundTransform : Transform {
  using Transform::Transform;
  Results fields, coefficients;  // Each always has one length.
};

template <class Fill>
Rows<Complex> filled(const Rows<Complex>& input, Results& results, Index length, Fill fill) {
  const auto in = columns(input);
  Rows<Complex> output = results.make(in.cols(), length);
  Eigen::Map<Matrix> out(output.mutable_data(), length, in.cols());
  {
    const Unlocked unlock;
    fill(in, out);
  }
  return output;
}

Paths paths_of(const Rows<double>& theta, const Rows<double>& phi, const Rows<double>& alpha,
               const Rows<Complex>& rho) {
  return {columns(theta), columns(phi), columns(alpha), columns(rho)};
}

void define_transform(py::module_& module) {
  module.attr("MAX_GRID_SIDE") = kMaxGridSide;
  py::class_<BoundTransform>(module, "Transform")
      .def(py::init([](int degree, Index n_theta, Index n_phi, bool equiangular, int threads) {
        const Unlocked unlock;
        return BoundTransform(degree, n_theta, n_phi, equiangular ? Grid::equiangular : Grid::gauss,
                              threads);
      }))
      .def_property_readonly("theta", &Transform::theta)
      .def_property_readonly("phi", &Transform::phi)
      .def("synthesize",
           [](BoundTransform& self, const Rows<Complex>& coefficients) {
             return filled(coefficients, self.fields, self.field_size(),
                           [&](const auto& in, auto& out) { self.synthesize(in, out); });
           })
      .def("analyze", [](BoundTransform& self, const Rows<Complex>& fields) {
        return filled(fields, self.coefficients, mode_count(self.degree()),
                      [&](const auto& in, auto& out) { self.analyze(in, out); });
      });
}

void define_field(py::module_& module) {
  module.def("evaluate", [](const Rows<Complex>& coefficients, RealVectorView theta,
                            RealVectorView phi, int threads) {
    const auto in = columns(coefficients);
    const Unlocked unlock;
    return evaluate(in, theta, phi, threads);
  });
  module.def("find_peaks", [](const Rows<Complex>& coefficients, int threads) {
    const auto in = columns(coefficients);
    const Unlocked unlock;
    RealMatrix table(in.cols(), 3);
    Index row = 0;
    for (const Peak& peak : find_peaks(in, threads)) {
      table.row(row++) << peak.power, peak.theta, peak.phi;
    }
    return table;
  });
}

void define_multipath(py::module_& module) {
  module.def(
      "random_paths",
      [](Index probes, Index paths, double sigma, std::uint64_t seed) {
        auto [theta, phi, alpha, rho] = random_paths(probes, paths, sigma, seed);
        return std::tuple(std::move(theta), std::move(phi), std::move(alpha), std::move(rho));
      },
      unlocked);
  module.def("voltages",
             [](const Rows<Complex>& fields, const Rows<double>& theta, const Rows<double>& phi,
                const Rows<double>& alpha, const Rows<Complex>& rho) {
               const Paths paths = paths_of(theta, phi, alpha, rho);
               const auto in = columns(fields);
               const Unlocked unlock;
               return voltages(paths, in);
             });
  module.def("transposed_channel",
             [](int degree, const Rows<double>& theta, const Rows<double>& phi,
                const Rows<double>& alpha, const Rows<Complex>& rho, int threads) {
               const Paths paths = paths_of(theta, phi, alpha, rho);
               const Unlocked unlock;
               return transposed_channel(degree, paths, threads);
             });
}

}  // namespace

void register_sphere(py::module_ module) {
  define_transform(module);
  define_field(module);
  define_multipath(module);
}

}  // namespace meap::bindings
