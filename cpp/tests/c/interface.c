/* The C interface from C, against closed forms. tests/embedding compares it with Python. */
#include <math.h>
#include <meap/meap.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define PI 3.14159265358979323846
#define CHECK(condition) check(condition, #condition, __LINE__)
#define OK(call) CHECK((call) == MEAP_OK)
#define REFUSED(call, status, words) CHECK((call) == (status) && strstr(meap_last_error(), words))

enum { DEGREE = 5, MODES = 2 * DEGREE * (DEGREE + 2), PROBES = 90, REFERENCES = 120, PATHS = 6 };
static const double hertz = 299792458; /* a wavelength of 1 m */
/* A half-wave dipole has Cin(2 pi) times eta0 / 4 pi ohms, and a directivity of 4 over it. */
static const double cin = 2.4376533930572244, eta0 = 376.730313668;

static void check(int condition, const char* text, int line) {
  if (condition) return;
  printf("line %d: %s failed; the last error was: %s\n", line, text, meap_last_error());
  exit(1);
}

static int close_to(double value, double expected, double share) {
  return fabs(value - expected) <= share * fabs(expected);
}

/* From -1 to 1, and the same on every platform. */
static double uniform(void) {
  static uint64_t state = 1;
  state = state * 6364136223846793005u + 1442695040888963407u;
  return (double)(state >> 11) / 4503599627370496.0 - 1;
}

static void transforms_give_the_dipole_and_return(void) {
  enum { RINGS = 9, POINTS = 12 };
  static double a[2 * MODES], back[2 * MODES], field[2 * 2 * RINGS * POINTS];
  double theta[RINGS];
  int64_t count;
  meap_transform* transform;
  OK(meap_transform_create(DEGREE, RINGS, POINTS, "equiangular", &transform));
  OK(meap_transform_get(transform, "phi", NULL, 0, &count));
  CHECK(count == POINTS);
  OK(meap_transform_get(transform, "theta", theta, RINGS, NULL));
  a[2] = 1; /* the electric mode of degree 1 and order 0 */
  OK(meap_transform_synthesize(transform, 1, a, field));
  for (int i = 0; i < RINGS; ++i) {
    const double* value = &field[2 * i * POINTS];
    CHECK(fabs(theta[i] - i * PI / (RINGS - 1)) < 1e-14);
    CHECK(fabs(hypot(value[0], value[1]) - sqrt(3 / (8 * PI)) * sin(theta[i])) < 1e-14);
  }
  for (int i = 0; i < 2 * MODES; ++i) a[i] = uniform();
  OK(meap_transform_synthesize(transform, 1, a, field));
  OK(meap_transform_analyze(transform, 1, field, back));
  for (int i = 0; i < 2 * MODES; ++i) CHECK(fabs(back[i] - a[i]) < 1e-13);
  REFUSED(meap_transform_get(transform, "theta", theta, RINGS - 1, NULL), MEAP_BAD_INPUT,
          "capacity");
  meap_transform_free(transform);
}

/* Each probe hears a few paths, with a complex weight on each component of the field. */
static double path_theta[PROBES * PATHS], path_phi[PROBES * PATHS], weights[4 * PROBES * PATHS];

static void hear(const meap_pattern* antenna, double* voltages) {
  static double field[4 * PROBES * PATHS];
  OK(meap_pattern_field(antenna, PROBES * PATHS, path_theta, path_phi, field));
  for (int i = 0; i < 2 * PROBES; ++i) voltages[i] = 1e-7 * uniform();
  for (int i = 0; i < 2 * PROBES * PATHS; ++i) {
    const double *e = &field[2 * i], *w = &weights[2 * i];
    voltages[2 * (i % PROBES)] += e[0] * w[0] - e[1] * w[1];
    voltages[2 * (i % PROBES) + 1] += e[0] * w[1] + e[1] * w[0];
  }
}

static meap_calibration* calibrate_a_room(const meap_pattern* dipole) {
  static double coefficients[REFERENCES][2 * MODES], voltages[REFERENCES][2 * PROBES];
  meap_calibration* room;
  for (int i = 0; i < PROBES * PATHS; ++i)
    path_theta[i] = acos(uniform()), path_phi[i] = PI * uniform();
  for (int i = 0; i < 4 * PROBES * PATHS; ++i) weights[i] = 1e-4 * uniform();
  for (int r = 0; r < REFERENCES; ++r) {
    double pose[6];
    meap_pattern* posed;
    for (int i = 0; i < 6; ++i) pose[i] = (i < 3 ? PI : 0.2) * uniform();
    OK(meap_pattern_posed(dipole, pose, DEGREE, &posed));
    OK(meap_pattern_get(posed, "coefficients", coefficients[r], 2 * MODES, NULL));
    hear(posed, voltages[r]);
    meap_pattern_free(posed);
  }
  OK(meap_calibration_create(1, &hertz, REFERENCES, 1, PROBES, DEGREE, (double*)coefficients,
                             (double*)voltages, &room));
  return room;
}

