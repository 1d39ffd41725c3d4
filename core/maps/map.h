#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "reckon/core/places/place.h"
#include "reckon/core/places/viewpoint.h"

namespace reckon {

// Its distances are in the map's lengths.
struct MapPlace {
  Rigid map_from_camera;
  // The scene's usual one.
  double inverse_distance = 1;
  // Of the frame that saw it, on its session's clock.
  int64_t timestamp_ns = 0;
  // Versions of a map share what they can.
  std::shared_ptr<const Place> place;

  Viewpoint viewpoint() const { return {{map_from_camera}, inverse_distance}; }
};

// What a map file holds.
struct MapContent {
  static constexpr size_t kMaxPlaces = 1'000'000;

  bool metric = false;
  // A unit vector, where an IMU has shown it.
  std::optional<Vector3> down;
  std::vector<MapPlace> places;
};

// Which places to search, by index. An empty one means all.
using PlaceFilter = std::function<bool(int)>;

// A finished map, with the means to search it. Immutable, so any number of threads may share one.
class Map {
 public:
  // What it holds for each place, its features included.
  static constexpr int64_t kBytesPerPlace = 40 << 10;

  explicit Map(MapContent content = {});

  const MapContent& content() const { return content_; }
  const std::vector<MapPlace>& places() const { return content_.places; }

  // For each place, about how many of the view's features it has. The work does not grow with the
  // map.
  std::vector<double> Vote(const Place& view, const PlaceFilter& is_wanted) const;

 private:
  // Multi-index hashing: each table sorts all features by another run of their bits, and the runs
  // lengthen with the map. Unlike a session's trees, it is built in two passes.
  struct Table {
    // For each key, and one more.
    std::vector<uint32_t> starts;
    // A place's index, and beneath it the feature's.
    std::vector<uint32_t> entries;
  };

  uint32_t KeyOf(const Descriptor& descriptor, size_t table) const;
  void Fill(size_t table);

  const MapContent content_;
  // By place.
  std::vector<const Descriptor*> descriptors_;
  int key_bits_ = 0;
  std::array<Table, 4> tables_;
};

// The indices of up to `count` places that should be in sight from a pose, the nearest first.
std::vector<int> PlacesInSight(std::span<const MapPlace> places, const Rigid& map_from_camera,
                               size_t count);

}  // namespace reckon
