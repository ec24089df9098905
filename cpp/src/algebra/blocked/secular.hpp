// The eigenproblem of diag(poles) + z z^T.
#pragma once

#include <vector>

#include "algebra/primitives.hpp"

namespace meap::algebra {

// The poles must ascend strictly and no weight may be zero, as is so after deflation.
class RankOneUpdate {
 public:
  RankOneUpdate(RealVector poles, const RealVector& z, int threads);

  // Value j lies between poles j and j + 1.
  double value(Index j) const { return poles_(roots_[j].pole) + roots_[j].offset; }

  // Of unit length, and orthogonal to the others however close the values are.
  void vector(Index j, RealVector& result) const;

  // Held as a step from the nearest pole, so that its distance from every pole is accurate.
  struct Root {
    Index pole;
    double offset;
  };

 private:
  RealVector poles_, z_;
  std::vector<Root> roots_;
};

}  // namespace meap::algebra
