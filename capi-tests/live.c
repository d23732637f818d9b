/* Real-time mode and the interleaver. */
#include "support.h"

static nut_context_tt *start(nut_muxer_opts_tt opts) { return nut_muxer_init(&opts, movie_streams, NULL); }

static void feed(nut_context_tt *nut, int frame, int64_t next_pts) {
    nut_packet_tt packet = movie_packet(frame);
    uint8_t data[5000];
    packet.next_pts = next_pts;
    nut_write_frame_reorder(nut, &packet, memcpy(data, movie_data(frame), packet.len));
    memset(data, 0, sizeof data);
}

TEST(init_and_each_frame_are_one_write) {
    struct output *out = new_output();
    nut_context_tt *nut = start(realtime_opts(out));
    EQ(out->writes, 1);
    EQ(count_startcodes(out, SYNCPOINT_STARTCODE), 0);
    for (int frame = 0; frame < FRAMES; frame++) {
        const int len = movie_packet(frame).len;
        write_frames(nut, frame, frame + 1);
        EQ(out->writes, frame + 2);
        CHECK(!memcmp(out->data + out->len - len, movie_data(frame), len));
    }
    nut_write_frame(nut, &(nut_packet_tt){.len = 1 << 20, .pts = FRAMES}, movie_data(0));
    nut_muxer_uninit(nut);
    EQ(out->writes, FRAMES + 2);
    EQ(count_startcodes(out, MAIN_STARTCODE), 1);
    EQ(count_startcodes(out, INDEX_STARTCODE), 0);
    save(out, "live.nut");
}

TEST(a_client_can_start_at_any_write_that_begins_with_a_syncpoint) {
    struct output *out = new_output(), *client = new_output();
    nut_context_tt *nut = start(realtime_opts(out));
    size_t starts[200], header_len = out->len;
    for (int frame = 0; frame < COUNT(starts); frame++) {
        write_frames(nut, frame, frame + 1);
        starts[frame] = out->last_write;
    }
    nut_muxer_uninit(nut);

    int joined = 0;
    for (int frame = 0; frame < COUNT(starts); frame++) {
        if (memcmp(out->data + starts[frame], SYNCPOINT_STARTCODE, 8)) continue;
        memcpy(mempcpy(client->data, out->data, header_len), out->data + starts[frame], out->len - starts[frame]);
        client->len = header_len + out->len - starts[frame];
        expect_rest(open_demuxer(pipe_opts(new_input(client))), frame, COUNT(starts));
        joined++;
    }
    EQ(joined, count_startcodes(out, SYNCPOINT_STARTCODE));
    COMPARE(joined, >=, 10);
}

static void hear_title(void *priv, nut_info_packet_tt *info) {
    if (info->count == 1 && info->stream_id_plus1 == 2) strncat(priv, (char *)info->fields->data, info->fields->val);
}

TEST(info_in_mid_stream_is_one_write_and_reaches_new_info) {
    nut_info_field_tt titles[] = {text_field("Title", "zero"), text_field("Title", "one"), text_field("Title", "two")};
    nut_info_packet_tt info[] = {{.count = 1, .stream_id_plus1 = 2, .fields = titles}, {.count = -1}};
    struct output *out = new_output();
    const nut_muxer_opts_tt opts = realtime_opts(out);
    nut_context_tt *nut = nut_muxer_init(&opts, movie_streams, info);
    for (int i = 1; i <= 2; i++) {
        write_frames(nut, 10 * i - 10, 10 * i);
        info->fields++;
        nut_write_info(nut, info);
        EQ(out->writes, 1 + 11 * i);
        CHECK(!memcmp(out->data + out->last_write, INFO_STARTCODE, 8));
    }
    write_frames(nut, 20, 30);
    nut_muxer_uninit(nut);
    save(out, "live-info.nut");

    expect_movie(out, 30);
    for (int trickle = 0; trickle <= 1; trickle++) {
        char heard[32] = "";
        struct input *in = new_input(out);
        nut_demuxer_opts_tt reader = pipe_opts(in);
        in->trickle = trickle, reader.new_info = hear_title, reader.info_priv = heard;
        nut_stream_header_tt *streams;
        nut_info_packet_tt *first;
        OK(nut_read_headers(nut = open_demuxer(reader), &streams, &first));
        expect_frames(nut, 0, 10);
        SAME_TEXT(heard, "");
        expect_frames(nut, 10, 11);
        SAME_TEXT(heard, "one");
        expect_frames(nut, 11, 30);
        SAME_TEXT(heard, "onetwo");
        expect_text(first->fields, "Title", "zero");
        nut_demuxer_uninit(nut);
    }
}

