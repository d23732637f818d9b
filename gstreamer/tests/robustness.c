/* Damage, failed reads and random use. These tests also run under the sanitizers, with the core's elements alone. */
#include "support.h"

/* Has streams of most kinds, so that damage reaches every conversion. */
static const char *medley(void) {
    sh("printf '1\\n00:00:00,500 --> 00:00:01,000\\nOne\\n\\n2\\n00:00:02,000 --> 00:00:03,000\\nTwo\\n' >medley.srt");
    return make(
        "medley.nut",
        "-f lavfi -i testsrc2=s=34x18:d=4 -f lavfi -i sine=r=8000:d=4 -i medley.srt -map 0 -map 0 -map 0 -map 1 "
        "-map 1 -map 1 -map 2 -c:0 libx264 -g:0 25 -c:1 rawvideo -c:2 rawvideo -pix_fmt:2 pal8 -c:3 libopus "
        "-c:4 pcm_s24le_planar -c:5 flac -c:6 text -metadata title=Medley -syncpoints timestamped "
        "-strict experimental");
}

static void link_to_sink(GstElement *demuxer, GstPad *pad, G_GNUC_UNUSED gpointer unused) {
    GstElement *sink = gst_element_factory_make_full("fakesink", "async", FALSE, NULL);
    gst_bin_add(GST_BIN(GST_OBJECT_PARENT(demuxer)), sink);
    gst_element_sync_state_with_parent(sink);
    fail_unless(gst_element_link_pads(demuxer, GST_PAD_NAME(pad), sink, NULL));
}

GST_START_TEST(damage_and_cuts_end_in_eos_or_an_error) {
    char *whole;
    gsize len;
    fail_unless(g_file_get_contents(medley(), &whole, &len, NULL));
    g_autoptr(GRand) dice = g_rand_new_with_seed(__i__);
    for (int round = 0; round < 100; round++) {
        g_autofree char *bytes = g_memdup2(whole, len);
        for (int hits = round % 4 ? g_rand_int_range(dice, 1, 200) : 0; hits > 0; hits--)
            bytes[g_rand_int_range(dice, round % 10 ? 2000 : 0, len)] = g_rand_int(dice);
        const gsize kept = round % 2 ? len : (gsize)g_rand_int_range(dice, 0, round % 8 ? len : 2000);
        fail_unless(g_file_set_contents_full("broken.nut", bytes, kept, G_FILE_SET_CONTENTS_NONE, 0600, NULL));
        g_autoptr(Run) run = launch("%s ! nutdemux name=d", source(__i__ == HTTP ? PIPED : __i__, "broken.nut"));
        g_signal_connect(element(run, "d"), "pad-added", G_CALLBACK(link_to_sink), NULL);
        gst_element_set_state(run->pipeline, GST_STATE_PLAYING);
        if (wait_for(run, GST_MESSAGE_EOS) == GST_MESSAGE_ERROR) {
            fail_unless(round % 10 == 0 || kept < 2000, "round %d: %s", round, run->error);
        } else if (gst_element_seek(element(run, "d"), round % 3 ? 1 : -1, GST_FORMAT_TIME, GST_SEEK_FLAG_FLUSH,
                                    GST_SEEK_TYPE_SET, GST_SECOND, GST_SEEK_TYPE_SET, 3 * GST_SECOND)) {
            fail_unless(wait_for(run, GST_MESSAGE_EOS) == GST_MESSAGE_EOS, "round %d: %s", round, run->error);
        }
    }
}
GST_END_TEST

GST_START_TEST(damage_gives_a_warning_and_a_discontinuity) {
    sh("{ head -c 300000 %s; tail -c +320000 counter.nut; } >hole.nut", counter());
    g_autoptr(Run) run = play(demux(source(__i__ ? PIPED : PULLED, "hole.nut"), "video_0 audio_0"));
    fail_unless_equals_string(run->warnings->str, "The NUT file is damaged, and some frames are lost.\n");
    const Track *video = track(run, "video_0");
    guint breaks = 0;
    for (guint i = 1; i < video->samples->len; i++) {
        const gboolean is_break = stream_time_at(video, i) - stream_time_at(video, i - 1) != MS(40);
        fail_unless_equals_int(GST_BUFFER_IS_DISCONT(buffer_at(video, i)), is_break);
        breaks += is_break;
    }
    fail_unless_equals_int(breaks, 1);
    fail_unless_equals_int(first_byte_at(video, -1), 199);
}
GST_END_TEST

GST_START_TEST(damage_at_the_end_gives_every_whole_frame_and_a_warning) {
    sh("head -c $(($(ffprobe -select_streams v -show_entries packet=pos -of csv=p=0 %s | sed -n 101p) + 99)) "
       "counter.nut >cut.nut",
       counter());
    g_autoptr(Run) run = play(demux(source(__i__ ? PIPED : PULLED, "cut.nut"), "video_0 audio_0"));
    fail_unless_equals_int(track(run, "video_0")->samples->len, 100);
    assert_has(run->warnings->str, "cut short");
}
GST_END_TEST

static GstPadGetRangeFunction read_file;
static gboolean reads_fail;

static GstFlowReturn read_unless_failing(GstPad *pad, GstObject *parent, guint64 offset, guint len,
                                         GstBuffer **buffer) {
    return g_atomic_int_get(&reads_fail) ? GST_FLOW_ERROR : read_file(pad, parent, offset, len, buffer);
}

