/* A file in memory. Every contender's I/O callbacks end here, so all pay and are counted alike. */
#ifndef BENCH_FILE_H
#define BENCH_FILE_H

#include "workload.h"

struct file {
    uint8_t *data;
    size_t size, capacity;
    size_t position;
    size_t last_read_end;
    size_t jumps; /* reads that did not start where the one before had ended */
    size_t bytes_read;
};

/* An empty file with room for the workload in any reasonable container. */
struct file file_for(const struct workload *work);
void file_free(struct file *file);

/* Goes to the start and clears the counts. */
void file_rewind(struct file *file);

void file_append(struct file *file, const uint8_t *data, size_t size);
size_t file_read(struct file *file, uint8_t *data, size_t size);

/* Like lseek. */
int64_t file_seek(struct file *file, int64_t offset, int whence);

#endif
