# Stands in for ROSS's source tree. A project may add this folder, or a link to it, with
# add_subdirectory. It also builds models that were written for ROSS's own models folder:
#   cmake -S THIS_FOLDER -B build -DROSS_MODELS=/path/to/model
cmake_minimum_required(VERSION 3.16)
project(ross C)

if(CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR)
  option(ROSS_BUILD_TESTING "Add the tests that models ask for" ON)
endif()
if(ROSS_BUILD_TESTING)
  enable_testing()
endif()
option(ROSS_BUILD_MODELS "Build the models that are linked into the folder 'models'" OFF)
set(ROSS_MODELS "" CACHE STRING "More folders of models to build, separated by semicolons")

add_subdirectory(core)

set(_models "")
if(ROSS_BUILD_MODELS)
  file(GLOB _lists "${CMAKE_CURRENT_SOURCE_DIR}/models/*/CMakeLists.txt")
  string(REPLACE "/CMakeLists.txt" "" _models "${_lists}")
endif()
list(APPEND CMAKE_MODULE_PATH "${ROSS_SOURCE_DIR}/cmake")
add_compile_options("$<TARGET_PROPERTY:ebb::ross,INTERFACE_COMPILE_OPTIONS>")
foreach(_model IN LISTS _models ROSS_MODELS)
  get_filename_component(_model "${_model}" ABSOLUTE BASE_DIR "$ENV{PWD}")
  get_filename_component(_name "${_model}" NAME)
  add_subdirectory("${_model}" "models/${_name}")
endforeach()
