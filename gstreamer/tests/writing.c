/* nutmux, judged by FFmpeg and by the validator. */
#include <gst/app/app.h>
#include <gst/audio/audio.h>
#include <gst/tag/tag.h>

#include "support.h"

#define PICTURES(count) \
    "videotestsrc pattern=ball num-buffers=" #count " ! video/x-raw,format=I420,width=64,height=48,framerate=25/1"
#define SOUND(count) \
    "audiotestsrc samplesperbuffer=1920 num-buffers=" #count " ! audio/x-raw,rate=48000,channels=2 ! audioconvert"
#define MUXER "nutmux name=m ! filesink location=out.nut"
#define GREY "video/x-raw,format=GRAY8,width=4,height=1"

/* The pts of a stream's packets in milliseconds, in the order of the file, after the validator has passed it. */
static const char *times(const char *stream) {
    return sh("nuttool check out.nut >&2; ffprobe -select_streams %s -show_entries packet=pts_time -of "
              "default=nw=1:nk=1 out.nut | "
              "awk '{ printf \"%%g \", $1 * 1000 }'",
              stream);
}

static void push(Run *run, const char *name, const char *bytes, GstClockTime pts, GstClockTime duration) {
    GstBuffer *buffer = gst_buffer_new_memdup(bytes, strlen(bytes));
    GST_BUFFER_PTS(buffer) = pts;
    GST_BUFFER_DURATION(buffer) = duration;
    gst_app_src_push_buffer(GST_APP_SRC(element(run, name)), buffer);
}

/* An appsrc keeps buffers only once it has started. */
static Run *started(Run *run) {
    gst_element_set_state(run->pipeline, GST_STATE_PLAYING);
    return run;
}

static Run *end(Run *run, const char *name) {
    gst_app_src_end_of_stream(GST_APP_SRC(element(run, name)));
    return run;
}

static const char *const ENCODERS[][2] = {
    {"x264enc bframes=3 b-adapt=false b-pyramid=true ! video/x-h264,stream-format=byte-stream", "avenc_aac"},
    {"x264enc bframes=2 b-adapt=false ! video/x-h264,stream-format=avc",
     "avenc_aac ! aacparse ! audio/mpeg,stream-format=adts"},
    {"x265enc speed-preset=ultrafast log-level=none ! h265parse", "avenc_ac3"},
    {"avenc_mpeg4", "lamemp3enc"},
    {"avenc_ffv1", "avenc_mp2"},
    {"vp8enc deadline=1", "opusenc"},
    {"theoraenc", "vorbisenc"},
    {"jpegenc", "flacenc"},
    {"videoconvert ! pngenc", "wavpackenc"},
    {"videoconvert ! avenc_prores", "audioresample ! speexenc"},
};

GST_START_TEST(encoders_are_recorded_in_step) {
    static const char *const PROFILES[] = {"v3", "2006", "v2", "v4"};
    complete("nutmux name=m profile=%s ! filesink location=out.nut " PICTURES(25) " ! %s ! queue ! m. " SOUND(
                 25) " ! %s ! "
                     "queue max-size-time=0 ! m.",
             PROFILES[__i__ % 4], ENCODERS[__i__][0], ENCODERS[__i__][1]);
    sh("nuttool check out.nut");
    char **shown =
        g_strsplit(sh("ffprobe -select_streams v -show_entries frame=pts_time -of default=nw=1:nk=1 out.nut"), "\n", 0);
    fail_unless_equals_int(g_strv_length(shown), 25 + 1);
    const double start = g_ascii_strtod(shown[0], NULL);
    assert_near(start, 0, 0.01);
    for (int i = 0; i < 25; i++) assert_near(g_ascii_strtod(shown[i], NULL), start + i * 0.04, 1e-5);
    assert_near(sound_seconds("out.nut"), 1, 0.06);
    assert_near(g_ascii_strtod(times("a"), NULL), 0, 25);
}
GST_END_TEST

