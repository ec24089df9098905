#include "meap/design.hpp"

#include <algorithm>
#include <limits>

#include "runtime/check.hpp"
#include "runtime/parallel.hpp"
#include "simulation/equivalent_noise.hpp"

namespace meap {
namespace {

constexpr Index kValuesPerTask = 1 << 15;

// The covariance S at one frequency, held through its products with the candidates.
class Posterior {
 public:
  explicit Posterior(const Candidates& candidates)
      : candidates_(candidates),
        products_(candidates.references),
        leverage_(products_.colwise().squaredNorm()),
        reach_(products_.cols()),
        unresolved_(RealVector::Ones(products_.rows())) {
    for (Index j = 0; j < reach_.size(); ++j) measure_reach(j);
  }

  // The fall in error() if candidate j were added.
  double gain(Index j) const { return reach_(j) / (1 + std::max(leverage_(j), 0.0)); }
  double error() const { return candidates_.power.dot(unresolved_); }
  const RealVector& unresolved() const { return unresolved_; }

  // Taking a reference out divides by 1 - leverage, which rounding swamps when the noise is tiny.
  bool can_remove(Index j) const {
    const double strength = candidates_.references.col(j).squaredNorm();
    return 1 - leverage_(j) > 1e4 * std::numeric_limits<double>::epsilon() * strength;
  }

  // Adds candidate j (sign +1) or takes it out (-1), by Sherman and Morrison's formula.
  void update(Index j, double sign, int threads) {
    const Vector product = products_.col(j);
    const auto reference = candidates_.references.col(j);
    const double scale = sign / (1 + sign * reference.dot(product).real());
    unresolved_ -= scale * product.cwiseAbs2();
    const Index count = products_.cols();
    const Index step = std::max<Index>(1, kValuesPerTask / products_.rows());
    parallel_for((count + step - 1) / step, threads, [&](Index task, int) {
      for (Index i = task * step; i < std::min(count, (task + 1) * step); ++i) {
        const Complex overlap = reference.dot(products_.col(i));
        products_.col(i) -= (scale * overlap) * product;
        leverage_(i) -= scale * std::norm(overlap);
        measure_reach(i);
      }
    });
  }

 private:
  void measure_reach(Index j) { reach_(j) = candidates_.power.dot(products_.col(j).cwiseAbs2()); }

  const Candidates& candidates_;
  Matrix products_;      // S a for each candidate a
  RealVector leverage_;  // a^H S a
  RealVector reach_;     // sum of power |S a|^2
  RealVector unresolved_;
};

// One set of references, judged at every frequency.
class Selection {
 public:
  Selection(const std::vector<Candidates>& problem, int threads)
      : posteriors_(problem.begin(), problem.end()),
        taken_(problem.front().references.cols(), false),
        threads_(threads) {}

  void add(Index j) {
    require(j >= 0 && j < static_cast<Index>(taken_.size()) && !taken_[j], "candidate ", j,
            " does not exist, or is given twice");
    set(j, true);
  }

  // Takes j out, and puts the best candidate in. That may be j again.
  Index exchange(Index j) {
    for (const Posterior& posterior : posteriors_) {
      if (!posterior.can_remove(j)) return j;
    }
    set(j, false);
    const Index replacement = best();
    set(replacement, true);
    return replacement;
  }

  Index best() const {
    Index found = -1;
    double most = 0;
    for (Index j = 0; j < static_cast<Index>(taken_.size()); ++j) {
      if (taken_[j]) continue;
      double gain = 0;
      for (const Posterior& posterior : posteriors_) gain += posterior.gain(j);
      if (found < 0 || gain > most) {
        found = j;
        most = gain;
      }
    }
    return found;
  }

  bool within(double error) const {
    return std::all_of(posteriors_.begin(), posteriors_.end(),
                       [&](const Posterior& posterior) { return posterior.error() < error; });
  }

  const RealVector& unresolved(size_t frequency) const {
    return posteriors_[frequency].unresolved();
  }

 private:
  void set(Index j, bool taken) {
    for (Posterior& posterior : posteriors_) posterior.update(j, taken ? 1 : -1, threads_);
    taken_[j] = taken;
  }

  std::vector<Posterior> posteriors_;
  std::vector<bool> taken_;
  int threads_;
};

void check(const std::vector<Candidates>& problem, Index count, Index started) {
  require(!problem.empty(), "there must be at least one frequency");
  const Index available = problem.front().references.cols();
  for (const Candidates& each : problem) {
    require(each.references.cols() == available, "each frequency needs the same candidates");
    require(each.power.size() > 0 && each.power.size() == each.references.rows(),
            "the references have ", each.references.rows(), " modes, but the power has ",
            each.power.size());
    require_finite(each.references, "the references");
    require_finite(each.power, "the power");
  }
  require(count >= std::max<Index>(started, 1) && count <= available, "cannot choose ", count,
          " of ", available, " candidates, starting with ", started);
}

}  // namespace

ReferenceChoice choose_references(const std::vector<Candidates>& problem,
                                  const std::vector<Index>& start, Index count, double enough,
                                  int passes, int threads) {
  const auto started = static_cast<Index>(start.size());
  check(problem, count, started);
  Selection selection(problem, threads);
  ReferenceChoice choice;
  for (const Candidates& each : problem) choice.unresolved.emplace_back(each.power.size(), count);
  const auto record = [&](Index column) {
    for (size_t f = 0; f < problem.size(); ++f) {
      choice.unresolved[f].col(column) = selection.unresolved(f);
    }
  };
  Index size = 0;
  do {
    choice.chosen.push_back(size < started ? start[size] : selection.best());
    selection.add(choice.chosen.back());
    record(size++);
  } while (size < count && (size < started || !selection.within(enough)));
  for (int pass = 0; pass < passes; ++pass) {
    for (Index i = 1; i < size; ++i) choice.chosen[i] = selection.exchange(choice.chosen[i]);
  }
  record(size - 1);
  for (RealMatrix& history : choice.unresolved) history.conservativeResize(Eigen::NoChange, size);
  return choice;
}

double simulation::equivalent_noise(RealVectorView variances, RealVectorView counts, double noise,
                                    Index rows) {
  require(variances.size() == counts.size(), "each variance needs a count");
  require(noise >= 0 && rows > 0, "the noise cannot be negative, and rows must be above 0");
  const auto each = variances.array();
  double error = variances.dot(counts);
  for (int step = 0; step < 1000 && error > 0; ++step) {
    const double level = (noise + error) / static_cast<double>(rows);
    const double previous = error;
    error = (counts.array() * each * level / (each + level)).sum();
    if (previous - error < 1e-4 * error) break;
  }
  return (noise + error) / static_cast<double>(rows);
}

double expected_error(RealVectorView power, RealVectorView unresolved, double noise, Index rows) {
  require(power.size() == unresolved.size(), "power and unresolved must have the same length");
  require(noise >= 0, "the noise cannot be negative");
  require_finite(power, "the power");
  require_finite(unresolved, "unresolved");
  // What the references leave unresolved is lost, and also acts as noise.
  const RealVector seen = power.array() * (1 - unresolved.array().max(0.0).min(1.0));
  const double lost = std::max(power.sum() - seen.sum(), 0.0);
  const double level =
      simulation::equivalent_noise(seen, RealVector::Ones(seen.size()), noise + lost, rows);
  return level > 0 ? lost + (seen.array() * level / (seen.array() + level)).sum() : 0;
}

}  // namespace meap
