/* What the benchmark asks of a NUT implementation. A driver exits on any error. */
#ifndef BENCH_CONTENDER_H
#define BENCH_CONTENDER_H

#include "file.h"
#include "workload.h"

/* The columns of the report. */
enum column { MEMCPY, OTHER, LAVF, OURS, COLUMNS };

struct contender {
    const char *name;
    const void *driver_data;

    /* Appends the whole workload to an empty file. */
    void (*mux)(const struct contender *self, const struct workload *work, struct file *file, bool index);

    /* Reads the headers and the index. `work` only gives time bases and buffer sizes. */
    void *(*open)(const struct contender *self, const struct workload *work, struct file *file);

    /* False at the end of the file. The payload is valid until the next call. */
    bool (*next)(void *reader, struct frame *frame);

    /* Goes to the stream's last keyframe at or before `pts`. NULL for memcpy.
     * A failure returns false: the original libnut refuses targets near the end. */
    bool (*seek)(void *reader, int stream, int64_t pts);

    void (*close)(void *reader);
};

/* No container: the payloads alone, copied one by one. */
extern const struct contender memcpy_contender;

/* libavformat's own NUT muxer and demuxer, with parsing off. */
extern const struct contender lavf_contender;

#endif
