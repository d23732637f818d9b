/* Registers the two elements and NUT's media type. */
#include "demux/demux.h"
#include "mux/mux.h"

GST_DEBUG_CATEGORY(gst_nut_debug);

void gst_nut_log(void *element, int level, int64_t offset, const char *message) {
    GST_CAT_LEVEL_LOG(gst_nut_debug, level == NUT_LOG_NOTICE ? GST_LEVEL_INFO : GST_LEVEL_WARNING, element,
                      "%s (byte %" G_GINT64_FORMAT ")", message, (gint64)offset);
}

gboolean gst_nut_is_inside(gpointer element, const char *type_name) {
    g_autoptr(GstObject) parent = gst_object_get_parent(element);
    return parent && (!strcmp(G_OBJECT_TYPE_NAME(parent), type_name) || gst_nut_is_inside(parent, type_name));
}

/* Headers that come only after other bytes are those of a live stream that was joined late, or else NUT inside
 * another container, whose own type must win. */
static void find_type(GstTypeFind *find, G_GNUC_UNUSED gpointer unused) {
    enum { START = 64, FURTHEST = 256 << 10 };
    const guint64 length = gst_type_find_get_length(find);
    for (guint64 wanted = START; wanted <= FURTHEST; wanted *= 2) {
        const guint len = length ? MIN(wanted, length) : wanted;
        const guint8 *bytes = gst_type_find_peek(find, 0, len);
        const int format = bytes ? nut_probe_format(bytes, len) : NUT_FORMAT_UNKNOWN;
        if (format == NUT_FORMAT_NUT)
            gst_type_find_suggest_empty_simple(find, wanted == START ? GST_TYPE_FIND_MAXIMUM : GST_TYPE_FIND_LIKELY + 1,
                                               GST_NUT_MEDIA_TYPE);
        if (!bytes || format != NUT_FORMAT_UNKNOWN || len < wanted) return;
    }
}

static gboolean register_all(GstPlugin *plugin) {
    GST_DEBUG_CATEGORY_INIT(gst_nut_debug, "nut", 0, "NUT through libnut");
    g_autoptr(GstCaps) caps = gst_caps_new_empty_simple(GST_NUT_MEDIA_TYPE);
    /* The rank is below that of the common containers, which so are found without a search for NUT's headers. */
    return gst_type_find_register(plugin, GST_NUT_MEDIA_TYPE, GST_RANK_SECONDARY, find_type, "nut", caps, NULL, NULL) &&
           gst_element_register(plugin, "nutdemux", GST_RANK_PRIMARY, gst_nut_demux_get_type()) &&
           gst_element_register(plugin, "nutmux", GST_RANK_PRIMARY, gst_nut_mux_get_type());
}

#define PACKAGE "libnut"
#define RELEASE \
    G_STRINGIFY(NUT_LIBRARY_VERSION_MAJOR) \
    "." G_STRINGIFY(NUT_LIBRARY_VERSION_MINOR) "." G_STRINGIFY(NUT_LIBRARY_VERSION_PATCH)
GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, nut, "Reads and writes the NUT container", register_all,
                  RELEASE, "MIT/X11", PACKAGE, PACKAGE)
