/*
 * The detection algorithm (draft section 4.6.2): splits a stream into text, separators and regions.
 * Lines that cannot be delimiters are passed on in bulk. The others, and a line that is split
 * across two chunks, are buffered and examined one by one.
 */
#include <stdlib.h>

#include "lib/block.h"
#include "lib/error.h"
#include "lib/line.h"
#include "lib/scan.h"
#include "lib/utf8.h"

/* Two CR LFs, and a CR that may begin a third. */
enum { HELD_MAX = 5 };

enum previous_line { AFTER_TEXT, AFTER_BLOCK, AFTER_REJECTED };

struct cbind_parser {
    cbind_handler handler;
    cbind_limits limits;
    const struct cbind_scanner *scanner;
    cbind_error *error; /* of the call in progress */
    bool closed;        /* finished or failed */

    uint64_t offset; /* bytes that the handler has seen */
    uint64_t line;   /* the number of the line being read */
    uint64_t text_start;
    uint64_t separator_end; /* of the separator after the last block */
    enum previous_line previous;
    uint64_t touched_end_line; /* of a block with white space right behind it, and no more so far */
    size_t segment_count;
    size_t warning_count;

    /* Line endings that are a separator if a block follows them. */
    uint8_t held[HELD_MAX];
    size_t held_size;

    size_t line_buffer_size;
    bool in_long_line;
    bool in_region;
    uint64_t region_line;

    /* These two come last, and cbind_parser_new does not zero them. */
    uint8_t line_buffer[CBIND_LOOKALIKE_MAX + 2];
    struct cbind_block_reader reader;
};

/* ---- Calling the handler ---- */

static bool emit(cbind_parser *parser, cbind_role role, const uint8_t *data, size_t size)
{
    parser->offset += size;
    if (size == 0 || !parser->handler.bytes)
        return true;
    return parser->handler.bytes(parser->handler.arg, role, data, size) ||
           CBIND_FAIL_STOPPED(parser->error);
}

/*
 * Emits bytes that no block follows. They are text, except for the rest of the separator after the
 * previous block.
 */
static bool emit_text(cbind_parser *parser, const uint8_t *data, size_t size)
{
    uint64_t separator_left =
        parser->separator_end > parser->offset ? parser->separator_end - parser->offset : 0;
    size_t separator = separator_left < size ? (size_t)separator_left : size;
    return emit(parser, CBIND_ROLE_SEPARATOR, data, separator) &&
           emit(parser, CBIND_ROLE_TEXT, data + separator, size - separator);
}

static bool emit_segment(cbind_parser *parser, const cbind_segment *segment)
{
    if (++parser->segment_count > parser->limits.segments)
        return CBIND_FAIL(parser->error, CBIND_E_TOO_LARGE,
                          "the text has more segments than the limit of %zu",
                          parser->limits.segments);
    return !parser->handler.segment || parser->handler.segment(parser->handler.arg, segment) ||
           CBIND_FAIL_STOPPED(parser->error);
}

static bool emit_text_segment(cbind_parser *parser)
{
    if (parser->offset <= parser->text_start)
        return true;
    cbind_segment segment = {.kind = CBIND_SEGMENT_TEXT,
                             .offset = parser->text_start,
                             .size = parser->offset - parser->text_start};
    return emit_segment(parser, &segment);
}

static bool emit_warning(cbind_parser *parser, cbind_warning_code code, uint64_t line)
{
    if (++parser->warning_count > parser->limits.warnings)
        return CBIND_FAIL(parser->error, CBIND_E_TOO_LARGE,
                          "the text has more warnings than the limit of %zu",
                          parser->limits.warnings);
    cbind_warning warning = {code, line};
    return !parser->handler.warning || parser->handler.warning(parser->handler.arg, &warning) ||
           CBIND_FAIL_STOPPED(parser->error);
}

static bool warn_if_lookalike(cbind_parser *parser, cbind_bytes line)
{
    return !cbind_line_is_lookalike(line) ||
           emit_warning(parser, CBIND_WARNING_LOOKALIKE_DELIMITER, parser->line);
}

/* ---- Text ---- */

static bool release_held(cbind_parser *parser)
{
    size_t size = parser->held_size;
    parser->held_size = 0;
    return emit_text(parser, parser->held, size);
}

