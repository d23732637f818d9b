#include "workload.h"

#include <stdlib.h>
#include <string.h>

#include "util.h"

enum {
    MOVIE_SECONDS = 20 * 60,
    GOP_FRAMES = 48,
    SHARED_POOL_BYTES = 64 << 20,
};

static const struct stream OPUS = {
    .codec = CODEC_OPUS, .tag = "Opus", .rate = 48000, .step = 960, .channels = 2,
};
static const struct stream AAC = {
    .codec = CODEC_AAC, .tag = {0xff, 0, 0, 0}, .rate = 48000, .step = 1024, .channels = 2,
};
static const struct stream H264 = {
    .codec = CODEC_H264, .tag = "h264", .rate = 24, .step = 1, .decode_delay = 1,
    .width = 1280, .height = 720,
};
static const struct stream RAW_VIDEO = {
    .codec = CODEC_RAW_VIDEO, .tag = "I420", .rate = 24, .step = 1, .width = 1920, .height = 1080,
};

static const struct stream RGB_VIDEO = {
    .codec = CODEC_RAW_VIDEO, .tag = "RGB\x18", .rate = 60, .step = 1, .width = 1920, .height = 1080,
};

/* A workload with room for its frames. `second` may be NULL. */
static struct workload start(int seconds, const struct stream *first, const struct stream *second)
{
    struct workload work = {.seconds = seconds, .stream_count = 1, .streams = {*first}};
    if (second)
        work.streams[work.stream_count++] = *second;
    for (int i = 0; i < work.stream_count; i++)
        work.frame_count += (size_t)seconds * work.streams[i].rate / work.streams[i].step;
    work.frames = allocate(work.frame_count, sizeof *work.frames);
    return work;
}

/* Gives each frame random bytes, which repeat only past `pool_limit`. */
static void add_payloads(struct workload *work, size_t pool_limit)
{
    for (size_t i = 0; i < work->frame_count; i++) {
        work->payload_bytes += work->frames[i].size;
        if (work->frames[i].size > work->largest_frame)
            work->largest_frame = work->frames[i].size;
    }

    size_t pool_size = work->payload_bytes < pool_limit ? work->payload_bytes : pool_limit;
    size_t word_count = pool_size / sizeof(uint64_t) + 1;
    uint64_t *words = allocate(word_count, sizeof *words);
    uint64_t seed = 1;
    for (size_t i = 0; i < word_count; i++)
        words[i] = random_bits(&seed);
    work->pool = (uint8_t *)words;

    size_t offset = 0;
    for (size_t i = 0; i < work->frame_count; i++) {
        if (offset + work->frames[i].size > pool_size)
            offset = 0;
        work->frames[i].data = work->pool + offset;
        offset += work->frames[i].size;
    }
}

/* One stream of evenly spaced keyframes. */
static struct workload steady(int seconds, const struct stream *stream, int min_size, int max_size, size_t pool_limit)
{
    struct workload work = start(seconds, stream, NULL);
    uint64_t seed = 2;
    for (size_t i = 0; i < work.frame_count; i++) {
        int64_t pts = (int64_t)i * stream->step;
        int size = random_between(&seed, min_size, max_size);
        work.frames[i] = (struct frame){.pts = pts, .dts = pts, .size = size, .key = true};
    }
    add_payloads(&work, pool_limit);
    return work;
}

/* The movie's video frame number `dts`. In decode order a closed group is I PBB PBB ... PB. */
static struct frame video_frame(int64_t dts, uint64_t *seed)
{
    struct frame frame = {.stream = MOVIE_VIDEO, .dts = dts, .pts = dts + H264.decode_delay};
    int place = dts % GOP_FRAMES;
    if (place == 0) {
        frame.key = true;
        frame.size = random_between(seed, 30000, 60000);
    } else if (place % 3 == 1) {
        frame.pts += place + 2 < GOP_FRAMES ? 2 : 1;
        frame.size = random_between(seed, 5000, 14000);
    } else {
        frame.pts -= 1;
        frame.size = random_between(seed, 1000, 5200);
    }
    return frame;
}

/* `seconds` must be a multiple of 8, so that both streams end on a whole frame and group. */
static struct workload movie(int seconds, int size_divisor, size_t pool_limit)
{
    struct workload work = start(seconds, &H264, &AAC);
    uint64_t seed = 3;
    int64_t video_dts = 0, audio_dts = 0;
    for (size_t i = 0; i < work.frame_count; i++) {
        struct frame *frame = &work.frames[i];
        if (video_dts * AAC.rate <= audio_dts * H264.rate) {
            *frame = video_frame(video_dts++, &seed);
        } else {
            *frame = (struct frame){
                .stream = MOVIE_AUDIO, .pts = audio_dts, .dts = audio_dts, .key = true,
                .size = random_between(&seed, 280, 400),
            };
            audio_dts += AAC.step;
        }
        frame->size /= size_divisor;
    }
    add_payloads(&work, pool_limit);
    return work;
}

struct workload workload_speech(void)
{
    return steady(2 * 60 * 60, &OPUS, 60, 200, SIZE_MAX);
}

struct workload workload_movie(void)
{
    return movie(MOVIE_SECONDS, 1, SIZE_MAX);
}

struct workload workload_long_movie(int times)
{
    return movie(times * MOVIE_SECONDS, 1, SHARED_POOL_BYTES);
}

struct workload workload_live(bool audio_keyframes)
{
    struct workload work = movie(64, 16, SIZE_MAX);
    for (size_t i = 0; i < work.frame_count; i++)
        if (work.frames[i].stream == MOVIE_AUDIO)
            work.frames[i].key = audio_keyframes;
    return work;
}

struct workload workload_raw(void)
{
    int size = RAW_VIDEO.width * RAW_VIDEO.height * 3 / 2;
    return steady(3, &RAW_VIDEO, size, size, SIZE_MAX);
}

struct workload workload_rgb(void)
{
    int size = RGB_VIDEO.width * RGB_VIDEO.height * 3;
    return steady(2, &RGB_VIDEO, size, size, size);
}

void workload_free(struct workload *work)
{
    free(work->frames);
    free(work->pool);
}

bool frames_equal(const struct frame *a, const struct frame *b)
{
    return a->stream == b->stream && a->pts == b->pts && a->key == b->key && a->size == b->size &&
           memcmp(a->data, b->data, a->size) == 0;
}
