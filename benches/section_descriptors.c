/* Muxing and demuxing through the kernel. Ours is given the descriptor; the others have callbacks on it. */
#include <stdio.h>
#include <stdlib.h>

#include "measure.h"
#include "report.h"
#include "sections.h"
#include "util.h"

/* Each limit is a share of libavformat's time. The last element stays zero. */
static const struct table {
    const char *name;
    struct workload (*make)(void);
    enum row row;
    struct target mux[2], demux[2];
} TABLES[] = {
    {"movie", workload_movie, FD_MOVIE, {{LAVF, AT_MOST, 0.7}}, {{LAVF, AT_MOST, 0.8}}},
    {"speech", workload_speech, FD_SPEECH, {{LAVF, AT_MOST, 0.25}}, {{LAVF, AT_MOST, 0.25}}},
    {"raw", workload_raw, FD_RAW, {{0}}, {{LAVF, AT_MOST, 1.1}}},
};

/* The first column is the limit: the payloads alone, moved in blocks with nothing else done. */
static double time_plain_write(struct entrant *entrant)
{
    const struct workload *work = entrant->work;
    file_start_writing(&entrant->file);
    double start = now();
    for (size_t done = 0; done < work->payload_bytes; done += BLOCK_BYTES)
        file_append(&entrant->file, work->pool + done, smaller(work->payload_bytes - done, BLOCK_BYTES));
    double elapsed = now() - start;
    file_end_pass(&entrant->file);
    return elapsed;
}

static double time_plain_read(struct entrant *entrant)
{
    static uint8_t block[BLOCK_BYTES];
    file_start_reading(&entrant->file);
    double start = now();
    while (file_read(&entrant->file, block, sizeof block))
        continue;
    double elapsed = now() - start;
    file_end_pass(&entrant->file);
    return elapsed;
}

static bool is_plain(const struct entrant *entrant)
{
    return entrant->contender && entrant->contender->mux == memcpy_contender.mux;
}

static double time_writing(struct entrant *entrant)
{
    return is_plain(entrant) ? time_plain_write(entrant) : time_mux(entrant);
}

static double time_reading(struct entrant *entrant)
{
    return is_plain(entrant) ? time_plain_read(entrant) : time_demux(entrant);
}

static void run_medium(const struct plan *plan, const struct table *table, const struct workload *work,
                       enum medium medium)
{
    struct entrant entrants[COLUMNS];
    for (int i = 0; i < COLUMNS; i++) {
        entrants[i] = (struct entrant){.contender = plan->contenders[i], .work = work, .index = true};
        if (entrants[i].contender)
            entrants[i].file = file_for(work, medium);
    }

    double writing[COLUMNS], reading[COLUMNS];
    race(time_writing, entrants, COLUMNS, plan->rounds, writing);
    race(time_reading, entrants, COLUMNS, plan->rounds, reading);
    for (int i = 0; i < COLUMNS; i++) {
        if (!is_plain(&entrants[i]))
            verify(&entrants[i]);
        file_free(&entrants[i].file);
    }

    report_race(medium == DISK ? "demux from a file" : "demux from a pipe", MILLISECONDS, reading, table->demux);
    report_ratio("ours / read", reading[OURS] / reading[MEMCPY]);
    report_race(medium == DISK ? "mux to a file" : "mux to a pipe", MILLISECONDS, writing, table->mux);
    report_ratio("ours / write", writing[OURS] / writing[MEMCPY]);
}

void run_descriptors(const struct plan *plan)
{
    const char *columns[COLUMNS];
    for (int i = 0; i < COLUMNS; i++)
        columns[i] = i == MEMCPY ? "read, write" : column_names[i];

    for (const struct table *table = TABLES; table < TABLES + COUNT(TABLES); table++) {
        if (!plan->rows[table->row])
            continue;
        struct workload work = table->make();
        char title[64];
        snprintf(title, sizeof title, "%s by descriptor: %.1f MB", table->name, work.payload_bytes / 1e6);
        report_heading(title, columns, COLUMNS);
        run_medium(plan, table, &work, DISK);
        run_medium(plan, table, &work, PIPE);
        workload_free(&work);
    }
}
