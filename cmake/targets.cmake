# Headers are included as "reckon/core/...", the path they have once installed.
set(RECKON_INCLUDE_ROOT ${PROJECT_BINARY_DIR}/include)
file(MAKE_DIRECTORY ${RECKON_INCLUDE_ROOT}/reckon)
foreach(folder images proto core server client tests)
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/${folder} ${RECKON_INCLUDE_ROOT}/reckon/${folder} SYMBOLIC)
endforeach()

function(reckon_set_defaults target)
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
    # Notes on how GCC 9 passed arguments.
    target_compile_options(${target} PRIVATE -Wno-psabi)
  endif()
  target_compile_features(${target} PUBLIC cxx_std_20)
  target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${RECKON_INCLUDE_ROOT}>)
  # GCC 12 reports Eigen's and the intrinsics' deliberately uninitialised storage.
  target_compile_options(${target} PRIVATE
    -Wall -Wextra -Wshadow -Wno-missing-field-initializers -fno-math-errno -fno-semantic-interposition
    $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized -Wno-restrict>
    $<$<BOOL:${RECKON_WERROR}>:-Werror>)
endfunction()

# reckon_library(<name> SOURCES ... PUBLIC ... PRIVATE ...) defines reckon_<name> and reckon::<name>.
function(reckon_library name)
  cmake_parse_arguments(ARG "" "" "SOURCES;PUBLIC;PRIVATE" ${ARGN})
  add_library(reckon_${name} STATIC ${ARG_SOURCES})
  add_library(reckon::${name} ALIAS reckon_${name})
  reckon_set_defaults(reckon_${name})
  target_link_libraries(reckon_${name} PUBLIC ${ARG_PUBLIC} PRIVATE ${ARG_PRIVATE})
endfunction()

# Keeps reckon::<name>, which a release had, as a name for the libraries that took its place.
function(reckon_former_name name)
  add_library(reckon_${name} INTERFACE)
  add_library(reckon::${name} ALIAS reckon_${name})
  target_link_libraries(reckon_${name} INTERFACE ${ARGN})
endfunction()

# reckon_program(<name> SOURCES ... LIBRARIES ...) builds bin/<name>.
function(reckon_program name)
  cmake_parse_arguments(ARG "" "" "SOURCES;LIBRARIES" ${ARGN})
  add_executable(${name} ${ARG_SOURCES})
  reckon_set_defaults(${name})
  target_link_libraries(${name} PRIVATE ${ARG_LIBRARIES})
endfunction()

# For code that waits for disks and sockets or only tests: it is compiled in batches and optimised lightly,
# since most of its build time would go on the same headers again and again.
function(reckon_build_quickly)
  foreach(target IN LISTS ARGN)
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 12)
    target_compile_options(${target} PRIVATE -O1)
  endforeach()
endfunction()

# Compiles a module's files in batches, since Eigen's headers cost more than most of the files do, and clang-tidy
# pays the same again. So names in unnamed namespaces must differ within a module. Highway's kernels include
# themselves once for each instruction set, and stay apart.
function(reckon_build_in_batches)
  get_property(targets DIRECTORY PROPERTY BUILDSYSTEM_TARGETS)
  foreach(target IN LISTS targets)
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 6)
  endforeach()
  set_source_files_properties(${ARGN} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
endfunction()
