/* A test station without Python: `station room.h5 antenna.csv pattern.h5`.
 *
 * The table, as `meap measure` writes it, stands in for the station's own analyser code. The exit
 * code is 0 for a sound result, 1 for an error and 2 for a result with warnings. */
#include <math.h>
#include <meap/meap.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LABEL_SIZE = 64 };

typedef struct {
  double hertz, s21[2], s11[2];
  char probe[LABEL_SIZE];
} Row;

static void need(int condition, const char* message) {
  if (condition) return;
  fprintf(stderr, "error: %s\n", message);
  exit(1);
}

static void check(meap_status status) { need(status == MEAP_OK, meap_last_error()); }

static void* resized(void* memory, size_t bytes) {
  memory = realloc(memory, bytes);
  need(memory != NULL, "there is not enough memory");
  return memory;
}

static size_t read_rows(const char* path, Row** rows) {
  static const char heading[] = "frequency_hz,probe,s21_re,s21_im,s11_re,s11_im";
  FILE* file = fopen(path, "r");
  char line[4096] = "#";
  size_t count = 0;
  need(file != NULL, "the table cannot be opened");
  while (line[0] == '#') need(fgets(line, sizeof line, file) != NULL, "the table is empty");
  need(strncmp(line, heading, strlen(heading)) == 0, "the table has other columns than meap's");
  for (*rows = NULL; fgets(line, sizeof line, file); ++count) {
    if (count % 4096 == 0) *rows = resized(*rows, (count + 4096) * sizeof(Row));
    Row* row = *rows + count;
    need(sscanf(line, "%lf,%63[^,],%lf,%lf,%lf,%lf", &row->hertz, row->probe, &row->s21[0],
                &row->s21[1], &row->s11[0], &row->s11[1]) == 6,
         "a row of the table is incomplete");
  }
  fclose(file);
  need(count > 0, "the table has no rows");
  return count;
}

static meap_measurement* read_measurement(const char* path) {
  Row* rows;
  const size_t count = read_rows(path, &rows);
  size_t probes = 1;
  while (probes < count && rows[probes].hertz == rows[0].hertz) ++probes;

  double* hertz = resized(NULL, 5 * count * sizeof(double));
  double *s21 = hertz + count, *s11 = s21 + 2 * count;
  char *labels = resized(NULL, probes * LABEL_SIZE + 1), *end = labels;
  for (size_t i = 0; i < count; ++i) {
    if (i < probes) end += sprintf(end, "%s\n", rows[i].probe);
    if (i % probes == 0) hertz[i / probes] = rows[i].hertz;
    need(count % probes == 0 && rows[i].hertz == hertz[i / probes] &&
             strcmp(rows[i].probe, rows[i % probes].probe) == 0,
         "each frequency of the table must list the same probes, in the same order");
    memcpy(&s21[2 * i], rows[i].s21, sizeof rows[i].s21);
    memcpy(&s11[2 * i], rows[i].s11, sizeof rows[i].s11);
  }

  meap_measurement* measurement;
  check(meap_measurement_create(count / probes, hertz, &measurement));
  check(meap_measurement_add(measurement, probes, labels, s21, probes, s11, 50, NULL));
  free(labels);
  free(hertz);
  free(rows);
  return measurement;
}

static void print_figures(const meap_result* result) {
  const char* names[] = {"frequencies", "gain", "efficiency", "estimated_error_db"};
  int64_t count;
  check(meap_result_get(result, "frequencies", NULL, 0, &count));
  double* values = resized(NULL, 4 * count * sizeof(double));
  for (int i = 0; i < 4; ++i)
    check(meap_result_get(result, names[i], values + i * count, count, NULL));
  puts("      MHz  gain, dBi  efficiency  error, dB");
  for (const double* row = values; row < values + count; ++row) {
    printf("%9.3f %10.2f %11.3f %10.1f\n", row[0] / 1e6, 10 * log10(row[count]), row[2 * count],
           row[3 * count]);
  }
  free(values);
}

int main(int argc, char** argv) {
  need(argc == 4, "give room.h5, the antenna's table, and the pattern.h5 to write");
  need(meap_abi_version() == MEAP_ABI_VERSION, "the meap library is of another version");

  meap_calibration* room; /* a real station keeps it for every antenna */
  check(meap_calibration_load(argv[1], &room));

  meap_measurement* measurement = read_measurement(argv[2]);
  meap_result* result;
  meap_pattern* pattern;
  const char* warnings;
  check(meap_reconstruct(room, measurement, "auto", 0, &result));
  check(meap_result_pattern(result, &pattern));
  check(meap_pattern_save(pattern, argv[3]));
  print_figures(result);
  check(meap_result_text(result, "warning_codes", &warnings));
  const int warned = warnings[0] != '\0';
  if (warned) fprintf(stderr, "warnings:\n%s\n", warnings);

  meap_pattern_free(pattern);
  meap_result_free(result);
  meap_measurement_free(measurement);
  meap_calibration_free(room);
  return warned ? 2 : 0;
}
