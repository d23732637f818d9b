#include "file.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "util.h"

struct file file_for(const struct workload *work, enum medium medium)
{
    size_t capacity = work->payload_bytes + 64 * work->frame_count + (1 << 20);
    uint8_t *data = medium == DISK ? NULL : allocate(capacity, 1);
    return (struct file){.medium = medium, .fd = -1, .data = data, .capacity = capacity};
}

void file_free(struct file *file)
{
    if (file->medium == DISK)
        close(file->fd);
    free(file->data);
}

static size_t checked(ssize_t result, const char *call)
{
    if (result < 0)
        die("%s: %s", call, strerror(errno));
    return (size_t)result;
}

static void write_all(int fd, const uint8_t *data, size_t size)
{
    for (size_t done = 0; done < size;)
        done += checked(write(fd, data + done, size - done), "write");
}

static void append_to_memory(struct file *file, const uint8_t *data, size_t size)
{
    if (size > file->capacity - file->size)
        die("a muxer wrote more than the %zu bytes set aside for its file", file->capacity);
    memcpy(file->data + file->size, data, size);
    file->size += size;
}

static void *drain_pipe(void *opaque)
{
    struct file *file = opaque;
    static uint8_t block[BLOCK_BYTES];
    for (size_t count; (count = checked(read(file->peer_fd, block, sizeof block), "read"));)
        append_to_memory(file, block, count);
    close(file->peer_fd);
    return NULL;
}

static void *feed_pipe(void *opaque)
{
    struct file *file = opaque;
    for (size_t done = 0; done < file->size; done += BLOCK_BYTES)
        write_all(file->peer_fd, file->data + done, smaller(file->size - done, BLOCK_BYTES));
    close(file->peer_fd);
    return NULL;
}

static void open_pipe(struct file *file, bool writing)
{
    int ends[2];
    checked(pipe(ends), "pipe");
    file->fd = ends[writing];
    file->peer_fd = ends[!writing];
    if (pthread_create(&file->peer, NULL, writing ? drain_pipe : feed_pipe, file))
        die("cannot start a thread");
}

/* The file has no name, so closing it drops its pages unwritten. */
static void open_temporary(struct file *file)
{
    const char *folder = getenv("TMPDIR");
    char path[4096];
    snprintf(path, sizeof path, "%s/libnut-bench-XXXXXX", folder ? folder : "/tmp");
    if (file->fd >= 0)
        close(file->fd);
    file->fd = (int)checked(mkstemp(path), path);
    unlink(path);
}

void file_start_writing(struct file *file)
{
    file->size = 0;
    if (file->medium == DISK)
        open_temporary(file);
    else if (file->medium == PIPE)
        open_pipe(file, true);
}

void file_start_reading(struct file *file)
{
    file->position = file->last_read_end = file->jumps = file->bytes_read = 0;
    if (file->medium == DISK)
        checked(lseek(file->fd, 0, SEEK_SET), "lseek");
    else if (file->medium == PIPE)
        open_pipe(file, false);
}

void file_end_pass(struct file *file)
{
    if (file->medium == DISK) {
        file->size = checked(lseek(file->fd, 0, SEEK_END), "lseek");
    } else if (file->medium == PIPE) {
        close(file->fd);
        pthread_join(file->peer, NULL);
    }
}

void file_append(struct file *file, const uint8_t *data, size_t size)
{
    if (file->medium == MEMORY)
        append_to_memory(file, data, size);
    else
        write_all(file->fd, data, size);
}

size_t file_read(struct file *file, uint8_t *data, size_t size)
{
    if (file->medium != MEMORY)
        return checked(read(file->fd, data, size), "read");
    if (file->position >= file->size)
        return 0;
    size = smaller(size, file->size - file->position);
    memcpy(data, file->data + file->position, size);
    file->jumps += file->position != file->last_read_end;
    file->bytes_read += size;
    file->last_read_end = file->position += size;
    return size;
}

int64_t file_seek(struct file *file, int64_t offset, int whence)
{
    if (file->medium != MEMORY)
        return lseek(file->fd, offset, whence);
    if (whence == SEEK_CUR)
        offset += (int64_t)file->position;
    else if (whence == SEEK_END)
        offset += (int64_t)file->size;
    if (offset < 0)
        return -1;
    file->position = (size_t)offset;
    return offset;
}
