/*
 * A player's loop on input that never blocks. It prints a line a frame where a player would decode.
 *
 *     ffmpeg -re -i movie.mkv -c copy -f nut - | player
 */
#define _POSIX_C_SOURCE 200809L
#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include <nut.h>

struct input {
    struct pollfd poll;
    int ended, error;
};

/* Takes what has arrived, which may be nothing. */
static size_t read_input(void *priv, size_t len, uint8_t *buf) {
    struct input *input = (struct input *)priv;
    if (poll(&input->poll, 1, 0) <= 0) return 0;
    ssize_t got = read(input->poll.fd, buf, len);
    if (got < 0 && errno != EAGAIN && errno != EINTR) input->error = errno;
    input->ended = got == 0 || input->error;
    return got > 0 ? (size_t)got : 0;
}

/* After a short read, this decides between NUT_ERR_EOF and NUT_ERR_EAGAIN. */
static int has_ended(void *priv) { return ((struct input *)priv)->ended; }

static void log_message(void *priv, int level, int64_t offset, const char *message) {
    (void)priv, (void)level, (void)offset;
    fprintf(stderr, "player: %s\n", message);
}

int main(void) {
    struct input input = {{STDIN_FILENO, POLLIN, 0}, 0, 0};
    nut_demuxer_opts_tt opts;
    memset(&opts, 0, sizeof opts);
    opts.input.priv = &input;
    opts.input.read = read_input;
    opts.input.eof = has_ended;
    nut_context_tt *nut = nut_demuxer_init(&opts);
    nut_set_log_callback(nut, log_message, NULL);

    enum { HEADERS, FRAME_HEADER, PAYLOAD } next = HEADERS;
    nut_stream_header_tt *streams;
    nut_packet_tt packet;
    int err;
    do {
        const uint8_t *data;
        size_t len;
        if (next == HEADERS) err = nut_read_headers(nut, &streams, NULL);
        else if (next == FRAME_HEADER) err = nut_read_next_packet(nut, &packet);
        else if (!(err = nut_borrow_frame(nut, &data, &len)))
            printf("%d,%" PRIu64 ",%zu,%c\n", packet.stream, packet.pts, len, packet.flags & NUT_FLAG_KEY ? 'K' : '_');

        if (!err) next = next == FRAME_HEADER ? PAYLOAD : FRAME_HEADER;
        /* Nothing is lost: draw, handle keys, and then make the same call again. */
        if (err == NUT_ERR_EAGAIN && !fflush(stdout)) poll(&input.poll, 1, 10);
    } while (!err || err == NUT_ERR_EAGAIN);

    const int failed = input.error || err != NUT_ERR_EOF || next == HEADERS;
    if (failed) fprintf(stderr, "player: %s\n", input.error ? strerror(input.error) : nut_error(err));
    nut_demuxer_uninit(nut);
    return failed;
}
