/*
 * libnut: muxer and demuxer for the NUT multimedia container. SPDX-License-Identifier: MIT
 * `make header` generates nut.h from src/capi: the declarations with cbindgen, and their order from nut.h.in.
 *
 * Contents
 *   1. Streams, frames and info     the types that reading and writing share
 *   2. Errors                       codes, messages and the log
 *   3. Reading                      starts with a whole example
 *   4. Seeking                      and what a seek bar needs
 *   5. Writing                      starts with a whole example
 *   6. Stream details               what a decoder and a track menu need
 *   7. Codec tags and raw pictures  helpers that need no context
 *   8. Version
 *   9. Kept for old hosts           and what a new program uses instead
 *
 * Conventions
 * - The host is the program that calls the library.
 * - A call that returns int gives 0 or one of `enum nut_errors`, unless it says otherwise.
 * - A context is live from the init call that returns it until its uninit.
 * - Beside the codes that it lists, a call on a context returns NUT_ERR_INVALID_ARGUMENT if the context is NULL or of
 *   the other kind, if a pointer that it needs is NULL, or if it needs the headers and nut_read_headers has not
 *   succeeded. Any call that returns a code gives NUT_ERR_INTERNAL for a bug in the library.
 * - "Safety" says what each pointer must be. The library can check only for NULL. Unless more is said, a pointer need
 *   be valid only during the call, and what the call writes must not overlap another argument.
 * - All that is passed in is copied, except the buffer of nut_demuxer_init_memory. The host frees nothing that it is
 *   given, and the library closes no FILE * and no descriptor.
 * - A context serves one call at a time, from any thread; contexts share nothing. No call takes more than 32 kB of
 *   stack, beside what its callbacks take.
 * - A callback must return normally. A call that it makes on its own context, uninit included, does nothing and fails
 *   with NUT_ERR_INVALID_ARGUMENT, which also becomes the context's last error.
 * - No call may be cancelled. If pthread_cancel acts inside one, in a callback or in stdio, the process may abort.
 *   Disable cancellation around calls (pthread_setcancelstate), and stop a blocked one by having its callback return.
 * - A boolean option is true when it is not 0. Fields that do not apply may be left unset.
 * - A struct that starts with `size` may grow: zero it, and set that to its `sizeof`. The other structs never change.
 * - A FILE * must come from the C runtime that the library is linked with. Windows has several (msvcrt, UCRT, and a
 *   private one in each module built with /MT): where they may differ, pass callbacks. It must also be in binary mode,
 *   which the library does not set: open it with "rb" or "wb", or call _setmode(_fileno(stdin), _O_BINARY).
 */

#ifndef LIBNUT_NUT_H
#define LIBNUT_NUT_H

#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

/*
 * Marks the library's functions. On Windows it is empty, which links with the DLL and with the static archive alike;
 * a program that uses the DLL may define NUT_DLL to save a jump in each call.
 */
#ifndef NUT_API
#if defined(_WIN32) && defined(NUT_DLL)
#define NUT_API __declspec(dllimport)
#elif defined(__GNUC__) && !defined(_WIN32) && !defined(__CYGWIN__)
#define NUT_API __attribute__((visibility("default")))
#else
#define NUT_API
#endif
#endif

/* An offset in the input. It has 64 bits, and is off_t everywhere but on Windows. */
#ifdef _WIN32
typedef int64_t nut_off_tt;
#else
typedef off_t nut_off_tt;
/* If this fails to compile, off_t has 32 bits: build with -D_FILE_OFFSET_BITS=64. */
typedef char nut_needs_a_64_bit_off_t[sizeof(off_t) == 8 ? 1 : -1];
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* =====================================================================================================================
 * 1. Streams, frames and info
 *
 * A file has streams, each a series of frames. Info packets hold its chapters and its metadata, such as a title.
 * ================================================================================================================== */

/** The contents of a context are private. */
typedef struct nut_context_s nut_context_s;

/** A muxer or a demuxer, from one of the init calls. */
typedef struct nut_context_s nut_context_tt;

/** The length of a tick: `num / den` seconds. The muxer reduces it to lowest terms. */
typedef struct nut_timebase_tt {
    /** Above 0. */
    int num;
    /** Above 0. */
    int den;
} nut_timebase_tt;

/** What a stream carries. */
typedef enum nut_stream_class_tt {
    /** Pictures. */
    NUT_VIDEO_CLASS = 0,
    /** Sound. */
    NUT_AUDIO_CLASS = 1,
    /** Subtitles. */
    NUT_SUBTITLE_CLASS = 2,
    /** Anything else. */
    NUT_USERDATA_CLASS = 3,
} nut_stream_class_tt;

/** One stream. The muxer reads only the fields that apply to its class. */
typedef struct nut_stream_header_tt {
    /**
     * A `nut_stream_class_tt`; -1 ends an array. A demuxer lists a stream of any other class, but gives none of its
     * frames.
     */
    int type;
    /** The bytes of `fourcc`. A muxer takes 2 or 4. */
    int fourcc_len;
    /** The codec's tag, with no NUL. */
    uint8_t *fourcc;
    /** The unit of the stream's pts. */
    struct nut_timebase_tt time_base;
    /** Non-zero if there is exactly one frame a tick. */
    int fixed_fps;
    /** How many frames the decoder holds back: 0 without B-frames, at most 999. */
    int decode_delay;
    /** The length of `codec_specific`. */
    int codec_specific_len;
    /** The codec's global header. */
    uint8_t *codec_specific;
    /**
     * Demuxer: the file's highest pts in this stream's time base if the headers or an index tell it, else 0.
     * `nut_time_range` also works without an index.
     */
    uint64_t max_pts;
    /** Video: the coded width, above 0. */
    int width;
    /** Video: the coded height, above 0. */
    int height;
    /** Video: the width of a pixel against `sample_height`; both are 0 if unknown. */
    int sample_width;
    /** Video: the height of a pixel. */
    int sample_height;
    /** Video: 0 unknown, 1 Rec. 601, 2 Rec. 709; 17 and 18 are the same with full range. */
    int colorspace_type;
    /** Audio: samples in `samplerate_denom` seconds. */
    int samplerate_num;
    /** Audio: nearly always 1. */
    int samplerate_denom;
    /** Audio: the number of channels. */
    int channel_count;
} nut_stream_header_tt;

/** The bits of `nut_packet_tt.flags`. */
typedef enum nut_frame_flags_tt {
    /** Decoding can start at this frame. */
    NUT_FLAG_KEY = 1,
    /** An empty keyframe that ends the stream's relevance until its next frame. */
    NUT_FLAG_EOR = 2,
} nut_frame_flags_tt;

/** The header of a frame. */
typedef struct nut_packet_tt {
    /** The length of the payload. */
    int len;
    /** The number of the stream. */
    int stream;
    /** When the frame is presented, in the stream's time base. The muxer refuses a negative one. */
    uint64_t pts;
    /** `NUT_FLAG_KEY` and `NUT_FLAG_EOR`. */
    int flags;
    /**
     * Read only when a muxer is to reorder: a promise of this stream's next pts, which lets the other streams' frames
     * be written while this one is silent; or 0 if unknown.
     */
    int64_t next_pts;
} nut_packet_tt;

/** A name and its value. */
typedef struct nut_info_field_tt {
    /** "v" (unsigned), "s" (signed), "r" (rational), "t" (time), "UTF-8" (text), or the name of a binary type. */
    char type[7];
    /**
     * The name, with a NUL after it. A muxer stores 63 bytes at most. A name that is too long is cut between two
     * characters.
     */
    char name[65];
    /** The number; for text and binary types, the length of `data`. */
    int64_t val;
    /** For "r": the denominator of `val`. */
    int den;
    /** For "t": the unit of `val`. */
    struct nut_timebase_tt tb;
    /** For text and binary types: the bytes. They need no NUL after them. */
    uint8_t *data;
} nut_info_field_tt;

/** Fields that describe the file, a stream or a chapter. */
typedef struct nut_info_packet_tt {
    /** The number of fields; -1 ends an array. */
    int count;
    /** The stream described, plus 1; 0 for all streams. */
    int stream_id_plus1;
    /** 0 for the whole file, above 0 for a chapter, below 0 for any other span of time. */
    int chapter_id;
    /**
     * The unit of the next two fields. When `chapter_id` is 0 they are the start and the length of the whole file: set
     * this to 0/0 if there is no length. A muxer then stores them only if this is a stream's time base, or is positive
     * and in lowest terms, and never fails because of them.
     */
    struct nut_timebase_tt chapter_tb;
    /** When the chapter starts. */
    uint64_t chapter_start;
    /** How long it lasts. */
    uint64_t chapter_len;
    /** `count` fields. */
    struct nut_info_field_tt *fields;
} nut_info_packet_tt;

/**
 * Returns 1 if two names of info fields mean the same, and else 0. Case and the prefix "X-" make no difference, and
 * FFmpeg's names equal NUT's: "artist" is "Author", and "date" is "CreationTime". NULL equals nothing.
 *
 * # Safety
 * `one` and `other` are each NULL or a string that ends with a NUL.
 */
NUT_API int nut_same_tag_name(const char *one, const char *other);

/** The two lists that version 4 can put in front of a frame. */
typedef struct nut_side_data_tt {
    /** The length of `side`. */
    int side_count;
    /** What the decoder needs, such as SkipStart, SkipEnd or Palette. */
    const struct nut_info_field_tt *side;
    /** The length of `meta`. */
    int meta_count;
    /** What only describes the frame. */
    const struct nut_info_field_tt *meta;
} nut_side_data_tt;

