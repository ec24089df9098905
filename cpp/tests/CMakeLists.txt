find_package(doctest REQUIRED)

file(GLOB test_sources CONFIGURE_DEPENDS *.cpp)
add_executable(meap_tests ${test_sources})
meap_configure(meap_tests)
meap_compile_by_folder(meap_tests)
set_source_files_properties(main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_link_libraries(meap_tests PRIVATE meap::core doctest::doctest)

function(meap_test_each_instruction_set name program)
  foreach(isa IN LISTS meap_instruction_sets)
    add_test(NAME ${name}_${isa} COMMAND ${program})
    set_tests_properties(${name}_${isa} PROPERTIES ENVIRONMENT MEAP_ISA=${isa})
  endforeach()
endfunction()
meap_test_each_instruction_set(core meap_tests)

# A program of its own, because Eigen's decompositions are slow to compile.
if(MEAP_ALGEBRA STREQUAL blocked)
  add_executable(meap_oracle main.cpp oracle/algebra.cpp)
  meap_configure(meap_oracle)
  target_link_libraries(meap_oracle PRIVATE meap::core doctest::doctest)
  if(NOT MSVC)
    set_source_files_properties(oracle/algebra.cpp PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O1>)
  endif()
  meap_test_each_instruction_set(oracle meap_oracle)
else()
  set_source_files_properties(algebra.cpp PROPERTIES COMPILE_DEFINITIONS MEAP_EIGEN_ALGEBRA)
endif()

add_executable(meap_c_tests c/interface.c)
meap_configure(meap_c_tests)
target_link_libraries(meap_c_tests PRIVATE meap::c $<$<NOT:$<BOOL:${MSVC}>>:m>)
# Windows looks for the library beside the program.
set_target_properties(meap_c_tests PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF
  RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/cpp/c)
if(MEAP_SANITIZE)
  set_target_properties(meap_c_tests PROPERTIES LINKER_LANGUAGE CXX)  # for the sanitisers' C++ parts
endif()
add_test(NAME c_interface COMMAND meap_c_tests)

# Unoptimised, the kernels emit every inline function that they use, so none escapes the check.
if(MEAP_X86_KERNELS AND NOT MEAP_SANITIZE)
  foreach(isa avx2 avx512)
    meap_kernel_objects(meap_unoptimised_${isa} ${isa} ${kernel_sources})
    target_compile_options(meap_unoptimised_${isa} PRIVATE -O0)
    add_test(NAME kernel_symbols_${isa} COMMAND ${CMAKE_COMMAND} -DNM=${CMAKE_NM} -DISA=${isa}
      "-DOBJECTS=$<TARGET_OBJECTS:meap_core_${isa}>;$<TARGET_OBJECTS:meap_unoptimised_${isa}>"
      -P ${CMAKE_CURRENT_SOURCE_DIR}/KernelSymbols.cmake)
  endforeach()
endif()
