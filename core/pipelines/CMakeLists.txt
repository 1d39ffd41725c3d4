reckon_library(pipelines
  SOURCES input_stage.cc lens_learner.cc odometry_pipeline.cc
  PUBLIC reckon::checks reckon::maps reckon::odometry
  PRIVATE reckon::legacy)
reckon_former_name(pipeline_common reckon::pipelines)

reckon_library(mono
  SOURCES mono/mono_pipeline.cc
  PUBLIC reckon::pipelines)

reckon_library(mono_inertial
  SOURCES mono_inertial/mono_inertial_pipeline.cc
  PUBLIC reckon::pipelines)

reckon_library(multicam
  SOURCES multicam/multicam_pipeline.cc
  PUBLIC reckon::pipelines)

reckon_library(rgbd
  SOURCES rgbd/joint_locator.cc rgbd/rgbd_pipeline.cc
  PUBLIC reckon::pipelines)

reckon_library(stereo
  SOURCES stereo/descriptor_tracker.cc stereo/descriptor_tracker_start.cc stereo/rig_monitor.cc
          stereo/stereo_pipeline.cc stereo/two_step_locator.cc
  PUBLIC reckon::pipelines)

reckon_library(vehicle
  SOURCES vehicle/cyclic_estimator.cc vehicle/vehicle_pipeline.cc vehicle/vehicle_pose.cc
  PUBLIC reckon::pipelines)

reckon_library(flow
  SOURCES flow/depth_search.cc flow/depth_window.cc flow/flow_grid.cc flow/flow_kernels.cc
          flow/flow_pipeline.cc flow/flow_pose.cc flow/flow_source.cc flow/flow_motion.cc
          flow/flow_tracker.cc
  PUBLIC reckon::pipelines
  PRIVATE hwy::hwy)

reckon_library(core
  SOURCES factory.cc
  PUBLIC reckon::geometry reckon::solvers
  PRIVATE reckon::flow reckon::mono reckon::mono_inertial reckon::multicam reckon::rgbd
          reckon::stereo reckon::vehicle OpenCV::core)

reckon_build_in_batches(flow/flow_kernels.cc)