/** Where all of a context's memory comes from. Any call may fail. */
typedef struct nut_alloc_tt {
    /** NULL means the C library's three functions, and the other two fields are then not read. */
    void *(*malloc)(size_t size);
    /** Never called with a NULL pointer or a size of 0. */
    void *(*realloc)(void *ptr, size_t size);
    /** Never called with a NULL pointer. */
    void (*free)(void *ptr);
} nut_alloc_tt;

/* =====================================================================================================================
 * 2. Errors
 *
 * A call returns a code. The context keeps the cause and the place of its last error, and sends warnings to a log.
 * ================================================================================================================== */

/** What a call returns. Later releases may add codes. */
typedef enum nut_errors {
    /** Success. */
    NUT_ERR_NO_ERROR = 0,
    /**
     * The input has ended. A seek still works, and if the input grows the same call goes on. Ogg and
     * AVI may by then have given frames at guessed times, which `NUT_READ_GROWING` avoids.
     */
    NUT_ERR_EOF = 1,
    /** The input has nothing more for now. Repeat the same call later; nothing is lost. */
    NUT_ERR_EAGAIN = 2,
    /** An allocation failed. */
    NUT_ERR_OUT_OF_MEM = 3,
    /** The input cannot seek. The position is as it was. */
    NUT_ERR_NOT_SEEKABLE = 4,
    /** The file is malformed in a way that has no code of its own. */
    NUT_ERR_GENERAL_ERROR = 5,
    /** The file's version is not 2, 3 or 4. */
    NUT_ERR_BAD_VERSION = 6,
    /** A frame header is invalid. */
    NUT_ERR_NOT_FRAME_NOT_N = 7,
    /** A checksum is wrong. */
    NUT_ERR_BAD_CHECKSUM = 8,
    /** Frames run past `max_distance` without a startcode. */
    NUT_ERR_MAX_SYNCPOINT_DISTANCE = 9,
    /** A frame is too large to go without a checksum. */
    NUT_ERR_MAX_DISTANCE = 10,
    /** The input holds no usable copy of the headers, or no stream that can be read. */
    NUT_ERR_NO_HEADERS = 11,
    /** Never returned: frames out of order are written and delivered. */
    NUT_ERR_OUT_OF_ORDER = 12,
    /** A pts jumps too far to go without a checksum. */
    NUT_ERR_MAX_PTS_DISTANCE = 13,
    /** A coded integer is too long. */
    NUT_ERR_VLC_TOO_LONG = 14,
    /** Never returned: stream headers are read in any order. */
    NUT_ERR_BAD_STREAM_ORDER = 15,
    /** A stream header is missing or repeated. */
    NUT_ERR_NOSTREAM_STARTCODE = 16,
    /** Never returned: a file that is cut ends with `NUT_ERR_EOF`. */
    NUT_ERR_BAD_EOF = 17,
    /**
     * An argument is wrong, a call is out of turn, a frame cannot be stored, or a callback has called its own context.
     */
    NUT_ERR_INVALID_ARGUMENT = 18,
    /** A read, a write, or a seek in an input that seeks has failed. A demuxer's call can be repeated. */
    NUT_ERR_IO = 19,
    /** The input is beyond a limit, such as those of `nut_limits_tt`. */
    NUT_ERR_LIMIT = 20,
    /** The input or the request is well formed, but the library cannot serve it. */
    NUT_ERR_UNSUPPORTED = 21,
    /**
     * From `nut_last_error` after `NUT_ERR_EOF`: a second file with other streams follows the first, or any second file
     * follows AVI or bare RealAudio.
     */
    NUT_ERR_STREAMS_CHANGED = 22,
    /** A bug in the library, which has printed its place on stderr. The context can now only be freed. */
    NUT_ERR_INTERNAL = 23,
} nut_errors;

/** A static description of `code`. It is never NULL, whatever the code. */
NUT_API const char *nut_error(int code);

/**
 * Returns the code of the context's last error, or 0 if it has had none; success does not clear it.
 * `NUT_ERR_EAGAIN` and the ordinary end of the input do not count.
 * For NULL, and in one of the context's own callbacks, it is `NUT_ERR_INVALID_ARGUMENT`.
 *
 * # Safety
 * `nut` is NULL or a live context.
 */
NUT_API int nut_last_error(const nut_context_tt *nut);

/**
 * The cause and place of the context's last error, or "". It is never NULL, and lasts until the next call.
 *
 * # Safety
 * `nut` is NULL or a live context.
 */
NUT_API const char *nut_last_error_message(const nut_context_tt *nut);

/**
 * Returns why this thread's latest init call, of a demuxer or a muxer, gave NULL: `NUT_ERR_INVALID_ARGUMENT`,
 * `NUT_ERR_OUT_OF_MEM`, or `NUT_ERR_IO` if a muxer could not write its headers. It is 0 if that call gave a context.
 */
NUT_API int nut_init_error(void);

/** The cause of `nut_init_error` in words, or "". It is never NULL, and lasts until this thread's next init call. */
NUT_API const char *nut_init_error_message(void);

/* ---- The log ----------------------------------------------------------------------------------------------------- */

/** How grave a log message is. */
typedef enum nut_log_level_tt {
    /** A call failed, or a frame was refused. */
    NUT_LOG_ERROR = 0,
    /** Damage was passed over, or something was written that is invalid or likely to be misread. */
    NUT_LOG_WARNING = 1,
    /** Something that is good to know, such as a stream that is left out. */
    NUT_LOG_NOTICE = 2,
} nut_log_level_tt;

/** Takes a log message. `offset` is a byte of the file, or -1; `message` is ASCII or UTF-8 and lasts for the call. */
typedef void (*nut_log_callback_tt)(void *priv, int level, int64_t offset, const char *message);

/**
 * Sends the context's errors, warnings and notices to `log`. Without one, a muxer prints its first error on stderr and
 * keeps its warnings until one is set, and a demuxer prints only `NUT_ERR_STREAMS_CHANGED`.
 *
 * # Safety
 * `nut` is NULL or a live context. `log` is NULL, or can be called with `priv` until it is replaced or the context is
 * freed.
 */
NUT_API void nut_set_log_callback(nut_context_tt *nut, nut_log_callback_tt log, void *priv);

/* =====================================================================================================================
 * 3. Reading
 *
 * Make a demuxer, read the headers, and then read each frame's header and take its payload:
 *
 *     int read_frames(int fd, void (*decode)(const nut_stream_header_tt *, const uint8_t *, size_t)) {
 *         nut_context_tt *nut = nut_demuxer_init_fd(NULL, fd);
 *         nut_stream_header_tt *streams;
 *         nut_packet_tt packet;
 *         const uint8_t *data;
 *         size_t len;
 *         int err = nut ? nut_read_headers(nut, &streams, NULL) : nut_init_error();
 *         while (!err && !(err = nut_read_next_packet(nut, &packet)) && !(err = nut_borrow_frame(nut, &data, &len)))
 *             decode(&streams[packet.stream], data, len);
 *         nut_demuxer_uninit(nut);
 *         return err == NUT_ERR_EOF ? 0 : err;
 *     }
 *
 * Input that does not block may have nothing for now. Any call that reads then gives NUT_ERR_EAGAIN, and is repeated
 * with the same arguments. Only nut_read_frame has made progress by then:
 *
 *     int copy_next_frame(nut_context_tt *nut, nut_packet_tt *packet, uint8_t *data, int room, void (*wait)(void)) {
 *         int err, missing;
 *         while ((err = nut_read_next_packet(nut, packet)) == NUT_ERR_EAGAIN) wait();
 *         if (err) return err;
 *         if (packet->len > room) return NUT_ERR_LIMIT;
 *         missing = packet->len;
 *         while ((err = nut_read_frame(nut, &missing, data + packet->len - missing)) == NUT_ERR_EAGAIN) wait();
 *         return err;
 *     }
 * ================================================================================================================== */

/* ---- Making and freeing a demuxer -------------------------------------------------------------------------------- */

/** Where a demuxer reads. */
typedef struct nut_input_stream_tt {
    /** Passed to the callbacks; a `FILE *` if `read` is NULL, and the other fields are then not read. */
    void *priv;
    /**
     * Returns the bytes read, or `(size_t)-1` for a failure; see `nut_demuxer_init`. By default it is asked only for
     * bytes that are needed or known to exist, so it may block until the request is filled. With `NUT_READ_IN_BLOCKS`
     * it is asked for more, and must return what has arrived.
     */
    size_t (*read)(void *priv, size_t len, uint8_t *buf);
    /** Like `lseek`: returns the new position, or a negative number. NULL means that the input cannot seek. */
    nut_off_tt (*seek)(void *priv, long long pos, int whence);
    /**
     * Asked after a short read, or with `NUT_READ_IN_BLOCKS` after an empty one: 0 gives `NUT_ERR_EAGAIN`; anything
     * else, or a NULL callback, gives `NUT_ERR_EOF`.
     */
    int (*eof)(void *priv);
    /** Where the input stands at the start. A `FILE *` is asked instead. */
    nut_off_tt file_pos;
} nut_input_stream_tt;

/** The options of a demuxer. */
typedef struct nut_demuxer_opts_tt {
    /** Where the file comes from. Only `nut_demuxer_init` reads it. */
    struct nut_input_stream_tt input;
    /** Where memory comes from. */
    struct nut_alloc_tt alloc;
    /** Non-zero: load the index with the headers. */
    int read_index;
    /** Non-zero: remember syncpoints, to shorten seeks without an index. */
    int cache_syncpoints;
    /** Passed to `new_info`. */
    void *info_priv;
    /** If not NULL, called for each new info packet among the frames. The packet lasts for the call. */
    void (*new_info)(void *priv, struct nut_info_packet_tt *info);
} nut_demuxer_opts_tt;

