Camera.fx: 1
Camera.fy: 1
Camera.cx: 1
Camera.cy: 1
Camera.bf: 1
