#include "assembly.h"

struct progress {
    uint64_t key, missing_bytes;
};

/* Invariant: the path to a node spells the first bits of its key. */
struct assembly {
    struct assembly *children[2];
    struct progress progress;
};

/* An odd factor keeps keys distinct, and spreads close ones over the first bits. */
static uint64_t key_of(const struct packet *packet)
{
    return ((uint64_t)packet->source << 32 | packet->serial) * UINT64_C(0x9e3779b97f4a7c15);
}

static void set_link(ebb_lp *lp, struct assembly **link, struct assembly *node)
{
    ebb_save(lp, link, sizeof(struct assembly *));
    *link = node;
}

/* Any leaf below a node may take its place. */
static void remove_node(ebb_lp *lp, struct assembly **link)
{
    struct assembly *node = *link;
    while ((*link)->children[0] || (*link)->children[1])
        link = &(*link)->children[!(*link)->children[0]];
    struct assembly *leaf = *link;
    EBB_SAVE(lp, node->progress);
    node->progress = leaf->progress;
    set_link(lp, link, NULL);
    ebb_free(lp, leaf);
}

bool df_assemble(ebb_lp *lp, struct assembly **root, const struct packet *packet)
{
    if (packet->bytes == packet->message_bytes)
        return true;
    const uint64_t key = key_of(packet);
    struct assembly **link = root;
    for (uint64_t path = key; *link && (*link)->progress.key != key; path <<= 1)
        link = &(*link)->children[path >> 63];
    if (!*link) {
        set_link(lp, link, ebb_alloc(lp, sizeof **link));
        (*link)->progress = (struct progress){key, packet->message_bytes};
    }
    struct progress *progress = &(*link)->progress;
    if (packet->bytes == progress->missing_bytes) {
        remove_node(lp, link);
        return true;
    }
    EBB_SAVE(lp, progress->missing_bytes);
    progress->missing_bytes -= packet->bytes;
    return false;
}

void df_assembly_pack(ebb_lp *lp, const struct assembly *root)
{
    const bool present = root;
    ebb_pack(lp, &present, sizeof present);
    if (!present)
        return;
    ebb_pack(lp, &root->progress, sizeof root->progress);
    df_assembly_pack(lp, root->children[0]);
    df_assembly_pack(lp, root->children[1]);
}

struct assembly *df_assembly_unpack(ebb_lp *lp)
{
    bool present = false;
    ebb_unpack(lp, &present, sizeof present);
    if (!present)
        return NULL;
    struct assembly *root = ebb_alloc(lp, sizeof *root);
    ebb_unpack(lp, &root->progress, sizeof root->progress);
    root->children[0] = df_assembly_unpack(lp);
    root->children[1] = df_assembly_unpack(lp);
    return root;
}
