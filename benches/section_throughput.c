#include <math.h>
#include <stdio.h>

#include "measure.h"
#include "report.h"
#include "sections.h"
#include "util.h"

/* "The faster peer" is one target against each peer. The last element stays zero. */
static const struct target TARGETS[ROWS][4] = {
    [SPEECH_MUX] = {{OTHER, AT_MOST, 1.0 / 6}, {LAVF, AT_MOST, 1.0 / 6}},
    [SPEECH_DEMUX] = {{OTHER, AT_MOST, 0.5}, {LAVF, AT_MOST, 0.5}},
    [SPEECH_SIZE] = {{LAVF, AT_MOST, 0.4}},
    [MOVIE_MUX] = {{MEMCPY, AT_MOST, 1.6}},
    [MOVIE_DEMUX] = {{MEMCPY, AT_MOST, 1.5}, {OTHER, UNDER, 1}, {LAVF, UNDER, 1}},
    [MOVIE_SIZE] = {{LAVF, AT_MOST, 0.65}},
    [RAW_MUX] = {{MEMCPY, AT_MOST, 1.15}},
    [RAW_DEMUX] = {{MEMCPY, AT_MOST, 1.15}},
};

/* A workload and its rows. */
static const struct table {
    const char *name;
    struct workload (*make)(void);
    enum row first, last;
} TABLES[] = {
    {"speech", workload_speech, SPEECH_MUX, SPEECH_SIZE},
    {"movie", workload_movie, MOVIE_MUX, MOVIE_SIZE},
    {"raw", workload_raw, RAW_MUX, RAW_DEMUX},
};

static void race_borrowing(const struct plan *plan, const struct entrant entrants[COLUMNS], double best[COLUMNS])
{
    struct entrant pair[COLUMNS] = {[MEMCPY] = entrants[MEMCPY]};
    struct contender borrowing;
    if (plan->ours && plan->ours->demuxer_init_memory && plan->ours->borrow_frame) {
        borrowing = libnut_borrowing_contender(plan->ours);
        pair[OURS] = entrants[OURS];
        pair[OURS].contender = &borrowing;
        verify(&pair[OURS]);
    }
    race(time_demux, pair, COLUMNS, plan->rounds, best);
}

static void run_row(const struct plan *plan, enum row row, struct entrant entrants[COLUMNS])
{
    double values[COLUMNS];
    switch (row) {
    case SPEECH_MUX:
    case MOVIE_MUX:
    case RAW_MUX:
        race(time_mux, entrants, COLUMNS, plan->rounds, values);
        report_race("mux", MILLISECONDS, values, TARGETS[row]);
        break;
    case SPEECH_DEMUX:
    case MOVIE_DEMUX:
    case RAW_DEMUX:
        race(time_demux, entrants, COLUMNS, plan->rounds, values);
        report_race("demux", MILLISECONDS, values, TARGETS[row]);
        break;
    case MOVIE_BORROW:
        race_borrowing(plan, entrants, values);
        report_race("demux without copying", MILLISECONDS, values, TARGETS[row]);
        break;
    case SPEECH_SIZE:
    case MOVIE_SIZE:
        for (int i = 0; i < COLUMNS; i++) {
            const struct entrant *entrant = &entrants[i];
            bool has_container = entrant->contender && i != MEMCPY;
            values[i] = has_container ? (double)entrant->file.size - (double)entrant->work->payload_bytes : NAN;
        }
        report_race("container bytes", KILOBYTES, values, TARGETS[row]);
        break;
    default:
        die("row %d is in no throughput table", row);
    }
}

static void run_table(const struct plan *plan, const struct table *table)
{
    struct workload work = table->make();
    char title[64];
    snprintf(title, sizeof title, "%s in memory: %zu frames, %.1f MB", table->name, work.frame_count,
             work.payload_bytes / 1e6);
    report_heading(title, column_names, COLUMNS);

    struct entrant entrants[COLUMNS];
    for (int i = 0; i < COLUMNS; i++)
        entrants[i] = entrant_prepare(plan->contenders[i], &work, true);
    for (enum row row = table->first; row <= table->last; row++)
        if (plan->rows[row])
            run_row(plan, row, entrants);
    /* Last, so that it reads what the timed muxing wrote. */
    for (int i = 0; i < COLUMNS; i++) {
        verify(&entrants[i]);
        file_free(&entrants[i].file);
    }
    workload_free(&work);
}

void run_throughput(const struct plan *plan)
{
    for (const struct table *table = TABLES; table < TABLES + COUNT(TABLES); table++) {
        bool wanted = false;
        for (enum row row = table->first; row <= table->last; row++)
            wanted |= plan->rows[row];
        if (wanted)
            run_table(plan, table);
    }
}
