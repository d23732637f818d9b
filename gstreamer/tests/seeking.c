/* Seeks of every kind, in pull mode, in push mode and over HTTP. */
#include "support.h"

#define FLUSH GST_SEEK_FLAG_FLUSH
#define ACCURATE (FLUSH | GST_SEEK_FLAG_ACCURATE)
#define KEY_UNIT (FLUSH | GST_SEEK_FLAG_KEY_UNIT)

static const GstSegment *segment_of(const Track *track) {
    return gst_sample_get_segment(sample_at(track, -1));
}

static Run *decode(Way way, const char *file) {
    return preroll(
        launch("%s ! decodebin name=d ! video/x-raw ! queue ! @v d. ! audio/x-raw ! queue ! @a", source(way, file)));
}

static void assert_picture(const Track *pictures, int index, const char *file, int number) {
    static char *all;
    if (!all) {
        sh("ffmpeg -i %s -fps_mode passthrough -f rawvideo pictures.yuv", file);
        fail_unless(g_file_get_contents("pictures.yuv", &all, NULL, NULL));
    }
    const gsize len = 160 * 120 * 3 / 2;
    fail_unless(!memcmp(payload_at(pictures, index), all + number * len, len), "buffer %d is not picture %d", index,
                number);
}

/* Also drops the messages so far. */
static void pause_again(Run *run) {
    gst_element_set_state(run->pipeline, GST_STATE_PAUSED);
    gst_element_get_state(run->pipeline, NULL, NULL, GST_CLOCK_TIME_NONE);
    gst_bus_set_flushing(GST_ELEMENT_BUS(run->pipeline), TRUE);
    gst_bus_set_flushing(GST_ELEMENT_BUS(run->pipeline), FALSE);
}

GST_START_TEST(an_accurate_seek_shows_the_picture_of_its_time) {
    static const char *const FORMS[] = {"", "--no-index", "--profile v2", "--profile v4"};
    sh("rm -f form.nut; nuttool convert %s %s form.nut", FORMS[__i__ / PIPED], movie());
    g_autoptr(Run) run = decode(__i__ % PIPED, "form.nut");
    static const int TARGETS[] = {5500, 2500, 7990, 1030, 30, 4000};
    for (guint i = 0; i < G_N_ELEMENTS(TARGETS); i++) {
        const GstClockTime target = MS(TARGETS[i]);
        seek(run, 1, ACCURATE, target, -1);
        assert_picture(track(run, "v"), 0, movie(), (target - MOVIE_PICTURES_START) / MS(40));
        assert_near(stream_time_at(track(run, "v"), 0), target, 1000);
        assert_near(stream_time_at(track(run, "a"), 0), target, GST_SECOND / 48000);
    }
    play(run);
    fail_unless_equals_int(track(run, "v")->samples->len, 101);
    fail_unless_equals_string(run->warnings->str, "");
}
GST_END_TEST

GST_START_TEST(a_key_unit_seek_starts_the_segment_at_a_keyframe) {
    g_autoptr(Run) run = preroll(demux(source(__i__, movie()), "video_0 audio_0"));
    static const struct {
        GstSeekFlags snap;
        int target, key;
    } SEEKS[] = {
        {0, 3700, 3},
        {GST_SEEK_FLAG_SNAP_BEFORE, 1900, 1},
        {GST_SEEK_FLAG_SNAP_AFTER, 3100, 4},
        {GST_SEEK_FLAG_SNAP_NEAREST, 5400, 5},
        {GST_SEEK_FLAG_SNAP_NEAREST, 5600, 6},
        {GST_SEEK_FLAG_SNAP_AFTER, 7500, 7},
    };
    for (guint i = 0; i < G_N_ELEMENTS(SEEKS); i++) {
        seek(run, 1, KEY_UNIT | SEEKS[i].snap, MS(SEEKS[i].target), -1);
        const Track *video = track(run, "video_0");
        assert_near(segment_of(video)->time, SEEKS[i].key * GST_SECOND + MOVIE_PICTURES_START, 2);
        fail_unless_equals_uint64(GST_BUFFER_PTS(buffer_at(video, 0)), segment_of(video)->start);
        fail_unless_equals_int(GST_BUFFER_FLAGS(buffer_at(video, 0)) &
                                   (GST_BUFFER_FLAG_DELTA_UNIT | GST_BUFFER_FLAG_DISCONT),
                               GST_BUFFER_FLAG_DISCONT);
        fail_unless(stream_time_at(track(run, "audio_0"), 0) <= (gint64)segment_of(video)->time);
    }
}
GST_END_TEST

GST_START_TEST(a_stop_ends_the_stream_and_a_seek_starts_it_again) {
    g_autoptr(Run) run = decode(__i__, movie());
    for (int round = 0; round < 2; round++) {
        seek(run, 2, ACCURATE, MS(2030), MS(3100));
        const Track *pictures = track(play(run), "v");
        fail_unless_equals_int(pictures->samples->len, 27);
        assert_picture(pictures, -1, movie(), 76);
        fail_unless(segment_of(pictures)->rate == 2);
        assert_near(stream_time_at(track(run, "a"), -1) + GST_BUFFER_DURATION(buffer_at(track(run, "a"), -1)), MS(3100),
                    MS(1));
        pause_again(run);
    }
    seek(run, 1, FLUSH, 100 * GST_SECOND, -1);
    fail_unless(track(play(run), "v")->samples->len <= 1);
}
GST_END_TEST

