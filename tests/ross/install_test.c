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

static void write_model_folder(void)
{
    shell_ok(
        "mkdir model && cp \"$root/tests/ross/models/legacy.c\" model && printf '%%s\\n' "
        "'#include <config.h>' '#include <ross-types.h>' '#include <ross/ross.h>' "
        "'#include <instrumentation/st-instrumentation.h>' 'tw_statistics more;' >model/more.c "
        "&& printf '%%s\\n' 'include_directories(${ROSS_SOURCE_DIR} ${ROSS_BINARY_DIR})' "
        "'list(APPEND CMAKE_MODULE_PATH ${ROSS_SOURCE_DIR}/cmake/)' "
        "'include(GetGitRevisionDescription)' 'get_git_head_revision(branch hash)' "
        "'add_library(more more.c)' 'add_executable(old legacy.c)' "
        "'target_link_libraries(old more ROSS m)' "
        "'ROSS_TEST_SCHEDULERS(old)' 'ROSS_TEST_INSTRUMENTATION(old)' >model/CMakeLists.txt");
}

/* The search for MPI would take most of the test's time, and only sets variables. */
#define CMAKE "export MAKEFLAGS= CC=\"${EBB_CC:-cc}\" && cmake -DCMAKE_DISABLE_FIND_PACKAGE_MPI=ON "

TEST(a_model_for_the_models_folder_builds_with_one_flag)
{
    make("install-ross");
    write_model_folder();
    shell_ok(CMAKE "-S prefix/lib/ebb-ross -B out -DROSS_MODELS=model && cmake --build out");
    expect_to_run("out/models/model/old");
    EXPECT_CONTAINS(shell_ok("cd out && ctest -N"), "Total Tests: 18");
    EXPECT_CONTAINS(shell_ok(QUICK_MPI "cd out && ctest -R old_SCHED_Sequential"),
                    "0 tests failed out of 1");
}

TEST(a_project_that_holds_ross_builds_with_one_link)
{
    make("install-ross");
    write_model_folder();
    shell_ok("ln -s prefix/lib/ebb-ross ROSS && printf '%%s\\n' "
             "'cmake_minimum_required(VERSION 3.10)' 'project(old C)' "
             "'add_subdirectory(ROSS EXCLUDE_FROM_ALL)' 'target_compile_options(ROSS PRIVATE -w)' "
             "'add_subdirectory(model)' >CMakeLists.txt && " CMAKE "-B out && cmake --build out");
    expect_to_run("out/model/old");
    shell_ok("${EBB_CC:-cc} model/legacy.c -o by-script "
             "$(ROSS/bin/ross-config --cflags --ldflags --libs)");
    expect_to_run("./by-script");
}

TEST(native_models_hold_nothing_of_the_layer)
{
    const char *count = "grep -c ' g_tw_ts_end$'";
    ck_assert_str_eq(shell("nm -D \"$build/libebb-ross.so\" | %s", count).out, "1\n");
    ck_assert_str_eq(shell("nm \"$ebb\" | %s", count).out, "0\n");
}
