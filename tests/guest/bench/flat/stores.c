/* Stores of every width: a sieve, a radix sort, an image filter, and LZ77 there and back. */
#include "flat.h"

enum { ROUNDS = 70, SIEVE = 500000, WORDS = 60000, SIDE = 400, TEXT = 150000 };
enum { HASHES = 4096, SHORTEST = 3, LONGEST = 130, REACH = 65535, MATCH = 0x80 };

static u8 composite[SIEVE];

APART static u32 count_primes(void)
{
    u32 count = 0;
    for (u32 i = 0; i < SIEVE; i++)
        composite[i] = 0;
    for (u32 i = 2; i < SIEVE; i++) {
        if (!composite[i]) {
            count++;
            for (u32 j = 2 * i; j < SIEVE; j += i)
                composite[j] = 1;
        }
    }
    return count;
}

static u32 words[WORDS], spare[WORDS];

APART static void radix_pass(const u32 *from, u32 *to, int shift)
{
    u32 starts[257];
    for (u32 i = 0; i < COUNT(starts); i++)
        starts[i] = 0;
    for (int i = 0; i < WORDS; i++)
        starts[(from[i] >> shift & 255) + 1]++;
    for (int i = 1; i < 256; i++)
        starts[i] += starts[i - 1];
    for (int i = 0; i < WORDS; i++)
        to[starts[from[i] >> shift & 255]++] = from[i];
}

static u16 image[SIDE][SIDE], blurred[SIDE][SIDE];

/* Blurs the rows and writes them as columns, so that a second call finishes the job. */
APART static void blur(u16 from[SIDE][SIDE], u16 to[SIDE][SIDE])
{
    for (int y = 0; y < SIDE; y++)
        for (int x = 1; x < SIDE - 1; x++)
            to[x][y] = (from[y][x - 1] + 2 * from[y][x] + from[y][x + 1]) / 4;
}

static u8 text[TEXT + LONGEST], packed[2 * TEXT], unpacked[TEXT + LONGEST];

/* Each byte is a character below MATCH, or a length that is followed by a distance. */
APART static u32 pack(const u8 *in, u8 *out)
{
    static u32 latest[HASHES];
    u32 size = 0;
    for (int i = 0; i < HASHES; i++)
        latest[i] = 0;
    for (u32 at = 0; at < TEXT;) {
        u32 *slot = &latest[(in[at] << 7 ^ in[at + 1] << 4 ^ in[at + 2]) % HASHES];
        u32 distance = at - *slot, length = 0;
        *slot = at;
        if (distance > 0 && distance <= REACH)
            while (length < LONGEST && in[at + length] == in[at + length - distance])
                length++;
        if (length < SHORTEST) {
            out[size++] = in[at++];
            continue;
        }
        out[size++] = MATCH + length - SHORTEST;
        out[size++] = distance;
        out[size++] = distance >> 8;
        at += length;
    }
    return size;
}

APART static void unpack(const u8 *in, u32 size, u8 *out)
{
    for (const u8 *end = in + size; in < end;) {
        if (*in < MATCH) {
            *out++ = *in++;
            continue;
        }
        const u8 *from = out - (in[1] | in[2] << 8);
        for (int left = *in - MATCH + SHORTEST; left > 0; left--)
            *out++ = *from++;
        in += 3;
    }
}

static void write_text(void)
{
    static const char *const phrases[] = {
        "the ", "file ", "cannot be opened", ".\n", "directory ", "of ", "is not ", "in memory, ",
    };
    for (u32 at = 0; at < TEXT;)
        for (const char *next = phrases[next_random() >> 21]; *next;)
            text[at++] = *next++;
}

static void work(void)
{
    u32 primes = 0, sorted = 0, pixels = 0, letters = 0;
    for (int round = 0; round < ROUNDS; round++) {
        primes += count_primes();

        for (int i = 0; i < WORDS; i++)
            words[i] = next_random() * 251;
        for (int shift = 0; shift < 32; shift += 16) {
            radix_pass(words, spare, shift);
            radix_pass(spare, words, shift + 8);
        }
        sorted = mix(sorted, words[next_random() % WORDS]);

        for (int i = 0; i < SIDE * 8; i++)
            image[i % SIDE][next_random() % SIDE] = seed >> 16;
        for (int pass = 0; pass < 3; pass++) {
            blur(image, blurred);
            blur(blurred, image);
        }
        pixels = mix(pixels, image[SIDE / 2][round]);

        write_text();
        u32 size = pack(text, packed);
        unpack(packed, size, unpacked);
        for (int i = 0; i < TEXT; i += 64)
            letters = mix(letters, unpacked[i] + size);
    }
    print(primes);
    print(sorted);
    print(pixels);
    print(letters);
}
