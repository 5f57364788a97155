// LPs that keep a container, which --kind chooses, with a reverse handler that is right unless
// --wrong is given.
#include <ebb.h>

#include <cstdlib>
#include <deque>
#include <list>
#include <map>
#include <new>
#include <string>
#include <unordered_map>
#include <vector>

namespace
{

enum Kind { VECTOR, STRING, DEQUE, LIST, MAP, HASH, ARRAY, GLOBAL };
constexpr ebb_id LPS = 4;

struct World {
    Kind kind;
    bool wrong;
};

struct Box {
    std::vector<int> vector;
    std::string string;
    std::deque<int> deque;
    std::list<int> list;
    std::map<int, int> map;
    std::unordered_map<int, int> hash;
    int *array;
    int count, capacity;
};

struct Note {
    int value, taken;
};

std::vector<int> visits(LPS);

const ebb_option options[] = {
    {.name = "kind",
     .type = EBB_CHOICE,
     .initial = "vector",
     .help = "the container",
     .choices = "vector|string|deque|list|map|hash|array|global"},
    {.name = "wrong", .type = EBB_FLAG, .help = "the reverse handler leaves a value changed"},
    {},
};

void pass_on(ebb_lp *lp)
{
    static const std::vector<double> delays = {1, 1.5, 2.25};
    const Note note = {1 + int(ebb_below(lp, 100)), 0};
    const ebb_id to = ebb_below(lp, LPS);
    ebb_send(lp, to, delays[note.value % 3], &note, sizeof note);
}

void init(ebb_lp *lp, void *state)
{
    new (state) Box();
    for (int i = 0; i < 2; i++) {
        const Note note = {1, 0};
        ebb_send(lp, ebb_self(lp), 1, &note, sizeof note);
    }
}

// Takes from the back in one event of three, and else adds there.
template <class Stack> void change_stack(Stack &stack, Note &note)
{
    if (note.value % 3 == 0 && !stack.empty()) {
        note.taken = stack.back();
        stack.pop_back();
    } else {
        stack.push_back(note.value);
    }
}

template <class Stack> void restore_stack(Stack &stack, const Note &note, int error)
{
    if (note.taken)
        stack.push_back(note.taken + error);
    else
        stack.pop_back();
}

template <class Queue> void change_queue(Queue &queue, Note &note)
{
    if (note.value % 3 == 0 && !queue.empty()) {
        note.taken = queue.front();
        queue.pop_front();
    } else {
        queue.push_back(note.value);
    }
}

template <class Queue> void restore_queue(Queue &queue, const Note &note, int error)
{
    if (note.taken)
        queue.push_front(note.taken + error);
    else
        queue.pop_back();
}

template <class Table> void change_table(Table &table, Note &note)
{
    const auto found = table.find(note.value);
    if (found == table.end()) {
        table[note.value] = 7 * note.value;
    } else {
        note.taken = found->second;
        table.erase(found);
    }
}

template <class Table> void restore_table(Table &table, const Note &note, int error)
{
    if (note.taken)
        table[note.value] = note.taken + error;
    else
        table.erase(note.value);
}

void change_array(Box &box, Note &note)
{
    if (note.value % 3 == 0 && box.count) {
        note.taken = box.array[--box.count];
        return;
    }
    if (box.count == box.capacity) {
        box.capacity = box.capacity ? 2 * box.capacity : 4;
        box.array = static_cast<int *>(realloc(box.array, box.capacity * sizeof(int)));
    }
    box.array[box.count++] = note.value;
}

void forward(ebb_lp *lp, void *state, void *message)
{
    Box &box = *static_cast<Box *>(state);
    Note &note = *static_cast<Note *>(message);
    switch (static_cast<const World *>(ebb_shared(lp))->kind) {
    case VECTOR:
        change_stack(box.vector, note);
        break;
    case STRING:
        change_stack(box.string, note);
        break;
    case DEQUE:
        change_queue(box.deque, note);
        break;
    case LIST:
        change_queue(box.list, note);
        break;
    case MAP:
        change_table(box.map, note);
        break;
    case HASH:
        change_table(box.hash, note);
        break;
    case ARRAY:
        change_array(box, note);
        break;
    case GLOBAL:
        visits[ebb_self(lp)]++;
        break;
    }
    ebb_tally(lp, "taken", note.taken);
    pass_on(lp);
}

void reverse(ebb_lp *lp, void *state, void *message)
{
    const World &world = *static_cast<const World *>(ebb_shared(lp));
    Box &box = *static_cast<Box *>(state);
    Note &note = *static_cast<Note *>(message);
    const int error = world.wrong && ebb_now(lp) > 150;
    switch (world.kind) {
    case VECTOR:
        restore_stack(box.vector, note, error);
        break;
    case STRING:
        restore_stack(box.string, note, error);
        break;
    case DEQUE:
        restore_queue(box.deque, note, error);
        break;
    case LIST:
        restore_queue(box.list, note, error);
        break;
    case MAP:
        restore_table(box.map, note, error);
        break;
    case HASH:
        restore_table(box.hash, note, error);
        break;
    case ARRAY:
        if (note.taken)
            box.array[box.count++] = note.taken + error;
        else
            box.count--;
        break;
    case GLOBAL:
        break;
    }
    note.taken = 0;
}

void finish(ebb_lp *, void *state)
{
    free(static_cast<Box *>(state)->array);
    static_cast<Box *>(state)->~Box();
}

void setup(ebb_sim *sim)
{
    *static_cast<World *>(ebb_share(sim, sizeof(World))) = {Kind(ebb_integer(sim, "kind")),
                                                            ebb_integer(sim, "wrong") != 0};
    const ebb_lp_type type = {.name = "box",
                              .state_size = sizeof(Box),
                              .init = init,
                              .forward = forward,
                              .reverse = reverse,
                              .finish = finish};
    ebb_add_lps(sim, &type, LPS);
    ebb_set_lookahead(sim, 1);
}

} // namespace

EBB_MODEL(.name = "containers", .options = options, .end = 400, .setup = setup);
