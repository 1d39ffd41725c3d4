#pragma once

#include <memory>

struct AVCodecContext;
struct AVFormatContext;
struct AVFrame;
struct AVIOContext;
struct AVPacket;
struct SwsContext;

namespace reckon::files {

struct FfmpegFree {
  void operator()(AVIOContext* file) const;
  void operator()(AVFormatContext* format) const;
  void operator()(AVCodecContext* codec) const;
  void operator()(AVPacket* packet) const;
  void operator()(AVFrame* frame) const;
  void operator()(SwsContext* scaler) const;
};

template <typename T>
using FfmpegHandle = std::unique_ptr<T, FfmpegFree>;

}  // namespace reckon::files