static meap_result* measure(const meap_calibration* room, const double* s21, const double* s11) {
  meap_measurement* measurement;
  meap_result* result;
  OK(meap_measurement_create(1, &hertz, &measurement));
  OK(meap_measurement_add(measurement, PROBES, NULL, s21, s11 ? 1 : 0, s11, 50, NULL));
  OK(meap_reconstruct(room, measurement, "auto", 0, &result));
  meap_measurement_free(measurement);
  return result;
}

static void a_lossy_dipole_is_measured(void) {
  const double ohms = eta0 / (4 * PI) * cin, feed = ohms / 0.8, lying[6] = {0, PI / 2, 0, 0, 0, 0};
  const double s11[2] = {(feed - 50) / (feed + 50), 0}, theta[2] = {0, PI / 2}, phi[2] = {0, 0};
  double s21[2 * PROBES], value, gain[2], interval[2];
  const char* text;
  meap_pattern *dipole, *antenna, *found;
  OK(meap_pattern_dipole(1, &hertz, 0.5, 0, 0, &dipole));
  OK(meap_pattern_get(dipole, "radiation_resistance", &value, 1, NULL));
  CHECK(close_to(value, ohms, 1e-12));
  REFUSED(meap_pattern_gain(dipole, "gain", 2, theta, phi, gain), MEAP_UNAVAILABLE, "S11");

  meap_calibration* room = calibrate_a_room(dipole);
  OK(meap_pattern_posed(dipole, lying, DEGREE, &antenna));
  hear(antenna, s21);
  for (int i = 0; i < 2 * PROBES; ++i) s21[i] *= 1 - s11[0];
  meap_result* result = measure(room, s21, s11);
  OK(meap_result_text(result, "warning_codes", &text));
  CHECK(strcmp(text, "") == 0);
  OK(meap_result_get(result, "efficiency", &value, 1, NULL));
  OK(meap_result_get(result, "efficiency_interval", interval, 2, NULL));
  CHECK(close_to(value, 0.8, 1e-3) && interval[0] < value && value < interval[1]);
  OK(meap_result_pattern(result, &found));
  meap_result_free(result);
  OK(meap_pattern_gain(found, "realised_gain", 2, theta, phi, gain));
  CHECK(close_to(gain[0], 4 / cin * 0.8 * (1 - s11[0] * s11[0]), 1e-3) && gain[1] < 1e-5);

  s21[2 * 6] = s21[2 * 6 + 1] = 0;
  result = measure(room, s21, NULL);
  OK(meap_result_text(result, "warning_codes", &text));
  CHECK(strstr(text, "dead_probe") && strstr(text, "missing_s11"));
  OK(meap_result_text(result, "dead_probes", &text));
  CHECK(atoi(text) == 7);
  REFUSED(meap_result_get(result, "gain", &value, 1, NULL), MEAP_UNAVAILABLE, "S11");

  meap_calibration_free(room);
  meap_result_free(result);
  meap_pattern_free(found);
  meap_pattern_free(antenna);
  meap_pattern_free(dipole);
}

static void errors_cross_as_codes(void) {
  double value = 1;
  meap_transform* transform = (meap_transform*)&value;
  meap_pattern* pattern;
  meap_calibration* room;
  REFUSED(meap_transform_create(0, 0, 0, "gauss", &transform), MEAP_BAD_INPUT, "degree");
  CHECK(transform == NULL);
  REFUSED(meap_transform_create(3, 0, 0, "square", &transform), MEAP_BAD_INPUT, "equiangular");
  REFUSED(meap_transform_create(3, 0, 0, "gauss", NULL), MEAP_BAD_INPUT, "NULL");
  REFUSED(meap_transform_synthesize(NULL, 1, &value, &value), MEAP_BAD_INPUT, "NULL");
  REFUSED(meap_pattern_dipole(-1, &hertz, 0.5, 0, 0, &pattern), MEAP_BAD_INPUT, "at least 1");
  REFUSED(meap_pattern_dipole(INT64_MAX, &hertz, 0.5, 0, 0, &pattern), MEAP_BAD_INPUT, "too large");
  CHECK(meap_calibration_load("absent.h5", &room) != MEAP_OK && room == NULL);
  CHECK(strstr(meap_last_error(), "absent.h5") != NULL);
  meap_calibration_free(NULL);
}

int main(void) {
  CHECK(meap_abi_version() == MEAP_ABI_VERSION);
  OK(meap_set_threads(3)); /* the program must also end cleanly while they live */
  transforms_give_the_dipole_and_return();
  a_lossy_dipole_is_measured();
  errors_cross_as_codes();
  printf("The C interface of meap %s passed.\n", meap_version());
  return 0;
}
