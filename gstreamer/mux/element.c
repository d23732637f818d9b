/* nutmux as GStreamer sees it: properties, pads, events and queries. */
#include "mux/mux.h"

G_DEFINE_TYPE_WITH_CODE(GstNutMux, gst_nut_mux, GST_TYPE_AGGREGATOR,
                        G_IMPLEMENT_INTERFACE(GST_TYPE_TAG_SETTER, NULL)
                            G_IMPLEMENT_INTERFACE(GST_TYPE_TOC_SETTER, NULL))
#define PARENT GST_AGGREGATOR_CLASS(gst_nut_mux_parent_class)

enum { PROP_PROFILE = 1, PROP_REALTIME };

static GType register_profiles(void) {
    static const GEnumValue profiles[] = {
        {NUT_PROFILE_V3, "Version 3, as FFmpeg writes it", "v3"},
        {NUT_PROFILE_2006, "Version 3 without the additions of 2008", "2006"},
        {NUT_PROFILE_V2, "Version 2, for the old libnut", "v2"},
        {NUT_PROFILE_V4, "Version 4, which keeps the trimming of sound", "v4"},
        {0, NULL, NULL},
    };
    return g_enum_register_static("GstNutProfile", profiles);
}

static void set_property(GObject *object, guint id, const GValue *value, G_GNUC_UNUSED GParamSpec *spec) {
    GstNutMux *mux = GST_NUT_MUX(object);
    GST_OBJECT_LOCK(mux);
    if (id == PROP_PROFILE) mux->profile = g_value_get_enum(value);
    if (id == PROP_REALTIME) mux->realtime = g_value_get_boolean(value);
    GST_OBJECT_UNLOCK(mux);
}

static void get_property(GObject *object, guint id, GValue *value, G_GNUC_UNUSED GParamSpec *spec) {
    GstNutMux *mux = GST_NUT_MUX(object);
    GST_OBJECT_LOCK(mux);
    if (id == PROP_PROFILE) g_value_set_enum(value, mux->profile);
    if (id == PROP_REALTIME) g_value_set_boolean(value, mux->realtime);
    GST_OBJECT_UNLOCK(mux);
}

static gboolean has_pad(GstElement *element, const char *name) {
    g_autoptr(GstPad) pad = gst_element_get_static_pad(element, name);
    return pad != NULL;
}

/* The base class would name every pad "sink_%u". */
static GstPad *request_pad(GstElement *element, GstPadTemplate *template, const char *name, const GstCaps *caps) {
    if (g_atomic_pointer_get(&GST_NUT_MUX(element)->nut)) {
        GST_WARNING_OBJECT(element, "NUT cannot add a stream after its headers");
        return NULL;
    }
    const char *pattern = GST_PAD_TEMPLATE_NAME_TEMPLATE(template);
    g_autofree char *chosen = name && !strchr(name, '%') ? g_strdup(name) : NULL;
    if (chosen && has_pad(element, chosen)) return NULL;
    for (guint number = 0; !chosen || has_pad(element, chosen); number++) {
        g_free(chosen);
        chosen = g_strdup_printf("%.*s%u", (int)strcspn(pattern, "%"), pattern, number);
    }
    return GST_ELEMENT_CLASS(PARENT)->request_new_pad(element, template, chosen, caps);
}

static GstAggregatorPad *create_pad(G_GNUC_UNUSED GstAggregator *aggregator, GstPadTemplate *template, const char *name,
                                    G_GNUC_UNUSED const GstCaps *caps) {
    GstNutMuxPad *pad =
        g_object_new(gst_nut_mux_pad_get_type(), "name", name, "direction", GST_PAD_SINK, "template", template, NULL);
    while (strcmp(gst_nut_template_name(pad->stream_class), GST_PAD_TEMPLATE_NAME_TEMPLATE(template)))
        pad->stream_class++;
    /* Encoders leave out fields such as `framed`, which the templates have so that unframed data gets a parser. */
    GST_PAD_SET_ACCEPT_INTERSECT(pad);
    GST_PAD_SET_ACCEPT_TEMPLATE(pad);
    return GST_AGGREGATOR_PAD(pad);
}

