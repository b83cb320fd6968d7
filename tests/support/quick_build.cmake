# Read by CMake when a test has omc build an FMU. Four fifths of each FMU's C files are the same runtime, which ccache
# keeps. The model's own files take longer to optimise than a test takes to run them.
find_program(CCACHE ccache)
if(CCACHE)
  set(CMAKE_C_COMPILER_LAUNCHER "${CCACHE}")
endif()
set(CMAKE_C_FLAGS_RELEASE "-O0 -DNDEBUG" CACHE STRING "")
