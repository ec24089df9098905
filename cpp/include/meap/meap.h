/* The C interface of meap, in C99. docs/embedding.md is its manual.
 *
 * Sizes. F counts frequencies, P probes and D directions. N = 2 L (L + 2) counts the coefficients
 * up to the harmonic degree L, in the order of the Python package.
 *
 * Arrays are plain doubles, with the last index running fastest, as in NumPy. A complex number is
 * two doubles, the real part first. No array is kept after a call returns. Angles are in radians
 * and units are SI. Text is UTF-8, and a list is one text with a line for each entry.
 *
 * Errors. A function that returns meap_status gives MEAP_OK or an error, which meap_last_error
 * explains. It then sets any handle that it should have made to NULL. Nothing is printed.
 *
 * Handles. Release each with its own _free function, in any order; NULL is allowed there. Any
 * number of threads may use a const handle at once.
 *
 * Named values. A _get function copies the named array into `values`, which has room for
 * `capacity` doubles, and sets `*count` to its number of doubles. Either pointer may be NULL, so a
 * first call can ask for the count. A _text function points `*text` at text that lasts as long as
 * the handle. Where Python has the same value, it has the same name.
 */
#ifndef MEAP_MEAP_H
#define MEAP_MEAP_H

#include <stdint.h>

/* It rises only if an existing function changes. Later releases may add functions and names. */
#define MEAP_ABI_VERSION 1

#if defined(MEAP_BUILDING) && defined(_WIN32)
#define MEAP_API __declspec(dllexport)
#elif defined(MEAP_BUILDING)
#define MEAP_API __attribute__((visibility("default")))
#else
#define MEAP_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

typedef int32_t meap_status;
#define MEAP_OK 0
#define MEAP_BAD_INPUT 1   /* a wrong argument, or data that cannot be used */
#define MEAP_BAD_FILE 2    /* a file that is absent, foreign or damaged, or cannot be written */
#define MEAP_UNAVAILABLE 3 /* a value that needs S11, or a file without the HDF5 component */
#define MEAP_NO_MEMORY 4
#define MEAP_FAILED 5 /* anything else */

typedef struct meap_transform meap_transform;
typedef struct meap_pattern meap_pattern;
typedef struct meap_calibration meap_calibration;
typedef struct meap_measurement meap_measurement;
typedef struct meap_result meap_result;

/* ---- The library ---- */

/* The MEAP_ABI_VERSION that the library was built with. Refuse to go on if it is not yours. */
MEAP_API int32_t meap_abi_version(void);

/* The release, such as "0.1.0". */
MEAP_API const char* meap_version(void);

/* Why this thread's latest failed call failed. The text lasts until its next failure. */
MEAP_API const char* meap_last_error(void);

/* Limits the threads of all later calls; 0 restores the default. */
MEAP_API meap_status meap_set_threads(int32_t threads);

/* ---- Transforms between coefficients and k r exp(jkr) E on a grid ---- */

/* `grid` is "gauss", or "equiangular", which includes both poles. A size of 0 is the default. */
MEAP_API meap_status meap_transform_create(int32_t degree, int64_t n_theta, int64_t n_phi,
                                           const char* grid, meap_transform** transform);

/* "theta" (n_theta) and "phi" (n_phi). */
MEAP_API meap_status meap_transform_get(const meap_transform* transform, const char* name,
                                        double* values, int64_t capacity, int64_t* count);

/* Complex coefficients (batch, N) to complex fields (batch, 2, n_theta, n_phi), whose components
 * lie along theta and phi. */
MEAP_API meap_status meap_transform_synthesize(const meap_transform* transform, int64_t batch,
                                               const double* coefficients, double* fields);

/* The reverse. */
MEAP_API meap_status meap_transform_analyze(const meap_transform* transform, int64_t batch,
                                            const double* fields, double* coefficients);

MEAP_API void meap_transform_free(meap_transform* transform);

/* ---- Patterns: the far field of 1 A at the feed ---- */

