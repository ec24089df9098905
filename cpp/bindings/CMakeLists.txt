file(GLOB binding_sources CONFIGURE_DEPENDS *.cpp)
pybind11_add_module(_core NO_EXTRAS ${binding_sources})
meap_configure(_core)
meap_compile_by_folder(_core)
target_link_libraries(_core PRIVATE meap::core)
if(NOT MSVC)
  # Bindings hold no hot loops, and light optimisation halves their compile time.
  target_compile_options(_core PRIVATE -O1)
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND pybind11_VERSION VERSION_LESS 3)
  # A false alarm in that version's conversion of fixed-size vectors.
  target_compile_options(_core PRIVATE -Wno-maybe-uninitialized)
endif()
install(TARGETS _core LIBRARY DESTINATION meap COMPONENT python)
