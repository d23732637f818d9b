/* The name under which distributions ship nut.h, with the type names that it had until 2008. */
#ifndef LIBNUT_LIBNUT_H
#define LIBNUT_LIBNUT_H

#include "nut.h"

typedef nut_context_tt nut_context_t;
typedef nut_alloc_tt nut_alloc_t;
typedef nut_timebase_tt nut_timebase_t;
typedef nut_stream_header_tt nut_stream_header_t;
typedef nut_info_field_tt nut_info_field_t;
typedef nut_info_packet_tt nut_info_packet_t;
typedef nut_packet_tt nut_packet_t;
typedef nut_output_stream_tt nut_output_stream_t;
typedef nut_frame_table_input_tt nut_frame_table_input_t;
typedef nut_muxer_opts_tt nut_muxer_opts_t;
typedef nut_input_stream_tt nut_input_stream_t;
typedef nut_demuxer_opts_tt nut_demuxer_opts_t;

/* These were enum tags, which a typedef cannot rename. */
#define nut_stream_class_t nut_stream_class_tt
#define nut_frame_flags_t nut_frame_flags_tt

#endif
