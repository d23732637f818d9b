/* A codec's global header, which caps carry as `codec_data` or as the buffers of `streamheader`. */
#include <gst/pbutils/pbutils.h>
#include <gst/tag/tag.h>

#include "format/description.h"

/* The caps of a byte stream have no place for a global header: h264parse refuses `codec_data`, and makes a frame
 * without a time of `streamheader`. This field lets it pass from nutdemux to nutmux. */
#define PARAMETER_SETS "nut-parameter-sets"

enum { STREAM_INFO_LEN = 34, FLAC_BLOCK_HEADER_LEN = 4, SPEEX_HEADER_LEN = 80, OPUS_HEAD_LEN = 19 };

GstBuffer *gst_nut_stream_header(const GstCaps *caps, guint number) {
    const GValue *array = gst_structure_get_value(gst_caps_get_structure(caps, 0), "streamheader");
    if (!array || !GST_VALUE_HOLDS_ARRAY(array) || number >= gst_value_array_get_size(array)) return NULL;
    const GValue *value = gst_value_array_get_value(array, number);
    return GST_VALUE_HOLDS_BUFFER(value) ? gst_value_get_buffer(value) : NULL;
}

void gst_nut_add_stream_header(GstCaps *caps, GstBuffer *buffer) {
    GstStructure *fields = gst_caps_get_structure(caps, 0);
    const GValue *earlier = gst_structure_get_value(fields, "streamheader");
    GValue array = G_VALUE_INIT, value = G_VALUE_INIT;
    g_value_init(&array, GST_TYPE_ARRAY);
    if (earlier) g_value_copy(earlier, &array);
    GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_HEADER);
    gst_value_take_buffer(g_value_init(&value, GST_TYPE_BUFFER), buffer);
    gst_value_array_append_and_take_value(&array, &value);
    gst_structure_take_value(fields, "streamheader", &array);
}

static GstBuffer *get_bytes(const GstCaps *caps, const char *field) {
    const GValue *value = gst_structure_get_value(gst_caps_get_structure(caps, 0), field);
    return value && GST_VALUE_HOLDS_BUFFER(value) ? gst_value_get_buffer(value) : NULL;
}

GstBuffer *gst_nut_parameter_sets(const GstCaps *caps) {
    return get_bytes(caps, PARAMETER_SETS);
}

static void set_bytes(GstCaps *caps, const char *field, const guint8 *data, gsize len) {
    g_autoptr(GstBuffer) buffer = gst_buffer_new_memdup(data, len);
    gst_caps_set_simple(caps, field, GST_TYPE_BUFFER, buffer, NULL);
}

static GstBuffer *empty_comments(const char *prefix, guint prefix_len) {
    g_autoptr(GstTagList) none = gst_tag_list_new_empty();
    return gst_tag_list_to_vorbiscomment_buffer(none, (const guint8 *)prefix, prefix_len, NULL);
}

/* STREAMINFO comes bare, behind "fLaC", or behind Ogg's prefix and "fLaC". */
static const guint8 *find_stream_info(const guint8 *data, gsize len) {
    enum { OGG_PREFIX_LEN = 9, MARKER_LEN = 4 };
    for (gsize at = 0; at <= OGG_PREFIX_LEN; at += OGG_PREFIX_LEN) {
        const gsize start = at + MARKER_LEN + FLAC_BLOCK_HEADER_LEN;
        if (len >= start + STREAM_INFO_LEN && !memcmp(data + at, "fLaC", MARKER_LEN)) return data + start;
    }
    return len >= STREAM_INFO_LEN ? data : NULL;
}

