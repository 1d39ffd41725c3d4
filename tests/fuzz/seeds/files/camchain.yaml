cam0:
  intrinsics: [1, 1, 2, 2]
  resolution: [4, 4]
  distortion_model: equi
  distortion_coeffs: [0, 0, 0, 1]
  T_cam_imu: [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0]
