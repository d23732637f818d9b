/* The calls that the old library lacked; seek.c has those that seek, and formats.c those for other containers. */
#include "support.h"

static nut_context_tt *start(struct output *out, int profile, int flags, const nut_info_packet_tt *info) {
    const nut_muxer_opts_tt opts = muxer_opts(out);
    const nut_muxer_extras_tt extras = {.size = sizeof extras, .profile = profile, .flags = flags};
    return nut_muxer_init_ex(&opts, &extras, movie_streams, info);
}

TEST(each_profile_writes_its_version) {
    const struct {
        int profile, flags, version;
        const char *name;
    } rows[] = {
        {NUT_PROFILE_V3, 0, 3, "v3.nut"}, {NUT_PROFILE_2006, 0, 3, "2006.nut"},
        {NUT_PROFILE_V2, 0, 2, "v2.nut"}, {NUT_PROFILE_V4, NUT_WRITE_BROADCAST, 4, "broadcast.nut"},
        {NUT_PROFILE_V4, 0, 4, "v4.nut"}, {NUT_PROFILE_V4, NUT_WRITE_PIPE, 4, "pipe.nut"},
    };
    for (int i = 0; i < COUNT(rows); i++) {
        struct output *out = new_output();
        nut_context_tt *nut = start(out, rows[i].profile, rows[i].flags, NULL);
        write_frames(nut, 0, 100);
        nut_muxer_uninit(nut);
        EQ(out->data[out->data[33] & 0x80 ? 35 : 34], rows[i].version);
        EQ(count_startcodes(out, SYNCPOINT_STARTCODE) == 1, rows[i].flags == NUT_WRITE_PIPE);
        expect_movie(out, 100);
        save(out, rows[i].name);
    }
}

TEST(the_log_hears_why_init_fails_and_stderr_does_not) {
    const int bad[][2] = {
        {4, 0}, {-1, 0}, {NUT_PROFILE_V3, NUT_WRITE_PIPE}, {NUT_PROFILE_V4, 1 << 20}, {NUT_PROFILE_V4, -1}};
    const nut_muxer_opts_tt opts = muxer_opts(new_output());
    struct log log = {0};
    capture_stderr();
    for (int i = 0; i < COUNT(bad); i++) {
        const nut_muxer_extras_tt extras = {
            .size = sizeof extras, .profile = bad[i][0], .flags = bad[i][1], .log = record_log, .log_priv = &log};
        CHECK(!nut_muxer_init_ex(&opts, &extras, movie_streams, NULL));
        CHECK(log.count[NUT_LOG_ERROR] == i + 1 && log.offset == -1);
    }
    SAME_TEXT(captured_stderr(), "");
}

TEST(a_sized_struct_may_be_shorter_or_longer_than_ours) {
    struct output *out = new_output();
    const nut_muxer_opts_tt opts = muxer_opts(out);
    nut_muxer_extras_tt *extras = unset(sizeof *extras);
    extras->size = offsetof(nut_muxer_extras_tt, log), extras->profile = extras->flags = 0;
    nut_context_tt *nut = nut_muxer_init_ex(&opts, extras, movie_streams, NULL);
    write_frames(nut, 0, 2);
    OK(nut_muxer_finish(nut));
    nut_muxer_uninit(nut);

    struct {
        nut_frame_details_tt known;
        uint64_t later;
    } details = {{.size = offsetof(nut_frame_details_tt, position), .dts = 77, .position = 77}, 77};
    expect_frames(nut = open_demuxer(file_opts(new_input(out))), 0, 2);
    OK(nut_frame_details(nut, &details.known));
    CHECK(details.known.dts == 160 && details.known.position == 77);
    details.known.size = sizeof details;
    OK(nut_frame_details(nut, &details.known));
    CHECK(details.known.size == sizeof details && details.known.position > 5000 && details.later == 77);
    details.known.size = 0;
    EQ(nut_frame_details(nut, &details.known), NUT_ERR_INVALID_ARGUMENT);
    nut_demuxer_uninit(nut);
}

