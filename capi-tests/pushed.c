/* Pushed input in blocks of random sizes, against brute force. tests/capi/fixtures.rs makes the other containers. */
#include "sweep.h"

enum { MOST = 2000 };

/* A file, and what a plain read of it gives. */
struct model {
    const struct output *file;
    int count, stream_count, rounds;
    nut_timebase_tt bases[2];
    struct frame {
        nut_packet_tt packet;
        uint32_t sum;
    } frames[MOST];
};

struct host {
    nut_context_tt *nut;
    const struct output *file;
    uint32_t dice;
    uint64_t next;
    int jumps;
};

static uint32_t below(struct host *host, uint32_t bound) {
    return ((host->dice = host->dice * 1664525 + 1013904223) >> 8) % bound;
}

static uint32_t sum_of(const uint8_t *data, size_t len) {
    uint32_t sum = 0;
    while (len--) sum = sum * 31 + *data++;
    return sum;
}

static double seconds(nut_time_tt time) { return (double)time.ticks * time.time_base.num / time.time_base.den; }

static double time_of(const struct model *model, int frame) {
    const nut_packet_tt *packet = &model->frames[frame].packet;
    return seconds((nut_time_tt){packet->pts, model->bases[packet->stream]});
}

static struct model *model_of(const struct output *file) {
    struct model *model = memset(unset(sizeof *model), 0, sizeof *model);
    nut_context_tt *nut = nut_demuxer_init_memory(NULL, file->data, file->len);
    nut_stream_header_tt *streams;
    const uint8_t *data;
    size_t len;
    OK(nut_demuxer_set_flags(nut, NUT_READ_ANY_FORMAT));
    OK(nut_read_headers(nut, &streams, NULL));
    for (; streams->type != -1; streams++) model->bases[model->stream_count++] = streams->time_base;
    while (!nut_read_next_packet(nut, &model->frames[model->count].packet)) {
        OK(nut_borrow_frame(nut, &data, &len));
        model->frames[model->count].sum = sum_of(data, len);
        CHECK(++model->count < MOST);
    }
    nut_demuxer_uninit(nut);
    model->file = file;
    return model;
}

/* The frame that a seek on all streams leads to, or -1. */
static int landing(const struct model *model, double target, int forward) {
    int last[2] = {MOST, MOST};
    for (int frame = 0; frame < model->count; frame++) {
        const nut_packet_tt *packet = &model->frames[frame].packet;
        if (!(packet->flags & NUT_FLAG_KEY)) continue;
        if (forward && time_of(model, frame) >= target) return frame;
        if (time_of(model, frame) <= target) last[packet->stream] = frame;
    }
    const int first = last[0] < last[1] ? last[0] : last[1];
    return forward ? -1 : first == MOST ? 0 : first;
}

static int push_block(struct host *host) {
    uint64_t wanted;
    OK(nut_wanted_offset(host->nut, &wanted));
    host->jumps += wanted != host->next;
    if (wanted >= host->file->len) return nut_end_input(host->nut);
    size_t len = 1 + below(host, 1u << below(host, 16));
    if (len > host->file->len - wanted) len = host->file->len - wanted;
    host->next = wanted + len;
    return nut_push(host->nut, wanted, host->file->data + wanted, len);
}

/* Repeats `call`, and pushes a block whenever it lacks bytes. */
#define SERVED(host, call) \
    ({ \
        int err_; \
        while ((err_ = (call)) == NUT_ERR_EAGAIN && !(err_ = push_block(host))) {} \
        err_; \
    })

/* The payload is read in one of three ways, or taken from the host's own bytes. */
static int expect_next(struct host *host, const struct model *model, int frame) {
    static uint8_t copy[1 << 16];
    const uint8_t *data = copy;
    nut_packet_tt packet;
    int64_t offset;
    int err = SERVED(host, nut_read_next_packet(host->nut, &packet));
    if (frame == model->count) return CHECK(err), err == NUT_ERR_EOF ? 0 : err;
    if (err) return err;
    const struct frame *right = &model->frames[frame];
    CHECK(packet.stream == right->packet.stream && packet.pts == right->packet.pts && packet.len == right->packet.len);
    OK(nut_payload_offset(host->nut, &offset));
    int missing = packet.len;
    if (offset >= 0 && below(host, 2)) data = host->file->data + offset;
    else if (below(host, 2)) err = SERVED(host, nut_borrow_frame(host->nut, &data, &(size_t){0}));
    else err = SERVED(host, nut_read_frame(host->nut, &missing, copy + packet.len - missing));
    CHECK(err || sum_of(data, packet.len) == right->sum);
    return err;
}

/* Checks the result of a seek, and moves `next` to where it must have gone. */
static int expect_landing(struct host *host, const struct model *model, int frame, int err, int *next) {
    nut_time_tt time;
    int stream;
    if (frame < 0) return CHECK(err), err == NUT_ERR_EOF ? 0 : err;
    if (err) return err;
    OK(nut_seek_landing(host->nut, &stream, &time));
    CHECK(stream == model->frames[frame].packet.stream && seconds(time) == time_of(model, frame));
    *next = frame;
    return 0;
}

