/* Pointer chasing, in about a megabyte: a search tree, a hash table with chains, and a list. */
#include "flat.h"

enum { ROUNDS = 15, NODES = 30000, PROBES = 60000, BUCKETS = 4093, KEYS = 1 << 17 };

struct node {
    struct node *left, *right, *chain, *next;
    u32 key, hits;
};

static struct node pool[NODES], *buckets[BUCKETS];

static struct node **tree_link(struct node **link, u32 key)
{
    while (*link && (*link)->key != key)
        link = key < (*link)->key ? &(*link)->left : &(*link)->right;
    return link;
}

/* Moves what it finds to the front of its chain. */
static struct node *look_up(u32 key)
{
    struct node **head = &buckets[key % BUCKETS];
    for (struct node **link = head, *node; (node = *link); link = &node->chain) {
        if (node->key == key) {
            *link = node->chain;
            node->chain = *head;
            return *head = node;
        }
    }
    return NULL;
}

static struct node *merge(struct node *a, struct node *b)
{
    struct node *first, **tail = &first;
    while (a && b) {
        if (a->hits <= b->hits)
            *tail = a, a = a->next;
        else
            *tail = b, b = b->next;
        tail = &(*tail)->next;
    }
    *tail = a ? a : b;
    return first;
}

static struct node *sort_list(struct node *list)
{
    if (!list || !list->next)
        return list;
    struct node *middle = list;
    for (struct node *ahead = list->next; ahead && ahead->next; ahead = ahead->next->next)
        middle = middle->next;
    struct node *rest = middle->next;
    middle->next = NULL;
    list = sort_list(list);
    return merge(list, sort_list(rest));
}

static u32 height(const struct node *node)
{
    if (!node)
        return 0;
    u32 left = height(node->left), right = height(node->right);
    return 1 + (left > right ? left : right);
}

static void work(void)
{
    u32 found = 0, order = 0;
    for (int round = 0; round < ROUNDS; round++) {
        struct node *root = NULL, *list = NULL;
        for (int i = 0; i < BUCKETS; i++)
            buckets[i] = NULL;
        for (struct node *node = pool; node < pool + NODES;) {
            u32 key = next_random() % KEYS;
            struct node **link = tree_link(&root, key), **bucket = &buckets[key % BUCKETS];
            if (!*link) {
                *node = (struct node){.chain = *bucket, .next = list, .key = key};
                *link = *bucket = list = node++;
            }
        }
        for (int i = 0; i < PROBES; i++) {
            struct node *node = *tree_link(&root, next_random() % KEYS);
            if (node)
                node->hits += i, found++;
            if ((node = look_up(next_random() % KEYS)))
                node->hits += 3, found++;
        }
        for (list = sort_list(list); list; list = list->next)
            order = mix(order, list->key);
        order = mix(order, height(root));
    }
    print(found);
    print(order);
}
