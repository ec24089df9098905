#include "common.hpp"
#include "meap/constrained.hpp"
#include "meap/information.hpp"
#include "meap/sparse.hpp"

namespace meap::bindings {
namespace {

auto real(MatrixView a, VectorView b, int threads) {
  LeastSquaresOptions options;
  options.threads = threads;
  RealSolution found = real_least_squares(a, b, options);
  return std::tuple(std::move(found.x), found.rank, found.condition);
}

auto on_ellipsoid(MatrixView a, VectorView b, MatrixView shape, double radius, bool real,
                  int threads) {
  ConstrainedSolution found = least_squares_on_ellipsoid(
      a, b, shape, radius, real ? Unknowns::real : Unknowns::complex, threads);
  return std::tuple(std::move(found.x), found.multiplier, found.unique);
}

auto sparse(MatrixView a, VectorView b, std::optional<double> noise, double max_coefficient,
            int threads) {
  SparseSolution found = sparse_least_squares(a, b, {noise, max_coefficient, threads});
  return std::tuple(std::move(found.x), found.support, found.noise, found.sparse);
}

auto describe(MatrixView channel, double noise, int threads) {
  Information found = information(channel, noise, threads);
  return std::tuple(std::move(found.singular_values), found.condition, found.entropy,
                    found.degrees_of_freedom);
}

auto select(std::vector<Matrix> channels, RealVectorView noise, Index count, int threads) {
  RowSelection found = select_rows(std::move(channels), noise, count, threads);
  return std::tuple(found.rows, std::move(found.bits));
}

}  // namespace

void register_solvers(py::module_ module) {
  module.def("real", real, "a"_a, "b"_a, "threads"_a, unlocked);
  module.def("on_ellipsoid", on_ellipsoid, "a"_a, "b"_a, "shape"_a, "radius"_a, "real"_a,
             "threads"_a, unlocked);
  module.def("sparse", sparse, "a"_a, "b"_a, "noise"_a, "max_coefficient"_a, "threads"_a, unlocked);
  module.def("information", describe, "channel"_a, "noise"_a, "threads"_a, unlocked);
  module.def("select_rows", select, "channels"_a, "noise"_a, "count"_a, "threads"_a, unlocked);
}

}  // namespace meap::bindings
