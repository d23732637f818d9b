/* The demuxer's calls and options. */
#include <fcntl.h>
#include <unistd.h>

#include "support.h"

static int read_headers_of(struct input *in) {
    nut_demuxer_opts_tt opts = file_opts(in);
    nut_context_tt *nut = nut_demuxer_init(&opts);
    nut_stream_header_tt *streams;
    const int err = nut_read_headers(nut, &streams, NULL);
    nut_demuxer_uninit(nut);
    return err;
}

TEST(init_reads_nothing_and_copies_its_options) {
    struct input *in = new_input(movie(20, 1));
    nut_demuxer_opts_tt opts = file_opts(in);
    nut_context_tt *nut = nut_demuxer_init(&opts);
    CHECK(in->reads == 0 && in->at == 0);
    memset(&opts, 0, sizeof opts);
    nut_stream_header_tt *streams;
    OK(nut_read_headers(nut, &streams, NULL));
    expect_rest(nut, 0, 20);
    CHECK(!nut_demuxer_init(&opts) && !nut_demuxer_init(NULL));
}

TEST(stream_headers_come_back_with_max_pts_from_the_index) {
    for (int mode = 0; mode < 4; mode++) {
        const int written = mode & 1, read = mode >> 1;
        nut_demuxer_opts_tt opts = file_opts(new_input(movie(FRAMES, written)));
        opts.read_index = read ? -1 : 0;
        nut_context_tt *nut = nut_demuxer_init(&opts);
        nut_stream_header_tt *s;
        nut_info_packet_tt *info = unset(1);
        OK(nut_read_headers(nut, &s, &info));
        CHECK(!info);
        expect_frames(nut, 0, FRAMES);
        CHECK(s[0].type == NUT_VIDEO_CLASS && s[1].type == NUT_AUDIO_CLASS && s[2].type == -1);
        CHECK(s[0].fourcc_len == 4 && !memcmp(s[0].fourcc, "FMP4", 4) && s[1].fourcc_len == 2 && s[1].fourcc[0] == 7);
        CHECK(s[0].time_base.num == 1 && s[0].time_base.den == 25 && s[1].time_base.den == 8000);
        CHECK(s[0].fixed_fps && !s[1].fixed_fps && !s[0].decode_delay);
        CHECK(s[0].codec_specific_len == 6 && !memcmp(s[0].codec_specific, "global", 6) && !s[1].codec_specific_len);
        CHECK(s[0].width == 64 && s[0].height == 48 && s[0].sample_width == 4 && s[0].sample_height == 3);
        CHECK(s[0].colorspace_type == 2);
        CHECK(s[1].samplerate_num == 8000 && s[1].samplerate_denom == 1 && s[1].channel_count == 1);
        EQ(s[0].max_pts, written && read ? 249 : 0);
        EQ(s[1].max_pts, written && read ? 79840 : 0);
        nut_demuxer_uninit(nut);
    }
}

