/* Muxers and demuxers on descriptors, and callbacks that are read like one. */
#include <fcntl.h>
#include <pthread.h>
#include <unistd.h>

#include "support.h"

enum { LARGE = 600000, PICTURES = 6 };

/* On Windows both are left in text mode, which the library must undo. */
static int open_file(const char *name, int flags) {
    const int fd = open(name, flags, 0644);
    CHECK(fd >= 0);
    return fd;
}

static void open_pipe(int ends[2]) {
#ifdef _WIN32
    CHECK(!_pipe(ends, 65536, _O_TEXT));
#else
    CHECK(!pipe(ends));
#endif
}

static nut_context_tt *muxer_on(int fd, int realtime) {
    nut_muxer_opts_tt *opts = unset(sizeof *opts);
    opts->alloc = counted, opts->fti = NULL;
    opts->write_index = 1, opts->realtime_stream = realtime, opts->max_distance = 32768;
    nut_context_tt *nut = nut_muxer_init_fd(opts, NULL, movie_streams, NULL, fd);
    CHECK(nut);
    return nut;
}

static nut_context_tt *demuxer_on(int fd) {
    nut_context_tt *nut = nut_demuxer_init_fd(NULL, fd);
    OK(nut_read_headers(nut, NULL, NULL));
    return nut;
}

static void write_picture(nut_context_tt *nut, int number, int len) {
    nut_write_frame(nut, &(nut_packet_tt){.len = len, .pts = number, .flags = NUT_FLAG_KEY}, movie_data(number));
}

/* Whether the input is `PICTURES` frames of `len` bytes. It makes no CHECK, so any thread may call it. */
static int has_pictures(nut_context_tt *nut, int len) {
    static uint8_t data[LARGE];
    nut_packet_tt packet;
    int right = !nut_read_headers(nut, NULL, NULL);
    for (int number = 0, missing = len; right && number < PICTURES; number++, missing = len)
        right = !nut_read_next_packet(nut, &packet) && packet.len == len && !nut_read_frame(nut, &missing, data) &&
                !memcmp(data, movie_data(number), len);
    return right && nut_read_next_packet(nut, &packet) == NUT_ERR_EOF;
}

/* A thread that reads pictures from a pipe. */
struct receiver {
    pthread_t thread;
    int fd, len, right;
};

static void *receive(void *argument) {
    struct receiver *receiver = argument;
    nut_context_tt *nut = nut_demuxer_init_fd(NULL, receiver->fd);
    receiver->right = has_pictures(nut, receiver->len);
    nut_demuxer_uninit(nut);
    close(receiver->fd);
    return NULL;
}

/* Sends pictures of `len` bytes through a pipe to `body`, which ends by calling `receive`, and closes both ends. */
static void pipe_pictures(const int ends[2], int len, int realtime, void *(*body)(void *)) {
    static struct receiver receiver;
    receiver = (struct receiver){.fd = ends[0], .len = len};
    CHECK(!pthread_create(&receiver.thread, NULL, body, &receiver));
    nut_context_tt *nut = muxer_on(ends[1], realtime);
    for (int number = 0; number < PICTURES; number++) write_picture(nut, number, len);
    const int err = nut_muxer_finish(nut);
    nut_muxer_uninit(nut);
    CHECK(!close(ends[1]) && !pthread_join(receiver.thread, NULL));
    OK(err);
    CHECK(receiver.right);
}

TEST(a_file_gets_the_bytes_that_a_callback_gets) {
    for (int realtime = 0; realtime <= 1; realtime++) {
        const char *name = realtime ? "live-descriptor.nut" : "descriptor.nut";
        const int fd = open_file(name, O_WRONLY | O_CREAT | O_TRUNC);
        nut_context_tt *nut = muxer_on(fd, realtime);
        write_frames(nut, 0, FRAMES);
        OK(nut_muxer_finish(nut));
        nut_muxer_uninit(nut);
        CHECK(!close(fd));

        struct output *right = new_output(), *written = load(name);
        write_movie(realtime ? realtime_opts(right) : muxer_opts(right), FRAMES);
        EQ(written->len, right->len);
        CHECK(!memcmp(written->data, right->data, right->len));
    }
}

