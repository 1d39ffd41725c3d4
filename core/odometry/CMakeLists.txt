reckon_library(odometry
  SOURCES imu_predictor.cc monocular_recipe.cc motion_covariance.cc odometry.cc odometry_keyframes.cc
          base_odometry.cc recent_motion.cc recipe.cc trajectory.cc metric_unit.cc rig_recipe.cc
          wheel_predictor.cc
  PUBLIC reckon::estimation reckon::tracking reckon::wheels)
reckon_build_in_batches()
