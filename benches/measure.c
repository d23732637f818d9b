#include "measure.h"

#include <math.h>
#include <time.h>

#include "util.h"

static double seconds_of(clockid_t clock)
{
    struct timespec time;
    clock_gettime(clock, &time);
    return time.tv_sec + time.tv_nsec * 1e-9;
}

double now(void)
{
    return seconds_of(CLOCK_THREAD_CPUTIME_ID);
}

double wall_clock(void)
{
    return seconds_of(CLOCK_MONOTONIC);
}

struct entrant entrant_prepare(const struct contender *contender, const struct workload *work, bool index)
{
    struct entrant entrant = {.contender = contender, .work = work, .index = index};
    if (contender) {
        entrant.file = file_for(work, MEMORY);
        time_mux(&entrant);
    }
    return entrant;
}

double time_mux(struct entrant *entrant)
{
    file_start_writing(&entrant->file);
    double start = now();
    entrant->contender->mux(entrant->contender, entrant->work, &entrant->file, entrant->index);
    double elapsed = now() - start;
    file_end_pass(&entrant->file);
    return elapsed;
}

double time_demux(struct entrant *entrant)
{
    const struct contender *contender = entrant->contender;
    const struct workload *work = entrant->work;
    size_t frames = 0, bytes = 0;
    file_start_reading(&entrant->file);

    double start = now();
    void *reader = contender->open(contender, work, &entrant->file);
    for (struct frame frame; contender->next(reader, &frame); frames++)
        bytes += frame.size;
    contender->close(reader);
    double elapsed = now() - start;
    file_end_pass(&entrant->file);

    if (frames != work->frame_count || bytes != work->payload_bytes)
        die("%s: read %zu bytes in %zu frames, not %zu in %zu", contender->name, bytes, frames,
            work->payload_bytes, work->frame_count);
    return elapsed;
}

void verify(struct entrant *entrant)
{
    const struct contender *contender = entrant->contender;
    const struct workload *work = entrant->work;
    if (!contender)
        return;
    file_start_reading(&entrant->file);
    void *reader = contender->open(contender, work, &entrant->file);
    struct frame frame;
    for (size_t i = 0; i < work->frame_count; i++) {
        if (!contender->next(reader, &frame))
            die("%s: the file ended after %zu of %zu frames", contender->name, i, work->frame_count);
        if (!frames_equal(&frame, &work->frames[i]))
            die("%s: frame %zu did not come back as it was written", contender->name, i);
    }
    if (contender->next(reader, &frame))
        die("%s: read more frames than were written", contender->name);
    contender->close(reader);
    file_end_pass(&entrant->file);
}

void race(double (*pass)(struct entrant *), struct entrant entrants[], int count, int rounds, double best[])
{
    for (int i = 0; i < count; i++)
        best[i] = NAN;
    for (int round = 0; round < rounds; round++)
        for (int i = 0; i < count; i++)
            if (entrants[i].contender)
                best[i] = fmin(best[i], pass(&entrants[i]));
}
