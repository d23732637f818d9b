/* A program of 2007, with the `_t` spellings. It is compiled as GNU C89, C99 and C++, and linked with either library.
 */
#include <libnut.h>
#include <stdio.h>
#include <string.h>

/* FFmpeg's and MPlayer's glue use these names for their own things, so the header must never declare one. */
enum {
    nut_probe, nut_read_header, nut_read_packet, nut_read_seek, nut_read_close, nut_write_header, nut_write_packet,
    nut_write_trailer, nut_tags, nut_check_file, nut_priv_tt, nut_priv_t
};

/* These do not compile unless each name stands for the type that the library takes. */
static void take_all(nut_muxer_opts_t *muxer, nut_demuxer_opts_t *demuxer, nut_frame_table_input_t *table) {
    nut_alloc_t *alloc = &muxer->alloc;
    nut_output_stream_t *output = &muxer->output;
    nut_input_stream_t *input = &demuxer->input;
    demuxer->alloc = *alloc;
    input->priv = output->priv = tmpfile();
    muxer->fti = table;
}

int main(void) {
    static uint8_t tag[] = "UTF8", text[] = "hello", back[6];
    static nut_muxer_opts_t muxer;
    static nut_demuxer_opts_t demuxer;
    static nut_frame_table_input_t table[256];
    static nut_stream_header_t streams[2], *found;
    static nut_info_packet_t info[2], *found_info;
    static nut_info_field_t field = {"v", "X-Year", 2007, 0, {0, 0}, NULL};
    nut_timebase_t milliseconds = {1, 1000};
    enum nut_stream_class_t kind = NUT_SUBTITLE_CLASS;
    enum nut_frame_flags_t key = NUT_FLAG_KEY;
    nut_packet_t packet = {5, 0, 1500, 0, 0};
    nut_context_t *nut;
    int err;

    take_all(&muxer, &demuxer, table);
    streams[0].type = kind, streams[0].fourcc = tag, streams[0].fourcc_len = 4, streams[0].time_base = milliseconds;
    info[0].count = 1, info[0].fields = &field;
    streams[1].type = info[1].count = -1;
    packet.flags = key;
    nut_framecode_generate(streams, table);
    nut = nut_muxer_init(&muxer, streams, info);
    nut_write_frame(nut, &packet, text);
    nut_muxer_uninit(nut);

    rewind((FILE *)demuxer.input.priv);
    memset(&packet, 0, sizeof packet);
    nut = nut_demuxer_init(&demuxer);
    err = nut_read_headers(nut, &found, &found_info) || nut_read_next_packet(nut, &packet) ||
          nut_read_frame(nut, &packet.len, back);
    if (!err) printf("%s %d %d\n", (char *)back, (int)packet.pts, (int)found_info->fields->val);
    nut_demuxer_uninit(nut);
    return err;
}
