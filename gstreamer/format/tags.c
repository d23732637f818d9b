#include "format/tags.h"

#include <gst/tag/tag.h>
#include <stdio.h>

/* The names are those under which FFmpeg shows the tags. The library knows their other spellings. */
static const struct {
    const char *name, *tag;
} TAGS[] = {
    {"Title", GST_TAG_TITLE},
    {"Author", GST_TAG_ARTIST},
    {"Description", GST_TAG_DESCRIPTION},
    {"Copyright", GST_TAG_COPYRIGHT},
    {"Encoder", GST_TAG_ENCODER},
    {"Keywords", GST_TAG_KEYWORDS},
    {"CaptureDevice", GST_TAG_DEVICE_MODEL},
    {"X-CreationTime", GST_TAG_DATE_TIME},
    {"creation_time", GST_TAG_DATE_TIME},
    {"album", GST_TAG_ALBUM},
    {"album_artist", GST_TAG_ALBUM_ARTIST},
    {"comment", GST_TAG_COMMENT},
    {"composer", GST_TAG_COMPOSER},
    {"disc", GST_TAG_ALBUM_VOLUME_NUMBER},
    {"encoded_by", GST_TAG_ENCODED_BY},
    {"genre", GST_TAG_GENRE},
    {"ISRC", GST_TAG_ISRC},
    {"license", GST_TAG_LICENSE},
    {"lyrics", GST_TAG_LYRICS},
    {"performer", GST_TAG_PERFORMER},
    {"publisher", GST_TAG_PUBLISHER},
    {"track", GST_TAG_TRACK_NUMBER},
    {"REPLAYGAIN_TRACK_GAIN", GST_TAG_TRACK_GAIN},
    {"REPLAYGAIN_TRACK_PEAK", GST_TAG_TRACK_PEAK},
    {"REPLAYGAIN_ALBUM_GAIN", GST_TAG_ALBUM_GAIN},
    {"REPLAYGAIN_ALBUM_PEAK", GST_TAG_ALBUM_PEAK},
};

/* The field as valid text, or NULL if it is binary, a time or empty. */
static char *text_of(const nut_info_field_tt *field) {
    if (!strcmp(field->type, "v") || !strcmp(field->type, "s"))
        return g_strdup_printf("%" G_GINT64_FORMAT, (gint64)field->val);
    if (strcmp(field->type, "UTF-8") || field->val <= 0) return NULL;
    return g_utf8_make_valid((const char *)field->data, field->val);
}

static gboolean add_text_as(GstTagList *tags, const char *tag, const char *text) {
    const GType type = gst_tag_get_type(tag);
    char *end;
    if (type == G_TYPE_STRING) {
        gst_tag_list_add(tags, GST_TAG_MERGE_APPEND, tag, text, NULL);
    } else if (type == GST_TYPE_DATE_TIME) {
        g_autoptr(GstDateTime) date = gst_date_time_new_from_iso8601_string(text);
        if (!date) return FALSE;
        gst_tag_list_add(tags, GST_TAG_MERGE_KEEP, tag, date, NULL);
    } else {
        /* What follows the number is a unit or a total, as in "-3.2 dB" and "3/12". */
        const double number = g_ascii_strtod(text, &end);
        if (end == text) return FALSE;
        if (type == G_TYPE_DOUBLE)
            gst_tag_list_add(tags, GST_TAG_MERGE_KEEP, tag, number, NULL);
        else if (number >= 1 && number <= G_MAXUINT)
            gst_tag_list_add(tags, GST_TAG_MERGE_KEEP, tag, (guint)number, NULL);
    }
    return TRUE;
}

static void add_picture(GstTagList *tags, const nut_info_field_tt *field) {
    const GstTagImageType type =
        nut_same_tag_name(field->name, "Cover") ? GST_TAG_IMAGE_TYPE_FRONT_COVER : GST_TAG_IMAGE_TYPE_UNDEFINED;
    g_autoptr(GstSample) picture = gst_tag_image_data_to_image_sample(field->data, field->val, type);
    if (picture) gst_tag_list_add(tags, GST_TAG_MERGE_APPEND, GST_TAG_IMAGE, picture, NULL);
}

