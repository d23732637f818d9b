/* Push mode. Bytes go to the library as they come, and upstream is asked to jump where the library wants others.
 *
 * A jump is a flushing seek in bytes, made from a thread of GStreamer's pool. From the streaming thread it would have
 * upstream restart the very task that is running, even in the middle of its end of stream. */
#include "demux/demux.h"

/* Reading this far on is taken to be quicker than a new request. */
enum { SHORT_JUMP = 256 << 10 };

nut_context_tt *gst_nut_demux_open_pushed(GstNutDemux *demux, nut_demuxer_opts_tt *opts) {
    GstNutDemuxFile *file = &demux->file;
    g_autoptr(GstQuery) query = gst_query_new_seeking(GST_FORMAT_BYTES);
    gboolean is_seekable = FALSE;
    gint64 length;
    if (gst_pad_peer_query(demux->sink, query)) gst_query_parse_seeking(query, NULL, &is_seekable, NULL, NULL);
    is_seekable = is_seekable && gst_pad_peer_query_duration(demux->sink, GST_FORMAT_BYTES, &length) && length > 0;
    file->needs_end = opts->read_index = is_seekable && !file->avoids_jumps;
    nut_context_tt *nut = nut_demuxer_init_pushed(opts);
    if (is_seekable)
        nut_push_length(nut, file->length = length);
    else
        file->offset = 0;
    return nut;
}

static void jump(GstElement *element, G_GNUC_UNUSED gpointer unused) {
    GstNutDemux *demux = GST_NUT_DEMUX(element);
    g_mutex_lock(&demux->jump_lock);
    GST_OBJECT_LOCK(demux);
    const gboolean is_wanted = demux->wants_jump;
    const guint64 offset = demux->jump_offset;
    demux->wants_jump = FALSE;
    demux->jumping_thread = g_thread_self();
    GST_OBJECT_UNLOCK(demux);

    const gboolean has_failed =
        is_wanted &&
        !gst_pad_push_event(demux->sink,
                            gst_event_new_seek(1, GST_FORMAT_BYTES, GST_SEEK_FLAG_FLUSH | GST_SEEK_FLAG_ACCURATE,
                                               GST_SEEK_TYPE_SET, offset, GST_SEEK_TYPE_NONE, -1));
    GST_OBJECT_LOCK(demux);
    demux->jumping_thread = NULL;
    GST_OBJECT_UNLOCK(demux);
    const gboolean is_running = gst_pad_is_active(demux->sink);
    g_mutex_unlock(&demux->jump_lock);
    if (has_failed && is_running)
        GST_ELEMENT_ERROR(demux, RESOURCE, SEEK, ("The source could not go to byte %" G_GUINT64_FORMAT ".", offset),
                          (NULL));
}

static void request_jump(GstNutDemux *demux, guint64 offset) {
    demux->file.awaits_jump = TRUE;
    GST_OBJECT_LOCK(demux);
    demux->wants_jump = TRUE;
    /* At least one byte must come, since it is what makes the loop go on. */
    demux->jump_offset = MIN(offset, demux->file.length - 1);
    GST_OBJECT_UNLOCK(demux);
    gst_element_call_async(GST_ELEMENT(demux), jump, NULL, NULL);
}

static guint64 wanted_offset(GstNutDemux *demux) {
    uint64_t offset = 0;
    nut_wanted_offset(demux->file.nut, &offset);
    return offset;
}

/* A seek has stopped upstream, or found it at its end, so there is a jump even to the next byte. */
void gst_nut_demux_resume_push(GstNutDemux *demux) {
    while (demux->file.seek_stage != SEEK_DONE && gst_nut_demux_go_on_seeking(demux) == GST_FLOW_OK) continue;
    request_jump(demux, wanted_offset(demux));
}

gboolean gst_nut_demux_activate_push(GstNutDemux *demux, gboolean active) {
    if (active) return TRUE;
    /* Upstream stops after this element, and must not do so in the middle of a jump. */
    g_mutex_lock(&demux->jump_lock);
    GST_OBJECT_LOCK(demux);
    demux->wants_jump = FALSE;
    GST_OBJECT_UNLOCK(demux);
    g_mutex_unlock(&demux->jump_lock);
    return TRUE;
}

static GstFlowReturn run(GstNutDemux *demux) {
    GstNutDemuxFile *file = &demux->file;
    const GstFlowReturn flow = gst_nut_demux_run(demux);
    if (flow != GST_NUT_FLOW_NEED_INPUT) {
        gst_nut_demux_finish(demux, flow);
        return flow;
    }
    const guint64 wanted = wanted_offset(demux);
    const gboolean is_far = wanted > file->offset + SHORT_JUMP && !file->avoids_jumps;
    if (file->length && !file->awaits_jump && (wanted < file->offset || is_far)) request_jump(demux, wanted);
    return GST_FLOW_OK;
}

