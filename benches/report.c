#include "report.h"

#include <math.h>
#include <stdio.h>

enum { LABEL_WIDTH = 46, COLUMN_WIDTH = 13 };

const char *const column_names[COLUMNS] = {
    [MEMCPY] = "memcpy", [OTHER] = "other", [LAVF] = "libavformat", [OURS] = "ours",
};

static int met, not_met, not_measured;

void report_heading(const char *title, const char *const columns[], int count)
{
    printf("\n%-*s", LABEL_WIDTH, title);
    for (int i = 0; i < count; i++)
        printf("%*s", COLUMN_WIDTH, columns[i]);
    putchar('\n');
}

void report_row(const char *label, enum unit unit, const double values[], int count)
{
    static const struct {
        const char *name;
        double scale;
        int decimals;
    } units[] = {
        [MILLISECONDS] = {"ms", 1e3, 2},
        [MICROSECONDS] = {"us", 1e6, 2},
        [KILOBYTES] = {"kB", 1e-3, 1},
        [KIBIBYTES] = {"KiB", 1.0 / 1024, 1},
        [MEAN] = {"", 1, 2},
        [WHOLE] = {"", 1, 0},
    };
    printf("  %-*s", LABEL_WIDTH - 2, label);
    for (int i = 0; i < count; i++) {
        if (isnan(values[i]))
            printf("%*s", COLUMN_WIDTH, "-");
        else
            printf("%*.*f", COLUMN_WIDTH, units[unit].decimals, values[i] * units[unit].scale);
    }
    printf(" %s\n", units[unit].name);
}

void report_ratio(const char *label, double value)
{
    if (!isnan(value))
        printf("      %-32s %7.3f\n", label, value);
}

void report_verdict(const char *label, double value, enum bound bound, double limit)
{
    const char *relation = bound == UNDER ? "under" : "at most";
    if (isnan(value)) {
        not_measured++;
        printf("      %-32s %7s  %-7s %.3f  not measured\n", label, "-", relation, limit);
        return;
    }
    bool holds = bound == UNDER ? value < limit : value <= limit;
    met += holds;
    not_met += !holds;
    printf("      %-32s %7.3f  %-7s %.3f  %s\n", label, value, relation, limit, holds ? "met" : "NOT MET");
}

void report_race(const char *label, enum unit unit, const double values[COLUMNS], const struct target *targets)
{
    report_row(label, unit, values, COLUMNS);
    for (const struct target *target = targets; target && target->limit; target++) {
        char ratio[32];
        snprintf(ratio, sizeof ratio, "ours / %s", column_names[target->peer]);
        report_verdict(ratio, values[OURS] / values[target->peer], target->bound, target->limit);
    }
}

void report_summary(void)
{
    printf("\nTargets: %d met, %d NOT MET, %d not measured.\n", met, not_met, not_measured);
}
