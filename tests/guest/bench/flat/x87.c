/* The 387: bodies that attract each other, a product of matrices, and the Mandelbrot set.
   Only operations that every x87 rounds alike are used. */
#include "flat.h"

enum { ROUNDS = 50, BODIES = 16, STEPS = 1500, SIDE = 100, PIXELS = 160, ITERATIONS = 100 };

static inline double square_root(double x)
{
    __asm__("fsqrt" : "+t"(x));
    return x;
}

/* Between -1 and 1. */
static double random_real(void)
{
    return (int)next_random() / 8388608.0 - 1;
}

static u32 mix_real(u32 hash, double value)
{
    union { double real; u32 halves[2]; } bits = {value};
    return mix(mix(hash, bits.halves[0]), bits.halves[1]);
}

static struct body { double x, y, z, vx, vy, vz, mass; } bodies[BODIES];

APART static void advance(double time)
{
    for (struct body *a = bodies; a < bodies + BODIES; a++) {
        for (struct body *b = a + 1; b < bodies + BODIES; b++) {
            double dx = a->x - b->x, dy = a->y - b->y, dz = a->z - b->z;
            double square = dx * dx + dy * dy + dz * dz + 0.01;
            double pull = time / (square * square_root(square));
            a->vx -= dx * b->mass * pull;
            a->vy -= dy * b->mass * pull;
            a->vz -= dz * b->mass * pull;
            b->vx += dx * a->mass * pull;
            b->vy += dy * a->mass * pull;
            b->vz += dz * a->mass * pull;
        }
        a->x += time * a->vx;
        a->y += time * a->vy;
        a->z += time * a->vz;
    }
}

static float left[SIDE][SIDE], right[SIDE][SIDE], product[SIDE][SIDE];

APART static void multiply(void)
{
    for (int i = 0; i < SIDE; i++) {
        for (int j = 0; j < SIDE; j++) {
            double sum = 0;
            for (int k = 0; k < SIDE; k++)
                sum += left[i][k] * right[k][j];
            product[i][j] = sum;
        }
    }
}

/* The cast makes the compiler change the rounding mode, and change it back. */
APART static int shade(double re, double im)
{
    double x = 0, y = 0;
    int i = 0;
    for (; i < ITERATIONS && x * x + y * y <= 4; i++) {
        double next = x * x - y * y + re;
        y = 2 * x * y + im;
        x = next;
    }
    return i + (int)(x * 8);
}

static void work(void)
{
    u32 places = 0, products = 0, shades = 0;
    for (int round = 0; round < ROUNDS; round++) {
        for (struct body *b = bodies; b < bodies + BODIES; b++) {
            b->x = random_real(), b->y = random_real(), b->z = random_real();
            b->vx = b->vy = b->vz = 0;
            b->mass = 2 + random_real();
        }
        for (int step = 0; step < STEPS; step++)
            advance(0.001);
        for (int i = 0; i < BODIES; i++)
            places = mix_real(places, bodies[i].x);

        for (int i = 0; i < SIDE; i++)
            for (int j = 0; j < SIDE; j++)
                left[i][j] = random_real(), right[i][j] = random_real();
        multiply();
        for (int i = 0; i < SIDE; i++)
            products = mix_real(products, product[i][i]);

        double pixel = 3.0 / (PIXELS + round);
        for (int row = 0; row < PIXELS; row++)
            for (int column = 0; column < PIXELS; column++)
                shades = mix(shades, shade(column * pixel - 2, row * pixel - 1.5));
    }
    print(places);
    print(products);
    print(shades);
}