/* Emits text, but holds back its final line endings: they are a separator if a block follows. */
static bool pass_text(cbind_parser *parser, const uint8_t *data, size_t size)
{
    uint8_t joined[2 * HELD_MAX];
    if (size <= HELD_MAX) {
        memcpy(joined, parser->held, parser->held_size);
        memcpy(joined + parser->held_size, data, size);
        data = joined;
        size += parser->held_size;
    } else if (!release_held(parser)) {
        return false;
    }
    size_t certain_size = size > 0 && data[size - 1] == '\r' ? size - 1 : size;
    certain_size -= cbind_line_ending_size(data, certain_size);
    certain_size -= cbind_line_ending_size(data, certain_size);
    parser->held_size = size - certain_size;
    memcpy(parser->held, data + certain_size, parser->held_size);
    return emit_text(parser, data, certain_size);
}

/* Passes a line ending that belongs to the region before it, and so to no text segment. */
static bool pass_region_ending(cbind_parser *parser, const uint8_t *data, size_t size)
{
    parser->text_start = parser->offset + parser->held_size + size;
    if (parser->previous == AFTER_BLOCK)
        parser->separator_end = parser->text_start;
    return pass_text(parser, data, size);
}

/* A block needs no blank line behind it where only white space is left. */
static bool warn_unless_white(cbind_parser *parser, cbind_bytes text)
{
    uint64_t line = parser->touched_end_line;
    if (line == 0 || cbind_ascii_white_span(text.data, text.size) == text.size)
        return true;
    parser->touched_end_line = 0;
    return emit_warning(parser, CBIND_WARNING_NO_BLANK_AFTER, line);
}

/* Notes that the current line is text, and not empty. */
static bool begin_text_line(cbind_parser *parser, cbind_bytes text)
{
    if (parser->previous == AFTER_BLOCK)
        parser->touched_end_line = parser->line - 1;
    parser->previous = AFTER_TEXT;
    return warn_unless_white(parser, text);
}

/* ---- Regions ---- */

static bool open_region(cbind_parser *parser, cbind_bytes start_line)
{
    parser->in_region = true;
    parser->region_line = parser->line;
    return warn_unless_white(parser, start_line) && emit_text_segment(parser) &&
           cbind_block_reader_add(&parser->reader, start_line, &parser->limits, parser->error);
}

static bool emit_block(cbind_parser *parser, cbind_segment *segment)
{
    size_t separator = parser->held_size;
    bool after_blank_line =
        parser->offset == 0 || separator > cbind_line_ending_size(parser->held, separator);
    parser->held_size = 0;
    return emit(parser, CBIND_ROLE_SEPARATOR, parser->held, separator) &&
           emit(parser, CBIND_ROLE_BLOCK, parser->reader.bytes.data, parser->reader.size) &&
           cbind_block_reader_decode(&parser->reader, segment, parser->error) &&
           (after_blank_line || emit_warning(parser, CBIND_WARNING_NO_BLANK_BEFORE, segment->line));
}

static bool emit_rejected(cbind_parser *parser)
{
    const struct cbind_block_reader *reader = &parser->reader;
    const uint8_t *bytes = reader->bytes.data;
    cbind_bytes last_line = {bytes + reader->line_start, reader->size - reader->line_start};
    return release_held(parser) && emit_text(parser, bytes, reader->size) &&
           warn_if_lookalike(parser, last_line);
}

static bool close_region(cbind_parser *parser)
{
    struct cbind_block_reader *reader = &parser->reader;
    bool is_block = reader->reason == CBIND_REJECT_NONE;
    cbind_segment segment = {.kind = is_block ? CBIND_SEGMENT_BLOCK : CBIND_SEGMENT_REJECTED,
                             .reason = reader->reason,
                             .offset = parser->offset + parser->held_size,
                             .size = reader->size,
                             .line = parser->region_line};
    parser->in_region = false;
    parser->previous = is_block ? AFTER_BLOCK : AFTER_REJECTED;
    bool ok = (is_block ? emit_block(parser, &segment) : emit_rejected(parser)) &&
              emit_segment(parser, &segment) &&
              pass_region_ending(parser, (const uint8_t *)reader->bytes.data + reader->size,
                                 reader->bytes.size - reader->size);
    cbind_block_reader_reset(reader);
    return ok;
}

/* ---- Lines ---- */

static bool read_buffered_line(cbind_parser *parser)
{
    cbind_bytes whole = {parser->line_buffer, parser->line_buffer_size};
    cbind_bytes line = {whole.data, whole.size - cbind_line_ending_size(whole.data, whole.size)};
    parser->line_buffer_size = 0;
    if (cbind_bytes_are(line, CBIND_START_LINE))
        return open_region(parser, whole);
    if (line.size == 0 && parser->previous != AFTER_TEXT) {
        bool ok = pass_region_ending(parser, whole.data, whole.size);
        parser->previous = AFTER_TEXT;
        return ok;
    }
    return begin_text_line(parser, line) && warn_if_lookalike(parser, line) &&
           pass_text(parser, whole.data, whole.size);
}

