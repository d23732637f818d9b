/* Timed and checking passes over a whole workload, and the race that repeats them. */
#ifndef BENCH_MEASURE_H
#define BENCH_MEASURE_H

#include "contender.h"

/* One contender with one workload and the file that it writes. */
struct entrant {
    const struct contender *contender; /* NULL when it does not run */
    const struct workload *work;
    struct file file;
    bool index;
};

/* Seconds of processor time that this thread has used, in the kernel too. Other programs disturb it little. */
double now(void);
double wall_clock(void);

/* Writes a file in memory once, so that no timed pass pays for its page faults. `contender` may be NULL. */
struct entrant entrant_prepare(const struct contender *contender, const struct workload *work, bool index);

/* Each returns seconds, from creating the context to freeing it. */
double time_mux(struct entrant *entrant);
double time_demux(struct entrant *entrant);

/* Demuxes the file, and exits unless every frame and byte is as it was given. */
void verify(struct entrant *entrant);

/* Leaves in `best` each entrant's shortest time, or NAN if it does not run.
 * The entrants take turns, so that a slow spell of the machine falls on all of them. */
void race(double (*pass)(struct entrant *), struct entrant entrants[], int count, int rounds, double best[]);

#endif
