/* Raw pictures piped into ffmpeg in real-time mode, as a recorder sends them. The two processes wait for each other,
 * so this is timed by the wall clock. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "measure.h"
#include "report.h"
#include "sections.h"
#include "util.h"

enum way { CALLBACK, STDIO, DESCRIPTOR, WAYS };

static int write_callback(void *file, size_t size, const uint8_t *data)
{
    file_append(file, data, size);
    return (int)size;
}

static double time_recording(const struct libnut *lib, const struct workload *work, enum way way)
{
    FILE *ffmpeg = popen("exec ffmpeg -v error -f nut -i - -c copy -f null -", "w");
    if (!ffmpeg)
        die("cannot start ffmpeg");
    struct file pipe = {.medium = PIPE, .fd = fileno(ffmpeg)};
    nut_muxer_opts_tt options = {.output.priv = ffmpeg, .realtime_stream = 1};
    if (way == CALLBACK)
        options.output = (nut_output_stream_tt){.priv = &pipe, .write = write_callback};

    double start = wall_clock();
    nut_context_tt *muxer = libnut_start_muxer(lib, work, options, way == DESCRIPTOR ? pipe.fd : -1);
    for (size_t i = 0; i < work->frame_count; i++)
        libnut_write(lib, muxer, &work->frames[i]);
    lib->muxer_uninit(muxer);
    if (pclose(ffmpeg))
        die("ffmpeg failed");
    return (wall_clock() - start) / work->frame_count;
}

void run_ffmpeg(const struct plan *plan)
{
    if (!plan->rows[FD_FFMPEG] || !plan->ours)
        return;
    double best[WAYS] = {NAN, NAN, NAN};
    if (system("command -v ffmpeg >/dev/null") == 0) {
        struct workload work = workload_rgb();
        for (int round = 0; round < plan->rounds; round++)
            for (enum way way = CALLBACK; way < (plan->ours->muxer_init_fd ? WAYS : DESCRIPTOR); way++)
                best[way] = fmin(best[way], time_recording(plan->ours, &work, way));
        workload_free(&work);
    }
    report_heading("ours, 1080p RGB into ffmpeg", (const char *[]){"callback", "FILE *", "descriptor"}, WAYS);
    report_row("a picture, by the wall clock", MILLISECONDS, best, WAYS);
    report_verdict("FILE * / callback", best[STDIO] / best[CALLBACK], AT_MOST, 0.5);
    report_verdict("descriptor / callback", best[DESCRIPTOR] / best[CALLBACK], AT_MOST, 0.5);
}
