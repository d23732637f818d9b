/* The muxer's calls and options. */
#include "support.h"

static void expect_one_line(const char *text, const char *words) {
    CHECK(!strncmp(text, "libnut: ", 8) && strstr(text, words));
    CHECK(strchr(text, '\n') == text + strlen(text) - 1);
}

static void expect_refusal(const nut_muxer_opts_tt *opts, const nut_stream_header_tt *streams,
                           const nut_info_packet_tt *info, const char *words) {
    capture_stderr();
    CHECK(!nut_muxer_init(opts, streams, info));
    expect_one_line(captured_stderr(), words);
    EQ(heap.blocks, 0);
}

TEST(a_file_has_version_3_three_header_sets_and_an_index_if_asked) {
    for (int with_index = -1; with_index <= 1; with_index++) {
        const struct output *out = movie(FRAMES, with_index);
        CHECK(!memcmp(out->data, "nut/multimedia container", 25));
        EQ(find_startcode(out, MAIN_STARTCODE, 0), 25);
        EQ(out->data[out->data[33] & 0x80 ? 35 : 34], NUT_VERSION);
        COMPARE(count_startcodes(out, MAIN_STARTCODE), >=, 3);
        EQ(count_startcodes(out, INDEX_STARTCODE), with_index != 0);
        expect_movie(out, FRAMES);
        save(out, with_index ? "indexed.nut" : "plain.nut");
    }
}

TEST(a_file_may_have_no_frames) {
    const struct output *out = movie(0, 1);
    expect_movie(out, 0);
    save(out, "empty.nut");
}

TEST(without_a_write_callback_priv_is_a_file) {
    nut_muxer_opts_tt opts = {.output.priv = fopen("stdio.nut", "wb"), .write_index = 1};
    write_movie(opts, FRAMES);
    const struct output *flushed = load("stdio.nut"), *right = movie(FRAMES, 1);
    CHECK(flushed->len == right->len && !memcmp(flushed->data, right->data, right->len));
    OK(fclose(opts.output.priv));
}

TEST(what_does_not_apply_may_be_unset_and_the_rest_is_copied) {
    struct output *out = new_output();
    nut_muxer_opts_tt *opts = unset(sizeof *opts);
    opts->output = muxer_opts(out).output;
    opts->alloc.malloc = NULL;
    opts->write_index = 1, opts->realtime_stream = 0, opts->max_distance = 32768, opts->fti = NULL;

    uint8_t *bytes = memcpy(unset(15), "FMP4\7\0globalabc", 15);
    nut_stream_header_tt *s = unset(3 * sizeof *s);
    for (int i = 0; i < 2; i++) {
        s[i].type = movie_streams[i].type, s[i].time_base = movie_streams[i].time_base;
        s[i].fourcc = bytes + 4 * i, s[i].fourcc_len = 4 - 2 * i;
        s[i].fixed_fps = s[i].decode_delay = s[i].codec_specific_len = 0;
    }
    s[0].codec_specific = bytes + 6, s[0].codec_specific_len = 6;
    s[0].width = 64, s[0].height = 48, s[0].sample_width = s[0].sample_height = s[0].colorspace_type = 0;
    s[1].samplerate_num = 8000, s[1].samplerate_denom = s[1].channel_count = 1;
    s[2].type = -1;

    nut_info_field_tt *fields = unset(2 * sizeof *fields);
    strcpy(fields[0].type, "UTF-8"), strcpy(fields[0].name, "Title"), fields[0].val = 3, fields[0].data = bytes + 12;
    strcpy(fields[1].type, "v"), strcpy(fields[1].name, "X-Count"), fields[1].val = 7;
    nut_info_packet_tt *info = unset(2 * sizeof *info);
    info[0] = (nut_info_packet_tt){.count = 2, .fields = fields};
    info[1].count = -1;

    nut_context_tt *nut = nut_muxer_init(opts, s, info);
    memset(opts, 0, sizeof *opts), memset(s, 0, 3 * sizeof *s), memset(fields, 0, 2 * sizeof *fields),
        memset(bytes, 0, 15);
    uint8_t *data = unset(5000);
    for (int frame = 0; frame < 40; frame++) {
        const nut_packet_tt right = movie_packet(frame);
        nut_packet_tt *packet = unset(sizeof *packet);
        packet->len = right.len, packet->stream = right.stream, packet->pts = right.pts, packet->flags = right.flags;
        nut_write_frame(nut, packet, memcpy(data, movie_data(frame), right.len));
    }
    nut_muxer_uninit(nut);
    save(out, "unset.nut");

    nut = open_demuxer(file_opts(new_input(out)));
    OK(nut_read_headers(nut, &s, &info));
    CHECK(!memcmp(s[0].fourcc, "FMP4", 4) && !memcmp(s[0].codec_specific, "global", 6));
    expect_text(&info[0].fields[0], "Title", "abc");
    EQ(info[0].fields[1].val, 7);
    expect_rest(nut, 0, 40);
}

