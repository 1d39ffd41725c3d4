find_package(CLI11 CONFIG REQUIRED)
find_package(yaml-cpp CONFIG REQUIRED)
reckon_find_opencv(imgcodecs)
pkg_check_modules(FFmpeg REQUIRED IMPORTED_TARGET libavformat libavcodec libavutil libswscale)
pkg_check_modules(Bags REQUIRED IMPORTED_TARGET liblz4 libzstd sqlite3 zlib)
pkg_check_modules(OpenExr REQUIRED IMPORTED_TARGET OpenEXR)
find_package(BZip2 REQUIRED)

reckon_library(client
  SOURCES channel.cc client.cc client_maps.cc client_watch.cc map_pages.cc request_bytes.cc
          track_session.cc
  PUBLIC reckon::api absl::statusor)

# By their paths, so that only a project that links this library needs OpenCV's and FFmpeg's codecs.
pkg_check_modules(Encoder REQUIRED libavcodec libavutil)
reckon_library(uplink
  SOURCES uplink/shrink.cc uplink/shrinker.cc uplink/uplink.cc uplink/frame_encoder.cc
          uplink/h264_encoder.cc
  PUBLIC reckon::client
  PRIVATE reckon::sensors absl::str_format ${RECKON_OPENCV_imgcodecs} ${Encoder_LINK_LIBRARIES}
          OpenCV::imgproc OpenCV::core)

reckon_library(text
  SOURCES text/column_names.cc text/ini_file.cc text/text_file.cc text/text_table.cc
          text/time_unit.cc text/yaml_file.cc
  PUBLIC reckon::geometry
  PRIVATE yaml-cpp absl::str_format)

reckon_library(trajectories
  SOURCES trajectories/comparison.cc trajectories/euroc_truth.cc trajectories/evaluation.cc
          trajectories/pose_columns.cc trajectories/trajectory_file.cc
          trajectories/colmap_images.cc trajectories/ply_file.cc
  PUBLIC reckon::text
  PRIVATE absl::str_format)

reckon_library(calibration
  SOURCES calibration/bare_matrix.cc calibration/calibration.cc calibration/vins.cc
          calibration/colmap.cc calibration/image_size.cc calibration/kalibr.cc calibration/kitti.cc
          calibration/lens.cc calibration/opencv.cc calibration/opencv_xml.cc
          calibration/orb_slam.cc calibration/ost.cc calibration/rectification.cc calibration/ros.cc
          calibration/sensors.cc calibration/stella_vslam.cc calibration/basalt.cc
          calibration/scanners.cc calibration/topics.cc calibration/zed.cc
  PUBLIC reckon::geometry_conversion reckon::text
  PRIVATE absl::str_format OpenCV::core)

reckon_library(recordings
  SOURCES recordings/euroc.cc recordings/feature_file.cc recordings/find_rig.cc
          recordings/flow_file.cc recordings/image_file.cc recordings/kitti.cc
          recordings/pair_file.cc recordings/recording.cc recordings/side_by_side.cc
          recordings/tum.cc recordings/video/video_decoder.cc recordings/video/video_file.cc
          recordings/folders/file_names.cc recordings/folders/frame_files.cc
          recordings/folders/pairing.cc recordings/folders/plain_folder.cc
          recordings/folders/times_file.cc recordings/folders/times_in_names.cc
          recordings/request_log.cc recordings/depth_files.cc
  PUBLIC reckon::calibration reckon::images reckon::trajectories PkgConfig::FFmpeg
  PRIVATE absl::str_format absl::time OpenCV::core OpenCV::imgcodecs)
target_sources(reckon_recordings PRIVATE
  recordings/describe.cc recordings/stream.cc recordings/time_pairing.cc recordings/exr_depth.cc
  recordings/stereo_evidence.cc recordings/unused_files.cc recordings/wheel_file.cc)
foreach(name attach_imu gpmf imu_alignment imu_columns imu_file imu_series)
  target_sources(reckon_recordings PRIVATE recordings/imu/${name}.cc)
endforeach()
foreach(name gray_converter h264_forwarder packet_decoder video_folder)
  target_sources(reckon_recordings PRIVATE recordings/video/${name}.cc)
endforeach()
foreach(name bag bag_camera bag_files bag_frames bag_imu bag_index bag_truth choose_cameras
        choose_depth chunked_file decompress depth_images depth_mover images mcap_file messages
        open_container pixel_rows ros1_file sqlite_file topic_lists topic_names transform_tree
        clock_steps realsense settle_pair topic_gatherer topic_reader bag_wheels)
  target_sources(reckon_recordings PRIVATE recordings/bags/${name}.cc)
endforeach()
target_link_libraries(reckon_recordings PRIVATE BZip2::BZip2 OpenCV::imgproc PkgConfig::Bags
  OpenCV::features2d PkgConfig::OpenExr)
