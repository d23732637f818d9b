/* nutdemux as GStreamer sees it: its states, and the queries and events that come from downstream. */
#include "demux/demux.h"

G_DEFINE_TYPE(GstNutDemux, gst_nut_demux, GST_TYPE_ELEMENT)

/* The second type is what gst-libav's type finder says. */
static GstStaticPadTemplate sink_template = GST_STATIC_PAD_TEMPLATE(
    "sink", GST_PAD_SINK, GST_PAD_ALWAYS, GST_STATIC_CAPS(GST_NUT_MEDIA_TYPE "; application/x-gst-av-nut"));

static gboolean push_to_pad(G_GNUC_UNUSED GstElement *element, GstPad *pad, gpointer event) {
    gst_pad_push_event(pad, gst_event_ref(event));
    return TRUE;
}

void gst_nut_demux_push_event(GstNutDemux *demux, GstEvent *event) {
    gst_element_foreach_src_pad(GST_ELEMENT(demux), push_to_pad, event);
    gst_event_unref(event);
}

static gboolean answer(GstNutDemux *demux, GstQuery *query) {
    GST_OBJECT_LOCK(demux);
    const GstSegment segment = demux->file.segment;
    const gboolean is_seekable = demux->file.is_seekable;
    GST_OBJECT_UNLOCK(demux);
    if (segment.format != GST_FORMAT_TIME) return FALSE;
    GstFormat format;
    switch (GST_QUERY_TYPE(query)) {
    case GST_QUERY_DURATION:
        gst_query_parse_duration(query, &format, NULL);
        if (format != GST_FORMAT_TIME || !GST_CLOCK_TIME_IS_VALID(segment.duration)) return FALSE;
        gst_query_set_duration(query, format, segment.duration);
        return TRUE;
    case GST_QUERY_POSITION:
        gst_query_parse_position(query, &format, NULL);
        if (format == GST_FORMAT_TIME) gst_query_set_position(query, format, segment.position);
        return format == GST_FORMAT_TIME;
    case GST_QUERY_SEEKING:
        gst_query_parse_seeking(query, &format, NULL, NULL, NULL);
        if (format == GST_FORMAT_TIME && is_seekable)
            gst_query_set_seeking(query, format, TRUE, 0, segment.duration);
        else
            gst_query_set_seeking(query, format, FALSE, -1, -1);
        return TRUE;
    default:
        gst_query_set_segment(query, segment.rate, GST_FORMAT_TIME, segment.start,
                              GST_CLOCK_TIME_IS_VALID(segment.stop) ? segment.stop : segment.duration);
        return TRUE;
    }
}

static gboolean is_about_time(GstQuery *query) {
    const GstQueryType type = GST_QUERY_TYPE(query);
    return type == GST_QUERY_DURATION || type == GST_QUERY_POSITION || type == GST_QUERY_SEEKING ||
           type == GST_QUERY_SEGMENT;
}

/* Upstream is not asked about time. Its bytes are not a stream's, and a parser would estimate a duration from them. */
gboolean gst_nut_demux_src_query(GstPad *pad, GstObject *parent, GstQuery *query) {
    return is_about_time(query) ? answer(GST_NUT_DEMUX(parent), query) : gst_pad_query_default(pad, parent, query);
}

gboolean gst_nut_demux_src_event(GstPad *pad, GstObject *parent, GstEvent *event) {
    if (GST_EVENT_TYPE(event) == GST_EVENT_SEEK) return gst_nut_demux_seek(GST_NUT_DEMUX(parent), event);
    return gst_pad_event_default(pad, parent, event);
}

static gboolean activate(GstPad *sink, G_GNUC_UNUSED GstObject *parent) {
    g_autoptr(GstQuery) query = gst_query_new_scheduling();
    const gboolean can_pull =
        gst_pad_peer_query(sink, query) &&
        gst_query_has_scheduling_mode_with_flags(query, GST_PAD_MODE_PULL, GST_SCHEDULING_FLAG_SEEKABLE);
    return gst_pad_activate_mode(sink, can_pull ? GST_PAD_MODE_PULL : GST_PAD_MODE_PUSH, TRUE);
}

