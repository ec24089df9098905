// The recursion fills a table that stays in the first cache, and a matrix product uses it.
#include "kernels/legendre.hpp"

#include "kernels/simd.hpp"

namespace meap::kernels::MEAP_ISA {
namespace {

using Stride = std::ptrdiff_t;

// Negligible values are left out of the products in stages of a few steps.
constexpr int kStage = 12, kStages = kSteps / kStage;

// Vectors of rings that recur together, to hide the latency of each step.
constexpr int kChains = kRegisters == 32 ? 6 : 4;

// The block of the product that is held in registers.
constexpr int kTileVectors = kWidth == 8 ? 2 : 4;
constexpr int kTileRows = kRegisters == 32 ? 6 : 3;

MEAP_INLINE int smaller(int a, int b) { return a < b ? a : b; }
MEAP_INLINE bool below(double value, double limit) { return value < limit && value > -limit; }

// p(k, ring) for a block of rings, a few steps at a time.
class Table {
 public:
  MEAP_INLINE Table(const RingSet& rings, int first)
      : count_(smaller(kRings, rings.count - first)),
        leading_polar_(rings.leading_polar - first),
        polar_end_(rings.polar_end - first),
        offset_(rings.offset + first),
        polar_(rings.polar + first),
        seed_(rings.seed + first),
        kept_(rings.table),
        scaled_(rings.scale != nullptr) {
    if (!scaled_) return;
    for (int i = 0; i < count_; ++i) scale_[i] = rings.scale[first + i];
  }

  int count() const { return count_; }
  const double* values() const { return kept_ != nullptr ? kept_ + kRings : values_; }

  // How many leading rings are negligible throughout a stage. It falls from stage to stage.
  int idle(int stage) const { return idle_[stage]; }

  // Fills the next rows.
  MEAP_INLINE void advance(const double* factors, int steps) {
    if (kept_ != nullptr) {
      for (int stage = 0; stage < kStages; ++stage) idle_[stage] = static_cast<int>(kept_[stage]);
      return;
    }
    fill(factors, steps);
    int ring = 0;
    for (int stage = kStages - 1; stage >= 0; --stage) {
      // Values only grow until they matter, so the last two speak for the rest.
      const double* last = values_ + smaller((stage + 1) * kStage, steps) * kRings;
      while (ring < count_ && below(last[ring], kNegligible) &&
             below(last[ring - kRings], kNegligible)) {
        ++ring;
      }
      idle_[stage] = ring;
    }
  }

 private:
  // Rings that are all polar, or of which none is, share a third of the work.
  enum class Polar { all, some, none };

  void fill(const double* factors, int steps) {
    if (scaled_ && seed_ == nullptr) rescale();
    for (int i = 0; i < count_; i += kChains * kWidth) {
      if (smaller(i + kChains * kWidth, count_) <= leading_polar_) {
        recur<kChains, Polar::all>(i, factors, steps);
      } else if (i < polar_end_) {
        recur<kChains, Polar::some>(i, factors, steps);
      } else {
        recur<kChains, Polar::none>(i, factors, steps);
      }
    }
    seed_ = nullptr;
  }

  template <int kVectors, Polar kPolar>
  MEAP_INLINE void recur(int first, const double* factors, int steps) {
    if constexpr (kVectors > 1) {
      if (first + (kVectors - 1) * kWidth >= count_) {
        return recur<kVectors - 1, kPolar>(first, factors, steps);
      }
    }
    const double *offset = offset_ + first, *polar = polar_ + first;
    double* row = values_ + first;
    // The older values give way to the next ones, so nothing is copied.
    const auto step = [&](Vec* older, const Vec* newer) {
      const Vec a = broadcast(factors[0]), b = broadcast(factors[1]);
      factors += 2;
      row += kRings;
      const Vec shared = kPolar == Polar::all ? a + b : b;
      MEAP_UNROLL
      for (int v = 0; v < kVectors; ++v) {
        const Vec base = kPolar == Polar::some ? fma(a, load(polar + v * kWidth), b) : shared;
        const Vec factor = fma(a, load(offset + v * kWidth), base);
        older[v] = factor * newer[v] - older[v];
        store(row + v * kWidth, older[v]);
      }
    };
    Vec previous[kVectors], current[kVectors];
    MEAP_UNROLL
    for (int v = 0; v < kVectors; ++v) {
      previous[v] = seed_ != nullptr ? Vec{} : load(previous_ + first + v * kWidth);
      current[v] = load((seed_ != nullptr ? seed_ : current_) + first + v * kWidth);
      store(row + v * kWidth, current[v]);
    }
    for (int k = 0; k + 1 < steps; k += 2) {
      step(previous, current);
      step(current, previous);
    }
    // An odd number of steps ends the series, so the state is not needed again.
    if (steps % 2 == 1) return step(previous, current);
    MEAP_UNROLL
    for (int v = 0; v < kVectors; ++v) {
      store(previous_ + first + v * kWidth, previous[v]);
      store(current_ + first + v * kWidth, current[v]);
    }
  }

  void rescale() {
    scaled_ = false;
    for (int i = 0; i < count_; ++i) {
      for (; scale_[i] > 0 && !below(current_[i], kScaledHigh); --scale_[i]) {
        previous_[i] *= 1 / kScaleStep;
        current_[i] *= 1 / kScaleStep;
      }
      scaled_ |= scale_[i] > 0;
    }
  }

