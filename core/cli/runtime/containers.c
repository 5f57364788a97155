/* The few parts of libstdc++'s containers that are not templates, and so have no hooks. Their
 * layouts are part of that library's ABI. */
#include "runtime.h"

/* ---- std::list */

struct link {
    struct link *next, *previous;
};

#define LIST_SYMBOL(name) "_ZNSt8__detail15_List_node_base" name

/* The node, and those that point to it. */
static void will_relink(struct link *node, const void *code)
{
    if (!LOGGING)
        return;
    will_store_at(node, sizeof *node, code);
    will_store_at(node->next, sizeof *node, code);
    will_store_at(node->previous, sizeof *node, code);
}

WRAP_SYMBOL(void, hook, LIST_SYMBOL("7_M_hookEPS0_"), struct link *node, struct link *next)
{
    will_store(node, sizeof *node);
    will_store(next, sizeof *next);
    will_store(next->previous, sizeof *next);
    real_hook(node, next);
}

WRAP_SYMBOL(void, unhook, LIST_SYMBOL("9_M_unhookEv"), struct link *node)
{
    will_relink(node, CALLER);
    real_unhook(node);
}

WRAP_SYMBOL(void, transfer, LIST_SYMBOL("11_M_transferEPS0_S1_"), struct link *to,
            struct link *first, struct link *end)
{
    will_relink(to, CALLER);
    will_relink(first, CALLER);
    will_relink(end, CALLER);
    real_transfer(to, first, end);
}

WRAP_SYMBOL(void, swap, LIST_SYMBOL("4swapERS0_S1_"), struct link *one, struct link *other)
{
    will_relink(one, CALLER);
    will_relink(other, CALLER);
    real_swap(one, other);
}

WRAP_SYMBOL(void, reverse, LIST_SYMBOL("10_M_reverseEv"), struct link *head)
{
    will_store(head, sizeof *head);
    for (struct link *node = head->next; LOGGING && node != head; node = node->next)
        will_store(node, sizeof *node);
    real_reverse(head);
}

/* ---- std::map and std::set. These follow the red-black algorithms up the tree without changing
 * it, for as long as those would only recolour, and then log all that a rotation could reach. */

struct node {
    enum { RED, BLACK } colour;
    struct node *parent, *left, *right; /* the header's parent is the root, and the root's it */
};

static bool is_red(const struct node *node)
{
    return node && node->colour == RED;
}

static struct node *sibling_of(const struct node *node)
{
    return node->parent->left == node ? node->parent->right : node->parent->left;
}

/* The node, and its descendants so many levels down. */
static void will_change(struct node *node, int levels, const void *code)
{
    will_store_at(node, sizeof *node, code);
    if (node && levels) {
        will_change(node->left, levels - 1, code);
        will_change(node->right, levels - 1, code);
    }
}

static void will_insert(struct node *node, struct node *parent, struct node *header,
                        const void *code)
{
    will_change(header, 0, code);
    will_change(node, 0, code);
    will_change(parent, 0, code);
    for (bool is_new = true; parent != header && is_red(parent); is_new = false) {
        struct node *grandparent = parent->parent;
        will_change(grandparent, 1, code);
        if (!is_red(sibling_of(parent))) {
            will_change(grandparent->parent, 0, code);
            will_change(parent, 1, code);
            will_change(node, !is_new, code);
            return;
        }
        node = grandparent;
        parent = node->parent;
    }
}

static void will_erase(struct node *erased, struct node *header, const void *code)
{
    /* One with two children trades places with its successor. */
    struct node *node = erased->left && erased->right ? erased->right : erased;
    while (node != erased && node->left)
        node = node->left;
    will_change(header, 0, code);
    will_change(erased->parent, 0, code);
    will_change(erased, 1, code);
    if (node != erased) {
        will_change(node->parent, 0, code);
        will_change(node, 1, code);
    }
    if (node->left || node->right)
        return;
    for (; !is_red(node) && node->parent != header; node = node->parent) {
        struct node *sibling = sibling_of(node);
        const bool rotates = is_red(sibling) || is_red(sibling->left) || is_red(sibling->right);
        will_change(node->parent, 0, code);
        will_change(sibling, is_red(sibling) ? 3 : rotates ? 2 : 0, code);
        if (rotates) {
            will_change(node->parent->parent, 0, code);
            return;
        }
    }
}

WRAP_SYMBOL(void, insert, "_ZSt29_Rb_tree_insert_and_rebalancebPSt18_Rb_tree_node_baseS0_RS_",
            bool left, struct node *node, struct node *parent, struct node *header)
{
    if (LOGGING)
        will_insert(node, parent, header, CALLER);
    real_insert(left, node, parent, header);
}

WRAP_SYMBOL(struct node *, erase, "_ZSt28_Rb_tree_rebalance_for_erasePSt18_Rb_tree_node_baseRS_",
            struct node *node, struct node *header)
{
    if (LOGGING)
        will_erase(node, header, CALLER);
    return real_erase(node, header);
}

/* ---- std::unordered_map and std::unordered_set */

struct rehash_policy {
    float most_load;
    size_t next_resize;
};

struct rehash {
    bool needed;
    size_t buckets;
};

#define POLICY_SYMBOL(name) "_ZNKSt8__detail20_Prime_rehash_policy" name

WRAP_SYMBOL(size_t, next_buckets, POLICY_SYMBOL("11_M_next_bktEm"), struct rehash_policy *policy,
            size_t least)
{
    will_store(&policy->next_resize, sizeof policy->next_resize);
    return real_next_buckets(policy, least);
}

WRAP_SYMBOL(struct rehash, need_rehash, POLICY_SYMBOL("14_M_need_rehashEmmm"),
            struct rehash_policy *policy, size_t buckets, size_t elements, size_t added)
{
    will_store(&policy->next_resize, sizeof policy->next_resize);
    return real_need_rehash(policy, buckets, elements, added);
}