/* splitmuxsink starts a new file when the muxer refuses caps. Any other upstream would post an error before the file
 * could be finished, so there the caps are taken, and the muxer fails when their first frame is due. */
static GstFlowReturn sink_event_pre_queue(GstAggregator *aggregator, GstAggregatorPad *pad, GstEvent *event) {
    if (GST_EVENT_TYPE(event) == GST_EVENT_CAPS && gst_nut_is_inside(aggregator, "GstSplitMuxSink")) {
        g_autoptr(GstCaps) current = gst_pad_get_current_caps(GST_PAD(pad));
        GstCaps *caps;
        gst_event_parse_caps(event, &caps);
        if (current && gst_nut_caps_conflict(current, caps)) {
            gst_event_unref(event);
            return GST_FLOW_NOT_NEGOTIATED;
        }
    }
    return PARENT->sink_event_pre_queue(aggregator, pad, event);
}

static void take_caps(GstNutMuxPad *pad, GstEvent *event) {
    GstCaps *caps;
    gst_event_parse_caps(event, &caps);
    if (!pad->description.format) {
        gst_caps_replace(&pad->caps, caps);
        return;
    }
    pad->conflict = gst_nut_caps_conflict(pad->caps, caps);
    pad->has_markup = !g_strcmp0(gst_structure_get_string(gst_caps_get_structure(caps, 0), "format"), "pango-markup");
}

static void forget_toc(GstNutMux *mux) {
    if (mux->upstream_toc) gst_toc_unref(mux->upstream_toc);
    mux->upstream_toc = NULL;
}

static void take_tags(GstNutMux *mux, GstNutMuxPad *pad, GstEvent *event) {
    GstTagList *tags;
    gst_event_parse_tag(event, &tags);
    const gboolean is_global = gst_tag_list_get_scope(tags) == GST_TAG_SCOPE_GLOBAL;
    GstTagList **kept = is_global ? &mux->upstream_tags : &pad->tags;
    g_autoptr(GstTagList) before = *kept;
    *kept = gst_tag_list_merge(before, tags, GST_TAG_MERGE_REPLACE);
    if (is_global && !(before && gst_tag_list_is_equal(before, *kept))) gst_nut_mux_send_tags(mux);
}

static gboolean sink_event(GstAggregator *aggregator, GstAggregatorPad *sink, GstEvent *event) {
    GstNutMux *mux = GST_NUT_MUX(aggregator);
    GstNutMuxPad *pad = GST_NUT_MUX_PAD(sink);
    GstStreamFlags flags;
    switch (GST_EVENT_TYPE(event)) {
    case GST_EVENT_STREAM_START:
        gst_event_parse_stream_flags(event, &flags);
        pad->is_default = (flags & GST_STREAM_FLAG_SELECT) != 0;
        return PARENT->sink_event(aggregator, sink, event);
    case GST_EVENT_CAPS:
        take_caps(pad, event);
        break;
    case GST_EVENT_TAG:
        take_tags(mux, pad, event);
        break;
    case GST_EVENT_TOC:
        forget_toc(mux);
        gst_event_parse_toc(event, &mux->upstream_toc, NULL);
        break;
    default:
        return PARENT->sink_event(aggregator, sink, event);
    }
    gst_event_unref(event);
    return TRUE;
}

static gboolean refuse_seeking(GstQuery *query) {
    GstFormat format;
    gst_query_parse_seeking(query, &format, NULL, NULL, NULL);
    gst_query_set_seeking(query, format, FALSE, -1, -1);
    return TRUE;
}

static gboolean sink_query(GstAggregator *aggregator, GstAggregatorPad *pad, GstQuery *query) {
    switch (GST_QUERY_TYPE(query)) {
    case GST_QUERY_SEEKING:
        /* An encoder that finds a file downstream would go back to rewrite its header. */
        return refuse_seeking(query);
    case GST_QUERY_ACCEPT_CAPS:
        /* The reason is given at sink_event_pre_queue. */
        if (!gst_pad_has_current_caps(GST_PAD(pad))) break;
        gst_query_set_accept_caps_result(query, TRUE);
        return TRUE;
    default:
        break;
    }
    return PARENT->sink_query(aggregator, pad, query);
}

