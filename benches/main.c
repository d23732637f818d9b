/* Races libnut against libavformat, memcpy and any other libnut.so.0, on files, pipes and memory. */
#include <getopt.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "report.h"
#include "sections.h"
#include "util.h"

static const char *const ROW_NAMES[ROWS] = {
    [FD_MOVIE] = "fd-movie",
    [FD_SPEECH] = "fd-speech",
    [FD_RAW] = "fd-raw",
    [FD_FFMPEG] = "fd-ffmpeg",
    [SPEECH_MUX] = "speech-mux",
    [SPEECH_DEMUX] = "speech-demux",
    [SPEECH_SIZE] = "speech-size",
    [MOVIE_MUX] = "movie-mux",
    [MOVIE_DEMUX] = "movie-demux",
    [MOVIE_BORROW] = "movie-borrow",
    [MOVIE_SIZE] = "movie-size",
    [RAW_MUX] = "raw-mux",
    [RAW_DEMUX] = "raw-demux",
    [SEEK_INDEX] = "seek-index",
    [SEEK_NO_INDEX] = "seek-no-index",
    [SCALING] = "scaling",
    [MEMORY_KEYS] = "memory-keys",
    [MEMORY_NO_KEYS] = "memory-no-keys",
};

struct arguments {
    const char *ours, *other;
    bool rows[ROWS], columns[COLUMNS];
    int rounds;
};

static void usage(FILE *out)
{
    fputs("usage: bench --ours=LIBRARY [--other=LIBRARY] [--only=CONTENDER,...] [--rounds=N] [ROW...]\n"
          "\n"
          "  --ours=LIBRARY   the libnut.so.0 that is held to the targets\n"
          "  --other=LIBRARY  another libnut.so.0 to race\n"
          "  --only=LIST      some of: memcpy, other, libavformat, ours\n"
          "  --rounds=N       keep the best of N passes (5); raise it to profile a row\n"
          "\n"
          "A missed target is printed as NOT MET. The exit status is 1 only for an error or lost data.\n"
          "The fd rows use temporary files of 1 GB in all, and there memcpy stands for a plain read or write.\n"
          "The scaling row holds a file of 2 GB in memory.\n"
          "\n"
          "Rows (all by default; the part before a dash selects a group):\n",
          out);
    for (int i = 0; i < ROWS; i++)
        fprintf(out, "  %s\n", ROW_NAMES[i]);
}

/* Marks each name that is `word`, or starts with `word` and a dash. */
static void choose(const char *word, const char *const names[], bool chosen[], int count, const char *kind)
{
    size_t length = strlen(word);
    bool found = false;
    for (int i = 0; i < count; i++)
        if (strncmp(names[i], word, length) == 0 && (names[i][length] == '\0' || names[i][length] == '-'))
            found = chosen[i] = true;
    if (!found)
        die("no %s is called \"%s\"; see --help", kind, word);
}

static void choose_all_if_none(bool chosen[], int count)
{
    for (int i = 0; i < count; i++)
        if (chosen[i])
            return;
    for (int i = 0; i < count; i++)
        chosen[i] = true;
}

static int parse_rounds(const char *text)
{
    char *end;
    long rounds = strtol(text, &end, 10);
    if (*end || rounds < 1 || rounds > INT_MAX)
        die("--rounds needs a positive number, not \"%s\"", text);
    return (int)rounds;
}

static struct arguments parse_arguments(int argc, char **argv)
{
    enum { OPTION_OURS = 256, OPTION_OTHER, OPTION_ONLY, OPTION_ROUNDS };
    static const struct option options[] = {
        {"ours", required_argument, NULL, OPTION_OURS},
        {"other", required_argument, NULL, OPTION_OTHER},
        {"only", required_argument, NULL, OPTION_ONLY},
        {"rounds", required_argument, NULL, OPTION_ROUNDS},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    struct arguments arguments = {.rounds = 5};
    for (int option; (option = getopt_long(argc, argv, "h", options, NULL)) != -1;) {
        switch (option) {
        case OPTION_OURS:
            arguments.ours = optarg;
            break;
        case OPTION_OTHER:
            arguments.other = optarg;
            break;
        case OPTION_ONLY:
            for (char *rest = optarg; rest;)
                choose(strsep(&rest, ","), column_names, arguments.columns, COLUMNS, "contender");
            break;
        case OPTION_ROUNDS:
            arguments.rounds = parse_rounds(optarg);
            break;
        case 'h':
            usage(stdout);
            exit(0);
        default:
            usage(stderr);
            exit(1);
        }
    }
    for (int i = optind; i < argc; i++)
        choose(argv[i], ROW_NAMES, arguments.rows, ROWS, "row");

    if (arguments.columns[OTHER] && !arguments.other)
        die("--only=other needs --other=LIBRARY");
    choose_all_if_none(arguments.rows, ROWS);
    choose_all_if_none(arguments.columns, COLUMNS);
    if (arguments.columns[OURS] && !arguments.ours)
        die("--ours=LIBRARY is missing; see --help");
    return arguments;
}

int main(int argc, char **argv)
{
    struct arguments arguments = parse_arguments(argc, argv);
    struct plan plan = {.rounds = arguments.rounds};
    memcpy(plan.rows, arguments.rows, sizeof plan.rows);
    setvbuf(stdout, NULL, _IOLBF, 0);
    printf("Times are processor times, and the best of %d.\n", plan.rounds);

    const char *paths[COLUMNS] = {[OTHER] = arguments.other, [OURS] = arguments.ours};
    struct libnut libraries[COLUMNS];
    struct contender contenders[COLUMNS] = {[MEMCPY] = memcpy_contender, [LAVF] = lavf_contender};
    for (int i = 0; i < COLUMNS; i++) {
        if (!arguments.columns[i])
            continue;
        if (paths[i]) {
            printf("%s: %s\n", column_names[i], paths[i]);
            libraries[i] = libnut_load(column_names[i], paths[i]);
            contenders[i] = libnut_contender(&libraries[i]);
        }
        if (contenders[i].name)
            plan.contenders[i] = &contenders[i];
    }
    if (plan.contenders[OURS])
        plan.ours = &libraries[OURS];

    run_descriptors(&plan);
    run_ffmpeg(&plan);
    run_throughput(&plan);
    run_seeks(&plan);
    run_scaling(&plan);
    run_memory(&plan);
    report_summary();
    return 0;
}