/* Takes a line outside any region, or a piece of one. */
static bool buffer_line_piece(cbind_parser *parser, cbind_bytes piece, bool ends_line)
{
    size_t buffered = parser->line_buffer_size;
    if (!parser->in_long_line && piece.size <= sizeof parser->line_buffer - buffered) {
        memcpy(parser->line_buffer + buffered, piece.data, piece.size);
        parser->line_buffer_size += piece.size;
        return !ends_line || read_buffered_line(parser);
    }
    parser->line_buffer_size = 0;
    parser->in_long_line = !ends_line;
    return begin_text_line(parser, (cbind_bytes){parser->line_buffer, buffered}) &&
           warn_unless_white(parser, piece) && pass_text(parser, parser->line_buffer, buffered) &&
           pass_text(parser, piece.data, piece.size);
}

/* Takes the input up to its first LF. */
static bool consume_line(cbind_parser *parser, cbind_bytes *input)
{
    const uint8_t *lf = memchr(input->data, '\n', input->size);
    cbind_bytes piece = {input->data, lf ? (size_t)(lf + 1 - input->data) : input->size};
    cbind_bytes_skip(input, piece.size);
    bool ok = false;
    if (parser->in_region)
        ok = cbind_block_reader_add(&parser->reader, piece, &parser->limits, parser->error) &&
             (!parser->reader.ended || close_region(parser));
    else
        ok = buffer_line_piece(parser, piece, lf != NULL);
    parser->line += lf != NULL;
    return ok;
}

/* Takes the whole lines that come before any that could be a delimiter. */
static bool consume_plain_lines(cbind_parser *parser, cbind_bytes *input)
{
    if (parser->in_region || parser->in_long_line || parser->line_buffer_size > 0 ||
        parser->previous != AFTER_TEXT || parser->touched_end_line)
        return true;
    const uint8_t *data = input->data;
    const uint8_t *lf = memrchr(data, '\n', parser->scanner->find_keyword(data, input->size));
    if (!lf)
        return true;
    size_t size = (size_t)(lf + 1 - data);
    cbind_bytes_skip(input, size);
    parser->line += parser->scanner->count_lines(data, size);
    return pass_text(parser, data, size);
}

/* ---- The interface ---- */

cbind_parser *cbind_parser_new(const cbind_handler *handler, const cbind_limits *limits,
                               cbind_error *error)
{
    cbind_limits resolved;
    if (!cbind_limits_take(&resolved, limits, error))
        return NULL;
    cbind_parser *parser = cbind_allocate(sizeof *parser, error);
    if (!parser)
        return NULL;
    memset(parser, 0, offsetof(cbind_parser, line_buffer));
    if (handler)
        parser->handler = *handler;
    parser->limits = resolved;
    parser->scanner = cbind_scanner_best();
    parser->line = 1;
    cbind_block_reader_init(&parser->reader);
    return parser;
}

/* Marks the parser closed. Only a successful feed reopens it, so any failure is final. */
static bool enter_parser_call(cbind_parser *parser, cbind_error *error)
{
    if (parser->closed)
        return CBIND_FAIL(error, CBIND_E_ARGUMENT, "the stream has already ended or failed");
    parser->closed = true;
    parser->error = error;
    return true;
}

bool cbind_parser_feed(cbind_parser *parser, const void *data, size_t size, cbind_error *error)
{
    if (!enter_parser_call(parser, error))
        return false;
    cbind_bytes input = {data, size};
    while (input.size > 0)
        if (!consume_plain_lines(parser, &input) ||
            (input.size > 0 && !consume_line(parser, &input)))
            return false;
    parser->closed = false;
    return true;
}

bool cbind_parser_finish(cbind_parser *parser, cbind_error *error)
{
    if (!enter_parser_call(parser, error) ||
        (parser->line_buffer_size > 0 && !read_buffered_line(parser)))
        return false;
    if (parser->in_region && !(cbind_block_reader_finish(&parser->reader, &parser->limits, error) &&
                               close_region(parser)))
        return false;
    return release_held(parser) && emit_text_segment(parser);
}

size_t cbind_parser_memory(const cbind_parser *parser)
{
    return sizeof *parser + cbind_buffer_heap(&parser->reader.bytes) +
           cbind_buffer_heap(&parser->reader.headers);
}

void cbind_parser_free(cbind_parser *parser)
{
    if (!parser)
        return;
    cbind_block_reader_reset(&parser->reader);
    free(parser);
}