  alignas(64) double values_[(kSteps + 1) * kRings];
  alignas(64) double previous_[kRings];
  alignas(64) double current_[kRings];
  int idle_[kStages];
  int scale_[kRings];
  int count_, leading_polar_, polar_end_;
  const double *offset_, *polar_;
  const double* seed_;  // Null once the recursion has begun.
  const double* kept_;  // A row with the idle counts, then the values.
  bool scaled_;
};

// Each ring's row is in another page, where the processor would not look ahead. The rows of the
// next order are asked for a few at a time, so that they arrive during this one.
class Ahead {
 public:
  MEAP_INLINE Ahead(const double* rows, int count, Stride stride)
      : row_(rows + kRow), left_(stride > kRow ? count : 0), stride_(stride) {}

  MEAP_INLINE void fetch(int rows) {
    for (; rows > 0 && left_ > 0; --rows, --left_, row_ += stride_) {
      prefetch(row_);
      prefetch(row_ + kLine);
    }
  }

 private:
  const double* row_;
  int left_;
  Stride stride_;
};

// out(i) = [out(i) +] sum over j of table[i kOuter + j kInner] in(j), for rows in and out.
struct Product {
  const double* table;
  const double* in;
  Stride in_stride;
  int depth;
  double* out;
  Stride out_stride;
  bool accumulate;
  Ahead& ahead;
};

template <int kRows, int kOuter, int kInner>
MEAP_INLINE void multiply_tile(const Product& product, int first, int column) {
  double* out = product.out + first * product.out_stride + column;
  Vec total[kRows][kTileVectors];
  MEAP_UNROLL
  for (int i = 0; i < kRows; ++i) {
    MEAP_UNROLL
    for (int v = 0; v < kTileVectors; ++v) {
      total[i][v] = product.accumulate ? load(out + i * product.out_stride + v * kWidth) : Vec{};
    }
  }
  const double* table = product.table + first * kOuter;
  const double* in = product.in + column;
  MEAP_UNROLL_4
  for (int j = product.depth; j > 0; --j, table += kInner, in += product.in_stride) {
    MEAP_UNROLL
    for (int v = 0; v < kTileVectors; ++v) {
      const Vec term = load(in + v * kWidth);
      MEAP_UNROLL
      for (int i = 0; i < kRows; ++i) {
        total[i][v] = fma(broadcast(table[i * kOuter]), term, total[i][v]);
      }
    }
  }
  MEAP_UNROLL
  for (int i = 0; i < kRows; ++i) {
    MEAP_UNROLL
    for (int v = 0; v < kTileVectors; ++v) {
      store(out + i * product.out_stride + v * kWidth, total[i][v]);
    }
  }
}

template <int kOuter, int kInner, int kRows = kTileRows>
MEAP_INLINE void multiply(const Product& product, int first, int end) {
  for (; first + kRows <= end; first += kRows) {
    product.ahead.fetch(kOuter == 1 ? kTileRows : 2 * kTileRows);
    for (int column = 0; column < kRow; column += kTileVectors * kWidth) {
      multiply_tile<kRows, kOuter, kInner>(product, first, column);
    }
  }
  if constexpr (kRows > 1) multiply<kOuter, kInner, (kRows + 1) / 2>(product, first, end);
}

void sum(const Recursion& recursion, const RingSet& rings, const double* series, double* values,
         Stride stride) {
  for (int first = 0; first < rings.count; first += kRings) {
    Table table(rings, first);
    double* out = values + first * stride;
    Ahead ahead(out, table.count(), stride);
    for (int k = 0; k < recursion.steps; k += kSteps) {
      const int steps = smaller(kSteps, recursion.steps - k);
      table.advance(recursion.factors + 2 * k, steps);
      // The rings that start in each stage, in whole tiles.
      int end = table.count();
      for (int stage = 0, skipped = 0; end > 0 && skipped < steps; ++stage, skipped += kStage) {
        const int tiles = (end - table.idle(stage) + kTileRows - 1) / kTileRows;
        const int start = end - smaller(end, tiles * kTileRows);
        multiply<1, kRings>({table.values() + skipped * kRings, series + (k + skipped) * kRow, kRow,
                             steps - skipped, out, stride, k > 0, ahead},
                            start, end);
        end = start;
      }
      for (int ring = 0; k == 0 && ring < end; ++ring) {
        for (int i = 0; i < kRow; i += kWidth) store(out + ring * stride + i, Vec{});
      }
    }
  }
}

void project(const Recursion& recursion, const RingSet& rings, const double* values, Stride stride,
             bool accumulate, double* series) {
  for (int first = 0; first < rings.count; first += kRings, accumulate = true) {
    Table table(rings, first);
    Ahead ahead(values + first * stride, table.count(), stride);
    for (int k = 0; k < recursion.steps; k += kSteps) {
      const int steps = smaller(kSteps, recursion.steps - k);
      table.advance(recursion.factors + 2 * k, steps);
      for (int stage = 0, start = 0; start < steps; ++stage, start += kStage) {
        const int idle = table.idle(stage);
        // With no ring to add, the product still clears a new series.
        if (idle == table.count() && accumulate) continue;
        multiply<kRings, 1>({table.values() + idle, values + (first + idle) * stride, stride,
                             table.count() - idle, series + k * kRow, kRow, accumulate, ahead},
                            start, smaller(start + kStage, steps));
      }
    }
  }
}

void tabulate(const Recursion& recursion, const RingSet& rings, double* to) {
  Table table(rings, 0);
  table.advance(recursion.factors, recursion.steps);
  for (int stage = 0; stage < kStages; ++stage) to[stage] = table.idle(stage);
  to += kRings;
  for (int row = 0; row < recursion.steps * kRings; row += kRings) {
    for (int i = row; i < row + rings.count; i += kWidth) store(to + i, load(table.values() + i));
  }
}

}  // namespace

extern const LegendreKernels legendre{sum, project, tabulate};

}  // namespace meap::kernels::MEAP_ISA
