reckon_test(core_test reckon::test_support reckon::estimation reckon::flow
  Ceres::ceres OpenCV::core OpenCV::imgproc)