TEST(info_of_every_kind_comes_back) {
    nut_info_field_tt fields[] = {
        text_field("Title", "東京"),
        {.type = "v", .name = "X-Count", .val = 1ll << 40},
        {.type = "s", .name = "X-Gain", .val = -3},
        {.type = "r", .name = "X-Rate", .val = -2, .den = 3},
        {.type = "t", .name = "X-Cue", .val = 7, .tb = {1, 1000}},
        {.type = "PNG", .name = "Cover", .val = 3, .data = (uint8_t *)"\xFF\0\1"},
    };
    nut_info_packet_tt given[] =
        {
            {.count = COUNT(fields), .fields = fields},
            {.count = 1,
             .stream_id_plus1 = 2,
             .chapter_id = -4,
             .chapter_tb = {1, 90000},
             .chapter_start = 1ull << 33,
             .chapter_len = 45,
             .fields = fields},
            {.count = -1},
        },
                       *info;
    struct output *out = new_output();
    const nut_muxer_opts_tt opts = muxer_opts(out);
    nut_muxer_uninit(nut_muxer_init(&opts, movie_streams, given));
    save(out, "info.nut");
    CHECK(memmem(out->data, out->len, "\5Title\2\6東京", 14));      /* -1 stands for text */
    CHECK(memmem(out->data, out->len, "\5Cover\4\3PNG\3\xFF", 13)); /* and -2 for a named type */

    nut_stream_header_tt *streams;
    nut_context_tt *nut = open_demuxer(file_opts(new_input(out)));
    OK(nut_read_headers(nut, &streams, &info));
    CHECK(info[0].count == COUNT(fields) && !info[0].stream_id_plus1 && !info[0].chapter_id && info[2].count == -1);
    const nut_info_field_tt *got = info[0].fields;
    for (int i = 0; i < COUNT(fields); i++) {
        SAME_TEXT(got[i].type, fields[i].type);
        SAME_TEXT(got[i].name, fields[i].name);
        EQ(got[i].val, fields[i].val);
    }
    CHECK(got[3].den == 3 && got[4].tb.num == 1 && got[4].tb.den == 1000 && !memcmp(got[5].data, "\xFF\0\1", 3));
    CHECK(info[1].stream_id_plus1 == 2 && info[1].chapter_id == -4 && info[1].chapter_tb.den == 90000);
    CHECK(info[1].chapter_start == 1ull << 33 && info[1].chapter_len == 45);
    expect_text(info[1].fields, "Title", "東京");
    nut_demuxer_uninit(nut);
}

/* tests/capi/fixtures.rs builds the file from the specification. */
TEST(long_names_old_text_and_a_reserved_class_are_read) {
    nut_stream_header_tt *streams;
    nut_info_packet_tt *info;
    nut_context_tt *nut = open_demuxer(file_opts(new_input(load("odd.in"))));
    OK(nut_read_headers(nut, &streams, &info));
    EQ(info->count, 3);
    EQ(strlen(info->fields[0].name), 63); /* The character at bytes 63 and 64 is left out whole. */
    SAME_TEXT(info->fields[1].type, "image/");
    expect_text(&info->fields[2], "Author", "old");
    CHECK(streams[0].type == 9 && streams[1].type == NUT_VIDEO_CLASS && streams[2].type == -1);
    nut_packet_tt packet;
    OK(nut_read_next_packet(nut, &packet));
    CHECK(packet.stream == 1 && packet.pts == 40 && packet.len == 5);
    EQ(packet.flags, NUT_FLAG_KEY);
    expect_rest(nut, 0, 0);
}

TEST(without_a_read_callback_priv_is_a_file) {
    save(movie(FRAMES, 1), "stdio.nut");
    nut_demuxer_opts_tt *opts = unset(sizeof *opts);
    FILE *file = opts->input.priv = fopen("stdio.nut", "rb");
    opts->input.read = NULL, opts->alloc.malloc = NULL, opts->new_info = NULL;
    opts->read_index = opts->cache_syncpoints = 1;
    nut_context_tt *nut = nut_demuxer_init(opts);
    nut_stream_header_tt *streams;
    OK(nut_read_headers(nut, &streams, NULL));
    EQ(streams[VIDEO].max_pts, 249);
    expect_frames(nut, 0, FRAMES);
    OK(nut_seek(nut, 4.1, 0, NULL));
    expect_rest(nut, 200, FRAMES);
    OK(fclose(file));
}

