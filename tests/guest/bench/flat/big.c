/* A megabyte of hot code, as in a large compiler: thousands of small functions that test and
   update records and call helpers. To keep the file small it holds 128 such functions, which it
   copies until they fill the megabyte. The copies work because they call only each other. */
#include "flat.h"

enum { ROUNDS = 2500, CODE = 1 << 20, RECORDS = 64, LINE = 64 };

#define UNIT __attribute__((section("unit"), noipa))

struct record {
    struct record *next;
    u32 field[8];
    u16 count[4];
    u8 kind, flags;
};

static struct record records[RECORDS];
static u32 symbols[256];

UNIT static u32 intern(u32 name)
{
    u32 *slot = &symbols[name * 40503 >> 24];
    return *slot += name | 1;
}

UNIT static u32 length(const struct record *r, int most)
{
    u32 total = 0;
    for (; most > 0 && r->kind != 7; most--, r = r->next)
        total += r->count[most & 3];
    return total;
}

/* The number n gives each function its own constants, fields and shape. */
#define PASS(n) \
    UNIT static u32 pass##n(struct record *r, u32 x) \
    { \
        struct record *other = r->next; \
        u32 y = r->field[n % 8] ^ x * (2 * n + 1); \
        if (r->kind == n % 5) { \
            y += other->field[n / 3 % 8] >> (1 + n % 13); \
            r->count[n % 4]++; \
        } else if (r->flags & 1 << n % 7) { \
            y -= intern(y + n); \
            other->count[n / 2 % 4] ^= y; \
        } else { \
            y = (y << (1 + n % 9) | y >> (31 - n % 9)) + other->count[n / 5 % 4]; \
        } \
        if (n % 3 == 0) \
            x += length(other, 2 + n % 2); \
        if (n % 4 == 1) \
            for (int i = 0; i <= (other->kind & 3); i++) \
                other->field[i] += y >> i; \
        if (n % 4 == 2) \
            x += y / (3 + n); \
        if (other->kind > n % 6) \
            other->field[n / 7 % 8] = y - r->field[n / 2 % 8] * (n + 3); \
        else \
            x ^= (y & (0x1F0F << n % 11)) + r->count[n / 3 % 4]; \
        if (y % 64 == n % 64) \
            x = intern(x ^ r->field[n / 5 % 8]); \
        r->field[(n + 3) % 8] += x; \
        return x + y; \
    }

#define EIGHT(f, n) f(n##0) f(n##1) f(n##2) f(n##3) f(n##4) f(n##5) f(n##6) f(n##7)
#define SIXTY_FOUR(f, n) \
    EIGHT(f, n##0) EIGHT(f, n##1) EIGHT(f, n##2) EIGHT(f, n##3) \
    EIGHT(f, n##4) EIGHT(f, n##5) EIGHT(f, n##6) EIGHT(f, n##7)
#define ALL(f) SIXTY_FOUR(f, 1) SIXTY_FOUR(f, 2)

ALL(PASS)

#define RUN(n) x = pass##n(r, x), r = r->next;

UNIT static u32 run_passes(struct record *r, u32 x)
{
    ALL(RUN)
    return x;
}

extern const u8 __start_unit[], __stop_unit[];
static u8 code[CODE] __attribute__((aligned(4096)));

static void work(void)
{
    u32 size = __stop_unit - __start_unit, stride = (size + LINE - 1) & -LINE, copies = CODE / stride;
    for (u32 copy = 0; copy < copies; copy++)
        for (u32 i = 0; i < size; i++)
            code[copy * stride + i] = __start_unit[i];
    for (int i = 0; i < RECORDS; i++) {
        records[i].next = &records[(i * 5 + 3) % RECORDS];
        records[i].kind = next_random() >> 21;
        records[i].flags = next_random() >> 16;
    }
    u32 x = 1, entry = (u32)run_passes - (u32)__start_unit;
    for (u32 round = 0; round < ROUNDS; round++) {
        for (u32 copy = 0; copy < copies; copy++) {
            __typeof__(run_passes) *run = (void *)(code + copy * stride + entry);
            x = run(&records[(copy + round / 128) % RECORDS], x);
        }
    }
    print(x);
}