/* MP4 gives the first pictures a negative dts, and the first sound a negative pts. Matroska gives no dts. */
GST_START_TEST(b_frames_are_copied_from_other_containers) {
    const char *file = make(__i__ ? "movie.mkv" : "movie.mp4", text("-i %s -t 2 -c:v libx264 -c:a aac", movie()));
    complete("filesrc location=%s ! %s name=d " MUXER " " BOTH_STREAMS, file, __i__ ? "matroskademux" : "qtdemux");
    sh("nuttool check out.nut");
    fail_unless_equals_string(picture_sums("out.nut"), picture_sums(file));
}
GST_END_TEST

GST_START_TEST(a_variable_rate_keeps_its_times_and_early_frames_shift_the_file) {
    g_autoptr(Run) run =
        started(launch("appsrc name=v format=time caps=" GREY ",framerate=%s ! " MUXER, __i__ ? "25/1" : "0/1"));
    g_autoptr(GstPad) pad = gst_element_get_static_pad(element(run, "v"), "src");
    gst_pad_set_offset(pad, -(gint64)MS(110));
    static const int TIMES[] = {100, 110, 113, 500, 60501};
    for (guint i = 0; i < G_N_ELEMENTS(TIMES); i++) push(run, "v", "abcd", MS(TIMES[i]), -1);
    play(end(run, "v"));
    fail_unless_equals_string(times("v"), "0 10 13 400 60401 ");
}
GST_END_TEST

GST_START_TEST(a_frame_that_goes_back_in_time_is_moved_with_a_warning) {
    g_autoptr(Run) run = started(launch("appsrc name=v format=time caps=" GREY ",framerate=0/1 ! " MUXER));
    static const int TIMES[] = {0, 500, 100, 600};
    for (guint i = 0; i < G_N_ELEMENTS(TIMES); i++) push(run, "v", "abcd", MS(TIMES[i]), -1);
    assert_has(play(end(run, "v"))->warnings->str, "come too late");
    fail_unless_equals_string(times("v"), "0 500 500 600 ");
}
GST_END_TEST

GST_START_TEST(subtitles_keep_their_ends_and_lose_their_markup) {
    sh("printf '1\\n00:00:00,200 --> 00:00:00,500\\nOne & <i>two</i>\\n\\n2\\n00:00:01,000 --> "
       "00:00:13,000\\nThree\\n\\n' >ends.srt");
    complete(MUXER " " PICTURES(50) " ! queue ! m. filesrc location=ends.srt ! subparse ! queue ! m.");
    fail_unless_equals_string(times("s"), "200 500 1000 13000 ");
    assert_has(sh("ffmpeg -i out.nut -f srt -"), "One & two");
    g_autoptr(Run) run = play(demux(source(PULLED, "out.nut"), "video_0 subtitle_0"));
    const Track *lines = track(run, "subtitle_0");
    fail_unless_equals_int(lines->samples->len, 2);
    fail_unless_equals_uint64(GST_BUFFER_DURATION(buffer_at(lines, 0)), MS(300));
    fail_unless_equals_uint64(GST_BUFFER_DURATION(buffer_at(lines, 1)), 12 * GST_SECOND);
}
GST_END_TEST

/* One demuxer feeds all the pads through short queues, so the muxer must go on by the gaps of the subtitles. */
GST_START_TEST(a_film_with_subtitles_is_copied) {
    sh("printf '1\\n00:00:05,000 --> 00:00:06,000\\nLate\\n' >late.srt; ffmpeg -i %s -i late.srt -map 0 -map 1 -c copy "
       "-c:s ass in.nut",
       movie());
    complete("filesrc location=in.nut ! nutdemux name=d " MUXER " " BOTH_STREAMS
             " d.subtitle_0 ! queue ! m.subtitle_0");
    sh("nuttool check out.nut");
    fail_unless_equals_string(picture_sums("out.nut"), picture_sums("in.nut"));
    assert_has(sh("ffmpeg -i out.nut -f srt -"), "Late");
}
GST_END_TEST