TEST(flush_hands_over_every_frame_and_finish_ends_the_file) {
    struct output *out = new_output();
    nut_context_tt *nut = start(out, NUT_PROFILE_V3, 0, NULL);
    write_frames(nut, 0, 30);
    OK(nut_muxer_flush(nut));
    expect_movie(out, 30);
    write_frames(nut, 30, 60);
    OK(nut_muxer_finish(nut));
    SAME_TEXT(nut_last_error_message(nut), "");
    const size_t len = out->len;
    struct log log = {0};
    nut_set_log_callback(nut, record_log, &log);
    write_frames(nut, 60, 61);
    CHECK(strstr(log.message, "finished"));
    SAME_TEXT(nut_last_error_message(nut), log.message);
    OK(nut_muxer_finish(nut));
    nut_muxer_uninit(nut);
    EQ(out->len, len);
    expect_movie(out, 60);
    save(out, "flushed.nut");
}

TEST(side_data_is_kept_apart_in_version_4_only) {
    const nut_info_field_tt side = {.type = "v", .name = "SkipStart", .val = 1105},
                            meta = text_field("X-Note", "hello");
    const nut_side_data_tt lists = {1, &side, 1, &meta};
    for (int mode = 0; mode < 4; mode++) {
        const int v4 = mode & 1, reorder = mode & 2;
        struct output *out = new_output();
        nut_context_tt *nut = start(out, v4 ? NUT_PROFILE_V4 : NUT_PROFILE_V3, 0, NULL);
        for (int frame = 0; frame < 4; frame++) {
            const nut_packet_tt packet = movie_packet(frame);
            OK(nut_write_frame_ex(nut, &packet, movie_data(frame), frame == 1 ? &lists : NULL, reorder));
        }
        nut_muxer_uninit(nut);
        save(out, v4 ? "side-data.nut" : "no-side-data.nut");

        nut_side_data_tt got;
        nut = open_demuxer(file_opts(new_input(out)));
        EQ(nut_frame_side_data(nut, &got), NUT_ERR_INVALID_ARGUMENT);
        for (int frame = 0; frame < 4; frame++) {
            expect_frames(nut, frame, frame + 1);
            OK(nut_frame_side_data(nut, &got));
            CHECK(got.side_count == (v4 && frame == 1) && got.meta_count == got.side_count);
            if (!got.side_count) continue;
            CHECK(!strcmp(got.side->name, "SkipStart") && !strcmp(got.side->type, "v") && got.side->val == 1105);
            expect_text(got.meta, "X-Note", "hello");
        }
        nut_demuxer_uninit(nut);
    }
}

TEST(chapter_id_may_be_unsigned) {
    const nut_info_packet_tt chapters[] = {{.chapter_id = 3, .chapter_tb = {1, 25}, .chapter_len = 5}, {.count = -1}};
    struct output *out = new_output();
    nut_muxer_uninit(start(out, NUT_PROFILE_2006, NUT_WRITE_UNSIGNED_CHAPTER_ID, chapters));
    for (int flags = 0; flags <= NUT_READ_UNSIGNED_CHAPTER_ID; flags += NUT_READ_UNSIGNED_CHAPTER_ID) {
        nut_context_tt *nut = nut_demuxer_init_memory(NULL, out->data, out->len);
        nut_stream_header_tt *streams;
        nut_info_packet_tt *info;
        EQ(nut_demuxer_set_flags(nut, 1 << 20), NUT_ERR_INVALID_ARGUMENT);
        OK(nut_demuxer_set_flags(nut, flags));
        OK(nut_read_headers(nut, &streams, &info));
        EQ(info->chapter_id, flags ? 3 : 2); /* As a signed number, the byte 3 is 2. */
        EQ(nut_demuxer_set_flags(nut, 0), NUT_ERR_INVALID_ARGUMENT);
        nut_demuxer_uninit(nut);
    }
}

