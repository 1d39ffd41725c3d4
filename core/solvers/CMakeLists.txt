reckon_library(solvers
  SOURCES absolute_pose.cc bundle_adjustment.cc mlesac_kernel.cc p3p.cc pose_refinement.cc
          reduced_bundle.cc
  PUBLIC reckon::geometry
  PRIVATE hwy::hwy Ceres::ceres)
