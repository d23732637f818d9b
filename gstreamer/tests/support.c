#include "support.h"

#include <gst/pbutils/pbutils.h>
#include <stdio.h>

#define FORMATTED(format, result) \
    G_STMT_START { \
        va_list arguments; \
        va_start(arguments, format); \
        result = g_strdup_vprintf(format, arguments); \
        va_end(arguments); \
    } \
    G_STMT_END

const char *text(const char *format, ...) {
    char *result;
    FORMATTED(format, result);
    return result;
}

const char *sh(const char *format, ...) {
    char *command, *output, *errors;
    FORMATTED(format, command);
    const char *quiet =
        "ffmpeg() { command ffmpeg -nostdin -v error -y \"$@\"; }; ffprobe() { command ffprobe -v error \"$@\"; }";
    const char *words[] = {"bash", "-e", "-o", "pipefail", "-c", text("%s\n%s", quiet, command), NULL};
    int status;
    fail_unless(
        g_spawn_sync(NULL, (char **)words, NULL, G_SPAWN_SEARCH_PATH, NULL, NULL, &output, &errors, &status, NULL));
    fail_unless(status == 0, "%.1000s failed: %.1000s %.1000s", command, errors, output);
    return output;
}

const char *make(const char *name, const char *arguments) {
    if (!g_file_test(name, G_FILE_TEST_EXISTS)) sh("ffmpeg %s %s", arguments, name);
    return name;
}

const char *movie(void) {
    return make("movie.nut",
                "-f lavfi -i testsrc2=s=160x120:d=8 -f lavfi -i sine=r=48000:d=8 -c:v libx264 -preset veryfast "
                "-g 25 -sc_threshold 0 -b_strategy 0 -qp 10 -c:a aac");
}

const char *counter(void) {
    return make("counter.nut",
                "-f lavfi -i color=s=64x64:d=8,format=gray,geq=N -f lavfi -i sine=r=8000:d=8 -c:v rawvideo "
                "-c:a pcm_s16le");
}

const char *source(Way way, const char *file) {
    switch (way) {
    case PULLED:
        return text("filesrc location=%s", file);
    case PUSHED:
        return text("filesrc location=%s blocksize=1777 ! queue", file);
    case HTTP:
        return text("souphttpsrc location=%s", serve(file, TRUE));
    default:
        return text("fdsrc fd=%d", fileno(popen(text("cat %s 2>/dev/null", file), "r")));
    }
}

static GstPadProbeReturn record(GstPad *pad, GstPadProbeInfo *info, gpointer data) {
    Track *track = data;
    if (GST_PAD_PROBE_INFO_TYPE(info) & GST_PAD_PROBE_TYPE_BUFFER) {
        g_autoptr(GstCaps) caps = gst_pad_get_current_caps(pad);
        g_autoptr(GstEvent) event = gst_pad_get_sticky_event(pad, GST_EVENT_SEGMENT, 0);
        /* A copy, so that a pool gets its buffer back. */
        g_autoptr(GstBuffer) buffer = gst_buffer_copy_deep(info->data);
        const GstSegment *segment;
        gst_event_parse_segment(event, &segment);
        g_ptr_array_add(track->samples, gst_sample_new(buffer, caps, segment, NULL));
    } else if (GST_EVENT_TYPE(info->data) == GST_EVENT_FLUSH_STOP) {
        g_ptr_array_set_size(track->samples, 0);
        g_ptr_array_set_size(track->events, 0);
    } else if (GST_EVENT_IS_SERIALIZED(info->data)) {
        g_ptr_array_add(track->events, gst_event_ref(info->data));
    }
    return GST_PAD_PROBE_OK;
}

static void track_free(gpointer data) {
    Track *track = data;
    g_ptr_array_unref(track->samples);
    g_ptr_array_unref(track->events);
    g_free(track);
}

static void add_track(Run *run, char *name) {
    Track *track = g_new(Track, 1);
    track->samples = g_ptr_array_new_with_free_func((GDestroyNotify)gst_sample_unref);
    track->events = g_ptr_array_new_with_free_func((GDestroyNotify)gst_event_unref);
    g_autoptr(GstPad) pad = gst_element_get_static_pad(element(run, name), "sink");
    gst_pad_add_probe(pad,
                      GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM | GST_PAD_PROBE_TYPE_EVENT_FLUSH,
                      record, track, NULL);
    g_hash_table_insert(run->tracks, name, track);
}

Run *launch(const char *format, ...) {
    char *description;
    FORMATTED(format, description);
    g_autoptr(GRegex) sink = g_regex_new("@(\\w+)", 0, 0, NULL);
    GError *error = NULL;
    Run *run = g_new(Run, 1);
    *run = (Run){.pipeline =
                     gst_parse_launch(g_regex_replace(sink, description, -1, 0, "fakesink name=\\1", 0, NULL), &error),
                 .tracks = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, track_free),
                 .warnings = g_string_new(NULL),
                 .missing = g_string_new(NULL)};
    fail_if(error, "%s: %.1000s", error ? error->message : "", description);
    g_autoptr(GMatchInfo) match = NULL;
    for (g_regex_match(sink, description, 0, &match); g_match_info_matches(match); g_match_info_next(match, NULL))
        add_track(run, g_match_info_fetch(match, 1));
    return run;
}

