/* random_cpp.h: the state of a random program in C++. */
#pragma once

#include "random_model.h"

#include <algorithm>
#include <deque>
#include <iomanip>
#include <iostream>
#include <list>
#include <map>
#include <memory>
#include <set>
#include <stdexcept>
#include <string>
#include <unordered_map>
#include <vector>

struct state {
    std::vector<int> vector;
    std::deque<int> deque;
    std::list<int> list, other_list;
    std::multiset<int> set;
    std::map<int, std::string> map;
    std::unordered_map<int, int> table;
    std::string text;
    std::shared_ptr<int> shared = std::make_shared<int>(0), sharer;
};

static size_t state_size()
{
    return sizeof(state);
}

static void create(void *memory)
{
    new (memory) state;
}

/* Everything as a row of numbers. A hash table's order is not kept over a checkpoint. */
static std::vector<int> flatten(const state &s)
{
    std::vector<int> row;
    const auto add = [&](const auto &items) {
        row.push_back((int)items.size());
        for (const int item : items)
            row.push_back(item);
    };
    add(s.vector), add(s.deque), add(s.list), add(s.other_list), add(s.set), add(s.text);
    row.push_back((int)s.map.size());
    for (const auto &[key, text] : s.map)
        row.push_back(key), add(text);
    for (int key = 0; key < 64; key++)
        row.push_back(s.table.count(key) ? s.table.at(key) : -1);
    row.push_back(*s.shared);
    row.push_back((int)s.shared.use_count());
    return row;
}

/* The black height, if the colours and the links are those of a red-black tree. */
static int check_tree(const std::_Rb_tree_node_base *node, const std::_Rb_tree_node_base *parent)
{
    if (!node)
        return 0;
    const int height = check_tree(node->_M_left, node);
    if (node->_M_parent != parent || height != check_tree(node->_M_right, node) ||
        (node->_M_color == std::_S_red && parent->_M_color == std::_S_red))
        throw std::logic_error("the tree is broken");
    return height + (node->_M_color == std::_S_black);
}

static uint64_t summary(const void *memory)
{
    const state &s = *static_cast<const state *>(memory);
    check_tree(s.set.end()._M_node->_M_parent, s.set.end()._M_node);
    uint64_t hash = 0;
    for (const int item : flatten(s))
        hash = mix(hash, (uint64_t)item);
    for (auto item = s.list.rbegin(); item != s.list.rend(); ++item)
        hash = mix(hash, (uint64_t)*item);
    return hash;
}

static void pack(ebb_lp *lp, const void *memory)
{
    for (const int item : flatten(*static_cast<const state *>(memory)))
        ebb_pack(lp, &item, sizeof item);
}

static void unpack(ebb_lp *lp, void *memory)
{
    state &s = *new (memory) state;
    const auto next = [&] {
        int item;
        ebb_unpack(lp, &item, sizeof item);
        return item;
    };
    const auto fill = [&](auto &items) {
        for (int left = next(); left; left--)
            items.insert(items.end(), next());
    };
    fill(s.vector), fill(s.deque), fill(s.list), fill(s.other_list), fill(s.set), fill(s.text);
    for (int left = next(); left; left--)
        fill(s.map[next()]);
    for (int key = 0; key < 64; key++)
        if (const int value = next(); value >= 0)
            s.table[key] = value;
    *s.shared = next();
    if (next() > 1)
        s.sharer = s.shared;
}
