/* Chooses when the file can start, and which pad's frame comes next.
 *
 * The library has an interleaver too, but it would copy the frames that wait, and it knows nothing of gaps or of a
 * live pipeline's clock. */
#include "mux/mux.h"

/* How long a live source of pictures or sound is waited for, beyond the pipeline's latency. */
#define PATIENCE GST_SECOND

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
    return MAX(survey.next.earliest - (GstClockTimeDiff)mux->shift, 0) + (survey.awaited ? PATIENCE : 0);
}

static void stop_waiting(GPtrArray *pads) {
    for (guint i = 0; i < pads->len; i++) {
        GstNutMuxPad *pad = pads->pdata[i];
        if (!gst_aggregator_pad_has_buffer(&pad->parent)) pad->is_stalled = TRUE;
    }
}

GstFlowReturn gst_nut_mux_aggregate(GstAggregator *aggregator, gboolean timeout) {
    GstNutMux *mux = GST_NUT_MUX(aggregator);
    if (mux->is_finished) return GST_FLOW_EOS;
    g_autoptr(GPtrArray) pads = current_pads(mux);
    const Survey survey = survey_pads(mux, pads);
    G_GNUC_UNUSED g_autoptr(GstBuffer) held = survey.next.buffer;
    if (survey.silent && (!timeout || !survey.next.pad || survey.undescribed)) return GST_FLOW_OK;
    if (survey.awaited) stop_waiting(pads);
    if (!mux->nut) return gst_nut_mux_start_file(mux, pads);
    if (survey.next.pad) return gst_nut_mux_pad_write(mux, &survey.next);
    const GstFlowReturn flow = gst_nut_mux_finish_file(mux);
    return flow == GST_FLOW_OK ? GST_FLOW_EOS : flow;
}
