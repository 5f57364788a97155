# The functions with which models stamp their version, by the names that ROSS's module has.
find_package(Git QUIET)

function(_ebb_ask_git variable otherwise)
  set(status 1)
  if(GIT_FOUND)
    execute_process(COMMAND "${GIT_EXECUTABLE}" ${ARGN}
      WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}" RESULT_VARIABLE status
      OUTPUT_VARIABLE answer OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  endif()
  if(NOT status EQUAL 0)
    set(answer "${otherwise}")
  endif()
  set(${variable} "${answer}" PARENT_SCOPE)
endfunction()

macro(get_git_head_revision branch_variable hash_variable)
  _ebb_ask_git(${branch_variable} GITDIR-NOTFOUND rev-parse --symbolic-full-name HEAD)
  _ebb_ask_git(${hash_variable} GITDIR-NOTFOUND rev-parse HEAD)
endmacro()

macro(git_describe variable)
  _ebb_ask_git(${variable} GIT-NOTFOUND describe ${ARGN} HEAD)
endmacro()

macro(git_describe_working_tree variable)
  _ebb_ask_git(${variable} GIT-NOTFOUND describe --dirty ${ARGN})
endmacro()

macro(git_get_exact_tag variable)
  git_describe(${variable} --exact-match ${ARGN})
endmacro()

function(git_local_changes variable)
  _ebb_ask_git(changes "" status --porcelain --untracked-files=no)
  if(changes STREQUAL "")
    set(${variable} CLEAN PARENT_SCOPE)
  else()
    set(${variable} DIRTY PARENT_SCOPE)
  endif()
endfunction()
