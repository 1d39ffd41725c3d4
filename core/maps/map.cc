#include "reckon/core/maps/map.h"

#include <algorithm>
#include <bit>
#include <numeric>

#include "reckon/core/places/place_index.h"

namespace reckon {
namespace {

constexpr int kFeatureBits = 9;
static_assert(Place::kMaxFeatures <= 1 << kFeatureBits &&
              MapContent::kMaxPlaces <= 1 << (32 - kFeatureBits));
constexpr size_t kEntriesPerKey = 16;
// A key with more is too common to tell places apart.
constexpr uint32_t kMaxEntriesPerKey = 160;
constexpr int kMaxKeyBits = 28;

}  // namespace

Map::Map(MapContent content) : content_(std::move(content)) {
  size_t features = 0;
  for (const MapPlace& place : places()) {
    descriptors_.push_back(place.place->descriptors.data());
    features += place.place->descriptors.size();
  }
  key_bits_ =
      std::min<int>(kMaxKeyBits, static_cast<int>(std::bit_width(features / kEntriesPerKey)));
  for (size_t table = 0; table < tables_.size(); ++table) Fill(table);
}

// ORB's first bits are its least correlated.
uint32_t Map::KeyOf(const Descriptor& descriptor, size_t table) const {
  return static_cast<uint32_t>(descriptor[table / 2] >> (32 * (table % 2))) &
         ((1U << key_bits_) - 1);
}

void Map::Fill(size_t table) {
  auto& [starts, entries] = tables_[table];
  starts.assign((size_t{1} << key_bits_) + 1, 0);
  for (const MapPlace& place : places()) {
    for (const Descriptor& descriptor : place.place->descriptors)
      ++starts[KeyOf(descriptor, table)];
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  entries.resize(starts.back());
  for (uint32_t place = 0; place < places().size(); ++place) {
    for (uint32_t entry = place << kFeatureBits;
         const Descriptor& descriptor : places()[place].place->descriptors)
      entries[--starts[KeyOf(descriptor, table)]] = entry++;
  }
}

std::vector<double> Map::Vote(const Place& view, const PlaceFilter& is_wanted) const {
  std::vector<double> votes(places().size());
  std::vector<Descriptor> others;
  std::vector<int> owners;
  for (const Descriptor& descriptor : view.descriptors) {
    for (size_t table = 0; table < tables_.size(); ++table) {
      const auto& [starts, entries] = tables_[table];
      const uint32_t key = KeyOf(descriptor, table);
      if (starts[key + 1] - starts[key] > kMaxEntriesPerKey) continue;
      for (uint32_t i = starts[key]; i < starts[key + 1]; ++i) {
        const uint32_t place = entries[i] >> kFeatureBits;
        if (is_wanted && !is_wanted(static_cast<int>(place))) continue;
        others.push_back(descriptors_[place][entries[i] - (place << kFeatureBits)]);
        owners.push_back(static_cast<int>(place));
      }
    }
    CastVote(descriptor, others, owners, votes);
  }
  return votes;
}

std::vector<int> PlacesInSight(std::span<const MapPlace> places, const Rigid& map_from_camera,
                               size_t count) {
  std::vector<std::pair<double, int>> near;
  for (int i = 0; i < std::ssize(places); ++i) {
    const MapPlace& place = places[i];
    if ((place.map_from_camera.translation - map_from_camera.translation).squaredNorm() *
            place.inverse_distance * place.inverse_distance >
        kInSight * kInSight)
      continue;
    const double change = place.viewpoint().ChangeTo({map_from_camera});
    if (change < kInSight) near.emplace_back(change, i);
  }
  std::ranges::sort(near);
  std::vector<int> indices(std::min(count, near.size()));
  for (size_t i = 0; i < indices.size(); ++i) indices[i] = near[i].second;
  return indices;
}

}  // namespace reckon