/**
 * Makes a demuxer of a file, pipe or socket, from where `fd` stands. This is the fastest way to read them. It reads
 * nothing yet, and will read only NUT unless `nut_demuxer_set_flags` allows more. NULL for `opts` means the C
 * library's memory, `read_index` and `cache_syncpoints`.
 * Returns NULL, and `nut_init_error` tells why, if memory runs out or `fd` is not open.
 *
 * The descriptor stays the host's, and its position after uninit is undefined. It is read in blocks, and large
 * payloads go straight to the buffer of `nut_read_frame`. No call waits for a byte that the present frame does not
 * need. An interrupted read is repeated. On Linux a pipe that is smaller than a frame is enlarged, up to 1 MiB.
 *
 * A descriptor that does not block gives `NUT_ERR_EAGAIN`. Frames may be buffered while the descriptor is idle, so an
 * event loop must wait for it only after `NUT_ERR_EAGAIN`, never after a call that has succeeded.
 *
 * `NUT_ERR_EAGAIN` also tells that `SO_RCVTIMEO` has run out, or that a FIFO's first writer has yet to come. The
 * messages of a socket that keeps their bounds are read as one stream, which an empty datagram ends.
 *
 * On Windows `fd` is of the library's C runtime, is put in binary mode, and must block.
 *
 * # Safety
 * `opts` is NULL or readable. Its `alloc` functions, and its `new_info` with `info_priv`, can be called until uninit.
 * `fd` is not closed before then.
 */
NUT_API nut_context_tt *nut_demuxer_init_fd(const struct nut_demuxer_opts_tt *opts, int fd);

/**
 * Makes a demuxer of the `len` bytes at `data`, such as a mapped file. They are not copied. `opts` is as in
 * `nut_demuxer_init_fd`.
 * Returns NULL, and `nut_init_error` tells why, if memory runs out or `data` is NULL and `len` is not 0.
 *
 * # Safety
 * `opts` is NULL or readable. Its `alloc` functions, and its `new_info` with `info_priv`, can be called until uninit.
 * `data` is NULL, or has `len` readable bytes that stay as they are until then.
 */
NUT_API
nut_context_tt *nut_demuxer_init_memory(const struct nut_demuxer_opts_tt *opts,
                                        const uint8_t *data,
                                        size_t len);

/**
 * Makes a demuxer of the callbacks or the `FILE *` in `opts->input`. It reads nothing yet.
 * Returns NULL, and `nut_init_error` tells why, if memory runs out or `opts` is NULL or has no input.
 *
 * A read callback reports a failure by returning `(size_t)-1`. With `NUT_READ_IN_BLOCKS` the call then gives
 * `NUT_ERR_IO`. Without, it gives `NUT_ERR_EOF` as old hosts expect, and `nut_last_error` is `NUT_ERR_IO`. Either way
 * it can be repeated. A negated `errno` counts as -1. Any other count above the request ends the input, unless it
 * comes before the size that `seek` has given.
 *
 * # Safety
 * `opts` is NULL or readable. Its `alloc` functions, its `new_info` with `info_priv`, and the callbacks of its `input`
 * with their `priv`, can be called until uninit. A `FILE *` stays open until then.
 */
NUT_API nut_context_tt *nut_demuxer_init(struct nut_demuxer_opts_tt *opts);

/**
 * Frees a demuxer and all that it lent. A `FILE *` or a descriptor is left open.
 *
 * # Safety
 * `nut` is NULL or a live context, and is not used again.
 */
NUT_API void nut_demuxer_uninit(nut_context_tt *nut);

/* ---- Headers and frames ------------------------------------------------------------------------------------------ */

/**
 * Reads the headers, from a spare copy if the first is damaged, and with `read_index` the index. It must succeed
 * before any call for frames, seeks or details.
 *
 * `*streams` ends with a `type` of -1. `info` may be NULL; `*info` ends with a `count` of -1, or is NULL if the file
 * has none. Both arrays belong to the context and last as long as it does.
 *
 * Returns 0, `NUT_ERR_EAGAIN`, `NUT_ERR_NO_HEADERS`, `NUT_ERR_EOF` if the input is empty or ends inside the headers,
 * `NUT_ERR_IO`, `NUT_ERR_BAD_VERSION`, `NUT_ERR_LIMIT`, `NUT_ERR_OUT_OF_MEM`, or the code of what is wrong with the
 * first copy, such as `NUT_ERR_BAD_CHECKSUM`.
 *
 * # Safety
 * `nut` is NULL or a live context. `streams` and `info` are each NULL or writable.
 */
NUT_API
int nut_read_headers(nut_context_tt *nut,
                     struct nut_stream_header_tt **streams,
                     struct nut_info_packet_tt **info);

/**
 * Gives the next frame's header, skipping what is left of the last frame. It passes over damage by itself, and calls
 * `new_info` for an info packet on the way.
 *
 * Returns 0, `NUT_ERR_EAGAIN`, `NUT_ERR_EOF`, `NUT_ERR_OUT_OF_MEM`, `NUT_ERR_IO`, or `NUT_ERR_LIMIT` for a frame that
 * is too large. The call after `NUT_ERR_LIMIT` goes on beyond that frame, in NUT from the next syncpoint.
 *
 * # Safety
 * `nut` is NULL or a live context. `packet` is NULL or writable.
 */
NUT_API int nut_read_next_packet(nut_context_tt *nut, struct nut_packet_tt *packet);

/**
 * Lends the unread bytes of the frame that `nut_read_next_packet` gave last, until the next call on the context. No
 * padding follows them. With `nut_demuxer_init_memory` they lie in the host's buffer, except for a payload that the
 * reader has to put together: see `nut_payload_offset`.
 *
 * Returns 0, `NUT_ERR_EAGAIN` (the bytes that have arrived are kept for the repeated call), `NUT_ERR_EOF` if the frame
 * is cut, `NUT_ERR_IO`, `NUT_ERR_OUT_OF_MEM`, or `NUT_ERR_INVALID_ARGUMENT` if there is no frame.
 *
 * # Safety
 * `nut` is NULL or a live context. `data` and `len` are each NULL or writable.
 */
NUT_API int nut_borrow_frame(nut_context_tt *nut, const uint8_t **data, size_t *len);

/**
 * In place of `nut_borrow_frame`, for a host that wants the payload in its own buffer: copies the next `*len` bytes of
 * the frame to the start of `data`, and leaves in `*len` how many of them are still missing. A frame may be taken in
 * pieces; no byte beyond its end is copied.
 *
 * Returns 0, `NUT_ERR_EAGAIN` (call again for the missing bytes), `NUT_ERR_EOF` if the frame is cut, `NUT_ERR_IO`,
 * `NUT_ERR_OUT_OF_MEM`, or `NUT_ERR_INVALID_ARGUMENT` if bytes are asked for and there is no frame left to read.
 *
 * # Safety
 * `nut` is NULL or a live context. `len` is NULL or readable and writable. `data` is NULL or has room for `*len`
 * bytes, which need not be initialised.
 */
NUT_API int nut_read_frame(nut_context_tt *nut, int *len, uint8_t *data);

/**
 * Drops what is left of the frame. No byte of it is copied, and a large rest is passed by a seek where the input
 * allows. `nut_read_next_packet` does the same by itself. Returns 0, or `NUT_ERR_INVALID_ARGUMENT` if there is no
 * frame.
 *
 * # Safety
 * `nut` is NULL or a live context.
 */
NUT_API int nut_skip_frame(nut_context_tt *nut);

/* ---- More about a frame ------------------------------------------------------------------------------------------ */

/** What `nut_packet_tt` has no room for. */
typedef struct nut_frame_details_tt {
    /** Set this to `sizeof` the struct before the call. */
    size_t size;
    /** When the frame is decoded; -1 for a stream's first `decode_delay` frames after the start, a seek or damage. */
    int64_t dts;
    /** The offset of the frame's header in the input. */
    uint64_t position;
    /** Non-zero if damaged input was passed over since the frame before, of any stream. */
    int after_loss;
    /**
     * How long the frame lasts, to the nearest tick of its stream's time base, or -1 if that is unknown.
     * It includes samples that side data trims.
     */
    int64_t duration;
    /** The duration without rounding, in `exact_time_base`, or -1. */
    int64_t exact_duration;
    /** The unit of `exact_duration`, for audio usually one sample. It is 1/1 if the duration is unknown. */
    struct nut_timebase_tt exact_time_base;
    /** Non-zero if the duration comes from a frame rate that is only stated, which the next pts overrules. */
    int duration_is_nominal;
} nut_frame_details_tt;

/**
 * Gives the dts, position and duration of the frame that `nut_read_next_packet` gave last, before or after its payload
 * is read. Returns 0, `NUT_ERR_OUT_OF_MEM`, or `NUT_ERR_INVALID_ARGUMENT` if there is no frame or `size` is not set.
 *
 * Durations cost nothing until the first such call, and are worked out for every frame from then on. The duration of
 * compressed audio is in its payload, so `nut_read_next_packet` then gives such a frame only once all of it has
 * arrived. The first call itself may find the duration unknown: if the payload has been read or has yet to arrive, or
 * if it depends on an earlier frame. `NUT_READ_DURATIONS` avoids that.
 *
 * # Safety
 * `nut` is NULL or a live context. `details` is NULL, or has its `size` set and that many writable bytes.
 */
NUT_API int nut_frame_details(nut_context_tt *nut, struct nut_frame_details_tt *details);

/**
 * Gives the side data of the frame that `nut_read_next_packet` gave last; the counts are 0 if it has none.
 * The lists last until the next `nut_read_next_packet` or seek.
 * Returns 0, `NUT_ERR_OUT_OF_MEM`, or `NUT_ERR_INVALID_ARGUMENT` if there is no frame.
 *
 * # Safety
 * `nut` is NULL or a live context. `side_data` is NULL or writable.
 */
