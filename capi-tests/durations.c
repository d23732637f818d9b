/* A frame's duration, whenever and however often the host asks. tests/capi/fixtures.rs makes the files. */
#include "sweep.h"

enum { OPUS, VORBIS, PICTURES, STREAMS, ROUNDS = 60, ALL = STREAMS * ROUNDS, LEN = 40, SHORT = 256, LONG = 2048 };

static int vorbis_block(int round) { return round < 0 || round % 7 < 3 ? SHORT : LONG; }

/* Opus of 20, 2.5 and three times 20 ms (RFC 6716, 3.1); Vorbis, whose mode 1 is long; pictures. */
static const uint8_t *payload(int frame) {
    static uint8_t data[LEN];
    const int round = frame / STREAMS;
    memcpy(data, movie_data(frame), LEN);
    if (frame % STREAMS == OPUS) memcpy(data, (const char *[]){"\xF8-", "\xE0-", "\xFB\x03"}[round % 3], 2);
    if (frame % STREAMS == VORBIS)
        data[0] = (vorbis_block(round) == LONG) << 1 | (vorbis_block(round - 1) == LONG) << 2;
    return data;
}

static void expect_duration(const nut_frame_details_tt *details, int frame) {
    const int round = frame / STREAMS, stream = frame % STREAMS, rate = (int[]){48000, 44100, 10}[stream];
    const int opus = (int[]){960, 120, 2880}[round % 3], vorbis = (vorbis_block(round - 1) + vorbis_block(round)) / 4;
    const int ticks = (int[]){opus, vorbis, 1}[stream];
    EQ(details->exact_duration, ticks);
    CHECK(details->exact_time_base.num == 1 && details->exact_time_base.den == rate && !details->duration_is_nominal);
    EQ(details->duration, stream == PICTURES ? 1 : (ticks * 1000 + rate / 2) / rate);
}

/* A round of frames every 100 ms. Sound is timed in milliseconds. */
static struct output *recording(void) {
    const struct output *source = load("vorbis.in");
    nut_context_tt *nut = nut_demuxer_init_memory(NULL, source->data, source->len);
    nut_stream_header_tt *vorbis;
    const uint8_t *headers[3];
    size_t lens[3];
    OK(nut_read_headers(nut, &vorbis, NULL));
    OK(nut_xiph_split(vorbis->codec_specific, vorbis->codec_specific_len, headers, lens));
    ((uint8_t *)headers[0])[28] = 0xB8; /* Blocks of 2^8 and 2^11 samples. */
    nut_stream_header_tt streams[] = {movie_streams[AUDIO], *vorbis, movie_streams[VIDEO], {.type = -1}};
    streams[OPUS].fourcc = (uint8_t *)"Opus", streams[OPUS].fourcc_len = 4;
    streams[OPUS].time_base = streams[VORBIS].time_base = (nut_timebase_tt){1, 1000};
    streams[PICTURES].time_base = (nut_timebase_tt){1, 10};

    struct output *out = new_output();
    nut_muxer_opts_tt opts = muxer_opts(out);
    opts.max_distance = 512;
    nut_context_tt *muxer = nut_muxer_init(&opts, streams, NULL);
    for (int frame = 0; frame < ALL; frame++) {
        const int stream = frame % STREAMS;
        const nut_packet_tt packet = {LEN, stream, frame / STREAMS * (stream == PICTURES ? 1 : 100), NUT_FLAG_KEY, 0};
        nut_write_frame(muxer, &packet, payload(frame));
    }
    OK(nut_muxer_finish(muxer));
    nut_muxer_uninit(muxer);
    nut_demuxer_uninit(nut);
    return out;
}

enum { COPY, IN_PIECES, BORROW, SKIP, IGNORE, WAYS };

struct job {
    const struct output *file;
    int flags, pipe, trickle, way, ask_after, ask_every;
};

static int take_payload(nut_context_tt *nut, int way, int frame) {
    uint8_t bytes[LEN];
    const uint8_t *data = bytes;
    size_t len = LEN;
    int err = 0;
    if (way == SKIP || way == IGNORE) return way == SKIP ? nut_skip_frame(nut) : 0;
    if (way == BORROW) err = PATIENTLY(nut_borrow_frame(nut, &data, &len));
    for (int piece = way == COPY ? LEN : 1, end = piece; way != BORROW && !err && end <= LEN; end += piece) {
        int missing = piece;
        err = PATIENTLY(nut_read_frame(nut, &missing, bytes + end - missing));
    }
    CHECK(err || (len == LEN && !memcmp(data, payload(frame), LEN)));
    return err;
}

