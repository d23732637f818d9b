/* A file in memory, on disk or in a pipe. Every contender's I/O callbacks end here, so all pay alike. */
#ifndef BENCH_FILE_H
#define BENCH_FILE_H

#include <pthread.h>

#include "workload.h"

enum medium { MEMORY, DISK, PIPE };

/* What cat and cp move in one call. */
enum { BLOCK_BYTES = 128 << 10 };

struct file {
    enum medium medium;
    int fd; /* the temporary file or our end of the pipe; -1 in memory */

    /* The thread at the pipe's other end. It fills `data` from the pipe, or the pipe from `data`. */
    pthread_t peer;
    int peer_fd;

    uint8_t *data; /* NULL on disk */
    size_t size, capacity;

    /* In memory only. */
    size_t position;
    size_t last_read_end;
    size_t jumps; /* reads that did not start where the one before had ended */
    size_t bytes_read;
};

/* An empty file with room for the workload in any reasonable container. One on disk lies in $TMPDIR or /tmp. */
struct file file_for(const struct workload *work, enum medium medium);
void file_free(struct file *file);

/* A pass starts with one of the first two. Writing empties the file, and reading clears the counts. */
void file_start_writing(struct file *file);
void file_start_reading(struct file *file);
void file_end_pass(struct file *file);

void file_append(struct file *file, const uint8_t *data, size_t size);

/* Like read: a pipe returns what has arrived. */
size_t file_read(struct file *file, uint8_t *data, size_t size);

/* Like lseek. */
int64_t file_seek(struct file *file, int64_t offset, int whence);

#endif
