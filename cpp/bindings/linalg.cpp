#include "meap/linalg.hpp"

#include "common.hpp"

namespace meap::bindings {
namespace {

template <class Scalar>
auto least_squares(const typename LeastSquares<Scalar>::View& a,
                   const typename LeastSquares<Scalar>::View& b, std::optional<double> cutoff,
                   std::optional<Index> max_rank, double damping, bool singular_values,
                   int threads) {
  const LeastSquares<Scalar> factors(a, {cutoff, max_rank, damping, singular_values, threads});
  return std::tuple(factors.solve(b), factors.rank(), factors.condition(),
                    factors.singular_values());
}

}  // namespace

void register_linalg(py::module_ module) {
  const auto define = [&](const char* name, auto function) {
    module.def(name, function, "a"_a, "b"_a, "cutoff"_a, "max_rank"_a, "damping"_a,
               "singular_values"_a, "threads"_a, unlocked);
  };
  define("real_least_squares", least_squares<double>);
  define("complex_least_squares", least_squares<Complex>);
}

}  // namespace meap::bindings
