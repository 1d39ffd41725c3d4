# What more than one layer needs. A package that one folder needs is found in that folder.
find_package(Threads REQUIRED)
find_package(absl CONFIG REQUIRED)
if(NOT RECKON_CORE_ONLY)
  find_package(PkgConfig REQUIRED)
  find_package(Protobuf REQUIRED)
  find_package(gRPC CONFIG REQUIRED)
endif()
find_package(Eigen3 3.4 CONFIG REQUIRED)
find_package(Ceres 2.1 CONFIG REQUIRED)
find_package(hwy CONFIG REQUIRED)
# The kernels keep vectors in arrays, which scalable vectors do not allow. The other x86 sets would
# only lengthen the build: CPUs that have them fall back to the next.
set_property(TARGET hwy::hwy APPEND PROPERTY INTERFACE_COMPILE_DEFINITIONS
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_AVX3_DL|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128)")
# Every arm64 CPU has NEON. Choosing it at run time would also demand AES, which a Raspberry Pi 4 lacks,
# and this is Highway's only switch against that.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
  set_property(TARGET hwy::hwy APPEND PROPERTY INTERFACE_COMPILE_DEFINITIONS TOOLCHAIN_MISS_SYS_AUXV_H)
endif()

# OpenCV's CMake package comes only with libopencv-dev, which pulls in every module.
find_path(RECKON_OPENCV_INCLUDE_DIR opencv2/core.hpp PATH_SUFFIXES opencv4 REQUIRED)

# Defines OpenCV::<module> for each module named.
function(reckon_find_opencv)
  foreach(module IN LISTS ARGN)
    if(NOT TARGET OpenCV::${module})
      find_library(RECKON_OPENCV_${module} opencv_${module} REQUIRED)
      add_library(OpenCV::${module} UNKNOWN IMPORTED GLOBAL)
      set_target_properties(OpenCV::${module} PROPERTIES
        IMPORTED_LOCATION ${RECKON_OPENCV_${module}}
        INTERFACE_INCLUDE_DIRECTORIES ${RECKON_OPENCV_INCLUDE_DIR})
    endif()
  endforeach()
endfunction()

reckon_find_opencv(core features2d imgproc video)
