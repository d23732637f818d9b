/* nutdemux from the start of a file to its end: times, tags, subtitles and gaps. */
#include <gst/audio/audio.h>

#include "support.h"

static gboolean is_seekable(Run *run) {
    g_autoptr(GstQuery) query = gst_query_new_seeking(GST_FORMAT_TIME);
    gboolean seekable;
    fail_unless(gst_element_query(run->pipeline, query));
    gst_query_parse_seeking(query, NULL, &seekable, NULL, NULL);
    return seekable;
}

GST_START_TEST(every_way_gives_the_frames_that_ffprobe_lists) {
    g_autoptr(Run) run = play(demux(source(__i__, movie()), "video_0 audio_0"));
    fail_unless_equals_string(run->warnings->str, "");
    const Track *video = track(run, "video_0");
    char **rows =
        g_strsplit(sh("ffprobe -select_streams v -show_entries packet=pts_time,flags -of csv=p=0 movie.nut"), "\n", 0);
    fail_unless_equals_int(video->samples->len, 200);
    for (guint i = 0; i < 200; i++) {
        GstBuffer *buffer = buffer_at(video, i);
        assert_near(GST_BUFFER_PTS(buffer), g_ascii_strtod(rows[i], NULL) * 1e9, 1000);
        fail_unless_equals_uint64(GST_BUFFER_DTS(buffer), i * MS(40));
        fail_unless_equals_int(GST_BUFFER_FLAG_IS_SET(buffer, GST_BUFFER_FLAG_DELTA_UNIT), !strchr(rows[i], 'K'));
        fail_unless_equals_int(GST_BUFFER_IS_DISCONT(buffer), i == 0);
    }
    fail_unless_equals_int(track(run, "audio_0")->samples->len, 376);
    fail_unless_equals_int64(stream_time_at(track(run, "audio_0"), 0), 0);
    fail_unless_equals_int(is_seekable(run), __i__ != PIPED);
    if (__i__ != PIPED)
        assert_near(duration_of(run), 8 * GST_SECOND + MOVIE_PICTURES_START, 2);
    else
        fail_unless_equals_uint64(duration_of(run), GST_CLOCK_TIME_NONE);
}
GST_END_TEST

GST_START_TEST(players_choose_the_demuxer) {
    const char *uri = gst_filename_to_uri(movie(), NULL);
    /* The default flags have GStreamer 1.22 leak its own volume element. */
    g_autoptr(Run) run = preroll(launch("%s uri=%s flags=video+audio video-sink=fakesink audio-sink=fakesink",
                                        __i__ ? "playbin3" : "playbin", uri));
    GstIterator *found = gst_bin_iterate_all_by_element_factory_name(GST_BIN(run->pipeline), "nutdemux");
    GValue first = G_VALUE_INIT;
    fail_unless(gst_iterator_next(found, &first) == GST_ITERATOR_OK);
    g_value_unset(&first);
    gst_iterator_free(found);
    seek(run, 1, GST_SEEK_FLAG_FLUSH | GST_SEEK_FLAG_ACCURATE, MS(5500), -1);
    gint64 position;
    fail_unless(gst_element_query_position(run->pipeline, GST_FORMAT_TIME, &position));
    assert_near(position, MS(5500), MS(40));
    play(run);
}
GST_END_TEST

GST_START_TEST(streams_suit_other_muxers_and_decoders_without_a_parser) {
    complete("filesrc location=%s ! nutdemux name=d mp4mux name=m ! filesink location=out.mp4 "
             "d.video_0 ! h264parse ! queue ! m. d.audio_0 ! queue ! m.audio_0",
             movie());
    fail_unless_equals_string(picture_sums("out.mp4"), picture_sums(movie()));
    complete("filesrc location=%s ! nutdemux ! wavpackdec ! fakesink",
             make("wavpack.nut", "-f lavfi -i sine=d=1 -c wavpack"));
}
GST_END_TEST

GST_START_TEST(a_server_without_ranges_is_read_in_one_request) {
    g_autoptr(Run) run = play(demux(text("souphttpsrc location=%s", serve(counter(), FALSE)), "video_0 audio_0"));
    fail_unless_equals_int(track(run, "video_0")->samples->len, 200);
    fail_unless_equals_int(requests_served(), 1);
}
GST_END_TEST

