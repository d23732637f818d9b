/* The rate, channels and blocks of sound. */
#include "format/audio.h"

#include <gst/pbutils/pbutils.h>

#define AT(name) GST_AUDIO_CHANNEL_POSITION_##name
/* The speaker of each bit of the library's channel mask. */
static const GstAudioChannelPosition SPEAKERS[] = {
    AT(FRONT_LEFT),      AT(FRONT_RIGHT),      AT(FRONT_CENTER),         AT(LFE1),
    AT(REAR_LEFT),       AT(REAR_RIGHT),       AT(FRONT_LEFT_OF_CENTER), AT(FRONT_RIGHT_OF_CENTER),
    AT(REAR_CENTER),     AT(SIDE_LEFT),        AT(SIDE_RIGHT),           AT(TOP_CENTER),
    AT(TOP_FRONT_LEFT),  AT(TOP_FRONT_CENTER), AT(TOP_FRONT_RIGHT),      AT(TOP_REAR_LEFT),
    AT(TOP_REAR_CENTER), AT(TOP_REAR_RIGHT),
};

enum { OPUS_RATE = 48000, MOST_CHANNELS = 64 };

/* Translates a mask in either direction. It gives 0 if the other side lacks one of the speakers. */
static guint64 translate_mask(guint64 mask, gboolean to_gstreamer) {
    guint64 translated = 0;
    for (guint bit = 0; bit < G_N_ELEMENTS(SPEAKERS); bit++) {
        const guint64 stored = G_GUINT64_CONSTANT(1) << bit, position = G_GUINT64_CONSTANT(1) << SPEAKERS[bit];
        if (mask & (to_gstreamer ? stored : position)) translated |= to_gstreamer ? position : stored;
        mask &= ~(to_gstreamer ? stored : position);
    }
    return mask ? 0 : translated;
}

gboolean gst_nut_audio_to_caps(const GstNutDescription *stream, GstCaps *caps) {
    const nut_stream_header_tt *header = &stream->header;
    const nut_stream_details_tt *details = &stream->details;
    const int channels = header->channel_count;
    if (header->samplerate_denom <= 0 || header->samplerate_num < header->samplerate_denom || channels <= 0)
        return FALSE;
    const int rate = stream->format->header == HEADER_OPUS
                         ? OPUS_RATE
                         : (int)gst_util_uint64_scale_int_round(1, header->samplerate_num, header->samplerate_denom);
    gst_caps_set_simple(caps, "rate", G_TYPE_INT, rate, "channels", G_TYPE_INT, channels, NULL);
    if (details->sample_format && channels > 1) {
        guint64 mask = translate_mask(details->channel_mask, TRUE);
        if (!mask && channels <= MOST_CHANNELS) mask = gst_audio_channel_get_fallback_mask(channels);
        gst_caps_set_simple(caps, "channel-mask", GST_TYPE_BITMASK, mask, NULL);
    }
    if (stream->format->flags & FORMAT_BLOCKS)
        gst_caps_set_simple(caps, "block_align", G_TYPE_INT, details->block_size, "leaf_size", G_TYPE_INT,
                            details->block_size, "bitrate", G_TYPE_INT, (int)MIN(details->bit_rate, G_MAXINT), NULL);
    if (stream->format->framing == NUT_FRAMING_BARE && details->extradata_len >= 2)
        gst_codec_utils_aac_caps_set_level_and_profile(caps, details->extradata, details->extradata_len);
    return TRUE;
}

const char *gst_nut_audio_from_caps(GstNutDescription *stream, const GstCaps *caps) {
    const GstStructure *fields = gst_caps_get_structure(caps, 0);
    nut_stream_header_tt *header = &stream->header;
    nut_stream_details_tt *details = &stream->details;
    gst_structure_get_int(fields, "rate", &header->samplerate_num);
    gst_structure_get_int(fields, "channels", &header->channel_count);
    if (stream->format->header == HEADER_OPUS) header->samplerate_num = OPUS_RATE;
    if (header->samplerate_num <= 0 || header->channel_count <= 0) return "the sample rate and the number of channels";
    header->samplerate_denom = 1;
    header->time_base = (nut_timebase_tt){1, header->samplerate_num};

    guint64 mask;
    if (gst_structure_get(fields, "channel-mask", GST_TYPE_BITMASK, &mask, NULL) &&
        __builtin_popcountll(mask) == header->channel_count)
        details->channel_mask = translate_mask(mask, FALSE);
    if (stream->format->flags & FORMAT_BLOCKS) {
        int bit_rate = 0;
        if (!gst_structure_get_int(fields, "leaf_size", &details->block_size))
            gst_structure_get_int(fields, "block_align", &details->block_size);
        gst_structure_get_int(fields, "bitrate", &bit_rate);
        details->bit_rate = bit_rate;
    }
    return NULL;
}

gboolean gst_nut_samples_init(GstNutSamples *samples, const GstCaps *caps) {
    GstAudioInfo *info = &samples->info;
    if (!gst_audio_info_from_caps(info, caps)) return FALSE;
    guint64 mask = 0;
    if (info->channels <= MOST_CHANNELS && !GST_AUDIO_INFO_IS_UNPOSITIONED(info))
        gst_audio_channel_positions_to_mask(info->position, info->channels, FALSE, &mask);
    mask = translate_mask(mask, FALSE);
    samples->is_reordered = FALSE;
    for (guint bit = 0, channel = 0; bit < G_N_ELEMENTS(SPEAKERS); bit++) {
        if (!(mask >> bit & 1)) continue;
        samples->is_reordered |= info->position[channel] != SPEAKERS[bit];
        samples->stored_order[channel++] = SPEAKERS[bit];
    }
    return TRUE;
}

static GstBuffer *reorder(const GstNutSamples *samples, GstBuffer *buffer, const GstAudioChannelPosition *from,
                          const GstAudioChannelPosition *to) {
    if (!samples->is_reordered) return buffer;
    buffer = gst_buffer_make_writable(buffer);
    gst_audio_buffer_reorder_channels(buffer, GST_AUDIO_INFO_FORMAT(&samples->info), samples->info.channels, from, to);
    return buffer;
}

GstBuffer *gst_nut_samples_unpack(const GstNutSamples *samples, GstBuffer *frame) {
    const gsize len = gst_buffer_get_size(frame), count = len / samples->info.bpf;
    if (!count) {
        gst_buffer_unref(frame);
        return NULL;
    }
    if (len % samples->info.bpf) gst_buffer_set_size(frame, count * samples->info.bpf);
    if (samples->info.layout == GST_AUDIO_LAYOUT_NON_INTERLEAVED)
        gst_buffer_add_audio_meta(frame, &samples->info, count, NULL);
    return reorder(samples, frame, samples->stored_order, samples->info.position);
}

GstBuffer *gst_nut_samples_pack(const GstNutSamples *samples, GstBuffer *buffer) {
    buffer = reorder(samples, buffer, samples->info.position, samples->stored_order);
    const GstAudioMeta *meta = gst_buffer_get_audio_meta(buffer);
    if (!meta || samples->info.layout == GST_AUDIO_LAYOUT_INTERLEAVED) return buffer;
    const gsize plane_len = meta->samples * GST_AUDIO_INFO_BPS(&samples->info);
    GstBuffer *frame = plane_len ? gst_buffer_new() : NULL;
    for (int channel = 0; frame && channel < samples->info.channels; channel++)
        gst_buffer_copy_into(frame, buffer, GST_BUFFER_COPY_MEMORY, meta->offsets[channel], plane_len);
    gst_buffer_unref(buffer);
    return frame;
}
