#include "charset/stream.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include "charset/convert.h"
#include "charset/table.h"

/* glibc keeps a buffer of 8,160 wide characters between the two steps of a conversion. */
#define CONVERTER_MEMORY (34 * KIB)
#define SAMPLE_SIZE 64

/* An encoding whose module could not be opened is reported just as an unknown one is. */
static bool descriptors_are_short(void)
{
    int descriptor = open("/", O_PATH | O_CLOEXEC);
    if (descriptor < 0)
        return errno == EMFILE || errno == ENFILE;
    close(descriptor);
    return false;
}

static bool open_or_refuse(struct codec *codec, iconv_t *converter, const char *to,
                           const char *from)
{
    *converter = convert_open(to, from);
    if (*converter)
        return true;
    if (errno != EINVAL)
        return fault_no_memory(codec->fault);
    if (descriptors_are_short())
        return fault_set(codec->fault, FAULT_BUSY,
                         "no descriptor is free to load the charset; try again later");
    return fault_set(codec->fault, FAULT_BAD_REQUEST,
                     "parameter \"charset\": \"%s\" is not an encoding that this system knows",
                     codec->named ? codec->named : codec->charset.name);
}

static void close_converter(iconv_t *converter)
{
    if (*converter)
        iconv_close(*converter);
    *converter = NULL;
}

static bool refuse_text(const struct codec *codec, const char *why)
{
    return fault_set(codec->fault, FAULT_INVALID_UTF8,
                     "the text is not valid in charset %s: %s at offset %" PRIu64,
                     codec->named ? codec->named : codec->charset.name, why, codec->offset);
}

/* Holds back the start of a character that the input ends in. */
static bool decode_run(struct codec *codec, cbind_bytes input)
{
    size_t size = input.size;
    enum convert_outcome outcome =
        convert_pinned(codec->decoder, codec->charset.name, &input, codec->write, codec->arg);
    codec->offset += size - input.size;
    if (outcome == CONVERT_STOPPED)
        return false;
    if (outcome == CONVERT_INVALID || input.size >= sizeof codec->held)
        return refuse_text(codec, "no such character");
    memmove(codec->held, input.data, input.size);
    codec->held_size = input.size;
    return true;
}

static bool decode(struct codec *codec, const uint8_t *data, size_t size)
{
    if (!codec->decoder)
        return size == 0 || codec->write(codec->arg, data, size);
    for (; size > 0 && codec->held_size > 0; size--) {
        codec->held[codec->held_size++] = *data++;
        if (!decode_run(codec, (cbind_bytes){codec->held, codec->held_size}))
            return false;
    }
    return size == 0 || decode_run(codec, (cbind_bytes){data, size});
}

/* `data` is the start of the text: a whole head or more, or else all of it. */
static bool choose_and_decode(struct codec *codec, const uint8_t *data, size_t size)
{
    cbind_bytes head = {data, smaller(size, CHARSET_HEAD_SIZE)};
    const char *opened = codec->charset.name;
    if (!charset_choose(&codec->charset, codec->named, head, codec->fault))
        return false;
    codec->chosen = true;
    const char *name = codec->charset.name;
    if (name != opened) {
        close_converter(&codec->decoder);
        if (!open_or_refuse(codec, &codec->decoder, "utf-8", name))
            return false;
    }
    if (codec->appends && codec->charset.suspect)
        return fault_set(codec->fault, FAULT_INVALID_UTF8,
                         "from offset 0 the text looks like %s without a byte order mark; say "
                         "charset=%s, or charset=utf-8 if it is not",
                         codec->charset.suspect, codec->charset.suspect);
    codec->held_size = 0;
    codec->offset = codec->charset.bom_size;
    return decode(codec, data + codec->charset.bom_size, size - codec->charset.bom_size);
}

bool codec_begin(struct codec *codec)
{
    codec->charset.name = codec->named ? charset_resolve(codec->named) : NULL;
    return !codec->charset.name ||
           open_or_refuse(codec, &codec->decoder, "utf-8", codec->charset.name);
}

bool codec_feed(struct codec *codec, const uint8_t *data, size_t size)
{
    if (codec->chosen)
        return decode(codec, data, size);
    if (codec->held_size == 0 && size >= CHARSET_HEAD_SIZE)
        return choose_and_decode(codec, data, size);
    size_t taken = smaller(size, CHARSET_HEAD_SIZE - codec->held_size);
    memcpy(codec->held + codec->held_size, data, taken);
    codec->held_size += taken;
    if (codec->held_size < CHARSET_HEAD_SIZE)
        return true;
    return choose_and_decode(codec, codec->held, CHARSET_HEAD_SIZE) &&
           decode(codec, data + taken, size - taken);
}

struct sample {
    uint8_t data[SAMPLE_SIZE];
    size_t size;
};