TEST(a_file_is_read_and_sought_from_where_it_stands) {
    const struct output *file = movie(FRAMES, 1);
    FILE *out = fopen("offset.in", "wb");
    CHECK(out && fputs("a prefix", out) >= 0 && fwrite(file->data, file->len, 1, out) && !fclose(out));
    for (int with_opts = 0; with_opts <= 1; with_opts++) {
        nut_demuxer_opts_tt *opts = unset(sizeof *opts);
        opts->alloc = counted, opts->read_index = opts->cache_syncpoints = 0, opts->new_info = NULL;
        const int fd = open_file("offset.in", O_RDONLY);
        EQ(lseek(fd, 8, SEEK_SET), 8);
        nut_context_tt *nut = nut_demuxer_init_fd(with_opts ? opts : NULL, fd);
        EQ(lseek(fd, 0, SEEK_CUR), 8);
        nut_stream_header_tt *streams;
        OK(nut_read_headers(nut, &streams, NULL));
        EQ(streams[VIDEO].max_pts, with_opts ? 0 : 249);
        EQ(heap.blocks > 0, with_opts);
        expect_frames(nut, 0, 300);
        OK(nut_seek(nut, 2.03, 0, NULL));
        expect_rest(nut, 100, FRAMES);
        CHECK(!close(fd));
    }
}

TEST(large_frames_go_through_a_pipe_uncopied) {
    for (int realtime = 0; realtime <= 1; realtime++) {
        int ends[2];
        open_pipe(ends);
        heap.peak = 0;
        pipe_pictures(ends, LARGE, realtime, receive);
        /* Outside real time the first frame is kept, to learn the frame codes from. */
        if (realtime) COMPARE(heap.peak, <, LARGE / 4);
    }
}

/* One thread holds both ends, so a read beyond the frame that was just written would never return. */
TEST(a_frame_is_never_waited_for_beyond_its_own_bytes) {
    int ends[2];
    open_pipe(ends);
    nut_context_tt *sender = muxer_on(ends[1], 1);
    write_frames(sender, 0, 1);
    nut_context_tt *nut = demuxer_on(ends[0]);
    for (int frame = 0; frame < FRAMES; frame++) {
        expect_frames(nut, frame, frame + 1);
        write_frames(sender, frame + 1, frame + 2);
    }
    EQ(nut_seek(nut, 1, 0, NULL), NUT_ERR_NOT_SEEKABLE);
    nut_muxer_uninit(sender);
    CHECK(!close(ends[1]));
    expect_rest(nut, FRAMES, FRAMES + 1);
    CHECK(!close(ends[0]));
}

TEST(a_descriptor_that_is_not_open_gives_no_context) {
    const nut_muxer_opts_tt opts = {.alloc = counted};
    struct log log = {0};
    const nut_muxer_extras_tt extras = {.size = sizeof extras, .log = record_log, .log_priv = &log};
    const int closed = open_file("closed.in", O_WRONLY | O_CREAT);
    CHECK(!close(closed));
    CHECK(!nut_demuxer_init_fd(NULL, -1) && !nut_muxer_init_fd(&opts, &extras, movie_streams, NULL, -1));
    CHECK(!nut_demuxer_init_fd(NULL, closed) && !nut_muxer_init_fd(&opts, &extras, movie_streams, NULL, closed));
    SAME_TEXT(log.message, "the descriptor is not open");
}

TEST(a_descriptor_that_cannot_be_read_is_an_io_error) {
    const int fd = open_file("unreadable.in", O_WRONLY | O_CREAT);
    nut_context_tt *nut = nut_demuxer_init_fd(NULL, fd);
    EQ(nut_read_headers(nut, NULL, NULL), NUT_ERR_IO);
    nut_demuxer_uninit(nut);
    CHECK(!close(fd));
}

/* SIGPIPE has its default action here, which would end the program. */
TEST(a_reader_that_has_quit_is_an_io_error) {
    for (int realtime = 0; realtime <= 1; realtime++) {
        int ends[2];
        open_pipe(ends);
        nut_context_tt *nut = muxer_on(ends[1], realtime);
        nut_set_log_callback(nut, record_log, &(struct log){0});
        CHECK(!close(ends[0]));
        write_frames(nut, 0, 10);
        EQ(nut_muxer_finish(nut), NUT_ERR_IO);
        nut_muxer_uninit(nut);
        CHECK(!close(ends[1]));
    }
}