/* GStreamer's FLAC elements expect the packets of FLAC in Ogg: STREAMINFO, and then a last block of comments. */
static gboolean flac_to_caps(const guint8 *data, gsize len, GstCaps *caps) {
    static const guint8 PREFIX[] = {0x7F, 'F', 'L', 'A', 'C', 1, 0, 0, 1, 'f', 'L', 'a', 'C', 0, 0, 0, STREAM_INFO_LEN};
    static const guint8 NO_COMMENTS[] = {0x84, 0, 0, 8, 0, 0, 0, 0, 0, 0, 0, 0};
    const guint8 *stream_info = find_stream_info(data, len);
    if (!stream_info) return FALSE;
    GstBuffer *first = gst_buffer_new_allocate(NULL, sizeof PREFIX + STREAM_INFO_LEN, NULL);
    gst_buffer_fill(first, 0, PREFIX, sizeof PREFIX);
    gst_buffer_fill(first, sizeof PREFIX, stream_info, STREAM_INFO_LEN);
    gst_nut_add_stream_header(caps, first);
    gst_nut_add_stream_header(caps, gst_buffer_new_memdup(NO_COMMENTS, sizeof NO_COMMENTS));
    return TRUE;
}

static gboolean xiph_to_caps(const guint8 *data, gsize len, GstCaps *caps) {
    const uint8_t *headers[3];
    size_t lens[3];
    if (nut_xiph_split(data, len, headers, lens)) return FALSE;
    for (int i = 0; i < 3; i++) gst_nut_add_stream_header(caps, gst_buffer_new_memdup(headers[i], lens[i]));
    return TRUE;
}

static gboolean is_opus_head(const guint8 *data, gsize len) {
    return len >= OPUS_HEAD_LEN && !memcmp(data, "OpusHead", 8);
}

static gboolean opus_to_caps(const GstNutDescription *stream, GstCaps *caps) {
    const guint8 *data = stream->details.extradata;
    const gsize len = stream->details.extradata_len;
    const int channels = stream->header.channel_count;
    g_autoptr(GstBuffer) head = NULL;
    if (is_opus_head(data, len))
        head = gst_buffer_new_memdup(data, len);
    else if (channels == 1 || channels == 2)
        head = gst_codec_utils_opus_create_header(48000, channels, 0, 1, channels - 1, NULL, 0, 0);
    g_autoptr(GstCaps) full = head ? gst_codec_utils_opus_create_caps_from_header(head, NULL) : NULL;
    if (!full) return FALSE;
    gst_caps_remove_structure(caps, 0);
    gst_caps_append(caps, g_steal_pointer(&full));
    return TRUE;
}

/* FFmpeg writes bare AAC with no header when it strips ADTS. That is nearly always of the low-complexity profile. */
static gboolean guess_aac_header(const nut_stream_header_tt *header, GstCaps *caps) {
    enum { LOW_COMPLEXITY = 2 };
    const int rate = gst_codec_utils_aac_get_index_from_sample_rate(header->samplerate_num);
    const int channels = header->channel_count == 8 ? 7 : header->channel_count;
    if (rate < 0 || channels > 7) return FALSE;
    const guint8 config[] = {LOW_COMPLEXITY << 3 | rate >> 1, (rate & 1) << 7 | channels << 3};
    set_bytes(caps, "codec_data", config, sizeof config);
    return TRUE;
}

gboolean gst_nut_global_header_to_caps(const GstNutDescription *stream, GstCaps *caps) {
    const guint8 *data = stream->details.extradata;
    const gsize len = stream->details.extradata_len;
    switch (stream->format->header) {
    case HEADER_NONE:
        return TRUE;
    case HEADER_CODEC_DATA_NEEDED:
        if (!len) return stream->format->framing == NUT_FRAMING_BARE && guess_aac_header(&stream->header, caps);
        G_GNUC_FALLTHROUGH;
    case HEADER_CODEC_DATA:
        if (len) set_bytes(caps, "codec_data", data, len);
        return TRUE;
    case HEADER_PARAMETER_SETS:
        /* Any other first byte is that of a record for frames with lengths, which these frames belie. */
        if (len && data[0] == 0) set_bytes(caps, PARAMETER_SETS, data, len);
        return TRUE;
    case HEADER_XIPH:
        return xiph_to_caps(data, len, caps);
    case HEADER_FLAC:
        return flac_to_caps(data, len, caps);
    case HEADER_SPEEX:
        if (len < SPEEX_HEADER_LEN) return FALSE;
        gst_nut_add_stream_header(caps, gst_buffer_new_memdup(data, SPEEX_HEADER_LEN));
        gst_nut_add_stream_header(caps, empty_comments(NULL, 0));
        return TRUE;
    case HEADER_OPUS:
        return opus_to_caps(stream, caps);
    }
    return FALSE;
}

