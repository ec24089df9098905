include(CheckCXXSourceCompiles)

# Settings shared by every target of the project.
function(meap_configure target)
  set_target_properties(${target} PROPERTIES
    POSITION_INDEPENDENT_CODE ON
    CXX_EXTENSIONS OFF
    CXX_VISIBILITY_PRESET hidden
    VISIBILITY_INLINES_HIDDEN ON)
  target_compile_features(${target} PRIVATE cxx_std_17)
  target_include_directories(${target} PRIVATE
    ${PROJECT_SOURCE_DIR}/cpp/include ${PROJECT_SOURCE_DIR}/cpp/src)
  if(MSVC)
    target_compile_options(${target} PRIVATE /utf-8 /bigobj /permissive-)
    target_compile_definitions(${target} PRIVATE NOMINMAX _CRT_SECURE_NO_WARNINGS)
    return()
  endif()
  target_compile_options(${target} PRIVATE -fno-math-errno)
  if(MINGW AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    target_compile_options(${target} PRIVATE -Wa,-mbig-obj)
  endif()
  if(MEAP_WARNINGS)
    target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -Wshadow -Werror)
  endif()
  if(MEAP_SANITIZE)
    target_compile_options(${target} PRIVATE -fsanitize=address,undefined -fno-sanitize-recover=all)
    target_link_options(${target} PUBLIC -fsanitize=address,undefined)
  endif()
endfunction()

# Most of a first build goes on Eigen's and pybind11's templates, so the files of each folder are
# compiled as one. -DCMAKE_UNITY_BUILD=OFF gives the quicker rebuilds that development wants.
function(meap_compile_by_folder target)
  if(DEFINED CMAKE_UNITY_BUILD AND NOT CMAKE_UNITY_BUILD)
    return()
  endif()
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()

# The compiler is asked, not the host, so that cross and universal builds are right. Windows keeps
# to the baseline: MSVC has no vector types, and MinGW does not align the stack for AVX.
check_cxx_source_compiles([[
  #if !defined(__x86_64__) || !defined(__GNUC__) || defined(_WIN32)
  #error
  #endif
  int main() { return __builtin_cpu_supports("avx512vl"); }
]] MEAP_X86_KERNELS)

set(meap_instruction_sets baseline)
if(MEAP_X86_KERNELS)
  list(APPEND meap_instruction_sets avx2 avx512)
endif()

# An object library of the sources, compiled for one instruction set.
function(meap_kernel_objects name isa)
  set(avx2_flags -mavx2 -mfma)
  set(avx512_flags -mavx512f -mavx512dq -mavx512vl -mfma -mprefer-vector-width=512)
  add_library(${name} OBJECT ${ARGN})
  meap_configure(${name})
  set_target_properties(${name} PROPERTIES UNITY_BUILD OFF)
  target_compile_definitions(${name} PRIVATE MEAP_ISA=${isa})
  if(NOT MSVC)
    # Unoptimised kernels would make a debug build of the caller's program too slow to use.
    target_compile_options(${name} PRIVATE -ffp-contract=fast ${${isa}_flags}
      $<$<NOT:$<CONFIG:Release>>:-O2>)
  endif()
endfunction()

# Compiles the kernels once for each instruction set. See src/kernels/dispatch.hpp.
function(meap_add_kernels target)
  if(MEAP_X86_KERNELS)
    target_compile_definitions(${target} PRIVATE MEAP_X86_KERNELS)
  endif()
  foreach(isa IN LISTS meap_instruction_sets)
    meap_kernel_objects(${target}_${isa} ${isa} ${ARGN})
    target_sources(${target} PRIVATE $<TARGET_OBJECTS:${target}_${isa}>)
  endforeach()
endfunction()
