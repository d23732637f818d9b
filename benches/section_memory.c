/* A real-time muxer feeds a demuxer through a pipe in memory. The demuxer's reads drive the muxer,
 * so the stream is never held whole. */
#include "meter.h"
#include "report.h"
#include "sections.h"
#include "util.h"

enum { EARLY, LATE, MARKS };
static const size_t FRAMES_AT[MARKS] = {1000000, 10000000};

struct pipe {
    const struct libnut *lib;
    const struct workload *work;
    nut_context_tt *muxer; /* NULL after the last frame */
    size_t frames_written;
    struct file pending;
    double muxer_peak[MARKS];
};

/* Frame `number` of the workload played in a loop. */
static struct frame looped_frame(const struct workload *work, size_t number)
{
    struct frame frame = work->frames[number % work->frame_count];
    frame.pts += (int64_t)(number / work->frame_count) * work->seconds * work->streams[frame.stream].rate;
    return frame;
}

static int pipe_write(void *opaque, size_t size, const uint8_t *data)
{
    struct pipe *pipe = opaque;
    file_append(&pipe->pending, data, size);
    return (int)size;
}

static void mux_one_frame(struct pipe *pipe)
{
    struct frame frame = looped_frame(pipe->work, pipe->frames_written++);
    libnut_write(pipe->lib, pipe->muxer, &frame);
    if (pipe->frames_written == FRAMES_AT[EARLY])
        pipe->muxer_peak[EARLY] = meter_peak(MUXER_METER);
    if (pipe->frames_written == FRAMES_AT[LATE]) {
        pipe->lib->muxer_uninit(pipe->muxer);
        pipe->muxer = NULL;
        pipe->muxer_peak[LATE] = meter_peak(MUXER_METER);
    }
}

/* Fills the whole request, as a blocking read does. */
static size_t pipe_read(void *opaque, size_t size, uint8_t *data)
{
    struct pipe *pipe = opaque;
    size_t count = file_read(&pipe->pending, data, size);
    while (count < size && pipe->muxer) {
        pipe->pending.size = 0;
        file_start_reading(&pipe->pending);
        mux_one_frame(pipe);
        count += file_read(&pipe->pending, data + count, size - count);
    }
    return count;
}

static void report_peak(const char *label, const double peak[MARKS], const struct workload *work)
{
    report_row(label, KIBIBYTES, peak, MARKS);
    report_verdict("MiB beyond the largest frame", (peak[LATE] - work->largest_frame) / (1 << 20), UNDER, 1);
    report_verdict("10 million / 1 million", peak[LATE] / peak[EARLY], AT_MOST, 1);
}

static void run_table(const struct libnut *lib, const char *title, bool audio_keyframes)
{
    report_heading(title, (const char *[]){"1 million", "10 million"}, MARKS);

    struct workload work = workload_live(audio_keyframes);
    struct libnut writing = metered(lib, MUXER_METER), reading = metered(lib, DEMUXER_METER);
    struct pipe pipe = {.lib = &writing, .work = &work, .pending = file_for(&work, MEMORY)};
    nut_muxer_opts_tt options = {.output = {.priv = &pipe, .write = pipe_write}, .realtime_stream = 1};
    pipe.muxer = libnut_start_muxer(&writing, &work, options, -1);

    struct contender demuxer = libnut_contender(&reading);
    void *reader = libnut_open_input(&reading, &work, (nut_input_stream_tt){.priv = &pipe, .read = pipe_read});
    double demuxer_peak[MARKS];
    struct frame frame;
    size_t number = 0;
    for (int mark = 0; mark < MARKS; mark++) {
        for (; number < FRAMES_AT[mark]; number++) {
            struct frame expected = looped_frame(&work, number);
            if (!demuxer.next(reader, &frame) || !frames_equal(&frame, &expected))
                die("%s: frame %zu did not come through the pipe as it was written", lib->name, number);
        }
        demuxer_peak[mark] = meter_peak(DEMUXER_METER);
    }
    if (demuxer.next(reader, &frame))
        die("%s: more frames came through the pipe than were written", lib->name);
    demuxer.close(reader);
    meter_expect_empty(MUXER_METER);
    meter_expect_empty(DEMUXER_METER);

    report_peak("real-time muxer's peak memory", pipe.muxer_peak, &work);
    report_peak("pipe demuxer's peak memory", demuxer_peak, &work);
    file_free(&pipe.pending);
    workload_free(&work);
}

void run_memory(const struct plan *plan)
{
    if (!plan->ours)
        return;
    if (plan->rows[MEMORY_KEYS])
        run_table(plan->ours, "ours, by frames", true);
    if (plan->rows[MEMORY_NO_KEYS])
        run_table(plan->ours, "ours, by frames; one stream has no keyframe", false);
}
