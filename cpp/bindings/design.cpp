#include "meap/design.hpp"

#include "common.hpp"
#include "simulation/equivalent_noise.hpp"

namespace meap::bindings {

void register_design(py::module_ module) {
  module.def(
      "choose_references",
      [](std::vector<std::pair<Matrix, RealVector>> candidates, const std::vector<Index>& start,
         Index count, double enough, int passes) {
        std::vector<Candidates> problem;
        for (auto& [references, power] : candidates) {
          problem.push_back({std::move(references), std::move(power)});
        }
        ReferenceChoice choice = choose_references(problem, start, count, enough, passes);
        return std::pair(std::move(choice.chosen), std::move(choice.unresolved));
      },
      "candidates"_a, "start"_a, "count"_a, "enough"_a = 0.0, "passes"_a = 0, unlocked);
  module.def("equivalent_noise", simulation::equivalent_noise, unlocked);
}

}  // namespace meap::bindings