TEST(max_distance_spaces_the_syncpoints_and_is_capped) {
    const int asked[] = {32, 1000, 65536, 1 << 30}, frames = 1000;
    struct output *out[COUNT(asked)];
    for (int i = 0; i < COUNT(asked); i++) {
        nut_muxer_opts_tt opts = muxer_opts(out[i] = new_output());
        opts.max_distance = asked[i];
        write_movie(opts, frames);
        expect_movie(out[i], frames);
    }
    COMPARE(count_startcodes(out[0], SYNCPOINT_STARTCODE), >, frames * 9 / 10);
    COMPARE(count_startcodes(out[1], SYNCPOINT_STARTCODE), >, frames / 3);
    COMPARE(count_startcodes(out[2], SYNCPOINT_STARTCODE), <, frames / 10);
    CHECK(out[2]->len == out[3]->len && !memcmp(out[2]->data, out[3]->data, out[2]->len));
    save(out[0], "distance-32.nut");
    save(out[3], "distance-capped.nut");
}

enum { CODED = 4096, INVALID = 8192 };

TEST(a_given_table_is_honoured) {
    /* Codes 2 to 201, without 'N', are keyframes of sound with 200 to 398 bytes: 320 bytes is code 2 + 120 + 1. */
    nut_frame_table_input_tt *table = unset(4 * sizeof *table);
    table[0] = (nut_frame_table_input_tt){.flag = INVALID, .mul = 1, .count = 1};
    table[1] = (nut_frame_table_input_tt){.flag = CODED, .mul = 1, .count = 1};
    table[2] = (nut_frame_table_input_tt){
        .flag = NUT_FLAG_KEY, .pts = 320, .stream = AUDIO, .mul = 1000, .size = 200, .count = 199};
    table[3].flag = -1;
    struct output *out = new_output();
    nut_muxer_opts_tt opts = muxer_opts(out);
    opts.fti = table;
    write_movie(opts, 20);
    expect_movie(out, 20);
    const uint8_t *sound = out->data + find_frame(out, 5);
    EQ(sound[0], 123);
    CHECK(!memcmp(sound + 1, movie_data(5), 320));
    save(out, "given-table.nut");
}

TEST(a_bad_table_is_refused) {
    nut_frame_table_input_tt tables[][3] = {
        {{.flag = -1}},
        {{.flag = NUT_FLAG_KEY, .mul = 1, .count = 255}, {.flag = -1}},
        {{.flag = CODED, .mul = 2, .count = 1}, {.flag = -1}},
        {{.flag = CODED, .mul = 1, .count = 1}, {.stream = 2, .mul = 1, .count = 1}, {.flag = -1}},
        {{.flag = CODED, .mul = 1, .count = 1}, {.mul = 16384, .count = 1}, {.flag = -1}},
        {{.flag = CODED, .mul = 1, .count = 1}, {.pts = INT32_MIN, .mul = 1, .count = 1}, {.flag = -1}},
        {{.flag = CODED, .mul = 1, .count = 1}, {.mul = 1, .size = -1, .count = 2}, {.flag = -1}},
        {{.flag = CODED, .mul = 1, .count = -1}, {.flag = -1}},
    };
    struct output *out = new_output();
    nut_muxer_opts_tt opts = muxer_opts(out);
    for (int i = 0; i < COUNT(tables); i++) {
        opts.fti = tables[i];
        expect_refusal(&opts, movie_streams, NULL, "code");
    }
    EQ(out->len, 0);
}