GST_START_TEST(a_stop_keeps_the_b_frames_that_ffmpeg_does_not_state) {
    const char *file =
        make("hevc.nut", "-f lavfi -i testsrc2=s=64x64:d=2 -c libx265 -x265-params log-level=none:bframes=4:b-adapt=0");
    g_autoptr(Run) run = preroll(launch("filesrc location=%s ! decodebin ! @v", file));
    for (guint count = 1; count <= 5; count++) {
        seek(run, 1, ACCURATE, GST_SECOND, GST_SECOND + count * MS(40));
        fail_unless_equals_int(track(play(run), "v")->samples->len, count);
        pause_again(run);
    }
}
GST_END_TEST

GST_START_TEST(segment_seeks_loop_without_a_break_in_running_time) {
    g_autoptr(Run) run = preroll(launch("%s ! nutdemux ! video/x-raw ! @v", source(__i__, counter())));
    seek(run, 1, KEY_UNIT | GST_SEEK_FLAG_SEGMENT, 7 * GST_SECOND, -1);
    gst_element_set_state(run->pipeline, GST_STATE_PLAYING);
    fail_unless_equals_int(wait_for(run, GST_MESSAGE_SEGMENT_DONE | GST_MESSAGE_EOS), GST_MESSAGE_SEGMENT_DONE);
    seek(run, 1, GST_SEEK_FLAG_SEGMENT, GST_SECOND, 2 * GST_SECOND);
    fail_unless_equals_int(wait_for(run, GST_MESSAGE_SEGMENT_DONE | GST_MESSAGE_EOS), GST_MESSAGE_SEGMENT_DONE);
    seek(run, 1, GST_SEEK_FLAG_NONE, 0, GST_SECOND);
    const Track *pictures = track(play(run), "v");
    guint shown = 0;
    for (guint i = 0; i < pictures->samples->len; i++) {
        const GstClockTime time = gst_segment_to_running_time(gst_sample_get_segment(sample_at(pictures, i)),
                                                              GST_FORMAT_TIME, GST_BUFFER_PTS(buffer_at(pictures, i)));
        if (!GST_CLOCK_TIME_IS_VALID(time)) continue;
        fail_unless_equals_uint64(time, shown * MS(40));
        fail_unless_equals_int(first_byte_at(pictures, i), shown < 25 ? 175 + shown : shown < 50 ? shown : shown - 50);
        shown++;
    }
    fail_unless_equals_int(shown, 75);
}
GST_END_TEST

GST_START_TEST(a_segment_without_sound_prerolls) {
    const char *file = make("short-sound.nut", text("-i %s -t 2 -i %s -map 0:v -map 1:a -c copy", movie(), movie()));
    g_autoptr(Run) run = decode(PULLED, file);
    seek(run, __i__ ? -1 : 1, ACCURATE | GST_SEEK_FLAG_SEGMENT, MS(6100), MS(6400));
    fail_unless(last_event(track(run, "a"), GST_EVENT_GAP));
    fail_unless_equals_int(track(run, "a")->samples->len, 0);
}
GST_END_TEST

GST_START_TEST(coded_pictures_and_sound_play_backward) {
    g_autoptr(Run) run = decode(__i__, movie());
    seek(run, -1, ACCURATE, MS(1500), MS(4500));
    const Track *pictures = track(play(run), "v"), *sound = track(run, "a");
    fail_unless_equals_int(pictures->samples->len, 76);
    for (guint i = 0; i < 76; i++) assert_picture(pictures, i, movie(), 111 - i);
    GstClockTime heard = 0;
    for (guint i = 0; i < sound->samples->len; i++) heard += GST_BUFFER_DURATION(buffer_at(sound, i));
    assert_near(heard, 3 * GST_SECOND, MS(50));
}
GST_END_TEST

GST_START_TEST(raw_frames_play_backward_from_the_end) {
    const char *file = __i__ ? make("sound.nut", text("-i %s -vn -c copy", counter())) : counter();
    g_autoptr(Run) run =
        preroll(launch("filesrc location=%s ! nutdemux ! %s/x-raw ! @out", file, __i__ ? "audio" : "video"));
    seek(run, -2, FLUSH, 0, -1);
    const Track *out = track(play(run), "out");
    GstClockTime end = 8 * GST_SECOND;
    for (guint i = 0; i < out->samples->len; i++) {
        fail_unless_equals_uint64(GST_BUFFER_PTS(buffer_at(out, i)) + GST_BUFFER_DURATION(buffer_at(out, i)), end);
        end = GST_BUFFER_PTS(buffer_at(out, i));
    }
    fail_unless_equals_uint64(end, 0);
}
GST_END_TEST