static void add_field(GstTagList *tags, const nut_info_field_tt *field, gboolean keeps_unknown) {
    g_autofree char *text = text_of(field);
    if (!text) {
        const gboolean is_cover = nut_same_tag_name(field->name, "Cover") || g_str_has_prefix(field->name, "X-Cover");
        if (is_cover && strlen(field->type) > 1 && field->val > 0) add_picture(tags, field);
        return;
    }
    for (guint i = 0; i < G_N_ELEMENTS(TAGS); i++)
        if (nut_same_tag_name(field->name, TAGS[i].name) && add_text_as(tags, TAGS[i].tag, text)) return;
    if (!keeps_unknown) return;
    g_autofree char *name = g_utf8_make_valid(field->name, -1);
    g_autofree char *comment = g_strconcat(name, "=", text, NULL);
    gst_tag_list_add(tags, GST_TAG_MERGE_APPEND, GST_TAG_EXTENDED_COMMENT, comment, NULL);
}

void gst_nut_tags_from_info(GstTagList *tags, const nut_info_packet_tt *packet) {
    /* A tag list takes quadratic time to fill. */
    enum { MOST_FIELDS = 1024 };
    g_autoptr(GstTagList) found = gst_tag_list_new_empty();
    /* A stream's other fields are its details, which reach the caps. */
    for (int i = 0; i < MIN(packet->count, MOST_FIELDS); i++)
        add_field(found, &packet->fields[i], !packet->stream_id_plus1);
    gst_tag_list_insert(tags, found, GST_TAG_MERGE_REPLACE);
}

void gst_nut_tags_from_details(GstTagList *tags, const nut_stream_details_tt *details) {
    if (details->language && strcmp(details->language, "und")) {
        g_autofree char *language = g_utf8_make_valid(details->language, -1);
        const char *short_code = gst_tag_get_language_code_iso_639_1(language);
        gst_tag_list_add(tags, GST_TAG_MERGE_REPLACE, GST_TAG_LANGUAGE_CODE, short_code ? short_code : language, NULL);
    }
    if ((details->rotation || details->mirrored) && details->rotation % 90 == 0) {
        g_autofree char *turn = g_strdup_printf("%srotate-%d", details->mirrored ? "flip-" : "", details->rotation);
        gst_tag_list_add(tags, GST_TAG_MERGE_REPLACE, GST_TAG_IMAGE_ORIENTATION, turn, NULL);
    }
    if (details->bit_rate > 0 && details->bit_rate <= G_MAXUINT)
        gst_tag_list_add(tags, GST_TAG_MERGE_REPLACE, GST_TAG_NOMINAL_BITRATE, (guint)details->bit_rate, NULL);
}

void gst_nut_tags_to_details(const GstTagList *tags, nut_stream_details_tt *details) {
    const char *text;
    if (gst_tag_list_peek_string_index(tags, GST_TAG_LANGUAGE_CODE, 0, &text)) {
        const char *long_code = gst_tag_get_language_code_iso_639_2T(text);
        details->language = long_code ? long_code : text;
    }
    if (gst_tag_list_peek_string_index(tags, GST_TAG_IMAGE_ORIENTATION, 0, &text)) {
        const gboolean mirrored = g_str_has_prefix(text, "flip-");
        unsigned degrees;
        if (sscanf(text + (mirrored ? strlen("flip-") : 0), "rotate-%3u", &degrees) != 1) return;
        details->rotation = degrees % 360;
        details->mirrored = mirrored;
    }
}

void gst_nut_info_list_init(GstNutInfoList *list) {
    list->packets = g_array_new(FALSE, FALSE, sizeof(nut_info_packet_tt));
    list->blocks = g_ptr_array_new_with_free_func(g_free);
}

void gst_nut_info_list_clear(GstNutInfoList *list) {
    g_array_unref(list->packets);
    g_ptr_array_unref(list->blocks);
}

const nut_info_packet_tt *gst_nut_info_list_end(GstNutInfoList *list) {
    const nut_info_packet_tt end = {.count = -1};
    return (nut_info_packet_tt *)g_array_append_val(list->packets, end)->data;
}

