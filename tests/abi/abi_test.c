/* Nothing public ever disappears. `make keep-abi` adds what is new to public.txt. */
#include "ross/test_model.h"

TEST(all_that_was_ever_public_still_is)
{
    shell_ok(QUICK_MPI "EBB_BUILD=\"$build\" \"$root/tests/abi/check\"");
}

/* In a copy of the tree, with a changed header and a program whose answers are changed. */
TEST(a_loss_of_any_kind_is_named_and_a_gain_is_not)
{
    shell_ok("mkdir core tests made && cp -r \"$root/core/include\" core && ln -s "
             "\"$root/scripts\" . && "
             "cp -r \"$root/tests/abi\" \"$root/tests/traffic\" tests && "
             "ln -s \"$build/libebb-ross.so\" \"$build/tests\" made && "
             "echo 'int ebb_new;' | cc -shared -xc - -o made/libebb.so && "
             "sed -i 's/EBB_SAVE/EBB_KEEP/; s/EBB_OK, /EBB_OK, EBB_NEW, /; "
             "s/bool flat;/long gained; &/' core/include/ebb.h");
    scratch_write("made/ebb",
                  "#!/bin/sh\n\"$build/ebb\" \"$@\" | sed 's/--nkp/--kps/; s/splay/heap/g; "
                  "s/\"coasted\"/\"idled\"/; s/\"width2\"/\"width\"/'\n");
    const struct outcome outcome =
        shell(QUICK_MPI "chmod +x made/ebb && EBB_BUILD=made tests/abi/check");
    ck_assert_int_eq(outcome.status, 1);
    static const char *const losses[] = {
        "libebb symbol ebb_send\n",    "ebb.h macro EBB_SAVE\n",
        "ebb.h enum EBB_FAILED = 1\n", "ebb.h field ebb_lp_type.flat at 56\n",
        "ebb option --nkp\n",          "ebb choice --queue=splay\n",
        "ebb key events.coasted\n",    "lvt key results.width2\n"};
    for (size_t i = 0; i < COUNT_OF(losses); i++)
        EXPECT(strstr(outcome.err, losses[i]), "%s is not in: %.1500s", losses[i], outcome.err);
    static const char *const others[] = {"_new", "KEEP",  "NEW",    "gained", "kps",
                                         "heap", "idled", "EBB_OK", "ross"};
    for (size_t i = 0; i < COUNT_OF(others); i++)
        EXPECT(!strstr(outcome.err, others[i]), "%s is in: %.1500s", others[i], outcome.err);
}
