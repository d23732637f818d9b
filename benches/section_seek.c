/* Every pass opens the file afresh and makes the same seeks, so what a demuxer learns from one seek
 * helps it in the next, but never in the next pass. */
#include <math.h>
#include <stdio.h>

#include "measure.h"
#include "report.h"
#include "sections.h"
#include "util.h"

enum { SEEKS = 1000, TARGET_SEED = 4 };

static const struct target INDEXED_TIME[] = {{LAVF, AT_MOST, 1}, {0}};
static const struct target UNINDEXED_TIME[] = {{OTHER, AT_MOST, 0.5}, {0}};
static const struct target UNINDEXED_IO[] = {{OTHER, AT_MOST, 1}, {0}};

/* A video pts from the first keyframe's to the last frame's. */
static int64_t next_target(const struct workload *work, uint64_t *seed)
{
    const struct stream *video = &work->streams[MOVIE_VIDEO];
    return video->decode_delay + random_between(seed, 0, work->seconds * video->rate - 1);
}

static void *open_reader(struct entrant *entrant)
{
    file_start_reading(&entrant->file);
    return entrant->contender->open(entrant->contender, entrant->work, &entrant->file);
}

/* Shown beside the seeks, since work done on opening makes them cheaper. */
static double time_open(struct entrant *entrant)
{
    double start = now();
    entrant->contender->close(open_reader(entrant));
    return now() - start;
}

/* Seconds a seek. Leaves the jumps and bytes of all the seeks in the file's counts. */
static double time_seeks(struct entrant *entrant)
{
    const struct contender *contender = entrant->contender;
    void *reader = open_reader(entrant);
    entrant->file.jumps = entrant->file.bytes_read = 0;
    uint64_t seed = TARGET_SEED;

    double start = now();
    for (int i = 0; i < SEEKS; i++) {
        struct frame frame;
        if (contender->seek(reader, MOVIE_VIDEO, next_target(entrant->work, &seed)))
            contender->next(reader, &frame);
    }
    double elapsed = now() - start;
    contender->close(reader);
    return elapsed / SEEKS;
}

/* The video's last keyframe at or before `pts`, or else its first. */
static const struct frame *keyframe_before(const struct workload *work, int64_t pts)
{
    const struct frame *found = work->frames;
    for (const struct frame *frame = found; frame < work->frames + work->frame_count; frame++) {
        if (frame->stream != MOVIE_VIDEO || !frame->key)
            continue;
        if (frame->pts > pts)
            break;
        found = frame;
    }
    return found;
}

/* The seeks that fail, or after which the first video frame is not the right keyframe, byte for byte. */
static int count_misses(struct entrant *entrant)
{
    const struct contender *contender = entrant->contender;
    void *reader = open_reader(entrant);
    uint64_t seed = TARGET_SEED;
    int misses = 0;
    for (int i = 0; i < SEEKS; i++) {
        int64_t target = next_target(entrant->work, &seed);
        struct frame frame;
        bool found = contender->seek(reader, MOVIE_VIDEO, target) && contender->next(reader, &frame);
        while (found && frame.stream != MOVIE_VIDEO)
            found = contender->next(reader, &frame);
        misses += !found || !frames_equal(&frame, keyframe_before(entrant->work, target));
    }
    contender->close(reader);
    return misses;
}

static void run_table(const struct plan *plan, const struct workload *work, bool index)
{
    char title[64];
    snprintf(title, sizeof title, "movie %s index: %d seeks", index ? "with" : "without", SEEKS);
    report_heading(title, column_names, COLUMNS);

    struct entrant entrants[COLUMNS];
    for (int i = 0; i < COLUMNS; i++)
        entrants[i] = entrant_prepare(i == MEMCPY ? NULL : plan->contenders[i], work, index);

    double opening[COLUMNS], seeking[COLUMNS], jumps[COLUMNS], bytes[COLUMNS], misses[COLUMNS];
    race(time_open, entrants, COLUMNS, plan->rounds, opening);
    race(time_seeks, entrants, COLUMNS, plan->rounds, seeking);
    for (int i = 0; i < COLUMNS; i++) {
        jumps[i] = bytes[i] = misses[i] = NAN;
        if (!entrants[i].contender)
            continue;
        jumps[i] = (double)entrants[i].file.jumps / SEEKS;
        bytes[i] = (double)entrants[i].file.bytes_read / SEEKS;
        misses[i] = count_misses(&entrants[i]);
        verify(&entrants[i]);
        file_free(&entrants[i].file);
    }

    report_race("open and close", MICROSECONDS, opening, NULL);
    report_race("seek and read a frame", MICROSECONDS, seeking, index ? INDEXED_TIME : UNINDEXED_TIME);
    report_race("jumps a seek", MEAN, jumps, index ? NULL : UNINDEXED_IO);
    report_race("bytes read a seek", KIBIBYTES, bytes, index ? NULL : UNINDEXED_IO);
    report_race("seeks that missed the keyframe", WHOLE, misses, NULL);
    report_verdict("ours", misses[OURS], AT_MOST, 0);
}

void run_seeks(const struct plan *plan)
{
    if (!plan->rows[SEEK_INDEX] && !plan->rows[SEEK_NO_INDEX])
        return;
    struct workload work = workload_movie();
    if (plan->rows[SEEK_INDEX])
        run_table(plan, &work, true);
    if (plan->rows[SEEK_NO_INDEX])
        run_table(plan, &work, false);
    workload_free(&work);
}
