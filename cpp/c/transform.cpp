#include "meap/transform.hpp"

#include "boundary.hpp"
#include "meap/modes.hpp"

using namespace meap;
using namespace meap::c;

struct meap_transform {
  Transform plan;
};

meap_status meap_transform_create(int32_t degree, int64_t n_theta, int64_t n_phi, const char* grid,
                                  meap_transform** transform) {
  static constexpr Named<Grid> kGrids[] = {{"gauss", Grid::gauss},
                                           {"equiangular", Grid::equiangular}};
  return create(transform, [&] {
    return meap_transform{Transform(degree, n_theta, n_phi, named(kGrids, grid, "grid"))};
  });
}

meap_status meap_transform_get(const meap_transform* transform, const char* name, double* values,
                               int64_t capacity, int64_t* count) {
  static const Getter<meap_transform> kValues[] = {
      {"theta", [](const meap_transform& t) { return t.plan.theta(); }},
      {"phi", [](const meap_transform& t) { return t.plan.phi(); }}};
  return get(kValues, transform, name, values, capacity, count);
}

meap_status meap_transform_synthesize(const meap_transform* transform, int64_t batch,
                                      const double* coefficients, double* fields) {
  return guarded([&] {
    const Transform& plan = given(transform, "transform")->plan;
    plan.synthesize(mapped<Matrix>(coefficients, batch, mode_count(plan.degree()), "coefficients"),
                    mapped<Matrix>(fields, batch, plan.field_size(), "fields"));
  });
}

meap_status meap_transform_analyze(const meap_transform* transform, int64_t batch,
                                   const double* fields, double* coefficients) {
  return guarded([&] {
    const Transform& plan = given(transform, "transform")->plan;
    plan.analyze(mapped<Matrix>(fields, batch, plan.field_size(), "fields"),
                 mapped<Matrix>(coefficients, batch, mode_count(plan.degree()), "coefficients"));
  });
}

void meap_transform_free(meap_transform* transform) { delete transform; }
