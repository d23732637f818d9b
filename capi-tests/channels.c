/* FIFOs, sockets that keep message bounds, and timeouts and a FILE on a pipe. */
#include <fcntl.h>
#include <unistd.h>

#include "support.h"

TEST(what_the_host_has_written_to_its_file_comes_first) {
    struct output *right = new_output();
    char *found = unset(4096);
    int ends[2];
#ifdef _WIN32
    CHECK(!_pipe(ends, 65536, _O_BINARY));
#else
    CHECK(!pipe(ends));
#endif
    FILE *file = fdopen(ends[1], "wb");
    CHECK(fputs("first", file) >= 0);
    nut_muxer_opts_tt opts = realtime_opts(right);
    write_movie(opts, 0);
    opts.output = (nut_output_stream_tt){.priv = file};
    write_movie(opts, 0);
    CHECK(!fclose(file));
    EQ(read(ends[0], found, 4096), 5 + right->len);
    CHECK(!memcmp(found, "first", 5) && !memcmp(found + 5, right->data, right->len) && !close(ends[0]));
}

#ifdef __linux__
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <time.h>

#include "sweep.h"

enum { LARGE = 600000 };

/* A thread that sends bytes, in pieces of `piece`, or else three large pictures through a muxer. Then it hangs up. */
static struct sender {
    pthread_t thread;
    int fd, is_datagram;
    const struct output *file;
    size_t piece;
} sender;

static nut_context_tt *live_muxer(int fd) {
    static struct log log;
    const nut_muxer_extras_tt extras = {.size = sizeof extras, .log = record_log, .log_priv = &log};
    return nut_muxer_init_fd(&(nut_muxer_opts_tt){.realtime_stream = 1}, &extras, movie_streams, NULL, fd);
}

static int write_picture(nut_context_tt *nut, int number, int len) {
    return nut_write_frame_ex(nut, &(nut_packet_tt){.len = len, .pts = number, .flags = NUT_FLAG_KEY}, movie_data(number), NULL, 0);
}

static void *send_all(void *unused) {
    const struct output *file = sender.file;
    for (size_t at = 0; file && at < file->len; at += sender.piece) {
        const size_t len = file->len - at < sender.piece ? file->len - at : sender.piece;
        if (write(sender.fd, file->data + at, len) < 0) break;
        /* On a connection an empty message is not the end. A pipe ignores it. */
        if (!sender.is_datagram && write(sender.fd, "", 0) < 0) break;
    }
    if (!file) {
        nut_context_tt *nut = live_muxer(sender.fd);
        for (int number = 0; number < 3; number++) write_picture(nut, number, LARGE);
        nut_muxer_uninit(nut);
    }
    if (sender.is_datagram) send(sender.fd, "", 0, 0);
    close(sender.fd);
    return unused;
}

/* Returns the reading end. */
static int start_sending(int type, const struct output *file, size_t piece) {
    int ends[2];
    CHECK(!socketpair(AF_UNIX, type, 0, ends));
    CHECK(!setsockopt(ends[1], SOL_SOCKET, SO_SNDBUF, &(int){100000}, sizeof(int)));
    sender = (struct sender){.fd = ends[1], .is_datagram = type == SOCK_DGRAM, .file = file, .piece = piece};
    CHECK(!pthread_create(&sender.thread, NULL, send_all, NULL));
    return ends[0];
}

static nut_context_tt *demuxer_on(int fd) {
    nut_context_tt *nut = nut_demuxer_init_fd(NULL, fd);
    OK(nut_read_headers(nut, NULL, NULL));
    return nut;
}

TEST(messages_of_any_length_are_one_stream) {
    const struct output *file = movie(FRAMES, 1);
    const size_t pieces[] = {188, 5000, 65536, 150000};
    COMPARE(file->len, >, 150000);
    for (int way = 0; way < 2 * COUNT(pieces); way++) {
        const int fd = start_sending(way % 2 ? SOCK_DGRAM : SOCK_SEQPACKET, file, pieces[way / 2]);
        expect_rest(demuxer_on(fd), 0, FRAMES);
        CHECK(!pthread_join(sender.thread, NULL) && !close(fd));
    }
}

