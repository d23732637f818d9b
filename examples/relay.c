/*
 * Relays a live stream to the clients of a Unix socket, who may join at any time.
 *
 *     ffmpeg -re -i movie.mkv -c copy -f nut - | relay live.socket
 *     ffplay unix:live.socket
 *
 * In real-time mode the first write is the start of the stream, and each later one is a whole frame. A new client
 * gets the first write, and then all from the next write that begins with a syncpoint.
 */
#define _POSIX_C_SOURCE 200809L
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/un.h>
#include <unistd.h>

#include <nut.h>

enum { MAX_CLIENTS = 64 };
static const uint8_t SYNCPOINT[8] = {'N', 'K', 0xE4, 0xAD, 0xEE, 0xCA, 0x45, 0x69};

struct relay {
    int listener, clients[MAX_CLIENTS], count;
    uint8_t *start;
    size_t start_len;
};

/* A client that has left, or has kept the others waiting for a second, is closed. */
static int deliver(int client, const uint8_t *buf, size_t len) {
    if (send(client, buf, len, MSG_NOSIGNAL) == (ssize_t)len) return 1;
    close(client);
    return 0;
}

static void admit_clients(struct relay *relay) {
    const struct timeval patience = {1, 0};
    int client;
    while (relay->count < MAX_CLIENTS && (client = accept(relay->listener, NULL, NULL)) >= 0) {
        fcntl(client, F_SETFL, 0);
        setsockopt(client, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
        if (deliver(client, relay->start, relay->start_len)) relay->clients[relay->count++] = client;
    }
}

static int broadcast(void *priv, size_t len, const uint8_t *buf) {
    struct relay *relay = (struct relay *)priv;
    if (!relay->start) {
        if (!(relay->start = (uint8_t *)malloc(len))) return -1;
        memcpy(relay->start, buf, relay->start_len = len);
        return (int)len;
    }
    if (len >= sizeof SYNCPOINT && !memcmp(buf, SYNCPOINT, sizeof SYNCPOINT)) admit_clients(relay);
    for (int i = relay->count; i--;)
        if (!deliver(relay->clients[i], buf, len)) relay->clients[i] = relay->clients[--relay->count];
    return (int)len;
}

static int listen_at(const char *path) {
    struct sockaddr_un address;
    memset(&address, 0, sizeof address);
    address.sun_family = AF_UNIX;
    memcpy(address.sun_path, path, strlen(path));
    int listener = socket(AF_UNIX, SOCK_STREAM, 0);
    if (listener < 0 || bind(listener, (struct sockaddr *)&address, sizeof address)) return -1;
    return listen(listener, MAX_CLIENTS) || fcntl(listener, F_SETFL, O_NONBLOCK) ? -1 : listener;
}

/* Passes on a change of title or the like. */
static void forward_info(void *muxer, nut_info_packet_tt *info) { nut_write_info(*(nut_context_tt **)muxer, info); }

int main(int argc, char **argv) {
    static struct relay relay;
    if (argc != 2 || strlen(argv[1]) >= sizeof((struct sockaddr_un *)0)->sun_path)
        return fputs("usage: relay SHORT_SOCKET_PATH < STREAM\n", stderr), 2;
    if ((relay.listener = listen_at(argv[1])) < 0) return perror(argv[1]), 1;

    nut_context_tt *muxer = NULL;
    nut_demuxer_opts_tt in;
    memset(&in, 0, sizeof in);
    in.new_info = forward_info;
    in.info_priv = &muxer;
    nut_muxer_opts_tt out;
    memset(&out, 0, sizeof out);
    out.output.priv = &relay;
    out.output.write = broadcast;
    out.realtime_stream = 1;

    nut_context_tt *demuxer = nut_demuxer_init_fd(&in, STDIN_FILENO);
    nut_stream_header_tt *streams;
    nut_info_packet_tt *info;
    int err = nut_read_headers(demuxer, &streams, &info);
    if (!err && !(muxer = nut_muxer_init(&out, streams, info))) err = NUT_ERR_INVALID_ARGUMENT;

    nut_packet_tt packet;
    const uint8_t *data;
    size_t len;
    while (!err && !(err = nut_read_next_packet(demuxer, &packet)) && !(err = nut_borrow_frame(demuxer, &data, &len)))
        err = nut_write_frame_ex(muxer, &packet, data, NULL, 0);

    const int failed = !muxer || err != NUT_ERR_EOF;
    if (failed) fprintf(stderr, "relay: %s\n", nut_error(err));
    nut_muxer_uninit(muxer);
    nut_demuxer_uninit(demuxer);
    free(relay.start);
    unlink(argv[1]);
    return failed;
}