TEST(frames_are_lent_from_the_hosts_memory) {
    const struct output *file = movie(FRAMES, 1);
    nut_context_tt *nut = nut_demuxer_init_memory(NULL, file->data, file->len);
    nut_stream_header_tt *streams;
    OK(nut_read_headers(nut, &streams, NULL));
    EQ(streams[VIDEO].max_pts, 249);
    for (int frame = 0; frame < FRAMES; frame++) {
        nut_packet_tt packet;
        nut_frame_details_tt details = {.size = sizeof details};
        const uint8_t *data;
        size_t len;
        OK(nut_read_next_packet(nut, &packet));
        OK(nut_frame_details(nut, &details));
        OK(nut_borrow_frame(nut, &data, &len));
        expect_packet(&packet, frame);
        CHECK(len == (size_t)packet.len && !memcmp(data, movie_data(frame), len));
        const uint8_t *header = file->data + details.position;
        CHECK(data > header && data < header + 20 && details.dts == (int64_t)packet.pts && !details.after_loss);
    }
    OK(nut_seek(nut, 9.0, 0, NULL));
    expect_rest(nut, 440, FRAMES);
    CHECK(!nut_demuxer_init_memory(NULL, NULL, 1));
}

TEST(the_rest_of_a_frame_can_be_borrowed_or_skipped) {
    struct input *in = new_input(movie(30, 1));
    in->trickle = 1;
    nut_context_tt *nut = open_demuxer(pipe_opts(in));
    nut_packet_tt packet;
    const uint8_t *data;
    uint8_t first;
    size_t len;
    EQ(nut_skip_frame(nut), NUT_ERR_INVALID_ARGUMENT);
    EQ(nut_borrow_frame(nut, &data, &len), NUT_ERR_INVALID_ARGUMENT);
    OK(PATIENTLY(nut_read_next_packet(nut, &packet)));
    OK(PATIENTLY(nut_read_frame(nut, &(int){1}, &first)));
    OK(PATIENTLY(nut_borrow_frame(nut, &data, &len)));
    CHECK(len == 4999 && !memcmp(data, movie_data(0) + 1, len));
    OK(PATIENTLY(nut_read_next_packet(nut, &packet)));
    OK(nut_skip_frame(nut));
    OK(nut_borrow_frame(nut, &data, &len));
    EQ(len, 0);
    expect_rest(nut, 2, 30);
}

TEST(a_large_frame_is_skipped_without_being_read) {
    struct output *out = new_output();
    nut_context_tt *nut = start(out, NUT_PROFILE_V3, 0, NULL);
    nut_packet_tt packet = {.len = 1 << 20, .flags = NUT_FLAG_KEY};
    nut_write_frame(nut, &packet, movie_data(0));
    write_frames(nut, 1, 5);
    nut_muxer_uninit(nut);
    struct input *in = new_input(out);
    OK(nut_read_next_packet(nut = open_demuxer(file_opts(in)), &packet));
    OK(nut_skip_frame(nut));
    expect_rest(nut, 1, 5);
    COMPARE(in->bytes_read, <, 200000);
}

TEST(limits_can_be_lowered) {
    nut_info_field_tt fields[] = {text_field("Title", "a"), text_field("Author", "b")};
    struct output *out = new_output();
    nut_context_tt *nut =
        start(out, NUT_PROFILE_V3, 0, (nut_info_packet_tt[]){{.count = 2, .fields = fields}, {.count = -1}});
    write_frames(nut, 0, 20);
    nut_muxer_uninit(nut);
    const size_t size = sizeof(nut_limits_tt);
    const nut_limits_tt limits[] = {{size, .streams = 1},
                                    {size, .packet_bytes = 10},
                                    {size, .info_fields = 2},
                                    {size, .frame_bytes = 4999},
                                    {size, 2, 1000, 5000, 3}};
    for (int i = 0; i < COUNT(limits); i++) {
        nut_stream_header_tt *streams;
        nut_packet_tt packet;
        OK(nut_set_limits(nut = nut_demuxer_init_memory(NULL, out->data, out->len), &limits[i]));
        EQ(nut_read_headers(nut, &streams, NULL), i < 3 ? NUT_ERR_LIMIT : 0);
        if (i >= 3) EQ(nut_read_next_packet(nut, &packet), i == 3 ? NUT_ERR_LIMIT : 0);
        EQ(nut_last_error(nut), i < 4 ? NUT_ERR_LIMIT : 0);
        EQ(nut_set_limits(nut, &limits[i]), NUT_ERR_INVALID_ARGUMENT);
        nut_demuxer_uninit(nut);
    }
}

