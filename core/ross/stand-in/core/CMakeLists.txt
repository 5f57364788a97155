# The targets ROSS and ROSS::ROSS. Projects set properties on ROSS and install it, so it is a
# library of their own build, which holds nothing and brings in ebb's.
cmake_minimum_required(VERSION 3.16)
enable_language(C)
get_filename_component(_stand_in "${CMAKE_CURRENT_LIST_DIR}" REALPATH)
get_filename_component(_stand_in "${_stand_in}" DIRECTORY)

file(GENERATE OUTPUT "${CMAKE_CURRENT_BINARY_DIR}/stand-in.c" CONTENT "int ebb_ross_stand_in;\n")
add_library(ROSS STATIC "${CMAKE_CURRENT_BINARY_DIR}/stand-in.c")
add_library(ROSS::ROSS ALIAS ROSS)
set_target_properties(ROSS PROPERTIES POSITION_INDEPENDENT_CODE ON)
include("${_stand_in}/lib/cmake/ROSS/ROSSConfig.cmake")
set_target_properties(ebb::ross PROPERTIES IMPORTED_GLOBAL TRUE)
target_link_libraries(ROSS PUBLIC ebb::ross)

# Models count on the variables that ROSS's search for MPI leaves in the cache.
find_package(MPI QUIET COMPONENTS C)
set(ROSS_SOURCE_DIR "${ROSS_SOURCE_DIR}" CACHE INTERNAL "")
set(ROSS_BINARY_DIR "${ROSS_BINARY_DIR}" CACHE INTERNAL "")

if(USE_RIO OR USE_DAMARIS)
  message(WARNING "ebb has neither RIO nor Damaris")
endif()
if(DEFINED USE_RAND_TIEBREAKER AND NOT USE_RAND_TIEBREAKER)
  message(WARNING "ebb always orders ties as ROSS does with USE_RAND_TIEBREAKER on")
endif()