static bool add_to_sample(void *arg, const void *data, size_t size)
{
    struct sample *sample = arg;
    if (size > sizeof sample->data - sample->size)
        return false;
    memcpy(sample->data + sample->size, data, size);
    sample->size += size;
    return true;
}

/* Converts a few bytes, and leaves the converter flushed and in its first state. */
static bool take_sample(iconv_t converter, const void *data, size_t size, struct sample *sample)
{
    sample->size = 0;
    bool whole =
        convert(converter, &(cbind_bytes){data, size}, add_to_sample, sample) == CONVERT_DONE;
    return convert(converter, NULL, add_to_sample, sample) == CONVERT_DONE && whole;
}

/* An encoder starts with a BOM or a designation, which must not stand in mid-text. */
static void prime_encoder(const struct codec *codec)
{
    struct sample dropped = {0};
    if (codec->offset > 0)
        convert(codec->encoder, &(cbind_bytes){(const uint8_t *)"\n", 1}, add_to_sample, &dropped);
}

static bool refuse_block(const struct codec *codec)
{
    return fault_set(codec->fault, FAULT_BAD_REQUEST,
                     "the block cannot be appended in charset %s; convert the text to UTF-8",
                     codec->charset.name);
}

/*
 * Flushes the decoder, and learns whether the text ends in a shifted state, where an appended block
 * would read as other characters. iconv does not tell, so a probe is decoded twice: behind the
 * text, and afresh.
 */
static bool finish_for_appending(struct codec *codec)
{
    static const char *const unshifts[] = {"\x1B(B", "\x0F"};
    /* The last two differ between ASCII and JIS-Roman, but some encodings lack them. */
    static const char probe_text[] = "\n----\\~";
    if (!open_or_refuse(codec, &codec->encoder, codec->charset.name, "utf-8"))
        return false;
    struct sample probe;
    struct sample behind;
    struct sample afresh;
    prime_encoder(codec);
    take_sample(codec->encoder, probe_text, strlen(probe_text), &probe);
    take_sample(codec->decoder, probe.data, probe.size, &behind);
    take_sample(codec->decoder, probe.data, probe.size, &afresh);
    if (behind.size >= afresh.size) {
        /* Some decoders keep their last letter back, in case an accent follows. */
        size_t kept = behind.size - afresh.size;
        if (memcmp(behind.data + kept, afresh.data, afresh.size) == 0)
            return kept == 0 || codec->write(codec->arg, behind.data, kept);
    }
    for (size_t i = 0; i < COUNT_OF(unshifts) && !codec->unshift; i++) {
        if (take_sample(codec->decoder, unshifts[i], strlen(unshifts[i]), &afresh) &&
            afresh.size == 0)
            codec->unshift = unshifts[i];
    }
    return codec->unshift || refuse_block(codec);
}

bool codec_finish(struct codec *codec)
{
    if (!codec->chosen && !choose_and_decode(codec, codec->held, codec->held_size))
        return false;
    if (!codec->decoder)
        return true;
    if (codec->held_size > 0)
        return refuse_text(codec, "it ends inside the character");
    if (codec->appends)
        return finish_for_appending(codec);
    enum convert_outcome outcome = convert(codec->decoder, NULL, codec->write, codec->arg);
    return outcome == CONVERT_DONE ||
           (outcome != CONVERT_STOPPED && refuse_text(codec, "it is cut short"));
}

/* Encoded bytes go on only while they decode to what was meant: iconv has one-way mappings. */
struct round_trip {
    const struct codec *codec;
    cbind_bytes expected;
    cbind_write_fn write;
    void *arg;
};

static bool check_encoded(void *arg, const void *data, size_t size)
{
    struct round_trip *trip = arg;
    cbind_bytes encoded = {data, size};
    if (convert(trip->codec->decoder, &encoded, convert_compare, &trip->expected) != CONVERT_DONE)
        return refuse_block(trip->codec);
    return trip->write(trip->arg, data, size);
}

bool codec_encode(struct codec *codec, cbind_bytes ascii, cbind_write_fn write, void *arg)
{
    if (codec->unshift && !write(arg, codec->unshift, strlen(codec->unshift)))
        return false;
    prime_encoder(codec);
    struct round_trip trip = {codec, ascii, write, arg};
    enum convert_outcome outcome = convert(codec->encoder, &ascii, check_encoded, &trip);
    if (outcome == CONVERT_DONE)
        outcome = convert(codec->encoder, NULL, check_encoded, &trip);
    return outcome == CONVERT_DONE || (outcome != CONVERT_STOPPED && refuse_block(codec));
}

size_t codec_memory(const struct codec *codec)
{
    return codec->decoder ? CONVERTER_MEMORY * (codec->appends ? 2 : 1) : 0;
}

void codec_release(struct codec *codec)
{
    close_converter(&codec->decoder);
    close_converter(&codec->encoder);
}