TEST(write_info_does_nothing_outside_real_time) {
    nut_info_field_tt title = text_field("Title", "late");
    struct output *out = new_output();
    nut_context_tt *nut = start(muxer_opts(out));
    write_frames(nut, 0, 10);
    nut_write_info(nut, &(nut_info_packet_tt){.count = 1, .fields = &title});
    OK(nut_last_error(nut));
    nut_muxer_uninit(nut);
    EQ(count_startcodes(out, INFO_STARTCODE), 0);
}

TEST(the_interleaver_takes_one_stream_after_the_other) {
    for (int first = VIDEO; first <= AUDIO; first++) {
        struct output *out = new_output();
        nut_context_tt *nut = start(muxer_opts(out));
        for (int frame = first; frame < FRAMES; frame += 2) feed(nut, frame, 0);
        for (int frame = !first; frame < FRAMES; frame += 2) feed(nut, frame, 0);
        (first ? nut_muxer_uninit : nut_muxer_uninit_reorder)(nut);
        expect_movie(out, FRAMES);
        save(out, "interleaved.nut");
    }
}

TEST(next_pts_lets_the_other_stream_flow) {
    /* Sound promises to be silent for 1 s, which frees pictures 0 to 24. Picture 25 has the very time promised. */
    for (int promise = 0; promise <= 8000; promise += 8000) {
        struct output *out = new_output();
        nut_context_tt *nut = start(realtime_opts(out));
        feed(nut, 1, promise);
        for (int picture = 0; picture < 25; picture++) feed(nut, 2 * picture, 0);
        EQ(out->writes - 1, promise ? 26 : 2);
        for (int picture = 26; picture < 30; picture++) feed(nut, 2 * picture, 0);
        EQ(out->writes - 1, promise ? 26 : 2);
        nut_muxer_uninit_reorder(nut);
        EQ(out->writes - 1, 30);
        save(out, "live-promise.nut");
    }
}

TEST(b_frames_are_interleaved_by_dts) {
    const int pts[] = {1, 4, 2, 3, 7, 5, 6};
    nut_stream_header_tt streams[3] = {movie_streams[0], movie_streams[1], movie_streams[2]};
    streams[VIDEO].decode_delay = 1;
    struct output *out = new_output();
    const nut_muxer_opts_tt opts = muxer_opts(out);
    nut_context_tt *nut = nut_muxer_init(&opts, streams, NULL);
    for (int i = 0; i < COUNT(pts); i++)
        nut_write_frame_reorder(nut, &(nut_packet_tt){.len = 9, .pts = pts[i], .flags = !i}, movie_data(i));
    for (int frame = 3; frame < 13; frame += 2) feed(nut, frame, 0);
    nut_muxer_uninit_reorder(nut);
    save(out, "b-frames.nut");

    const int right[][3] = {/* stream, pts, dts */
                            {0, 1, -1},      {0, 4, 1}, {1, 480, 480},   {0, 2, 2}, {1, 800, 800},   {0, 3, 3},
                            {1, 1120, 1120}, {0, 7, 4}, {1, 1440, 1440}, {0, 5, 5}, {1, 1760, 1760}, {0, 6, 6}};
    nut = open_demuxer(file_opts(new_input(out)));
    for (int i = 0; i < COUNT(right); i++) {
        nut_packet_tt packet;
        nut_frame_details_tt details = {.size = sizeof details};
        OK(nut_read_next_packet(nut, &packet));
        OK(nut_frame_details(nut, &details));
        EQ(packet.stream, right[i][0]);
        EQ(packet.pts, right[i][1]);
        EQ(details.dts, right[i][2]);
    }
    expect_rest(nut, 0, 0);
}
