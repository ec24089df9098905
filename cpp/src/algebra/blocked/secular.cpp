// The values are the roots of the secular function 1 + sum(z^2 / (pole - x)), found as in Li
// (1993). The vectors follow Gu and Eisenstat (1995).
#include "algebra/blocked/secular.hpp"

namespace meap::algebra {
namespace {

using Root = RankOneUpdate::Root;

constexpr Index kRootsPerTask = 96;
// After this many steps, every other one is a bisection.
constexpr int kTrustedSteps = 12;
constexpr int kMostSteps = 400;

// A part of the secular sum, and its derivative.
struct Terms {
  double sum, slope;
};

Terms sum_terms(const double* poles, const double* z, Index count, double origin, double offset) {
  using Pair = Eigen::Array2d;
  Pair sum = Pair::Zero(), slope = Pair::Zero();
  const auto add = [&](const Pair& pole, const Pair& weight) {
    const Pair ratio = weight / ((pole - origin) - offset);
    sum += weight * ratio;
    slope += ratio * ratio;
  };
  Index i = 0;
  for (; i + 1 < count; i += 2) add(Pair::Map(poles + i), Pair::Map(z + i));
  if (i < count) add(Pair::Constant(poles[i]), Pair(z[i], 0));
  return {sum.sum(), slope.sum()};
}

// Solves constant - near / x + far / (gap - x) = 0, between the two poles or beyond both.
double model_root(double constant, double near, double far, double gap, bool beyond) {
  const double rest = constant * gap + far, middle = rest + near;
  const double root = std::sqrt((rest - near) * (rest - near) + 4 * near * far);
  const double larger = middle + std::copysign(root, middle);
  return (middle > 0) != beyond ? 2 * near * gap / larger : larger / (2 * constant);
}

Root find_root(const RealVector& poles, const RealVector& z, Index j) {
  const Index count = poles.size();
  if (count == 1) return {0, z(0) * z(0)};
  const bool last = j == count - 1;
  const Index split = last ? j : j + 1;  // The function is modelled on the poles either side.
  double low = 0, high = last ? z.squaredNorm() : 0.5 * (poles(j + 1) - poles(j));
  Root root{j, high};
  bool exact_weight = true;
  double previous = 0;
  for (int step = 0; step < kMostSteps; ++step) {
    const double origin = poles(root.pole);
    const Terms below = sum_terms(poles.data(), z.data(), split, origin, root.offset);
    const Terms above = sum_terms(&poles(split), &z(split), count - split, origin, root.offset);
    const double value = 1 + below.sum + above.sum, slope = below.slope + above.slope;
    const double rounding = 1 + 4 * (std::abs(below.sum) + std::abs(above.sum));
    if (std::abs(value) <= kEpsilon * rounding) break;
    if (step == 0 && value < 0 && !last) {
      root = {j + 1, -high};
      high = 0;
    }
    (value < 0 ? low : high) = root.offset;
    if (high - low <= 2 * kEpsilon * std::abs(root.offset)) break;

    // The near pole keeps its own weight, or stands for all on its side. Swap if progress is slow.
    if (value * previous > 0 && std::abs(value) > 0.1 * std::abs(previous)) {
      exact_weight = !exact_weight;
    }
    previous = value;
    const bool from_above = root.pole == split;
    const double x = root.offset, gap = poles(from_above ? split - 1 : split) - poles(root.pole);
    const double side_slope = (from_above ? above : below).slope;
    const double near_slope =
        exact_weight ? std::min(side_slope, z(root.pole) * z(root.pole) / (x * x)) : side_slope;
    const double far_slope = (from_above ? below : above).slope + (side_slope - near_slope);
    const double next =
        model_root(value + x * near_slope - (gap - x) * far_slope, x * x * near_slope,
                   (gap - x) * (gap - x) * far_slope, gap, last);
    const bool trusted = next > low && next < high && (step < kTrustedSteps || step % 2 == 0);
    if (trusted) {
      root.offset = next;
    } else if (std::abs(value) <= 2 * kEpsilon * std::abs(x) * slope) {
      break;
    } else {
      root.offset = 0.5 * (low + high);
    }
  }
  return root;
}

}  // namespace

RankOneUpdate::RankOneUpdate(RealVector poles, const RealVector& z, int threads)
    : poles_(std::move(poles)), z_(z.size()), roots_(z.size()) {
  const Index count = z.size();
  for_pieces(count, kRootsPerTask, threads, [&](Index first, Index size) {
    for (Index j = first; j < first + size; ++j) roots_[j] = find_root(poles_, z, j);
  });
  // The z for which the computed roots are exact.
  for_pieces(count, kRootsPerTask, threads, [&](Index first, Index size) {
    const double* pole = poles_.data();
    double* product = z_.data();
    std::fill_n(product + first, size, 1.0);
    for (Index j = 0; j < count; ++j) {
      const double own = pole[j], origin = pole[roots_[j].pole], offset = roots_[j].offset;
      const auto include = [&](Index begin, Index end) {
        for (Index i = begin; i < end; ++i) {
          product[i] *= ((pole[i] - origin) - offset) / (pole[i] - own);
        }
      };
      include(first, std::min(j, first + size));
      include(std::max(j + 1, first), first + size);
      if (j >= first && j < first + size) product[j] *= offset - (own - origin);
    }
    for (Index i = first; i < first + size; ++i) {
      product[i] = std::copysign(std::sqrt(product[i]), z(i));
    }
  });
}

void RankOneUpdate::vector(Index j, RealVector& result) const {
  result = z_.array() / ((poles_.array() - poles_(roots_[j].pole)) - roots_[j].offset);
  result *= 1 / result.norm();
}

}  // namespace meap::algebra