static nut_context_tt *open_in_blocks(nut_demuxer_opts_tt opts) {
    nut_context_tt *nut = nut_demuxer_init(&opts);
    OK(nut_demuxer_set_flags(nut, NUT_READ_IN_BLOCKS));
    OK(PATIENTLY(nut_read_headers(nut, NULL, NULL)));
    return nut;
}

TEST(a_costly_callback_is_read_in_blocks) {
    const struct output *file = movie(4 * FRAMES, 0);
    for (int seeks = 0; seeks <= 1; seeks++) {
        struct input *in = new_input(file);
        expect_rest(open_in_blocks(seeks ? file_opts(in) : pipe_opts(in)), 0, 4 * FRAMES);
        COMPARE(in->reads, <, 20 + file->len / 65536);
    }
}

static size_t read_a_datagram(void *in, size_t len, uint8_t *buf) {
    return read_input(in, len < 1400 ? len : 1400, buf);
}

TEST(a_costly_callback_ends_only_with_a_count_of_0) {
    nut_demuxer_opts_tt opts = pipe_opts(new_input(movie(FRAMES, 1)));
    opts.input.read = read_a_datagram, opts.input.eof = NULL;
    expect_rest(open_in_blocks(opts), 0, FRAMES);
    EQ(stalls, 0);
}

TEST(a_costly_callback_may_stall_at_any_byte) {
    struct input *in = new_input(movie(40, 1));
    in->trickle = 1;
    expect_rest(open_in_blocks(pipe_opts(in)), 0, 40);
    COMPARE(stalls, >, in->len / 2);
}

TEST(a_costly_callback_is_not_called_while_a_frame_is_buffered) {
    const struct output *file = movie(100, 0);
    struct input *in = new_input(file);
    in->arrived = find_frame(file, 7);
    nut_context_tt *nut = open_in_blocks(pipe_opts(in));
    expect_frames(nut, 0, 7);
    COMPARE(in->short_reads, <=, 1);
    EQ(nut_read_next_packet(nut, unset(sizeof(nut_packet_tt))), NUT_ERR_EAGAIN);
    in->arrived = in->len;
    expect_rest(nut, 7, 100);
}

#ifndef _WIN32
#include <signal.h>
#include <sys/socket.h>
#include <sys/time.h>

TEST(a_descriptor_that_does_not_block_gives_eagain_at_any_byte) {
    const struct output *file = movie(24, 1);
    int ends[2], frame = -1, missing = 0;
    open_pipe(ends);
    CHECK(!fcntl(ends[0], F_SETFL, O_NONBLOCK));
    nut_context_tt *nut = nut_demuxer_init_fd(NULL, ends[0]);
    nut_packet_tt packet = {0};
    uint8_t data[5000];
    for (size_t sent = 0; frame < 24;) {
        const int takes_payload = missing > 0;
        const int err = frame < 0       ? nut_read_headers(nut, NULL, NULL)
                        : takes_payload ? nut_read_frame(nut, &missing, data + packet.len - missing)
                                        : nut_read_next_packet(nut, &packet);
        if (err) {
            EQ(err, NUT_ERR_EAGAIN);
            CHECK(sent < file->len && write(ends[1], file->data + sent++, 1) == 1);
        } else if (frame >= 0 && !takes_payload) {
            expect_packet(&packet, frame);
            missing = packet.len;
        } else {
            /* The frame has come with its last byte, and no later. */
            CHECK(frame < 0 || !memcmp(data, movie_data(frame), packet.len));
            CHECK(frame < 0 || !memcmp(data, file->data + sent - packet.len, packet.len));
            frame++;
        }
    }
    EQ(nut_read_next_packet(nut, &packet), NUT_ERR_EAGAIN);
    CHECK(!close(ends[1]));
    EQ(nut_read_next_packet(nut, &packet), NUT_ERR_EOF);
    nut_demuxer_uninit(nut);
    CHECK(!close(ends[0]));
}

static void *receive_late(void *receiver) { return usleep(50000), receive(receiver); }

TEST(a_muxer_waits_for_a_descriptor_that_does_not_block) {
    for (int is_socket = 0; is_socket <= 1; is_socket++) {
        int ends[2];
        CHECK(!(is_socket ? socketpair(AF_UNIX, SOCK_STREAM, 0, ends) : pipe(ends)));
        CHECK(!fcntl(ends[1], F_SETFL, O_NONBLOCK));
        pipe_pictures(ends, LARGE, 1, receive_late);
    }
}

