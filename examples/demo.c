/*
 * demo write FILE    writes four seconds of picture and sound, reads them back and seeks in them
 * demo list FILE     lists the frames of a file
 */
#define _POSIX_C_SOURCE 200809L
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <nut.h>

enum { WIDTH = 160, HEIGHT = 120, FPS = 25, PICTURES = 4 * FPS, RATE = 48000, SAMPLES = RATE / FPS };
enum { VIDEO, AUDIO };

/* The library is given the file's descriptor, which is faster than the FILE * itself. */
static FILE *open_file(const char *path, const char *mode) {
    FILE *file = fopen(path, mode);
    if (!file) {
        perror(path);
        exit(1);
    }
    return file;
}

static void must(nut_context_tt *nut, int err) {
    if (!err) return;
    fprintf(stderr, "demo: %s\n", nut && nut_last_error(nut) ? nut_last_error_message(nut) : nut_error(err));
    exit(1);
}

/* A white bar that crosses a field of colours, in yuv420p. Returns its length. */
static int draw(uint8_t *out, int number) {
    uint8_t *at = out;
    for (int i = 0; i < WIDTH * HEIGHT; i++) *at++ = (unsigned)(i % WIDTH - number * WIDTH / PICTURES) < 8 ? 235 : 100;
    for (int i = 0; i < WIDTH * HEIGHT / 4; i++) *at++ = (uint8_t)(48 + i % (WIDTH / 2) * 2);
    for (int i = 0; i < WIDTH * HEIGHT / 4; i++) *at++ = (uint8_t)(68 + i / (WIDTH / 2) * 2);
    return (int)(at - out);
}

static uint8_t *put16(uint8_t *at, unsigned value) {
    at[0] = (uint8_t)(value >> 8);
    at[1] = (uint8_t)value;
    return at + 2;
}

static unsigned crc(const uint8_t *from, const uint8_t *to, int bits, unsigned polynomial) {
    unsigned sum = 0;
    for (; from < to; from++) {
        sum ^= (unsigned)*from << (bits - 8);
        for (int i = 0; i < 8; i++) sum = sum << 1 ^ (sum >> (bits - 1) ? polynomial : 0);
    }
    return sum;
}

/*
 * A triangle wave that rises every second, as an uncompressed FLAC frame; `number` is below 128. Returns its length.
 * Plain PCM would do (see recorder.c), but it has no channel layout, and FFmpeg warns that it guesses one.
 */
static int sound(uint8_t *out, int number) {
    const uint8_t header[] = {0xFF, 0xF8, 0x7A, 0x08, (uint8_t)number}; /* 48 kHz, mono, 16 bits */
    memcpy(out, header, sizeof header);
    uint8_t *at = put16(out + sizeof header, SAMPLES - 1);
    at = put16(at, crc(out, at, 8, 0x107) << 8 | 0x02); /* a verbatim subframe */
    for (int i = 0; i < SAMPLES; i++) at = put16(at, (unsigned)(abs(i * (4 + number / FPS) % 640 - 320) * 25 - 4000));
    return (int)(put16(at, crc(out, at, 16, 0x18005)) - out);
}

static void write_file(const char *path) {
    uint8_t tags[2][4], stream_info[34] = {SAMPLES >> 8, SAMPLES & 255, SAMPLES >> 8, SAMPLES & 255};
    put16(put16(stream_info + 10, RATE >> 4), 15 << 4);
    must(NULL, nut_pixel_format_tag("yuv420p", tags[VIDEO]));
    must(NULL, nut_codec_tag(NUT_AUDIO_CLASS, "flac", tags[AUDIO]));
    const nut_stream_header_tt streams[] = {
        {.type = NUT_VIDEO_CLASS, .fourcc_len = 4, .fourcc = tags[VIDEO], .time_base = {1, FPS}, .fixed_fps = 1,
         .width = WIDTH, .height = HEIGHT, .sample_width = 1, .sample_height = 1},
        {.type = NUT_AUDIO_CLASS, .fourcc_len = 4, .fourcc = tags[AUDIO], .time_base = {1, RATE},
         .codec_specific_len = sizeof stream_info, .codec_specific = stream_info,
         .samplerate_num = RATE, .samplerate_denom = 1, .channel_count = 1},
        {.type = -1},
    };
    uint8_t text[] = "libnut demo";
    nut_info_field_tt title = {.type = "UTF-8", .name = "Title", .val = sizeof text - 1, .data = text};
    const nut_info_packet_tt info[] = {{.count = 1, .fields = &title}, {.count = -1}};

    FILE *file = open_file(path, "wb");
    const nut_muxer_opts_tt opts = {.write_index = 1};
    nut_context_tt *nut = nut_muxer_init_fd(&opts, NULL, streams, info, fileno(file));
    if (!nut) exit(1); /* The library has said why. */
    for (int number = 0; number < PICTURES; number++) {
        static uint8_t data[WIDTH * HEIGHT * 3 / 2];
        nut_packet_tt packet = {.len = draw(data, number), .stream = VIDEO, .pts = number, .flags = NUT_FLAG_KEY};
        nut_write_frame(nut, &packet, data);
        packet.len = sound(data, number);
        packet.stream = AUDIO;
        packet.pts *= SAMPLES;
        nut_write_frame(nut, &packet, data);
    }
    must(nut, nut_muxer_finish(nut));
    nut_muxer_uninit(nut);
    must(NULL, fseek(file, 0, SEEK_END) ? NUT_ERR_IO : 0);
    printf("wrote %s: %ld bytes\n", path, ftell(file));
    must(NULL, fclose(file) ? NUT_ERR_IO : 0);
}

