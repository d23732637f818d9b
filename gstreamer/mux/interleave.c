/* Chooses when the file can start, and which pad's frame comes next.
 *
 * The library has an interleaver too, but it would copy the frames that wait, and it knows nothing of gaps or of a
 * live pipeline's clock. */
#include "mux/mux.h"

/* How long a live source of pictures or sound is waited for, beyond the pipeline's latency. */
#define PATIENCE (2 * GST_SECOND)

/* A pad of GstAggregator holds one buffer, or as many as its `latency` lasts. With one, every frame costs two switches
 * between threads, which is more than all the work on a small frame. So where nothing is live and the application has
 * set no latency, the queues are deepened, until a frame shows that they could take much memory: a large
 * one, or one without a time to measure the queue by. */
#define QUEUE_DEPTH (4 * GST_SECOND)
enum { LARGE_FRAME = 256 << 10 };

static void deepen_queues(GstNutMux *mux) {
    GstClockTime latency;
    g_object_get(mux, "latency", &latency, NULL);
    const gboolean is_live = GST_CLOCK_TIME_IS_VALID(gst_aggregator_get_latency(&mux->parent));
    mux->has_deep_queues = !latency && !is_live && !mux->file_is_realtime;
    if (mux->has_deep_queues) g_object_set(mux, "latency", QUEUE_DEPTH, NULL);
}

void gst_nut_mux_restore_queues(GstNutMux *mux) {
    if (mux->has_deep_queues) g_object_set(mux, "latency", (GstClockTime)0, NULL);
    mux->has_deep_queues = FALSE;
}

static gboolean add_pad(G_GNUC_UNUSED GstElement *element, GstPad *pad, gpointer pads) {
    g_ptr_array_add(pads, gst_object_ref(pad));
    return TRUE;
}

static GPtrArray *current_pads(GstNutMux *mux) {
    if (mux->pads) return g_ptr_array_ref(mux->pads);
    GPtrArray *pads = g_ptr_array_new_with_free_func(gst_object_unref);
    gst_element_foreach_sink_pad(GST_ELEMENT(mux), add_pad, pads);
    return pads;
}

typedef struct {
    /* The earliest frame at hand. Its `pad` is NULL if there is none. */
    GstNutMuxFrame next;
    /* Pads that have nothing at hand and have not ended; those of them that should soon deliver; and those of which
     * too little is known for a header. */
    guint silent, awaited, undescribed;
} Survey;

static gboolean is_awaited(const GstNutMuxPad *pad) {
    return pad->stream_class != NUT_SUBTITLE_CLASS && !pad->is_stalled;
}

static Survey survey_pads(GstNutMux *mux, GPtrArray *pads) {
    Survey survey = {0};
    for (guint i = 0; i < pads->len; i++) {
        GstNutMuxFrame frame;
        GstNutMuxPad *pad = pads->pdata[i];
        const gboolean has_frame = gst_nut_mux_pad_next_frame(pad, mux->shift, &frame);
        if (frame.buffer) {
            pad->is_stalled = FALSE;
        } else if (!gst_nut_mux_pad_has_ended(pad)) {
            survey.silent++;
            survey.awaited += is_awaited(pad);
            survey.undescribed += !pad->caps && pad->stream_class != NUT_SUBTITLE_CLASS;
        }
        if (has_frame && (!survey.next.pad || frame.earliest < survey.next.earliest)) {
            gst_clear_buffer(&survey.next.buffer);
            survey.next = frame;
        } else {
            gst_clear_buffer(&frame.buffer);
        }
    }
    return survey;
}

/* In a live pipeline, the running time at which the earliest frame is written without waiting for silent pads. */
GstClockTime gst_nut_mux_deadline(GstAggregator *aggregator) {
    GstNutMux *mux = GST_NUT_MUX(aggregator);
    g_autoptr(GPtrArray) pads = current_pads(mux);
    Survey survey = survey_pads(mux, pads);
    gst_clear_buffer(&survey.next.buffer);
    if (!survey.next.pad || survey.undescribed) return GST_CLOCK_TIME_NONE;
    const GstClockTime due = MAX(survey.next.earliest - (GstClockTimeDiff)mux->shift, 0);
    if (!survey.awaited) return due;
    /* The wait counts from its own start, so an encoder that is slower than real time is still waited for. */
    return GST_CLOCK_TIME_IS_VALID(mux->waiting_since) ? MAX(due, mux->waiting_since) + PATIENCE : due;
}

/* Called when a deadline has passed with pictures or sound missing. The first one only starts the wait. An encoder
 * declares its latency late, and the base class learns of it only by a query. */
static gboolean waits_on(GstNutMux *mux) {
    if (!GST_CLOCK_TIME_IS_VALID(mux->waiting_since)) {
        mux->waiting_since = gst_element_get_current_running_time(GST_ELEMENT(mux));
        return GST_CLOCK_TIME_IS_VALID(mux->waiting_since);
    }
    const GstClockTime before = gst_aggregator_get_latency(&mux->parent);
    g_autoptr(GstQuery) query = gst_query_new_latency();
    gst_pad_query(mux->parent.srcpad, query);
    return gst_aggregator_get_latency(&mux->parent) > before;
}

static void stop_waiting(GPtrArray *pads) {
    for (guint i = 0; i < pads->len; i++) {
        GstNutMuxPad *pad = pads->pdata[i];
        if (!gst_aggregator_pad_has_buffer(&pad->parent)) pad->is_stalled = TRUE;
    }
}

/* Some pad has nothing at hand. */
#define FLOW_WAIT GST_FLOW_CUSTOM_SUCCESS

static GstFlowReturn step(GstNutMux *mux, gboolean timeout) {
    g_autoptr(GPtrArray) pads = current_pads(mux);
    const Survey survey = survey_pads(mux, pads);
    g_autoptr(GstBuffer) held = survey.next.buffer;
    if (survey.silent && (!timeout || !survey.next.pad || survey.undescribed)) return FLOW_WAIT;
    if (survey.awaited && waits_on(mux)) return FLOW_WAIT;
    if (survey.awaited) stop_waiting(pads);
    mux->waiting_since = GST_CLOCK_TIME_NONE;
    const gboolean is_costly =
        held && (gst_buffer_get_size(held) >= LARGE_FRAME || GST_BUFFER_DTS_OR_PTS(held) > G_MAXINT64);
    if (is_costly) gst_nut_mux_restore_queues(mux);
    if (!mux->nut) {
        const GstFlowReturn flow = gst_nut_mux_start_file(mux, pads);
        if (!is_costly) deepen_queues(mux);
        return flow;
    }
    if (survey.next.pad) return gst_nut_mux_pad_write(mux, &survey.next);
    const GstFlowReturn flow = gst_nut_mux_finish_file(mux);
    return flow == GST_FLOW_OK ? GST_FLOW_EOS : flow;
}

/* The base class walks all pads several times between two calls, so a call takes every frame that is at hand. */
GstFlowReturn gst_nut_mux_aggregate(GstAggregator *aggregator, gboolean timeout) {
    GstNutMux *mux = GST_NUT_MUX(aggregator);
    GstFlowReturn flow = mux->is_finished ? GST_FLOW_EOS : step(mux, timeout);
    while (flow == GST_FLOW_OK) flow = step(mux, FALSE);
    return flow == FLOW_WAIT ? GST_FLOW_OK : flow;
}
