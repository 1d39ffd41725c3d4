find_package(benchmark CONFIG REQUIRED)

reckon_program(kernel_bench
  SOURCES bundle_bench.cc
  LIBRARIES reckon::test_support reckon::pipeline_common Ceres::ceres benchmark::benchmark_main)
target_compile_options(kernel_bench PRIVATE -O2)
