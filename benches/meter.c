#include "meter.h"

#include <stdlib.h>

#include "util.h"

/* Stands before each block and keeps malloc's alignment. */
union prefix {
    size_t size;
    max_align_t alignment;
};

static struct count {
    size_t held, peak;
} counts[METERS];

static void *resize(struct count *count, void *block, size_t size)
{
    union prefix *prefix = block ? (union prefix *)block - 1 : NULL;
    size_t old_size = prefix ? prefix->size : 0;
    if (size > SIZE_MAX - sizeof *prefix || !(prefix = realloc(prefix, sizeof *prefix + size)))
        return NULL;
    prefix->size = size;
    count->held += size - old_size;
    if (count->held > count->peak)
        count->peak = count->held;
    return prefix + 1;
}

static void release(struct count *count, void *block)
{
    if (!block)
        return;
    union prefix *prefix = (union prefix *)block - 1;
    count->held -= prefix->size;
    free(prefix);
}

static void *muxer_malloc(size_t size) { return resize(&counts[MUXER_METER], NULL, size); }
static void *muxer_realloc(void *block, size_t size) { return resize(&counts[MUXER_METER], block, size); }
static void muxer_free(void *block) { release(&counts[MUXER_METER], block); }

static void *demuxer_malloc(size_t size) { return resize(&counts[DEMUXER_METER], NULL, size); }
static void *demuxer_realloc(void *block, size_t size) { return resize(&counts[DEMUXER_METER], block, size); }
static void demuxer_free(void *block) { release(&counts[DEMUXER_METER], block); }

struct libnut metered(const struct libnut *lib, enum meter meter)
{
    static const nut_alloc_tt callbacks[METERS] = {
        [MUXER_METER] = {muxer_malloc, muxer_realloc, muxer_free},
        [DEMUXER_METER] = {demuxer_malloc, demuxer_realloc, demuxer_free},
    };
    struct libnut copy = *lib;
    copy.alloc = callbacks[meter];
    counts[meter] = (struct count){0};
    return copy;
}

size_t meter_peak(enum meter meter)
{
    if (!counts[meter].peak)
        die("the library did not use the allocation callbacks");
    return counts[meter].peak;
}

void meter_expect_empty(enum meter meter)
{
    if (counts[meter].held)
        die("the library leaked %zu bytes", counts[meter].held);
}
