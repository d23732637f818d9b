#include "measure.h"
#include "meter.h"
#include "report.h"
#include "sections.h"

enum { SHORT, LONG, LENGTHS, FACTOR = 10 };

/* Linear growth is FACTOR, and quadratic its square. Time gets a fifth more for noise.
 * Memory gets twice, since an array that doubles may be half empty. */
static const double TIME_LIMIT = 1.2 * FACTOR, MEMORY_LIMIT = 2.0 * FACTOR;

static void report_growth(const char *label, enum unit unit, const double values[LENGTHS], double limit)
{
    report_row(label, unit, values, LENGTHS);
    report_verdict("10x / 1x", values[LONG] / values[SHORT], AT_MOST, limit);
}

/* Repeats a pass with the allocations counted. */
static double peak_of(double (*pass)(struct entrant *), struct entrant entrant, const struct libnut *lib,
                      enum meter meter)
{
    struct libnut counting = metered(lib, meter);
    struct contender contender = libnut_contender(&counting);
    entrant.contender = &contender;
    pass(&entrant);
    meter_expect_empty(meter);
    return meter_peak(meter);
}

void run_scaling(const struct plan *plan)
{
    if (!plan->rows[SCALING] || !plan->ours)
        return;
    report_heading("ours, by the movie's length", (const char *[]){"1x", "10x"}, LENGTHS);

    struct workload works[LENGTHS] = {workload_long_movie(1), workload_long_movie(FACTOR)};
    struct entrant entrants[LENGTHS];
    for (int i = 0; i < LENGTHS; i++)
        entrants[i] = entrant_prepare(plan->contenders[OURS], &works[i], true);

    double muxing[LENGTHS], demuxing[LENGTHS], muxer_peak[LENGTHS], demuxer_peak[LENGTHS];
    race(time_mux, entrants, LENGTHS, plan->rounds, muxing);
    race(time_demux, entrants, LENGTHS, plan->rounds, demuxing);
    for (int i = 0; i < LENGTHS; i++) {
        verify(&entrants[i]);
        muxer_peak[i] = peak_of(time_mux, entrants[i], plan->ours, MUXER_METER);
        demuxer_peak[i] = peak_of(time_demux, entrants[i], plan->ours, DEMUXER_METER);
        file_free(&entrants[i].file);
        workload_free(&works[i]);
    }

    report_growth("mux", MILLISECONDS, muxing, TIME_LIMIT);
    report_growth("demux", MILLISECONDS, demuxing, TIME_LIMIT);
    report_growth("muxer's peak memory", KIBIBYTES, muxer_peak, MEMORY_LIMIT);
    report_growth("demuxer's peak memory", KIBIBYTES, demuxer_peak, MEMORY_LIMIT);
}
