/* Drives any libnut.so.0, loaded at run time so that two of them can race. */
#ifndef BENCH_DRIVER_LIBNUT_H
#define BENCH_DRIVER_LIBNUT_H

#include <libnut.h>

#include "contender.h"

struct libnut {
    const char *name;
    nut_alloc_tt alloc; /* all NULL for the C library's */

    __typeof__(nut_muxer_init) *muxer_init;
    __typeof__(nut_write_frame) *write_frame;
    __typeof__(nut_muxer_uninit) *muxer_uninit;
    __typeof__(nut_demuxer_init) *demuxer_init;
    __typeof__(nut_read_headers) *read_headers;
    __typeof__(nut_read_next_packet) *read_next_packet;
    __typeof__(nut_read_frame) *read_frame;
    __typeof__(nut_seek) *seek;
    __typeof__(nut_demuxer_uninit) *demuxer_uninit;
    __typeof__(nut_error) *error;

    /* NULL in a library without zero-copy reading. */
    nut_context_tt *(*demuxer_init_memory)(const nut_demuxer_opts_tt *, const uint8_t *, size_t);
    int (*borrow_frame)(nut_context_tt *, const uint8_t **, size_t *);

    /* NULL in a library that takes no descriptors. */
    __typeof__(nut_demuxer_init_fd) *demuxer_init_fd;
    __typeof__(nut_muxer_init_fd) *muxer_init_fd;
};

struct libnut libnut_load(const char *name, const char *path);

/* The contenders keep the pointer. The second needs the zero-copy calls. */
struct contender libnut_contender(const struct libnut *lib);
struct contender libnut_borrowing_contender(const struct libnut *lib);

/* The steps of a contender, for I/O that is not a file. */

/* Completes `options` with the allocator and the recommended max_distance. Its output is used if `fd` is -1. */
nut_context_tt *libnut_start_muxer(const struct libnut *lib, const struct workload *work, nut_muxer_opts_tt options,
                                   int fd);
void libnut_write(const struct libnut *lib, nut_context_tt *muxer, const struct frame *frame);

/* Returns a reader for the `next`, `seek` and `close` of libnut_contender(). */
void *libnut_open_input(const struct libnut *lib, const struct workload *work, nut_input_stream_tt input);

#endif
