#include "sphere/ring_transform.hpp"

#include <algorithm>
#include <array>

#include "runtime/parallel.hpp"
#include "sphere/quadrature.hpp"

namespace meap::sphere {
namespace {

using kernels::kRow;

// A worker takes a run of orders or rings, because each fetches memory for the next, and four
// orders share the cache lines of the coefficients.
constexpr int kShortestRun = 4, kRunsPerWorker = 4;

// A smaller spectrum, in doubles, is transformed before a second thread could help.
constexpr Index kLeastSharedWork = 16384;

// The two components of a northern ring, then those of its mirror image.
template <class Value>
auto ring_pair(Value* field, Index n_theta, Index length, Index ring) {
  const Index mirror = n_theta - 1 - ring;
  return std::array{doubles(field + ring * length), doubles(field + (n_theta + ring) * length),
                    doubles(field + mirror * length), doubles(field + (n_theta + mirror) * length)};
}

// The four rings of a pair and one spectrum, for the FFT to fetch.
class Wanted {
 public:
  template <class Pair>
  Wanted(const Pair& pair, int size, const double* spectrum, Index length) {
    for (int i = 0; i < 4; ++i) ranges_[i] = {pair[i], pair[i] + 2 * size};
    ranges_[4] = {spectrum, spectrum + length};
  }

  kernels::Lookahead lookahead() { return {std::begin(ranges_), std::end(ranges_)}; }