TEST(a_frame_too_long_for_one_message_is_sent_in_several) {
    uint8_t *data = unset(LARGE);
    for (int way = 0; way < 2; way++) {
        const int fd = start_sending(way ? SOCK_DGRAM : SOCK_SEQPACKET, NULL, 0);
        nut_context_tt *nut = demuxer_on(fd);
        nut_packet_tt packet;
        for (int number = 0; number < 3; number++) {
            OK(nut_read_next_packet(nut, &packet));
            EQ(packet.len, LARGE);
            OK(nut_read_frame(nut, &packet.len, data));
            CHECK(!memcmp(data, movie_data(number), LARGE));
        }
        EQ(nut_read_next_packet(nut, &packet), NUT_ERR_EOF);
        nut_demuxer_uninit(nut);
        CHECK(!pthread_join(sender.thread, NULL) && !close(fd));
    }
}

static int read_one_long_message(void *argument) {
    const struct output *file = argument;
    int ends[2], finished = 0;
    CHECK(!socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends) && write(ends[1], file->data, 70000) == 70000);
    nut_context_tt *nut = nut_demuxer_init_fd(&(nut_demuxer_opts_tt){.alloc = counted}, ends[0]);
    if (nut) {
        OR_STOP(nut_read_headers(nut, NULL, NULL));
        finished = 1;
    }
stop:
    nut_demuxer_uninit(nut);
    CHECK(!close(ends[0]) && !close(ends[1]));
    return finished;
}

TEST(memory_for_a_message_may_run_out) { fail_each_allocation(read_one_long_message, movie(FRAMES, 1)); }

static int open_new_fifo(void) {
    unlink("live.fifo");
    CHECK(!mkfifo("live.fifo", 0600));
    const int fd = open("live.fifo", O_RDONLY | O_NONBLOCK);
    CHECK(fd >= 0);
    return fd;
}

static void *send_to_fifo_late(void *unused) {
    usleep(50000);
    sender.fd = open("live.fifo", O_WRONLY);
    return send_all(unused);
}

TEST(a_fifo_does_not_end_before_its_first_writer) {
    for (int blocks = 0; blocks <= 1; blocks++) {
        const int fd = open_new_fifo();
        nut_context_tt *nut = nut_demuxer_init_fd(NULL, fd);
        for (int i = 0; i < 2; i++) EQ(nut_read_headers(nut, NULL, NULL), NUT_ERR_EAGAIN);
        sender = (struct sender){.file = movie(40, 1), .piece = 4096};
        CHECK(!pthread_create(&sender.thread, NULL, send_to_fifo_late, NULL));
        if (!blocks) EQ(poll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, -1), 1);
        CHECK(!fcntl(fd, F_SETFL, 0));
        OK(nut_read_headers(nut, NULL, NULL));
        expect_rest(nut, 0, 40);
        CHECK(!pthread_join(sender.thread, NULL) && !close(fd) && !unlink("live.fifo"));
    }
}

TEST(a_fifo_ends_when_a_writer_has_left_without_writing) {
    const int fd = open_new_fifo();
    nut_context_tt *nut = nut_demuxer_init_fd(NULL, fd);
    CHECK(!close(open("live.fifo", O_WRONLY)));
    EQ(nut_read_headers(nut, NULL, NULL), NUT_ERR_EOF);
    nut_demuxer_uninit(nut);
    CHECK(!close(fd) && !unlink("live.fifo"));
}

static volatile sig_atomic_t signals;
static void count_signal(int number) { (void)number, signals++; }