static void print_stream(int number, const nut_stream_header_tt *stream) {
    const char *codec = nut_codec_name(stream->type, stream->fourcc, stream->fourcc_len);
    printf("stream %d: %s", number, codec ? codec : "unknown codec");
    if (stream->type == NUT_VIDEO_CLASS) printf(", %dx%d", stream->width, stream->height);
    if (stream->type == NUT_AUDIO_CLASS && stream->samplerate_denom)
        printf(", %d Hz, %d ch", stream->samplerate_num / stream->samplerate_denom, stream->channel_count);
    printf(", time base %d/%d\n", stream->time_base.num, stream->time_base.den);
}

static void print_frame(const nut_packet_tt *packet, const nut_stream_header_tt *streams) {
    const nut_timebase_tt base = streams[packet->stream].time_base;
    printf("stream %d  pts %8" PRIu64 "  %9.3f s  %7d bytes%s\n", packet->stream, packet->pts,
           (double)packet->pts * base.num / base.den, packet->len, packet->flags & NUT_FLAG_KEY ? "  key" : "");
}

/* Reads every frame, and then either has listed them or seeks. */
static void read_file(const char *path, int list) {
    FILE *file = open_file(path, "rb");
    nut_context_tt *nut = nut_demuxer_init_fd(NULL, fileno(file));
    nut_stream_header_tt *streams;
    must(nut, nut ? nut_demuxer_set_flags(nut, NUT_READ_ANY_FORMAT) : NUT_ERR_OUT_OF_MEM);
    must(nut, nut_read_headers(nut, &streams, NULL));
    for (int i = 0; streams[i].type != -1; i++) print_stream(i, &streams[i]);

    nut_packet_tt packet;
    const uint8_t *data;
    size_t len;
    uint64_t frames = 0, bytes = 0, damaged;
    int err;
    while (!(err = nut_read_next_packet(nut, &packet)) && !(err = nut_borrow_frame(nut, &data, &len))) {
        if (list) print_frame(&packet, streams);
        frames++;
        bytes += len;
    }
    if (err != NUT_ERR_EOF) must(nut, err);
    printf("read %" PRIu64 " frames: %" PRIu64 " bytes\n", frames, bytes);
    must(nut, nut_damage_counts(nut, NULL, &damaged));
    if (damaged) printf("passed over %" PRIu64 " damaged bytes\n", damaged);

    const double targets[] = {2.5, 1.0, 3.9};
    for (size_t i = 0; !list && i < sizeof targets / sizeof *targets; i++) {
        must(nut, nut_seek(nut, targets[i], NUT_SEEK_AUDIO_VIDEO, NULL));
        must(nut, nut_read_next_packet(nut, &packet));
        printf("seek to %.1f s: ", targets[i]);
        print_frame(&packet, streams);
    }
    nut_demuxer_uninit(nut);
    fclose(file);
}

int main(int argc, char **argv) {
    if (argc != 3 || (strcmp(argv[1], "write") && strcmp(argv[1], "list"))) {
        fputs("usage: demo write|list FILE\n", stderr);
        return 2;
    }
    const int list = !strcmp(argv[1], "list");
    if (!list) write_file(argv[2]);
    read_file(argv[2], list);
    return 0;
}