static gboolean activate_mode(GstPad *sink, GstObject *parent, GstPadMode mode, gboolean active) {
    GstNutDemux *demux = GST_NUT_DEMUX(parent);
    GST_PAD_STREAM_LOCK(sink);
    demux->mode = active ? mode : GST_PAD_MODE_NONE;
    GST_PAD_STREAM_UNLOCK(sink);
    return mode == GST_PAD_MODE_PULL ? gst_nut_demux_activate_pull(demux, active)
                                     : gst_nut_demux_activate_push(demux, active);
}

static GstStateChangeReturn change_state(GstElement *element, GstStateChange change) {
    GstNutDemux *demux = GST_NUT_DEMUX(element);
    const GstStateChangeReturn result = GST_ELEMENT_CLASS(gst_nut_demux_parent_class)->change_state(element, change);
    if (change == GST_STATE_CHANGE_PAUSED_TO_READY) {
        g_rec_mutex_lock(&demux->seek_lock);
        gst_nut_demux_close(demux);
        g_rec_mutex_unlock(&demux->seek_lock);
    }
    return result;
}

/* decodebin and parsebin drop an element's errors until a moment after they have started it, and would then wait for
 * its pads for ever. A task that pulls can fail within that moment, so such an error comes from the sink pad. */
static gboolean post_message(GstElement *element, GstMessage *message) {
    GstNutDemux *demux = GST_NUT_DEMUX(element);
    if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR && demux->mode == GST_PAD_MODE_PULL && !demux->file.has_pads &&
        (gst_nut_is_inside(demux, "GstDecodeBin") || gst_nut_is_inside(demux, "GstParseBin"))) {
        message = gst_message_make_writable(message);
        gst_object_replace(&GST_MESSAGE_SRC(message), GST_OBJECT(demux->sink));
    }
    return GST_ELEMENT_CLASS(gst_nut_demux_parent_class)->post_message(element, message);
}

static void finalize(GObject *object) {
    GstNutDemux *demux = GST_NUT_DEMUX(object);
    gst_flow_combiner_free(demux->flows);
    gst_queue_array_free(demux->queue);
    g_rec_mutex_clear(&demux->seek_lock);
    g_mutex_clear(&demux->jump_lock);
    G_OBJECT_CLASS(gst_nut_demux_parent_class)->finalize(object);
}

static void gst_nut_demux_class_init(GstNutDemuxClass *class) {
    GstElementClass *element = GST_ELEMENT_CLASS(class);
    G_OBJECT_CLASS(class)->finalize = finalize;
    element->change_state = change_state;
    element->post_message = post_message;
    gst_element_class_set_static_metadata(element, "NUT demuxer", "Codec/Demuxer",
                                          "Reads the video, sound and subtitles of a NUT file or stream", "libnut");
    gst_element_class_add_static_pad_template(element, &sink_template);
    gst_nut_add_stream_templates(element, GST_PAD_SRC, GST_PAD_SOMETIMES, GST_TYPE_PAD);
}

static void gst_nut_demux_init(GstNutDemux *demux) {
    demux->flows = gst_flow_combiner_new();
    demux->queue = gst_queue_array_new_for_struct(sizeof(GstNutDemuxFrame), 16);
    g_rec_mutex_init(&demux->seek_lock);
    g_mutex_init(&demux->jump_lock);
    demux->sink = gst_pad_new_from_static_template(&sink_template, "sink");
    gst_pad_set_activate_function(demux->sink, activate);
    gst_pad_set_activatemode_function(demux->sink, activate_mode);
    gst_pad_set_chain_function(demux->sink, gst_nut_demux_chain);
    gst_pad_set_event_function(demux->sink, gst_nut_demux_sink_event);
    gst_element_add_pad(GST_ELEMENT(demux), demux->sink);
}