TEST(a_send_timeout_is_an_io_error) {
    int ends[2];
    const struct timeval timeout = {0, 10000};
    CHECK(!socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
    CHECK(!setsockopt(ends[1], SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout));
    nut_context_tt *nut = muxer_on(ends[1], 1);
    nut_set_log_callback(nut, record_log, &(struct log){0});
    for (int number = 0; number < 100; number++) write_picture(nut, number, LARGE);
    EQ(nut_muxer_finish(nut), NUT_ERR_IO);
    nut_muxer_uninit(nut);
    CHECK(!close(ends[0]) && !close(ends[1]));
}

static pthread_t main_thread;
static volatile sig_atomic_t signals;
static void count_signal(int number) { (void)number, signals++; }

/* Without SA_RESTART, so that the signal ends a read or write with EINTR. */
static void count_signals(int number) {
    main_thread = pthread_self(), signals = 0;
    CHECK(!sigaction(number, &(struct sigaction){.sa_handler = count_signal}, NULL));
}

static void interrupt_main_thread(void) {
    for (int i = 0; i < 10; i++) usleep(5000), pthread_kill(main_thread, SIGUSR1);
}

static void *interrupt_and_receive(void *receiver) { return interrupt_main_thread(), receive(receiver); }

TEST(an_interrupted_write_is_repeated) {
    for (int blocks = 0; blocks <= 1; blocks++) {
        int ends[2];
        open_pipe(ends);
        CHECK(blocks || !fcntl(ends[1], F_SETFL, O_NONBLOCK));
        count_signals(SIGUSR1);
        pipe_pictures(ends, LARGE, 1, interrupt_and_receive);
        COMPARE(signals, >, 0);
    }
}

static void *interrupt_and_send(void *fd) {
    interrupt_main_thread();
    const nut_muxer_opts_tt opts = {.realtime_stream = 1};
    nut_context_tt *nut = nut_muxer_init_fd(&opts, NULL, movie_streams, NULL, *(int *)fd);
    for (int number = 0; number < PICTURES; number++) {
        write_picture(nut, number, LARGE);
        pthread_kill(main_thread, SIGUSR1);
    }
    nut_muxer_uninit(nut);
    close(*(int *)fd);
    return NULL;
}

/* Has `nut` read what a thread writes to `*fd`. */
static void expect_pictures_from_thread(nut_context_tt *nut, void *(*send)(void *), int *fd) {
    pthread_t sender;
    CHECK(!pthread_create(&sender, NULL, send, fd));
    CHECK(has_pictures(nut, LARGE) && !pthread_join(sender, NULL));
    nut_demuxer_uninit(nut);
}

TEST(an_interrupted_read_is_repeated) {
    static int ends[2];
    open_pipe(ends);
    count_signals(SIGUSR1);
    expect_pictures_from_thread(nut_demuxer_init_fd(NULL, ends[0]), interrupt_and_send, &ends[1]);
    COMPARE(signals, >, 0);
    CHECK(!close(ends[0]));
}

static void *quit_in_mid_frame(void *fd) {
    static uint8_t bytes[4096];
    for (int i = 0; i < 4 && read(*(int *)fd, bytes, sizeof bytes) > 0;) i++;
    close(*(int *)fd);
    return NULL;
}

TEST(a_reader_that_quits_leaves_the_hosts_signals_as_they_were) {
    enum { UNBLOCKED, BLOCKED, PENDING, STATES };
    sigset_t sigpipe, now;
    CHECK(!sigemptyset(&sigpipe) && !sigaddset(&sigpipe, SIGPIPE));
    for (int way = 0; way < 2 * STATES; way++) {
        const int state = way / 2;
        static int ends[2];
        CHECK(!(way % 2 ? socketpair(AF_UNIX, SOCK_STREAM, 0, ends) : pipe(ends)));
        count_signals(SIGPIPE);
        CHECK(state == UNBLOCKED || !pthread_sigmask(SIG_BLOCK, &sigpipe, NULL));
        CHECK(state != PENDING || !raise(SIGPIPE));

        pthread_t reader;
        nut_context_tt *nut = muxer_on(ends[1], 1);
        nut_set_log_callback(nut, record_log, &(struct log){0});
        CHECK(!pthread_create(&reader, NULL, quit_in_mid_frame, &ends[0]));
        for (int number = 0; number < PICTURES; number++) write_picture(nut, number, 1 << 20);
        EQ(nut_muxer_finish(nut), NUT_ERR_IO);
        nut_muxer_uninit(nut);
        CHECK(!pthread_join(reader, NULL) && !close(ends[1]));

        struct sigaction action;
        EQ(signals, 0);
        CHECK(!pthread_sigmask(SIG_UNBLOCK, &sigpipe, &now) && !sigaction(SIGPIPE, NULL, &action));
        EQ(sigismember(&now, SIGPIPE), state != UNBLOCKED);
        EQ(signals, state == PENDING);
        CHECK(action.sa_handler == count_signal);
    }
    signal(SIGPIPE, SIG_DFL);
}
#endif

#ifdef __linux__
/* A socket of this kind keeps each write apart. */
TEST(a_large_payload_goes_out_with_its_header_in_one_write) {
    static uint8_t message[100000];
    int ends[2];
    CHECK(!socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends));
    nut_context_tt *nut = muxer_on(ends[1], 1);
    COMPARE(recv(ends[0], message, sizeof message, 0), >, 25);
    for (int number = 0, len = 90000; number < 4; number++, len /= 3) {
        write_picture(nut, number, len);
        const ssize_t count = recv(ends[0], message, sizeof message, MSG_DONTWAIT);
        CHECK(count > len && !memcmp(message + count - len, movie_data(number), len));
    }
    nut_muxer_uninit(nut);
    CHECK(!close(ends[0]) && !close(ends[1]));
}

