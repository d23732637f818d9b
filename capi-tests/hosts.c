/* What the programs that link libnut.so.0 really do. */
#include <errno.h>

#include "support.h"

static size_t read_or_negative_error(void *in, size_t len, uint8_t *buf) {
    const size_t count = read_input(in, len, buf);
    return count ? count : (size_t)-541478725; /* AVERROR_EOF */
}

static int never_ends(void *in) { return (void)in, 0; }

TEST(ffmpeg_returns_a_negative_error_from_read) {
    for (int mode = 0; mode < 4; mode++) {
        struct input *in = new_input(movie(100, 1));
        nut_demuxer_opts_tt opts = mode & 1 ? file_opts(in) : pipe_opts(in);
        opts.input.read = read_or_negative_error;
        opts.input.eof = mode & 2 ? never_ends : NULL;
        expect_rest(open_demuxer(opts), 0, 100);
    }
}

static void expect_unseekable_movie(nut_off_tt (*seek)(void *, long long, int)) {
    for (int mode = 0; mode < 4; mode++) {
        nut_demuxer_opts_tt opts = file_opts(new_input(movie(100, mode & 1)));
        opts.input.seek = seek;
        opts.read_index = mode & 2 ? -1 : 0;
        nut_context_tt *nut = open_demuxer(opts);
        expect_frames(nut, 0, 50);
        EQ(nut_seek(nut, 0.5, 0, NULL), NUT_ERR_NOT_SEEKABLE);
        expect_rest(nut, 50, 100);
    }
}

static nut_off_tt seek_fails(void *in, long long pos, int whence) { return (void)in, (void)pos, (void)whence, -ESPIPE; }

TEST(ffmpeg_has_a_seek_that_fails_on_a_pipe) { expect_unseekable_movie(seek_fails); }

static nut_off_tt seek_stays(void *in, long long pos, int whence) {
    return (void)pos, (void)whence, ((struct input *)in)->at;
}

TEST(mplayer_on_a_pipe_gives_its_position_as_the_size) { expect_unseekable_movie(seek_stays); }

static nut_off_tt seek_pretends(void *in, long long pos, int whence) {
    return pos + (whence == SEEK_END ? 1ll << 31 : whence == SEEK_CUR ? (long long)((struct input *)in)->at : 0);
}

TEST(mplayer_on_a_pipe_gives_a_large_size_and_does_not_move) { expect_unseekable_movie(seek_pretends); }

static nut_off_tt seek_from_size_0(void *in, long long pos, int whence) {
    return pos + (whence == SEEK_CUR ? (long long)((struct input *)in)->at : 0);
}

TEST(mplayer_on_a_pipe_counts_from_a_size_of_0) { expect_unseekable_movie(seek_from_size_0); }

/* The flag that MPlayer stops at: a short read sets it, and a seek clears it. */
static nut_off_tt seek_and_clear_end(void *in, long long pos, int whence) {
    ((struct input *)in)->short_reads = 0;
    return seek_input(in, pos, whence);
}

TEST(mplayer_stops_once_a_read_has_hit_the_end) {
    struct output *files[] = {movie(100, 0), movie(100, 1), new_output()};
    write_movie(realtime_opts(files[2]), 100);
    for (int mode = 0; mode < 6; mode++) {
        struct input *in = new_input(files[mode / 2]);
        nut_demuxer_opts_tt opts = file_opts(in);
        opts.input.seek = mode % 2 ? seek_and_clear_end : NULL;
        nut_context_tt *nut = open_demuxer(opts);
        for (int frame = 0; frame < 100; frame++) {
            EQ(in->short_reads, 0);
            expect_frames(nut, frame, frame + 1);
        }
        if (opts.input.seek) {
            OK(nut_seek(nut, 1.99, 0, NULL));
            expect_frames(nut, 80, 99);
            EQ(in->short_reads, 0);
        }
        nut_demuxer_uninit(nut);
    }
}

TEST(a_read_on_a_pipe_blocks_until_it_is_filled) {
    /* The sender is one frame ahead at most, so a short read here is one that would never return. */
    struct output *out = new_output();
    const nut_muxer_opts_tt opts = realtime_opts(out);
    nut_context_tt *sender = nut_muxer_init(&opts, movie_streams, NULL);
    write_frames(sender, 0, 1);
    struct input *in = new_input(out);
    nut_context_tt *nut = open_demuxer(pipe_opts(in));
    for (int frame = 0; frame < FRAMES; frame++) {
        expect_frames(nut, frame, frame + 1);
        EQ(in->short_reads, 0);
        write_frames(sender, frame + 1, frame + 2);
        in->len = in->arrived = out->len;
    }
    nut_demuxer_uninit(nut);
    nut_muxer_uninit(sender);
}

