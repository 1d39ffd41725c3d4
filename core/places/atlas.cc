#include "reckon/core/places/atlas.h"

#include <algorithm>

#include "reckon/core/geometry/persist.h"

namespace reckon {
namespace {

constexpr size_t kMaxDrafts = 3;
// A draft is left behind once less than this share of its tracks remain, or after this much travel.
constexpr double kFollowedShare = 0.15;
constexpr double kFollowedTravel = 1;
// Two places that differ by this change of view cannot stand in for each other.
constexpr double kUnrelatedChange = 0.8;

}  // namespace

KeptPlace KeptPlace::Of(const PlaceLabel& label, std::shared_ptr<const Place> place,
                        const PoseGraph& graph) {
  const GraphNode& node = graph.node(label.node);
  return {node.id,         node.timestamp_ns,      node.epoch,
          node.metric,     node.world_from_camera, label.inverse_distance,
          std::move(place)};
}

void KeptPlace::Persist(Archive& archive) {
  if (archive.reading()) place = std::make_shared<Place>();
  // Writing changes nothing.
  archive(node, timestamp_ns, epoch, metric, world_from_camera, inverse_distance,
          const_cast<Place&>(*place));
  archive.Require(inverse_distance > 0);
}

void Atlas::Add(Draft draft, PoseGraph& graph) {
  if (drafts_.size() >= kMaxDrafts) ShelveOldest(graph);
  graph.SetHoldsPlace(draft.label.node, true);
  drafts_.push_back(std::move(draft));
}

void Atlas::Follow(std::span<const WorldTrack> tracks, double travel, PoseGraph& graph) {
  bool shelves = false;
  for (Draft& draft : drafts_) {
    const Rigid& pose = graph.node(draft.label.node).world_from_camera;
    auto next = tracks.begin();
    double followed = 0;
    for (auto& [id, ray] : draft.tracks) {
      while (next != tracks.end() && next->id < id) ++next;
      if (next == tracks.end() || next->id != id) continue;
      ray = next->RayFrom(pose, ray.bearing());
      ++followed;
    }
    if (&draft != &drafts_.front()) continue;
    shelves = followed < kFollowedShare * static_cast<double>(draft.tracks.size()) ||
              travel - draft.label.travel > kFollowedTravel;
  }
  if (shelves) ShelveOldest(graph);
}

void Atlas::ShelveAll(PoseGraph& graph) {
  while (!drafts_.empty()) ShelveOldest(graph);
}

void Atlas::ShelveOldest(PoseGraph& graph) {
  Draft draft = std::move(drafts_.front());
  drafts_.pop_front();
  LendDistances(draft.tracks, draft.place);
  draft.label.revision = ++revision_;
  size_t slot = labels_.size();
  if (slot < kMaxPlaces) {
    labels_.emplace_back();
    places_.emplace_back();
  } else {
    slot = MostRedundant(graph);
    evicted_.push_back(KeptPlace::Of(labels_[slot], places_[slot], graph));
    index_.Remove(places_, static_cast<int>(slot));
    graph.SetHoldsPlace(labels_[slot].node, false);
  }
  labels_[slot] = draft.label;
  places_[slot] = std::make_shared<const Place>(std::move(draft.place));
  index_.Add(places_, static_cast<int>(slot));
}

// The place that has another closest by; the oldest where none has.
size_t Atlas::MostRedundant(const PoseGraph& graph) const {
  struct Placed {
    Viewpoint viewpoint;
    uint32_t map_epoch;
    size_t slot;
  };
  std::vector<Placed> by_x;
  for (size_t slot = 0; slot < labels_.size(); ++slot) {
    const PlaceLabel& label = labels_[slot];
    by_x.push_back({label.ViewpointIn(graph), graph.node(label.node).map_epoch, slot});
  }
  const auto x_of = [](const Placed& placed) {
    return placed.viewpoint.map_from_camera.rigid.translation.x();
  };
  std::ranges::stable_sort(by_x, {}, x_of);
  double least = kUnrelatedChange;
  size_t most = std::ranges::min_element(labels_, {}, &PlaceLabel::node) - labels_.begin();
  for (auto first = by_x.begin(); first != by_x.end(); ++first) {
    const Viewpoint& from = first->viewpoint;
    const double reach = least * from.map_from_camera.scale / from.inverse_distance;
    for (auto second = first + 1; second != by_x.end() && x_of(*second) < x_of(*first) + reach;
         ++second) {
      const double change = from.ChangeTo(second->viewpoint.map_from_camera);
      if (first->map_epoch != second->map_epoch || !(change < least)) continue;
      least = change;
      most = labels_[first->slot].node < labels_[second->slot].node ? second->slot : first->slot;
    }
  }
  return most;
}

void Atlas::Refine(uint64_t node, std::span<const RefinedFeature> refined) {
  const auto label = std::ranges::find(labels_, node, &PlaceLabel::node);
  if (label == labels_.end() || refined.empty()) return;
  // A copy, since a map that is being read may share it.
  std::shared_ptr<const Place>& shelved = places_[label - labels_.begin()];
  Place place = *shelved;
  for (const auto& [index, ray] : refined) {
    if (index < place.features.size() && ray.sigma < place.features[index].ray.sigma)
      place.features[index].ray = ray;
  }
  shelved = std::make_shared<const Place>(std::move(place));
  label->revision = ++revision_;
}

void PlaceLabel::Persist(Archive& archive) {
  archive(node, inverse_distance, travel, youngest_track, alias_inliers, revision);
  archive.Require(inverse_distance > 0);
}

void Atlas::Draft::Persist(Archive& archive) {
  archive(label, place, tracks);
  archive.Require(!tracks.empty());
}

void Atlas::Persist(Archive& archive, const PoseGraph& graph) {
  archive(labels_, drafts_, index_, revision_);
  if (!archive.reading()) return;
  std::vector<uint64_t> claimed;
  for (const PlaceLabel& label : labels_) claimed.push_back(label.node);
  for (const Draft& draft : drafts_) claimed.push_back(draft.label.node);
  std::ranges::sort(claimed);
  std::vector<uint64_t> holding;
  for (const GraphNode& node : graph.nodes()) {
    if (node.holds_place) holding.push_back(node.id);
  }
  archive.Require(labels_.size() <= kMaxPlaces && drafts_.size() <= kMaxDrafts &&
                  claimed == holding);
  places_.resize(labels_.size());
}

void Atlas::PersistSlot(Archive& archive, size_t slot) {
  uint64_t revision = labels_[slot].revision;
  if (archive.reading()) places_[slot] = std::make_shared<Place>();
  // Writing changes nothing.
  archive(revision, const_cast<Place&>(*places_[slot]));
  archive.Require(revision == labels_[slot].revision);
}

void Atlas::PersistSlots(Archive& archive) {
  for (size_t slot = 0; slot < labels_.size(); ++slot) PersistSlot(archive, slot);
  if (archive.reading() && archive.ok()) index_.Refill(places_);
}

std::map<uint32_t, std::string> Atlas::SaveSlots(uint64_t after_revision) {
  std::map<uint32_t, std::string> saved;
  for (uint32_t slot = 0; slot < labels_.size(); ++slot) {
    if (labels_[slot].revision <= after_revision) continue;
    Archive archive(saved[slot]);
    PersistSlot(archive, slot);
  }
  return saved;
}

bool Atlas::RestoreSlots(const std::map<uint32_t, std::string>& saved) {
  for (uint32_t slot = 0; slot < labels_.size(); ++slot) {
    if (!saved.contains(slot)) return false;
    Archive archive(saved.at(slot), Archive::kVersion);
    PersistSlot(archive, slot);
    if (!archive.ok() || !archive.at_end()) return false;
  }
  index_.Refill(places_);
  return true;
}

}  // namespace reckon
