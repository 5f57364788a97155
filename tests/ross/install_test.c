/* An old model builds against the installed layer, in each way that a build system looks for it. */
#include "ross/test_model.h"

/* The draw is the first of ROSS's stream 1. */
static const char EXPECTED[] = "RESULT 0.87071393243675543 0",
                  ENDING[] = "arrivals=103 long-label 4\n";

static void expect_to_run(const char *program)
{
    const char *out = shell_ok(QUICK_MPI "%s --label=long-label", program);
    EXPECT_CONTAINS(out, EXPECTED);
    EXPECT_CONTAINS(out, ENDING);
}

/* The library is built already, with whatever flags; so make must not build it again. */
static void make(const char *target)
{
    shell_ok("MAKEFLAGS= make -s -C \"$root\" BUILD=\"$build\" -o \"$build/libebb-ross.so\" "
             "PREFIX=\"$PWD/prefix\" %s",
             target);
}

TEST(an_old_model_builds_with_pkg_config_and_cmake)
{
    make("install-ross");
    shell_ok("cp \"$root/tests/ross/models/legacy.c\" . && ${EBB_CC:-cc} -O0 -std=c99 legacy.c -o "
             "by-name "
             "$(PKG_CONFIG_PATH=prefix/lib/pkgconfig pkg-config --cflags --libs ebb-ross)");
    expect_to_run("./by-name");
    shell_ok(
        "${EBB_CC:-cc} -O0 -x c++ -fno-exceptions legacy.c -o as-ross "
        "$(PKG_CONFIG_PATH=prefix/lib/ebb-ross/lib/pkgconfig pkg-config --cflags --libs ross)");
    expect_to_run("./as-ross");
    shell_ok(
        "printf '%%s\\n' 'cmake_minimum_required(VERSION 3.16)' 'project(old C)' "
        "'find_package(ROSS 8 REQUIRED)' 'add_executable(old legacy.c)' "
        "'target_link_libraries(old ROSS::ROSS)' >CMakeLists.txt && export MAKEFLAGS= && "
        "CC=\"${EBB_CC:-cc}\" cmake -B out -DCMAKE_PREFIX_PATH=\"$PWD/prefix/lib/ebb-ross\" && "
        "cmake --build out");
    expect_to_run("out/old");

    make("uninstall-ross");
    ck_assert_str_eq(shell_ok("find prefix ! -type d"), "");
}

TEST(native_models_hold_nothing_of_the_layer)
{
    const char *count = "grep -c ' g_tw_ts_end$'";
    ck_assert_str_eq(shell("nm -D \"$build/libebb-ross.so\" | %s", count).out, "1\n");
    ck_assert_str_eq(shell("nm \"$ebb\" | %s", count).out, "0\n");
}
