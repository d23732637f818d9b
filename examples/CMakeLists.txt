# Builds the examples against an installed libnut:
#     cmake -S examples -B out -DCMAKE_PREFIX_PATH=/usr/local && cmake --build out
cmake_minimum_required(VERSION 3.16)
project(libnut_examples C)

find_package(libnut 1 REQUIRED)
set(NUT_TARGET libnut::libnut CACHE STRING "libnut::libnut or libnut::static")
set(CMAKE_C_STANDARD 99)

set(examples demo)
if(UNIX)
    list(APPEND examples player recorder relay)
endif()

foreach(name ${examples})
    add_executable(${name} ${name}.c)
    target_link_libraries(${name} PRIVATE ${NUT_TARGET})
endforeach()
