/* Seeks, with and without an index and a cache. Picture n is frame 2n, and keyframes are 0.4 s apart. */
#include <math.h>

#include "support.h"

static const int video[] = {VIDEO, -1}, audio[] = {AUDIO, -1}, both[] = {AUDIO, VIDEO, -1};

static void in_each_mode(void (*check)(nut_context_tt *)) {
    const struct output *files[] = {movie(FRAMES, 0), movie(FRAMES, 1)};
    for (int mode = 0; mode < 8; mode++) {
        nut_demuxer_opts_tt opts = file_opts(new_input(files[mode & 1]));
        opts.read_index = mode & 2, opts.cache_syncpoints = mode & 4;
        nut_context_tt *nut = open_demuxer(opts);
        check(nut);
        nut_demuxer_uninit(nut);
    }
}
#define TEST_IN_EACH_MODE(name) \
    static void check_##name(nut_context_tt *nut); \
    TEST(name) { in_each_mode(check_##name); } \
    static void check_##name(nut_context_tt *nut)

#define LANDS(seek, frame) \
    do { \
        OK(PATIENTLY(seek)); \
        expect_frames(nut, frame, (frame) + 1); \
    } while (0)

TEST_IN_EACH_MODE(backward_goes_to_the_earliest_of_the_last_keyframes) {
    LANDS(nut_seek(nut, 5.0, 0, NULL), 240);
    LANDS(nut_seek(nut, 5.0, 0, both), 240);
    LANDS(nut_seek(nut, 5.0, 0, audio), 249);
    LANDS(nut_seek(nut, 4.8, 0, video), 240);
    LANDS(nut_seek(nut, 4.8, 0, NULL), 239);
    LANDS(nut_seek(nut, 4.799, 0, video), 220);
    LANDS(nut_seek(nut, 9.99, 0, audio), 499);
    LANDS(nut_seek(nut, INFINITY, 0, NULL), 480);
    LANDS(nut_seek(nut, 0.01, 0, audio), 0);
    LANDS(nut_seek(nut, -5, 0, NULL), 0);
}

TEST_IN_EACH_MODE(forward_goes_to_the_first_keyframe_at_or_after) {
    LANDS(nut_seek(nut, 5.0, NUT_SEEK_FORWARD, NULL), 251);
    LANDS(nut_seek(nut, 5.0, NUT_SEEK_FORWARD, video), 260);
    LANDS(nut_seek(nut, -1, NUT_SEEK_FORWARD, audio), 1);
    LANDS(nut_seek(nut, 9.97, NUT_SEEK_FORWARD, NULL), 499);
    LANDS(nut_seek(nut, 2.0, NUT_SEEK_FORWARD, video), 100);
    EQ(nut_seek(nut, 9.61, NUT_SEEK_FORWARD, video), NUT_ERR_EOF);
    expect_frames(nut, 101, 110);
}

TEST_IN_EACH_MODE(relative_counts_from_the_present_position) {
    expect_frames(nut, 0, 101);
    LANDS(nut_seek(nut, 1.0, NUT_SEEK_RELATIVE | NUT_SEEK_FORWARD, video), 160);
    LANDS(nut_seek(nut, -1.0, NUT_SEEK_RELATIVE, video), 100);
    LANDS(nut_seek(nut, -100, NUT_SEEK_RELATIVE, NULL), 0);
}

TEST_IN_EACH_MODE(a_keyframes_time_in_double_means_that_keyframe) {
    for (int frame = 1; frame < FRAMES; frame += under_valgrind ? 98 : 2) {
        const double seconds = movie_packet(frame).pts * (1.0 / 8000);
        LANDS(nut_seek(nut, seconds, 0, audio), frame);
        LANDS(nut_seek(nut, seconds, NUT_SEEK_FORWARD, audio), frame);
    }
}

TEST_IN_EACH_MODE(a_seek_works_after_eof_and_in_mid_frame) {
    nut_packet_tt packet;
    expect_frames(nut, 0, FRAMES);
    EQ(nut_read_next_packet(nut, &packet), NUT_ERR_EOF);
    OK(nut_seek(nut, 2.1, 0, NULL));
    OK(nut_read_next_packet(nut, &packet));
    OK(nut_read_frame(nut, &(int){10}, unset(10)));
    OK(nut_seek(nut, 8.1, 0, NULL));
    expect_frames(nut, 400, FRAMES);
}

TEST_IN_EACH_MODE(a_bad_request_keeps_the_position) {
    expect_frames(nut, 0, 7);
    EQ(nut_seek(nut, NAN, 0, NULL), NUT_ERR_INVALID_ARGUMENT);
    EQ(nut_seek(nut, 1, 0, (int[]){2, -1}), NUT_ERR_INVALID_ARGUMENT);
    EQ(nut_seek_pts(nut, -1, 0, 0), NUT_ERR_INVALID_ARGUMENT);
    EQ(nut_seek_pts(nut, VIDEO, 0, NUT_SEEK_RELATIVE), NUT_ERR_INVALID_ARGUMENT);
    expect_frames(nut, 7, 10);
}

TEST_IN_EACH_MODE(seek_pts_is_exact) {
    LANDS(nut_seek_pts(nut, VIDEO, 120, 0), 240);
    LANDS(nut_seek_pts(nut, VIDEO, 119, 0), 220);
    LANDS(nut_seek_pts(nut, AUDIO, 32160, NUT_SEEK_FORWARD), 201);
    LANDS(nut_seek_pts(nut, AUDIO, 32161, NUT_SEEK_FORWARD), 203);
    LANDS(nut_seek_pts(nut, VIDEO, UINT64_MAX, 0), 480);
    EQ(nut_seek_pts(nut, VIDEO, 241, NUT_SEEK_FORWARD), NUT_ERR_EOF);
}

TEST_IN_EACH_MODE(duration_and_keyframes_keep_the_position) {
    nut_packet_tt packet;
    uint8_t data[5000];
    expect_frames(nut, 0, 20);
    OK(nut_read_next_packet(nut, &packet));
    OK(nut_read_frame(nut, &(int){1000}, data));

    uint64_t max_pts;
    nut_timebase_tt base;
    OK(nut_duration(nut, &max_pts, &base));
    CHECK(max_pts == 79840 && base.num == 1 && base.den == 8000);
    const nut_keyframe_tt *keys;
    size_t count;
    EQ(nut_keyframes(nut, 2, &keys, &count), NUT_ERR_INVALID_ARGUMENT);
    OK(nut_keyframes(nut, VIDEO, &keys, &count));
    EQ(count, 25);
    const struct output *file = movie(FRAMES, 0);
    for (size_t i = 0; i < count; i++) {
        EQ(keys[i].pts, 10 * i);
        COMPARE(find_startcode(file, SYNCPOINT_STARTCODE, keys[i].position) - keys[i].position, <, 16);
    }

    OK(nut_read_frame(nut, &(int){4000}, data + 1000));
    CHECK(!memcmp(data, movie_data(20), 5000));
    expect_frames(nut, 21, 60);
}

TEST(a_seek_survives_eagain_at_every_byte) {
    for (int with_index = 0; with_index <= 1; with_index++) {
        struct input *in = new_input(movie(100, with_index));
        nut_context_tt *nut = open_demuxer(file_opts(in));
        in->trickle = 1, stalls = 0;
        OK(PATIENTLY(nut_seek(nut, 1.3, 0, NULL)));
        COMPARE(stalls, >, 0);
        expect_frames(nut, 60, 62);
        LANDS(nut_seek(nut, -0.5, NUT_SEEK_RELATIVE | NUT_SEEK_FORWARD, video), 40);
        nut_demuxer_uninit(nut);
    }
}

TEST(a_pipe_does_not_seek_and_keeps_its_position) {
    nut_context_tt *nut = open_demuxer(pipe_opts(new_input(movie(100, 1))));
    nut_packet_tt packet;
    uint8_t data[320];
    expect_frames(nut, 0, 7);
    OK(nut_read_next_packet(nut, &packet));
    EQ(nut_seek(nut, 1, 0, NULL), NUT_ERR_NOT_SEEKABLE);
    EQ(nut_duration(nut, &(uint64_t){0}, &(nut_timebase_tt){0}), NUT_ERR_NOT_SEEKABLE);
    OK(nut_read_frame(nut, &packet.len, data));
    CHECK(!memcmp(data, movie_data(7), sizeof data));
    expect_rest(nut, 8, 100);
}

TEST(a_stream_at_eor_has_no_say) {
    for (int with_index = 0; with_index <= 1; with_index++) {
        struct output *out = new_output();
        nut_muxer_opts_tt opts = muxer_opts(out);
        opts.write_index = with_index;
        nut_context_tt *nut = nut_muxer_init(&opts, movie_streams, NULL);
        write_frames(nut, 0, 51);
        nut_write_frame(nut, &(nut_packet_tt){.stream = AUDIO, .pts = 8160, .flags = NUT_FLAG_KEY | NUT_FLAG_EOR},
                        NULL);
        for (int frame = 52; frame < FRAMES; frame += 2) write_frames(nut, frame, frame + 1);
        nut_muxer_uninit(nut);
        save(out, "eor.nut");
        nut = open_demuxer(file_opts(new_input(out)));
        LANDS(nut_seek(nut, 8.1, 0, NULL), 400);
        LANDS(nut_seek(nut, 0.8, 0, NULL), 39);
        nut_demuxer_uninit(nut);
    }
}
