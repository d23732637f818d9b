/* A file of 1 KiB cannot cost more than 4 MiB, whatever it claims. tests/capi/fixtures.rs makes the files. */
#include "support.h"

static void play(nut_demuxer_opts_tt opts) {
    nut_context_tt *nut = nut_demuxer_init(&opts);
    nut_stream_header_tt *streams;
    nut_info_packet_tt *info;
    OK(nut_demuxer_set_flags(nut, NUT_READ_ANY_FORMAT));
    for (int pass = 0; pass < 2 && !nut_read_headers(nut, &streams, &info); pass++) {
        nut_packet_tt packet;
        nut_side_data_tt side_data;
        const uint8_t *data;
        size_t len;
        while (!nut_read_next_packet(nut, &packet) && !nut_frame_side_data(nut, &side_data) &&
               !nut_borrow_frame(nut, &data, &len))
            COMPARE(len, <=, 4096);
        nut_duration(nut, NULL, NULL);
        nut_keyframes(nut, 0, NULL, NULL);
        nut_seek(nut, 0.05, 0, NULL);
    }
    nut_demuxer_uninit(nut);
}

TEST(huge_claims_cost_little) {
    int count = 0;
    for (;; count++) {
        char name[32];
        uint8_t data[1025];
        snprintf(name, sizeof name, "claim-%d.in", count);
        FILE *file = fopen(name, "rb");
        if (!file) break;
        const size_t len = fread(data, 1, sizeof data, file);
        fclose(file);
        COMPARE(len, <=, 1024);
        for (int pipe = 0; pipe <= 1; pipe++) {
            struct input in = {.data = data, .len = len, .arrived = len};
            play(pipe ? pipe_opts(&in) : file_opts(&in));
            if (heap.peak > 4 << 20) fail(__FILE__, __LINE__, "%s costs %zu bytes", name, heap.peak);
        }
    }
    COMPARE(count, >, 100);
}
