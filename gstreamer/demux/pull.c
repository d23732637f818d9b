/* Pull mode. The library reads through callbacks, and a large payload goes from the source straight to its buffer. */
#include <stdio.h>

#include "demux/demux.h"

static size_t read_bytes(void *element, size_t len, uint8_t *bytes) {
    GstNutDemux *demux = element;
    GstNutDemuxFile *file = &demux->file;
    len = MIN(len, G_MAXINT);
    /* At the end of a file, GstBaseSrc fills only a part of a given buffer and does not shorten it. */
    const gboolean is_direct = file->offset + len < file->length;
    g_autoptr(GstBuffer) buffer = is_direct ? gst_buffer_new_wrapped_full(0, bytes, len, 0, len, NULL, NULL) : NULL;
    const GstFlowReturn flow = gst_pad_pull_range(demux->sink, file->offset, len, &buffer);
    if (flow == GST_FLOW_EOS) return 0;
    if (flow != GST_FLOW_OK) {
        file->pull_flow = flow;
        return (size_t)-1;
    }
    len = is_direct ? gst_buffer_get_size(buffer) : gst_buffer_extract(buffer, 0, bytes, len);
    file->offset += len;
    return len;
}

/* The length stays as it was if the query fails, which it does while the element stops. */
static guint64 update_length(GstNutDemux *demux) {
    gint64 length;
    if (gst_pad_peer_query_duration(demux->sink, GST_FORMAT_BYTES, &length) && length > 0) demux->file.length = length;
    return demux->file.length;
}

static nut_off_tt seek_bytes(void *element, long long distance, int whence) {
    GstNutDemux *demux = element;
    gint64 from = whence == SEEK_CUR ? demux->file.offset : 0;
    if (whence == SEEK_END && !(from = update_length(demux))) return -1;
    if (distance < -from || distance > G_MAXINT64 - from) return -1;
    return demux->file.offset = from + distance;
}

nut_context_tt *gst_nut_demux_open_pulled(GstNutDemux *demux, nut_demuxer_opts_tt *opts) {
    opts->input = (nut_input_stream_tt){.priv = demux, .read = read_bytes, .seek = seek_bytes};
    update_length(demux);
    demux->file.needs_end = TRUE;
    return nut_demuxer_init(opts);
}

static void loop(gpointer element) {
    GstNutDemux *demux = element;
    const GstFlowReturn flow = gst_nut_demux_open(demux) ? gst_nut_demux_run(demux) : GST_FLOW_ERROR;
    /* The task pauses first, since the application may answer the end of a segment with a seek on this thread. */
    gst_pad_pause_task(demux->sink);
    gst_nut_demux_finish(demux, flow);
}

void gst_nut_demux_resume_pull(GstNutDemux *demux) {
    gst_pad_start_task(demux->sink, loop, demux, NULL);
}

gboolean gst_nut_demux_activate_pull(GstNutDemux *demux, gboolean active) {
    return active ? gst_pad_start_task(demux->sink, loop, demux, NULL) : gst_pad_stop_task(demux->sink);
}
