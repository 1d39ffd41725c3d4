# What needs nothing but the core, for a cross-compiled build.
set(kernel_tests estimation/dense_kernels_test.cc estimation/window_problem_test.cc
  solvers/absolute_pose_test.cc solvers/reprojection_kernels_test.cc
  solvers/two_view_parts_test.cc tracking/surface_test.cc vision/features_test.cc
  vision/image_kernels_test.cc vision/patch_kernel_test.cc vision/tracking_test.cc)
list(TRANSFORM kernel_tests PREPEND ../core/)
reckon_program(arm_test
  SOURCES ${kernel_tests} ../core/pipelines/short_drive_test.cc
          ../support/geometry.cc ../support/seeds.cc ../support/two_view.cc
  LIBRARIES reckon::core reckon::estimation reckon::tracking reckon::simulation reckon::vision hwy::hwy
            OpenCV::core OpenCV::imgproc GTest::gmock_main)
reckon_build_quickly(arm_test)
