reckon_library(odometry
  SOURCES odometry.cc recent_motion.cc
  PUBLIC reckon::estimation reckon::tracking)