GST_START_TEST(colours_fields_and_rotation_come_back) {
    static const char *const FIELDS[] = {
        "colorimetry=(string)bt2100-pq",
        "chroma-site=(string)mpeg2",
        "interlace-mode=(string)interleaved",
        "field-order=(string)bottom-field-first",
        "pixel-aspect-ratio=(fraction)4/3",
        "framerate=(fraction)24000/1001",
        "content-light-level=(string)1000:400",
        "mastering-display-info=(string)35400:14600:8500:39850:6550:2300:15635:16450:10000000:1",
        NULL,
    };
    complete("videotestsrc num-buffers=2 ! video/x-raw,format=I420_10LE,width=16,height=16 ! capssetter "
             "caps=\"video/x-raw,%s\" ! "
             "taginject tags=image-orientation=flip-rotate-90 ! " MUXER,
             g_strjoinv(",", (char **)FIELDS));
    g_autoptr(Run) run = play(demux(source(PULLED, "out.nut"), "video_0"));
    for (const char *const *field = FIELDS; *field; field++) assert_has(caps_of(track(run, "video_0")), *field);
    assert_has(tags_of(track(run, "video_0"), GST_TAG_SCOPE_STREAM), "image-orientation=(string)flip-rotate-90");
    /* The numbers of H.273 for the matrix and the transfer of HDR10. */
    const char *stored = sh("nuttool check out.nut >&2; nuttool info out.nut");
    assert_has(stored, "X-ColorMatrix: 9");
    assert_has(stored, "X-ColorTransfer: 16");
    assert_has(stored, "X-Rotate: 90");
}
GST_END_TEST

/* GStreamer has the top front centre after the top front right, and WAVE has it before. */
GST_START_TEST(channels_are_stored_in_the_order_of_wave) {
    g_autoptr(Run) written =
        started(launch("appsrc name=a format=time caps=audio/x-raw,format=U8,layout=interleaved,rate=8000,"
                       "channels=4,channel-mask=(bitmask)0x7400 ! m.audio_0 " MUXER));
    push(written, "a", "slrc", 0, -1);
    play(end(written, "a"));
    fail_unless_equals_string(sh("ffmpeg -i out.nut -c copy -f u8 -"), "slcr");
    g_autoptr(Run) run = play(demux(source(PULLED, "out.nut"), "audio_0"));
    assert_has(caps_of(track(run, "audio_0")), "channel-mask=(bitmask)0x0000000000007400");
    fail_unless_equals_string(payload_at(track(run, "audio_0"), 0), "slrc");
}
GST_END_TEST

GST_START_TEST(version_4_keeps_the_trimming_of_opus) {
    complete(SOUND(25) " ! opusenc ! nutmux profile=v4 ! filesink location=out.nut");
    fail_unless_equals_string(sh("ffmpeg -i out.nut -ac 1 -f u8 - | wc -c"), "48000\n");
}
GST_END_TEST

static GstTocEntry *chapter(const char *title, gint64 start, gint64 stop) {
    GstTocEntry *entry = gst_toc_entry_new(GST_TOC_ENTRY_TYPE_CHAPTER, title);
    gst_toc_entry_set_start_stop_times(entry, start, stop);
    gst_toc_entry_set_tags(entry, gst_tag_list_new(GST_TAG_TITLE, title, NULL));
    return entry;
}