NUT_API int nut_frame_side_data(nut_context_tt *nut, struct nut_side_data_tt *side_data);

/**
 * Gives the offset in the input of the unread bytes of the frame that `nut_read_next_packet` gave last. It is -1 if
 * there are none, or if they do not lie there whole and unchanged, as with an elision header or an Ogg packet across
 * pages. A host that has those bytes can hand on its own buffer, and leave the frame unread. They need not have
 * arrived yet, and in a cut file they may be missing. Returns 0, or `NUT_ERR_INVALID_ARGUMENT` if there is no frame.
 *
 * # Safety
 * `nut` is NULL or a live context. `offset` is NULL or writable.
 */
NUT_API int nut_payload_offset(nut_context_tt *nut, int64_t *offset);

/* ---- Other containers, flags and limits -------------------------------------------------------------------------- */

/** The bits of `flags` in `nut_demuxer_set_flags`. */
typedef enum nut_read_flags_tt {
    /** Read any container that `nut_probe_format` knows, not NUT alone. */
    NUT_READ_ANY_FORMAT = 1,
    /** `chapter_id` is unsigned, as in the NUT text of 2006-07-13. */
    NUT_READ_UNSIGNED_CHAPTER_ID = 2,
    /** Work out each frame's duration from the first frame on, not from the first call of `nut_frame_details`. */
    NUT_READ_DURATIONS = 4,
    /**
     * Each call of the read callback is costly, and returns what has arrived instead of waiting to fill the request,
     * as `recv` and `SSL_read` do. It is then read like a descriptor: see `nut_demuxer_init_fd`. `eof` is asked only
     * after a count of 0, and `seek` must be NULL or return a negative number unless it has really moved. A count of
     * -1 gives `NUT_ERR_IO`. The flag does nothing for other inputs.
     */
    NUT_READ_IN_BLOCKS = 8,
    /**
     * The input is still being written, so its end is only `NUT_ERR_EAGAIN` until `nut_end_input`, and no frame is
     * given early or cut. Seeks, durations and the time range do not wait: they answer for what is there.
     */
    NUT_READ_GROWING = 16,
} nut_read_flags_tt;

/**
 * Sets bits of `nut_read_flags_tt` and clears the others, before `nut_read_headers`. With `NUT_READ_ANY_FORMAT` the
 * same calls read Ogg, AVI, RealMedia and the NUT draft of 2004, and seek in them.
 * Returns 0, or `NUT_ERR_INVALID_ARGUMENT` if a bit is unknown or the call comes too late.
 *
 * # Safety
 * `nut` is NULL or a live context.
 */
NUT_API int nut_demuxer_set_flags(nut_context_tt *nut, int flags);

/** The most that a demuxer accepts. A field that is 0 keeps its default. */
typedef struct nut_limits_tt {
    /** `sizeof` this struct. */
    size_t size;
    /** Streams in a file; 65536 by default. */
    size_t streams;
    /** Bytes in one header, info or index packet; 256 MiB by default. */
    size_t packet_bytes;
    /** Bytes in one frame; `INT_MAX` by default and at most. */
    size_t frame_bytes;
    /** Info packets after the headers, counted together with their fields; 1048576 by default. */
    size_t info_fields;
} nut_limits_tt;

/**
 * Sets the limits, before `nut_read_headers`.
 * Returns 0, or `NUT_ERR_INVALID_ARGUMENT` if `size` is not set or the call comes too late.
 *
 * # Safety
 * `nut` is NULL or a live context. `limits` is NULL, or has its `size` set and that many readable bytes.
 */
NUT_API int nut_set_limits(nut_context_tt *nut, const struct nut_limits_tt *limits);

/** A container. */
typedef enum nut_format_tt {
    /** None that the library reads. */
    NUT_FORMAT_UNKNOWN = 0,
    /** NUT of version 2, 3 or 4. */
    NUT_FORMAT_NUT = 1,
    /** The NUT draft of 2004. */
    NUT_FORMAT_NUT_2004 = 2,
    /** Ogg. */
    NUT_FORMAT_OGG = 3,
    /** AVI. */
    NUT_FORMAT_AVI = 4,
    /** RealMedia, or bare RealAudio. */
    NUT_FORMAT_REALMEDIA = 5,
} nut_format_tt;

/**
 * Returns the `nut_format_tt` of the file that starts with the `len` bytes at `data`. 64 are enough, unless junk comes
 * first.
 *
 * # Safety
 * `data` is NULL or has `len` readable bytes.
 */
NUT_API int nut_probe_format(const uint8_t *data, size_t len);

/* ---- Input that the host pushes, or that grows ------------------------------------------------------------------- */

/**
 * Makes a demuxer to which the host pushes bytes. `opts` is as in `nut_demuxer_init_fd`.
 * Returns NULL, and `nut_init_error` tells why, if memory runs out.
 *
 * Any call that lacks bytes gives `NUT_ERR_EAGAIN`. The host then asks `nut_wanted_offset`, pushes bytes from there,
 * and repeats the call. The input's first byte has the offset 0.
 *
 * # Safety
 * `opts` is NULL or readable. Its `alloc` functions, and its `new_info` with `info_priv`, can be called until uninit.
 */
NUT_API nut_context_tt *nut_demuxer_init_pushed(const struct nut_demuxer_opts_tt *opts);

/**
 * Gives the offset of the first byte that a demuxer of pushed input lacks.
 * Returns 0, or `NUT_ERR_INVALID_ARGUMENT` if the input is not pushed.
 *
 * # Safety
 * `nut` is NULL or a live context. `offset` is NULL or writable.
 */
NUT_API int nut_wanted_offset(nut_context_tt *nut, uint64_t *offset);

/**
 * Hands over the `len` bytes that lie at `offset` in the input. They are copied and held until they are read, so push
 * only after `NUT_ERR_EAGAIN` if memory is to stay flat.
 *
 * Bytes that are not wanted are dropped without an error: those before the wanted offset, and a run that starts after
 * it. So bytes that were under way when the wanted offset changed do no harm, and if it lies a little ahead the host
 * can go on pushing in order.
 *
 * Returns 0, `NUT_ERR_OUT_OF_MEM` if nothing could be taken, or `NUT_ERR_INVALID_ARGUMENT` if the input is not pushed
 * or the bytes leave a gap in an input that has had no `nut_push_length`.
 *
 * # Safety
 * `nut` is NULL or a live context. `data` is NULL or has `len` readable bytes.
 */
NUT_API int nut_push(nut_context_tt *nut, uint64_t offset, const uint8_t *data, size_t len);

/**
 * Tells the length of a pushed input, and with it that the host can push from any offset. Call it before
 * `nut_read_headers`, so that the index is read, and again whenever the length changes.
 *
 * Until then the input is a pipe: the wanted offset is always that of the next byte, and seeks give
 * `NUT_ERR_NOT_SEEKABLE`. Returns 0, or `NUT_ERR_INVALID_ARGUMENT` if the input is not pushed.
 *
 * # Safety
 * `nut` is NULL or a live context.
 */
NUT_API int nut_push_length(nut_context_tt *nut, uint64_t length);

/**
 * Says that a pushed or growing input has ended. Calls then give the frames that were waiting for more input, and
 * `NUT_ERR_EOF`. It does nothing for other inputs.
 *
 * Under `NUT_READ_GROWING` it says that the input has stopped growing, and a pushed input ends at the length that
 * `nut_push_length` gave last. Any other pushed input ends after the furthest byte that was pushed, or at the wanted
 * offset if that is further; if it is pushed up to its given length, this call is not needed.
 * Returns 0 or `NUT_ERR_INVALID_ARGUMENT`.
 *
 * # Safety
 * `nut` is NULL or a live context.
 */
NUT_API int nut_end_input(nut_context_tt *nut);

/* ---- Damage ------------------------------------------------------------------------------------------------------ */

/**
 * Counts the damaged regions passed over so far, and their bytes. An input that ended in the middle of a frame has a
 * last region for that, until it grows. Either pointer may be NULL. Returns 0 or `NUT_ERR_INVALID_ARGUMENT`.
 *
 * # Safety
 * `nut` is NULL or a live context. `regions` and `bytes` are each NULL or writable.
 */
NUT_API int nut_damage_counts(nut_context_tt *nut, uint64_t *regions, uint64_t *bytes);

/**
 * Gives the place of damaged region `number`, counted from 0 in file order. The first 1024 are kept; the log
 * callback hears of all. Returns 0, or `NUT_ERR_EOF` beyond the last.
 *
 * # Safety
 * `nut` is NULL or a live context. `offset` and `len` are each NULL or writable.
 */
NUT_API int nut_damage_region(nut_context_tt *nut, size_t number, uint64_t *offset, uint64_t *len);

/* =====================================================================================================================
 * 4. Seeking
 *
 * A player calls nut_seek with NUT_SEEK_AUDIO_VIDEO, reads on, and drops what it decodes before the target. No index
 * is needed.
 * ================================================================================================================== */

/** The bits of `flags` in `nut_seek` and `nut_seek_pts`. */
typedef enum nut_seek_flags_tt {
    /** The time counts from the latest frame of the active streams. */
    NUT_SEEK_RELATIVE = 1,
    /** Go to a keyframe at or after the target, not at or before it. */
    NUT_SEEK_FORWARD = 2,
    /**
     * For `nut_seek`: subtitles, data and covers are not active, unless no other stream is. A player wants this, since
     * their last keyframe may lie minutes before the target. No container marks a cover, so one may go unrecognised.
     */
    NUT_SEEK_AUDIO_VIDEO = 4,
} nut_seek_flags_tt;

