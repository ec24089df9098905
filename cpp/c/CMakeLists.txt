# The shared library. It links the objects of the static core, as the Python module does.
file(GLOB c_sources CONFIGURE_DEPENDS *.cpp)
if(MEAP_HDF5)
  list(FILTER c_sources EXCLUDE REGEX "/no_hdf5.cpp$")
  file(GLOB hdf5_sources CONFIGURE_DEPENDS hdf5/*.cpp)
endif()

add_library(meap_c SHARED ${c_sources} ${hdf5_sources})
add_library(meap::c ALIAS meap_c)
meap_configure(meap_c)
meap_compile_by_folder(meap_c)
set_source_files_properties(windows.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
set_target_properties(meap_c PROPERTIES OUTPUT_NAME meap EXPORT_NAME c)
target_include_directories(meap_c INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>)
target_compile_definitions(meap_c PRIVATE MEAP_BUILDING MEAP_VERSION="${PROJECT_VERSION}")
target_link_libraries(meap_c PRIVATE meap::core)
if(NOT MSVC)
  # The hot loops are all in the core, and light optimisation halves the compile time.
  target_compile_options(meap_c PRIVATE $<$<CONFIG:Release>:-O1>)
endif()

if(MEAP_HDF5)
  target_link_libraries(meap_c PRIVATE HDF5::HDF5 ZLIB::ZLIB)
endif()

# A wheel cannot hold the symbolic links of a versioned name.
if(NOT MEAP_PYTHON)
  file(STRINGS ../include/meap/meap.h abi_line REGEX "^#define MEAP_ABI_VERSION ")
  string(REGEX MATCH "[0-9]+" abi_version "${abi_line}")
  set_target_properties(meap_c PROPERTIES SOVERSION ${abi_version})
endif()

if(WIN32)
  set_target_properties(meap_c PROPERTIES PREFIX "")
  if(MINGW)
    target_link_options(meap_c PRIVATE -static)  # so that it needs none of MinGW's own DLLs
  endif()
elseif(NOT APPLE)
  # windows.cpp says why the library is never unloaded.
  target_link_options(meap_c PRIVATE
    LINKER:-z,nodelete LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
endif()

if(MEAP_PYTHON)
  install(TARGETS meap_c DESTINATION meap/lib COMPONENT python)
  install(FILES ../include/meap/meap.h DESTINATION meap/include/meap COMPONENT python)
endif()
