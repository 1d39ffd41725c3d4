#include "reckon/client/recordings/bags/topic_reader.h"

#include "reckon/client/recordings/bags/depth_images.h"
#include "reckon/client/recordings/bags/images.h"
#include "reckon/client/recordings/image_file.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files::bags {
namespace {

// The most pictures that H.264 and H.265 let a decoder hold back.
constexpr size_t kHeldBackPictures = 16;

}  // namespace

TopicReader::TopicReader(const Topic& topic)
    : name_(topic.name),
      wire_(topic.wire),
      kind_(topic.kind),
      traits_(topic.image),
      images_(topic.images),
      packets_(topic.packets) {}

template <typename Result>
absl::StatusOr<Result> TopicReader::Named(absl::StatusOr<Result> result) const {
  if (!result.ok()) return FileError(name_, std::string(result.status().message()));
  return result;
}

absl::StatusOr<ImageMessage> TopicReader::Fetch(BagFiles& files, const Place& place) {
  RECKON_ASSIGN_OR_RETURN(message_, files.Read(place, wire_));
  FieldReader reader(message_, wire_);
  ReadHeader(reader, kind_);
  const std::optional<ImageMessage> message = ReadImageMessage(reader, kind_);
  if (!message) return absl::DataLossError("changed while it was read");
  return Unwrapped(*message, unwrapped_);
}

absl::StatusOr<v1::Image> TopicReader::Decode(BagFiles& files, size_t index, VideoCodec codec) {
  if (!decoder_ || index < last_index_) {
    decoder_ = std::make_unique<PacketDecoder>(codec);
    sent_ = 0;
    pictures_.clear();
  }
  last_index_ = index;
  const uint32_t wanted = images_[index].packet;
  const auto find = [&] {
    return std::ranges::find(pictures_, int64_t{wanted}, &PacketDecoder::Picture::number);
  };
  for (;
       find() == pictures_.end() && sent_ <= std::min(wanted + kHeldBackPictures, packets_.size());
       ++sent_) {
    if (sent_ == packets_.size()) {
      decoder_->Send({}, 0);
    } else if (const auto packet = Fetch(files, packets_[sent_]);
               packet.ok() && !packet->data.empty()) {
      decoder_->Send(packet->data, static_cast<int64_t>(sent_));
    }
    while (std::optional<PacketDecoder::Picture> picture = decoder_->Receive()) {
      if (pictures_.size() > 2 * kHeldBackPictures) pictures_.pop_front();
      pictures_.push_back(*std::move(picture));
    }
  }
  if (find() == pictures_.end()) return absl::DataLossError("has a packet that cannot be decoded");
  pictures_.erase(pictures_.begin(), find());
  return RawImageOf(pictures_.front().pixels);
}

absl::StatusOr<v1::Image> TopicReader::ReadImage(BagFiles& files, size_t index,
                                                 const ImageReading& reading) {
  if (traits_.codec) return Named(Decode(files, index, *traits_.codec));
  RECKON_ASSIGN_OR_RETURN(const ImageMessage message, Named(Fetch(files, images_[index])));
  return Named(ImageOf(message, reading));
}

absl::StatusOr<v1::DepthImage> TopicReader::ReadDepth(BagFiles& files, size_t index) {
  RECKON_ASSIGN_OR_RETURN(const ImageMessage message, Named(Fetch(files, images_[index])));
  RECKON_ASSIGN_OR_RETURN(v1::DepthImage depth, Named(DepthOf(message)));
  if (traits_.depth_units_per_metre) depth.set_units_per_metre(*traits_.depth_units_per_metre);
  return depth;
}

}  // namespace reckon::files::bags