/**
 * Seeks to `seconds`. `flags` has bits of `nut_seek_flags_tt`; `active_streams` lists the numbers of the streams that
 * decide where the seek lands and ends with -1, or is NULL for all.
 *
 * Backward: take each active stream's last keyframe at or before the target, leaving out a stream that is at EOR
 * there. The next frame is the one of these that comes first in the file, or with none the file's first frame.
 * Forward: the next frame is the file's first keyframe of an active stream at or after the target.
 * A target computed in `double` from a keyframe's pts means that keyframe.
 *
 * Returns 0, `NUT_ERR_EAGAIN`, `NUT_ERR_NOT_SEEKABLE`, `NUT_ERR_EOF` if a forward seek finds no keyframe,
 * `NUT_ERR_IO`, `NUT_ERR_OUT_OF_MEM`, or `NUT_ERR_INVALID_ARGUMENT` if `seconds` is NaN or there is no such stream. A
 * seek that fails keeps the position.
 *
 * After `NUT_ERR_EAGAIN` the seek is pending, and the same call goes on with it. Another seek, or a call for times or
 * keyframes, replaces it. Reading on drops it.
 *
 * # Safety
 * `nut` is NULL or a live context. `active_streams` is NULL or readable up to a negative element.
 */
NUT_API int nut_seek(nut_context_tt *nut, double seconds, int flags, const int *active_streams);

/**
 * Like `nut_seek`, to the exact `pts` of `stream`, with that stream alone active. `flags` is 0 or `NUT_SEEK_FORWARD`.
 * Returns the codes of `nut_seek`, and `NUT_ERR_INVALID_ARGUMENT` for any other flag.
 *
 * # Safety
 * `nut` is NULL or a live context.
 */
NUT_API int nut_seek_pts(nut_context_tt *nut, int stream, uint64_t pts, int flags);

/** A moment: `ticks * time_base.num / time_base.den` seconds. */
typedef struct nut_time_tt {
    /** The number of ticks. */
    uint64_t ticks;
    /** The length of a tick. */
    struct nut_timebase_tt time_base;
} nut_time_tt;

/**
 * Tells where the latest seek that succeeded has landed: the stream and the pts of the frame that came, or comes,
 * first after it. It reads nothing.
 * Returns 0, `NUT_ERR_INVALID_ARGUMENT` if no seek has succeeded, or `NUT_ERR_EOF` if the file has no frame.
 *
 * # Safety
 * `nut` is NULL or a live context. `stream` and `time` are each NULL or writable.
 */
NUT_API int nut_seek_landing(nut_context_tt *nut, int *stream, struct nut_time_tt *time);

/* ---- The seek bar ------------------------------------------------------------------------------------------------ */

/**
 * Gives when the file starts and ends, for any container. The length to show a user is `end` less `start`. Either
 * pointer may be NULL, and that time is then not looked for. The position is kept.
 *
 * `start` is the lowest pts of the sound and pictures, leaving out covers. `end` is where the last frame ends, less
 * any samples that are trimmed. A frame whose codec tells no length lasts as long as the one before it.
 *
 * Returns 0, `NUT_ERR_EAGAIN`, `NUT_ERR_NOT_SEEKABLE`, `NUT_ERR_IO` or `NUT_ERR_OUT_OF_MEM`.
 *
 * # Safety
 * `nut` is NULL or a live context. `start` and `end` are each NULL or writable.
 */
NUT_API int nut_time_range(nut_context_tt *nut, struct nut_time_tt *start, struct nut_time_tt *end);

/**
 * Gives the file's highest pts, and its time base, for any container. That is where the last frame starts, so a player
 * should show `nut_time_range` instead. If neither the headers nor an index tell it, it is searched for, and the
 * position is kept. RealMedia on a pipe gives the length that its header states.
 *
 * Returns 0, `NUT_ERR_EAGAIN`, `NUT_ERR_NOT_SEEKABLE`, `NUT_ERR_IO` or `NUT_ERR_OUT_OF_MEM`.
 *
 * # Safety
 * `nut` is NULL or a live context. `max_pts` and `time_base` are each NULL or writable.
 */
NUT_API int nut_duration(nut_context_tt *nut, uint64_t *max_pts, struct nut_timebase_tt *time_base);

/** A keyframe that a seek can go to. */
typedef struct nut_keyframe_tt {
    /** Its pts, in its stream's time base. */
    uint64_t pts;
    /** An offset from which reading finds it; in NUT, up to 15 bytes before the syncpoint that precedes it. */
    uint64_t position;
} nut_keyframe_tt;

/**
 * Lists the keyframes of `stream` that a seek can go to, for any container. In NUT these are the first after each
 * syncpoint, which for video is nearly always every keyframe. Without an index the whole file is read once; the
 * position is kept. The list lasts until the next such call.
 *
 * Returns 0, `NUT_ERR_EAGAIN`, `NUT_ERR_NOT_SEEKABLE`, `NUT_ERR_IO`, `NUT_ERR_OUT_OF_MEM`, or
 * `NUT_ERR_INVALID_ARGUMENT` if there is no such stream.
 *
 * # Safety
 * `nut` is NULL or a live context. `keyframes` and `count` are each NULL or writable.
 */
NUT_API int nut_keyframes(nut_context_tt *nut, int stream, const struct nut_keyframe_tt **keyframes, size_t *count);

/* =====================================================================================================================
 * 5. Writing
 *
 * Make a muxer, write the frames, and finish the file. Output is buffered, so only nut_muxer_finish can tell that the
 * file is whole:
 *
 *     int write_frames(int fd, const nut_stream_header_tt *streams, const uint8_t *(*encode)(nut_packet_tt *)) {
 *         const nut_muxer_opts_tt opts = {.write_index = 1};
 *         nut_context_tt *nut = nut_muxer_init_fd(&opts, NULL, streams, NULL, fd);
 *         nut_packet_tt packet = {0};
 *         const uint8_t *data;
 *         int err = nut ? 0 : nut_init_error();
 *         while (!err && (data = encode(&packet))) err = nut_write_frame_ex(nut, &packet, data, NULL, 1);
 *         if (!err) err = nut_muxer_finish(nut);
 *         nut_muxer_uninit(nut);
 *         return err;
 *     }
 *
 * Outside real-time mode the muxer holds back the latest frames, which are lost if the host dies. "Hold-back" in
 * libnut's docs/limits.md says how many.
 * ================================================================================================================== */

/* ---- Making a muxer ---------------------------------------------------------------------------------------------- */

/** Where a muxer writes. It never seeks. */
typedef struct nut_output_stream_tt {
    /** Passed to `write`; a `FILE *` if that is NULL. */
    void *priv;
    /** Returns the bytes taken, and is called again for any rest. 0 or less ends all writing. */
    int (*write)(void *priv, size_t len, const uint8_t *buf);
} nut_output_stream_tt;

/** The options of a muxer. */
typedef struct nut_muxer_opts_tt {
    /** Where the file goes. `nut_muxer_init_fd` does not read it. */
    struct nut_output_stream_tt output;
    /** Where memory comes from. */
    struct nut_alloc_tt alloc;
    /** Non-zero: end the file with an index. */
    int write_index;
    /**
     * Non-zero: real-time mode, with no index, no spare headers and no hold-back. Init makes one write, the whole
     * start of the stream. Each frame, with any syncpoint before it, is then one write, made before its call returns
     * unless the frame waits to be reordered.
     */
    int realtime_stream;
    /** The most bytes between startcodes, brought within 32 to 65536. 0 means 32768, which is advised. */
    int max_distance;
    /**
     * A table of frame codes, for old hosts. Leave it NULL: the codes are then learnt from the first frames, which are
     * held back until then. In real time they are guessed from the streams.
     */
    struct nut_frame_table_input_tt *fti;
} nut_muxer_opts_tt;

/** The dialect that a muxer writes. */
typedef enum nut_profile_tt {
    /** Version 3 with the additions of 2008, as FFmpeg writes it. */
    NUT_PROFILE_V3 = 0,
    /** Version 3 without elision headers, for a reader of the 2006 text. */
    NUT_PROFILE_2006 = 1,
    /** Version 2, the only one that the old libnut opens. */
    NUT_PROFILE_V2 = 2,
    /** Version 4, which stores side data. */
    NUT_PROFILE_V4 = 3,
} nut_profile_tt;

/** The bits of `nut_muxer_extras_tt.flags`. */
typedef enum nut_write_flags_tt {
    /** Version 4 only: one syncpoint, no spare headers and no index. The file can neither seek nor recover. */
    NUT_WRITE_PIPE = 1,
    /** Version 4 only: each syncpoint tells the latest time at which it may be sent. */
    NUT_WRITE_BROADCAST = 2,
    /** `chapter_id` is unsigned, as in the NUT text of 2006-07-13. */
    NUT_WRITE_UNSIGNED_CHAPTER_ID = 4,
    /**
     * Bound the hold-back by bytes alone, not by time, so that the frame codes are learnt from more frames and the
     * output goes in whole blocks. It suits a host that copies a file, but not a recorder, which would lose more if it
     * died.
     */
    NUT_WRITE_LONG_SAMPLE = 8,
} nut_write_flags_tt;

/** More options for a muxer. Zero it, then set `size` and what you need. */
typedef struct nut_muxer_extras_tt {
    /** `sizeof` this struct. */
    size_t size;
    /** A `nut_profile_tt`. */
    int profile;
    /** Bits of `nut_write_flags_tt`. */
    int flags;
    /** As in `nut_set_log_callback`. It also hears why init fails. */
    nut_log_callback_tt log;
    /** Passed to `log`. */
    void *log_priv;
    /**
     * NULL, or an array with an element for each stream. What an element sets is stored in the stream's header or
     * info, and prevails over them. If it names a codec or format, the stream's `fourcc_len` may be 0.
     */
    const struct nut_stream_details_tt *stream_details;
} nut_muxer_extras_tt;

