/* All the library that a flat workload has. Each defines work(), and prints what it finds. */

typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned u32;

#define NULL ((void *)0)
#define COUNT(array) (sizeof(array) / sizeof(array)[0])
/* A function that, in a real program, would be in another file. */
#define APART __attribute__((noipa))

enum { LINUX_EXIT = 1, LINUX_WRITE = 4, STANDARD_OUTPUT = 1 };

static void linux_call(int number, int first, const void *second, int third)
{
    __asm__ volatile("int $0x80" : "+a"(number) : "b"(first), "c"(second), "d"(third) : "memory");
}

static void print(u32 number)
{
    char text[11], *end = text + sizeof text, *first = end;
    *--first = '\n';
    do
        *--first = '0' + number % 10;
    while (number /= 10);
    linux_call(LINUX_WRITE, STANDARD_OUTPUT, first, end - first);
}

static u32 seed;

/* 24 random bits. */
static inline u32 next_random(void)
{
    seed = seed * 1664525 + 1013904223;
    return seed >> 8;
}

static inline u32 mix(u32 hash, u32 value)
{
    return (hash ^ value) * 16777619 + (hash >> 15);
}

static void work(void);

void start(void)
{
    work();
    linux_call(LINUX_EXIT, 0, NULL, 0);
}
