find_package(Threads REQUIRED)

if(MEAP_PYTHON)
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
  # The cmeel-eigen wheel keeps its files under a prefix of its own on Python's path.
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
      "import pathlib, sys; print(*(pathlib.Path(p, 'cmeel.prefix').as_posix() for p in sys.path), sep=';')"
    OUTPUT_VARIABLE cmeel_prefixes OUTPUT_STRIP_TRAILING_WHITESPACE)
  list(PREPEND CMAKE_PREFIX_PATH ${cmeel_prefixes})
  find_package(pybind11 CONFIG REQUIRED)
endif()

if(NOT TARGET Eigen3::Eigen)
  # Asking find_package for 3.4 would also refuse every later major version.
  find_package(Eigen3 REQUIRED NO_MODULE)
  if(Eigen3_VERSION VERSION_LESS 3.4)
    message(FATAL_ERROR "meap needs Eigen 3.4 or later, but ${Eigen3_DIR} holds ${Eigen3_VERSION}")
  endif()
endif()

if(MEAP_HDF5)
  find_package(HDF5 1.10.2 REQUIRED COMPONENTS C)
  find_package(ZLIB 1.2.9 REQUIRED)  # for the files' checksums
endif()
