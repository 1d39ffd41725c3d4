reckon_library(solvers
  SOURCES absolute_pose.cc generalized_p3p.cc lens_bundle.cc mlesac_kernel.cc p3p.cc
          pose_refinement.cc reduced_bundle.cc relative_pose.cc two_view/cecme.cc two_view/degeneracy.cc
          two_view/epipolar_kernels.cc two_view/five_dof.cc two_view/five_point.cc
          two_view/magnitude.cc two_view/ranking.cc two_view/refinement.cc two_view/competing_minima.cc
          two_view/robust_search.cc two_view/sturm.cc two_view/verdict.cc
          bundle_kernel.cc pose_kernel.cc two_view/five_point_kernel.cc
          absolute_problem.cc two_view/focal_refinement.cc two_view/unknown_focal.cc
  PUBLIC reckon::geometry
  PRIVATE hwy::hwy)
reckon_build_in_batches(bundle_kernel.cc mlesac_kernel.cc pose_kernel.cc two_view/five_point_kernel.cc
                        two_view/epipolar_kernels.cc two_view/ranking.cc)
