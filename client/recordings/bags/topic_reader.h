#pragma once

#include <deque>
#include <memory>

#include "reckon/client/recordings/bags/bag_index.h"
#include "reckon/client/recordings/image_reading.h"
#include "reckon/v1/input.pb.h"

namespace reckon::files::bags {

// Fetches the images of one topic from the bag's files. Errors name the topic.
class TopicReader {
 public:
  explicit TopicReader(const Topic& topic);

  // `index` counts the topic's images. A video stream is decoded again from its start if it falls.
  // It is always grey.
  absl::StatusOr<v1::Image> ReadImage(BagFiles& files, size_t index, const ImageReading& reading);
  absl::StatusOr<v1::DepthImage> ReadDepth(BagFiles& files, size_t index);

 private:
  // Its text and pixels are valid until the next call.
  absl::StatusOr<ImageMessage> Fetch(BagFiles& files, const Place& place);
  absl::StatusOr<v1::Image> Decode(BagFiles& files, size_t index, VideoCodec codec);
  template <typename Result>
  absl::StatusOr<Result> Named(absl::StatusOr<Result> result) const;

  std::string name_;
  Wire wire_;
  Kind kind_;
  ImageTraits traits_;
  std::vector<Place> images_;
  std::vector<Place> packets_;
  std::string message_;
  std::string unwrapped_;

  std::unique_ptr<PacketDecoder> decoder_;
  size_t sent_ = 0;
  size_t last_index_ = 0;
  // From the last one that was asked for on.
  std::deque<PacketDecoder::Picture> pictures_;
};

}  // namespace reckon::files::bags
