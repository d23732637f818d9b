/* Races nutdemux and nutmux against GStreamer's Matroska elements, each in a process of gst-launch-1.0. */
#include <glib.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "report.h"

enum { ROUNDS = 5, MATROSKA = 0, NUT = 1 };
static const char *const NAMES[] = {"matroska", "nut"}, *const ENDINGS[] = {"mkv", "nut"};

/* ffmpeg codes a short clip, and repeats it. */
static const struct {
    const char *name, *clip;
    int repeats;
    const char *pads[3];
} WORKLOADS[] = {
    {"movie",
     "-f lavfi -i testsrc2=s=640x360:r=24:d=10 -f lavfi -i sine=r=48000:d=10 -c:v libx264 -preset veryfast -g 48 -b:v "
     "1300k -c:a aac",
     120,
     {"video_0", "audio_0"}},
    {"speech", "-f lavfi -i sine=r=48000:d=10 -c:a libopus -b:a 44k", 360, {"audio_0"}},
    {"raw", "-f lavfi -i testsrc2=s=1280x720:d=0.4 -c:v rawvideo", 30, {"video_0"}},
};

typedef struct {
    double seconds, peak_bytes;
} Cost;

static char *folder;

/* Runs a command of the shell, which must succeed. */
G_GNUC_PRINTF(1, 2) static Cost run(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *command = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    const pid_t child = fork();
    if (!child) _exit(chdir(folder) || execlp("sh", "sh", "-c", command, NULL));
    int status;
    struct rusage usage;
    if (wait4(child, &status, 0, &usage) != child || status) {
        fprintf(stderr, "failed in %s: %s\n", folder, command);
        exit(1);
    }
    return (Cost){usage.ru_utime.tv_sec + usage.ru_stime.tv_sec +
                      (usage.ru_utime.tv_usec + usage.ru_stime.tv_usec) / 1e6,
                  usage.ru_maxrss * 1024.0};
}

static void make_files(const char *name, int repeats) {
    run("ffmpeg -nostdin -v error -y -stream_loop %d -i clip.mkv -c copy %s.mkv -c copy %s.nut", repeats - 1, name,
        name);
}

typedef enum { DEMUX_PULLED, DEMUX_PUSHED, MUX, TASKS } Task;
static const char *const TASK_NAMES[] = {"demux, pull mode", "demux, push mode", "mux"};

/* Both muxers are fed by the same demuxer, whose time counts on both sides. */
static Cost perform(Task task, int contender, const char *file, const char *const *pads) {
    const int reader = task == MUX ? MATROSKA : contender;
    g_autoptr(GString) pipeline = g_string_new(task == DEMUX_PUSHED ? "pushfilesrc" : "filesrc");
    g_string_append_printf(pipeline, " location=%s.%s ! %sdemux name=d", file, ENDINGS[reader], NAMES[reader]);
    if (task == MUX) g_string_append_printf(pipeline, " %smux name=m ! filesink location=out", NAMES[contender]);
    for (const char *const *pad = pads; *pad; pad++) {
        if (task == MUX)
            g_string_append_printf(pipeline, " d.%s ! %s m.%s", *pad, pads[1] ? "queue !" : "", *pad);
        else
            g_string_append_printf(pipeline, " d.%s ! fakesink async=false", *pad);
    }
    const Cost cost = run("exec gst-launch-1.0 -q %s", pipeline->str);
    run("rm -f out");
    return cost;
}

static void race(Task task, const char *const *pads) {
    double best[] = {INFINITY, INFINITY};
    for (int round = 0; round < ROUNDS; round++)
        for (int contender = MATROSKA; contender <= NUT; contender++)
            best[contender] = fmin(best[contender], perform(task, contender, "long", pads).seconds);
    report_row(TASK_NAMES[task], MILLISECONDS, best, 2);
    report_verdict("nut / matroska", best[NUT] / best[MATROSKA], AT_MOST, 1);
}

static void weigh(Task task, const char *const *pads) {
    const double peaks[] = {perform(task, NUT, "short", pads).peak_bytes, perform(task, NUT, "long", pads).peak_bytes};
    report_row(TASK_NAMES[task], KIBIBYTES, peaks, 2);
    report_verdict("long / short", peaks[1] / peaks[0], AT_MOST, 1.1);
}

int main(void) {
    folder = g_dir_make_tmp("nut-bench-XXXXXX", NULL);
    if (!folder) return 1;
    setvbuf(stdout, NULL, _IOLBF, 0);
    /* A process that has to build the registry would count that. */
    run("gst-inspect-1.0 nutdemux >/dev/null");
    for (guint i = 0; i < G_N_ELEMENTS(WORKLOADS); i++) {
        run("ffmpeg -nostdin -v error -y %s clip.mkv", WORKLOADS[i].clip);
        make_files("long", WORKLOADS[i].repeats);
        make_files("short", WORKLOADS[i].repeats / 10);
        g_autofree char *time = g_strdup_printf("GStreamer, %s: processor time", WORKLOADS[i].name);
        g_autofree char *memory = g_strdup_printf("GStreamer, %s: peak memory", WORKLOADS[i].name);
        report_heading(time, NAMES, 2);
        for (Task task = 0; task < TASKS; task++) race(task, WORKLOADS[i].pads);
        report_heading(memory, (const char *const[]){"a tenth", "whole"}, 2);
        for (Task task = 0; task < TASKS; task++) weigh(task, WORKLOADS[i].pads);
    }
    run("rm -r '%s'", folder);
    report_summary();
    return 0;
}