/**
 * Starts a file on the file, pipe or socket `fd`. This is the fastest way to write them. `streams` ends with a `type`
 * of -1; `info` ends with a `count` of -1, or is NULL. `extras` may be NULL, but `opts` may not.
 *
 * Returns NULL if memory runs out, `fd` is not open or an argument is bad: no streams, a zero time base, size or rate,
 * a fourcc that is not 2 or 4 bytes, details that contradict their stream, a table that cannot code every frame.
 * `nut_init_error` then tells why, and so does the log or else stderr. If the first write of real-time mode fails, the
 * context is still returned, and `nut_last_error` is `NUT_ERR_IO`.
 *
 * The descriptor stays the host's. A large payload is not copied: it goes out with its header in one vectored write,
 * in real time too. With `NUT_WRITE_LONG_SAMPLE`, writes end at multiples of 128 KiB instead, so up to that much of a
 * payload is copied. An interrupted write is repeated, and a descriptor that does not block is waited for. On Linux a
 * pipe that is smaller than a frame is enlarged, up to 1 MiB.
 *
 * A socket's `SO_SNDTIMEO` gives `NUT_ERR_IO` when it runs out, and signals do not restart it. On a socket that keeps
 * message bounds, a write that is too long for one message becomes several.
 *
 * A reader that has quit gives `NUT_ERR_IO`. No SIGPIPE arrives, and the host's signal settings stay as they are.
 *
 * On Windows `fd` is of the library's C runtime and is put in binary mode; a header and its payload are two writes.
 *
 * # Safety
 * `opts` is NULL or readable, and its `alloc` functions can be called until uninit. `fd` is not closed before then.
 * `streams`, `info` and `opts->fti` are each NULL or a readable array with its terminator. Each stream has
 * `fourcc_len` readable bytes at `fourcc`, and `codec_specific_len` at `codec_specific`. Each info packet has `count`
 * fields at `fields`, and each field of text or a binary type has `val` readable bytes at its `data`.
 * `extras` is NULL, or has its `size` set and that many readable bytes. Its `log` can be called with `log_priv` until
 * it is replaced or the context is freed. Its `stream_details` is NULL or has an element for each stream, with its
 * `size` set, texts that are NULL or end with a NUL, and 4 bytes at `palette` for each of `palette_colors`.
 */
NUT_API
nut_context_tt *nut_muxer_init_fd(const struct nut_muxer_opts_tt *opts,
                                  const struct nut_muxer_extras_tt *extras,
                                  const struct nut_stream_header_tt *streams,
                                  const struct nut_info_packet_tt *info,
                                  int fd);

/**
 * Like `nut_muxer_init_fd`, but writes to the callback or the `FILE *` in `opts->output`. These raise SIGPIPE as they
 * would in the host's own code. Returns NULL where that call does, and also if `opts` has no output.
 *
 * # Safety
 * `opts`, `extras`, `streams` and `info` are as `nut_muxer_init_fd` requires. In `opts->output`, `write` can be called
 * with `priv` until uninit, or the `FILE *` stays open until then.
 */
NUT_API
nut_context_tt *nut_muxer_init_ex(const struct nut_muxer_opts_tt *opts,
                                  const struct nut_muxer_extras_tt *extras,
                                  const struct nut_stream_header_tt *streams,
                                  const struct nut_info_packet_tt *info);

/**
 * Sets `stream->decode_delay` to what the stream's codec needs, for a host whose encoder does not tell it. Call it
 * before the muxer's init, with the rest of `stream` filled in. `frame` is the stream's first frame, which may have
 * headers that `codec_specific` lacks; it may be empty. H.264 and HEVC that do not state their delay get 4.
 *
 * Having no context, it works in memory from the C library's `malloc`.
 * Returns 0, `NUT_ERR_OUT_OF_MEM`, or `NUT_ERR_INVALID_ARGUMENT` if `stream` is NULL or has a bad time base or a
 * negative length, size or rate.
 *
 * # Safety
 * `stream` is NULL, or is readable and writable and has the fields of its class set, `fourcc_len` readable bytes at
 * `fourcc`, and `codec_specific_len` at `codec_specific`. `frame` is NULL or has `len` readable bytes.
 */
NUT_API int nut_find_decode_delay(struct nut_stream_header_tt *stream, const uint8_t *frame, size_t len);

/* ---- Frames and info --------------------------------------------------------------------------------------------- */

/**
 * Writes a frame of `packet->len` bytes. `side_data` may be NULL, and is dropped unless the profile is version 4.
 *
 * If `reorder` is 0, frames must come in order of dts across all streams. One that does not is still written, and the
 * file plays but is not valid. Otherwise the streams may be fed in any mutual order: frames are copied, and written by
 * dts. Up to 64 MiB wait to be reordered. Beyond that a silent stream is not waited for, and its frames are written
 * when they come.
 *
 * Returns 0, or:
 * - `NUT_ERR_INVALID_ARGUMENT` for a frame that cannot be stored: no such stream, a negative pts, an EOR frame with
 *   data, a frame after `nut_muxer_finish`. The file stays valid.
 * - `NUT_ERR_IO`, which ends all writing.
 * - `NUT_ERR_OUT_OF_MEM`, which ends all writing unless the memory was for side data. Then only this frame is lost.
 *
 * # Safety
 * `nut` is NULL or a live context. `packet` is NULL or readable, and `data` is NULL or has `packet->len` readable
 * bytes. `side_data` is NULL, or is readable and its lists have as many fields as it counts; each field of text or a
 * binary type has `val` readable bytes at its `data`.
 */
NUT_API
int nut_write_frame_ex(nut_context_tt *nut,
                       const struct nut_packet_tt *packet,
                       const uint8_t *data,
                       const struct nut_side_data_tt *side_data,
                       int reorder);

/**
 * `nut_write_frame_ex` for a raw picture whose planes lie apart or have padded rows. `packet->len` is not read.
 *
 * `planes` and `strides` have an element for each plane that `nut_picture_layout` gives for the stream, like `data`
 * and `linesize` of FFmpeg's `AVFrame`: the address of the top row, and the bytes from the start of one row to the
 * next. A stride may be negative, and that of a palette is ignored.
 *
 * Returns the codes of `nut_write_frame_ex`, and also `NUT_ERR_INVALID_ARGUMENT` if the stream is not raw video in a
 * known pixel format, or if a stride is shorter than its row.
 *
 * # Safety
 * `nut` is NULL or a live context. `packet` is NULL or readable. `planes` and `strides` are each NULL or have an
 * element for each plane. All rows of a plane are readable, and lie in one allocation. `side_data` is NULL, or is
 * readable and its lists have as many fields as it counts; each field of text or a binary type has `val` readable
 * bytes at its `data`.
 */
NUT_API
int nut_write_planes(nut_context_tt *nut,
                     const struct nut_packet_tt *packet,
                     const uint8_t *const *planes,
                     const int *strides,
                     const struct nut_side_data_tt *side_data,
                     int reorder);

/**
 * Sends an info packet in mid-stream, in one write. It does nothing outside real-time mode. Only `nut_last_error` and
 * the log tell of a failure, with the codes of `nut_write_frame_ex`.
 *
 * # Safety
 * `nut` is NULL or a live context. `info` is NULL, or is readable and has `count` fields at `fields`; each field of
 * text or a binary type has `val` readable bytes at its `data`.
 */
NUT_API void nut_write_info(nut_context_tt *nut, const struct nut_info_packet_tt *info);

/* ---- Ending a file ----------------------------------------------------------------------------------------------- */

/**
 * Writes the frames that wait, the closing headers and the index. The context must still be freed.
 * Returns 0 if the file is whole, or the `NUT_ERR_IO` or `NUT_ERR_OUT_OF_MEM` that has ended all writing. A second
 * call repeats the result.
 *
 * # Safety
 * `nut` is NULL or a live context.
 */
NUT_API int nut_muxer_finish(nut_context_tt *nut);

/**
 * Finishes the file if `nut_muxer_finish` has not, and frees the context. A `FILE *` is flushed. It, or a descriptor,
 * is left open.
 *
 * # Safety
 * `nut` is NULL or a live context, and is not used again.
 */
NUT_API void nut_muxer_uninit(nut_context_tt *nut);

/**
 * Writes out the frames that are held back, and flushes a `FILE *`. A host whose frames pause should call it. Frames
 * that wait to be reordered stay.
 * Returns 0, `NUT_ERR_IO` or `NUT_ERR_OUT_OF_MEM` if that has ended all writing, or `NUT_ERR_INVALID_ARGUMENT` after
 * `nut_muxer_finish`.
 *
 * # Safety
 * `nut` is NULL or a live context.
 */
NUT_API int nut_muxer_flush(nut_context_tt *nut);

/* =====================================================================================================================
 * 6. Stream details
 *
 * A stream's header has only a tag, a size or a rate, and the codec's global header. The details add the codec's name,
 * formats, colours, language and title. A demuxer gives them, and a muxer takes them in nut_muxer_extras_tt.
 * ================================================================================================================== */

/**
 * The display on which HDR video was mastered, as in SMPTE ST 2086. A colour is its x and y in CIE 1931, in units of
 * 1/50000.
 */
typedef struct nut_mastering_display_tt {
    /** The red primary. */
    uint16_t red[2];
    /** The green primary. */
    uint16_t green[2];
    /** The blue primary. */
    uint16_t blue[2];
    /** The white point. */
    uint16_t white[2];
    /** The highest luminance, in units of 1/10000 cd/m2. */
    uint32_t max_luminance;
    /** The lowest luminance, in the same units. */
    uint32_t min_luminance;
} nut_mastering_display_tt;

