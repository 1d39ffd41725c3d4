find_package(benchmark CONFIG REQUIRED)

reckon_program(kernel_bench
  SOURCES vision_bench.cc
  LIBRARIES reckon::test_support reckon::pipelines benchmark::benchmark hwy::hwy
            OpenCV::core OpenCV::features2d OpenCV::imgproc OpenCV::video)
target_compile_options(kernel_bench PRIVATE -O2)

find_library(RECKON_OPENGV opengv REQUIRED)
reckon_program(two_view_bench SOURCES two_view_bench.cc LIBRARIES reckon::test_support ${RECKON_OPENGV})
target_compile_options(two_view_bench PRIVATE -O1)

reckon_program(absolute_bench SOURCES absolute_bench.cc LIBRARIES reckon::recordings ${RECKON_OPENGV})
target_compile_options(absolute_bench PRIVATE -O2)

reckon_program(flow_bench SOURCES flow_bench.cc LIBRARIES reckon::test_support reckon::flow)
target_compile_options(flow_bench PRIVATE -O1)

reckon_program(transport_bench SOURCES transport_bench.cc LIBRARIES reckon::client)
target_compile_options(transport_bench PRIVATE -O1)

reckon_program(maps_bench SOURCES maps_bench.cc LIBRARIES reckon::test_support reckon::wire)
target_compile_options(maps_bench PRIVATE -O1)
