/* Prints figures, and each ratio beside its target. NAN is a figure that was not measured. */
#ifndef BENCH_REPORT_H
#define BENCH_REPORT_H

#include "contender.h"

enum unit { MILLISECONDS, MICROSECONDS, KILOBYTES, KIBIBYTES, MEAN, WHOLE };
enum bound { AT_MOST, UNDER };

/* A bound on our figure divided by a peer's. */
struct target {
    enum column peer;
    enum bound bound;
    double limit; /* 0 ends a list */
};

extern const char *const column_names[COLUMNS];

void report_heading(const char *title, const char *const columns[], int count);

/* `values` are in seconds, bytes or plain numbers. */
void report_row(const char *label, enum unit unit, const double values[], int count);

/* A ratio that has no target. */
void report_ratio(const char *label, double value);

void report_verdict(const char *label, double value, enum bound bound, double limit);

/* A row with a figure for each contender, then a verdict for each target. `targets` may be NULL. */
void report_race(const char *label, enum unit unit, const double values[COLUMNS], const struct target *targets);

void report_summary(void);

#endif
