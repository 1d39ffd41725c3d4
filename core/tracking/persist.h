#pragma once

#include <algorithm>
#include <functional>

#include "reckon/core/geometry/persist.h"
#include "reckon/core/vision/affine_patch.h"

// How tracks are stored. Archive says what a change here requires.
namespace reckon {

inline void Persist(Archive& archive, AffinePatch::Source& source) {
  archive(source.pixels, source.offset);
}

inline void Persist(Archive& archive, AffinePatch& patch) {
  AffinePatch::Source source = patch.source();
  archive(source);
  if (archive.reading()) patch = AffinePatch(source);
}

// Whether tracks have different ids below `next_id`, in order, and sane counts.
template <typename Track>
bool IdsAscend(const std::vector<Track>& tracks, uint64_t next_id) {
  return next_id < UINT64_MAX / 2 &&
         std::ranges::adjacent_find(tracks, std::greater_equal(), &Track::id) == tracks.end() &&
         std::ranges::all_of(tracks, [=](const Track& track) {
           return track.id < next_id && track.missed_frames >= 0 && track.missed_frames < 1000;
         });
}

}  // namespace reckon
