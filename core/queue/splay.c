#include "queue/splay.h"

struct splay_node {
    struct entry entry;
    struct splay_node *left, *right;
};

void splay_init(struct splay *splay, const struct order *order, struct pool *pool)
{
    *splay = (struct splay){.first = NO_ENTRY, .order = order, .pool = pool};
}

static struct splay_node *rotate_right(struct splay_node *node)
{
    struct splay_node *child = node->left;
    node->left = child->right;
    child->right = node;
    return child;
}

static struct splay_node *rotate_left(struct splay_node *node)
{
    struct splay_node *child = node->right;
    node->right = child->left;
    child->left = node;
    return child;
}

/* Splits the tree, top down, into the two subtrees of a new root. */
static void insert_at_root(struct splay *splay, struct entry entry)
{
    struct splay_node *root = pool_allocate(splay->pool, sizeof *root);
    struct splay_node **lesser = &root->left, **greater = &root->right;
    for (struct splay_node *node = splay->root; node;) {
        if (entry_before(splay->order, entry, node->entry)) {
            if (node->left && entry_before(splay->order, entry, node->left->entry))
                node = rotate_right(node);
            *greater = node;
            greater = &node->left;
            node = node->left;
        } else {
            if (node->right && !entry_before(splay->order, entry, node->right->entry))
                node = rotate_left(node);
            *lesser = node;
            lesser = &node->right;
            node = node->right;
        }
    }
    *lesser = *greater = NULL;
    root->entry = entry;
    splay->root = root;
}

void splay_insert(struct splay *splay, struct entry entry)
{
    if (entry_before(splay->order, entry, splay->first)) {
        const struct entry displaced = splay->first;
        splay->first = entry;
        entry = displaced;
    }
    if (entry.key)
        insert_at_root(splay, entry);
}

void splay_remove_first(struct splay *splay)
{
    if (!splay->root) {
        splay->first = NO_ENTRY;
        return;
    }
    /* Rotating every other node halves the path to the least, which is what keeps it cheap. */
    struct splay_node **link = &splay->root;
    while ((*link)->left) {
        if ((*link)->left->left)
            *link = rotate_right(*link);
        link = &(*link)->left;
    }
    struct splay_node *least = *link;
    *link = least->right;
    splay->first = least->entry;
    pool_free(splay->pool, least, sizeof *least);
}
