# Older models include this module of ROSS's by name.
find_package(MPI)
