#include "estimation/marginal_likelihood.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

namespace meap::estimation {
namespace {

// The search runs over log10(noise / largest signal), from the level of rounding upwards.
constexpr double kHighest = 4, kStep = 0.5;
// Noise must raise the log-likelihood by this much to be believed.
constexpr double kSignificant = 2;

class Likelihood {
 public:
  explicit Likelihood(const Components& data)
      : data_(data), gains_(data.gains / data.gains.maxCoeff()) {}

  // The best signal level for a ratio, in units of the largest gain.
  double signal(double ratio) const {
    const double sum = (data_.powers.array() / (gains_.array() + ratio)).sum();
    return (sum + data_.noise_power / ratio) / count();
  }

  double cost(double log_ratio) const {
    const double ratio = std::pow(10.0, log_ratio);
    double log_determinant = 0;
    // Ten factors stay within the range of a double, and share one logarithm.
    for (Index i = 0; i < gains_.size(); i += 10) {
      const Index size = std::min<Index>(10, gains_.size() - i);
      log_determinant += std::log((gains_.segment(i, size).array() + ratio).prod());
    }
    return count() * std::log(signal(ratio)) + data_.samples * log_determinant +
           data_.noise_samples * std::log(ratio);
  }

 private:
  double count() const { return data_.samples * gains_.size() + data_.noise_samples; }

  const Components& data_;
  RealVector gains_;
};

// Fits parabolas on ever finer steps. The result varies smoothly with the data.
double refine(const Likelihood& likelihood, double at) {
  for (const double step : {kStep, kStep / 4, kStep / 16}) {
    const double below = likelihood.cost(at - step), above = likelihood.cost(at + step);
    const double curvature = below + above - 2 * likelihood.cost(at);
    if (curvature > 0) at += step * std::clamp((below - above) / (2 * curvature), -1.0, 1.0);
  }
  return at;
}

}  // namespace

Levels fit_levels(const Components& data, double least_noise) {
  const Likelihood likelihood(data);
  const double lowest = std::round(std::log10(least_noise));
  std::vector<double> costs;
  for (double at = lowest; at <= kHighest; at += kStep) costs.push_back(likelihood.cost(at));
  const auto best = std::min_element(costs.begin(), costs.end()) - costs.begin();
  const double found = refine(likelihood, lowest + kStep * best);
  const bool noisy = costs[0] > likelihood.cost(found) + kSignificant;
  const double ratio = std::pow(10.0, noisy ? found : lowest);
  const double signal = likelihood.signal(ratio);
  return {signal / data.gains.maxCoeff(), signal * ratio};
}

}  // namespace meap::estimation