#ifdef __linux__
TEST(a_file_pointer_may_be_a_pipe_that_does_not_block) {
    const struct output *file = movie(4, 1);
    int ends[2];
    OK(pipe2(ends, O_NONBLOCK));
    nut_demuxer_opts_tt opts = {.input.priv = fdopen(ends[0], "rb"), .read_index = 1};
    nut_context_tt *nut = nut_demuxer_init(&opts);
    nut_stream_header_tt *streams;
    EQ(write(ends[1], file->data, 40), 40);
    EQ(nut_read_headers(nut, &streams, NULL), NUT_ERR_EAGAIN);
    EQ(write(ends[1], file->data + 40, file->len - 40), file->len - 40);
    close(ends[1]);
    OK(nut_read_headers(nut, &streams, NULL));
    EQ(nut_seek(nut, 0, 0, NULL), NUT_ERR_NOT_SEEKABLE);
    expect_rest(nut, 0, 4);
    fclose(opts.input.priv);
}
#endif

TEST(a_file_pointer_that_cannot_be_read_is_an_io_error) {
    nut_demuxer_opts_tt opts = {.input.priv = fopen("unreadable", "w+b")};
    FILE *write_only = fopen("unreadable", "wb");
    CHECK(dup2(fileno(write_only), fileno(opts.input.priv)) >= 0 && !fclose(write_only));
    nut_context_tt *nut = nut_demuxer_init(&opts);
    nut_stream_header_tt *streams;
    EQ(nut_read_headers(nut, &streams, NULL), NUT_ERR_IO);
    nut_demuxer_uninit(nut);
    fclose(opts.input.priv);
}

TEST(file_pos_is_where_the_input_stands) {
    struct output *file = movie(FRAMES, 1);
    memmove(file->data + 1001, file->data, file->len);
    memset(file->data, 0, 1001);
    file->len += 1001;
    struct input *in = new_input(file);
    in->at = 1001;
    nut_context_tt *nut = open_demuxer(file_opts(in));
    expect_frames(nut, 0, 10);
    OK(nut_seek(nut, 8.1, 0, NULL));
    expect_rest(nut, 400, FRAMES);
}

TEST(a_frame_may_be_taken_in_pieces_or_left) {
    nut_context_tt *nut = open_demuxer(file_opts(new_input(movie(20, 1))));
    nut_packet_tt packet;
    OK(nut_read_next_packet(nut, &packet));
    for (int done = 0, piece = 1; done < packet.len; done += piece, piece *= 3) {
        if (piece > packet.len - done) piece = packet.len - done;
        uint8_t *data = unset(piece);
        int missing = piece;
        OK(nut_read_frame(nut, &missing, data));
        CHECK(!missing && !memcmp(data, movie_data(0) + done, piece));
    }
    uint8_t *data = unset(320);
    EQ(nut_read_frame(nut, &(int){1}, data), NUT_ERR_INVALID_ARGUMENT);

    int missing = 1000;
    OK(nut_read_next_packet(nut, &packet));
    EQ(nut_read_frame(nut, &(int){-1}, data), NUT_ERR_INVALID_ARGUMENT);
    OK(nut_read_frame(nut, &missing, data));
    EQ(missing, 1000 - 320);

    OK(nut_read_next_packet(nut, &packet));
    OK(nut_read_frame(nut, &(int){3}, data));
    OK(nut_read_next_packet(nut, &packet));
    expect_rest(nut, 4, 20);
}

TEST(eagain_may_come_at_every_byte) {
    const struct output *file = movie(50, 1);
    for (int seekable = 0; seekable <= 1; seekable++) {
        struct input *in = new_input(file);
        in->trickle = 1, stalls = 0;
        nut_context_tt *nut = open_demuxer(seekable ? file_opts(in) : pipe_opts(in));
        expect_frames(nut, 0, 50);
        OK(nut_last_error(nut));
        expect_rest(nut, 50, 50);
        COMPARE(stalls, >, file->len * 9 / 10);
    }
}

