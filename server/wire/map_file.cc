#include "reckon/server/wire/map_file.h"

#include <algorithm>
#include <bit>
#include <cstring>

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/geometry_conversion.h"
#include "reckon/server/wire/checksum.h"

namespace reckon::server {
namespace {

static_assert(std::endian::native == std::endian::little);

constexpr std::string_view kMapMagic = "reckon map\n";
constexpr uint32_t kMapFormat = 1;
constexpr uint32_t kMaxRecordBytes = 1 << 20;
constexpr size_t kWordBytes = sizeof(uint32_t);
// Beyond this, squares of lengths would leave a float's range.
constexpr double kLargestValue = 1e15;

uint32_t WordAt(std::string_view bytes, size_t offset) {
  uint32_t word = 0;
  std::memcpy(&word, bytes.data() + offset, kWordBytes);
  return word;
}

std::string RecordOf(const google::protobuf::Message& message, uint32_t& checksum) {
  const std::string bytes = message.SerializeAsString();
  const auto word = [](uint32_t value) {
    return std::string(reinterpret_cast<const char*>(&value), kWordBytes);
  };
  checksum = Checksum(bytes, checksum);
  return word(static_cast<uint32_t>(bytes.size())) + bytes + word(checksum);
}

v1::MapFilePlace MessageOf(const MapPlace& place) {
  v1::MapFilePlace message;
  Write(place.map_from_camera, *message.mutable_map_from_camera());
  message.set_typical_inverse_distance(place.inverse_distance);
  message.set_timestamp_ns(place.timestamp_ns);
  const std::vector<Descriptor>& descriptors = place.place->descriptors;
  message.set_descriptors(descriptors.data(), descriptors.size() * sizeof(Descriptor));
  for (const PlaceFeature& feature : place.place->features) {
    message.mutable_bearings()->Add(feature.ray.unit.begin(), feature.ray.unit.end());
    message.add_inverse_distances(feature.ray.inverse_distance);
    message.add_inverse_distance_sigmas(feature.ray.sigma);
    message.add_pixel_angles(feature.pixel_angle);
    message.add_orientations(feature.orientation);
  }
  return message;
}

bool IsPositive(double value) { return value > 1 / kLargestValue && value < kLargestValue; }

absl::StatusOr<Place> FeaturesOf(const v1::MapFilePlace& message) {
  const int count = message.inverse_distances_size();
  if (count > Place::kMaxFeatures || message.descriptors().size() != count * sizeof(Descriptor) ||
      message.bearings_size() != 3 * count || message.inverse_distance_sigmas_size() != count ||
      message.pixel_angles_size() != count || message.orientations_size() != count)
    return absl::InvalidArgumentError("its lists differ in length, or have over 500 features");
  Place place{std::vector<Descriptor>(count), std::vector<PlaceFeature>(count)};
  std::ranges::copy(message.descriptors(), reinterpret_cast<char*>(place.descriptors.data()));
  for (int i = 0; i < count; ++i) {
    const PlaceFeature& feature = place.features[i] = {
        {{message.bearings(3 * i), message.bearings(3 * i + 1), message.bearings(3 * i + 2)},
         message.inverse_distances(i),
         message.inverse_distance_sigmas(i)},
        message.pixel_angles(i),
        message.orientations(i)};
    const RangedRay& ray = feature.ray;
    if (!(std::abs(ray.Dot(ray) - 1) < 0.01F && ray.inverse_distance >= 0 &&
          ray.inverse_distance < kLargestValue && IsPositive(ray.sigma) &&
          IsPositive(feature.pixel_angle) && feature.orientation >= 0 &&
          feature.orientation <= 360))
      return absl::InvalidArgumentError(absl::StrCat("feature ", i, " has a value out of range"));
  }
  return place;
}

Vector3 DownOf(const v1::MapFileHeader& header) {
  return {header.down().x(), header.down().y(), header.down().z()};
}

}  // namespace

absl::Status WriteMapFile(const MapContent& content,
                          const std::function<absl::Status(std::string_view)>& write) {
  v1::MapFileHeader header;
  header.set_format_version(kMapFormat);
  header.set_places(static_cast<uint32_t>(content.places.size()));
  header.set_metric(content.metric);
  if (content.down) Write(*content.down, *header.mutable_down());
  uint32_t checksum = 0;
  RECKON_RETURN_IF_ERROR(write(std::string(kMapMagic) + RecordOf(header, checksum)));
  for (const MapPlace& place : content.places)
    RECKON_RETURN_IF_ERROR(write(RecordOf(MessageOf(place), checksum)));
  return absl::OkStatus();
}

absl::Status MapFileReader::Damaged(std::string_view cause) const {
  return absl::InvalidArgumentError(absl::StrCat(
      "the map file is damaged in ", header_ ? absl::StrCat("place ", places_) : "its header", ": ",
      std::string(cause)));
}

absl::Status MapFileReader::Read(std::string_view bytes) {
  std::string_view rest = pending_ += bytes;
  if (!has_magic_) {
    if (!kMapMagic.starts_with(rest.substr(0, kMapMagic.size())))
      return absl::InvalidArgumentError("this is not a map file of Reckon");
    if (rest.size() < kMapMagic.size()) return absl::OkStatus();
    rest.remove_prefix(kMapMagic.size());
    has_magic_ = true;
  }
  while (!rest.empty()) {
    if (header_ && places_ == header_->places())
      return absl::InvalidArgumentError("the map file is damaged: bytes follow its last place");
    if (rest.size() < kWordBytes) break;
    const uint32_t length = WordAt(rest, 0);
    if (length > kMaxRecordBytes) return Damaged("its length is impossible");
    if (rest.size() < length + 2 * kWordBytes) break;
    const std::string_view message = rest.substr(kWordBytes, length);
    checksum_ = Checksum(message, checksum_);
    if (checksum_ != WordAt(rest, kWordBytes + length)) return Damaged("its checksum is wrong");
    RECKON_RETURN_IF_ERROR(header_ ? ReadPlace(message) : ReadHeader(message));
    rest.remove_prefix(length + 2 * kWordBytes);
  }
  pending_.erase(0, pending_.size() - rest.size());
  return absl::OkStatus();
}

absl::Status MapFileReader::ReadHeader(std::string_view message) {
  v1::MapFileHeader header;
  if (!header.ParseFromArray(message.data(), static_cast<int>(message.size())) ||
      header.format_version() == 0)
    return Damaged("it is no MapFileHeader");
  if (header.format_version() > kMapFormat) {
    return absl::FailedPreconditionError(
        absl::StrCat("the map file is of a newer release: its format is ", header.format_version(),
                     ", and this server reads up to ", kMapFormat));
  }
  if (header.places() > MapContent::kMaxPlaces) {
    return absl::ResourceExhaustedError(absl::StrCat("the map file has ", header.places(),
                                                     " places, over the limit of ",
                                                     MapContent::kMaxPlaces));
  }
  if (header.places() == 0) return Damaged("it has no places");
  if (header.has_down() && !IsPositive(DownOf(header).norm()))
    return Damaged("`down` is no direction");
  header_ = std::move(header);
  return absl::OkStatus();
}

absl::Status MapFileReader::ReadPlace(std::string_view message) {
  v1::MapFilePlace place;
  if (!place.ParseFromArray(message.data(), static_cast<int>(message.size())))
    return Damaged("it is no MapFilePlace");
  const absl::StatusOr<Rigid> pose = ReadTransform(place.map_from_camera());
  if (!pose.ok() || !(pose->translation.norm() < kLargestValue) ||
      !IsPositive(place.typical_inverse_distance()))
    return Damaged("its pose or its typical distance is out of range");
  absl::StatusOr<Place> features = FeaturesOf(place);
  if (!features.ok()) return Damaged(std::string(features.status().message()));
  take_({*pose, place.typical_inverse_distance(), place.timestamp_ns(),
         std::make_shared<const Place>(*std::move(features))});
  ++places_;
  return absl::OkStatus();
}

absl::Status MapFileReader::Finish(MapContent& content) const {
  if (!header_)
    return absl::InvalidArgumentError("the map file is truncated: it ends before its header does");
  if (places_ < header_->places()) {
    return absl::InvalidArgumentError(absl::StrCat("the map file is truncated: it ends after ",
                                                   places_, " of its ", header_->places(),
                                                   " places"));
  }
  content.metric = header_->metric();
  if (header_->has_down()) content.down = DownOf(*header_).normalized();
  return absl::OkStatus();
}

}  // namespace reckon::server
