/* The floor for any muxer or demuxer that copies: one memcpy a frame. */
#include <stdlib.h>
#include <string.h>

#include "contender.h"
#include "util.h"

struct reader {
    const struct frame *frame, *end;
    const uint8_t *source;
    uint8_t *buffer;
};

static void copy_in(const struct contender *self, const struct workload *work, struct file *file, bool index)
{
    (void)self;
    (void)index;
    uint8_t *end = file->data;
    for (size_t i = 0; i < work->frame_count; i++) {
        memcpy(end, work->frames[i].data, work->frames[i].size);
        end += work->frames[i].size;
    }
    file->size = end - file->data;
}

static void *copy_open(const struct contender *self, const struct workload *work, struct file *file)
{
    (void)self;
    struct reader *reader = allocate(1, sizeof *reader);
    reader->frame = work->frames;
    reader->end = work->frames + work->frame_count;
    reader->source = file->data;
    reader->buffer = allocate(work->largest_frame, 1);
    return reader;
}

static bool copy_out(void *opaque, struct frame *frame)
{
    struct reader *reader = opaque;
    if (reader->frame == reader->end)
        return false;
    *frame = *reader->frame++;
    frame->data = memcpy(reader->buffer, reader->source, frame->size);
    reader->source += frame->size;
    return true;
}

static void copy_close(void *opaque)
{
    struct reader *reader = opaque;
    free(reader->buffer);
    free(reader);
}

const struct contender memcpy_contender = {
    .name = "memcpy", .mux = copy_in, .open = copy_open, .next = copy_out, .close = copy_close,
};