GST_START_TEST(a_file_that_starts_at_90_s_counts_from_there) {
    const char *file = make("late.nut", text("-i %s -c copy -output_ts_offset 90", counter()));
    g_autoptr(Run) run = preroll(demux(source(__i__, file), "video_0 audio_0"));
    fail_unless_equals_uint64(GST_BUFFER_PTS(buffer_at(track(run, "video_0"), 0)), 90 * GST_SECOND);
    fail_unless_equals_int64(stream_time_at(track(run, "video_0"), 0), 0);
    if (__i__ == PIPED) return;
    fail_unless_equals_uint64(duration_of(run), 8 * GST_SECOND);
    seek(run, 1, GST_SEEK_FLAG_FLUSH | GST_SEEK_FLAG_KEY_UNIT, 3 * GST_SECOND, -1);
    fail_unless_equals_int(first_byte_at(track(run, "video_0"), -1), 75);
}
GST_END_TEST

static const char *film_with_tags(void) {
    sh("printf '%%s\\n' ';FFMETADATA1' title=Card artist=Nobody date=2021-03-04 track=3/12 mood=calm "
       "[CHAPTER] TIMEBASE=1/1 START=0 END=3 title=One [CHAPTER] TIMEBASE=1/1 START=3 END=8 title=Two >tags.txt");
    return make("tags.nut",
                text("-i %s -i tags.txt -map 0 -map_metadata 1 -map_chapters 1 -c copy -metadata:s:a language=ger "
                     "-metadata:s:a title=Voice -disposition:a default",
                     counter()));
}

GST_START_TEST(tags_and_chapters_reach_the_sinks) {
    g_autoptr(Run) run = play(demux(source(PULLED, film_with_tags()), "video_0 audio_0"));
    const Track *audio = track(run, "audio_0");
    const char *const wanted[] = {"title=(string)Card",   "artist=(string)Nobody", "datetime=(datetime)2021-03-04",
                                  "track-number=(uint)3", "mood\\=calm",           "container-format=(string)NUT"};
    for (guint i = 0; i < G_N_ELEMENTS(wanted); i++) assert_has(tags_of(audio, GST_TAG_SCOPE_GLOBAL), wanted[i]);
    assert_has(tags_of(audio, GST_TAG_SCOPE_STREAM), "language-code=(string)de");
    assert_has(tags_of(audio, GST_TAG_SCOPE_STREAM), "title=(string)Voice");
    GstStreamFlags flags;
    gst_event_parse_stream_flags(last_event(audio, GST_EVENT_STREAM_START), &flags);
    fail_unless_equals_int(flags, GST_STREAM_FLAG_SELECT);

    g_autoptr(GstToc) toc = NULL;
    gst_event_parse_toc(last_event(audio, GST_EVENT_TOC), &toc, NULL);
    GList *chapters = gst_toc_entry_get_sub_entries(gst_toc_get_entries(toc)->data);
    gint64 start, stop;
    fail_unless_equals_int(g_list_length(chapters), 2);
    gst_toc_entry_get_start_stop_times(chapters->next->data, &start, &stop);
    fail_unless(start == 3 * GST_SECOND && stop == 8 * GST_SECOND);
    assert_has(gst_tag_list_to_string(gst_toc_entry_get_tags(chapters->next->data)), "Two");
}
GST_END_TEST

GST_START_TEST(tags_and_chapters_pass_through_both_elements) {
    complete("filesrc location=%s ! nutdemux name=d nutmux name=m ! filesink location=copy.nut " BOTH_STREAMS,
             film_with_tags());
    const char *listing =
        sh("nuttool check copy.nut; ffprobe -show_chapters -show_format -show_streams -of compact copy.nut");
    const char *const wanted[] = {
        "itle=Card",       "artist=Nobody",
        "date=2021-03-04", "track=3",
        "mood=calm",       "anguage=deu",
        "itle=Voice",      "start_time=3.000000|end=8000000000|end_time=8.000000|tag:Title=Two"};
    for (guint i = 0; i < G_N_ELEMENTS(wanted); i++) assert_has(listing, wanted[i]);
}
GST_END_TEST

static guint64 clipped(GstBuffer *buffer, gboolean at_end) {
    const GstAudioClippingMeta *meta = gst_buffer_get_audio_clipping_meta(buffer);
    return !meta ? 0 : at_end ? meta->end : meta->start;
}

/* A second of Opus has 312 samples before it and 648 after it. Only version 4 can state the latter. */
GST_START_TEST(trimmed_samples_become_clipping) {
    const char *file =
        make(text("opus%d.nut", __i__), text("-f lavfi -i sine=r=48000:d=1 -c libopus %s",
                                             __i__ ? "-syncpoints timestamped -strict experimental" : ""));
    g_autoptr(Run) run =
        play(launch("filesrc location=%s ! nutdemux ! tee name=t ! queue ! @coded t. ! queue ! opusdec ! @raw", file));
    const Track *coded = track(run, "coded"), *raw = track(run, "raw");
    fail_unless_equals_int(clipped(buffer_at(coded, 0), FALSE), 312);
    fail_unless_equals_int(clipped(buffer_at(coded, -1), TRUE), __i__ ? 648 : 0);
    fail_unless_equals_int64(stream_time_at(raw, 0), 0);
    gsize bytes = 0;
    for (guint i = 0; i < raw->samples->len; i++) bytes += gst_buffer_get_size(buffer_at(raw, i));
    fail_unless_equals_int(bytes / sizeof(gint16), __i__ ? 48000 : 48648);
}
GST_END_TEST