GST_START_TEST(the_application_sets_tags_a_cover_and_chapters) {
    g_autoptr(Run) run = launch(SOUND(50) " ! " MUXER);
    char *png;
    gsize png_len;
    fail_unless(g_file_get_contents(make("cover.png", "-f lavfi -i color=s=16x16 -frames 1"), &png, &png_len, NULL));
    g_autoptr(GstSample) cover =
        gst_tag_image_data_to_image_sample((guint8 *)png, png_len, GST_TAG_IMAGE_TYPE_FRONT_COVER);
    gst_tag_setter_add_tags(GST_TAG_SETTER(element(run, "m")), GST_TAG_MERGE_REPLACE, GST_TAG_TITLE, "Grüße",
                            GST_TAG_IMAGE, cover, NULL);
    /* They are out of order and overlap, which NUT does not allow. */
    g_autoptr(GstToc) toc = gst_toc_new(GST_TOC_SCOPE_GLOBAL);
    gst_toc_append_entry(toc, chapter("Two", MS(500), MS(2000)));
    gst_toc_append_entry(toc, chapter("One", 0, MS(900)));
    gst_toc_setter_set_toc(GST_TOC_SETTER(element(run, "m")), toc);
    play(run);
    fail_unless_equals_string(sh("nuttool check out.nut >&2; ffprobe -show_entries "
                                 "chapter=start_time,end_time:chapter_tags:format_tags=title -of csv=p=0 out.nut"),
                              "0.000000,0.500000,One\n0.500000,2.000000,Two\nGrüße\n");

    g_autoptr(Run) read = play(demux(source(PULLED, "out.nut"), "audio_0"));
    g_autoptr(GstTagList) tags = gst_tag_list_new_from_string(tags_of(track(read, "audio_0"), GST_TAG_SCOPE_GLOBAL));
    g_autoptr(GstSample) found = NULL;
    fail_unless(gst_tag_list_get_sample(tags, GST_TAG_IMAGE, &found));
    fail_if(gst_buffer_memcmp(gst_sample_get_buffer(found), 0, png, png_len));
}
GST_END_TEST

GST_START_TEST(splitmuxsink_makes_whole_files) {
    static const char *const MODES[] = {"muxer=nutmux", "muxer=nutmux reset-muxer=false",
                                        "muxer-factory=nutmux async-finalize=true"};
    sh("rm -f part*.nut");
    complete(
        "splitmuxsink name=s %s location=part%%d.nut max-size-time=1100000000 " PICTURES(
            75) " ! x264enc key-int-max=25 option-string=scenecut=0 ! h264parse ! s.video " SOUND(75) " ! opusenc ! "
                                                                                                      "queue "
                                                                                                      "max-size-time=0 "
                                                                                                      "! s.audio_0",
        MODES[__i__]);
    for (int i = 0; i < 3; i++) {
        const char *part = text("part%d.nut", i);
        sh("nuttool check %s", part);
        fail_unless_equals_int(strlen(picture_sums(part)), 25 * 33);
        assert_near(sound_seconds(part), 1, 0.05);
    }
}
GST_END_TEST

GST_START_TEST(splitmuxsrc_joins_parts_with_b_frames) {
    sh("rm -f part*.nut");
    complete(PICTURES(75) " ! x264enc key-int-max=25 bframes=2 b-adapt=false ! h264parse ! splitmuxsink muxer=nutmux "
                          "location=part%%d.nut max-size-time=1100000000");
    g_autoptr(Run) run = play(launch("splitmuxsrc location=part*.nut ! h264parse ! avdec_h264 ! @v"));
    for (int i = 0; i < 75; i++) assert_near(stream_time_at(track(run, "v"), i), i * MS(40), 2);
}
GST_END_TEST

GST_START_TEST(b_frames_without_a_pts_give_a_warning) {
    g_autoptr(Run) run =
        play(launch("filesrc location=%s ! h264parse ! " MUXER, make("bare.h264", "-f lavfi -i testsrc2=s=64x64:d=1")));
    assert_has(run->warnings->str, "have no pts");
}
GST_END_TEST

#define TWO_KINDS(second) \
    "concat name=c ! queue ! %s " PICTURES(10) " ! c. videotestsrc num-buffers=5 ! video/x-raw," second " ! c."

