/*
 * Pipes two seconds of raw video and audio into an encoder, as a game or an emulator would.
 *
 *     recorder ffmpeg -i - -c:v ffv1 -c:a flac game.mkv
 */
#define _POSIX_C_SOURCE 200809L
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include <nut.h>

enum { WIDTH = 128, HEIGHT = 96, FPS = 30, PICTURES = 2 * FPS, RATE = 48000, SAMPLES = RATE / FPS };

/* Starts `command`, and returns its standard input, or -1. */
static int start(char **command) {
    int ends[2];
    pid_t child;
    if (pipe(ends) || (child = fork()) < 0) return -1;
    if (!child) {
        dup2(ends[0], STDIN_FILENO);
        close(ends[1]);
        execvp(command[0], command);
        perror(command[0]);
        _exit(127);
    }
    close(ends[0]);
    return ends[1];
}

static nut_context_tt *open_muxer(int encoder) {
    /* A wrong tag gives wrong colours without a word, so let the library choose. */
    uint8_t pixels[4], samples[4];
    if (nut_pixel_format_tag("rgb24", pixels) || nut_sample_format_tag("s16", samples)) return NULL;

    nut_stream_header_tt streams[3], *video = &streams[0], *audio = &streams[1];
    memset(streams, 0, sizeof streams);
    video->type = NUT_VIDEO_CLASS;
    video->fourcc = pixels, video->fourcc_len = 4;
    video->time_base.num = 1, video->time_base.den = FPS, video->fixed_fps = 1;
    video->width = WIDTH, video->height = HEIGHT;
    audio->type = NUT_AUDIO_CLASS;
    audio->fourcc = samples, audio->fourcc_len = 4;
    audio->time_base.num = 1, audio->time_base.den = RATE;
    audio->samplerate_num = RATE, audio->samplerate_denom = 1, audio->channel_count = 2;
    streams[2].type = -1;

    nut_muxer_opts_tt opts;
    memset(&opts, 0, sizeof opts);
    opts.realtime_stream = 1; /* Each frame goes out at once. */
    /* The pipe is enlarged to fit the pictures. An encoder that quits gives NUT_ERR_IO, and no SIGPIPE. */
    return nut_muxer_init_fd(&opts, NULL, streams, NULL, encoder);
}

static int record(nut_context_tt *nut, int number) {
    static uint8_t picture[HEIGHT][WIDTH][3];
    static int16_t sound[SAMPLES][2];
    for (int y = 0; y < HEIGHT; y++)
        for (int x = 0; x < WIDTH; x++)
            picture[y][x][0] = x * 2, picture[y][x][1] = y * 2, picture[y][x][2] = number * 4;
    for (int i = 0; i < SAMPLES; i++) sound[i][0] = i % 100 * 80 - 4000, sound[i][1] = i % 80 * 100 - 4000;

    const nut_packet_tt video = {sizeof picture, 0, (uint64_t)number, NUT_FLAG_KEY, 0};
    const nut_packet_tt audio = {sizeof sound, 1, (uint64_t)number * SAMPLES, NUT_FLAG_KEY, 0};
    nut_write_frame(nut, &video, (const uint8_t *)picture);
    nut_write_frame(nut, &audio, (const uint8_t *)sound);
    return nut_last_error(nut);
}

int main(int argc, char **argv) {
    if (argc < 2) return fputs("usage: recorder ffmpeg -i - [OPTION...] OUTPUT\n", stderr), 2;
    const int encoder = start(argv + 1);
    if (encoder < 0) return perror("recorder"), 1;

    nut_context_tt *nut = open_muxer(encoder);
    int err = 0, status;
    for (int number = 0; number < PICTURES && !err; number++) err = record(nut, number);
    if (!err) err = nut_muxer_finish(nut);
    nut_muxer_uninit(nut);
    close(encoder);
    return wait(&status) < 0 || status || err;
}
