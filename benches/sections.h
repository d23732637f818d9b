/* The sections of the benchmark, and the plan that says which rows and contenders run. */
#ifndef BENCH_SECTIONS_H
#define BENCH_SECTIONS_H

#include "driver_libnut.h"

enum row {
    FD_MOVIE, FD_SPEECH, FD_RAW, FD_FFMPEG,
    SPEECH_MUX, SPEECH_DEMUX, SPEECH_SIZE,
    MOVIE_MUX, MOVIE_DEMUX, MOVIE_BORROW, MOVIE_SIZE,
    RAW_MUX, RAW_DEMUX,
    SEEK_INDEX, SEEK_NO_INDEX,
    SCALING,
    MEMORY_KEYS, MEMORY_NO_KEYS,
    ROWS
};

struct plan {
    bool rows[ROWS];
    const struct contender *contenders[COLUMNS]; /* NULL for those left out */
    const struct libnut *ours;                   /* NULL when left out */
    int rounds;
};

/* Speed of muxing and demuxing, with files and pipes. */
void run_descriptors(const struct plan *plan);

/* Our three ways of sending raw pictures to ffmpeg. */
void run_ffmpeg(const struct plan *plan);

/* Speed of muxing and demuxing in memory, and the container's bytes. */
void run_throughput(const struct plan *plan);

/* Seeking in the movie, with and without an index. */
void run_seeks(const struct plan *plan);

/* Our time and memory at one and ten times the movie's length. */
void run_scaling(const struct plan *plan);

/* Our memory on an endless stream. */
void run_memory(const struct plan *plan);

#endif