TEST(a_generated_table_has_255_codes_and_is_the_real_time_one) {
    nut_frame_table_input_tt *table = unset(256 * sizeof *table);
    nut_framecode_generate(movie_streams, table);
    int codes = 0;
    for (int i = 0; table[i].flag != -1; i++) codes += table[i].count;
    EQ(codes, 255);

    struct output *given = new_output(), *guessed = new_output();
    nut_muxer_opts_tt opts = realtime_opts(given);
    opts.fti = table;
    write_movie(opts, 100);
    write_movie(realtime_opts(guessed), 100);
    expect_movie(given, 100);
    CHECK(given->len == guessed->len && !memcmp(given->data, guessed->data, given->len));
    save(given, "live-generated-table.nut");
}

TEST(a_generated_table_serves_300_streams) {
    nut_stream_header_tt *streams = unset(301 * sizeof *streams);
    for (int i = 0; i <= 300; i++) streams[i] = movie_streams[i < 300 ? i % 2 : 2];
    struct output *out = new_output();
    nut_muxer_opts_tt opts = muxer_opts(out);
    nut_framecode_generate(streams, opts.fti = unset(256 * sizeof *opts.fti));
    nut_context_tt *nut = nut_muxer_init(&opts, streams, NULL);
    nut_packet_tt packet = {.len = 3, .stream = 299, .flags = NUT_FLAG_KEY};
    nut_write_frame(nut, &packet, movie_data(0));
    nut_muxer_uninit(nut);
    save(out, "many-streams.nut");

    packet.stream = 0;
    OK(nut_read_next_packet(nut = open_demuxer(file_opts(new_input(out))), &packet));
    EQ(packet.stream, 299);
    nut_demuxer_uninit(nut);
}

TEST(bad_arguments_make_init_return_null) {
    struct output *out = new_output();
    nut_muxer_opts_tt opts = realtime_opts(out);
    nut_stream_header_tt s[3];
#define REFUSED(change, words) (memcpy(s, movie_streams, sizeof s), (change), expect_refusal(&opts, s, NULL, words))
    REFUSED(s[0].type = -1, "stream");
    REFUSED(s[0].time_base.num = 0, "time base");
    REFUSED(s[1].time_base.den = 0, "time base");
    REFUSED(s[1].time_base.den = -8000, "time base");
    REFUSED(s[0].fourcc_len = 3, "2 or 4");
    REFUSED(s[0].fourcc = NULL, "NULL");
    REFUSED(s[0].codec_specific_len = -1, "negative");
    REFUSED(s[0].width = 0, "width");
    REFUSED(s[0].decode_delay = -1, "delay");
    REFUSED(s[0].decode_delay = 1000, "delay");
    REFUSED(s[1].samplerate_num = 0, "rate");
    REFUSED(s[1].channel_count = 0, "channel");
    expect_refusal(NULL, movie_streams, NULL, "NULL");
    expect_refusal(&opts, NULL, NULL, "stream");
    expect_refusal(&opts, movie_streams, (nut_info_packet_tt[]){{.count = 1}, {.count = -1}}, "NULL");
    expect_refusal(&opts, movie_streams, (nut_info_packet_tt[]){{.stream_id_plus1 = 3}, {.count = -1}}, "stream");
    expect_refusal(&opts, movie_streams, (nut_info_packet_tt[]){{.chapter_id = 1}, {.count = -1}}, "time base");
    REFUSED(opts.alloc.free = NULL, "free");
    REFUSED(opts = (nut_muxer_opts_tt){0}, "output");
    EQ(out->len, 0);
}