/* From frequencies (F) and complex coefficients (F, N). `impedance` is the complex feed impedance
 * (F), or NULL. Realised gain is then that for a source of 50 ohms. */
MEAP_API meap_status meap_pattern_create(int64_t n_frequencies, const double* frequencies,
                                         int32_t degree, const double* coefficients,
                                         const double* impedance, meap_pattern** pattern);

/* A thin centre-fed dipole of this length from tip to tip, with its axis along (theta, phi). */
MEAP_API meap_status meap_pattern_dipole(int64_t n_frequencies, const double* frequencies,
                                         double length, double theta, double phi,
                                         meap_pattern** pattern);

/* The antenna in a pose, up to `degree`. A pose is six numbers: the Euler angles of the rotation
 * Rz(pose[0]) Ry(pose[1]) Rz(pose[2]), and then a move along x, y and z. */
MEAP_API meap_status meap_pattern_posed(const meap_pattern* pattern, const double* pose,
                                        int32_t degree, meap_pattern** posed);

/* "frequencies" (F), "degree" (1), complex "coefficients" (F, N), "radiation_resistance" (F),
 * "directivity" (F) at the peak, and "peak_direction" (2, F), which is theta and then phi.
 * With a feed impedance: complex "impedance" (F), "efficiency" (F), and "total_efficiency" (F),
 * which includes the mismatch. Efficiency is NaN where the antenna accepts no power. */
MEAP_API meap_status meap_pattern_get(const meap_pattern* pattern, const char* name, double* values,
                                      int64_t capacity, int64_t* count);

/* Complex r exp(jkr) E in volts, (F, 2, D), in the directions theta (D) and phi (D). */
MEAP_API meap_status meap_pattern_field(const meap_pattern* pattern, int64_t n_directions,
                                        const double* theta, const double* phi, double* field);

/* Ratios (F, D). `kind` is "directivity", "gain" or "realised_gain". */
MEAP_API meap_status meap_pattern_gain(const meap_pattern* pattern, const char* kind,
                                       int64_t n_directions, const double* theta, const double* phi,
                                       double* gain);

/* Writes a pattern.h5, whole or not at all. It needs the HDF5 component. */
MEAP_API meap_status meap_pattern_save(const meap_pattern* pattern, const char* path);

MEAP_API void meap_pattern_free(meap_pattern* pattern);

/* ---- Calibrations of a room ---- */

/* Opens a room.h5. It needs the HDF5 component. A calibration of more than 256 MiB is read as it is
 * used, and its file stays open until it is freed. */
MEAP_API meap_status meap_calibration_load(const char* path, meap_calibration** calibration);

/* From R known antennas: their complex coefficients (F, R, N) as posed, and the complex voltages
 * per ampere (F, R, steps, P) that they gave. With steps above 1, each was turned about z by
 * 2 pi k / steps at step k, and the coefficients are those of step 0. The probes are labelled "1",
 * "2" and so on. */
MEAP_API meap_status meap_calibration_create(int64_t n_frequencies, const double* frequencies,
                                             int64_t n_references, int64_t n_steps,
                                             int64_t n_probes, int32_t degree,
                                             const double* coefficients, const double* voltages,
                                             meap_calibration** calibration);

/* From one antenna in R roughly known poses (R, 6), measured at the pattern's frequencies with
 * ports of 50 ohms: complex s21 (F, R, P) and s11 (F, R). It learns the true poses, the cable's
 * phases, the leakage and the antenna's own pattern, if that predicts the data better.
 *
 * The pattern is scaled to radiate `efficiency` of the power that the antenna accepts; 0 keeps its
 * level. `efficiency_uncertainty` is a standard deviation. `settings` (R) gives the same number,
 * from 0, to turntable steps that share a hand setting, and -1 to other poses; it may be NULL. */
MEAP_API meap_status meap_calibration_learn(const meap_pattern* antenna, double efficiency,
                                            double efficiency_uncertainty, int64_t n_references,
                                            const double* poses, const int64_t* settings,
                                            int64_t n_probes, const double* s21, const double* s11,
                                            meap_calibration** calibration);

