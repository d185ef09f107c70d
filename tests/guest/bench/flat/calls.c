/* Calls: a sort through a comparison function, a recursive-descent parser, and plain recursion. */
#include "flat.h"

enum { ROUNDS = 60, ITEMS = 12000, PARSES = 60, DEPTH = 10, DISCS = 19 };

struct item { u32 key, serial; };
typedef int compare_fn(const struct item *, const struct item *);

static struct item items[ITEMS];

APART static int by_key(const struct item *a, const struct item *b)
{
    return a->key != b->key ? (a->key < b->key ? -1 : 1) : (int)(a->serial - b->serial);
}

APART static int by_serial(const struct item *a, const struct item *b)
{
    return (int)(a->serial - b->serial);
}

APART static void swap(struct item *a, struct item *b)
{
    struct item kept = *a;
    *a = *b;
    *b = kept;
}

APART static void sort(struct item *base, int count, compare_fn *compare)
{
    if (count < 2)
        return;
    int last = 0;
    swap(base, base + count / 2);
    for (int i = 1; i < count; i++)
        if (compare(base + i, base) < 0)
            swap(base + ++last, base + i);
    swap(base, base + last);
    sort(base, last, compare);
    sort(base + last + 1, count - last - 1, compare);
}

struct parser { const char *next; };

static char formula[8 << DEPTH];

APART static char *write_formula(char *out, int depth)
{
    if (depth == 0) {
        *out++ = '1' + next_random() % 9;
        if (next_random() & 0x100)
            *out++ = '0' + next_random() % 10;
        return out;
    }
    int bracketed = next_random() % 3 == 0;
    if (bracketed)
        *out++ = '(';
    out = write_formula(out, depth - 1);
    *out++ = "+-*+"[next_random() >> 22];
    out = write_formula(out, depth - 1);
    if (bracketed)
        *out++ = ')';
    return out;
}

APART static int accept(struct parser *p, char wanted)
{
    if (*p->next != wanted)
        return 0;
    p->next++;
    return 1;
}

APART static int is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static u32 sum(struct parser *p);

APART static u32 factor(struct parser *p)
{
    u32 value = 0;
    if (accept(p, '(')) {
        value = sum(p);
        accept(p, ')');
    } else {
        while (is_digit(*p->next))
            value = value * 10 + (*p->next++ - '0');
    }
    return value;
}

APART static u32 product(struct parser *p)
{
    u32 value = factor(p);
    while (accept(p, '*'))
        value *= factor(p);
    return value;
}

APART static u32 sum(struct parser *p)
{
    for (u32 value = product(p);;) {
        if (accept(p, '+'))
            value += product(p);
        else if (accept(p, '-'))
            value -= product(p);
        else
            return value;
    }
}

APART static u32 hanoi(int discs, int from, int to, int spare)
{
    if (discs == 0)
        return 0;
    u32 before = hanoi(discs - 1, from, spare, to);
    return mix(before + from * 3 + to, hanoi(discs - 1, spare, to, from));
}

static void work(void)
{
    u32 order = 0, values = 0, moves = 0;
    for (int round = 0; round < ROUNDS; round++) {
        for (int i = 0; i < ITEMS; i++)
            items[i] = (struct item){next_random() % 50000, i};
        sort(items, ITEMS, by_key);
        for (int i = 0; i < ITEMS; i += 16)
            order = mix(order, items[i].serial);
        sort(items, ITEMS, by_serial);
        order = mix(order, items[round].key);

        *write_formula(formula, DEPTH) = 0;
        for (int i = 0; i < PARSES; i++)
            values = mix(values, sum(&(struct parser){formula}));

        moves = mix(moves, hanoi(DISCS, round, 1, 2));
    }
    print(order);
    print(values);
    print(moves);
}