/* A call that meets a single failed allocation can be repeated. */
#define STEP(call) \
    OR_STOP(({ \
        const int first_ = (call); \
        first_ == NUT_ERR_OUT_OF_MEM ? (call) : first_; \
    }))

static int read_file(void *argument) {
    const struct job *job = argument;
    struct input in = {
        .data = job->file->data, .len = job->file->len, .arrived = job->file->len, .trickle = job->trickle};
    nut_demuxer_opts_tt opts = job->pipe ? pipe_opts(&in) : file_opts(&in);
    nut_frame_details_tt details = {.size = sizeof details};
    nut_packet_tt packet;
    int finished = 0;
    nut_context_tt *nut = nut_demuxer_init(&opts);
    if (!nut) return 0;
    OK(nut_demuxer_set_flags(nut, job->flags));
    STEP(PATIENTLY(nut_read_headers(nut, NULL, NULL)));
    for (int frame = 0; frame < ALL; frame++) {
        const int asks = frame % job->ask_every == 0;
        STEP(PATIENTLY(nut_read_next_packet(nut, &packet)));
        EQ(packet.stream, frame % STREAMS);
        if (asks && !job->ask_after) STEP(nut_frame_details(nut, &details));
        STEP(take_payload(nut, job->way, frame));
        if (asks && job->ask_after) STEP(nut_frame_details(nut, &details));
        if (asks) expect_duration(&details, frame);
    }
    finished = 1;
stop:
    nut_demuxer_uninit(nut);
    CHECK(finished || heap.stay_failed || !nut);
    return finished;
}

TEST(with_the_flag_every_way_of_asking_gives_every_duration) {
    const struct output *file = recording();
    for (int way = 0; way < WAYS; way++)
        for (int bits = 0; bits < 8; bits++)
            CHECK(read_file(&(struct job){file, NUT_READ_DURATIONS, .pipe = bits & 1, .trickle = bits & 1, .way = way,
                                          .ask_after = bits & 2, .ask_every = bits & 4 ? 11 : 1}));
}

TEST(without_the_flag_the_first_question_starts_the_measuring) {
    const struct output *file = recording();
    for (int way = 0; way < WAYS; way++) CHECK(read_file(&(struct job){file, .way = way, .ask_every = 1 + way}));
}

TEST(each_allocation_may_fail) {
    const struct output *file = recording();
    fail_each_allocation(read_file, &(struct job){file, NUT_READ_DURATIONS, .pipe = 1, .ask_every = 1});
    fail_each_allocation(read_file, &(struct job){file, .way = BORROW, .ask_every = 1});
}

static nut_frame_details_tt next_details(nut_context_tt *nut) {
    nut_frame_details_tt details = {.size = sizeof details};
    OK(nut_read_next_packet(nut, &(nut_packet_tt){0}));
    OK(nut_frame_details(nut, &details));
    return details;
}

/* From `frame` on, which starts a round, only a first short Vorbis block is unknown. */
static void expect_fresh_start(nut_context_tt *nut, int first) {
    for (int frame = first; frame < first + 4 * STREAMS; frame++) {
        const nut_frame_details_tt details = next_details(nut);
        const int is_unknown = frame == first + VORBIS && vorbis_block(frame / STREAMS) == SHORT;
        if (is_unknown) CHECK(details.duration == -1 && details.exact_duration == -1);
        else expect_duration(&details, frame);
    }
}

TEST(a_frame_that_was_not_seen_is_never_guessed) {
    const struct output *file = recording();
    for (int round = 7; round < 14; round++) {
        nut_context_tt *nut = open_demuxer(file_opts(new_input(file)));
        for (int frame = 0; frame < round * STREAMS; frame++) OK(nut_read_next_packet(nut, &(nut_packet_tt){0}));
        expect_fresh_start(nut, round * STREAMS);
        OK(nut_seek(nut, (round + 21) / 10.0, 0, NULL));
        expect_fresh_start(nut, (round + 21) * STREAMS);
        nut_demuxer_uninit(nut);
    }
}

enum { LARGE = 70000 };
static uint8_t large[LARGE], copy[LARGE];

/* Three Opus frames of 20 ms, so large that a reader gives the header of one before its payload has arrived. */
static struct output *large_frames(void) {
    nut_stream_header_tt streams[] = {movie_streams[AUDIO], {.type = -1}};
    streams->fourcc = (uint8_t *)"Opus", streams->fourcc_len = 4;
    memcpy(large, movie_data(0), LARGE), large[0] = 0xF8;
    struct output *out = new_output();
    const nut_muxer_opts_tt opts = muxer_opts(out);
    nut_context_tt *nut = nut_muxer_init(&opts, streams, NULL);
    for (int n = 0; n < 3; n++) nut_write_frame(nut, &(nut_packet_tt){LARGE, 0, n * 160, NUT_FLAG_KEY, 0}, large);
    nut_muxer_uninit(nut);
    return out;
}

