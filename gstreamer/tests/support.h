/* What the plug-in's tests share. Each test is a process of its own, in a folder that all of them use. */
#pragma once

#include <gst/check/gstcheck.h>
#include <math.h>

void add_format_tests(TCase *tests);
void add_reading_tests(TCase *tests);
void add_seeking_tests(TCase *tests);
void add_writing_tests(TCase *tests);
void add_live_tests(TCase *tests);
void add_robustness_tests(TCase *tests);

/* A wait that takes this long is taken for a hang. */
#define HANG (60 * GST_SECOND)
#define BOTH_STREAMS "d.video_0 ! queue ! m.video_0 d.audio_0 ! queue ! m.audio_0"
#define MS(count) ((GstClockTime)(count) * GST_MSECOND)
#define assert_near(value, wanted, tolerance) \
    fail_unless(fabs((double)(value) - (double)(wanted)) <= (tolerance), "%s is %.9g, not %.9g", #value, \
                (double)(value), (double)(wanted))
#define assert_has(text, part) fail_unless(strstr(text, part), "\"%s\" is not in: %s", part, text)

/* The strings of these two last until the test ends. */
const char *text(const char *format, ...) G_GNUC_PRINTF(1, 2);
/* Runs a command of bash, which must succeed, and gives its output. `ffmpeg` and `ffprobe` print only errors. */
const char *sh(const char *format, ...) G_GNUC_PRINTF(1, 2);

/* Has ffmpeg make the file, unless an earlier test has. It returns `name`. */
const char *make(const char *name, const char *arguments);
/* 8 s of H.264 with B-frames and a keyframe each second, and AAC. The sound starts 1024 samples before the pictures. */
const char *movie(void);
#define MOVIE_PICTURES_START (1024 * GST_SECOND / 48000)
/* 8 s of raw pictures at 25 a second, whose every byte is their number, and raw sound. */
const char *counter(void);

/* The ways in which a file can reach the demuxer. */
typedef enum { PULLED, PUSHED, HTTP, PIPED, WAYS } Way;
/* The start of a pipeline. */
const char *source(Way way, const char *file);

/* In http.c: serves the folder on the loopback address until the test ends, and gives the file's URI. */
const char *serve(const char *file, gboolean with_ranges);
guint requests_served(void);

/* What a fakesink has received since the last flush. */
typedef struct {
    /* Samples, each with its caps and its segment. */
    GPtrArray *samples;
    GPtrArray *events;
} Track;

typedef struct {
    GstElement *pipeline;
    GHashTable *tracks;
    /* The messages of the pipeline so far: the texts of warnings and of the first error, and missing plug-ins. */
    GString *warnings, *missing;
    char *error;
} Run;

/* Builds a pipeline. "@name" stands for a fakesink whose Track has that name. */
Run *launch(const char *format, ...) G_GNUC_PRINTF(1, 2);
/* The source, nutdemux as "d", and a Track for each of the pads, which are separated by spaces. */
Run *demux(const char *source, const char *pads);
void run_free(Run *run);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Run, run_free)

/* Waits for a message of one of the types, or an error, and gives its type. */
GstMessageType wait_for(Run *run, GstMessageType types);
Run *preroll(Run *run);
/* Plays to the end, which must come without an error. */
Run *play(Run *run);
/* Seeks, and if it flushes waits for the preroll. */
void seek(Run *run, double rate, GstSeekFlags flags, GstClockTime start, GstClockTime stop);
/* Runs a pipeline to its end, which must come without a warning. */
#define complete(...) \
    G_STMT_START { \
        g_autoptr(Run) completed = play(launch(__VA_ARGS__)); \
        fail_unless_equals_string(completed->warnings->str, ""); \
    } \
    G_STMT_END

/* These give no reference. A negative index counts from the end. */
GstElement *element(Run *run, const char *name);
Track *track(Run *run, const char *name);
GstSample *sample_at(const Track *track, int index);
GstBuffer *buffer_at(const Track *track, int index);
GstEvent *last_event(const Track *track, GstEventType type);
/* Of the buffer's pts. It may be negative. */
GstClockTimeDiff stream_time_at(const Track *track, int index);
const char *caps_of(const Track *track);
const char *payload_at(const Track *track, int index);
guint8 first_byte_at(const Track *track, int index);
/* All the tags of a scope, in GStreamer's notation. */
const char *tags_of(const Track *track, GstTagScope scope);
GstClockTime duration_of(Run *run);

/* By FFmpeg: a line with the sum of each decoded picture, and the seconds of sound. */
const char *picture_sums(const char *file);
double sound_seconds(const char *file);
