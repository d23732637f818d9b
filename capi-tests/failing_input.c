/* Input that fails or has yet to grow, and init calls that fail. */
#include "support.h"

/* While `is_down`, reads fail. Seek number `failing_seek`, counted from 1, does too. */
static int is_down, seeks, failing_seek;

static size_t read_or_fail(void *in, size_t len, uint8_t *buf) {
    return is_down ? (size_t)-1 : read_input(in, len, buf);
}

static nut_off_tt seek_or_fail(void *in, long long pos, int whence) {
    return ++seeks == failing_seek ? -1 : seek_input(in, pos, whence);
}

static nut_context_tt *flaky_demuxer(const struct output *file, int flags, int is_pipe) {
    nut_demuxer_opts_tt opts = file_opts(new_input(file));
    opts.input.read = read_or_fail, opts.input.seek = is_pipe ? NULL : seek_or_fail;
    is_down = seeks = failing_seek = 0;
    nut_context_tt *nut = nut_demuxer_init(&opts);
    OK(nut_demuxer_set_flags(nut, flags));
    return nut;
}

TEST(a_failed_read_is_told_from_the_end_and_loses_nothing) {
    const struct output *file = movie(FRAMES, 0);
    for (int mode = 0; mode < 4; mode++) {
        const int in_blocks = mode & 1, failure = in_blocks ? NUT_ERR_IO : NUT_ERR_EOF;
        nut_context_tt *nut = flaky_demuxer(file, in_blocks ? NUT_READ_IN_BLOCKS : 0, mode & 2);
        is_down = 1;
        EQ(nut_read_headers(nut, NULL, NULL), failure);
        EQ(nut_last_error(nut), NUT_ERR_IO);
        is_down = 0;
        OK(nut_read_headers(nut, NULL, NULL));
        expect_frames(nut, 0, 20);
        int frame = 20, err;
        for (is_down = 1; !(err = nut_read_next_packet(nut, &(nut_packet_tt){0}));) frame++;
        EQ(err, failure);
        is_down = 0;
        expect_rest(nut, frame, FRAMES);
    }
}

TEST(a_seek_and_a_duration_fail_with_the_input_and_work_when_it_does) {
    const struct output *file = movie(4 * FRAMES, 0);
    for (int in_blocks = 0; in_blocks <= 1; in_blocks++) {
        const int failure = in_blocks ? NUT_ERR_IO : NUT_ERR_EOF;
        nut_context_tt *nut = flaky_demuxer(file, in_blocks ? NUT_READ_IN_BLOCKS : 0, 0);
        uint64_t max_pts;
        nut_time_tt end;
        OK(nut_read_headers(nut, NULL, NULL));
        OK(nut_last_error(nut));
        is_down = 1;
        EQ(nut_seek(nut, 30.1, 0, NULL), failure);
        EQ(nut_last_error(nut), NUT_ERR_IO);
        EQ(nut_duration(nut, &max_pts, NULL), failure);
        EQ(nut_time_range(nut, NULL, &end), failure);
        EQ(nut_keyframes(nut, VIDEO, NULL, NULL), failure);
        is_down = 0;
        expect_frames(nut, 0, 4);
        OK(nut_duration(nut, &max_pts, NULL));
        EQ(max_pts, movie_packet(4 * FRAMES - 1).pts);
        OK(nut_time_range(nut, NULL, &end));
        EQ(end.ticks * end.time_base.num * 1000 / end.time_base.den, 40020);
        OK(nut_seek(nut, 30.1, 0, NULL));
        expect_rest(nut, 1500, 4 * FRAMES);
    }
}

TEST(one_failed_seek_at_the_start_does_not_make_a_file_unseekable) {
    const struct output *file = movie(FRAMES, 1);
    for (int mode = 0; mode < 12; mode++) {
        nut_context_tt *nut = flaky_demuxer(file, mode & 1 ? NUT_READ_IN_BLOCKS : 0, 0);
        failing_seek = 1 + mode / 2;
        if (nut_read_headers(nut, NULL, NULL)) OK(nut_read_headers(nut, NULL, NULL));
        expect_frames(nut, 0, 50);
        failing_seek = 0;
        OK(nut_seek(nut, 8.1, 0, NULL));
        expect_rest(nut, 400, FRAMES);
    }
}

