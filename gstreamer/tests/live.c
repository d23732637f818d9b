/* Live sources, and clients that join a real-time stream. */
#include <gst/app/app.h>
#include <stdio.h>

#include "support.h"

/* A pad that never delivers must not hold up the others, which here run until the output has been seen. */
GST_START_TEST(a_silent_live_source_is_not_waited_for) {
    const char *silent =
        __i__ ? "caps=audio/x-raw,format=S16LE,layout=interleaved,rate=8000,channels=1 ! queue ! m.audio_0"
              : "! queue ! m.subtitle_0";
    g_autoptr(Run) run = launch(
        "nutmux name=m realtime=true ! tee name=t ! queue ! appsink name=out sync=false t. ! queue ! "
        "filesink location=live.nut videotestsrc is-live=true ! video/x-raw,width=16,height=16,framerate=100/1 ! "
        "queue ! m. appsrc is-live=true format=time %s",
        silent);
    gst_element_set_state(run->pipeline, GST_STATE_PLAYING);
    for (int i = 0; i < 20; i++) {
        g_autoptr(GstSample) sample = gst_app_sink_try_pull_sample(GST_APP_SINK(element(run, "out")), HANG);
        fail_unless(sample, "the muxer waits");
    }
    g_object_set(element(run, "out"), "wait-on-eos", FALSE, NULL);
    gst_element_send_event(run->pipeline, gst_event_new_eos());
    play(run);
    assert_has(sh("nuttool check --realtime live.nut >&2; ffprobe -show_entries stream=codec_type -of csv live.nut"),
               __i__ ? "audio" : "subtitle");
}
GST_END_TEST

/* The pictures take five times as long as they last, and end up over 2 s behind the sound. */
GST_START_TEST(a_slow_encoder_is_waited_for) {
    complete("nutmux name=m ! filesink location=slow.nut videotestsrc is-live=true num-buffers=80 ! "
             "video/x-raw,width=16,height=16,framerate=100/1 ! "
             "queue max-size-time=0 ! identity sleep-time=50000 ! m. audiotestsrc is-live=true num-buffers=35 ! queue "
             "max-size-time=0 ! m.");
    fail_unless_equals_string(sh("ffprobe -select_streams v -show_entries packet=pts -of csv slow.nut | uniq | wc -l"),
                              "80\n");
}
GST_END_TEST

static void append(FILE *file, GstBuffer *buffer) {
    GstMapInfo map;
    fail_unless(gst_buffer_map(buffer, &map, GST_MAP_READ));
    fail_unless(fwrite(map.data, map.size, 1, file) == 1);
    gst_buffer_unmap(buffer, &map);
}

/* A server sends the caps' headers, and then the stream from a buffer that is no delta unit or from any byte. */
GST_START_TEST(a_client_joins_a_real_time_stream) {
    g_autoptr(Run) sent =
        play(launch("filesrc location=%s ! nutdemux name=d nutmux name=m realtime=true ! @out " BOTH_STREAMS, movie()));
    const Track *out = track(sent, "out");
    fail_unless_equals_int(out->samples->len, 1 + 200 + 376);
    const GValue *headers =
        gst_structure_get_value(gst_caps_get_structure(gst_sample_get_caps(sample_at(out, 0)), 0), "streamheader");
    FILE *file = fopen("joined.nut", "wb");
    append(file, gst_value_get_buffer(gst_value_array_get_value(headers, 0)));
    guint first = 250;
    while (!__i__ && GST_BUFFER_FLAG_IS_SET(buffer_at(out, first), GST_BUFFER_FLAG_DELTA_UNIT)) first++;
    for (guint i = first; i < out->samples->len; i++) append(file, buffer_at(out, i));
    fclose(file);

    g_autoptr(Run) run = play(launch("%s ! decodebin name=d ! video/x-raw ! queue ! @v d. ! audio/x-raw ! queue ! @a",
                                     source(PIPED, "joined.nut")));
    fail_unless_equals_int(track(run, "v")->samples->len, 100);
    assert_near(stream_time_at(track(run, "v"), 0), 0, __i__ ? MS(700) : MS(100));
    if (!__i__) fail_unless_equals_string(run->warnings->str, "");
}
GST_END_TEST

/* Here the client gets no headers first, and waits for a spare copy of them. */
GST_START_TEST(a_client_joins_in_the_middle_of_a_file) {
    sh("rm -f spare.nut; nuttool convert %s spare.nut; tail -c +5000 spare.nut >middle.nut", counter());
    g_autoptr(Run) run = play(launch("%s ! nutdemux ! video/x-raw ! @v", source(PIPED, "middle.nut")));
    fail_unless_equals_int(first_byte_at(track(run, "v"), -1), 199);
    assert_near(stream_time_at(track(run, "v"), 0), 0, MS(130));
}
GST_END_TEST

GST_START_TEST(tags_change_in_mid_stream) {
    complete("concat name=c ! m.audio_0 nutmux name=m realtime=true ! filesink location=songs.nut "
             "filesrc location=%s ! nutdemux ! queue ! c. filesrc location=%s ! nutdemux ! queue ! c.",
             make("first.nut", "-f lavfi -i sine=d=1 -c pcm_u8 -metadata title=First"),
             make("second.nut", "-f lavfi -i sine=d=1 -c pcm_u8 -metadata title=Second"));
    g_autoptr(Run) run = preroll(demux(source(PIPED, "songs.nut"), "audio_0"));
    assert_has(tags_of(track(run, "audio_0"), GST_TAG_SCOPE_GLOBAL), "First");
    assert_has(tags_of(track(play(run), "audio_0"), GST_TAG_SCOPE_GLOBAL), "Second");
}
GST_END_TEST

void add_live_tests(TCase *tests) {
    tcase_add_loop_test(tests, a_silent_live_source_is_not_waited_for, 0, 2);
    tcase_add_test(tests, a_slow_encoder_is_waited_for);
    tcase_add_loop_test(tests, a_client_joins_a_real_time_stream, 0, 2);
    tcase_add_test(tests, a_client_joins_in_the_middle_of_a_file);
    tcase_add_test(tests, tags_change_in_mid_stream);
}
