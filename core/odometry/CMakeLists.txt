reckon_library(odometry
  SOURCES recent_motion.cc
  PUBLIC reckon::estimation reckon::tracking)