static nut_off_tt seek_unless_down(void *in, long long pos, int whence) {
    return is_down ? -1 : seek_input(in, pos, whence);
}

TEST(nor_do_seeks_that_fail_until_the_whole_file_has_been_read) {
    nut_demuxer_opts_tt opts = file_opts(new_input(movie(100, 0)));
    opts.input.seek = seek_unless_down, is_down = 1;
    nut_context_tt *nut = open_demuxer(opts);
    expect_frames(nut, 0, 100);
    EQ(nut_seek(nut, 0.9, 0, NULL), NUT_ERR_NOT_SEEKABLE);
    is_down = 0;
    OK(nut_seek(nut, 0.9, 0, NULL));
    expect_rest(nut, 40, 100);
}

static nut_off_tt seek_fails_and_then_pretends(void *in, long long pos, int whence) {
    return (void)in, ++seeks == failing_seek ? -1 : pos + (whence == SEEK_END ? 1 << 30 : 0);
}

TEST(a_failed_seek_does_not_make_a_pipe_seekable) {
    for (failing_seek = 1; failing_seek <= 2; failing_seek++) {
        nut_demuxer_opts_tt opts = file_opts(new_input(movie(100, 1)));
        opts.input.seek = seek_fails_and_then_pretends, seeks = 0;
        nut_context_tt *nut = open_demuxer(opts);
        expect_frames(nut, 0, 50);
        EQ(nut_seek(nut, 0.5, 0, NULL), NUT_ERR_NOT_SEEKABLE);
        expect_rest(nut, 50, 100);
    }
}

TEST(the_end_of_a_growing_file_is_eagain_until_the_host_ends_it) {
    const struct output *file = movie(100, 1);
    struct input *in = new_input(file);
    nut_demuxer_opts_tt opts = file_opts(in);
    nut_context_tt *nut = nut_demuxer_init(&opts);
    OK(nut_demuxer_set_flags(nut, NUT_READ_GROWING));
    in->len = in->arrived = 0;
    EQ(nut_read_headers(nut, NULL, NULL), NUT_ERR_EAGAIN);
    in->len = in->arrived = find_frame(file, 50) + 9;
    OK(nut_read_headers(nut, NULL, NULL));
    expect_frames(nut, 0, 50);
    EQ(nut_read_next_packet(nut, &(nut_packet_tt){0}), NUT_ERR_EAGAIN);
    OK(nut_seek(nut, 99, 0, NULL));
    in->len = in->arrived = file->len;
    expect_frames(nut, 40, 100);
    EQ(nut_read_next_packet(nut, &(nut_packet_tt){0}), NUT_ERR_EAGAIN);
    OK(nut_end_input(nut));
    expect_rest(nut, 100, 100);
}

TEST(an_init_that_returns_null_tells_why) {
    nut_demuxer_opts_tt opts = file_opts(new_input(movie(2, 0)));
    CHECK(!nut_demuxer_init(NULL) && nut_init_error() == NUT_ERR_INVALID_ARGUMENT);
    CHECK(!nut_demuxer_init_fd(NULL, -1) && strstr(nut_init_error_message(), "not open"));
    heap.fail_at = heap.calls + 1;
    CHECK(!nut_demuxer_init(&opts) && nut_init_error() == NUT_ERR_OUT_OF_MEM);

    nut_stream_header_tt streams[] = {movie_streams[VIDEO], {.type = -1}};
    const nut_muxer_opts_tt muxer = muxer_opts(new_output());
    streams->time_base.den = 0;
    capture_stderr();
    CHECK(!nut_muxer_init(&muxer, streams, NULL) && strstr(nut_init_error_message(), "time base"));
    CHECK(!nut_muxer_init(NULL, streams, NULL) && strstr(nut_init_error_message(), "NULL"));
    captured_stderr();

    nut_demuxer_uninit(nut_demuxer_init(&opts));
    OK(nut_init_error());
    SAME_TEXT(nut_init_error_message(), "");
}
