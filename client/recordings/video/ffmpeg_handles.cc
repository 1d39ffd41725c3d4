#include "reckon/client/recordings/video/ffmpeg_handles.h"

extern "C" {
#include <libavcodec/avcodec.h>
#include <libavformat/avformat.h>
#include <libswscale/swscale.h>
}

namespace reckon::files {

void FfmpegFree::operator()(AVIOContext* file) const { avio_close(file); }
void FfmpegFree::operator()(AVFormatContext* format) const { avformat_close_input(&format); }
void FfmpegFree::operator()(AVCodecContext* codec) const { avcodec_free_context(&codec); }
void FfmpegFree::operator()(AVPacket* packet) const { av_packet_free(&packet); }
void FfmpegFree::operator()(AVFrame* frame) const { av_frame_free(&frame); }
void FfmpegFree::operator()(SwsContext* scaler) const { sws_freeContext(scaler); }

}  // namespace reckon::files
