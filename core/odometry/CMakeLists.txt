reckon_library(odometry
  SOURCES imu_predictor.cc monocular_recipe.cc motion_covariance.cc odometry.cc odometry_keyframes.cc
          base_odometry.cc recent_motion.cc recipe.cc trajectory.cc
  PUBLIC reckon::estimation reckon::tracking)
reckon_build_in_batches()
