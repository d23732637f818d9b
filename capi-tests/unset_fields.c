/* What the fields that may stay unset hold does not reach the file. Under valgrind they are undefined too. */
#include "support.h"

static void *zeroed(size_t size) { return memset(unset(size), 0, size); }

static struct output *write_with(void *(*memory)(size_t), int realtime) {
    struct output *out = new_output();
    nut_muxer_opts_tt *opts = memory(sizeof *opts);
    opts->output = muxer_opts(out).output, opts->alloc.malloc = NULL, opts->fti = NULL;
    opts->realtime_stream = realtime, opts->max_distance = 0;
    if (!realtime) opts->write_index = 1;

    nut_stream_header_tt *streams = memory(2 * sizeof *streams);
    streams[0].type = NUT_SUBTITLE_CLASS, streams[0].fourcc = (uint8_t *)"UTF8", streams[0].fourcc_len = 4;
    streams[0].time_base = (nut_timebase_tt){1, 1000};
    streams[0].fixed_fps = streams[0].decode_delay = streams[0].codec_specific_len = 0;
    streams[1].type = -1;

    nut_info_field_tt *fields = memory(2 * sizeof *fields);
    strcpy(fields[0].type, "v"), strcpy(fields[0].name, "X-Number"), fields[0].val = 7;
    strcpy(fields[1].type, "UTF-8"), strcpy(fields[1].name, "Title"), fields[1].val = 0;
    nut_info_packet_tt *info = memory(3 * sizeof *info);
    info[0].count = 2, info[0].stream_id_plus1 = info[0].chapter_id = 0, info[0].fields = fields;
    info[1].count = 0, info[1].stream_id_plus1 = 1, info[1].chapter_id = 0;
    info[2].count = -1;

    nut_side_data_tt *side_data = memory(sizeof *side_data);
    side_data->side_count = 0, side_data->meta_count = 2, side_data->meta = fields;
    nut_packet_tt *packet = memory(sizeof *packet);
    packet->len = 2, packet->stream = 0, packet->pts = 0, packet->flags = NUT_FLAG_KEY;

    const nut_muxer_extras_tt extras = {.size = sizeof extras, .profile = NUT_PROFILE_V4};
    nut_context_tt *nut = nut_muxer_init_ex(opts, &extras, streams, info);
    OK(nut_write_frame_ex(nut, packet, (const uint8_t *)"hi", side_data, 0));
    fields[0].val = 8;
    nut_write_info(nut, info);
    OK(nut_muxer_finish(nut));
    OK(nut_last_error(nut));
    nut_muxer_uninit(nut);
    return out;
}

TEST(junk_gives_the_same_file_as_zeros) {
    for (int realtime = 0; realtime <= 1; realtime++) {
        const struct output *clean = write_with(zeroed, realtime), *junk = write_with(unset, realtime);
        EQ(junk->len, clean->len);
        CHECK(!memcmp(junk->data, clean->data, clean->len));
    }
}
