#pragma once

#include "reckon/core/simulation/scene.h"

// Where places are hard to tell apart, or are seen again.
namespace reckon::testing {

inline constexpr int kLapFrames = 50;

// Looks outwards while it goes round a room, in kLapFrames at 10 Hz, and bobs.
inline Rigid RoundTheRoom(double time) {
  const Matrix3 turn = ExpRotation({0, 20 * std::numbers::pi * time / kLapFrames, 0});
  return {turn, turn * Vector3(0, 0.15 * std::sin(4 * time), 1)};
}

// Every three metres of it are the same, furniture included.
inline Scene RepeatingCorridor() {
  Scene scene;
  for (int bay = -1; bay < 30; ++bay) {
    Random same{3};
    Body& body = scene.bodies[0];
    const Vector3 start(0, 0, 3.0 * bay);
    const Paint paint{.texels_per_metre = 90};
    for (const double side : {-1.2, 1.2}) {
      body.AddPanel(start + Vector3(side, -1.2, 0), {0, 2.4, 0}, {0, 0, 3}, paint, same);
      body.AddPanel(start + Vector3(-1.2, side, 0), {2.4, 0, 0}, {0, 0, 3}, paint, same);
      body.AddBox({Matrix3::Identity(), start + Vector3(0.8 * side, 0.4, 1.5 + side / 2)},
                  {0.5, 1.6, 0.5}, paint, same);
    }
  }
  return scene;
}

}  // namespace reckon::testing
