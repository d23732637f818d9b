/* Raw sound, whose channels NUT orders as WAVE does. */
#pragma once

#include <gst/audio/audio.h>

#include "format/description.h"

typedef struct {
    GstAudioInfo info;
    gboolean is_reordered;
    GstAudioChannelPosition stored_order[64];
} GstNutSamples;

gboolean gst_nut_samples_init(GstNutSamples *samples, const GstCaps *caps);

/* Each takes the buffer and returns it in the other side's form, or NULL if it has no whole sample. */
GstBuffer *gst_nut_samples_unpack(const GstNutSamples *samples, GstBuffer *frame);
GstBuffer *gst_nut_samples_pack(const GstNutSamples *samples, GstBuffer *buffer);