TEST(a_cut_frame_is_eagain_or_eof_as_the_host_says_and_can_grow) {
    enum { LEN = 200000, MISSING = 1234 };
    struct output *file = new_output();
    const nut_muxer_opts_tt writer = realtime_opts(file);
    nut_context_tt *nut = nut_muxer_init(&writer, movie_streams, NULL);
    nut_write_frame(nut, &(nut_packet_tt){.len = LEN}, movie_data(0));
    const size_t cut = file->len - MISSING;
    write_frames(nut, 1, 10);
    nut_muxer_uninit(nut);

    for (int has_eof = 0; has_eof <= 1; has_eof++) {
        struct input *in = new_input(file);
        nut_demuxer_opts_tt opts = pipe_opts(in);
        in->arrived = cut;
        if (!has_eof) opts.input.eof = NULL;
        nut_packet_tt packet;
        uint8_t *data = unset(LEN);
        OK(nut_read_next_packet(nut = open_demuxer(opts), &packet));
        EQ(nut_read_frame(nut, &packet.len, data), has_eof ? NUT_ERR_EAGAIN : NUT_ERR_EOF);
        EQ(packet.len, MISSING);
        in->arrived = file->len;
        OK(nut_read_frame(nut, &packet.len, data + LEN - MISSING));
        CHECK(!memcmp(data, movie_data(0), LEN));
        expect_rest(nut, 1, 10);
    }
}

TEST(spare_headers_and_recovery_also_survive_eagain) {
    struct output *file = movie(120, 1);
    memset(file->data + syncpoint_before(file, 80), 0, 30);
    memset(file->data + 30, 0, 20);
    for (int trickle = 0; trickle <= 1; trickle++) {
        struct input *in = new_input(file);
        in->trickle = trickle;
        nut_context_tt *nut = open_demuxer(file_opts(in));
        expect_frames(nut, 0, 80);
        expect_frames(nut, 100, 120);
        nut_demuxer_uninit(nut);
    }
}

TEST(read_headers_names_what_is_wrong) {
    struct input *in = new_input(movie(0, 0));
    in->len = in->arrived = 60;
    EQ(read_headers_of(in), NUT_ERR_EOF);
    EQ(read_headers_of(new_input(&(struct output){.data = (uint8_t *)movie_data(0), .len = 9000})), NUT_ERR_NO_HEADERS);
    EQ(read_headers_of(new_input(load("version-5.in"))), NUT_ERR_BAD_VERSION);
}

TEST(calls_out_of_turn_or_on_the_wrong_context_are_refused) {
    nut_demuxer_opts_tt opts = file_opts(new_input(movie(20, 1)));
    nut_context_tt *nut = nut_demuxer_init(&opts);
    nut_packet_tt packet;
    nut_stream_header_tt *streams;
    EQ(nut_read_frame(nut, &(int){1}, unset(1)), NUT_ERR_INVALID_ARGUMENT);
    EQ(nut_muxer_finish(nut), NUT_ERR_INVALID_ARGUMENT);
    write_frames(nut, 0, 1);
    OK(nut_read_headers(nut, &streams, NULL));
    EQ(nut_read_next_packet(nut, NULL), NUT_ERR_INVALID_ARGUMENT);
    expect_rest(nut, 0, 20);

    const nut_muxer_opts_tt writer = muxer_opts(new_output());
    nut = nut_muxer_init(&writer, movie_streams, NULL);
    struct log log = {0};
    nut_set_log_callback(nut, record_log, &log);
    EQ(nut_read_next_packet(nut, &packet), NUT_ERR_INVALID_ARGUMENT);
    CHECK(strstr(log.message, "is a muxer"));
    nut_demuxer_uninit(nut);
}

TEST(every_code_has_a_text_of_its_own) {
    for (int code = 0; code <= NUT_ERR_INTERNAL; code++)
        for (int other = -1; other < code; other++) CHECK(strcmp(nut_error(code), nut_error(other)));
    SAME_TEXT(nut_error(NUT_ERR_OUT_OF_MEM), "Out of memory.");
    SAME_TEXT(nut_error(INT32_MAX), nut_error(INT32_MIN));
}
