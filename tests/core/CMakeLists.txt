reckon_test(core_test reckon::test_support reckon::flow Ceres::ceres OpenCV::core OpenCV::imgproc)
