#include "support/program.h"

/* What a compiler would get, a word to a line, once make's shell has read the flags. */
static const char *words_for(const char *step, const char *shown)
{
    scratch_write("shown", shown);
    scratch_write("mpicc", "#!/bin/sh\ncat shown\n");
    return shell_ok("chmod +x mpicc && mkdir -p include 'my mpi' && "
                    "sh -c \"printf '%%s\\n' $(MPICC=./mpicc \"$root/scripts/mpi-flags\" %s)\"",
                    step);
}

TEST(intel_mpis_quoted_flags_are_kept)
{
    const char *shown = "gcc -I\"include\" -I\"my mpi\" -I\"absent\" -L\"/my mpi/lib\" -Xlinker "
                        "--enable-new-dtags -Xlinker -rpath -Xlinker \"/my mpi/lib\" -lmpi -lrt\n";
    ck_assert_str_eq(words_for("compile", shown), "-isysteminclude\n-isystemmy mpi\n");
    ck_assert_str_eq(words_for("link", shown), "-L/my mpi/lib\n-Wl,--enable-new-dtags\n-Wl,-rpath\n"
                                               "-Wl,/my mpi/lib\n-lmpi\n-lrt\n");
}

TEST(flags_pass_as_text_and_the_wrappers_own_tuning_is_left_out)
{
    const char *shown = "cc -O2 -flto -I include -DA='$(b)' -pthread -Wl,-rpath,'$ORIGIN' -lmpi\n";
    ck_assert_str_eq(words_for("compile", shown), "-isysteminclude\n-DA=$(b)\n-pthread\n");
    ck_assert_str_eq(words_for("link", shown), "-pthread\n-Wl,-rpath,$ORIGIN\n-lmpi\n");
}
