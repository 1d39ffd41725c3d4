Camera:
  setup: stereo
  model: perspective
  cols: 640
  rows: 480
  fx: 400.5
  fy: 400.5
  cx: 300
  cy: 200
  focal_x_baseline: 40