TEST(ffmpeg_goes_on_with_a_null_context) {
    nut_packet_tt packet = movie_packet(0);
    nut_write_frame(NULL, &packet, movie_data(0));
    nut_write_frame_reorder(NULL, &packet, movie_data(0));
    nut_write_info(NULL, &(nut_info_packet_tt){0});
    nut_set_log_callback(NULL, record_log, NULL);
    nut_muxer_uninit(NULL);
    nut_muxer_uninit_reorder(NULL);
    nut_demuxer_uninit(NULL);
    void *out = unset(64);
    const int results[] = {
        nut_read_headers(NULL, out, out),
        nut_read_next_packet(NULL, out),
        nut_read_frame(NULL, out, out),
        nut_seek(NULL, 0, 0, NULL),
        nut_seek_pts(NULL, 0, 0, 0),
        nut_last_error(NULL),
        nut_demuxer_set_flags(NULL, 0),
        nut_set_limits(NULL, out),
        nut_frame_details(NULL, out),
        nut_frame_side_data(NULL, out),
        nut_skip_frame(NULL),
        nut_borrow_frame(NULL, out, out),
        nut_duration(NULL, out, out),
        nut_keyframes(NULL, 0, out, out),
        nut_damage_counts(NULL, out, out),
        nut_damage_region(NULL, 0, out, out),
        nut_muxer_flush(NULL),
        nut_muxer_finish(NULL),
        nut_write_frame_ex(NULL, &packet, movie_data(0), NULL, 0),
    };
    for (int i = 0; i < COUNT(results); i++) EQ(results[i], NUT_ERR_INVALID_ARGUMENT);
    CHECK(strstr(nut_last_error_message(NULL), "NULL"));
}

TEST(ffmpeg_passes_negative_and_unset_pts) {
    struct output *out = new_output();
    const nut_muxer_opts_tt opts = muxer_opts(out);
    nut_context_tt *nut = nut_muxer_init(&opts, movie_streams, NULL);
    capture_stderr();
    for (int frame = 0; frame < 60; frame++) {
        nut_packet_tt packet = movie_packet(frame), bad = packet;
        bad.pts = frame % 3 ? -1024 : INT64_MIN;
        nut_write_frame_reorder(nut, &bad, movie_data(0));
        nut_write_frame_reorder(nut, &packet, movie_data(frame));
    }
    EQ(nut_last_error(nut), NUT_ERR_INVALID_ARGUMENT);
    nut_muxer_uninit_reorder(nut);
    SAME_TEXT(captured_stderr(), "libnut: a frame's pts is negative, unset or too large\n");
    expect_movie(out, 60);
    save(out, "negative-pts.nut");
}

static int count_bytes(void *total, size_t len, const uint8_t *buf) {
    return (void)buf, *(size_t *)total += len, (int)len;
}

TEST(a_recorder_never_marks_its_audio_as_a_keyframe) {
    for (int realtime = 0; realtime <= 1; realtime++) {
        const int frames = short_runs ? 10000 : 500000;
        size_t total = 0, early_bytes = 0;
        const nut_muxer_opts_tt opts = {.output = {&total, count_bytes}, .alloc = counted, .realtime_stream = realtime};
        nut_context_tt *nut = nut_muxer_init(&opts, movie_streams, NULL);
        for (int frame = 0; frame < 2 * frames; frame++) {
            nut_packet_tt packet = movie_packet(frame);
            if (packet.stream == AUDIO) packet.flags = 0;
            nut_write_frame(nut, &packet, movie_data(frame));
            if (frame == frames / 2) early_bytes = heap.bytes;
        }
        EQ(heap.bytes, early_bytes);
        OK(nut_muxer_finish(nut));
        COMPARE(total, >, frames * 1000ll);
        nut_muxer_uninit(nut);
    }
}

TEST(a_recorder_does_not_reduce_its_time_base) {
    nut_stream_header_tt given[3] = {movie_streams[0], movie_streams[1], movie_streams[2]}, *streams;
    given[VIDEO].time_base = (nut_timebase_tt){1000, 25000};
    struct output *out = new_output();
    const nut_muxer_opts_tt opts = muxer_opts(out);
    nut_context_tt *nut = nut_muxer_init(&opts, given, NULL);
    write_frames(nut, 0, 30);
    nut_muxer_uninit(nut);
    save(out, "reduced.nut");
    OK(nut_read_headers(nut = open_demuxer(file_opts(new_input(out))), &streams, NULL));
    CHECK(streams[VIDEO].time_base.num == 1 && streams[VIDEO].time_base.den == 25);
    expect_rest(nut, 0, 30);
}

TEST(a_recorders_write_fails_with_0_or_minus_1) {
    for (int mode = 0; mode < 8; mode++) {
        struct output *out = new_output();
        out->refusal = -(mode & 1), out->room = mode & 2 ? 0 : 20000;
        const nut_muxer_opts_tt opts = mode & 4 ? realtime_opts(out) : muxer_opts(out);
        capture_stderr();
        nut_context_tt *nut = nut_muxer_init(&opts, movie_streams, NULL);
        write_frames(nut, 0, 3000);
        EQ(nut_last_error(nut), NUT_ERR_IO);
        const size_t len = out->len;
        out->room += 100000;
        write_frames(nut, 3000, 3010);
        EQ(nut_muxer_flush(nut), NUT_ERR_IO);
        EQ(nut_muxer_finish(nut), NUT_ERR_IO);
        nut_muxer_uninit(nut);
        CHECK(out->refusals == 1 && out->len == len);
        SAME_TEXT(captured_stderr(), "libnut: a write failed\n");
    }
}
