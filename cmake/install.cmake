# cmake --install, find_package(reckon) and the Debian package.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

install(TARGETS reckon reckond)
if(TARGET reckon-ros)
  install(TARGETS reckon-ros)
endif()
install(DIRECTORY proto/reckon/v1 DESTINATION ${CMAKE_INSTALL_DATADIR}/reckon/proto/reckon)
install(FILES README.md TYPE DOC)
install(DIRECTORY docs TYPE DOC)

# Users link reckon::client, reckon::uplink or reckon::core. The others are what those are made of.
foreach(name api client uplink core base geometry sensors solvers vision mapping tracking inertial checks pipelines
        places legacy estimation odometry pipeline_common stereo mono mono_inertial multicam rgbd vehicle flow
        wheels maps)
  set_target_properties(reckon_${name} PROPERTIES EXPORT_NAME ${name})
  install(TARGETS reckon_${name} EXPORT reckon-targets
          INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
endforeach()

# Every header here is a promise to keep its names.
foreach(header client/client.h client/uplink/uplink.h
        core/base/image.h core/geometry/camera.h core/geometry/rig.h
        core/geometry/rigid.h core/pipelines/estimate.h core/pipelines/frame.h
        core/pipelines/options.h core/pipelines/pipeline.h core/pipelines/place_map.h
        core/sensors/estimate.h core/sensors/frame.h core/sensors/level_window.h core/sensors/localisation.h
        core/sensors/options.h core/sensors/place_map.h core/solvers/relative_pose.h
        core/solvers/absolute_problem.h)
  cmake_path(GET header PARENT_PATH folder)
  install(FILES ${header} DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/reckon/${folder})
endforeach()
install(DIRECTORY ${PROJECT_BINARY_DIR}/generated/reckon/v1
        DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/reckon FILES_MATCHING PATTERN *.pb.h)

set(package ${CMAKE_INSTALL_LIBDIR}/cmake/reckon)
install(EXPORT reckon-targets NAMESPACE reckon:: DESTINATION ${package})
write_basic_package_version_file(reckon-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/reckon-config.cmake cmake/dependencies.cmake
        ${PROJECT_BINARY_DIR}/reckon-config-version.cmake DESTINATION ${package})

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The Reckon project")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# What find_package(reckon) looks for.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "pkg-config, libgrpc++-dev, libprotobuf-dev, \
protobuf-compiler-grpc, libabsl-dev, libeigen3-dev, libceres-dev, libhwy-dev, libopencv-video-dev, \
libopencv-features2d-dev, libopencv-imgcodecs-dev, libavcodec-dev")
include(CPack)
