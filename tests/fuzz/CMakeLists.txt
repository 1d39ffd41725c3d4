# Without RECKON_FUZZ, which needs Clang, the targets are only compiled, so that they stay up to date.
option(RECKON_FUZZ "Link the libFuzzer targets" OFF)

set(libraries reckon::server reckon::recordings reckon::simulation)
if(RECKON_FUZZ)
  foreach(name requests checkpoint files bags sensors maps)
    reckon_program(fuzz_${name} SOURCES ${name}.cc LIBRARIES ${libraries})
    target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
  endforeach()
  reckon_program(fuzz_h264 SOURCES h264.cc LIBRARIES reckon::images)
  target_link_options(fuzz_h264 PRIVATE -fsanitize=fuzzer)
else()
  reckon_library(fuzz_targets SOURCES requests.cc checkpoint.cc files.cc bags.cc sensors.cc maps.cc
    h264.cc PRIVATE ${libraries})
  target_compile_options(reckon_fuzz_targets PRIVATE -O0)
endif()