/**
 * What a decoder and a track menu need besides the `nut_stream_header_tt`. A field that is not known is 0 or NULL.
 * `nut_stream_details` fills it, and `nut_muxer_extras_tt` takes it.
 */
typedef struct nut_stream_details_tt {
    /** Set this to `sizeof` the struct. */
    size_t size;
    /** FFmpeg's name for the codec, such as "h264", as `avcodec_descriptor_get_by_name` takes it. */
    const char *codec;
    /** The pixel format of raw video, such as "yuv420p". */
    const char *pixel_format;
    /** The sample format of PCM, such as "s16le". */
    const char *sample_format;
    /** The language, usually as three letters of ISO 639. */
    const char *language;
    /** The stream's own title, in UTF-8. */
    const char *title;
    /**
     * The global header as libavcodec takes it. It is the stream's `codec_specific`, except that Xiph headers stored
     * as "Oggless Xiph codecs" prescribes are converted to FFmpeg's form. A muxer does not read it.
     */
    const uint8_t *extradata;
    /** The bytes of `extradata`. */
    size_t extradata_len;
    /**
     * The first palette of compressed video with at most 8 bits a pixel: blue, green, red and an unused byte for each
     * colour.
     */
    const uint8_t *palette;
    /** The nominal bits a second. */
    int64_t bit_rate;
    /** A bit for each channel's speaker, as in WAVE and FFmpeg: 3 is stereo. */
    uint64_t channel_mask;
    /** The number of colours in `palette`, at most 256. */
    int palette_colors;
    /** The bytes in a block of audio: FFmpeg's `block_align`. */
    int block_size;
    /** The bits of a sample or a pixel: FFmpeg's `bits_per_coded_sample`. */
    int bits_per_sample;
    /** The matrix of YUV video, numbered as in H.273 and FFmpeg's `AVColorSpace`: 1 is Rec. 709, and 6 is Rec. 601. */
    int color_matrix;
    /** A `nut_color_range_tt`. */
    int color_range;
    /**
     * The frame rate is this many pictures in `frame_rate_den` seconds. It is only nominal unless the stream has
     * `fixed_fps`.
     */
    int frame_rate_num;
    /** The denominator of the frame rate. */
    int frame_rate_den;
    /** Bits of `nut_disposition_tt`. */
    int disposition;
    /**
     * The colour primaries, numbered as in H.273 and FFmpeg's `AVColorPrimaries`: 1 is Rec. 709, and 9 is Rec. 2020.
     * A muxer takes 2, "unspecified", as 0.
     */
    int color_primaries;
    /**
     * The transfer function, numbered as in H.273 and FFmpeg's `AVColorTransferCharacteristic`: 1 is Rec. 709, 16 is
     * PQ, and 18 is HLG. A muxer takes 2 as 0.
     */
    int color_transfer;
    /** A `nut_chroma_location_tt`. */
    int chroma_location;
    /** A `nut_field_order_tt`. */
    int field_order;
    /** The degrees by which to turn a picture clockwise for display, from 0 to 359. */
    int rotation;
    /** Whether to swap a picture's left and right, before its rotation. */
    int mirrored;
    /** The light level of the brightest pixel, in cd/m2, up to 65535. */
    int max_cll;
    /** The mean light level of the brightest picture, in cd/m2, up to 65535. */
    int max_fall;
    /** The display on which HDR video was mastered. */
    struct nut_mastering_display_tt mastering_display;
    /**
     * A `nut_framing_tt`, going by the global header; see also `nut_frame_framing`. A muxer stores it only if the
     * global header implies the codec's other framing.
     */
    int framing;
    /** With `NUT_FRAMING_LENGTHS`, the bytes of each length. A muxer does not read it. */
    int nal_length_size;
} nut_stream_details_tt;

/**
 * Gives the details of stream number `stream`, in any container, after `nut_read_headers`. What they point to lasts as
 * long as the context. The first call works out those of all streams, and later calls take constant time.
 * Returns 0, `NUT_ERR_OUT_OF_MEM`, or `NUT_ERR_INVALID_ARGUMENT` if there is no such stream or `size` is not set.
 *
 * # Safety
 * `nut` is NULL or a live context. `details` is NULL, or has its `size` set and that many writable bytes.
 */
NUT_API int nut_stream_details(nut_context_tt *nut, int stream, struct nut_stream_details_tt *details);

/* ---- The values of its fields ------------------------------------------------------------------------------------ */

/** What a stream is for. Each bit has the value of FFmpeg's `AV_DISPOSITION_` of the same name. */
typedef enum nut_disposition_tt {
    /** The stream to play if the user chooses none. */
    NUT_DISPOSITION_DEFAULT = 1,
    /** A translation. */
    NUT_DISPOSITION_DUB = 2,
    /** The original language. */
    NUT_DISPOSITION_ORIGINAL = 4,
    /** A commentary. */
    NUT_DISPOSITION_COMMENT = 8,
    /** The words of a song. */
    NUT_DISPOSITION_LYRICS = 16,
    /** Music to sing to. */
    NUT_DISPOSITION_KARAOKE = 32,
} nut_disposition_tt;

/** The range of a picture's samples. The values are those of FFmpeg's `AVColorRange`. */
typedef enum nut_color_range_tt {
    /** Neither the file nor the host has stated it. */
    NUT_RANGE_UNKNOWN = 0,
    /** That of television: 16 to 235 for 8 bits of luma. */
    NUT_RANGE_LIMITED = 1,
    /** Every value. */
    NUT_RANGE_FULL = 2,
} nut_color_range_tt;

/**
 * Where a chroma sample lies among the luma samples that share it. The values are those of FFmpeg's
 * `AVChromaLocation`.
 */
typedef enum nut_chroma_location_tt {
    /** Neither the file nor the host has stated it. */
    NUT_CHROMA_UNKNOWN = 0,
    /** As in MPEG-2 and H.264. */
    NUT_CHROMA_LEFT = 1,
    /** As in JPEG and MPEG-1. */
    NUT_CHROMA_CENTER = 2,
    /** As in Rec. 2020. */
    NUT_CHROMA_TOP_LEFT = 3,
    /** Between the upper two. */
    NUT_CHROMA_TOP = 4,
    /** On the lower left one. */
    NUT_CHROMA_BOTTOM_LEFT = 5,
    /** Between the lower two. */
    NUT_CHROMA_BOTTOM = 6,
} nut_chroma_location_tt;

/** Whether pictures are interlaced, and which field is shown first. */
typedef enum nut_field_order_tt {
    /** Neither the file nor the host has stated it. */
    NUT_FIELDS_UNKNOWN = 0,
    /** Not interlaced. */
    NUT_FIELDS_PROGRESSIVE = 1,
    /** The field with the top row comes first. */
    NUT_FIELDS_TOP_FIRST = 2,
    /** The other field comes first. */
    NUT_FIELDS_BOTTOM_FIRST = 3,
} nut_field_order_tt;

/** How the frames of H.264, HEVC or AAC are packed. */
typedef enum nut_framing_tt {
    /** The stream has another codec. */
    NUT_FRAMING_UNKNOWN = 0,
    /** H.264 or HEVC with a start code before each NAL unit. The global header has start codes too, or is empty. */
    NUT_FRAMING_ANNEX_B = 1,
    /** H.264 or HEVC with a length before each NAL unit, as in MP4. The global header is an avcC or hvcC record. */
    NUT_FRAMING_LENGTHS = 2,
    /** AAC with an ADTS header before each frame, and no global header. */
    NUT_FRAMING_ADTS = 3,
    /** AAC with nothing before a frame, as in MP4. The global header is an AudioSpecificConfig. */
    NUT_FRAMING_BARE = 4,
} nut_framing_tt;

/**
 * Returns the `nut_framing_tt` that a whole frame of `stream` shows in its `len` bytes at `data`;
 * `NUT_FRAMING_UNKNOWN` for another codec or a bad argument.
 *
 * A stream's details go by its global header, which can mislead: FFmpeg's filter aac_adtstoasc writes bare AAC without
 * one. The header decides here only if the frame fits neither framing.
 *
 * # Safety
 * `stream` is NULL, or has the fields of its class set, `fourcc_len` readable bytes at `fourcc`, and
 * `codec_specific_len` at `codec_specific`. `data` is NULL or has `len` readable bytes.
 */
NUT_API int nut_frame_framing(const struct nut_stream_header_tt *stream, const uint8_t *data, size_t len);

/* =====================================================================================================================
 * 7. Codec tags and raw pictures
 *
 * A tag is the `fourcc` of a stream's header. These calls need no context.
 * ================================================================================================================== */

/**
 * FFmpeg's name for the codec of a stream with this `nut_stream_class_tt` and tag, such as "h264", as a static string;
 * NULL if the tag is not known.
 *
 * # Safety
 * `fourcc` is NULL or has `fourcc_len` readable bytes.
 */
NUT_API const char *nut_codec_name(int stream_class, const uint8_t *fourcc, int fourcc_len);

/**
 * Stores in `fourcc` the 4 bytes that FFmpeg reads as the codec `name`. Returns 0, or `NUT_ERR_INVALID_ARGUMENT` if
 * the name has no tag.
 *
 * # Safety
 * `name` is NULL or a string that ends with a NUL. `fourcc` is NULL or has room for 4 bytes.
 */
NUT_API int nut_codec_tag(int stream_class, const char *name, uint8_t *fourcc);

/**
 * FFmpeg's name for the pixel format of raw video with this tag, such as "yuv420p", as a static string; NULL if the
 * tag is not known.
 *
 * # Safety
 * `fourcc` is NULL or has `fourcc_len` readable bytes.
 */