static int roam(void *argument) {
    const struct model *model = argument;
    const nut_demuxer_opts_tt opts = {.alloc = counted, .read_index = 1, .cache_syncpoints = 1};
    struct host host = {nut_demuxer_init_pushed(&opts), model->file, .dice = model->rounds};
    nut_time_tt start, end;
    int next = 0, finished = 0;
    if (!host.nut) return CHECK(nut_init_error() == NUT_ERR_OUT_OF_MEM), 0;
    OK(nut_demuxer_set_flags(host.nut, NUT_READ_ANY_FORMAT | NUT_READ_DURATIONS));
    OK(nut_push_length(host.nut, model->file->len));
    OR_STOP(SERVED(&host, nut_read_headers(host.nut, NULL, NULL)));
    OR_STOP(SERVED(&host, nut_time_range(host.nut, &start, &end)));
    const double length = seconds(end), last = time_of(model, model->count - 1);
    CHECK(start.ticks == 0 && length > last && length < last + 0.11);
    for (int round = 0; round < model->rounds; round++) {
        const int forward = below(&host, 3) == 0, flags = NUT_SEEK_AUDIO_VIDEO | (forward ? NUT_SEEK_FORWARD : 0);
        const double target = length * (below(&host, 1100) + 0.371) / 1000;
        /* A seek that is left pending is replaced by the next, or dropped by reading on. */
        int err, tries = round % 3 == 1 ? below(&host, 4) : INT32_MAX;
        while ((err = nut_seek(host.nut, target, flags, NULL)) == NUT_ERR_EAGAIN && tries--) OR_STOP(push_block(&host));
        if (err != NUT_ERR_EAGAIN) OR_STOP(expect_landing(&host, model, landing(model, target, forward), err, &next));
        for (int left = below(&host, 6); left--; next += next < model->count) OR_STOP(expect_next(&host, model, next));
    }
    finished = 1;
stop:
    nut_demuxer_uninit(host.nut);
    return finished;
}

static void check_file(const struct output *file) {
    struct model *model = model_of(file);
    model->rounds = short_runs ? 30 : 300;
    CHECK(roam(model));
    model->rounds = 2;
    fail_each_allocation(roam, model);
}

TEST(nut_with_an_index) { check_file(movie(FRAMES, 1)); }
TEST(nut_without_an_index) { check_file(movie(FRAMES, 0)); }
TEST(nut_by_ffmpeg) { check_file(load("ffmpeg.in")); }
TEST(nut_of_2004) { check_file(load("2004.in")); }
TEST(avi) { check_file(load("avi.in")); }
TEST(ogg) { check_file(load("ogg.in")); }
TEST(realmedia) { check_file(load("rm.in")); }

TEST(opening_takes_three_jumps_and_a_seek_one) {
    const struct model *model = model_of(movie(1500, 1));
    for (int second = 0; second <= 32; second += 4) {
        struct host host = {nut_demuxer_init_pushed(NULL), model->file, .dice = second};
        OK(nut_push_length(host.nut, model->file->len));
        OK(SERVED(&host, nut_read_headers(host.nut, NULL, NULL)));
        OK(expect_next(&host, model, 0));
        COMPARE(host.jumps, <=, 3);
        host.jumps = 0;
        OK(SERVED(&host, nut_seek(host.nut, second + 0.1, 0, NULL)));
        OK(expect_next(&host, model, landing(model, second + 0.1, 0)));
        COMPARE(host.jumps, <=, 1);
        nut_demuxer_uninit(host.nut);
    }
}

TEST(without_a_length_it_is_a_pipe_whose_memory_stays_flat) {
    const struct model *model = model_of(movie(1900, 1));
    const nut_demuxer_opts_tt opts = {.alloc = counted};
    struct host host = {nut_demuxer_init_pushed(&opts), model->file, .dice = 1};
    EQ(nut_push(host.nut, 1, movie_data(0), 1), NUT_ERR_INVALID_ARGUMENT);
    OK(SERVED(&host, nut_read_headers(host.nut, NULL, NULL)));
    EQ(nut_seek(host.nut, 1, 0, NULL), NUT_ERR_NOT_SEEKABLE);
    EQ(nut_time_range(host.nut, NULL, &(nut_time_tt){0}), NUT_ERR_NOT_SEEKABLE);
    EQ(nut_seek_landing(host.nut, NULL, NULL), NUT_ERR_INVALID_ARGUMENT);
    for (int frame = 0; frame <= model->count; frame++) OK(expect_next(&host, model, frame));
    EQ(host.jumps, 0);
    COMPARE(heap.peak, <, model->file->len / 2);
    nut_demuxer_uninit(host.nut);
}

TEST(an_input_that_stops_growing_keeps_its_told_length) {
    const struct model *model = model_of(movie(FRAMES, 1));
    struct host host = {nut_demuxer_init_pushed(NULL), model->file, .dice = 2};
    OK(nut_demuxer_set_flags(host.nut, NUT_READ_GROWING));
    OK(nut_push_length(host.nut, model->file->len / 2));
    OK(SERVED(&host, nut_read_headers(host.nut, NULL, NULL)));
    OK(nut_push_length(host.nut, model->file->len));
    OK(nut_end_input(host.nut));
    for (int frame = 0; frame <= model->count; frame++) OK(expect_next(&host, model, frame));
    nut_demuxer_uninit(host.nut);
}

TEST(other_inputs_take_no_pushed_bytes) {
    nut_context_tt *nut = open_demuxer(file_opts(new_input(movie(10, 1))));
    EQ(nut_push(nut, 0, movie_data(0), 1), NUT_ERR_INVALID_ARGUMENT);
    EQ(nut_push_length(nut, 1), NUT_ERR_INVALID_ARGUMENT);
    EQ(nut_wanted_offset(nut, &(uint64_t){0}), NUT_ERR_INVALID_ARGUMENT);
    expect_rest(nut, 0, 10);
}
