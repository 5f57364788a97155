// A state that holds a std::vector, and the habits of C++ programmers, one for each --habit.
#include <ebb.h>

#include <chrono>
#include <fstream>
#include <iomanip>
#include <iostream>
#include <map>
#include <memory>
#include <stdexcept>
#include <unistd.h>
#include <vector>

namespace
{

enum Habit {
    VECTOR,
    REVERSE,
    FORMAT,
    THROW,
    EARLY,
    CLOCK,
    FILE_STREAM,
    COUNT,
    OUTSIDE,
    SCRATCH,
    CACHE
};

const ebb_option options[] = {
    {"habit", EBB_CHOICE, "vector", "", 0, 0,
     "vector|reverse|format|throw|early|clock|file|count|outside|scratch|cache"},
    {}};

Habit habit;
std::ostream *file;

using Visits = std::vector<int>;

// Made in setup, and so no LP's own.
std::shared_ptr<int> token;
std::vector<Visits> outside;

struct Shop {
    Visits visits;
    std::shared_ptr<int> token;
};

// Results do not depend on what these containers hold between events.
int use_static_container(const Visits &visits)
{
    static Visits scratch;
    static std::map<size_t, int> cache;
    if (habit == SCRATCH) {
        scratch.assign(visits.begin(), visits.end());
        return static_cast<int>(scratch.size());
    }
    if (cache.size() > 5)
        cache.erase(cache.begin());
    return cache[visits.size()] = static_cast<int>(visits.size());
}

void hop(ebb_lp *lp)
{
    const ebb_id to = ebb_below(lp, 16);
    ebb_send(lp, to, ebb_exponential(lp, 1), nullptr, 0);
}

void init(ebb_lp *lp, void *state)
{
    new (state) Shop;
    if (habit != EARLY)
        hop(lp);
    else
        ebb_send(lp, ebb_self(lp), ebb_self(lp) ? 3 : 1, nullptr, 0);
}

// LP 0 is slow to fill the others' vectors, which on another rank are read too early.
void race(ebb_lp *lp, Visits &visits)
{
    if (ebb_now(lp) == 1)
        for (ebb_id to = 1; to < 16; to++)
            ebb_send(lp, to, 1, nullptr, 0);
    else if (ebb_now(lp) == 2)
        visits.push_back(7);
    else
        ebb_tally(lp, "first", visits.at(0));
    if (ebb_now(lp) == 1)
        usleep(100000);
}

void forward(ebb_lp *lp, void *state, void *)
{
    Visits &visits = static_cast<Shop *>(state)->visits;
    if (habit == EARLY)
        return race(lp, visits);
    visits.push_back(1);
    if (habit == FORMAT) {
        std::cout << "at " << ebb_now(lp) << ' ' << visits.size() + 10 << std::endl;
        std::cout << std::hex << std::scientific << std::setw(9);
    }
    if (habit == THROW && visits.size() == 5)
        throw std::runtime_error("the shop is full");
    if (habit == COUNT)
        static_cast<Shop *>(state)->token = visits.size() % 2 ? token : nullptr;
    if (habit == OUTSIDE)
        outside[ebb_self(lp)].push_back(1);
    if (habit == SCRATCH || habit == CACHE)
        ebb_tally(lp, "static", use_static_container(visits));
    if (habit == CLOCK)
        std::chrono::steady_clock::now();
    if (habit == FILE_STREAM)
        *file << ebb_now(lp) << '\n';
    hop(lp);
}

void reverse(ebb_lp *, void *state, void *)
{
    static_cast<Shop *>(state)->visits.pop_back();
}

void finish(ebb_lp *lp, void *state)
{
    Visits &visits = static_cast<Shop *>(state)->visits;
    ebb_tally(lp, "visits", static_cast<double>(visits.size()));
    ebb_tally(lp, "outside", static_cast<double>(outside[ebb_self(lp)].size()));
    if (habit == COUNT)
        ebb_tally(lp, "owners", static_cast<double>(token.use_count()));
    static_cast<Shop *>(state)->~Shop();
}

void setup(ebb_sim *sim)
{
    static ebb_lp_type type = {.name = "shop",
                               .state_size = sizeof(Shop),
                               .init = init,
                               .forward = forward,
                               .finish = finish};
    habit = static_cast<Habit>(ebb_integer(sim, "habit"));
    token = std::make_shared<int>();
    outside.resize(16);
    type.reverse = habit == REVERSE ? reverse : nullptr;
#ifdef WITH_FILE
    static std::ofstream times("times.txt");
    file = &times;
#endif
    std::ios::sync_with_stdio(false);
    std::cout << std::fixed << std::setprecision(2);
    ebb_add_lps(sim, &type, 16);
}

} // namespace

EBB_MODEL(.name = "habits", .options = options, .end = 30, .setup = setup);