NUT_API const char *nut_pixel_format_name(const uint8_t *fourcc, int fourcc_len);

/**
 * Stores in `fourcc` the 4 bytes that FFmpeg reads as raw video in the pixel format `name`. A name that lacks its
 * "le" or "be" has this machine's byte order. Returns 0, or `NUT_ERR_INVALID_ARGUMENT` if the name has no tag.
 *
 * # Safety
 * `name` is NULL or a string that ends with a NUL. `fourcc` is NULL or has room for 4 bytes.
 */
NUT_API int nut_pixel_format_tag(const char *name, uint8_t *fourcc);

/**
 * The sample format of PCM with this tag, such as "s16le" or "f32be", as a static string; NULL if the tag is not
 * known.
 *
 * # Safety
 * `fourcc` is NULL or has `fourcc_len` readable bytes.
 */
NUT_API const char *nut_sample_format_name(const uint8_t *fourcc, int fourcc_len);

/**
 * Stores in `fourcc` the 4 bytes that FFmpeg reads as PCM in the sample format `name`. "s16", "s32", "s64", "flt" and
 * "dbl" have this machine's byte order. Returns 0, or `NUT_ERR_INVALID_ARGUMENT` if the name has no tag.
 *
 * # Safety
 * `name` is NULL or a string that ends with a NUL. `fourcc` is NULL or has room for 4 bytes.
 */
NUT_API int nut_sample_format_tag(const char *name, uint8_t *fourcc);

/* ---- The planes of a raw picture --------------------------------------------------------------------------------- */

/** One plane of a raw picture within a frame. Its rows follow each other without padding. */
typedef struct nut_plane_tt {
    /** Where it starts in the frame. */
    int offset;
    /** The number of rows. */
    int rows;
    /** The bytes in a row. */
    int row_len;
} nut_plane_tt;

/** How the bytes of a raw picture lie in a frame. It is how FFmpeg packs them. */
typedef struct nut_picture_layout_tt {
    /** Set this to `sizeof` the struct before the call. */
    size_t size;
    /** The bytes of a frame. */
    int len;
    /** How many of `planes` there are. The others are zero. */
    int plane_count;
    /**
     * The planes in the frame's order, which for YV12 and its kin has V before U. Subsampled ones round their sizes
     * up. A palette is a last plane of one row: blue, green, red and alpha of 256 colours.
     */
    struct nut_plane_tt planes[4];
} nut_picture_layout_tt;

/**
 * Gives the planes and the size of a frame of raw video with this tag, width and height. Returns 0,
 * `NUT_ERR_UNSUPPORTED` if the tag is no known pixel format, `NUT_ERR_LIMIT` if a frame would have over `INT_MAX`
 * bytes, or `NUT_ERR_INVALID_ARGUMENT` if the width or height is not positive or `size` is not set.
 *
 * # Safety
 * `fourcc` is NULL or has `fourcc_len` readable bytes. `layout` is NULL, or has its `size` set and that many writable
 * bytes.
 */
NUT_API
int nut_picture_layout(const uint8_t *fourcc,
                       int fourcc_len,
                       int width,
                       int height,
                       struct nut_picture_layout_tt *layout);

/* ---- The three headers of Vorbis and Theora ---------------------------------------------------------------------- */

/**
 * Finds the three headers of Vorbis or Theora in a stream's `codec_specific`, whether they are joined plainly, laced
 * or behind 16-bit lengths. It fills three `headers`, which point into `data`, and three `lens`.
 * Returns 0, `NUT_ERR_GENERAL_ERROR` if the data is malformed, or `NUT_ERR_INVALID_ARGUMENT`.
 *
 * # Safety
 * `data` is NULL or has `len` readable bytes. `headers` and `lens` are each NULL or have room for three elements.
 */
NUT_API int nut_xiph_split(const uint8_t *data, size_t len, const uint8_t **headers, size_t *lens);

/** How `nut_xiph_merge` joins three headers. */
typedef enum nut_xiph_form_tt {
    /** One after the other, as "Oggless Xiph codecs" prescribes. FFmpeg does not read this. */
    NUT_XIPH_PLAIN = 0,
    /** Behind their laced lengths, as in Matroska and FFmpeg. */
    NUT_XIPH_LACED = 1,
} nut_xiph_form_tt;

/**
 * Joins the three `headers` of Vorbis or Theora, whose lengths are `lens`, in the `nut_xiph_form_tt` `form`. `*len`
 * has the room in `out` and gets the length of the result; with NULL for `out` it only gets the length.
 * Returns 0, `NUT_ERR_GENERAL_ERROR` if the headers are malformed, or `NUT_ERR_INVALID_ARGUMENT` if the room is too
 * small or there is no such form.
 *
 * # Safety
 * `headers` and `lens` are each NULL or have three readable elements, and `headers[i]` has `lens[i]` readable bytes.
 * `len` is NULL or writable, and `*len` is set unless `out` is NULL. `out` is NULL, or has `*len` writable bytes that
 * overlap no header.
 */
NUT_API int nut_xiph_merge(const uint8_t *const *headers, const size_t *lens, int form, uint8_t *out, size_t *len);

/* =====================================================================================================================
 * 8. Version
 * ================================================================================================================== */

/** The release of the library that is running, such as "1.2.3", as a static string. */
NUT_API const char *nut_library_version(void);

/** The first number of the release that this header belongs to. */
#define NUT_LIBRARY_VERSION_MAJOR 1

/** The second number of the release, which rises when something is added. */
#define NUT_LIBRARY_VERSION_MINOR 2

/** The third number of the release. */
#define NUT_LIBRARY_VERSION_PATCH 0

/* For #if: whether this header is of the given release or a later one. That of 1.0.0 lacks the macro. */
#define NUT_LIBRARY_VERSION_AT_LEAST(major, minor, patch) \
    (NUT_LIBRARY_VERSION_MAJOR * 1000000L + NUT_LIBRARY_VERSION_MINOR * 1000L + NUT_LIBRARY_VERSION_PATCH >= \
     (major) * 1000000L + (minor) * 1000L + (patch))

/** The version of the NUT format that a muxer writes by default. */
#define NUT_VERSION 3

/* =====================================================================================================================
 * 9. Kept for old hosts
 *
 * Programs written for the old libnut use these, so they stay and keep working. Each names what a new program uses
 * instead. <libnut.h> adds the type names that end in _t.
 * ================================================================================================================== */

/**
 * For old hosts; a new program calls `nut_muxer_init_fd` or `nut_muxer_init_ex`. It is `nut_muxer_init_ex` with NULL
 * for `extras`. Returns NULL where that call does.
 *
 * # Safety
 * `opts`, `streams` and `info` are as `nut_muxer_init_fd` requires. In `opts->output`, `write` can be called with
 * `priv` until uninit, or the `FILE *` stays open until then.
 */
NUT_API
nut_context_tt *nut_muxer_init(const struct nut_muxer_opts_tt *opts,
                               const struct nut_stream_header_tt *streams,
                               const struct nut_info_packet_tt *info);

/**
 * For old hosts; a new program calls `nut_write_frame_ex`, which returns a code. It is that call with no side data and
 * a `reorder` of 0. Only `nut_last_error` and the log tell of a failure.
 *
 * # Safety
 * `nut` is NULL or a live context. `packet` is NULL or readable, and `data` is NULL or has `packet->len` readable
 * bytes.
 */
NUT_API void nut_write_frame(nut_context_tt *nut, const struct nut_packet_tt *packet, const uint8_t *data);

/**
 * For old hosts; a new program calls `nut_write_frame_ex`, which returns a code. It is that call with no side data and
 * a `reorder` of 1. Only `nut_last_error` and the log tell of a failure.
 *
 * # Safety
 * `nut` is NULL or a live context. `packet` is NULL or readable, and `data` is NULL or has `packet->len` readable
 * bytes.
 */
NUT_API void nut_write_frame_reorder(nut_context_tt *nut, const struct nut_packet_tt *packet, const uint8_t *data);

/**
 * For old hosts; a new program calls `nut_muxer_uninit`, which does the same. Both write the frames that wait to be
 * reordered.
 *
 * # Safety
 * `nut` is NULL or a live context, and is not used again.
 */
NUT_API void nut_muxer_uninit_reorder(nut_context_tt *nut);

/**
 * For old hosts; a new program leaves `fti` NULL. An entry of a table of frame codes: `count` codes with the sizes
 * `size`, `size + 1` and so on. Code 'N' is skipped.
 */
typedef struct nut_frame_table_input_tt {
    /** The frame flags of the NUT specification; -1 ends an array. */
    int flag;
    /** The step from the stream's last pts. */
    int pts;
    /** The stream, below 250. */
    int stream;
    /** What a frame header's `data_size_msb` is multiplied by. */
    int mul;
    /** The size of the first code. */
    int size;
    /** The number of codes. */
    int count;
} nut_frame_table_input_tt;

/**
 * For old hosts; a new program leaves `fti` NULL, so that the muxer fits the codes to its frames. It fills `table`
 * with frame codes guessed from the streams' tags, rates and time bases. It is the table that real-time mode uses, and
 * can code every frame.
 *
 * Having no context, it works in memory from the C library's `malloc`. If that fails it gives a general table.
 *
 * # Safety
 * `streams` is NULL or a readable array with its terminator, and each stream has `fourcc_len` readable bytes at
 * `fourcc`. `table` is NULL or has room for 256 entries.
 */
NUT_API void nut_framecode_generate(const struct nut_stream_header_tt *streams, struct nut_frame_table_input_tt *table);

#ifdef __cplusplus
} /* extern "C" */
#endif

#endif /* LIBNUT_NUT_H */
