// Prints the share of one core's measured peak that each kernel reaches.
#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <functional>

#include "algebra/primitives.hpp"
#include "meap/runtime.hpp"
#include "peak.hpp"
#include "sphere/fft.hpp"
#include "sphere/legendre.hpp"
#include "sphere/quadrature.hpp"

namespace meap {
namespace {

using algebra::Op;

double best_seconds(const std::function<void()>& work) {
  using Clock = std::chrono::steady_clock;
  const auto deadline = Clock::now() + std::chrono::seconds(1);
  double best = INFINITY;
  for (int round = 0; round < 3 || Clock::now() < deadline; ++round) {
    const auto start = Clock::now();
    work();
    best = std::min(best, std::chrono::duration<double>(Clock::now() - start).count());
  }
  return best;
}

class Table {
 public:
  Table() {
    double sink[] = {0.5, 1, 0}, operations = 0;
    const double seconds = best_seconds([&] { operations = kernels::peak().run(1000000, sink); });
    peak_ = operations / seconds;
    std::printf("| Kernel (%s) | GFLOP/s | Share of peak |\n|---|---|---|\n",
                instruction_set().c_str());
    print("Multiply and add in registers", peak_);
  }

  void time(const char* name, double operations, const std::function<void()>& work) const {
    print(name, operations / best_seconds(work));
  }

 private:
  void print(const char* name, double rate) const {
    std::printf("| %s | %.1f | %.0f%% |\n", name, rate / 1e9, 100 * rate / peak_);
  }

  double peak_;
};

// Low orders, in which no value is small enough to be skipped.
void time_legendre(const Table& table) {
  const int degree = 255, orders = 4;
  const sphere::Harmonics harmonics(degree);
  const sphere::Colatitudes rings(degree, sphere::gauss_rule(degree + 1).theta);
  RealVector series = RealVector::Random(harmonics.series_start(1));
  RealVector values = RealVector::Random(kernels::kRow * rings.count());
  RealVector found = RealVector::Zero(series.size() + values.size());
  double operations = 0;
  for (int m = 0; m < orders; ++m) {
    operations += (2.0 * kernels::kRow + 6) * harmonics.order(m).recursion.steps * rings.count();
  }
  table.time("Legendre sums, degree 255", operations, [&] {
    for (int m = 0; m < orders; ++m) {
      kernels::legendre().sum(harmonics.order(m).recursion, rings.rings(m), series.data(),
                              found.data(), kernels::kRow);
    }
  });
  table.time("Legendre projection, degree 255", operations, [&] {
    for (int m = 0; m < orders; ++m) {
      kernels::legendre().project(harmonics.order(m).recursion, rings.rings(m), values.data(),
                                  kernels::kRow, true, found.data());
    }
  });
}

void time_fft(const Table& table) {
  const int size = 512, repeats = 20;
  const sphere::Fft fft(size);
  RealVector buffer = RealVector::Zero(fft.buffer_size());
  table.time("FFT, 512 points", repeats * 4 * 5 * size * std::log2(size), [&] {
    for (int i = 0; i < repeats; ++i) fft.run(buffer.data());
  });
}

void time_algebra(const Table& table) {
  const Index n = 880;
  const double cube = std::pow(n, 3);
  const Matrix a = Matrix::Random(n, n), hermitian = algebra::gram(a, Op::none, 1);
  const RealMatrix real = a.real();
  Matrix product(n, n);
  RealMatrix real_product(n, n);
  table.time("Real matrix product, 880", 2 * cube,
             [&] { algebra::multiply<double>(real_product, real, Op::none, real, Op::none, 1); });
  table.time("Complex matrix product, 880", 6 * cube,
             [&] { algebra::multiply(product, a, Op::none, a, Op::none, 1); });
  table.time("Complex matrix times vector, 880", 8.0 * n * n,
             [&] { algebra::multiply(product.col(0), a, Op::none, a.col(0), Op::none, 1); });
  table.time("QR factorisation, 880", 4 * cube, [&] { algebra::qr(a, 1); });
  table.time("Reduction to tridiagonal form, 880", 14 * cube / 3,
             [&] { algebra::tridiagonalize(hermitian, 1); });
}

}  // namespace
}  // namespace meap

int main() {
  const meap::Table table;
  meap::time_legendre(table);
  meap::time_fft(table);
  meap::time_algebra(table);
}
