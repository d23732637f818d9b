/*
 * A player's loop on input that never blocks. It prints a line a frame where a player would decode.
 *
 *     ffmpeg -re -i movie.mkv -c copy -f nut - | player
 */
#define _POSIX_C_SOURCE 200809L
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <unistd.h>

#include <nut.h>

static void log_message(void *priv, int level, int64_t offset, const char *message) {
    (void)priv, (void)level, (void)offset;
    fprintf(stderr, "player: %s\n", message);
}

int main(void) {
    struct pollfd input = {STDIN_FILENO, POLLIN, 0};
    const int flags = fcntl(input.fd, F_GETFL);
    if (flags < 0 || fcntl(input.fd, F_SETFL, flags | O_NONBLOCK)) return perror("player"), 1;
    nut_context_tt *nut = nut_demuxer_init_fd(NULL, input.fd);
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
        /* Nothing is lost: draw, handle keys, and then make the same call again. Wait only here, since after a call
           that succeeds more frames may be buffered while the descriptor is idle. */
        if (err == NUT_ERR_EAGAIN && !fflush(stdout)) poll(&input, 1, 10);
    } while (!err || err == NUT_ERR_EAGAIN);

    const int failed = err != NUT_ERR_EOF || next == HEADERS;
    if (failed) fprintf(stderr, "player: %s\n", nut_error(err));
    nut_demuxer_uninit(nut);
    fcntl(input.fd, F_SETFL, flags); /* The shell may share them. */
    return failed;
}