GST_START_TEST(new_caps_that_nut_cannot_state_finish_the_file_and_fail) {
    const char *sink = "nutmux name=m ! queue ! filesink location=out.nut " SOUND(25) " ! queue ! m.";
    g_autoptr(Run) run = started(__i__ ? launch(TWO_KINDS("format=I420,width=32,height=48"), sink)
                                       : launch("appsrc name=v format=time caps=" GREY ",framerate=25/1 ! %s", sink));
    if (!__i__) {
        for (int i = 0; i < 10; i++) push(run, "v", "abcd", i * MS(40), MS(40));
        g_autoptr(GstCaps) untagged = gst_caps_from_string("video/x-raw,format=NV24,width=4,height=1,framerate=25/1");
        gst_app_src_set_caps(GST_APP_SRC(element(run, "v")), untagged);
        push(run, "v", "abcdabcdabcd", MS(400), MS(40));
    }
    fail_unless_equals_int(wait_for(run, GST_MESSAGE_EOS), GST_MESSAGE_ERROR);
    assert_has(run->error, __i__ ? "The picture size of video_0 changed" : "The format of video_0 changed");
    gst_element_set_state(run->pipeline, GST_STATE_NULL);
    fail_unless_equals_string(times("v"), "0 40 80 120 160 200 240 280 320 360 ");
    assert_near(sound_seconds("out.nut"), 0.4, 0.041);
}
GST_END_TEST

GST_START_TEST(a_new_rate_goes_on_in_the_file_and_a_new_size_in_the_next_part) {
    complete(TWO_KINDS("format=I420,width=64,height=48,framerate=10/1"), MUXER);
    assert_has(times("v"), " 360 400 500 600 ");
    sh("rm -f part*.nut");
    complete(TWO_KINDS("format=I420,width=32,height=48"), "splitmuxsink muxer=nutmux location=part%d.nut");
    fail_unless_equals_string(
        sh("for f in part*.nut; do nuttool check $f >&2; ffprobe -show_entries stream=width -of csv=p=0 $f; done"),
        "64\n32\n");
}
GST_END_TEST

GST_START_TEST(a_muxer_without_usable_streams_says_why) {
    g_autoptr(Run) run = started(launch("appsrc name=a format=time %s ! m.audio_0 nutmux name=m ! fakesink",
                                        __i__ ? "caps=audio/x-vorbis,rate=8000,channels=1" : ""));
    if (__i__) push(run, "a", "abcd", 0, -1);
    wait_for(end(run, "a"), GST_MESSAGE_EOS);
    assert_has(run->error, __i__ ? "lacks the codec's global header" : "no stream has come");
}
GST_END_TEST

void add_writing_tests(TCase *tests) {
    tcase_add_loop_test(tests, encoders_are_recorded_in_step, 0, G_N_ELEMENTS(ENCODERS));
    tcase_add_loop_test(tests, b_frames_are_copied_from_other_containers, 0, 2);
    tcase_add_loop_test(tests, a_variable_rate_keeps_its_times_and_early_frames_shift_the_file, 0, 2);
    tcase_add_test(tests, a_frame_that_goes_back_in_time_is_moved_with_a_warning);
    tcase_add_test(tests, subtitles_keep_their_ends_and_lose_their_markup);
    tcase_add_test(tests, a_film_with_subtitles_is_copied);
    tcase_add_test(tests, colours_fields_and_rotation_come_back);
    tcase_add_test(tests, channels_are_stored_in_the_order_of_wave);
    tcase_add_test(tests, version_4_keeps_the_trimming_of_opus);
    tcase_add_test(tests, the_application_sets_tags_a_cover_and_chapters);
    tcase_add_loop_test(tests, splitmuxsink_makes_whole_files, 0, 3);
    tcase_add_test(tests, splitmuxsrc_joins_parts_with_b_frames);
    tcase_add_test(tests, b_frames_without_a_pts_give_a_warning);
    tcase_add_loop_test(tests, new_caps_that_nut_cannot_state_finish_the_file_and_fail, 0, 2);
    tcase_add_test(tests, a_new_rate_goes_on_in_the_file_and_a_new_size_in_the_next_part);
    tcase_add_loop_test(tests, a_muxer_without_usable_streams_says_why, 0, 2);
}
