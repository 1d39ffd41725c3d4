reckon_library(estimation
  SOURCES dense_kernels.cc gauge.cc initializer.cc landmark_fit.cc marginal_prior.cc schur_complement.cc
          unit_carrier.cc window.cc window_problem.cc
  PUBLIC reckon::mapping
  PRIVATE hwy::hwy)
reckon_build_in_batches(dense_kernels.cc landmark_fit.cc schur_complement.cc)