guint gst_nut_priming_samples(const GstNutDescription *stream) {
    enum { PRE_SKIP_AT = 10 };
    const nut_stream_details_tt *details = &stream->details;
    if (stream->format->header != HEADER_OPUS || !is_opus_head(details->extradata, details->extradata_len)) return 0;
    return GST_READ_UINT16_LE(details->extradata + PRE_SKIP_AT);
}

static void append(GByteArray *bytes, GstBuffer *buffer) {
    const gsize at = bytes->len, len = buffer ? gst_buffer_get_size(buffer) : 0;
    if (len) gst_buffer_extract(buffer, 0, g_byte_array_set_size(bytes, at + len)->data + at, len);
}

static gboolean xiph_from_caps(GByteArray *merged, const GstCaps *caps) {
    g_autoptr(GByteArray) plain = g_byte_array_new();
    size_t lens[3], len = 0;
    for (guint i = 0; i < 3; i++) {
        const guint before = plain->len;
        append(plain, gst_nut_stream_header(caps, i));
        if (!(lens[i] = plain->len - before)) return FALSE;
    }
    const uint8_t *const headers[] = {plain->data, plain->data + lens[0], plain->data + lens[0] + lens[1]};
    return !nut_xiph_merge(headers, lens, NUT_XIPH_LACED, NULL, &len) &&
           !nut_xiph_merge(headers, lens, NUT_XIPH_LACED, g_byte_array_set_size(merged, len)->data, &len);
}

static gboolean flac_from_caps(GstNutDescription *stream, const GstCaps *caps) {
    enum { DEPTH_AT = 12 };
    g_autoptr(GByteArray) all = g_byte_array_new();
    append(all, gst_nut_stream_header(caps, 0));
    append(all, gst_nut_stream_header(caps, 1));
    const guint8 *stream_info = find_stream_info(all->data, all->len);
    if (!stream_info) return FALSE;
    g_byte_array_append(stream->global_header, stream_info, STREAM_INFO_LEN);
    stream->details.bits_per_sample = (GST_READ_UINT16_BE(stream_info + DEPTH_AT) >> 4 & 31) + 1;
    return TRUE;
}

/* Opus from RTP has no header, and at times no number of channels, which then is 2. */
static gboolean opus_from_caps(GstNutDescription *stream, const GstCaps *caps) {
    enum { CHANNELS_AT = 9 };
    GByteArray *head = stream->global_header;
    append(head, gst_nut_stream_header(caps, 0));
    guint32 rate;
    guint8 channels, family, streams, coupled, mapping[256];
    if (!head->len &&
        gst_codec_utils_opus_parse_caps((GstCaps *)caps, &rate, &channels, &family, &streams, &coupled, mapping)) {
        g_autoptr(GstBuffer) made =
            gst_codec_utils_opus_create_header(rate, channels, family, streams, coupled, mapping, 0, 0);
        append(head, made);
    }
    if (!is_opus_head(head->data, head->len)) return FALSE;
    stream->header.channel_count = head->data[CHANNELS_AT];
    return TRUE;
}

gboolean gst_nut_global_header_from_caps(GstNutDescription *stream, const GstCaps *caps) {
    GByteArray *bytes = stream->global_header;
    switch (stream->format->header) {
    case HEADER_NONE:
        return TRUE;
    case HEADER_CODEC_DATA:
    case HEADER_CODEC_DATA_NEEDED:
        append(bytes, get_bytes(caps, "codec_data"));
        return bytes->len || stream->format->header == HEADER_CODEC_DATA;
    case HEADER_PARAMETER_SETS:
        append(bytes, gst_nut_parameter_sets(caps));
        return TRUE;
    case HEADER_XIPH:
        return xiph_from_caps(bytes, caps);
    case HEADER_FLAC:
        return flac_from_caps(stream, caps);
    case HEADER_SPEEX:
        append(bytes, gst_nut_stream_header(caps, 0));
        return bytes->len >= SPEEX_HEADER_LEN;
    case HEADER_OPUS:
        return opus_from_caps(stream, caps);
    }
    return FALSE;
}
