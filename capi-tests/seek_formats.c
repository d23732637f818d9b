/* Seeks, the duration and the keyframes in every container, against a plain reading of the same file. */
#include "sweep.h"

enum { MOST = 64 };

struct job {
    const struct output *file;
    /* A brief job makes two seeks. */
    int trickle, is_brief, count;
    nut_packet_tt frames[MOST];
    nut_timebase_tt bases[2];
};

static double time_of(const struct job *job, int frame) {
    const nut_packet_tt *packet = &job->frames[frame];
    return (double)packet->pts * job->bases[packet->stream].num / job->bases[packet->stream].den;
}

static int is_key_of_first_stream(const nut_packet_tt *packet) {
    return !packet->stream && packet->flags & NUT_FLAG_KEY;
}

/* The frame that a seek on the first stream leads to, or -1. */
static int landing(const struct job *job, double target, int forward) {
    int found = forward ? -1 : 0;
    for (int frame = 0; frame < job->count; frame++) {
        if (!is_key_of_first_stream(&job->frames[frame])) continue;
        if (forward && time_of(job, frame) >= target) return frame;
        if (!forward && time_of(job, frame) <= target) found = frame;
    }
    return found;
}

static int expect_next(nut_context_tt *nut, const struct job *job, int frame) {
    nut_packet_tt packet;
    const int err = PATIENTLY(nut_read_next_packet(nut, &packet));
    const nut_packet_tt *right = &job->frames[frame];
    CHECK(err || (packet.stream == right->stream && packet.pts == right->pts && packet.len == right->len));
    return err;
}

static int navigate(void *argument) {
    const struct job *job = argument;
    struct input in = {
        .data = job->file->data, .len = job->file->len, .arrived = job->file->len, .trickle = job->trickle};
    nut_demuxer_opts_tt opts = file_opts(&in);
    const nut_keyframe_tt *keys;
    nut_timebase_tt base;
    uint64_t max_pts;
    size_t count, listed = 0;
    double highest = 0;
    int finished = 0;
    nut_context_tt *nut = nut_demuxer_init(&opts);
    if (!nut) return 0;
    OK(nut_demuxer_set_flags(nut, NUT_READ_ANY_FORMAT | NUT_READ_DURATIONS));
    OR_STOP(PATIENTLY(nut_read_headers(nut, NULL, NULL)));

    /* Neither question moves the position. */
    OR_STOP(expect_next(nut, job, 0));
    OR_STOP(PATIENTLY(nut_duration(nut, &max_pts, &base)));
    OR_STOP(expect_next(nut, job, 1));
    OR_STOP(PATIENTLY(nut_keyframes(nut, 0, &keys, &count)));
    OR_STOP(expect_next(nut, job, 2));
    for (int frame = 0; frame < job->count; frame++) {
        if (time_of(job, frame) > highest) highest = time_of(job, frame);
        if (listed < count && is_key_of_first_stream(&job->frames[frame]))
            listed += keys[listed].pts == job->frames[frame].pts;
    }
    CHECK(listed == count && count > 0 && keys[count - 1].position < job->file->len);
    if (job->frames[1].stream || !(job->frames[1].flags & NUT_FLAG_KEY)) EQ(count, 3);
    /* RealMedia's header states the end of the last frame, not its start. */
    const double duration = (double)max_pts * base.num / base.den;
    CHECK(duration == highest || (nut_probe_format(in.data, 64) == NUT_FORMAT_REALMEDIA && duration == 1));

    const double targets[] = {0.65, 0, 0.4, 5, 0.39, 0.85, 0.05};
    for (int i = 0; i < (job->is_brief ? 1 : 2 * COUNT(targets)); i++) {
        const int forward = i % 2, frame = landing(job, targets[i / 2], forward);
        const int err = PATIENTLY(nut_seek(nut, targets[i / 2], forward ? NUT_SEEK_FORWARD : 0, (int[]){0, -1}));
        OR_STOP(frame < 0 && err == NUT_ERR_EOF ? 0 : err);
        CHECK(err || frame >= 0);
        for (int next = frame; !err && next < frame + 3 && next < job->count; next++)
            OR_STOP(expect_next(nut, job, next));
    }
    OR_STOP(PATIENTLY(nut_seek_pts(nut, 0, job->frames[landing(job, 0.4, 0)].pts, 0)));
    OR_STOP(expect_next(nut, job, landing(job, 0.4, 0)));
    finished = 1;
stop:
    nut_demuxer_uninit(nut);
    return finished;
}

static void check_format(const char *name) {
    struct job job = {.file = load(name), .trickle = 1};
    nut_demuxer_opts_tt opts = pipe_opts(new_input(job.file));
    nut_context_tt *nut = nut_demuxer_init(&opts);
    nut_stream_header_tt *streams;
    OK(nut_demuxer_set_flags(nut, NUT_READ_ANY_FORMAT));
    OK(nut_read_headers(nut, &streams, NULL));
    for (int n = 0; streams[n].type != -1; n++) job.bases[n] = streams[n].time_base;
    EQ(nut_seek(nut, 0.5, 0, NULL), NUT_ERR_NOT_SEEKABLE);
    while (!nut_read_next_packet(nut, &job.frames[job.count])) CHECK(++job.count < MOST);
    nut_demuxer_uninit(nut);
    CHECK(job.count >= 10 && navigate(&job));
    job.trickle = 0, job.is_brief = 1;
    fail_each_allocation(navigate, &job);
}

TEST(nut_by_ffmpeg) { check_format("ffmpeg.in"); }
TEST(nut_of_2004) { check_format("2004.in"); }
TEST(avi) { check_format("avi.in"); }
TEST(ogg) { check_format("ogg.in"); }
TEST(realmedia) { check_format("rm.in"); }
