/* Between NUT's info packets and GStreamer's tags and chapters. */
#pragma once

#include "plugin.h"

/* Info packets for the muxer, with the memory that they point to. */
typedef struct {
    GArray *packets;
    GPtrArray *blocks;
} GstNutInfoList;

void gst_nut_info_list_init(GstNutInfoList *list);
void gst_nut_info_list_clear(GstNutInfoList *list);
/* Adds `packet` with the fields for `tags`, which may be NULL. Only a chapter is added without any field. */
void gst_nut_info_list_add(GstNutInfoList *list, nut_info_packet_tt packet, const GstTagList *tags);
/* The array as the library takes it. */
const nut_info_packet_tt *gst_nut_info_list_end(GstNutInfoList *list);

/* Replaces those of `tags` that the packet has. */
void gst_nut_tags_from_info(GstTagList *tags, const nut_info_packet_tt *packet);

/* The language, the orientation and the bit rate, which the library keeps among a stream's details.
 * The language that is set in `details` lasts as long as `tags`. */
void gst_nut_tags_from_details(GstTagList *tags, const nut_stream_details_tt *details);
void gst_nut_tags_to_details(const GstTagList *tags, nut_stream_details_tt *details);

/* In chapters.c. `origin` is the time in the file at which a TOC's time is 0, and `duration` may be unknown. */
GstToc *gst_nut_toc_from_info(const nut_info_packet_tt *packets, GstClockTime origin);
void gst_nut_toc_to_info(const GstToc *toc, GstClockTime origin, GstClockTime duration, GstNutInfoList *list);
