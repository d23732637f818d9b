#include "format/description.h"

GstCaps *gst_nut_description_to_caps(const GstNutDescription *stream) {
    g_autoptr(GstCaps) caps = gst_nut_format_caps(stream->format);
    const gboolean is_usable = gst_nut_global_header_to_caps(stream, caps) &&
                               (stream->header.type != NUT_VIDEO_CLASS || gst_nut_video_to_caps(stream, caps)) &&
                               (stream->header.type != NUT_AUDIO_CLASS || gst_nut_audio_to_caps(stream, caps));
    return is_usable ? g_steal_pointer(&caps) : NULL;
}

/* A codec that FFmpeg cannot read in NUT gets no tag here. The muxer finds it one by its name. */
static void choose_tag(GstNutDescription *stream) {
    const GstNutFormat *format = stream->format;
    if (format->tag) {
        memcpy(stream->tag, format->tag, sizeof stream->tag);
    } else if (nut_pixel_format_tag(format->name, stream->tag) && nut_sample_format_tag(format->name, stream->tag) &&
               nut_codec_tag(format->stream_class, format->name, stream->tag)) {
        stream->details.codec = format->name;
        return;
    }
    stream->header.fourcc = stream->tag;
    stream->header.fourcc_len = sizeof stream->tag;
}

const char *gst_nut_description_from_caps(GstNutDescription *stream, const GstCaps *caps) {
    *stream = (GstNutDescription){.format = gst_nut_format_of_caps(caps),
                                  .header.time_base = {1, 1000},
                                  .details.size = sizeof stream->details,
                                  .global_header = g_byte_array_new()};
    if (!stream->format) return "a format that NUT has a tag for";
    stream->header.type = stream->format->stream_class;
    choose_tag(stream);
    if (!gst_nut_global_header_from_caps(stream, caps)) return "the codec's global header";
    stream->header.codec_specific = stream->global_header->data;
    stream->header.codec_specific_len = stream->global_header->len;
    return stream->header.type == NUT_VIDEO_CLASS   ? gst_nut_video_from_caps(stream, caps)
           : stream->header.type == NUT_AUDIO_CLASS ? gst_nut_audio_from_caps(stream, caps)
                                                    : NULL;
}

void gst_nut_description_clear(GstNutDescription *stream) {
    g_clear_pointer(&stream->global_header, g_byte_array_unref);
}

static gboolean have_same_global_header(const GstNutDescription *one, const GstNutDescription *other) {
    const GByteArray *a = one->global_header, *b = other->global_header;
    /* Parameter sets also come among the frames. FLAC's header changes when its encoder has counted the samples. */
    if (one->format->header == HEADER_PARAMETER_SETS) return TRUE;
    if (one->format->header == HEADER_FLAC) return one->details.bits_per_sample == other->details.bits_per_sample;
    return a->len == b->len && (!a->len || !memcmp(a->data, b->data, a->len));
}

/* Parsers add details as they learn them, so only two stated values can contradict each other. */
static gboolean contradict(gint64 one, gint64 other) {
    return one && other && one != other;
}

static const char *difference(const GstNutDescription *one, const GstNutDescription *other) {
    const nut_stream_header_tt *a = &one->header, *b = &other->header;
    if (strcmp(one->format->name, other->format->name) || one->format->framing != other->format->framing ||
        ((one->format->flags & FORMAT_RAW) && one->format != other->format))
        return "format";
    if (a->width != b->width || a->height != b->height) return "picture size";
    if (contradict((gint64)a->sample_width * b->sample_height, (gint64)b->sample_width * a->sample_height))
        return "pixel aspect ratio";
    if (a->samplerate_num != b->samplerate_num) return "sample rate";
    if (a->channel_count != b->channel_count || contradict(one->details.channel_mask, other->details.channel_mask))
        return "channels";
    if ((one->format->flags & FORMAT_RAW) && (contradict(one->details.color_matrix, other->details.color_matrix) ||
                                              contradict(one->details.color_range, other->details.color_range)))
        return "colorimetry";
    return have_same_global_header(one, other) ? NULL : "codec header";
}

const char *gst_nut_caps_conflict(const GstCaps *first, const GstCaps *later) {
    GstNutDescription one, other;
    const char *first_lacks = gst_nut_description_from_caps(&one, first);
    const char *later_lacks = gst_nut_description_from_caps(&other, later);
    const char *conflict = first_lacks ? NULL : later_lacks ? "format" : difference(&one, &other);
    gst_nut_description_clear(&one);
    gst_nut_description_clear(&other);
    return conflict;
}
