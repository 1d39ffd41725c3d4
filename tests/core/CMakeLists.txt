reckon_test(core_test reckon::test_support reckon::estimation reckon::odometry reckon::flow reckon::scan
  OpenCV::core OpenCV::imgproc)