TEST(a_first_question_that_comes_too_late_or_too_early_does_no_harm) {
    const struct output *file = large_frames();
    nut_frame_details_tt details = {.size = sizeof details};
    for (int early = 0; early <= 1; early++) {
        struct input *in = new_input(file);
        nut_context_tt *nut = open_demuxer(pipe_opts(in));
        if (early) in->arrived = LARGE / 2;
        OK(nut_read_next_packet(nut, &(nut_packet_tt){0}));
        if (!early) OK(nut_read_frame(nut, &(int){LARGE}, copy));
        OK(nut_frame_details(nut, &details));
        CHECK(details.duration == -1 && details.dts == 0);
        in->arrived = in->len;
        if (early) OK(nut_read_frame(nut, &(int){LARGE}, memset(copy, 0, LARGE)));
        CHECK(!memcmp(copy, large, LARGE));
        EQ(next_details(nut).duration, 160);
        nut_demuxer_uninit(nut);
    }
}

TEST(a_measured_payload_survives_calls_that_read_elsewhere) {
    nut_demuxer_opts_tt opts = file_opts(new_input(recording()));
    opts.read_index = 0;
    nut_context_tt *nut = open_demuxer(opts);
    for (int frame = 0; frame < 4 * STREAMS; frame++) {
        const int round = frame / STREAMS;
        next_details(nut);
        if (round != 1) EQ(nut_seek(nut, 99, NUT_SEEK_FORWARD, NULL), NUT_ERR_EOF);
        if (round >= 1) OK(nut_duration(nut, NULL, NULL));
        if (round >= 2) OK(nut_keyframes(nut, OPUS, NULL, NULL));
        OK(take_payload(nut, frame % 2 ? BORROW : IN_PIECES, frame));
    }
    nut_demuxer_uninit(nut);
}

TEST(a_cut_frame_still_gives_its_bytes) {
    struct output *file = large_frames();
    file->len /= 2;
    nut_context_tt *nut = open_demuxer(pipe_opts(new_input(file)));
    EQ(next_details(nut).duration, 160);
    EQ(next_details(nut).duration, -1);
    int missing = LARGE;
    EQ(nut_read_frame(nut, &missing, memset(copy, 0, LARGE)), NUT_ERR_EOF);
    CHECK(abs(missing - LARGE / 2) < 1000 && !memcmp(copy, large, LARGE - missing));
    nut_demuxer_uninit(nut);
}

TEST(the_struct_of_the_first_release_costs_nothing_and_is_not_overrun) {
    const struct output *file = recording();
    long calls[2];
    for (int asks = 0; asks <= 1; asks++) {
        nut_frame_details_tt details = {.size = offsetof(nut_frame_details_tt, duration), .duration = 77};
        heap.calls = 0;
        nut_context_tt *nut = open_demuxer(pipe_opts(new_input(file)));
        while (!nut_read_next_packet(nut, &(nut_packet_tt){0}))
            if (asks) OK(nut_frame_details(nut, &details));
        nut_demuxer_uninit(nut);
        calls[asks] = heap.calls;
        EQ(details.duration, 77);
    }
    EQ(calls[1], calls[0]);
}

TEST(every_container_gives_them) {
    const char *names[] = {"ffmpeg.in", "avi.in", "ogg.in", "rm.in"};
    for (int i = 0; i < COUNT(names); i++) {
        const struct output *file = load(names[i]);
        nut_context_tt *nut = nut_demuxer_init_memory(NULL, file->data, file->len);
        nut_frame_details_tt details = {.size = sizeof details};
        nut_stream_header_tt *streams;
        nut_packet_tt packet;
        uint64_t ends[2] = {0};
        OK(nut_demuxer_set_flags(nut, NUT_READ_ANY_FORMAT | NUT_READ_DURATIONS));
        OK(nut_read_headers(nut, &streams, NULL));
        while (!nut_read_next_packet(nut, &packet)) {
            OK(nut_frame_details(nut, &details));
            EQ(packet.pts, ends[packet.stream]);
            EQ(details.duration_is_nominal, streams[packet.stream].type == NUT_VIDEO_CLASS && !streams->fixed_fps);
            ends[packet.stream] += details.duration;
        }
        for (int n = 0; streams[n].type != -1; n++) EQ(ends[n] * streams[n].time_base.num, streams[n].time_base.den);
        nut_demuxer_uninit(nut);
    }
}
