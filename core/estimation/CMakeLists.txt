reckon_library(estimation
  SOURCES dense_kernels.cc factors/imu_factor.cc factors/wheel_factor.cc gauge.cc
          inertial_chain.cc inertial_problem.cc
          initializer.cc landmark_fit.cc marginal_prior.cc schur_complement.cc
          unit_carrier.cc wheel_chain.cc window.cc window_problem.cc window_retirement.cc
  PUBLIC reckon::inertial reckon::mapping
  PRIVATE hwy::hwy)
reckon_build_in_batches(dense_kernels.cc landmark_fit.cc schur_complement.cc)
