/* Other containers through the same calls. tests/capi/fixtures.rs makes the files. */
#include "sweep.h"

struct job {
    const struct output *file;
    int format, pipe, trickle;
    /* What the last whole reading found. */
    int frames;
    uint64_t digest;
};

static int read_file(void *argument) {
    struct job *job = argument;
    struct input in = {
        .data = job->file->data, .len = job->file->len, .arrived = job->file->len, .trickle = job->trickle};
    nut_demuxer_opts_tt opts = job->pipe ? pipe_opts(&in) : file_opts(&in);
    nut_stream_header_tt *streams;
    nut_info_packet_tt *info;
    nut_packet_tt packet;
    int finished = 0, frames = 0, err;
    uint64_t digest = 0;

    nut_context_tt *nut = nut_demuxer_init(&opts);
    if (!nut) return 0;
    OK(nut_demuxer_set_flags(nut, NUT_READ_ANY_FORMAT));
    OR_STOP(PATIENTLY(nut_read_headers(nut, &streams, &info)));
    for (; (err = PATIENTLY(nut_read_next_packet(nut, &packet))) != NUT_ERR_EOF; frames++) {
        static uint8_t data[1 << 16];
        OR_STOP(err);
        CHECK(packet.len <= COUNT(data));
        int missing = packet.len;
        OR_STOP(PATIENTLY(nut_read_frame(nut, &missing, data + packet.len - missing)));
        digest = digest * 31 + packet.pts * 8 + packet.stream * 4 + packet.flags;
        for (int i = 0; i < packet.len; i++) digest = digest * 31 + data[i];
    }
    if (job->frames) CHECK(frames == job->frames && digest == job->digest);
    job->frames = frames, job->digest = digest;
    if (job->format == NUT_FORMAT_REALMEDIA && !job->pipe) {
        OR_STOP(PATIENTLY(nut_seek(nut, 0.6, 0, NULL)));
        OR_STOP(PATIENTLY(nut_read_next_packet(nut, &packet)));
        const nut_timebase_tt base = streams[packet.stream].time_base;
        EQ(packet.pts * base.num * 1000 / base.den, 400);
    }
    if ((job->format == NUT_FORMAT_AVI || job->format == NUT_FORMAT_NUT_2004) && !job->pipe) {
        uint64_t max_pts;
        nut_timebase_tt base;
        OR_STOP(PATIENTLY(nut_duration(nut, &max_pts, &base)));
        CHECK(max_pts * base.num * 1000 / base.den >= 900);
        OR_STOP(PATIENTLY(nut_seek(nut, 0.6, 0, NULL)));
        OR_STOP(PATIENTLY(nut_read_next_packet(nut, &packet)));
        base = streams[packet.stream].time_base;
        CHECK(packet.flags & NUT_FLAG_KEY && packet.pts * base.num * 1000 / base.den <= 600);
    }
    finished = 1;
stop:
    nut_demuxer_uninit(nut);
    return finished;
}

static void check_format(const char *name, int format, int frames) {
    const struct output *file = load(name);
    EQ(nut_probe_format(file->data, 64), format);
    nut_stream_header_tt *streams;
    nut_context_tt *nut = nut_demuxer_init_memory(NULL, file->data, file->len);
    EQ(nut_read_headers(nut, &streams, NULL) == 0, format == NUT_FORMAT_NUT);
    nut_demuxer_uninit(nut);

    for (int pipe = 0; pipe <= 1; pipe++) {
        struct job job = {.file = file, .format = format, .pipe = pipe, .trickle = 1};
        heap = (struct heap){0};
        CHECK(read_file(&job));
        EQ(job.frames, frames);
        job.trickle = 0;
        fail_each_allocation(read_file, &job);
    }
}

TEST(nut_by_ffmpeg) { check_format("ffmpeg.in", NUT_FORMAT_NUT, 25 + 10); }
TEST(nut_of_2004) { check_format("2004.in", NUT_FORMAT_NUT_2004, 25); }
TEST(avi) { check_format("avi.in", NUT_FORMAT_AVI, 25 + 10); }
TEST(ogg) { check_format("ogg.in", NUT_FORMAT_OGG, 10); }
TEST(realmedia) { check_format("rm.in", NUT_FORMAT_REALMEDIA, 25); }

TEST(anything_else_is_unknown) {
    EQ(nut_probe_format(movie_data(0), 1000), NUT_FORMAT_UNKNOWN);
    EQ(nut_probe_format(NULL, 0), NUT_FORMAT_UNKNOWN);
}

TEST(xiph_headers_are_split_and_merged) {
    const struct output *file = load("vorbis.in");
    nut_context_tt *nut = nut_demuxer_init_memory(NULL, file->data, file->len);
    nut_stream_header_tt *stream;
    OK(nut_read_headers(nut, &stream, NULL));
    const uint8_t *headers[3];
    size_t lens[3], len = 0, laced_len = stream->codec_specific_len;
    OK(nut_xiph_split(stream->codec_specific, laced_len, headers, lens));
    for (int i = 0; i < 3; i++) CHECK(headers[i][0] == 1 + 2 * i && !memcmp(headers[i] + 1, "vorbis", 6));

    OK(nut_xiph_merge(headers, lens, NUT_XIPH_PLAIN, NULL, &len));
    EQ(len, lens[0] + lens[1] + lens[2]);
    uint8_t *plain = unset(len), *laced = unset(laced_len);
    EQ(nut_xiph_merge(headers, lens, NUT_XIPH_PLAIN, plain, &(size_t){len - 1}), NUT_ERR_INVALID_ARGUMENT);
    OK(nut_xiph_merge(headers, lens, NUT_XIPH_PLAIN, plain, &len));
    OK(nut_xiph_split(plain, len, headers, lens));
    CHECK(headers[0] == plain && lens[0] == 30);
    OK(nut_xiph_merge(headers, lens, NUT_XIPH_LACED, laced, &laced_len));
    CHECK(laced_len == (size_t)stream->codec_specific_len && !memcmp(laced, stream->codec_specific, laced_len));
    EQ(nut_xiph_split(plain, 20, headers, lens), NUT_ERR_GENERAL_ERROR);
    nut_demuxer_uninit(nut);
}
