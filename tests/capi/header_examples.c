/* Runs the examples in the comments of nut.h, which docs.rs copies into examples.inc. */
#include <fcntl.h>
#include <nut.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "examples.inc"

static const uint8_t *next_picture(nut_packet_tt *packet) {
    static const uint8_t pictures[] = "abcdef";
    static int count;
    if (count == 3) return NULL;
    *packet = (nut_packet_tt){.len = 2, .pts = count, .flags = NUT_FLAG_KEY};
    return pictures + 2 * count++;
}

static void print_picture(const nut_stream_header_tt *stream, const uint8_t *data, size_t len) {
    printf("%.*s %.*s\n", stream->fourcc_len, (const char *)stream->fourcc, (int)len, (const char *)data);
}

int main(void) {
    uint8_t tag[] = "Y800", data[2];
    const nut_stream_header_tt streams[] = {
        {.type = NUT_VIDEO_CLASS, .fourcc_len = 4, .fourcc = tag, .time_base = {1, 25}, .width = 2, .height = 1},
        {.type = -1},
    };
    const int fd = open("examples.nut", O_RDWR | O_CREAT | O_TRUNC, 0600);
    if (write_frames(fd, streams, next_picture)) return 1;
    if (lseek(fd, 0, SEEK_SET) || read_frames(fd, print_picture) || lseek(fd, 0, SEEK_SET)) return 2;

    nut_context_tt *nut = nut_demuxer_init_fd(NULL, fd);
    nut_packet_tt packet;
    /* A file never makes the demuxer wait. */
    if (nut_read_headers(nut, NULL, NULL) || copy_next_frame(nut, &packet, data, sizeof data, abort)) return 3;
    printf("copied %.2s at %d\n", (const char *)data, (int)packet.pts);
    nut_demuxer_uninit(nut);
    return close(fd);
}
