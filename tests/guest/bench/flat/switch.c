/* An interpreter driven by a switch. Its program adds up the steps of Collatz sequences and
   greatest common divisors, through calls of its own. */
#include "flat.h"

enum { LIMIT = 100000, STACK = 256 };

enum op {
    HALT, CONSTANT, GET, SET, DUP, DROP, ADD, SUB, MUL, MOD, AND, XOR, SHL, SHR,
    EQUAL, BELOW, JUMP, JUMP_IF, JUMP_UNLESS, CALL, RETURN, LOAD, STORE,
};

/* Where each routine and loop starts. */
enum { COLLATZ = 64, ODD = 96, STEP = 112, STEPS_DONE = 128, GCD = 144, GCD_DONE = 176 };

static const u8 program[] = {
    /* Locals: the limit, n and the total. */
    GET, 1, CONSTANT, 0, CALL, COLLATZ, 2,
    GET, 1, GET, 2, CONSTANT, 8, SHR, CALL, GCD, 2,
    ADD, DUP, GET, 1, CONSTANT, 63, AND, STORE,
    GET, 2, ADD, GET, 2, CONSTANT, 63, AND, LOAD, XOR, SET, 2,
    GET, 1, CONSTANT, 1, ADD, DUP, SET, 1, GET, 0, BELOW, JUMP_IF, 0,
    GET, 2, HALT,

    /* Locals: n and the steps so far. */
    [COLLATZ] = GET, 0, CONSTANT, 1, EQUAL, JUMP_IF, STEPS_DONE,
    GET, 0, DUP, CONSTANT, 1, AND, JUMP_IF, ODD,
    CONSTANT, 1, SHR, JUMP, STEP,
    [ODD] = CONSTANT, 3, MUL, CONSTANT, 1, ADD, JUMP, STEP,
    [STEP] = SET, 0, GET, 1, CONSTANT, 1, ADD, SET, 1, JUMP, COLLATZ,
    [STEPS_DONE] = GET, 1, RETURN,

    [GCD] = GET, 1, JUMP_UNLESS, GCD_DONE,
    GET, 1, GET, 0, GET, 1, MOD, CALL, GCD, 2, RETURN,
    [GCD_DONE] = GET, 0, RETURN,
};

struct frame { const u8 *next; u32 *locals; };

static u32 stack[STACK], memory[64];
static struct frame frames[STACK];

APART static u32 interpret(const u8 *code, u32 *locals, u32 *top)
{
    struct frame *frame = frames;
    for (const u8 *next = code;;) {
        switch (*next++) {
        case HALT: return *top;
        case CONSTANT: *++top = *next++; break;
        case GET: *++top = locals[*next++]; break;
        case SET: locals[*next++] = *top--; break;
        case DUP: top[1] = top[0]; top++; break;
        case DROP: top--; break;
        case ADD: top--; top[0] += top[1]; break;
        case SUB: top--; top[0] -= top[1]; break;
        case MUL: top--; top[0] *= top[1]; break;
        case MOD: top--; top[0] %= top[1]; break;
        case AND: top--; top[0] &= top[1]; break;
        case XOR: top--; top[0] ^= top[1]; break;
        case SHL: top--; top[0] <<= top[1]; break;
        case SHR: top--; top[0] >>= top[1]; break;
        case EQUAL: top--; top[0] = top[0] == top[1]; break;
        case BELOW: top--; top[0] = top[0] < top[1]; break;
        case JUMP: next = code + *next; break;
        case JUMP_IF: next = *top-- ? code + *next : next + 1; break;
        case JUMP_UNLESS: next = *top-- ? next + 1 : code + *next; break;
        case CALL:
            *frame++ = (struct frame){next + 2, locals};
            locals = top + 1 - next[1];
            next = code + *next;
            break;
        case RETURN:
            *locals = *top;
            top = locals;
            frame--;
            next = frame->next;
            locals = frame->locals;
            break;
        case LOAD: *top = memory[*top]; break;
        case STORE: memory[top[0]] = top[-1]; top -= 2; break;
        }
    }
}

static void work(void)
{
    stack[0] = LIMIT;
    stack[1] = 1;
    print(interpret(program, stack, stack + 2));
}