/* "frequencies" (F), "degree" (1), "supported_degree" (F), "predicted_error_db" (F),
 * "leave_one_out_db" (F), "leave_one_out_by_reference_db" (F, references) and
 * "leave_one_out_by_probe_db" (F, P). After meap_calibration_learn, also "poses" (R, 6),
 * "cable_phases" (R), "left_out" (R), which is 1 for a reference that no nearby pose explains, and
 * "self_calibrated" (1), which is 0 if the declared poses were kept. The supported degree and the
 * predicted error are those of each frequency alone; a sweep does better. */
MEAP_API meap_status meap_calibration_get(const meap_calibration* calibration, const char* name,
                                          double* values, int64_t capacity, int64_t* count);

/* The lists "measured_probes"; "probes", which leaves out the dead ones; and "warning_codes". */
MEAP_API meap_status meap_calibration_text(const meap_calibration* calibration, const char* name,
                                           const char** text);

MEAP_API void meap_calibration_free(meap_calibration* calibration);

/* ---- Measurements of a test antenna ---- */

/* An empty one, at some or all of a calibration's frequencies (F). Add a sweep for each pose. */
MEAP_API meap_status meap_measurement_create(int64_t n_frequencies, const double* frequencies,
                                             meap_measurement** measurement);

/* Adds complex s21 (F, P) and s11 (F, n_s11), taken with ports of `port_impedance` ohms. n_s11 is
 * 1, or P if it was read with each probe, or 0 if it was not read. `probes` lists the P labels as
 * the calibration spells them; NULL means all its probes, in order. `pose` is six numbers, as for
 * meap_pattern_posed; NULL means upright at the origin. */
MEAP_API meap_status meap_measurement_add(meap_measurement* measurement, int64_t n_probes,
                                          const char* probes, const double* s21, int64_t n_s11,
                                          const double* s11, double port_impedance,
                                          const double* pose);

/* The same for complex voltages per ampere (F, P), in the unit of the references' voltages. */
MEAP_API meap_status meap_measurement_add_voltages(meap_measurement* measurement, int64_t n_probes,
                                                   const char* probes, const double* voltages,
                                                   const double* pose);

MEAP_API void meap_measurement_free(meap_measurement* measurement);

/* ---- Reconstruction ---- */

#define MEAP_SYMMETRIZE 1     /* assume that the antenna's currents are all in phase */
#define MEAP_EACH_FREQUENCY 2 /* never fit the frequencies together */

/* `method` is "auto", "inverse", "lstsq", "weights", "real-weights", "unit-weights", "power" or
 * "sparse". `flags` is 0, or a sum of those above. MEAP_OK does not say that the pattern is good:
 * always read the result's "warning_codes" and "estimated_error_db". */
MEAP_API meap_status meap_reconstruct(const meap_calibration* calibration,
                                      const meap_measurement* measurement, const char* method,
                                      int32_t flags, meap_result** result);

/* A new handle with the antenna's pattern. Its frequencies ascend, as all of a result's do. */
MEAP_API meap_status meap_result_pattern(const meap_result* result, meap_pattern** pattern);

/* (F) each: "frequencies", "estimated_error_db", "residual_db", "field_margin", "whole_band" (0 or
 * 1), "directivity" and "radiation_resistance"; with S11, also "efficiency" and "gain". Each of the
 * last four has a 95% interval (F, 2), as in "gain_interval"; so have "total_efficiency_interval"
 * and "realised_gain_interval". Directivity and gain are ratios, at the peak. */
MEAP_API meap_status meap_result_get(const meap_result* result, const char* name, double* values,
                                     int64_t capacity, int64_t* count);

/* The lists "warning_codes", which includes the calibration's, and "dead_probes". */
MEAP_API meap_status meap_result_text(const meap_result* result, const char* name,
                                      const char** text);

MEAP_API void meap_result_free(meap_result* result);

#ifdef __cplusplus
}
#endif

#endif