/* Interrupts this thread every `microseconds`, or with 0 no more. */
static void keep_interrupting(long microseconds) {
    const struct timeval period = {0, microseconds};
    CHECK(!sigaction(SIGALRM, &(struct sigaction){.sa_handler = count_signal}, NULL));
    CHECK(!setitimer(ITIMER_REAL, &(struct itimerval){period, period}, NULL));
}

static long milliseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec % 100000 * 1000 + now.tv_nsec / 1000000;
}

/* A timeout that each signal restarted would never run out. */
TEST(signals_neither_restart_nor_hasten_a_timeout) {
    for (int way = 0; way < 4; way++) {
        const int sends = way % 2, option = sends ? SO_SNDTIMEO : SO_RCVTIMEO;
        struct timeval timeout = {0, 200000};
        int ends[2], err = 0;
        CHECK(!socketpair(AF_UNIX, way / 2 ? SOCK_SEQPACKET : SOCK_STREAM, 0, ends));
        CHECK(!setsockopt(ends[0], SOL_SOCKET, option, &timeout, sizeof timeout));
        nut_context_tt *nut = sends ? live_muxer(ends[0]) : nut_demuxer_init_fd(NULL, ends[0]);
        const long start = milliseconds();
        signals = 0, keep_interrupting(20000);
        for (int number = 0; !err; number++) err = sends ? write_picture(nut, number, 50000) : nut_read_headers(nut, NULL, NULL);
        keep_interrupting(0);
        EQ(err, sends ? NUT_ERR_IO : NUT_ERR_EAGAIN);
        COMPARE(milliseconds() - start, >=, 190);
        COMPARE(signals, >, 0);
        CHECK(!getsockopt(ends[0], SOL_SOCKET, option, &timeout, &(socklen_t){sizeof timeout}));
        EQ(timeout.tv_usec, 200000);
        (sends ? nut_muxer_uninit : nut_demuxer_uninit)(nut);
        CHECK(!close(ends[0]) && !close(ends[1]));
    }
}

static size_t received;

static void *count_bytes_late(void *fd) {
    static uint8_t bytes[4096];
    sigset_t all;
    sigfillset(&all), pthread_sigmask(SIG_BLOCK, &all, NULL);
    for (const long start = milliseconds(); milliseconds() - start < 150;) usleep(10000);
    for (ssize_t count; (count = read(*(int *)fd, bytes, sizeof bytes)) > 0;) received += count;
    return NULL;
}

TEST(signals_cost_a_file_on_a_pipe_no_bytes) {
    static int ends[2];
    pthread_t reader;
    struct output *right = new_output();
    write_movie(realtime_opts(right), FRAMES);
    CHECK(!pipe(ends) && !pthread_create(&reader, NULL, count_bytes_late, ends));
    FILE *file = fdopen(ends[1], "wb");
    nut_muxer_opts_tt opts = realtime_opts(NULL);
    opts.output = (nut_output_stream_tt){.priv = file};
    keep_interrupting(10000);
    write_movie(opts, FRAMES);
    keep_interrupting(0);
    CHECK(!fclose(file) && !pthread_join(reader, NULL) && !close(ends[0]));
    EQ(received, right->len);
}

TEST(a_file_whose_reader_has_quit_has_its_error_set_and_raises_sigpipe) {
    int ends[2];
    CHECK(!pipe(ends) && !close(ends[0]) && !sigaction(SIGPIPE, &(struct sigaction){.sa_handler = count_signal}, NULL));
    FILE *file = fdopen(ends[1], "wb");
    struct log log = {0};
    const nut_muxer_extras_tt extras = {.size = sizeof extras, .log = record_log, .log_priv = &log};
    signals = 0;
    nut_context_tt *nut = nut_muxer_init_ex(&(nut_muxer_opts_tt){.output.priv = file}, &extras, movie_streams, NULL);
    EQ(nut_muxer_finish(nut), NUT_ERR_IO);
    nut_muxer_uninit(nut);
    CHECK(ferror(file) && signals == 1);
    fclose(file);
    signal(SIGPIPE, SIG_DFL);
}
#endif