static const char *film_with_subtitles(const char *codec) {
    sh("printf '1\\n00:00:01,000 --> 00:00:02,000\\nOne & <i>two</i>\\n\\n2\\n00:00:05,000 --> "
       "00:00:06,000\\nThree\\n' >lines.srt");
    return make(text("%s.nut", codec), text("-i %s -i lines.srt -map 0 -map 1 -c copy -c:s %s", counter(), codec));
}

GST_START_TEST(a_subtitle_lasts_until_the_next_and_gaps_fill_the_rest) {
    g_autoptr(Run) run =
        play(demux(source(PULLED, film_with_subtitles(__i__ ? "ass" : "text")), "video_0 audio_0 subtitle_0"));
    const Track *lines = track(run, "subtitle_0");
    assert_has(caps_of(lines), __i__ ? "application/x-ass, codec_data" : "text/x-raw, format=(string)utf8");
    fail_unless_equals_int(lines->samples->len, 2);
    assert_has(payload_at(lines, 0), __i__ ? ",Default,,0,0,0,,One & {\\i1}two" : "One & two");
    fail_unless_equals_int64(stream_time_at(lines, 0), GST_SECOND);
    fail_unless_equals_uint64(GST_BUFFER_DURATION(buffer_at(lines, 0)), 4 * GST_SECOND);
    fail_unless_equals_uint64(GST_BUFFER_DURATION(buffer_at(lines, 1)), 3 * GST_SECOND);
    GstClockTime start, length;
    gst_event_parse_gap(last_event(lines, GST_EVENT_GAP), &start, &length);
    assert_near(start + length, 8 * GST_SECOND, MS(200));
    fail_if(last_event(track(run, "video_0"), GST_EVENT_GAP));
}
GST_END_TEST

/* The pictures between the two lines take more memory than the demuxer will hold. */
GST_START_TEST(a_subtitle_that_cannot_wait_for_its_end_comes_in_pieces) {
    sh("ffmpeg -i %s -map 0:v -map 0:s -s 640x480 -c:v rawvideo -c:s copy large.nut", film_with_subtitles("text"));
    g_autoptr(Run) run = play(
        launch("filesrc location=large.nut ! nutdemux name=d d.video_0 ! queue ! fakesink d.subtitle_0 ! queue ! @s"));
    const Track *lines = track(run, "s");
    GstClockTime end = GST_SECOND;
    guint pieces = 0;
    for (; !strcmp(payload_at(lines, pieces), "One & two"); pieces++) {
        fail_unless_equals_uint64(GST_BUFFER_PTS(buffer_at(lines, pieces)), end);
        end += GST_BUFFER_DURATION(buffer_at(lines, pieces));
    }
    fail_unless(pieces > 1);
    assert_near(end, 5 * GST_SECOND, MS(500));
    fail_unless_equals_int64(stream_time_at(lines, pieces), 5 * GST_SECOND);
}
GST_END_TEST

/* Without gaps the sink of the sound would never preroll, since the queue of the pictures holds one second. */
GST_START_TEST(a_stream_that_starts_late_gets_gaps) {
    const char *file =
        make("delayed.nut", text("-i %s -itsoffset 5 -i %s -map 0:v -map 1:a -c copy", counter(), counter()));
    g_autoptr(Run) run = play(demux(source(PULLED, file), "video_0 audio_0"));
    fail_unless_equals_int64(stream_time_at(track(run, "audio_0"), 0), 5 * GST_SECOND);
    fail_unless(last_event(track(run, "audio_0"), GST_EVENT_GAP) && last_event(track(run, "video_0"), GST_EVENT_GAP));
}
GST_END_TEST

/* The last starts so late that it needs gaps, and its decoder must have the headers before them. */
GST_START_TEST(coded_streams_that_start_late_play) {
    static const char *const CODECS[] = {"libmp3lame", "libvpx-vp9", "mpeg4", "libvorbis"};
    const gboolean is_video = __i__ == 1 || __i__ == 2;
    sh("ffmpeg -stream_loop 1 -i %s -itsoffset %d -t 1 -i %s -map 0:%s -map 1:%s -c:0 copy -c:1 %s -fps_mode "
       "passthrough starts.nut",
       counter(), __i__ == 3 ? 9 : 2, counter(), is_video ? "a" : "v", is_video ? "v" : "a", CODECS[__i__]);
    g_autoptr(Run) run = play(launch(
        "filesrc location=starts.nut ! decodebin name=d ! video/x-raw ! queue ! @v d. ! audio/x-raw ! queue ! @a"));
    assert_near(stream_time_at(track(run, is_video ? "v" : "a"), -1), (__i__ == 3 ? 10 : 3) * GST_SECOND, MS(200));
}
GST_END_TEST