Run *demux(const char *source, const char *pads) {
    const char *branches = "";
    for (char **pad = g_strsplit(pads, " ", 0); *pad; pad++)
        branches = text("%s d.%s ! queue ! @%s", branches, *pad, *pad);
    return launch("%s ! nutdemux name=d %s", source, branches);
}

void run_free(Run *run) {
    gst_element_set_state(run->pipeline, GST_STATE_NULL);
    gst_object_unref(run->pipeline);
    g_hash_table_unref(run->tracks);
}

GstMessageType wait_for(Run *run, GstMessageType types) {
    for (;;) {
        g_autoptr(GstMessage) message = gst_bus_timed_pop(GST_ELEMENT_BUS(run->pipeline), HANG);
        fail_unless(message, "the pipeline hangs");
        GError *error;
        char *detail;
        if (message->type == GST_MESSAGE_WARNING) {
            gst_message_parse_warning(message, &error, NULL);
            g_string_append_printf(run->warnings, "%s\n", error->message);
        }
        if (gst_is_missing_plugin_message(message))
            g_string_append(run->missing, gst_missing_plugin_message_get_installer_detail(message));
        if (message->type == GST_MESSAGE_ERROR) {
            gst_message_parse_error(message, &error, &detail);
            run->error = g_strdup_printf("%s %.1000s", error->message, detail);
        }
        if (message->type & (types | GST_MESSAGE_ERROR)) return message->type;
    }
}

static Run *reach(Run *run, GstMessageType type) {
    const gboolean has_come = wait_for(run, type) == type;
    fail_unless(has_come, "%s", run->error);
    return run;
}

Run *preroll(Run *run) {
    gst_element_set_state(run->pipeline, GST_STATE_PAUSED);
    return reach(run, GST_MESSAGE_ASYNC_DONE);
}

Run *play(Run *run) {
    gst_element_set_state(run->pipeline, GST_STATE_PLAYING);
    return reach(run, GST_MESSAGE_EOS);
}

void seek(Run *run, double rate, GstSeekFlags flags, GstClockTime start, GstClockTime stop) {
    fail_unless(gst_element_seek(run->pipeline, rate, GST_FORMAT_TIME, flags, GST_SEEK_TYPE_SET, start,
                                 GST_SEEK_TYPE_SET, stop));
    if (flags & GST_SEEK_FLAG_FLUSH) reach(run, GST_MESSAGE_ASYNC_DONE);
}

GstElement *element(Run *run, const char *name) {
    g_autoptr(GstElement) found = gst_bin_get_by_name(GST_BIN(run->pipeline), name);
    fail_unless(found, "no element %s", name);
    return found;
}

Track *track(Run *run, const char *name) {
    return g_hash_table_lookup(run->tracks, name);
}

GstSample *sample_at(const Track *track, int index) {
    const guint at = index < 0 ? index + (int)track->samples->len : index;
    fail_unless(at < track->samples->len, "no buffer %d among %u", index, track->samples->len);
    return track->samples->pdata[at];
}

GstBuffer *buffer_at(const Track *track, int index) {
    return gst_sample_get_buffer(sample_at(track, index));
}

GstEvent *last_event(const Track *track, GstEventType type) {
    for (guint i = track->events->len; i-- > 0;)
        if (GST_EVENT_TYPE(track->events->pdata[i]) == type) return track->events->pdata[i];
    return NULL;
}

GstClockTimeDiff stream_time_at(const Track *track, int index) {
    guint64 size;
    const int sign = gst_segment_to_stream_time_full(gst_sample_get_segment(sample_at(track, index)), GST_FORMAT_TIME,
                                                     GST_BUFFER_PTS(buffer_at(track, index)), &size);
    return sign * (GstClockTimeDiff)size;
}

const char *caps_of(const Track *track) {
    return gst_caps_to_string(gst_sample_get_caps(sample_at(track, -1)));
}

const char *payload_at(const Track *track, int index) {
    const gsize len = gst_buffer_get_size(buffer_at(track, index));
    char *bytes = g_malloc0(len + 1);
    gst_buffer_extract(buffer_at(track, index), 0, bytes, len);
    return bytes;
}

guint8 first_byte_at(const Track *track, int index) {
    return payload_at(track, index)[0];
}

const char *tags_of(const Track *track, GstTagScope scope) {
    g_autoptr(GstTagList) all = gst_tag_list_new_empty();
    for (guint i = 0; i < track->events->len; i++) {
        GstTagList *tags;
        if (GST_EVENT_TYPE(track->events->pdata[i]) != GST_EVENT_TAG) continue;
        gst_event_parse_tag(track->events->pdata[i], &tags);
        if (gst_tag_list_get_scope(tags) == scope) gst_tag_list_insert(all, tags, GST_TAG_MERGE_REPLACE);
    }
    return gst_tag_list_to_string(all);
}

GstClockTime duration_of(Run *run) {
    gint64 duration;
    return gst_element_query_duration(run->pipeline, GST_FORMAT_TIME, &duration) ? (GstClockTime)duration
                                                                                 : GST_CLOCK_TIME_NONE;
}

const char *picture_sums(const char *file) {
    return sh("ffmpeg -i %s -map 0:v:0 -fps_mode passthrough -f framemd5 - | sed -n '/^#/!s/.* //p'", file);
}

double sound_seconds(const char *file) {
    return g_ascii_strtod(sh("ffmpeg -i %s -map 0:a:0 -ac 1 -ar 8000 -f u8 - | wc -c", file), NULL) / 8000;
}
