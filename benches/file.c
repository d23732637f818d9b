#include "file.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "util.h"

struct file file_for(const struct workload *work)
{
    size_t capacity = work->payload_bytes + 64 * work->frame_count + (1 << 20);
    return (struct file){.data = allocate(capacity, 1), .capacity = capacity};
}

void file_free(struct file *file)
{
    free(file->data);
}

void file_rewind(struct file *file)
{
    file->position = file->last_read_end = file->jumps = file->bytes_read = 0;
}

void file_append(struct file *file, const uint8_t *data, size_t size)
{
    if (size > file->capacity - file->size)
        die("a muxer wrote more than the %zu bytes set aside for its file", file->capacity);
    memcpy(file->data + file->size, data, size);
    file->size += size;
}

size_t file_read(struct file *file, uint8_t *data, size_t size)
{
    if (file->position >= file->size)
        return 0;
    if (size > file->size - file->position)
        size = file->size - file->position;
    memcpy(data, file->data + file->position, size);
    file->jumps += file->position != file->last_read_end;
    file->bytes_read += size;
    file->last_read_end = file->position += size;
    return size;
}

int64_t file_seek(struct file *file, int64_t offset, int whence)
{
    if (whence == SEEK_CUR)
        offset += (int64_t)file->position;
    else if (whence == SEEK_END)
        offset += (int64_t)file->size;
    if (offset < 0)
        return -1;
    file->position = (size_t)offset;
    return offset;
}
