/*
 * An I/O error that carries an errno is reported without the C library's malloc, which this program replaces to count,
 * and without a lock. glibc only.
 */
#include "support.h"

#ifdef __GLIBC__
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "sweep.h"

void *__libc_malloc(size_t), *__libc_realloc(void *, size_t);
static volatile long libc_calls;

void *malloc(size_t size) { return libc_calls++, __libc_malloc(size); }
void *realloc(void *block, size_t size) { return libc_calls++, __libc_realloc(block, size); }

/* The host's allocator makes one call of the C library for each of its own that succeeds. */
static long stray_calls(void) { return libc_calls - (heap.calls - heap.failures); }

struct job {
    FILE *file;
    const char *cause;
    int realtime, logged;
};

static int write_in_vain(void *argument) {
    const struct job *job = argument;
    struct log log = {0};
    const nut_muxer_extras_tt extras = {sizeof extras, .log = job->logged ? record_log : NULL, .log_priv = &log};
    const nut_muxer_opts_tt opts = {.output.priv = job->file, .alloc = counted, .realtime_stream = job->realtime};
    capture_stderr();
    const long before = stray_calls();
    nut_context_tt *nut = nut_muxer_init_ex(&opts, &extras, movie_streams, NULL);
    write_frames(nut, 0, 4);
    const int err = nut ? nut_muxer_finish(nut) : NUT_ERR_OUT_OF_MEM;
    if (err == NUT_ERR_IO) CHECK(strstr(nut_last_error_message(nut), job->cause));
    else CHECK(err == NUT_ERR_OUT_OF_MEM && heap.failures);
    nut_muxer_uninit(nut);
    EQ(stray_calls(), before);
    const char *printed = captured_stderr();
    if (!heap.failures) CHECK(strstr(job->logged ? log.message : printed, job->cause));
    return err == NUT_ERR_IO;
}

static void sweep_writing(FILE *file, const char *cause) {
    CHECK(file && !setvbuf(file, NULL, _IONBF, 0));
    for (int way = 0; way < 4; way++) fail_each_allocation(write_in_vain, &(struct job){file, cause, way & 1, way >> 1});
    fclose(file);
}

TEST(a_full_disk) { sweep_writing(fopen("/dev/full", "wb"), "No space left on device (os error 28)"); }

TEST(a_closed_pipe) {
    int ends[2];
    signal(SIGPIPE, SIG_IGN);
    CHECK(!pipe(ends) && !close(ends[0]));
    sweep_writing(fdopen(ends[1], "wb"), "Broken pipe");
}

TEST(a_file_that_cannot_be_read) {
    FILE *folder = fopen(".", "rb");
    CHECK(folder && !setvbuf(folder, NULL, _IONBF, 0));
    nut_demuxer_opts_tt opts = {.input.priv = folder, .alloc = counted};
    const long before = stray_calls();
    nut_context_tt *nut = nut_demuxer_init(&opts);
    EQ(nut_read_headers(nut, NULL, NULL), NUT_ERR_IO);
    CHECK(strstr(nut_last_error_message(nut), "Is a directory"));
    nut_demuxer_uninit(nut);
    EQ(stray_calls(), before);
    fclose(folder);
}

static void *print_an_error(void *unused) { return (void)unused, nut_muxer_init(NULL, NULL, NULL); }

TEST(a_child_forked_while_an_error_is_being_printed_can_print) {
    static char filler[1 << 20];
    const int real_stderr = dup(STDERR_FILENO);
    int ends[2], status = -1;
    pthread_t blocked;
    signal(SIGPIPE, SIG_IGN);
    CHECK(!pipe2(ends, O_NONBLOCK) && write(ends[1], filler, sizeof filler) > 0 && !fcntl(ends[1], F_SETFL, 0));
    dup2(ends[1], STDERR_FILENO);
    CHECK(!pthread_create(&blocked, NULL, print_an_error, NULL));
    usleep(100000);
    if (!fork()) {
        alarm(10);
        dup2(open("/dev/null", O_WRONLY), STDERR_FILENO);
        _exit(print_an_error(NULL) != NULL);
    }
    wait(&status);
    close(ends[0]);
    pthread_join(blocked, NULL);
    dup2(real_stderr, STDERR_FILENO);
    EQ(status, 0);
}
#endif