TEST(damage_is_logged_counted_and_marked_on_the_next_frame) {
    struct output *file = movie(140, 1);
    const size_t broken = syncpoint_before(file, 80), next = syncpoint_before(file, 100);
    file->data[broken + 9] ^= 1;
    nut_context_tt *nut = open_demuxer(pipe_opts(new_input(file)));
    struct log log = {0};
    nut_set_log_callback(nut, record_log, &log);
    expect_frames(nut, 0, 80);
    for (int frame = 100; frame < 140; frame++) {
        nut_frame_details_tt details = {.size = sizeof details};
        expect_frames(nut, frame, frame + 1);
        OK(nut_frame_details(nut, &details));
        EQ(details.after_loss, frame == 100);
    }
    CHECK(log.count[NUT_LOG_WARNING] == 1 && !log.count[NUT_LOG_ERROR] && strstr(log.message, "checksum"));
    EQ(log.offset, broken);
    uint64_t regions, bytes, offset, len;
    OK(nut_damage_counts(nut, &regions, &bytes));
    OK(nut_damage_region(nut, 0, &offset, &len));
    CHECK(regions == 1 && offset == broken && len == next - broken && bytes == len);
    EQ(nut_damage_region(nut, 1, &offset, &len), NUT_ERR_EOF);
    OK(nut_last_error(nut));
    nut_demuxer_uninit(nut);
}

TEST(a_second_file_with_other_streams_is_a_clear_end) {
    struct output *out = movie(20, 1);
    const nut_muxer_opts_tt opts = muxer_opts(out);
    nut_muxer_uninit(nut_muxer_init(&opts, movie_streams + 1, NULL));
    nut_context_tt *nut = open_demuxer(pipe_opts(new_input(out)));
    nut_packet_tt packet;
    expect_frames(nut, 0, 20);
    capture_stderr();
    EQ(nut_read_next_packet(nut, &packet), NUT_ERR_EOF);
    CHECK(strstr(captured_stderr(), "libnut: "));
    EQ(nut_last_error(nut), NUT_ERR_STREAMS_CHANGED);
    nut_demuxer_uninit(nut);
}

TEST(tags_and_names_map_both_ways) {
    uint8_t *tag = unset(4);
    SAME_TEXT(nut_codec_name(NUT_VIDEO_CLASS, (const uint8_t *)"H264", 4), "h264");
    SAME_TEXT(nut_codec_name(NUT_AUDIO_CLASS, (const uint8_t *)"\x55", 2), "mp3");
    SAME_TEXT(nut_pixel_format_name((const uint8_t *)"I420", 4), "yuv420p");
    SAME_TEXT(nut_sample_format_name((const uint8_t *)"PSD\x10", 4), "s16le");
    CHECK(!nut_codec_tag(NUT_AUDIO_CLASS, "aac", tag) && !memcmp(tag, "\xFF\0\0", 4));
    CHECK(!nut_pixel_format_tag("rgb24", tag) && !memcmp(tag, "RGB\x18", 4));
    CHECK(!nut_sample_format_tag("f32be", tag) && !memcmp(tag, "\040DFP", 4));
    CHECK(!nut_codec_name(NUT_AUDIO_CLASS, (const uint8_t *)"H264", 4) && !nut_codec_name(-1, tag, 4));
    CHECK(!nut_pixel_format_name(NULL, 4) && !nut_sample_format_name(tag, -1));
    EQ(nut_codec_tag(NUT_VIDEO_CLASS, "aac", tag), NUT_ERR_INVALID_ARGUMENT);
    EQ(nut_pixel_format_tag(NULL, tag), NUT_ERR_INVALID_ARGUMENT);
    EQ(nut_sample_format_tag("s17", tag), NUT_ERR_INVALID_ARGUMENT);
}

TEST(the_library_tells_its_version) { SAME_TEXT(nut_library_version(), PACKAGE_VERSION); }