/* Takes `data`. A name that is too long is cut between two characters. */
static void append_field(GstNutInfoList *list, GArray *fields, const char *name, const char *type, void *data,
                         gsize len) {
    nut_info_field_tt field = {.data = data, .val = len};
    const char *valid_end;
    g_utf8_validate(name, MIN(strlen(name), sizeof field.name - 2), &valid_end);
    memcpy(field.name, name, valid_end - name);
    g_strlcpy(field.type, type, sizeof field.type);
    g_array_append_val(fields, field);
    g_ptr_array_add(list->blocks, data);
}

static void append_text(GstNutInfoList *list, GArray *fields, const char *name, char *text) {
    if (text) append_field(list, fields, name, "UTF-8", text, strlen(text));
}

/* Several values of one tag are joined, since FFmpeg shows only one field of a name. */
static char *tag_as_text(const GstTagList *tags, const char *tag) {
    const GType type = gst_tag_get_type(tag);
    g_autoptr(GstDateTime) moment = NULL;
    g_autoptr(GDate) day = NULL;
    char *text = NULL, digits[G_ASCII_DTOSTR_BUF_SIZE];
    double real;
    guint number;
    if (type == G_TYPE_STRING) gst_tag_list_get_string(tags, tag, &text);
    if (type == G_TYPE_UINT && gst_tag_list_get_uint(tags, tag, &number)) text = g_strdup_printf("%u", number);
    if (type == G_TYPE_DOUBLE && gst_tag_list_get_double(tags, tag, &real))
        text = g_strdup(g_ascii_formatd(digits, sizeof digits, "%g", real));
    if (type == GST_TYPE_DATE_TIME && gst_tag_list_get_date_time(tags, tag, &moment))
        text = gst_date_time_to_iso8601_string(moment);
    else if (type == GST_TYPE_DATE_TIME && gst_tag_list_get_date(tags, GST_TAG_DATE, &day))
        text = g_strdup_printf("%04d-%02d-%02d", g_date_get_year(day), g_date_get_month(day), g_date_get_day(day));
    return text;
}

static void append_pictures(GstNutInfoList *list, GArray *fields, const GstTagList *tags) {
    guint stored = 0;
    for (guint i = 0; i < gst_tag_list_get_tag_size(tags, GST_TAG_IMAGE); i++) {
        GstSample *picture = gst_value_get_sample(gst_tag_list_get_value_index(tags, GST_TAG_IMAGE, i));
        const GstCaps *caps = picture ? gst_sample_get_caps(picture) : NULL;
        if (!caps || gst_caps_get_size(caps) != 1 || !gst_sample_get_buffer(picture)) continue;
        const GstStructure *kind = gst_caps_get_structure(caps, 0);
        const gboolean is_png = gst_structure_has_name(kind, "image/png");
        if (!is_png && !gst_structure_has_name(kind, "image/jpeg")) continue;
        g_autofree char *name = stored++ ? g_strdup_printf("X-Cover%u", stored) : g_strdup("Cover");
        gpointer data;
        gsize len;
        gst_buffer_extract_dup(gst_sample_get_buffer(picture), 0, G_MAXSSIZE, &data, &len);
        append_field(list, fields, name, is_png ? "PNG" : "JPEG", data, len);
    }
}

static void append_tags(GstNutInfoList *list, GArray *fields, const GstTagList *tags) {
    for (guint i = 0; i < G_N_ELEMENTS(TAGS); i++)
        if (!i || strcmp(TAGS[i].tag, TAGS[i - 1].tag))
            append_text(list, fields, TAGS[i].name, tag_as_text(tags, TAGS[i].tag));
    const char *comment;
    for (guint i = 0; gst_tag_list_peek_string_index(tags, GST_TAG_EXTENDED_COMMENT, i, &comment); i++) {
        g_autofree char *name = NULL;
        char *text = NULL;
        if (gst_tag_parse_extended_comment(comment, &name, NULL, &text, TRUE)) append_text(list, fields, name, text);
    }
    append_pictures(list, fields, tags);
}

void gst_nut_info_list_add(GstNutInfoList *list, nut_info_packet_tt packet, const GstTagList *tags) {
    GArray *fields = g_array_new(FALSE, FALSE, sizeof(nut_info_field_tt));
    if (tags) append_tags(list, fields, tags);
    packet.count = fields->len;
    packet.fields = (nut_info_field_tt *)g_array_free(fields, FALSE);
    g_ptr_array_add(list->blocks, packet.fields);
    if (packet.count || packet.chapter_id) g_array_append_val(list->packets, packet);
}