 private:
  kernels::Lookahead::Range ranges_[5];
};

}  // namespace

// A spectrum ends with a row of zeros, for the orders above the degree. An odd number of rows in
// the stride spreads one order's rows over the sets of the cache.
RingTransform::RingTransform(const Harmonics& harmonics, RealVectorView north, Index n_theta,
                             Index n_phi)
    : harmonics_(harmonics),
      colatitudes_(harmonics.degree(), north),
      fft_(static_cast<int>(n_phi)),
      n_theta_(n_theta),
      stride_(kRow * ((harmonics.degree() + 2) | 1)),
      terms_(n_phi, kRow * (harmonics.degree() + 1)),
      first_ring_(harmonics.degree() + 1),
      orders_on_ring_(north.size(), harmonics.degree() + 1) {
  // Order m goes in at index -m, which makes the forward FFT an inverse one.
  for (int m = 0; m <= harmonics.degree(); ++m) {
    terms_[fft_.slots()[m]] = kRow * m + kernels::kQuad / 2;
    terms_[fft_.slots()[(n_phi - m) % n_phi]] = kRow * m;
  }
  for (int m = 2, ring = 0; m <= harmonics.degree(); ++m) {
    while (ring + 1 < colatitudes_.count() && colatitudes_.negligible(m, ring)) ++ring;
    first_ring_[m] = ring - ring % kernels::kRingPadding;
    std::fill_n(orders_on_ring_.begin() + first_ring_[m - 1], first_ring_[m] - first_ring_[m - 1],
                m);
  }
}

void RingTransform::tabulate() {
  if (colatitudes_.count() > kernels::kRings ||
      harmonics_.order(0).recursion.steps > kernels::kSteps) {
    return;
  }
  RealVector tables(table_start(harmonics_.degree() + 1));
  for (int m = 0; m <= harmonics_.degree(); ++m) {
    kernels::legendre().tabulate(harmonics_.order(m).recursion, rings(m), &tables[table_start(m)]);
  }
  tables_ = std::move(tables);
}

Index RingTransform::table_start(int m) const {
  return kernels::kRings * (harmonics_.series_start(m) / kRow + m);
}

kernels::RingSet RingTransform::rings(int m) const {
  kernels::RingSet set = colatitudes_.rings(m, first_ring_[m]);
  if (tables_.size() > 0) set.table = &tables_[table_start(m)];
  return set;
}

kernels::RingShape RingTransform::ring_shape() const {
  return {harmonics_.degree(), fft_.size(), fft_.first_radix(), fft_.slots(), terms_.data()};
}

int RingTransform::prepare(Workspace& workspace, Index least_scratch, int threads) const {
  const int workers = spectrum_size() < kLeastSharedWork ? 1 : worker_count(threads);
  if (workspace.spectrum.size() < spectrum_size()) workspace.spectrum.resize(spectrum_size());
  if (static_cast<int>(workspace.scratch.size()) < workers) workspace.scratch.resize(workers);
  const Index size = std::max({least_scratch, fft_.buffer_size(), harmonics_.series_start(1)});
  for (RealVector& scratch : workspace.scratch) {
    if (scratch.size() < size) scratch.resize(size);
  }
  return workers;
}

void RingTransform::for_each(int count, Workspace& workspace, int workers, const Task& task) {
  const int run =
      kShortestRun * std::clamp(count / (kShortestRun * kRunsPerWorker * workers), 1, 8);
  parallel_for((count + run - 1) / run, workers, [&](Index group, int worker) {
    const int first = run * static_cast<int>(group);
    for (int i = first; i < std::min(first + run, count); ++i) {
      task(i, workspace.scratch[worker].data());
    }
  });
}

void RingTransform::synthesize(const Complex* coefficients, Complex* field, Workspace& workspace,
                               int threads) const {
  const int workers = prepare(workspace, 0, threads);
  double* spectrum = workspace.spectrum.data();
  const kernels::RingShape shape = ring_shape();

  for_each(shape.degree + 1, workspace, workers, [&](int m, double* series) {
    const kernels::Order order = harmonics_.order(m);
    kernels::harmonics().expand(order, doubles(coefficients), series);
    kernels::legendre().sum(order.recursion, rings(m), series,
                            spectrum + first_ring_[m] * stride_ + m * kRow, stride_);
  });
  for_each(colatitudes_.count(), workspace, workers, [&](int ring, double* quads) {
    const kernels::RingKernels& kernel = kernels::rings();
    double* rows = spectrum + ring * stride_;
    std::fill(rows + kRow * orders_on_ring_[ring], rows + kRow * (shape.degree + 2), 0.0);
    const auto pair = ring_pair(field, n_theta_, shape.size, ring);
    Wanted wanted(pair, shape.size, spectrum + next(ring) * stride_, stride_);
    kernels::Lookahead ahead = wanted.lookahead();
    kernel.load_spectrum(shape, rows, quads, ahead);
    fft_.finish(quads, ahead);
    kernel.store_field(shape, quads, colatitudes_.cos()[ring], pair.data());
  });
}

void RingTransform::analyze(const Complex* field, bool closed, const RealVector& weights,
                            const EquiangularRule* rule, Complex* coefficients,
                            Workspace& workspace, int threads) const {
  const int workers = prepare(workspace, rule ? rule->buffer_size() : 0, threads);
  double* spectrum = workspace.spectrum.data();
  const kernels::RingShape shape = ring_shape();
  const double step = 2 * kPi / shape.size;

  for_each(colatitudes_.count(), workspace, workers, [&](int ring, double* quads) {
    const kernels::RingKernels& kernel = kernels::rings();
    const auto pair = ring_pair(field, n_theta_, shape.size + closed, ring);
    // The rule mixes the rings, so it needs every order on each.
    const int orders = rule ? shape.degree + 1 : orders_on_ring_[ring];
    Wanted wanted(ring_pair(field, n_theta_, shape.size + closed, next(ring)), shape.size,
                  spectrum + ring * stride_, kRow * orders);
    kernels::Lookahead ahead = wanted.lookahead();
    kernel.load_field(shape, pair.data(), quads, ahead);
    // The first pass has spread the value at phi = 0 evenly over its first outputs.
    for (int i = 0; closed && i < kernels::kQuad; ++i) {
      const double* part = pair[i / 2] + i % 2;
      const double to_mean = (part[2 * shape.size] - part[0]) / 2;
      for (int q = 0; q < shape.radix; ++q) quads[q * kernels::kQuad + i] += to_mean;
    }
    fft_.finish(quads, ahead);
    const double even = rule ? step : step * weights[ring];
    const double odd = rule ? step : even * colatitudes_.cos()[ring];
    kernel.store_spectrum(shape, orders, quads, even, odd, spectrum + ring * stride_);
  });
  for_each(shape.degree + 1, workspace, workers, [&](int m, double* scratch) {
    const kernels::Order order = harmonics_.order(m);
    double* values = spectrum + m * kRow;
    if (rule) rule->weigh(m, colatitudes_.cos(), values, stride_, scratch);
    kernels::legendre().project(order.recursion, rings(m), values + first_ring_[m] * stride_,
                                stride_, false, scratch);
    kernels::harmonics().contract(order, scratch, true, doubles(coefficients));
  });
}

}  // namespace meap::sphere