GST_START_TEST(trick_modes_give_keyframes_alone_and_change_the_rate_at_once) {
    g_autoptr(Run) run = preroll(launch("filesrc location=%s ! nutdemux ! video/x-h264 ! @v", movie()));
    seek(run, 8, FLUSH | GST_SEEK_FLAG_TRICKMODE | GST_SEEK_FLAG_TRICKMODE_KEY_UNITS, 0, -1);
    fail_unless_equals_int(track(play(run), "v")->samples->len, 8);
    fail_unless(gst_element_seek(run->pipeline, 2, GST_FORMAT_TIME, GST_SEEK_FLAG_INSTANT_RATE_CHANGE,
                                 GST_SEEK_TYPE_NONE, -1, GST_SEEK_TYPE_NONE, -1));
}
GST_END_TEST

/* Neither a cover nor an early subtitle may draw a seek back to the start of the file. */
GST_START_TEST(a_seek_follows_the_sound_beside_a_cover) {
    sh("printf '1\\n00:00:00,500 --> 00:00:01,000\\nHello\\n' >early.srt");
    const char *file =
        make("cover.nut", text("-i %s -f lavfi -i color=s=16x16:d=0.04 -i early.srt -map 0:a -map 1 -map 2 "
                               "-c:a copy -c:v png -c:s text",
                               counter()));
    g_autoptr(Run) run = preroll(demux(source(PULLED, file), "audio_0 video_0 subtitle_0"));
    seek(run, 1, __i__ ? KEY_UNIT : FLUSH, 6 * GST_SECOND, -1);
    assert_near(stream_time_at(track(run, "audio_0"), 0), 6 * GST_SECOND, MS(130));
}
GST_END_TEST

GST_START_TEST(a_subtitle_is_clipped_to_the_segment) {
    sh("printf '1\\n00:00:02,200 --> 00:00:03,000\\nOne\\n\\n2\\n00:00:04,000 --> 00:00:05,000\\nTwo\\n' >two.srt");
    const char *file = make("two.nut", text("-i %s -i two.srt -map 0:v -map 1 -c copy -c:s ass", movie()));
    g_autoptr(Run) run = preroll(demux(source(PULLED, file), "video_0 subtitle_0"));
    seek(run, 1, FLUSH, MS(2800), -1);
    const Track *lines = track(play(run), "subtitle_0");
    fail_unless_equals_int64(stream_time_at(lines, 0), MS(2800));
    assert_near(GST_BUFFER_DURATION(buffer_at(lines, 0)), stream_time_at(lines, 1) - MS(2800), 0);
}
GST_END_TEST

GST_START_TEST(a_pipe_refuses_a_seek_and_plays_on) {
    const char *unseekable =
        make("pipe-mode.nut", text("-i %s -c copy -syncpoints none -write_index 0 -strict experimental", counter()));
    g_autoptr(Run) run =
        preroll(demux(__i__ ? source(PULLED, unseekable) : source(PIPED, counter()), "video_0 audio_0"));
    fail_if(gst_element_seek_simple(run->pipeline, GST_FORMAT_TIME, FLUSH, GST_SECOND));
    fail_unless_equals_int(track(play(run), "video_0")->samples->len, 200);
}
GST_END_TEST

GST_START_TEST(a_seek_over_http_takes_one_request) {
    g_autoptr(Run) run = preroll(demux(source(HTTP, counter()), "video_0 audio_0"));
    const guint opening = requests_served();
    fail_unless(opening <= 4, "%u requests", opening);
    seek(run, 1, FLUSH, 6 * GST_SECOND, -1);
    fail_unless_equals_int(requests_served(), opening + 1);
}
GST_END_TEST

void add_seeking_tests(TCase *tests) {
    tcase_add_loop_test(tests, an_accurate_seek_shows_the_picture_of_its_time, 0, 4 * PIPED);
    tcase_add_loop_test(tests, a_key_unit_seek_starts_the_segment_at_a_keyframe, 0, PIPED);
    tcase_add_loop_test(tests, a_stop_ends_the_stream_and_a_seek_starts_it_again, 0, PIPED);
    tcase_add_test(tests, a_stop_keeps_the_b_frames_that_ffmpeg_does_not_state);
    tcase_add_loop_test(tests, segment_seeks_loop_without_a_break_in_running_time, 0, PIPED);
    tcase_add_loop_test(tests, a_segment_without_sound_prerolls, 0, 2);
    tcase_add_loop_test(tests, coded_pictures_and_sound_play_backward, 0, PIPED);
    tcase_add_loop_test(tests, raw_frames_play_backward_from_the_end, 0, 2);
    tcase_add_test(tests, trick_modes_give_keyframes_alone_and_change_the_rate_at_once);
    tcase_add_loop_test(tests, a_seek_follows_the_sound_beside_a_cover, 0, 2);
    tcase_add_test(tests, a_subtitle_is_clipped_to_the_segment);
    tcase_add_loop_test(tests, a_pipe_refuses_a_seek_and_plays_on, 0, 2);
    tcase_add_test(tests, a_seek_over_http_takes_one_request);
}
