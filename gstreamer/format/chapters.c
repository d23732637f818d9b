/* Chapters. NUT has one level of them, and they must not overlap. */
#include "format/tags.h"

static gint64 start_of(const GstTocEntry *entry) {
    gint64 start;
    gst_toc_entry_get_start_stop_times(entry, &start, NULL);
    return start;
}

static gint by_start(gconstpointer one, gconstpointer other) {
    const gint64 a = start_of(*(GstTocEntry *const *)one), b = start_of(*(GstTocEntry *const *)other);
    return (a > b) - (a < b);
}

static GstTocEntry *new_chapter(const nut_info_packet_tt *packet, GstClockTime origin) {
    g_autofree char *id = g_strdup_printf("chapter-%d", packet->chapter_id);
    GstTocEntry *chapter = gst_toc_entry_new(GST_TOC_ENTRY_TYPE_CHAPTER, id);
    const GstClockTime start = gst_nut_clock_time(packet->chapter_start, packet->chapter_tb);
    const GstClockTime stop = gst_nut_clock_time(packet->chapter_start + packet->chapter_len, packet->chapter_tb);
    gst_toc_entry_set_start_stop_times(chapter, MAX(start, origin) - origin,
                                       stop > start ? (gint64)(MAX(stop, origin) - origin) : -1);
    gst_toc_entry_set_tags(chapter, gst_tag_list_new_empty());
    return chapter;
}

GstToc *gst_nut_toc_from_info(const nut_info_packet_tt *packets, GstClockTime origin) {
    /* A TOC takes quadratic time to fill. */
    enum { MOST_CHAPTERS = 10000 };
    g_autoptr(GHashTable) by_id = g_hash_table_new(NULL, NULL);
    g_autoptr(GPtrArray) chapters = g_ptr_array_new();
    for (const nut_info_packet_tt *packet = packets; packet && packet->count >= 0; packet++) {
        if (packet->chapter_id <= 0 || chapters->len == MOST_CHAPTERS) continue;
        GstTocEntry *chapter = g_hash_table_lookup(by_id, GINT_TO_POINTER(packet->chapter_id));
        if (!chapter) {
            g_ptr_array_add(chapters, chapter = new_chapter(packet, origin));
            g_hash_table_insert(by_id, GINT_TO_POINTER(packet->chapter_id), chapter);
        }
        gst_nut_tags_from_info(gst_toc_entry_get_tags(chapter), packet);
    }
    if (!chapters->len) return NULL;
    g_ptr_array_sort(chapters, by_start);
    GstTocEntry *edition = gst_toc_entry_new(GST_TOC_ENTRY_TYPE_EDITION, "edition");
    for (guint i = 0; i < chapters->len; i++) gst_toc_entry_append_sub_entry(edition, chapters->pdata[i]);
    GstToc *toc = gst_toc_new(GST_TOC_SCOPE_GLOBAL);
    gst_toc_append_entry(toc, edition);
    return toc;
}

/* Takes the outermost entries that have a time, and of editions or angles only the first. */
static void collect(const GList *entries, GPtrArray *chapters) {
    for (; entries; entries = entries->next) {
        const gboolean is_alternative = gst_toc_entry_is_alternative(entries->data);
        if (!is_alternative && start_of(entries->data) >= 0)
            g_ptr_array_add(chapters, entries->data);
        else
            collect(gst_toc_entry_get_sub_entries(entries->data), chapters);
        if (is_alternative) return;
    }
}

void gst_nut_toc_to_info(const GstToc *toc, GstClockTime origin, GstClockTime duration, GstNutInfoList *list) {
    g_autoptr(GPtrArray) chapters = g_ptr_array_new();
    collect(gst_toc_get_entries(toc), chapters);
    g_ptr_array_sort(chapters, by_start);
    for (guint i = 0; i < chapters->len; i++) {
        gint64 start, stop;
        gst_toc_entry_get_start_stop_times(chapters->pdata[i], &start, &stop);
        const gint64 next = i + 1 < chapters->len ? start_of(chapters->pdata[i + 1]) : -1;
        if (next >= 0 && (stop < 0 || stop > next)) stop = next;
        if (stop < 0) stop = duration;
        const nut_info_packet_tt packet = {.chapter_id = i + 1,
                                           .chapter_tb = {1, GST_SECOND},
                                           .chapter_start = origin + start,
                                           .chapter_len = MAX(stop, start) - start};
        gst_nut_info_list_add(list, packet, gst_toc_entry_get_tags(chapters->pdata[i]));
    }
}
