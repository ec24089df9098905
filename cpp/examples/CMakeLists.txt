# A project of its own, as a user of meap would write it.
cmake_minimum_required(VERSION 3.21)
project(meap_example LANGUAGES C CXX)

set(MEAP_SOURCE "" CACHE PATH "A checkout of meap to build in, in place of an installed one")
if(MEAP_SOURCE)
  add_subdirectory(${MEAP_SOURCE} meap)
else()
  find_package(meap 0.1 REQUIRED)
endif()

add_executable(reconstruct reconstruct.cpp)
target_link_libraries(reconstruct PRIVATE meap::core)

# This one needs meap to have been built with -DMEAP_HDF5=ON when it runs.
add_executable(station station.c)
target_link_libraries(station PRIVATE meap::c $<$<NOT:$<BOOL:${MSVC}>>:m>)