reckon_former_name(files reckon::recordings)

pkg_check_modules(Live REQUIRED IMPORTED_TARGET libavdevice libcurl)
reckon_library(live
  SOURCES live/demuxer.cc live/http_stream.cc live/live_source.cc live/packet_reader.cc
          live/pipe_stream.cc live/source_name.cc
  PUBLIC reckon::recordings
  PRIVATE PkgConfig::Live Threads::Threads)

reckon_library(report
  SOURCES report/chart.cc report/figures.cc report/frame_table.cc report/illustrator.cc
          report/pictures.cc report/report.cc report/scene.cc report/track_run.cc
          report/uncertainty_charts.cc report/verdict.cc report/viewer_data.cc report/json.cc
          report/vertical.cc
  PUBLIC reckon::geometry_conversion reckon::trajectories
  PRIVATE absl::str_format OpenCV::core OpenCV::imgproc OpenCV::imgcodecs)

# The pages' files become strings of the program.
foreach(asset report/page/style.css report/page/space.html report/page/space.js report/page/timeline.js
        watch/page/watch.html watch/page/watch.css watch/page/watch.js)
  cmake_path(GET asset FILENAME name)
  string(MAKE_C_IDENTIFIER ${name} name)
  file(READ ${asset} ${name})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${asset})
endforeach()
configure_file(report/page/assets.h.in page/page_assets.h @ONLY)
configure_file(watch/page/assets.h.in page/watch_assets.h @ONLY)
target_include_directories(reckon_report PUBLIC ${CMAKE_CURRENT_BINARY_DIR}/page)

pkg_check_modules(Http REQUIRED IMPORTED_TARGET libmicrohttpd)
reckon_library(watch
  SOURCES watch/page_server.cc watch/watch_model.cc watch/watched_session.cc
  PUBLIC reckon::client reckon::report
  PRIVATE absl::str_format PkgConfig::Http Threads::Threads)

reckon_library(ros
  SOURCES ros/definitions.cc ros/mcap_writer.cc ros/messages.cc ros/odometry_output.cc ros/robot_frames.cc
  PUBLIC reckon::geometry_conversion
  PRIVATE PkgConfig::Bags)

reckon_library(scan_export
  SOURCES scan/frame_spool.cc scan/model_files.cc scan/odometry_log.cc scan/point_cloud.cc
          scan/presentation.cc scan/scan_folder.cc scan/scan_report.cc scan/backward_run.cc
  PUBLIC reckon::scan reckon::client reckon::recordings reckon::report absl::flat_hash_map
  PRIVATE absl::str_format OpenCV::core OpenCV::imgproc OpenCV::imgcodecs)

# All of the command but its main function, since reckon-ros uses it too.
reckon_library(command
  SOURCES command/bench.cc command/connection.cc command/eval.cc command/progress.cc
          command/description.cc command/final_map.cc command/inspect.cc
          command/render.cc command/replay.cc command/run_writer.cc command/self_calibration.cc
          command/sessions.cc command/solve.cc command/track.cc command/track_setup.cc
          command/interrupts.cc command/output_check.cc command/imu_fitting.cc command/mono_pass.cc
          command/maps.cc command/named_maps.cc command/track_live.cc command/tracking.cc
          command/watch.cc command/session_flags.cc command/program.cc command/ros_setup.cc
          command/scan.cc command/stream_recording.cc
  PUBLIC reckon::uplink reckon::live reckon::watch reckon::ros CLI11::CLI11
  PRIVATE reckon::scan_export reckon::simulation OpenCV::core Threads::Threads absl::time)
target_compile_definitions(reckon_command PRIVATE RECKON_VERSION="${PROJECT_VERSION}")
reckon_program(reckon SOURCES command/main.cc LIBRARIES reckon::command)

reckon_build_quickly(reckon_client reckon_text reckon_trajectories reckon_calibration reckon_recordings
                     reckon_report reckon_uplink reckon_live reckon_watch reckon_ros reckon_command reckon
                     reckon_scan_export)

# Nothing else needs DDS.
pkg_check_modules(CycloneDds IMPORTED_TARGET CycloneDDS)
if(CycloneDds_FOUND)
  reckon_library(ros_bridge
    SOURCES ros/bridge/bridge.cc ros/bridge/conventions.cc ros/bridge/node.cc ros/bridge/other_odometry.cc
            ros/bridge/plan.cc ros/bridge/raw_type.cc ros/bridge/sensor_feed.cc ros/bridge/survey.cc
            ros/bridge/synchroniser.cc ros/bridge/tracker.cc
    PUBLIC reckon::command
    PRIVATE PkgConfig::CycloneDds)
  reckon_program(reckon-ros SOURCES ros/bridge/main.cc LIBRARIES reckon::ros_bridge)
  reckon_build_quickly(reckon_ros_bridge reckon-ros)
endif()