static gboolean src_query(GstAggregator *aggregator, GstQuery *query) {
    return GST_QUERY_TYPE(query) == GST_QUERY_SEEKING ? refuse_seeking(query) : PARENT->src_query(aggregator, query);
}

static gboolean src_event(GstAggregator *aggregator, GstEvent *event) {
    if (GST_EVENT_TYPE(event) != GST_EVENT_SEEK) return PARENT->src_event(aggregator, event);
    gst_event_unref(event);
    return FALSE;
}

/* A file sink empties its file at a flush, so what follows is a new file. */
static GstFlowReturn flush(GstAggregator *aggregator) {
    gst_nut_mux_close_file(GST_NUT_MUX(aggregator));
    return GST_FLOW_OK;
}

static gboolean forget_stream(G_GNUC_UNUSED GstElement *element, GstPad *sink, G_GNUC_UNUSED gpointer unused) {
    gst_clear_caps(&GST_NUT_MUX_PAD(sink)->caps);
    gst_clear_tag_list(&GST_NUT_MUX_PAD(sink)->tags);
    return TRUE;
}

static gboolean stop(GstAggregator *aggregator) {
    GstNutMux *mux = GST_NUT_MUX(aggregator);
    gst_nut_mux_close_file(mux);
    gst_element_foreach_sink_pad(GST_ELEMENT(mux), forget_stream, NULL);
    gst_clear_tag_list(&mux->upstream_tags);
    forget_toc(mux);
    return TRUE;
}

static void gst_nut_mux_class_init(GstNutMuxClass *class) {
    GObjectClass *object = G_OBJECT_CLASS(class);
    object->set_property = set_property;
    object->get_property = get_property;
    const GParamFlags flags = G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS | GST_PARAM_MUTABLE_READY;
    g_object_class_install_property(object, PROP_PROFILE,
                                    g_param_spec_enum("profile", "Profile", "The dialect of NUT to write",
                                                      register_profiles(), NUT_PROFILE_V3, flags));
    g_object_class_install_property(object, PROP_REALTIME,
                                    g_param_spec_boolean("realtime", "Real time",
                                                         "Send each frame at once, and write no index or spare headers",
                                                         FALSE, flags));

    GstElementClass *element = GST_ELEMENT_CLASS(class);
    element->request_new_pad = request_pad;
    gst_element_class_set_static_metadata(element, "NUT muxer", "Codec/Muxer",
                                          "Writes video, sound and subtitles as a NUT file or stream", "libnut");
    static GstStaticPadTemplate source =
        GST_STATIC_PAD_TEMPLATE("src", GST_PAD_SRC, GST_PAD_ALWAYS, GST_STATIC_CAPS(GST_NUT_MEDIA_TYPE));
    gst_element_class_add_static_pad_template_with_gtype(element, &source, GST_TYPE_AGGREGATOR_PAD);
    gst_nut_add_stream_templates(element, GST_PAD_SINK, GST_PAD_REQUEST, gst_nut_mux_pad_get_type());

    GstAggregatorClass *aggregator = GST_AGGREGATOR_CLASS(class);
    aggregator->create_new_pad = create_pad;
    aggregator->sink_event_pre_queue = sink_event_pre_queue;
    aggregator->sink_event = sink_event;
    aggregator->sink_query = sink_query;
    aggregator->src_event = src_event;
    aggregator->src_query = src_query;
    aggregator->aggregate = gst_nut_mux_aggregate;
    aggregator->get_next_time = gst_nut_mux_deadline;
    aggregator->flush = flush;
    aggregator->stop = stop;
    /* The caps are set with the file's headers. */
    aggregator->negotiate = NULL;
}

static void gst_nut_mux_init(GstNutMux *mux) {
    mux->profile = NUT_PROFILE_V3;
    mux->waiting_since = GST_CLOCK_TIME_NONE;
}