GstFlowReturn gst_nut_demux_chain(G_GNUC_UNUSED GstPad *pad, GstObject *parent, GstBuffer *buffer) {
    GstNutDemux *demux = GST_NUT_DEMUX(parent);
    GstNutDemuxFile *file = &demux->file;
    g_autoptr(GstBuffer) bytes = buffer;
    GstMapInfo map;
    if (file->awaits_jump) return GST_FLOW_OK;
    if (file->is_finished) return GST_FLOW_EOS;
    if (!gst_nut_demux_open(demux) || !gst_buffer_map(bytes, &map, GST_MAP_READ)) return GST_FLOW_ERROR;
    /* The file has grown. */
    if (file->length && file->offset + map.size > file->length)
        nut_push_length(file->nut, file->length = file->offset + map.size);
    const int error = nut_push(file->nut, file->offset, map.data, map.size);
    file->offset += map.size;
    gst_buffer_unmap(bytes, &map);
    return error ? gst_nut_demux_flow_of(demux, error) : run(demux);
}

static void end_input(GstNutDemux *demux) {
    GstNutDemuxFile *file = &demux->file;
    if (file->awaits_jump || file->is_finished || !gst_nut_demux_open(demux)) return;
    nut_end_input(file->nut);
    run(demux);
}

/* souphttpsrc claims to seek wherever it knows the length, and fails for good if the server then ignores a range. */
static void note_http_headers(GstNutDemux *demux, const GstStructure *headers) {
    const GValue *response = gst_structure_get_value(headers, "response-headers");
    if (!response || !GST_VALUE_HOLDS_STRUCTURE(response)) return;
    const GstStructure *fields = gst_value_get_structure(response);
    demux->file.avoids_jumps = TRUE;
    for (int i = 0; i < gst_structure_n_fields(fields); i++) {
        const char *name = gst_structure_nth_field_name(fields, i);
        if (!g_ascii_strcasecmp(name, "Accept-Ranges") || !g_ascii_strcasecmp(name, "Content-Range"))
            demux->file.avoids_jumps = FALSE;
    }
}

/* Returns whether the flush is that of a jump, which downstream must not notice. */
static gboolean take_flush(GstNutDemux *demux, gboolean is_stop) {
    GST_OBJECT_LOCK(demux);
    const gboolean is_own = demux->jumping_thread == g_thread_self(), is_outdated = demux->wants_jump;
    GST_OBJECT_UNLOCK(demux);
    if (is_stop && is_own && !is_outdated) demux->file.awaits_jump = FALSE;
    if (is_stop && !is_own) {
        gst_nut_demux_drop_frames(demux);
        demux->file.needs_segment = TRUE;
    }
    return is_own;
}

gboolean gst_nut_demux_sink_event(GstPad *pad, GstObject *parent, GstEvent *event) {
    GstNutDemux *demux = GST_NUT_DEMUX(parent);
    GstNutDemuxFile *file = &demux->file;
    const GstSegment *segment;
    switch (GST_EVENT_TYPE(event)) {
    case GST_EVENT_FLUSH_START:
    case GST_EVENT_FLUSH_STOP:
        if (GST_PAD_MODE(pad) == GST_PAD_MODE_PULL || take_flush(demux, GST_EVENT_TYPE(event) == GST_EVENT_FLUSH_STOP))
            break;
        return gst_pad_event_default(pad, parent, event);
    case GST_EVENT_SEGMENT:
        gst_event_parse_segment(event, &segment);
        if (segment->format == GST_FORMAT_BYTES && (file->length || !file->nut) &&
            GST_PAD_MODE(pad) == GST_PAD_MODE_PUSH)
            file->offset = segment->start;
        break;
    case GST_EVENT_EOS:
        if (GST_PAD_MODE(pad) == GST_PAD_MODE_PUSH) end_input(demux);
        break;
    case GST_EVENT_CUSTOM_DOWNSTREAM_STICKY:
        if (!gst_event_has_name(event, "http-headers")) return gst_pad_event_default(pad, parent, event);
        note_http_headers(demux, gst_event_get_structure(event));
        break;
    case GST_EVENT_STREAM_START:
    case GST_EVENT_CAPS:
    case GST_EVENT_GAP:
    case GST_EVENT_TAG:
        break;
    default:
        return gst_pad_event_default(pad, parent, event);
    }
    gst_event_unref(event);
    return TRUE;
}