/* The system may refuse every pipe of this user more room. */
static int pipes_can_grow(void) {
    int ends[2];
    open_pipe(ends);
    const int grew = fcntl(ends[0], F_SETPIPE_SZ, 1 << 20) > 0;
    CHECK(!close(ends[0]) && !close(ends[1]));
    if (!grew) puts("skipped: pipes cannot be enlarged here");
    return grew;
}

TEST(a_muxer_enlarges_a_pipe_that_is_smaller_than_a_frame) {
    for (int by_file = 0; by_file <= 1 && pipes_can_grow(); by_file++) {
        int ends[2];
        open_pipe(ends);
        FILE *file = fdopen(ends[1], "wb");
        const int size = fcntl(ends[0], F_SETPIPE_SZ, 65536);
        const nut_muxer_opts_tt opts = {.output.priv = file, .realtime_stream = 1};
        nut_context_tt *nut = by_file ? nut_muxer_init(&opts, movie_streams, NULL) : muxer_on(ends[1], 1);
        write_picture(nut, 0, 30000);
        EQ(fcntl(ends[0], F_GETPIPE_SZ), size);
        write_picture(nut, 1, 100000);
        EQ(fcntl(ends[0], F_GETPIPE_SZ), 256 << 10);
        write_picture(nut, 2, LARGE);
        EQ(fcntl(ends[0], F_GETPIPE_SZ), 1 << 20);
        nut_muxer_uninit(nut);
        CHECK(!fclose(file) && !close(ends[0]));
    }
}

static int write_to(void *fd, size_t len, const uint8_t *buf) { return write(*(int *)fd, buf, len); }

static void *send_by_callback(void *fd) {
    nut_context_tt *nut = nut_muxer_init(&(nut_muxer_opts_tt){.output = {fd, write_to}}, movie_streams, NULL);
    for (int number = 0; number < PICTURES; number++) write_picture(nut, number, LARGE);
    nut_muxer_uninit(nut);
    close(*(int *)fd);
    return NULL;
}

TEST(a_demuxer_enlarges_a_pipe_that_is_smaller_than_a_frame) {
    for (int by_file = 0; by_file <= 1 && pipes_can_grow(); by_file++) {
        static int ends[2];
        open_pipe(ends);
        FILE *file = fdopen(ends[0], "rb");
        nut_demuxer_opts_tt opts = {.input.priv = file};
        nut_context_tt *nut = by_file ? nut_demuxer_init(&opts) : nut_demuxer_init_fd(NULL, ends[0]);
        expect_pictures_from_thread(nut, send_by_callback, &ends[1]);
        EQ(fcntl(ends[0], F_GETPIPE_SZ), 1 << 20);
        CHECK(!fclose(file));
    }
}
#endif