GST_START_TEST(damage_to_the_medium_is_an_error) {
    g_autoptr(Run) run = launch("filesrc name=f location=%s ! nutdemux ! video/x-raw ! fakesink", counter());
    g_autoptr(GstPad) pad = gst_element_get_static_pad(element(run, "f"), "src");
    read_file = GST_PAD_GETRANGEFUNC(pad);
    gst_pad_set_getrange_function(pad, read_unless_failing);
    preroll(run);
    g_atomic_int_set(&reads_fail, TRUE);
    if (__i__) gst_element_seek_simple(run->pipeline, GST_FORMAT_TIME, GST_SEEK_FLAG_FLUSH, 4 * GST_SECOND);
    gst_element_set_state(run->pipeline, GST_STATE_PLAYING);
    fail_unless_equals_int(wait_for(run, GST_MESSAGE_EOS), GST_MESSAGE_ERROR);
    assert_has(run->error, "Could not read the NUT file at byte");
}
GST_END_TEST

static gboolean is_seeking;

static gpointer change_states(gpointer pipeline) {
    static const GstState STATES[] = {GST_STATE_PLAYING, GST_STATE_PAUSED, GST_STATE_PLAYING, GST_STATE_PAUSED,
                                      GST_STATE_READY};
    g_autoptr(GRand) dice = g_rand_new_with_seed(2);
    while (g_atomic_int_get(&is_seeking)) {
        gst_element_set_state(pipeline, STATES[g_rand_int_range(dice, 0, G_N_ELEMENTS(STATES))]);
        g_usleep(g_rand_int_range(dice, 0, 5000));
    }
    return NULL;
}

/* A pad that was linked by the description is linked only once. */
static void link_again(G_GNUC_UNUSED GstElement *demuxer, GstPad *pad, gpointer run) {
    g_autoptr(GstPad) sink = gst_element_get_static_pad(element(run, GST_PAD_NAME(pad)), "sink");
    gst_pad_link(pad, sink);
}

/* GstBin warns, and recovers, if a link is made while it sorts its elements for a change of state. */
static void link_at_every_start(Run *run) {
    gst_check_add_log_filter("GStreamer", G_LOG_LEVEL_WARNING, g_regex_new("^loop detected in the graph", 0, 0, NULL),
                             NULL, NULL, NULL);
    g_signal_connect(element(run, "d"), "pad-added", G_CALLBACK(link_again), run);
}

/* There are no queues, since one that is flushed during its first event loses that event. */
GST_START_TEST(stress_by_a_thousand_seeks_while_another_thread_changes_the_state) {
    g_autoptr(Run) run = launch("%s ! nutdemux name=d @video_0 @audio_0 async=false", source(__i__, movie()));
    link_at_every_start(run);
    is_seeking = TRUE;
    GThread *other = g_thread_new("states", change_states, run->pipeline);
    g_autoptr(GRand) dice = g_rand_new_with_seed(1);
    static const GstSeekFlags KINDS[] = {0, GST_SEEK_FLAG_ACCURATE, GST_SEEK_FLAG_KEY_UNIT | GST_SEEK_FLAG_SNAP_NEAREST,
                                         GST_SEEK_FLAG_SEGMENT};
    for (int accepted = 0; accepted < 1000;) {
        const GstClockTime start = MS(g_rand_int_range(dice, 0, 9000));
        accepted += gst_element_seek(element(run, "d"), g_rand_int_range(dice, 0, 5) ? 1 : -2, GST_FORMAT_TIME,
                                     GST_SEEK_FLAG_FLUSH | KINDS[g_rand_int_range(dice, 0, G_N_ELEMENTS(KINDS))],
                                     GST_SEEK_TYPE_SET, start, GST_SEEK_TYPE_SET,
                                     g_rand_boolean(dice) ? start + GST_SECOND : GST_CLOCK_TIME_NONE);
        g_usleep(g_rand_int_range(dice, 0, 1000));
    }
    g_atomic_int_set(&is_seeking, FALSE);
    g_thread_join(other);
    g_autoptr(GstMessage) error = gst_bus_pop_filtered(GST_ELEMENT_BUS(run->pipeline), GST_MESSAGE_ERROR);
    fail_if(error, "%s", error ? gst_structure_to_string(gst_message_get_structure(error)) : "");

    gst_element_set_state(run->pipeline, GST_STATE_NULL);
    seek(preroll(run), 1, GST_SEEK_FLAG_FLUSH, 0, -1);
    fail_unless_equals_int(track(play(run), "video_0")->samples->len, 200);
}
GST_END_TEST

GST_START_TEST(stress_of_the_muxer_by_stopping_it_at_any_moment) {
    g_autoptr(Run) run = launch("filesrc location=%s ! nutdemux name=d nutmux name=m ! filesink location=out.nut "
                                "queue name=video_0 ! m.video_0 queue name=audio_0 ! m.audio_0",
                                movie());
    link_at_every_start(run);
    for (int round = 0; round < 100; round++) {
        gst_element_set_state(run->pipeline, GST_STATE_PLAYING);
        g_usleep(round * 100);
        gst_element_set_state(run->pipeline, GST_STATE_NULL);
    }
    play(run);
    sh("nuttool check out.nut");
    fail_unless_equals_string(picture_sums("out.nut"), picture_sums(movie()));
}
GST_END_TEST

void add_robustness_tests(TCase *tests) {
    tcase_add_loop_test(tests, damage_and_cuts_end_in_eos_or_an_error, 0, 3);
    tcase_add_loop_test(tests, damage_gives_a_warning_and_a_discontinuity, 0, 2);
    tcase_add_loop_test(tests, damage_at_the_end_gives_every_whole_frame_and_a_warning, 0, 2);
    tcase_add_loop_test(tests, damage_to_the_medium_is_an_error, 0, 2);
    tcase_add_loop_test(tests, stress_by_a_thousand_seeks_while_another_thread_changes_the_state, 0, HTTP);
    tcase_add_test(tests, stress_of_the_muxer_by_stopping_it_at_any_moment);
}