TEST(refused_frames_cost_one_line_on_stderr_and_leave_the_file_valid) {
    const nut_packet_tt bad[] = {
        {.stream = 2},
        {.stream = -1},
        {.len = -1},
        {.pts = -1},
        {.len = 1, .pts = 10, .flags = NUT_FLAG_KEY | NUT_FLAG_EOR},
    };
    struct output *out = new_output();
    const nut_muxer_opts_tt opts = muxer_opts(out);
    nut_context_tt *nut = nut_muxer_init(&opts, movie_streams, NULL);
    capture_stderr();
    write_frames(nut, 0, 20);
    OK(nut_last_error(nut));
    for (int i = 0; i < COUNT(bad); i++) {
        nut_write_frame(nut, &bad[i], movie_data(0));
        nut_write_frame_reorder(nut, &bad[i], movie_data(0));
        EQ(nut_write_frame_ex(nut, &bad[i], movie_data(0), NULL, 0), NUT_ERR_INVALID_ARGUMENT);
    }
    nut_write_frame(nut, NULL, movie_data(0));
    nut_write_frame(nut, &(nut_packet_tt){.len = 1, .pts = 10}, NULL);
    write_frames(nut, 20, 40);
    EQ(nut_last_error(nut), NUT_ERR_INVALID_ARGUMENT);
    OK(nut_muxer_finish(nut));
    nut_muxer_uninit(nut);
    expect_one_line(captured_stderr(), "stream that does not exist");
    expect_movie(out, 40);
    save(out, "refused-frames.nut");
}

TEST(short_writes_are_continued) {
    struct output *out = new_output();
    out->most_per_write = 7;
    write_movie(muxer_opts(out), 60);
    const struct output *right = movie(60, 1);
    CHECK(out->len == right->len && !memcmp(out->data, right->data, right->len));
}

TEST(a_write_that_fails_in_uninit_is_told_on_stderr) {
    struct output *out = new_output();
    out->room = movie(60, 1)->len - 1;
    capture_stderr();
    write_movie(muxer_opts(out), 60);
    expect_one_line(captured_stderr(), "write failed");
}

#ifndef _WIN32
TEST(a_full_file_is_an_error) {
    nut_muxer_opts_tt opts = {.output.priv = fmemopen(unset(1000), 1000, "wb")};
    nut_context_tt *nut = nut_muxer_init(&opts, movie_streams, NULL);
    struct log log = {0};
    nut_set_log_callback(nut, record_log, &log);
    write_frames(nut, 0, 100);
    EQ(nut_muxer_finish(nut), NUT_ERR_IO);
    nut_muxer_uninit(nut);
    EQ(log.count[NUT_LOG_ERROR], 1);
    fclose(opts.output.priv);
}
#endif

TEST(frames_out_of_order_are_written_and_delivered) {
    struct output *out = new_output();
    const nut_muxer_opts_tt opts = muxer_opts(out);
    nut_context_tt *nut = nut_muxer_init(&opts, movie_streams, NULL);
    struct log log = {0};
    nut_set_log_callback(nut, record_log, &log);
    write_frames(nut, 40, 80);
    write_frames(nut, 0, 40);
    nut_muxer_uninit(nut);
    CHECK(log.count[NUT_LOG_ERROR] == 0 && log.count[NUT_LOG_WARNING] == 1 && strstr(log.message, "out of order"));
    expect_frames(nut = open_demuxer(file_opts(new_input(out))), 40, 80);
    expect_rest(nut, 0, 40);
}

TEST(timestamps_have_64_bits_and_eor_is_kept) {
    const nut_packet_tt packets[] = {
        {.len = 1, .stream = AUDIO, .pts = (1ull << 32) + 5, .flags = NUT_FLAG_KEY},
        {.len = 0, .stream = AUDIO, .pts = 1ull << 40, .flags = NUT_FLAG_KEY | NUT_FLAG_EOR},
        {.len = 1 << 20, .stream = AUDIO, .pts = 1ull << 55, .flags = NUT_FLAG_KEY},
    };
    struct output *out = new_output();
    const nut_muxer_opts_tt opts = muxer_opts(out);
    nut_context_tt *nut = nut_muxer_init(&opts, movie_streams, NULL);
    for (int i = 0; i < COUNT(packets); i++) nut_write_frame(nut, &packets[i], packets[i].len ? movie_data(i) : NULL);
    nut_muxer_uninit(nut);
    save(out, "long-pts.nut");

    nut = open_demuxer(file_opts(new_input(out)));
    for (int i = 0; i < COUNT(packets); i++) {
        nut_packet_tt packet;
        OK(nut_read_next_packet(nut, &packet));
        CHECK(packet.pts == packets[i].pts && packet.len == packets[i].len && packet.flags == packets[i].flags);
    }
    expect_rest(nut, 0, 0);
}