GST_START_TEST(an_unknown_codec_is_reported_and_the_rest_plays) {
    const char *file = make("unknown.nut", text("-i %s -t 1 -c:v snow -c:a copy", counter()));
    g_autoptr(Run) run = play(launch("filesrc location=%s ! decodebin ! @out", file));
    assert_has(run->missing->str, "decoder-video/x-nut-unknown, codec=(string)snow");
    assert_has(caps_of(track(run, "out")), "audio/x-raw");

    g_autoptr(Run) alone = launch("uridecodebin uri=%s ! fakesink",
                                  gst_filename_to_uri(make("only-unknown.nut", "-i unknown.nut -an -c copy"), NULL));
    gst_element_set_state(alone->pipeline, GST_STATE_PLAYING);
    wait_for(alone, GST_MESSAGE_EOS);
    assert_has(alone->error, "no stream that can be played");
}
GST_END_TEST

/* The error races with the bin, which drops it if it comes from the element too early. */
GST_START_TEST(an_error_at_opening_always_reaches_the_application) {
    const char *file = make("nothing-playable.nut", text("-i %s -t 0.1 -an -c:v snow", counter()));
    for (int i = 0; i < 300; i++) {
        g_autoptr(Run) run = launch("filesrc location=%s ! %s ! fakesink", file, i % 2 ? "decodebin" : "parsebin");
        gst_element_set_state(run->pipeline, GST_STATE_PLAYING);
        wait_for(run, GST_MESSAGE_EOS);
        assert_has(run->error, "no stream that can be played");
    }
}
GST_END_TEST

GST_START_TEST(the_manual_s_pipelines_run) {
    char *page;
    fail_unless(g_file_get_contents(text("%s/docs/gstreamer.md", g_getenv("NUT_CHECKOUT")), &page, NULL, NULL));
    /* Test sources stand in for the camera and the microphone, and sinks that show nothing for the screen and the
     * speaker. */
    const char *stand_ins = "s/v4l2src/videotestsrc is-live=true num-buffers=30/; "
                            "s/autoaudiosrc/audiotestsrc is-live=true num-buffers=43/; s/auto[a-z]*sink/fakesink/; "
                            "s/playbin/& video-sink=fakesink audio-sink=fakesink/";
    const char *printed = NULL;
    guint count = 0;
    for (char **block = g_strsplit(page, "\n```", 0); *block; block++) {
        if (g_str_has_prefix(*block, "text\n"))
            fail_unless_equals_string(printed, text("%s\n", *block + strlen("text\n")));
        if (!g_str_has_prefix(*block, "sh\n")) continue;
        fail_unless(g_file_set_contents("block.sh", *block + strlen("sh\n"), -1, NULL));
        printed =
            sh("mkdir -p manual; cd manual; sed '%s' ../block.sh >block.sh; bash -e -o pipefail block.sh </dev/null",
               stand_ins);
        count++;
    }
    fail_unless(count >= 4);
}
GST_END_TEST

void add_reading_tests(TCase *tests) {
    tcase_add_loop_test(tests, every_way_gives_the_frames_that_ffprobe_lists, 0, WAYS);
    tcase_add_loop_test(tests, players_choose_the_demuxer, 0, 2);
    tcase_add_test(tests, streams_suit_other_muxers_and_decoders_without_a_parser);
    tcase_add_test(tests, a_server_without_ranges_is_read_in_one_request);
    tcase_add_loop_test(tests, a_file_that_starts_at_90_s_counts_from_there, 0, WAYS);
    tcase_add_test(tests, tags_and_chapters_reach_the_sinks);
    tcase_add_test(tests, tags_and_chapters_pass_through_both_elements);
    tcase_add_loop_test(tests, trimmed_samples_become_clipping, 0, 2);
    tcase_add_loop_test(tests, a_subtitle_lasts_until_the_next_and_gaps_fill_the_rest, 0, 2);
    tcase_add_test(tests, a_subtitle_that_cannot_wait_for_its_end_comes_in_pieces);
    tcase_add_test(tests, a_stream_that_starts_late_gets_gaps);
    tcase_add_loop_test(tests, coded_streams_that_start_late_play, 0, 4);
    tcase_add_test(tests, an_unknown_codec_is_reported_and_the_rest_plays);
    tcase_add_test(tests, an_error_at_opening_always_reaches_the_application);
    tcase_add_test(tests, the_manual_s_pipelines_run);
}
